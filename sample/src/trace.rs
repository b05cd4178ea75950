//! A sample's cacheable requests, with their objects numbered and weighted.
//!
//! An object that was kept with chance p stands for 1/p like it: it takes that many times its size in a cache of the
//! real size, and its first request counts that many times.

use cacheplan_engines::AHEAD;
use xxhash_rust::xxh3::xxh3_64;

use crate::keys::scramble;
use crate::numbering::Numbering;
use crate::request::Request;
use crate::sample::Sample;

/// Where a host's requests go.
#[derive(Clone, Copy, Debug)]
pub struct Placing {
    /// The number of its site.
    pub site: u16,
    seed: u64,
}

impl Placing {
    /// That of a host which is a `site` by itself. Its name then has no bearing on any hash.
    pub fn alone(site: u16) -> Self {
        Self { site, seed: scramble(site.into()) }
    }

    /// That of a `host` which shares its `site`.
    pub fn among_others(site: u16, host: &str) -> Self {
        Self { site, seed: xxh3_64(host.as_bytes()) }
    }

    /// What tells the object of `request` from those of every host.
    #[inline(always)]
    pub fn key_of(self, request: &Request) -> u64 {
        request.key ^ self.seed
    }
}

/// One object of a trace.
#[derive(Clone, Copy, Debug, Default)]
pub struct Object {
    /// The largest logged for it.
    pub size: f32,
    /// Its requests.
    pub requests: u32,
    /// How many objects it stands for.
    pub weight: f32,
    /// How many requests each one after its first stands for.
    pub repeat_weight: f32,
    /// Random bits of its key.
    pub hash: u32,
    /// The number of its site.
    pub site: u16,
}

/// A cacheable request.
#[derive(Clone, Copy, Debug)]
pub struct Visit {
    /// Its position among the sample's requests.
    pub row: u32,
    /// The number of its object.
    pub object: u32,
    /// That object's requests so far, this one included.
    pub count: u32,
    /// Its size before this request.
    pub previous_size: f32,
    /// Its size from now on.
    pub size: f32,
}

/// Some of a sample's objects, with all their requests.
#[derive(Clone)]
pub struct Trace<'a> {
    /// What it was made from.
    pub sample: &'a Sample,
    /// By their numbers.
    pub objects: Vec<Object>,
    /// In the sample's order.
    pub visits: Vec<Visit>,
    /// Each site's cacheable requests, kept or not.
    pub cacheable: Vec<u64>,
    /// Whether any object stands for others.
    pub is_weighted: bool,
}

impl Object {
    /// How many requests all of its own stand for.
    #[inline]
    pub fn stands_for(&self) -> f64 {
        f64::from(self.weight) + f64::from(self.requests - 1) * f64::from(self.repeat_weight)
    }

    /// How many requests one of its `visits` stands for.
    #[inline(always)]
    pub fn weight_of(&self, visit: &Visit) -> f32 {
        if visit.count == 1 { self.weight } else { self.repeat_weight }
    }
}

impl<'a> Trace<'a> {
    /// The trace of the hosts that have `placings`, in so many `sites`.
    pub fn new(sample: &'a Sample, placings: &[Option<Placing>], sites: usize) -> Self {
        let (mut numbering, weight) = (Numbering::new(0), sample.rate().recip() as f32);
        let (mut objects, mut visits) = (Vec::new(), Vec::with_capacity(sample.requests.len()));
        let placing_of = |request: &Request| placings[request.host()].filter(|_| request.cacheable);
        let mut cacheable = vec![0; sites];
        for (row, request) in sample.requests.iter().enumerate() {
            if let Some(far) = sample.requests.get(row + AHEAD) {
                placing_of(far).into_iter().for_each(|placing| numbering.prefetch(placing.key_of(far)));
            }
            let Some(placing) = placing_of(request) else { continue };
            let (known, before) = numbering.note(placing.key_of(request), request.size);
            if known.requests == 1 {
                let hash = (scramble(known.key) >> 32) as u32;
                objects.push(Object { weight, repeat_weight: weight, hash, site: placing.site, ..Object::default() });
            }
            let [previous_size, size] = [before, known.size].map(|size| size as i64 as f32);
            visits.push(Visit { row: row as u32, object: known.id, count: known.requests, previous_size, size });
            cacheable[usize::from(placing.site)] += 1;
        }
        for known in numbering.objects() {
            let object = &mut objects[known.id as usize];
            (object.size, object.requests) = (known.size as f32, known.requests);
        }
        for (counts, placing) in sample.left_out.counts.iter().zip(placings) {
            placing.iter().for_each(|placing| cacheable[usize::from(placing.site)] += counts.cacheable);
        }
        Self { sample, objects, visits, cacheable, is_weighted: !sample.is_whole() }.calibrated()
    }

