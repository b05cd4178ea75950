//! A trace, ready to be played through a cache of any size and policy.

use std::sync::OnceLock;

use cacheplan_replay::{IdealOrigin, Outcome, Rules, Tier, Topology, play};
use cacheplan_sample::{ByteEstimate, Object, Trace, Visit};
use cacheplan_solver_core::Policy;

use crate::measure::Amount;

/// A cache is not scaled down below room for this many objects of the mean size.
const FEWEST_HELD: f64 = 4096.0;
/// Nor is a trace thinned below this many requests, which take a hundredth of a second to play.
const FEWEST_REQUESTS: f64 = 300e3;
/// A small cache soon forgets its past, so of a long trace it gets only this many stretches, evenly spaced.
const STRETCHES: usize = 24;
/// The requests of a stretch that let the cache recover from the gap before it, and those that are then counted.
const RECOVERY: usize = 16 << 10;
const COUNTED: usize = 32 << 10;
/// A cache that turns out to hold more objects than this has too long a memory for that.
const MOST_HELD_IN_STRETCHES: usize = 10 << 10;

/// How one site, or all of them, fared in a cache that started empty.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Shares {
    /// The share of the cacheable requests that missed.
    pub misses: f64,
    /// The same share of their bytes.
    pub byte_misses: f64,
    /// The bytes held at the end.
    pub bytes: f64,
    /// The objects held at the end.
    pub objects: f64,
}

/// One replay.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Replayed {
    /// The cache's size in bytes.
    pub size: f64,
    pub whole: Shares,
    pub sites: Vec<Shares>,
}

pub(crate) struct Miniatures<'a> {
    pub(super) trace: Trace<'a>,
    /// Traces of a half, a quarter and so on, made when they are first needed.
    thinned: Vec<OnceLock<Trace<'a>>>,
    /// Each site's cacheable requests.
    pub(super) totals: Vec<Amount>,
    /// Those among them that are their objects' first. They always miss, and the finest trace counts them best.
    pub(super) firsts: Vec<Amount>,
    estimates: Vec<ByteEstimate>,
    /// The size of all the objects.
    pub(super) bytes: f64,
    mean_size: f64,
}

fn add(sites: &mut [Amount], object: &Object, weight: f64, size: f32) {
    sites[usize::from(object.site)].add(weight, Amount { requests: 1.0, bytes: size.into() });
}

impl<'a> Miniatures<'a> {
    pub fn new(trace: Trace<'a>) -> Self {
        let trace = trace.hottest_first();
        let [mut totals, mut firsts] = [(); 2].map(|()| vec![Amount::default(); trace.cacheable.len()]);
        for visit in &trace.visits {
            let object = &trace.objects[visit.object as usize];
            add(&mut totals, object, object.weight_of(visit).into(), visit.size);
            add(&mut firsts, object, if visit.count == 1 { object.weight.into() } else { 0.0 }, visit.size);
        }
        let estimates = trace.byte_estimates();
        for ((total, &exact), bytes) in totals.iter_mut().zip(&trace.cacheable).zip(&estimates) {
            *total = Amount { requests: exact as f64, bytes: total.bytes / bytes.share };
        }
        let bytes = trace.objects.iter().map(|object| f64::from(object.weight) * f64::from(object.size)).sum::<f64>();
        let mean_size = (bytes / firsts.iter().map(|firsts| firsts.requests).sum::<f64>()).max(1.0);
        let requests = trace.cacheable.iter().sum::<u64>() as f64 * trace.sample.rate();
        let thinned = (0..(requests / FEWEST_REQUESTS).log2() as usize).map(|_| OnceLock::new()).collect();
        Self { trace, thinned, totals, firsts, estimates, bytes, mean_size }
    }

    /// The requests of the site with this number alone, as site 0.
    pub fn of_site(&self, site: usize) -> Self {
        Self::new(self.trace.of_site(site))
    }

