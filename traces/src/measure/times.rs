//! How the times of the requests are spread: the whole request's, and the origin's.

use cacheplan_sample::{Delay, Sample};

use super::histogram::Histogram;

/// Times are binned in microseconds.
const TICKS_PER_SECOND: f32 = 1e6;

/// The times of some requests, to within 2%.
#[derive(Clone, Default)]
pub struct Times {
    counts: Histogram,
    /// The seconds in each bin, which keep the mean exact.
    sums: Histogram,
}

impl Times {
    #[inline]
    fn add(&mut self, seconds: f32, count: f64) {
        self.counts.add(seconds * TICKS_PER_SECOND, count);
        self.sums.add(seconds * TICKS_PER_SECOND, count * f64::from(seconds));
    }

    fn merge(&mut self, other: &Self) {
        self.counts.merge(&other.counts);
        self.sums.merge(&other.sums);
    }

    pub fn count(&self) -> u64 {
        self.counts.total() as u64
    }

    pub fn mean(&self) -> f64 {
        self.sums.total() / self.counts.total()
    }

    /// The time that `share` of the requests stay within. It is the mean of its bin, which is exact
    /// when a log has few distinct values.
    pub fn quantile(&self, share: f64) -> f64 {
        // The middle of a request lies inside its bin, whatever the rounding.
        let count = self.counts.total();
        let middle = (share * count).ceil().clamp(1.0, count) - 0.5;
        let ticks = self.counts.quantile(middle / count) as f32;
        self.sums.beside(ticks) / self.counts.beside(ticks).max(1.0)
    }
}

/// The times at the origin of a site's misses and of its uncacheable requests.
#[derive(Clone, Default)]
pub struct OriginTimes {
    pub misses: Times,
    pub uncacheable: Times,
    has_zeros: bool,
    has_fractions: bool,
}

impl OriginTimes {
    #[inline]
    fn add(&mut self, seconds: f32, is_cacheable: bool, count: f64) {
        self.has_zeros |= seconds == 0.0;
        self.has_fractions |= seconds != seconds as u32 as f32;
        if is_cacheable { &mut self.misses } else { &mut self.uncacheable }.add(seconds, count);
    }

    pub fn merge(&mut self, other: &Self) {
        self.misses.merge(&other.misses);
        self.uncacheable.merge(&other.uncacheable);
        self.has_zeros |= other.has_zeros;
        self.has_fractions |= other.has_fractions;
    }

    /// Whether the times were cut to whole seconds, and some of them to nothing.
    pub fn is_too_coarse(&self) -> bool {
        self.has_zeros && !self.has_fractions
    }

    pub fn count(&self) -> u64 {
        self.misses.count() + self.uncacheable.count()
    }

    /// The times of both kinds.
    pub fn all(&self) -> Times {
        let mut all = self.misses.clone();
        all.merge(&self.uncacheable);
        all
    }
}

/// Those of one site.
#[derive(Clone, Default)]
pub struct RequestTimes {
    pub origin: OriginTimes,
    totals: Histogram,
    /// Times in whole seconds say nothing of a cache's latency.
    pub has_fractions: bool,
}

impl RequestTimes {
    /// Those of so many `sites`, of which each host is in the one that `site_of` gives.
    pub fn by_site(sample: &Sample, sites: usize, site_of: impl Fn(usize) -> Option<usize>) -> Vec<Self> {
        let mut all = vec![Self::default(); sites];
        for request in sample.requests.iter().filter(|request| !request.is_bare() && !request.is_local()) {
            let Some(site) = site_of(request.host()).map(|site| &mut all[site]) else { continue };
            request.origin_time().into_iter().for_each(|seconds| site.origin.add(seconds, request.cacheable, 1.0));
            let total = request.total_time().filter(|_| !request.is_further_slice());
            total.into_iter().for_each(|seconds| site.add_total(seconds, 1.0));
        }
        for (host, left_out) in sample.left_out.counts.iter().enumerate() {
            let Some(site) = site_of(host).map(|site| &mut all[site]) else { continue };
            let timed = |kind: usize| {
                left_out.delays[kind].iter().filter_map(|(&bits, &count)| Some((Delay(bits).seconds()?, count as f64)))
            };
            (0..2).for_each(|kind| timed(kind).for_each(|(seconds, count)| site.origin.add(seconds, kind == 1, count)));
            timed(2).for_each(|(seconds, count)| site.add_total(seconds, count));
        }
        all
    }

    #[inline]
    fn add_total(&mut self, seconds: f32, count: f64) {
        self.has_fractions = self.has_fractions || seconds.fract() != 0.0;
        self.totals.add(seconds * TICKS_PER_SECOND, count);
    }

    pub fn merge(&mut self, other: &Self) {
        self.origin.merge(&other.origin);
        self.totals.merge(&other.totals);
        self.has_fractions |= other.has_fractions;
    }

    pub fn p99(&self) -> f64 {
        self.totals.quantile(0.99) / f64::from(TICKS_PER_SECOND)
    }
}
