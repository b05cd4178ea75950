//! Moves the weights of a sample's objects, so that what they add up to is what was counted exactly.
//!
//! A hot object that happens to be in or out throws such a sum off. Each object takes up the difference by its own part
//! in the sum's variance. This is the regression estimator of Jean-Claude Deville and Carl-Erik Särndal, "Calibration
//! Estimators in Survey Sampling", JASA 87, 1992.

use crate::object::Object;

/// A sum that falls short by more than this many standard errors lacks an object unlike any that is kept.
pub(crate) const CHANCE: f64 = 2.5;

/// One site's sum over its objects.
#[derive(Clone, Copy, Default)]
struct Estimate {
    /// What it falls short by. A surplus is negative.
    lack: f64,
    variance: f64,
    /// The sum of the squares of what can be weighted anew, each by the other objects that its own stands for.
    leverage: f64,
}

impl Estimate {
    /// Each site's, of the `exact` sums. `parts` gives what an object adds, and how much of that can be weighted anew.
    fn by_site(objects: &[Object], exact: &[u64], parts: impl Fn(usize) -> [u32; 2]) -> Vec<Self> {
        let mut sites: Vec<Self> = exact.iter().map(|&all| Self { lack: all as f64, ..Self::default() }).collect();
        for (number, object) in objects.iter().enumerate() {
            let (own, weight) = (&mut sites[usize::from(object.site)], f64::from(object.weight));
            let [whole, movable] = parts(number).map(f64::from);
            own.lack -= weight * whole;
            own.variance += weight * (weight - 1.0) * whole * whole;
            own.leverage += (weight - 1.0) * movable * movable;
        }
        sites
    }

    fn is_by_chance(self) -> bool {
        self.lack <= CHANCE * self.variance.sqrt()
    }

    /// The weight for the `movable` part of `object`.
    fn weight_of(self, object: &Object, movable: u32) -> f32 {
        let step = if self.leverage > 0.0 { self.lack * f64::from(movable) / self.leverage } else { 0.0 };
        object.weight + step as f32 * (object.weight - 1.0)
    }
}

/// Weighs `objects` so that their logged `misses` add up to each site's `exact` count. Those that missed most in the
/// cache that wrote the log, such as hot ones that expire, do so in any other.
pub(crate) fn to_logged_misses(objects: &mut [Object], misses: &[u32], exact: &[u64]) {
    let sites = Estimate::by_site(objects, exact, |number| [misses[number]; 2]);
    for (object, &misses) in objects.iter_mut().zip(misses) {
        let site = sites[usize::from(object.site)];
        if site.is_by_chance() {
            // It stands for itself at least.
            object.weight = site.weight_of(object, misses).max(1.0);
        }
    }
}

/// Weighs the repeats of `objects` so that each site has its `exact` requests. Gives instead what a site lacks, if chance
/// does not explain that and it is at least `fewest`: they are for hotter objects, which hit where these may miss.
pub(crate) fn to_requests(objects: &mut [Object], exact: &[u64], fewest: f64) -> Vec<Option<f64>> {
    let sites = Estimate::by_site(objects, exact, |number| [objects[number].requests, objects[number].requests - 1]);
    let lack = |own: &Estimate| (!own.is_by_chance() && own.lack >= fewest).then_some(own.lack);
    let lacks: Vec<_> = sites.iter().map(lack).collect();
    for object in objects {
        let site = usize::from(object.site);
        let movable = if lacks[site].is_none() { object.requests - 1 } else { 0 };
        // One that has a whole site's surplus to itself may be left standing for nothing.
        object.repeat_weight = sites[site].weight_of(object, movable).max(0.0);
    }
    lacks
}
