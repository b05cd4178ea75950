//! The states of the fleet in which the goals must hold.

use std::collections::HashSet;

use cacheplan_solver_core::cluster::{Balancing, Cluster, Partition, Site};

/// A state of the fleet in which the goals must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// Every node is up, under the configured traffic.
    Normal,
    /// Under the surge at this position in the goal's list.
    Surge(usize),
    /// Without this node. Its sites spread over their other nodes, whose partitions stay as they are.
    NodeLost(usize),
    /// Without the nodes of a zone, in the same way. Zones count from 0, in the order of their first nodes in service.
    ZoneLost(usize),
}

impl Condition {
    /// The nodes of `cluster` that are gone, rising.
    pub fn lost_nodes(self, cluster: &Cluster) -> Vec<usize> {
        match self {
            Self::Normal | Self::Surge(_) => Vec::new(),
            Self::NodeLost(node) => vec![node],
            Self::ZoneLost(zone) => cluster.zones().into_iter().nth(zone).map(|zone| zone.1).unwrap_or_default(),
        }
    }

    pub(crate) fn is_loss(self) -> bool {
        matches!(self, Self::NodeLost(_) | Self::ZoneLost(_))
    }
}

/// The conditions that the goals name, the normal one first. Of nodes that are alike, only one is lost.
pub(crate) fn conditions(cluster: &Cluster) -> Vec<Condition> {
    let mut conditions = vec![Condition::Normal];
    conditions.extend((0..cluster.goal.surges.len()).map(Condition::Surge));
    if cluster.goal.survive_node_loss && cluster.nodes > 1 {
        let mut seen = HashSet::new();
        let bits = |&(site, size): &(usize, Option<f64>)| (site, size.unwrap_or(0.0).to_bits());
        let (kinds, is_retired) = (cluster.node_kinds(), cluster.per_node(|group| group.retire));
        let rosters =
            cluster.rosters().into_iter().enumerate().filter(|(node, roster)| !is_retired[*node] || !roster.is_empty());
        let distinct = rosters
            .filter(|(node, roster)| seen.insert((kinds.position(*node), Vec::from_iter(roster.iter().map(bits)))));
        conditions.extend(distinct.map(|(node, _)| Condition::NodeLost(node)));
    }
    conditions.extend((0..zones_to_lose(cluster).len()).map(Condition::ZoneLost));
    conditions
}

/// The nodes of each zone whose loss the goals name. The only zone cannot be lost: that breaks another goal.
pub(crate) fn zones_to_lose(cluster: &Cluster) -> Vec<Vec<usize>> {
    let zones = if cluster.goal.survive_zone_loss { cluster.zones() } else { Vec::new() };
    if zones.len() > 1 { zones.into_iter().map(|(_, nodes)| nodes).collect() } else { Vec::new() }
}

/// The positions among a site's `nodes` of those that are left without the `lost` ones; `None` if that is all or none.
fn left_of(nodes: &[usize], lost: &[usize]) -> Option<Vec<usize>> {
    let left: Vec<usize> = (0..nodes.len()).filter(|&position| lost.binary_search(&nodes[position]).is_err()).collect();
    (1..nodes.len()).contains(&left.len()).then_some(left)
}

/// `cluster` as it is in `condition`. A site keeps its last nodes: that breaks another goal.
pub(crate) fn under(cluster: &Cluster, condition: Condition) -> Cluster {
    let (mut changed, lost) = (cluster.clone(), condition.lost_nodes(cluster));
    for site in &mut changed.sites {
        match condition {
            Condition::Normal => {}
            Condition::Surge(index) => {
                let surge = &cluster.goal.surges[index];
                if surge.site.as_ref().is_none_or(|name| *name == site.name) {
                    site.rate *= surge.factor;
                }
            }
            Condition::NodeLost(_) | Condition::ZoneLost(_) => {
                let nodes = cluster.nodes_of(site);
                let Some(left) = left_of(&nodes, &lost) else { continue };
                site.nodes = Some(left.iter().map(|&position| nodes[position]).collect());
                if let Some(Partition::PerNode(sizes)) = &mut site.ram {
                    *sizes = left.iter().map(|&position| sizes[position]).collect();
                }
            }
        }
    }
    changed
}

/// The share of each site's requests that `condition` moves to caches which have not seen them. Empty if there are none.
pub(crate) fn cold_shares(cluster: &Cluster, condition: Condition) -> Vec<f64> {
    if !condition.is_loss() || cluster.balancing != Balancing::Hash {
        return Vec::new();
    }
    let (kinds, lost) = (cluster.node_kinds(), condition.lost_nodes(cluster));
    let share = |site: &Site| {
        let nodes = cluster.nodes_of(site);
        let gone = nodes.iter().zip(kinds.portions(&nodes)).filter(|(node, _)| lost.binary_search(node).is_ok());
        left_of(&nodes, &lost).map_or(0.0, |_| gone.map(|(_, portion)| 1.0 / portion.one_in).sum())
    };
    cluster.sites.iter().map(share).collect()
}
