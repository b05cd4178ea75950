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
}

/// The conditions that the goals name, the normal one first. Of nodes that are alike, only one is lost.
pub(crate) fn conditions(cluster: &Cluster) -> Vec<Condition> {
    let mut conditions = vec![Condition::Normal];
    conditions.extend((0..cluster.goal.surges.len()).map(Condition::Surge));
    if cluster.goal.survive_node_loss && cluster.nodes > 1 {
        let mut seen = HashSet::new();
        let bits = |&(site, size): &(usize, Option<f64>)| (site, size.unwrap_or(0.0).to_bits());
        let rosters = cluster.rosters().into_iter().enumerate();
        let distinct = rosters.filter(|(_, roster)| seen.insert(Vec::from_iter(roster.iter().map(bits))));
        conditions.extend(distinct.map(|(node, _)| Condition::NodeLost(node)));
    }
    conditions
}

/// `cluster` as it is in `condition`. A site keeps its only node: that breaks another goal.
pub(crate) fn under(cluster: &Cluster, condition: Condition) -> Cluster {
    let mut changed = cluster.clone();
    for site in &mut changed.sites {
        match condition {
            Condition::Normal => {}
            Condition::Surge(index) => {
                let surge = &cluster.goal.surges[index];
                if surge.site.as_ref().is_none_or(|name| *name == site.name) {
                    site.rate *= surge.factor;
                }
            }
            Condition::NodeLost(lost) => {
                let mut nodes = cluster.nodes_of(site);
                let Some(position) = nodes.iter().position(|&node| node == lost && nodes.len() > 1) else { continue };
                nodes.remove(position);
                site.nodes = Some(nodes);
                if let Some(Partition::PerNode(sizes)) = &mut site.ram {
                    sizes.remove(position);
                }
            }
        }
    }
    changed
}

/// The share of each site's requests that `condition` moves to caches which have not seen them. Empty if there are none.
pub(crate) fn cold_shares(cluster: &Cluster, condition: Condition) -> Vec<f64> {
    let (Condition::NodeLost(lost), Balancing::Hash) = (condition, cluster.balancing) else { return Vec::new() };
    let share = |site: &Site| match cluster.nodes_of(site) {
        nodes if nodes.len() > 1 && nodes.contains(&lost) => 1.0 / nodes.len() as f64,
        _ => 0.0,
    };
    cluster.sites.iter().map(share).collect()
}
