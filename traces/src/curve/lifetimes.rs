//! What the objects' logged lifetimes cost a running cache, by replays at some of its sizes.

use cacheplan_replay::Miss;
use cacheplan_sample::Trace;
use cacheplan_solver_core::internal::BeyondLog;
use rayon::prelude::*;

use crate::measure::{Amount, Unshown, for_each_miss, thinned_to};
use crate::{Error, Progress};

const VISITS: usize = 1_000_000;

/// One site's misses in one replay.
#[derive(Clone, Copy, Default)]
pub struct Missed {
    all: Amount,
    /// Those that a longer past might have hit: the logged hits, and the other fresh ones.
    open: [Amount; 2],
    unshown: Unshown,
}

impl Missed {
    /// The shares of the site's `cacheable` requests, and of their `bytes`, that hit. The formulas see this `beyond`.
    pub fn hit_ratios(&self, cacheable: Amount, beyond: BeyondLog) -> [f64; 2] {
        let (chances, mut missed) = (self.unshown.chances(cacheable.requests, beyond), self.all);
        missed.add(-chances.of_logged_hit, self.open[0]);
        missed.add(-chances.of_other, self.open[1]);
        let hits = |missed: f64, all: f64| if all > 0.0 { (1.0 - missed / all).clamp(0.0, 1.0) } else { 0.0 };
        [hits(missed.requests, cacheable.requests), hits(missed.bytes, cacheable.bytes)]
    }
}

/// Each site's misses at each of `sizes`, in a log of so many `seconds` that is played at this `speed`.
pub fn replays(
    trace: &Trace<'_>,
    [seconds, speed]: [f64; 2],
    sizes: &[f64],
    progress: &Progress,
) -> Result<Vec<Vec<Missed>>, Error> {
    let trace = &*thinned_to(VISITS, trace, seconds);
    let scales: Vec<f64> = trace.byte_estimates().iter().map(|bytes| bytes.miss_scale / bytes.share).collect();
    let replayed = |&size: &f64| {
        progress.check()?;
        let mut sites = vec![Missed::default(); trace.cacheable.len()];
        for_each_miss(trace, size, speed, |visit, site, cause, weight| {
            let (own, one) = (&mut sites[site], Amount { requests: 1.0, bytes: scales[site] * f64::from(visit.size) });
            let is_logged_hit = matches!(cause, Miss::MetItself { .. }) && trace.request(visit).cache_status.is_hit();
            own.all.add(weight, one);
            own.unshown.count(cause, is_logged_hit, weight);
            Unshown::kind_of(cause, is_logged_hit).into_iter().for_each(|kind| own.open[kind].add(weight, one));
        });
        Ok(sites)
    };
    sizes.par_iter().map(replayed).collect()
}