    /// The trace that keeps an object of the mean size with chance 2^−`halvings`. The chance rises with the size, so a
    /// few huge objects are all kept, where a plain sample would have too many of them or none.
    fn halved(&self, halvings: usize) -> &Trace<'a> {
        let Some(finer) = halvings.checked_sub(1) else { return &self.trace };
        let chance = |object: &Object| 0.5f32.powi(halvings as i32) * (object.size / self.mean_size as f32).max(1.0);
        self.thinned[finer].get_or_init(|| self.halved(finer).thinned(|object| chance(object).min(1.0)))
    }

    /// Plays the requests through a cache of `size` bytes.
    pub fn replay(&self, policy: Policy, size: f64) -> Replayed {
        let halvings = (size * self.trace.sample.rate() / (FEWEST_HELD * self.mean_size)).log2() as usize;
        let trace = self.halved(halvings.min(self.thinned.len()));
        let is_long = trace.visits.len() > 2 * STRETCHES * (RECOVERY + COUNTED);
        let quick = (is_long && forgets_soon(policy)).then(|| self.play(trace, policy, size, true));
        let (missed, contents) = (quick.filter(|(_, contents)| contents.len() <= MOST_HELD_IN_STRETCHES))
            .unwrap_or_else(|| self.play(trace, policy, size, false));
        let mut held = vec![Amount::default(); missed.len()];
        for (id, bytes) in contents {
            let Object { weight, site, .. } = trace.objects[id as usize];
            held[usize::from(site)].add(1.0, Amount { requests: weight.into(), bytes: bytes as f64 });
        }
        let shares = |sites: std::ops::Range<usize>| {
            let [all, missed, held] = [&self.totals, &missed, &held].map(|each| Amount::sum(&each[sites.clone()]));
            let share = |part: f64, whole: f64| if part > 0.0 { (part / whole).min(1.0) } else { 1.0 };
            let (misses, byte_misses) = (share(missed.requests, all.requests), share(missed.bytes, all.bytes));
            Shares { misses, byte_misses, bytes: held.bytes, objects: held.requests }
        };
        let sites = 0..self.totals.len();
        Replayed { size, whole: shares(sites.clone()), sites: sites.map(|site| shares(site..site + 1)).collect() }
    }

    /// What each site missed, and the id and size of each object held at the end.
    fn play(&self, trace: &Trace<'_>, policy: Policy, size: f64, in_stretches: bool) -> (Vec<Amount>, Vec<(u32, u64)>) {
        let (sites, length) = (self.totals.len(), trace.visits.len());
        let mut tier = Tier::new(Topology::single(size, sites), Rules::plain(policy.into(), sites), || 0);
        let (mut missed, mut counted) = (vec![Amount::default(); sites], 0);
        let mut count = |visit: &Visit, outcome: Outcome<()>| {
            if outcome.miss().is_some() && (in_stretches || visit.count > 1) {
                add(&mut missed, &trace.objects[visit.object as usize], outcome.weight, visit.size);
            }
        };
        let (parts, played, recovery) =
            if in_stretches { (STRETCHES, RECOVERY + COUNTED, RECOVERY) } else { (1, length, 0) };
        for part in trace.visits.chunks(length.div_ceil(parts).max(1)) {
            let (recovering, rest) = part[part.len() - played..].split_at(recovery);
            play(trace, recovering, &mut tier, &mut IdealOrigin, |_, _| {});
            play(trace, rest, &mut tier, &mut IdealOrigin, &mut count);
            counted += rest.len();
        }
        let mut all = if in_stretches { vec![Amount::default(); sites] } else { self.firsts.clone() };
        all.iter_mut().zip(missed).for_each(|(all, missed)| all.add(length as f64 / counted.max(1) as f64, missed));
        all.iter_mut().zip(&self.estimates).for_each(|(all, bytes)| all.bytes *= bytes.miss_scale / bytes.share);
        (all, tier.stores.caches[0].contents().collect())
    }
}

/// Whether a small cache is known to forget its past. SIEVE's does not: it goes on sifting the same
/// objects for millions of requests, and stretches put its hit ratio 0.015 too low.
fn forgets_soon(policy: Policy) -> bool {
    matches!(policy, Policy::Lru | Policy::Fifo | Policy::Random | Policy::S3Fifo | Policy::WTinyLfu | Policy::Gdsp)
}
