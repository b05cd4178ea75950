//! A cluster step by step through its logs: the timeline, and the worst latencies.

use rayon::prelude::*;

use super::amounts::Amounts;
use super::figures::{PEAK_SECONDS, Step};
use super::moment::{Fleet, Percentiles};
use super::series::{Series, Window};
use crate::cluster::ClusterMetrics;
use crate::goal::OverallGoal;

/// The seconds that a step may have. A timeline has the longest of which it gets [`FEWEST_STEPS`].
const STEP_LENGTHS: [f64; 6] = [3600.0, 900.0, 300.0, 60.0, 10.0, 1.0];
const FEWEST_STEPS: f64 = 4.0;

/// That of the timeline of `span`, if time is counted in steps of `least` seconds.
pub fn step_seconds(span: Window, least: f64) -> f64 {
    let fitting = STEP_LENGTHS.into_iter().find(|length| FEWEST_STEPS * length <= span.seconds);
    fitting.unwrap_or_default().max(least)
}

/// The steps of `whole` that have a request: when each starts, and the part of it that `span` covers. A sliver at
/// either end would be all luck, and is left out.
pub fn steps_of(whole: &Series, span: Window, seconds: f64) -> Vec<(f64, Window)> {
    let middle = |(number, _): &(i64, Amounts)| (*number as f64 + 0.5) * whole.step;
    let mut starts: Vec<f64> = whole.steps.iter().map(|step| (middle(step) / seconds).floor() * seconds).collect();
    starts.dedup();
    let steps = starts.into_iter().map(|start| (start, Window { start, seconds }.within(span)));
    steps.filter(|(_, covered)| covered.seconds >= (0.25 * seconds.min(span.seconds)).min(PEAK_SECONDS)).collect()
}

impl Step {
    /// One that has these `amounts` in so many `seconds`, and no latencies yet.
    #[doc(hidden)]
    pub fn of(start: f64, amounts: &Amounts, seconds: f64) -> Self {
        let (rate, origin_rate) = (amounts.requests / seconds, amounts.fetches() / seconds);
        Self { start, rate, hit_ratio: 1.0 - amounts.outcome().misses, origin_rate, ..Self::default() }
    }
}

/// The greater of two latencies, of which `None` has no bound.
fn worse(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    Some(a?.max(b?))
}

impl Fleet<'_> {
    pub(super) fn timeline(&self, steps: &[(f64, Window)]) -> Vec<Step> {
        let step = |&(start, window): &(f64, Window)| {
            let latencies = self.during(window).latencies(0..self.sites.len(), Percentiles::Tail);
            let step = Step::of(start, &self.whole.within(window), window.seconds);
            Step { mean_latency: latencies.mean, p99_latency: latencies.percentiles[2], ..step }
        };
        steps.par_iter().map(step).collect()
    }

    /// Raises each latency in `worst` that a goal limits to its highest in any of `windows`.
    pub(super) fn raise_latencies(&self, worst: &mut ClusterMetrics, windows: &[Window]) {
        let all = 0..self.cluster.sites.len();
        let groups = all.clone().map(|site| site..site + 1).chain([all]);
        let limited = |(position, (sites, goal)): (usize, (_, OverallGoal))| {
            let percentiles = if goal.p99_latency.is_some() { Percentiles::Tail } else { Percentiles::None };
            goal.mean_latency.or(goal.p99_latency).map(|_| (position, sites, percentiles))
        };
        let limited: Vec<_> = groups.zip(self.cluster.service_goals()).enumerate().filter_map(limited).collect();
        let in_window = |window: &Window| {
            let moment = self.during(*window);
            Vec::from_iter(limited.iter().map(|(_, sites, wanted)| moment.steady_latencies(sites.clone(), *wanted)))
        };
        let found: Vec<_> = windows.par_iter().filter(|_| !limited.is_empty()).map(in_window).collect();
        for ((position, _, percentiles), latencies) in found.into_iter().flat_map(|found| limited.iter().zip(found)) {
            let (mean, p99) = match worst.sites.get_mut(*position) {
                Some(site) => (&mut site.mean_latency, &mut site.p99_latency),
                None => (&mut worst.mean_latency, &mut worst.p99_latency),
            };
            *mean = worse(*mean, latencies.mean);
            if *percentiles == Percentiles::Tail {
                *p99 = worse(*p99, latencies.percentiles[2]);
            }
        }
    }
}