    /// The request of `visit`.
    #[inline(always)]
    pub fn request(&self, visit: &Visit) -> &'a Request {
        &self.sample.requests[visit.row as usize]
    }

    /// Whether `object` stays if the sample's objects of its kind have this `chance` to.
    #[inline]
    pub fn keeps(object: &Object, chance: f32) -> bool {
        f64::from(object.hash) < f64::from(chance) * 2f64.powi(32)
    }

    /// The trace in which each of the sample's objects has the `chance` given, if it has not had a lower one.
    ///
    /// Unlike a sampler it knows each object's size and requests, so it can spare those that matter most.
    pub fn thinned(&self, chance: impl Fn(&Object) -> f32) -> Self {
        let (least_weight, mut objects) = (self.sample.rate().recip() as f32, Vec::new());
        let mut number = |object: &Object| {
            let chance = chance(object);
            Self::keeps(object, chance).then(|| {
                objects.push(Object { weight: object.weight.max(least_weight / chance), ..*object });
                objects.len() as u32 - 1
            })
        };
        let numbers: Vec<Option<u32>> = self.objects.iter().map(&mut number).collect();
        let renumbered = |visit: &Visit| Some(Visit { object: numbers[visit.object as usize]?, ..*visit });
        let visits = self.visits.iter().filter_map(renumbered).collect();
        let is_weighted = objects.iter().any(|object| object.weight > 1.0);
        Self { sample: self.sample, objects, visits, cacheable: self.cacheable.clone(), is_weighted }.calibrated()
    }

    /// The same with the most requested objects numbered first, so that a replay mostly reads the same little memory.
    #[must_use]
    pub fn hottest_first(mut self) -> Self {
        let mut order: Vec<u32> = (0..self.objects.len() as u32).collect();
        order.sort_by_cached_key(|&number| std::cmp::Reverse(self.objects[number as usize].requests));
        let mut numbers = vec![0; order.len()];
        (0..).zip(&order).for_each(|(new, &old)| numbers[old as usize] = new);
        self.visits.iter_mut().for_each(|visit| visit.object = numbers[visit.object as usize]);
        Self { objects: order.iter().map(|&old| self.objects[old as usize]).collect(), ..self }
    }

    /// Weighs the repeats so that each site's requests add up to their exact count.
    ///
    /// A hot object that happens to be in or out throws that sum off. The hottest that are in take up the difference,
    /// since it is requests like theirs that are lacking or spare. This is the regression estimator of Jean-Claude
    /// Deville and Carl-Erik Särndal, "Calibration Estimators in Survey Sampling", JASA 87, 1992.
    fn calibrated(mut self) -> Self {
        let sums = |objects: &[Object], of: &dyn Fn(&Object) -> f64| {
            let mut sums = vec![0.0; self.cacheable.len()];
            objects.iter().for_each(|object| sums[usize::from(object.site)] += of(object));
            sums
        };
        let repeats = |object: &Object| f64::from(object.requests - 1);
        let doubt = |object: &Object| repeats(object) * f64::from(object.weight - 1.0);
        let estimated = sums(&self.objects, &|object| f64::from(object.weight) * f64::from(object.requests));
        let variances = sums(&self.objects, &|object| repeats(object) * doubt(object));
        for object in &mut self.objects {
            let site = usize::from(object.site);
            let share = if variances[site] > 0.0 { doubt(object) / variances[site] } else { 0.0 };
            // One that has a whole site's surplus to itself may be left standing for nothing.
            object.repeat_weight =
                (object.weight + (share * (self.cacheable[site] as f64 - estimated[site])) as f32).max(0.0);
        }
        self
    }
}
