//! What stands beside a cluster's answer, whether it was planned or only evaluated.

use cacheplan_scenario::human::{bandwidth, latency, listed, percent, rate, time};
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, SiteMetrics};
use cacheplan_traces::Traffic;

use super::sizes::least_size;
use super::{assumed, course};
use crate::Basis;

/// What was assumed, how sure the figures are, what the logs' own cache did, and what the machines need.
pub fn sentences(basis: &Basis<'_>, cluster: &Cluster, metrics: &ClusterMetrics) -> Vec<String> {
    let which = if cluster.node_kinds().kinds.len() > 1 { "The largest" } else { "Each" };
    let memory =
        basis.machine_memory.map(|bytes| format!("{which} machine needs {} of memory in all.", least_size(bytes)));
    let observed = basis.fit.and_then(|fit| observed(&fit.overview.traffic));
    let over_time = basis.course.map(|own| course::sentences(cluster, own)).unwrap_or_default();
    let all =
        [assumed::sentence(basis, cluster), range(metrics), observed, Some(traffic(metrics, basis.course.is_some()))];
    all.into_iter().flatten().chain(over_time).chain(memory).collect()
}

/// `1 ms to 2 ms`, unless both read the same.
fn span([low, high]: [String; 2]) -> Option<String> {
    (low != high).then(|| format!("{low} to {high}"))
}

fn range(metrics: &ClusterMetrics) -> Option<String> {
    let parts = [
        Some(format!("a hit ratio of {}", span(metrics.hit_ratio_range.map(percent))?)),
        span(metrics.mean_latency_range.map(latency)).map(|span| format!("a mean of {span}")),
        span(metrics.p99_latency_range.map(latency)).map(|span| format!("a p99 of {span}")),
    ];
    Some(format!("On later traffic, expect {}.", listed(parts.into_iter().flatten())?))
}

fn observed(traffic: &Traffic) -> Option<String> {
    let parts = [
        traffic.observed_hit_ratio.map(|ratio| format!("a hit ratio of {}", percent(ratio))),
        traffic.observed_mean_latency.map(|mean| format!("a mean of {}", time(mean))),
        traffic.observed_p99_latency.map(|p99| format!("a p99 of {}", time(p99))),
    ];
    Some(format!("The cache that wrote the log had {}.", listed(parts.into_iter().flatten())?))
}

/// The origins' load is left to the sentence on the peak, if there is one.
fn traffic(metrics: &ClusterMetrics, has_peak: bool) -> String {
    let mut text = format!("{} of the cacheable bytes hit.", percent(metrics.byte_hit_ratio));
    if !has_peak {
        text += &format!(
            " The origins get {} and send {}.",
            rate(metrics.origin_rate),
            bandwidth(metrics.origin_bandwidth)
        );
    }
    if metrics.delayed_hit_ratio >= 5e-4 {
        text += &format!(
            " {} of the cacheable requests are hits that wait for a fetch.",
            percent(metrics.delayed_hit_ratio)
        );
    }
    if metrics.stale_ratio > 0.0 {
        text += &format!(" {} of the cacheable requests get a stale answer.", percent(metrics.stale_ratio));
    }
    text
}

/// `71-78%`, or nothing for a site with no range.
pub fn hit_ratio_range(site: &SiteMetrics) -> String {
    let [low, high] = site.hit_ratio_range.map(|ratio| 100.0 * ratio);
    if low < high { format!("{}-{}%", low.floor(), high.ceil()) } else { String::new() }
}

/// The hit ratio, the mean and the p99 that the log of `site` records, each empty if it does not.
pub fn observed_cells(basis: &Basis<'_>, site: &SiteMetrics) -> [String; 3] {
    let Some(fitted) = basis.logged(&site.name) else { return Default::default() };
    let Traffic { observed_hit_ratio, observed_mean_latency, observed_p99_latency, .. } = fitted.traffic;
    [observed_hit_ratio.map(percent), observed_mean_latency.map(time), observed_p99_latency.map(time)]
        .map(Option::unwrap_or_default)
}
