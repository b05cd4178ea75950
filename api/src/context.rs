//! What the results of `eval` and `plan` have beside the model's figures.

use cacheplan_report::Basis;
use cacheplan_report::views::assumed::assumptions;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_traces::Traffic;
use serde_json::Value;

/// Adds to `object`, which has the metrics of `cluster`, what was observed and assumed, and the warnings.
pub fn add_to(object: &mut Value, basis: &Basis<'_>, cluster: &Cluster) {
    for (index, site) in cluster.sites.iter().enumerate() {
        if let Some(fitted) = basis.logged(&site.name) {
            add_observed(&mut object["sites"][index], &fitted.traffic);
        }
    }
    if let Some(fit) = basis.fit {
        add_observed(object, &fit.overview.traffic);
    }
    object["machine_memory"] = basis.machine_memory.into();
    object["assumed"] = assumptions(basis, cluster).iter().map(|assumed| assumed.key).collect();
    object["warnings"] = basis.warnings.clone().into();
}

fn add_observed(object: &mut Value, traffic: &Traffic) {
    let figures = [
        ("observed_hit_ratio", traffic.observed_hit_ratio),
        ("observed_byte_hit_ratio", traffic.observed_byte_hit_ratio),
        ("observed_mean_latency", traffic.observed_mean_latency),
        ("observed_p99_latency", traffic.observed_p99_latency),
    ];
    for (field, value) in figures.into_iter().filter(|(_, value)| value.is_some()) {
        object[field] = value.into();
    }
}
