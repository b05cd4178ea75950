//! A result over the time of its logs, in words.

use cacheplan_scenario::human::{bandwidth, latency, percent, rate, time};
use cacheplan_solver_core::cluster::{Cluster, Course, Start, Step};
use cacheplan_solver_core::internal::played::PEAK_SECONDS;

use super::logs::moment;

/// Which figure is of what time, then the peak, and how the steps differ.
pub fn sentences(cluster: &Cluster, course: &Course) -> Vec<String> {
    let source = match (course.is_replayed, cluster.start) {
        (true, Start::Cold) => "a replay from empty caches",
        (true, _) => "a replay from a running start",
        (false, _) => "the formulas",
    };
    let busy = if cluster.sites.len() > 1 {
        ": a site's at its own, and a node's or the fleet's at that of its sites together"
    } else {
        ""
    };
    let which = format!(
        "Hit ratios are those of the whole log, by {source}. Rates, utilisations and latencies are those of a busy time{busy}."
    );
    let (peak, logged) = (&course.peak, course.step_seconds * course.timeline.len() as f64);
    let when = match course.is_replayed {
        false => "At their busiest by the daily shapes, which show no burst",
        true if logged <= PEAK_SECONDS => "Over these short logs",
        true => "In their worst five minutes",
    };
    let peak = format!(
        "{when}, the clients ask for {} (from {}) and get {}, and the origins get {} and send {}.",
        rate(peak.rate),
        moment(peak.start),
        bandwidth(peak.bandwidth),
        rate(peak.origin_rate),
        bandwidth(peak.origin_bandwidth)
    );
    [which, peak].into_iter().chain(extremes(course)).collect()
}

fn extremes(course: &Course) -> Option<String> {
    let steps = || course.timeline.iter().filter(|_| course.timeline.len() > 1);
    let by_hits = |a: &&Step, b: &&Step| a.hit_ratio.total_cmp(&b.hit_ratio);
    let mean = |step: &Step| step.mean_latency.unwrap_or(f64::INFINITY);
    let slowest = steps().max_by(|a, b| mean(a).total_cmp(&mean(b)))?;
    Some(format!(
        "In steps of {}, the hit ratio runs from {} to {}, and the mean latency is worst from {}, at {}.",
        time(course.step_seconds),
        percent(steps().min_by(by_hits)?.hit_ratio),
        percent(steps().max_by(by_hits)?.hit_ratio),
        moment(slowest.start),
        latency(slowest.mean_latency)
    ))
}
