//! What a longer life would gain for the objects of each lifetime.
//!
//! An expired copy keeps its room, so one object's lifetime has no bearing on another's hits. One replay then scores a
//! change for every cohort at once.

use std::collections::BTreeMap;

use super::paths::{Paths, naming};
use super::trial::{Bench, Changes, Cohort, Losses, Trial};
use crate::error::Result;

/// A lifetime or a grace is tried at the round time that is nearest to this many times today's lifetime.
const FACTOR: f64 = 10.0;
const ROUND_MINUTES: [f64; 16] = [
    1.0 / 6.0,
    0.5,
    1.0,
    2.0,
    5.0,
    10.0,
    20.0,
    60.0,
    120.0,
    360.0,
    720.0,
    1440.0,
    4320.0,
    10_080.0,
    43_200.0,
    525_600.0,
];
const MOST_COHORTS: usize = 8;

/// What one cohort gains by one change.
pub struct Outliving {
    pub cohort: Cohort,
    pub as_grace: bool,
    /// The new lifetime, or the grace.
    pub seconds: f64,
    pub more_hits: f64,
    pub fewer_fetches: f64,
}

/// The cohorts whose copies are found expired often enough to matter, the most often first.
pub fn expiring(bench: &Bench<'_>, today: &Trial) -> Vec<Cohort> {
    let mut expired: BTreeMap<(usize, u64), f64> = BTreeMap::new();
    for (object, losses) in bench.trace.objects.iter().zip(&today.objects).filter(|(_, losses)| losses.expired > 0.0) {
        if let Some(Cohort { site, lifetime }) = bench.cohort_of(object).filter(|cohort| cohort.lifetime >= 1.0) {
            *expired.entry((site, lifetime.to_bits())).or_default() += f64::from(losses.expired);
        }
    }
    let mut expired = Vec::from_iter(expired.into_iter().filter(|(_, count)| *count >= bench.least_gain()));
    expired.sort_by(|one, other| other.1.total_cmp(&one.1));
    expired
        .into_iter()
        .take(MOST_COHORTS)
        .map(|((site, bits), _)| Cohort { site, lifetime: f64::from_bits(bits) })
        .collect()
}

fn rounded(seconds: f64) -> f64 {
    let distance = |round: &f64| (round / seconds).ln().abs();
    let times = ROUND_MINUTES.map(|minutes| (60.0 * minutes).round());
    times.into_iter().min_by(|one, other| distance(one).total_cmp(&distance(other))).unwrap_or(seconds)
}

/// The gain of each of `cohorts` from a longer lifetime, or else from a grace.
pub fn outliving(bench: &Bench<'_>, today: &Trial, cohorts: &[Cohort], as_grace: bool) -> Result<Vec<Outliving>> {
    let today_has = |cohort: &Cohort| if as_grace { bench.fleet.cluster().grace } else { cohort.lifetime };
    let is_longer = |(cohort, seconds): &(Cohort, f64)| *seconds > today_has(cohort);
    let longer: Vec<_> =
        cohorts.iter().map(|&cohort| (cohort, rounded(FACTOR * cohort.lifetime))).filter(is_longer).collect();
    let blank = |&(cohort, seconds): &(Cohort, f64)| Outliving {
        cohort,
        as_grace,
        seconds,
        more_hits: 0.0,
        fewer_fetches: 0.0,
    };
    let mut gains = Vec::from_iter(longer.iter().map(blank));
    if gains.is_empty() {
        return Ok(gains);
    }
    let pairs = today.objects.iter().zip(bench.after(&Changes::outliving(longer, as_grace))?.objects);
    for (object, (before, Losses { misses, fetches, .. })) in bench.trace.objects.iter().zip(pairs) {
        let cohort = bench.cohort_of(object);
        if let Some(gain) = gains.iter_mut().find(|gain| Some(gain.cohort) == cohort) {
            gain.more_hits += f64::from(before.misses - misses);
            gain.fewer_fetches += f64::from(before.fetches - fetches);
        }
    }
    Ok(gains)
}

/// Those of the objects of `cohort`. There are none without URLs.
pub fn paths_of(bench: &Bench<'_>, cohort: Cohort) -> Paths {
    if !bench.named.has_urls() {
        return Paths::default();
    }
    let firsts = bench.trace.visits.iter().filter(|visit| visit.count == 1);
    let objects = firsts.filter_map(|visit| {
        let object =
            Some(&bench.trace.objects[visit.object as usize]).filter(|own| usize::from(own.site) == cohort.site)?;
        Some((
            bench.named.target(bench.trace.request(visit))?,
            object.stands_for(),
            bench.cohort_of(object) == Some(cohort),
        ))
    });
    naming(&objects.collect::<Vec<_>>())
}
