//! The memory and the disk that a node's server takes.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Workload};

use crate::deployment::{Deployment, Node};
use crate::dialect::Dialect;

/// The bytes a second that each node fetches for cacheable requests.
pub fn inflows(cluster: &Cluster, metrics: &ClusterMetrics) -> Vec<f64> {
    let mut inflows = vec![0.0; cluster.nodes];
    for (site, own) in cluster.sites.iter().zip(&metrics.sites) {
        let size = match &site.workload {
            Workload::Zipf { object_size, .. } => *object_size,
            Workload::Measured(measured) => measured.mean_object_size(),
            _ => 0.0,
        };
        let fetched = own.rate * (1.0 - site.uncacheable) * size * (1.0 - own.byte_hit_ratio);
        let each = fetched / (f64::from(cluster.pops) * cluster.spread_of(site) as f64);
        cluster.nodes_of(site).into_iter().for_each(|node| inflows[node] += each);
    }
    inflows
}

/// The bytes that the stores of `node` take at their fullest, in RAM or on disk.
pub fn space(deployment: &Deployment, dialect: &dyn Dialect, node: &Node) -> f64 {
    let stored = node.stores.iter().map(|store| store.size as f64).sum();
    // A store that is one file on disk has just its size.
    if deployment.is_on_disk && !dialect.keeps_files() { stored } else { deployment.server.space(stored, node.inflow) }
}

/// The memory to allow for the server on `node`.
pub fn needed(deployment: &Deployment, dialect: &dyn Dialect, node: &Node) -> f64 {
    let indexes: f64 = node.stores.iter().map(|store| dialect.index_size(store)).sum();
    let cache = if deployment.is_on_disk { deployment.page_cache } else { space(deployment, dialect, node) };
    deployment.server.process_memory() + indexes + cache
}
