//! The goals that the column `meets_goals` counts, in f64.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Site, SiteMetrics};
use cacheplan_solver_core::goal::OverallGoal;

use crate::{Direction, Metric, Unit};

/// The last column of a sweep with goals.
pub(crate) const MEETS_GOALS: Metric =
    Metric { name: "meets_goals", unit: Unit::Flag, better: Direction::Greatest, is_percentile: false };

/// A goal of a hit ratio of 1 allows these misses, as in a plan, since the model's sums round.
const FEWEST_MISSES: f64 = 1e-9;

/// The most that `goal` allows of the mean latency, the p99 latency, the miss ratio, the origin rate, the byte miss
/// ratio and the origin bandwidth. Each is infinite if anything will do.
pub(crate) fn limits(goal: OverallGoal) -> [f64; 6] {
    let misses = |hits: Option<f64>| hits.filter(|&hits| hits > 0.0).map(|hits| (1.0 - hits).max(FEWEST_MISSES));
    [
        goal.mean_latency,
        goal.p99_latency,
        misses(goal.min_hit_ratio),
        goal.max_origin_rate,
        misses(goal.min_byte_hit_ratio),
        goal.max_origin_bandwidth,
    ]
    .map(|limit| limit.unwrap_or(f64::INFINITY))
}

/// What [`limits`] limits. A site and the whole have it in fields of the same names.
macro_rules! limited {
    ($metrics:expr) => {
        [
            $metrics.mean_latency.unwrap_or(f64::INFINITY),
            $metrics.p99_latency.unwrap_or(f64::INFINITY),
            1.0 - $metrics.hit_ratio,
            $metrics.origin_rate,
            1.0 - $metrics.byte_hit_ratio,
            $metrics.origin_bandwidth,
        ]
    };
}

/// The fewest and the most nodes that may serve `site`.
pub(crate) fn allowed_nodes(cluster: &Cluster, site: &Site) -> [f64; 2] {
    let goal = cluster.goal.of_site(site);
    [goal.min_nodes.map_or(0.0, |nodes| nodes as f64), goal.max_nodes.map_or(f64::INFINITY, |nodes| nodes as f64)]
}

/// What `meets_goals` says of `cluster`, whose `metrics` need percentiles if a goal limits one.
pub fn meets_goals(cluster: &Cluster, metrics: &ClusterMetrics) -> bool {
    let is_within = |values: [f64; 6], goal| values.into_iter().zip(limits(goal)).all(|(value, most)| value <= most);
    let is_served = |(site, own): (&Site, &SiteMetrics)| {
        let [fewest, most] = allowed_nodes(cluster, site);
        is_within(limited!(own), cluster.goal.of_site(site).service())
            && (fewest..=most).contains(&(cluster.spread_of(site) as f64))
    };
    !metrics.saturated
        && metrics.max_utilization <= cluster.goal.max_utilization
        && is_within(limited!(metrics), cluster.goal.overall)
        && cluster.sites.iter().zip(&metrics.sites).all(is_served)
}
