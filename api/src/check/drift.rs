//! Which of a site's inputs are no longer what the scenario says.

use cacheplan_solver_core::cluster::{Cluster, Site, SiteMetrics, Workload};
use cacheplan_solver_core::internal::played::SiteHours;
use serde::Serialize;

use super::seen::Seen;

/// A rate, delay or size has drifted if it has changed by more than this factor.
const NOTABLE_FACTOR: f64 = 1.2;
/// And a share if it has changed by more than this. Real sites' hit ratios move about as much between periods.
const NOTABLE_SHARE: f64 = 0.03;
/// Either must also be beyond luck: so many standard deviations of a figure from that few requests.
const DEVIATIONS: f64 = 3.0;

/// An input of a site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Drifted {
    /// Its requests per second.
    Rate,
    /// The share of them that cannot be cached.
    Uncacheable,
    /// Its origin's mean delay, in seconds.
    OriginDelay,
    /// The mean size of the objects asked for, in bytes.
    ObjectSize,
    /// Which objects are asked for, and when: as the hit ratio that the planned caches would have.
    Popularity,
    /// The caches themselves: the hit ratio that they should have on the later log, against the one that they had.
    Cache,
}

/// One input that has changed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Drift {
    /// Which.
    pub input: Drifted,
    /// Its value by the scenario.
    pub was: f64,
    /// Its value by the later log.
    pub now: f64,
}

/// What is known of one site's hit ratio.
pub(super) struct HitRatios<'a> {
    /// By the plan, in the same hours.
    pub predicted: &'a SiteMetrics,
    /// Of the planned caches with the later objects, and with all the later traffic.
    pub with_later_objects: &'a SiteMetrics,
    pub refitted: &'a SiteMetrics,
    pub observed: Option<f64>,
    /// How far the second may be off because only some objects were kept.
    pub sampling_error: f64,
}

/// One site in the plan and in the later logs.
pub(super) struct Comparison<'a> {
    pub clusters: [&'a Cluster; 2],
    pub index: usize,
    pub expected: &'a SiteHours,
    /// What the later logs have in all, and in their busy time.
    pub seen: Seen,
    pub predicted_rate: f64,
}

/// How far luck may move a share of so many `trials`.
pub(super) fn luck_of_share(share: f64, trials: f64) -> f64 {
    DEVIATIONS * (share * (1.0 - share) / trials.max(1.0)).max(0.0).sqrt()
}

/// The share by which luck may raise the mean and the p99 of so many `requests`, if these are their usual ones.
pub(super) fn luck_of_latencies(mean: f64, p99: Option<f64>, requests: f64) -> [f64; 2] {
    // That of a p99 is for an exponential tail.
    [variation(mean, p99), 99.0 / 100_f64.ln().powi(2)].map(|own| DEVIATIONS * (own / requests.max(1.0)).sqrt())
}

/// The squared coefficient of variation of something skewed: an exponential's, and what its highest 1% adds.
fn variation(mean: f64, p99: Option<f64>) -> f64 {
    1.0 + p99.filter(|_| mean > 0.0).map_or(0.0, |p99| 0.01 * (p99 / mean).powi(2))
}

impl Drift {
    /// One whose logarithm has this `variance` by luck.
    fn by_factor(input: Drifted, [was, now]: [f64; 2], variance: f64) -> Option<Self> {
        let factor = NOTABLE_FACTOR * (DEVIATIONS * variance.sqrt()).exp();
        (was.max(now) > factor * was.min(now)).then_some(Self { input, was, now })
    }

    /// A hit ratio that has left the range around the `expected` one, by more than its own `error` and the luck of so
    /// many `trials`.
    fn of_hit_ratio(input: Drifted, expected: &SiteMetrics, now: f64, [error, trials]: [f64; 2]) -> Option<Self> {
        let (was, [low, high]) = (expected.hit_ratio, expected.hit_ratio_range);
        let [low, high] = [low.min(was - NOTABLE_SHARE), high.max(was + NOTABLE_SHARE)];
        let usual = low - error - luck_of_share(low, trials)..=high + error + luck_of_share(high, trials);
        (!usual.contains(&now)).then_some(Self { input, was, now })
    }
}

