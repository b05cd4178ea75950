//! From the lifetimes that a log gives its objects to what the formulas take for them.

use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::internal::{Lifetimes, Stream, Tables, with_expiry};

use super::knots::rounded;
use super::running::Expired;
use crate::measure::LoggedSite;

/// A site gets a TTL if this share of its cacheable requests are for objects that have it.
const NEARLY_ALL: f64 = 0.995;
/// The TTLs that are tried, to an octave.
const TTLS_PER_OCTAVE: f64 = 4.0;
/// The weight of the logged share beside the replays. It decides only where they show no expiry.
const FAINT: f64 = 1e-6;

/// The one lifetime of all the objects of `site`, if they have one.
pub fn common_ttl(site: &LoggedSite) -> Option<f64> {
    site.popularity.lifetimes().find(|&(_, share)| share >= NEARLY_ALL).map(|(seconds, _)| seconds)
}

/// Whether they have several, or only some have one.
pub fn has_several(site: &LoggedSite) -> bool {
    site.popularity.lifetimes().next().is_some() && common_ttl(site).is_none()
}

/// The TTL, and the share of the copies with it, under which `site` loses the hits that it did in the `replays`. No
/// one TTL for all does that at more than one size: short lifetimes cost a small cache, and long ones only a large one.
pub fn two_kinds(logged: &LoggedSite, site: &Site, replays: &[Expired]) -> Option<Lifetimes> {
    let lifetimes: Vec<(f64, f64)> = logged.popularity.lifetimes().collect();
    let (least, greatest, measured) = (lifetimes.first()?.0, lifetimes.last()?.0, site.measured()?);
    let tables = Tables::new(measured, &Stream::new(&Cluster::default(), site, 1));
    let least_misses = *tables.layers.last()?.misses.last()?;
    let rate = measured.requests as f64 / logged.traffic.span.seconds;
    let fitted = |ttl: f64| {
        let unexpired = tables.unexpired.at(rate * ttl);
        let cost = |own: &Expired| with_expiry(own.other_misses, least_misses, unexpired) - own.other_misses;
        let logged_share: f64 = lifetimes.iter().filter(|own| own.0 <= ttl).map(|own| own.1).sum();
        let pairs =
            replays.iter().map(|own| (cost(own), own.expired)).chain([(FAINT.sqrt(), FAINT.sqrt() * logged_share)]);
        let [across, square] = pairs.clone().fold([0.0; 2], |sums, (x, y)| [sums[0] + x * y, sums[1] + x * x]);
        let share = (across / square).clamp(0.0, 1.0);
        (pairs.map(|(x, y)| (share * x - y).powi(2)).sum::<f64>(), Lifetimes { ttl, share: rounded(share, 3) })
    };
    let further = (1..).map(|step| rounded(least.max(1.0) * (f64::from(step) / TTLS_PER_OCTAVE).exp2(), 2));
    let ttls = [least].into_iter().chain(further.take_while(|&ttl| ttl < greatest));
    ttls.map(fitted).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, lifetimes)| lifetimes)
}
