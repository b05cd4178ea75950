//! What a log's cache status shows of the time before the log.

use cacheplan_replay::Miss;
use cacheplan_sample::{CacheStatus, Ratio, Tally, Trace};
use cacheplan_solver_core::internal::BeyondLog;

/// Fewer first requests with a cache status are no evidence.
const FEWEST_FIRSTS: f64 = 30.0;

/// For each site, the share of its cacheable requests that are their objects' first and were not logged as hits.
pub fn logged_first_misses(trace: &Trace<'_>, counts: &[Tally]) -> Vec<Option<f64>> {
    let mut sites = vec![(0.0, Ratio::default()); counts.len()];
    let has_status = counts.iter().any(|counts| counts.hits.whole > 0.0);
    for visit in trace.visits.iter().take_while(|_| has_status).filter(|visit| visit.count == 1) {
        let (object, status) = (&trace.objects[visit.object as usize], trace.request(visit).cache_status);
        let ((firsts, misses), weight) = (&mut sites[usize::from(object.site)], f64::from(object.weight));
        *firsts += weight;
        if status != CacheStatus::Unknown {
            *misses = Ratio { part: misses.part + weight * f64::from(!status.is_hit()), whole: misses.whole + weight };
        }
    }
    let share = |((firsts, misses), counts): ((f64, Ratio), &Tally)| {
        // None at all would call for an endless fall.
        let missed = (firsts * misses.get().filter(|_| misses.whole >= FEWEST_FIRSTS)?).max(0.5);
        Some(missed / counts.cacheable as f64)
    };
    sites.into_iter().zip(counts).map(share).collect()
}

/// One site's misses in a replay from a running start, as far as expiry has no part in them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unshown {
    misses: f64,
    /// Those that met only their own copy, and which a cache with a longer past might have hit.
    open: f64,
    /// Those of them that were logged as hits.
    logged_hits: f64,
}

/// The chance that a request which [met itself](Miss::MetItself) hits in a cache that has run for long.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Chances {
    /// If it was logged as a hit.
    pub of_logged_hit: f64,
    /// If it was not, and its copy was fresh.
    pub of_other: f64,
}

impl Unshown {
    /// Whether a miss with this `cause` might have hit: 0 as a logged hit, and 1 as another whose copy was fresh.
    #[inline]
    pub fn kind_of(cause: Miss, is_logged_hit: bool) -> Option<usize> {
        match cause {
            Miss::MetItself { .. } if is_logged_hit => Some(0),
            Miss::MetItself { is_fresh: true } => Some(1),
            _ => None,
        }
    }

    /// Counts a miss of this `weight`.
    #[inline]
    pub fn count(&mut self, cause: Miss, is_logged_hit: bool, weight: f64) {
        let is_open = matches!(cause, Miss::MetItself { .. });
        self.misses += weight * f64::from(cause != Miss::Expired);
        self.open += weight * f64::from(is_open);
        self.logged_hits += weight * f64::from(is_open && is_logged_hit);
    }

    /// Those that leave a site of so many `cacheable` requests the misses that the formulas extrapolate. The logged hits
    /// come first, and a cache that outlasts the logged one has them all.
    pub fn chances(&self, cacheable: f64, beyond: BeyondLog) -> Chances {
        let gained = (self.misses - beyond.misses * cacheable).clamp(0.0, self.open.min(beyond.gain * cacheable));
        let logged = if beyond.outlasts_logged { self.logged_hits } else { gained.min(self.logged_hits) };
        let share = |part: f64, whole: f64| if part > 0.0 && whole > 0.0 { (part / whole).min(1.0) } else { 0.0 };
        Chances {
            of_logged_hit: share(logged, self.logged_hits),
            of_other: share(gained - logged, self.open - self.logged_hits),
        }
    }
}