impl Comparison<'_> {
    fn sites(&self) -> [&Site; 2] {
        self.clusters.map(|cluster| &cluster.sites[self.index])
    }

    /// What the plan's and the later count of some requests are worth together, if the later one is `count`.
    pub fn trials(&self, count: f64) -> f64 {
        1.0 / (1.0 / count.max(1.0) + 1.0 / self.expected.amounts.logged.max(1.0))
    }

    pub fn rate(&self) -> Option<Drift> {
        let Seen { amounts, seconds, rate, busy_seconds, .. } = self.seen;
        // Luck goes by the lines, of which a sampled log has fewer than requests.
        let logged_share = if amounts.requests > 0.0 { amounts.logged / amounts.requests } else { 1.0 };
        let of_counts = |rates: [f64; 2], seconds: f64| {
            Drift::by_factor(Drifted::Rate, rates, 1.0 / self.trials(rates[0].max(rates[1]) * seconds * logged_share))
        };
        let busy = of_counts([self.predicted_rate, rate], busy_seconds);
        let is_covered = self.expected.is_covered && self.seen.has_clock;
        let mean = of_counts([self.expected.amounts.requests, amounts.requests].map(|own| own / seconds), seconds);
        // At an hour that the plan's log did not cover, less traffic is no news.
        let has_day = self.sites()[0].day().is_some_and(|day| day.peaks.len() > 2) || is_covered;
        mean.filter(|_| is_covered).or(busy.filter(|busy| busy.now > busy.was || !has_day))
    }

    /// Logs with no cache status do not show what was passed, so only a rise counts there.
    pub fn uncacheable(&self, has_cache_status: bool) -> Option<Drift> {
        let (expected, [planned, now]) = (self.expected.amounts, self.sites().map(|site| site.uncacheable));
        let was = if expected.requests > 0.0 { 1.0 - expected.cacheable / expected.requests } else { planned };
        let luck = luck_of_share(0.5 * (was + now), self.trials(self.seen.amounts.logged));
        ((now - was).abs() > NOTABLE_SHARE + luck && (has_cache_status || now > was)).then_some(Drift {
            input: Drifted::Uncacheable,
            was,
            now,
        })
    }

    pub fn origin_delay(&self) -> Option<Drift> {
        let origins = self.clusters.map(|cluster| cluster.origin_of(&cluster.sites[self.index]));
        let variation = origins.map(|origin| variation(origin.delay, origin.delay_p99));
        let variance = variation[0].max(variation[1]) / self.seen.amounts.fetches().max(1.0);
        Drift::by_factor(Drifted::OriginDelay, origins.map(|origin| origin.delay), variance)
    }

    /// A mean size depends on a few large objects, so it must differ from both the hours' and the whole plan's.
    pub fn object_size(&self) -> Option<Drift> {
        let [planned, later] = self.sites();
        let was = match &planned.workload {
            Workload::Zipf { object_size, .. } => *object_size,
            _ => planned.measured()?.mean_object_size(),
        };
        let (later, count) = (later.measured()?, self.seen.amounts.cacheable.max(1.0));
        let now = later.mean_object_size();
        let variance = variation(now, later.size_p99) / count + (later.largest_object() / (count * now)).powi(2);
        let expected = self.expected.amounts;
        let then = if expected.cacheable > 0.0 { expected.asked / expected.cacheable } else { was };
        Drift::by_factor(Drifted::ObjectSize, [then, now], variance)?;
        Drift::by_factor(Drifted::ObjectSize, [was, now], variance)
    }

    /// The drifts of the objects and of the cache. A later log that is too short to fill the caches, or too thinly
    /// sampled, cannot say what its objects allow, so the observed hit ratio is then held against the plan's.
    pub fn hit_ratios(&self, ratios: &HitRatios<'_>, is_long_enough: bool) -> [Option<Drift>; 2] {
        let HitRatios { predicted, with_later_objects: allowed, refitted, observed, sampling_error } = *ratios;
        let trials = self.trials(self.seen.amounts.cacheable);
        let against = |expected| Drift::of_hit_ratio(Drifted::Cache, expected, observed?, [0.0, trials]);
        let ([low, high], [least, most]) = (predicted.hit_ratio_range, allowed.hit_ratio_range);
        let is_plain = (most < low || least > high) && (observed.is_none() || against(predicted).is_some());
        let popularity =
            Drift::of_hit_ratio(Drifted::Popularity, predicted, allowed.hit_ratio, [sampling_error, trials]);
        // Too few requests for a running cache allow only what an empty one hits.
        let is_cold = |site: &Site| site.measured().is_some_and(|measured| !measured.is_warm());
        let has_few = self.sites().map(is_cold) == [false, true];
        let is_long_enough = is_long_enough && !has_few;
        let popularity = popularity.filter(|_| is_long_enough || (is_plain && !has_few));
        let is_other_traffic = popularity.or(self.rate()).is_some();
        let cache = match (is_long_enough, is_other_traffic) {
            (true, _) => against(refitted),
            (false, true) if has_few => None,
            (false, true) => against(refitted).filter(|_| against(predicted).is_some()),
            (false, false) => against(predicted),
        };
        [popularity, cache]
    }
}
