//! How far a hit ratio may be off because only some objects were kept.

use cacheplan_engines::Eviction;
use cacheplan_replay::{Layout, Origin, Rules, Tier, play};
use cacheplan_sample::{Counts, Trace};

/// The error is worked out in a cache of this share of the distinct bytes. That of a larger one is smaller.
const ROOM: f64 = 0.01;
/// A 95% interval reaches this many standard errors to each side.
const STANDARD_ERRORS: f64 = 1.96;
/// A site or a cache with fewer objects than this from a sample is ruled by which they happen to be.
pub const FEWEST_OBJECTS: f64 = 100.0;
/// A site is also too thinly sampled if its hit ratio may be off by more than this.
const WIDEST_MARGIN: f64 = 0.02;

/// That of one site.
#[derive(Clone, Copy, Default)]
pub struct SamplingError {
    /// Half the width of the 95% interval of its hit ratio.
    pub margin: f64,
    /// The same on the scale of arcsin √(hit ratio), on which it is alike for any hit ratio.
    pub angle: f64,
    /// Whether its figures cannot be trusted.
    pub is_too_thin: bool,
    /// The site's cacheable requests.
    pub requests: u64,
}

impl SamplingError {
    /// The margin of some `sites` together. Sites with the same paths have the same objects kept, so their errors may
    /// not cancel.
    pub fn margin_of(sites: &[Self]) -> f64 {
        let requests = sites.iter().map(|site| site.requests).sum::<u64>().max(1) as f64;
        sites.iter().fold(0.0, |sum, site| sum + site.margin * site.requests as f64 / requests)
    }
}

/// Each site's, by the variance of a weighted sum of its objects' misses (Horvitz and Thompson, JASA 47, 1952).
/// Logged lifetimes are heeded, since hot objects that expire are the larger part of it.
pub fn sampling_errors(trace: &Trace<'_>, counts: &[Counts]) -> Vec<SamplingError> {
    if !trace.is_weighted && trace.sample.is_whole() {
        return vec![SamplingError::default(); counts.len()];
    }
    let bytes: f64 = trace.objects.iter().map(|object| f64::from(object.weight * object.size)).sum();
    let mut rules = Rules::plain(Eviction::Lru, counts.len());
    rules.sites.iter_mut().zip(counts).for_each(|(site, counts)| site.has_mortal_copies = counts.lifetimes.is_some());
    let (mut tier, mut misses) = (Tier::new(Layout::single(ROOM * bytes, counts.len()), rules, || 0), Vec::new());
    misses.resize(trace.objects.len(), 0_u32);
    play(trace, trace.visits.iter().copied(), 0.0, &mut tier, &mut Origin, |visit, outcome| {
        misses[visit.object as usize] += u32::from(outcome.miss().is_some());
    });
    let mut sums = vec![[0.0; 3]; counts.len()];
    for (object, misses) in trace.objects.iter().zip(misses) {
        let (weight, misses, [objects, missed, variance]) =
            (f64::from(object.weight), f64::from(misses), &mut sums[usize::from(object.site)]);
        *objects += 1.0;
        *missed += weight * misses;
        *variance += weight * (weight - 1.0) * misses * misses;
    }
    let of_site = |([objects, missed, variance], counts): ([f64; 3], &Counts)| {
        let (requests, exact) =
            (counts.cacheable.max(1) as f64, SamplingError { requests: counts.cacheable, ..SamplingError::default() });
        // With no object, nothing is known.
        let margin = if objects > 0.0 { (STANDARD_ERRORS * variance.sqrt() / requests).min(1.0) } else { 1.0 };
        let (ratio, angle_of) = ((missed / requests).min(1.0), |share: f64| share.clamp(0.0, 1.0).sqrt().asin());
        let angle = angle_of(ratio + margin / 2.0) - angle_of(ratio - margin / 2.0);
        let error =
            SamplingError { margin, angle, is_too_thin: objects < FEWEST_OBJECTS || margin > WIDEST_MARGIN, ..exact };
        if counts.cacheable > 0 && (variance > 0.0 || objects == 0.0) { error } else { exact }
    };
    sums.into_iter().zip(counts).map(of_site).collect()
}
