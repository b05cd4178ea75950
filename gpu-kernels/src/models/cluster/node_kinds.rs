//! Which nodes are alike at every point of a grid.

use std::collections::BTreeMap;

use cacheplan_solver_core::cluster::{Cluster, Partition, Site};

/// Nodes that serve the same sites with the same partitions.
#[derive(PartialEq)]
pub(super) struct Kind {
    /// Its nodes, rising. Empty for the kind of all the nodes that no site names.
    pub nodes: Vec<usize>,
    /// Its sites, each with the node's position in the site's own list.
    pub roster: Vec<(usize, usize)>,
}

/// The kinds, in a form that holds however many nodes there are.
pub(super) fn kinds(cluster: &Cluster) -> Vec<Kind> {
    let mut named: BTreeMap<usize, Vec<(usize, usize)>> = BTreeMap::new();
    for (index, site) in cluster.sites.iter().enumerate() {
        for (position, node) in named_nodes(site).into_iter().enumerate() {
            let entry = named.entry(node).or_default();
            if site.nodes.is_some() {
                entry.push((index, position));
            }
        }
    }
    let everywhere: Vec<usize> = (0..cluster.sites.len()).filter(|&site| cluster.sites[site].nodes.is_none()).collect();
    let mut alike: BTreeMap<Vec<(usize, usize)>, Vec<usize>> = BTreeMap::new();
    for (node, mut roster) in named {
        roster.extend(everywhere.iter().map(|&site| (site, node)));
        // A position only matters where it picks a partition.
        roster.iter_mut().filter(|(site, _)| sizes_of(&cluster.sites[*site]).is_none()).for_each(|entry| entry.1 = 0);
        roster.sort_unstable();
        alike.entry(roster).or_default().push(node);
    }
    let others = Kind { nodes: Vec::new(), roster: everywhere.iter().map(|&site| (site, 0)).collect() };
    let kinds = alike.into_iter().map(|(roster, nodes)| Kind { nodes, roster });
    kinds.chain([others]).filter(|kind| !kind.roster.is_empty()).collect()
}

fn sizes_of(site: &Site) -> Option<&[f64]> {
    match &site.ram {
        Some(Partition::PerNode(sizes)) => Some(sizes),
        _ => None,
    }
}

fn named_nodes(site: &Site) -> Vec<usize> {
    site.nodes.clone().unwrap_or_else(|| (0..sizes_of(site).map_or(0, <[f64]>::len)).collect())
}

/// The position of the kind of `node`, if that serves any site.
pub(super) fn kind_of(kinds: &[Kind], node: usize) -> Option<usize> {
    kinds.iter().position(|kind| kind.nodes.contains(&node) || kind.nodes.is_empty())
}

/// How many of a cluster's `nodes` are of each kind.
pub(super) fn counts(kinds: &[Kind], nodes: usize) -> impl Iterator<Item = usize> {
    let named = move |kind: &Kind| kind.nodes.partition_point(|&node| node < nodes);
    let others = nodes - kinds.iter().map(named).sum::<usize>();
    kinds.iter().map(move |kind| if kind.nodes.is_empty() { others } else { named(kind) })
}
