//! What the results of `eval` and `plan` have beside the model's figures.

use cacheplan_report::Basis;
use cacheplan_report::views::assumed::assumptions;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, NodeGroup};
use cacheplan_traces::Traffic;
use serde_json::{Value, json};

use crate::json::joined;

/// The `metrics`, in which each site also has the fields that `of_site` gives for its position, and what was observed.
pub fn metrics(basis: &Basis<'_>, metrics: &ClusterMetrics, of_site: impl Fn(usize) -> Value) -> Value {
    let sites = metrics.sites.iter().enumerate().map(|(index, site)| {
        let peak = basis.course.map(|course| json!({ "peak": course.site_peaks[index] }));
        joined([
            json!(site),
            peak.into(),
            of_site(index),
            observed(basis.logged(&site.name).map(|fitted| &fitted.traffic)),
        ])
    });
    let course = basis.course.map(|course| json!({ "peak": course.peak, "timeline": course.timeline }));
    let replayed = json!({ "replayed": basis.course.is_some_and(|course| course.is_replayed) });
    joined([json!(metrics), json!({ "sites": sites.collect::<Value>() }), replayed, course.into()])
}

/// The nodes of `metrics` with what each is, if `cluster` has `[[node]]` entries.
pub fn nodes(cluster: &Cluster, metrics: &ClusterMetrics) -> Value {
    let node = |(group, figures): (&NodeGroup, _)| {
        let (machine, ram) = (cluster.machine_of(group).map(|own| &own.name), cluster.hardware_of(group).ram);
        let own = json!({ "machine": machine, "ram": ram, "weight": group.weight, "zone": group.zone, "retire": group.retire });
        joined([json!(figures), own])
    };
    let nodes = cluster.per_node(|group| group).into_iter().zip(&metrics.nodes).map(node);
    (!cluster.node_groups.is_empty()).then(|| json!({ "nodes": nodes.collect::<Value>() })).into()
}

/// What was observed of the whole and what was assumed, and the warnings.
pub fn grounds(basis: &Basis<'_>, cluster: &Cluster) -> Value {
    let assumed: Value = assumptions(basis, cluster).iter().map(|assumed| assumed.key).collect();
    let own = json!({ "machine_memory": basis.machine_memory, "assumed": assumed, "warnings": basis.warnings });
    joined([observed(basis.fit.map(|fit| &fit.overview.traffic)), own])
}

fn observed(traffic: Option<&Traffic>) -> Value {
    let Some(traffic) = traffic else { return json!({}) };
    let figures = [
        ("observed_hit_ratio", traffic.observed_hit_ratio),
        ("observed_byte_hit_ratio", traffic.observed_byte_hit_ratio),
        ("observed_mean_latency", traffic.observed_mean_latency),
        ("observed_p99_latency", traffic.observed_p99_latency),
    ];
    figures.into_iter().filter(|(_, value)| value.is_some()).collect()
}
