//! The memory and the disk that a node's server takes.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Server};
use cacheplan_solver_core::internal::route::Sizes;

use crate::deployment::Node;
use crate::dialect::Dialect;

/// The bytes a second that each node fetches for cacheable requests.
fn inflows(cluster: &Cluster, metrics: &ClusterMetrics) -> Vec<f64> {
    let (mut inflows, kinds) = (vec![0.0; cluster.nodes], cluster.node_kinds());
    for (site, own) in cluster.sites.iter().zip(&metrics.sites) {
        let size = Sizes::of(&site.workload).object;
        let fetched = own.rate * (1.0 - site.uncacheable) * size * (1.0 - own.byte_hit_ratio);
        let nodes = cluster.nodes_of(site);
        for (&node, portion) in nodes.iter().zip(kinds.portions(&nodes)) {
            inflows[node] += fetched / (f64::from(cluster.pops) * portion.one_in);
        }
    }
    inflows
}

/// Sets the space and the memory of `nodes`, at the `expected` hit ratios.
pub fn allow(nodes: &mut [Node], cluster: &Cluster, server: Server, dialect: &dyn Dialect, expected: &ClusterMetrics) {
    let all = nodes.iter_mut().zip(inflows(cluster, expected)).zip(cluster.node_hardware());
    for ((node, inflow), hardware) in all.filter(|((node, _), _)| !node.is_gone) {
        // The RAM for a cache on disk is counted only where the plan is of a real server.
        let (is_on_disk, page_cache) = (node.is_on_disk, if cluster.server.is_some() { hardware.ram } else { 0.0 });
        let stored = node.stores.iter().map(|store| store.size as f64).sum();
        // A store that is one file on disk has just its size.
        node.space = if is_on_disk && !dialect.keeps_files() { stored } else { server.space(stored, inflow) };
        let indexes: f64 = node.stores.iter().map(|store| dialect.index_size(store)).sum();
        node.memory = server.process_memory() + indexes + if is_on_disk { page_cache } else { node.space };
    }
}
