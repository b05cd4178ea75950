//! Which sites are on which nodes.

use cacheplan_solver_core::cluster::{Cluster, Partitioning};

/// The nodes of each site, in rising order.
pub(crate) type Assignment = Vec<Vec<usize>>;

pub(crate) fn assignment_of(cluster: &Cluster) -> Assignment {
    let sorted = |mut nodes: Vec<usize>| {
        nodes.sort_unstable();
        nodes
    };
    cluster.sites.iter().map(|site| sorted(cluster.nodes_of(site))).collect()
}

/// `hardware` with every site on every node in service, and no sizes.
pub(crate) fn everywhere(hardware: &Cluster, partitioning: Partitioning) -> Cluster {
    let mut cluster = hardware.clone();
    cluster.partitioning = partitioning;
    for site in &mut cluster.sites {
        (site.nodes, site.ram) = (None, None);
    }
    cluster
}

/// `hardware` with its sites on `assignment`, and no sizes.
pub(crate) fn assigned(hardware: &Cluster, partitioning: Partitioning, assignment: &Assignment) -> Cluster {
    let mut cluster = everywhere(hardware, partitioning);
    for (site, nodes) in cluster.sites.iter_mut().zip(assignment) {
        site.nodes = Some(nodes.clone());
    }
    cluster
}

/// How many nodes two sorted lists have in common.
pub(crate) fn overlap(a: &[usize], b: &[usize]) -> usize {
    a.iter().filter(|node| b.binary_search(node).is_ok()).count()
}

/// The moves that take a site from one set of nodes to another. Placing a newcomer is no move.
pub(crate) fn distance(from: &[usize], to: &[usize]) -> usize {
    if from.is_empty() { 0 } else { from.len().max(to.len()) - overlap(from, to) }
}
