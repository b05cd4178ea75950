//! A node's row in a table.

use cacheplan_scenario::human::{bandwidth, number, percent, rate};
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, NodeGroup, NodeMetrics};

use super::sizes::ram_size;

/// What tells `[[node]]` entries apart, and then the figures.
pub const HEADER: [&str; 10] =
    ["machine", "zone", "weight", "RAM", "requests", "sends", "RAM held", "CPU", "disk", "network"];

/// Each node's cells under [`HEADER`]. One is empty where the node has no such part.
pub fn rows(cluster: &Cluster, metrics: &ClusterMetrics) -> Vec<[String; 10]> {
    let (has_groups, is_weighted) = (!cluster.node_groups.is_empty(), cluster.node_kinds().is_weighted);
    let row = |(group, node): (&NodeGroup, &NodeMetrics)| {
        let (hardware, machine) = (cluster.hardware_of(group), cluster.machine_of(group).filter(|_| has_groups));
        let words = machine.map(|own| own.name.as_str()).into_iter().chain(group.retire.then_some("retired"));
        [
            words.collect::<Vec<_>>().join(", "),
            group.zone.clone().unwrap_or_default(),
            if is_weighted { number(group.weight) } else { String::new() },
            if has_groups { ram_size(cluster, hardware.ram) } else { String::new() },
            rate(node.rate),
            bandwidth(node.bandwidth),
            ram_size(cluster, node.ram_used),
            with_busiest(node.cpu_utilization, node.busiest_cpu_utilization),
            if hardware.disk > 0.0 { percent(node.disk_utilization) } else { String::new() },
            hardware
                .bandwidth
                .map(|_| with_busiest(node.network_utilization, node.busiest_network_utilization))
                .unwrap_or_default(),
        ]
    };
    cluster.per_node(|group| group).into_iter().zip(&metrics.nodes).map(row).collect()
}

/// A utilisation, and that of the node which gets the hottest objects if it is notably higher.
fn with_busiest(mean: f64, busiest: f64) -> String {
    if busiest > mean + 0.005 { format!("{} (hottest {})", percent(mean), percent(busiest)) } else { percent(mean) }
}
