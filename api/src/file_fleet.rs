//! The fleet that a scenario file describes, from which a plan's moves and restarts count.

use std::sync::Arc;

use cacheplan_scenario::{Document, Kind};
use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::goal::Objective;
use cacheplan_solver_core::limits;

#[derive(Clone, Debug)]
pub struct FileFleet {
    /// Whether the file has sites.
    pub has_sites: bool,
    /// How many nodes it has, if it says.
    nodes: Option<usize>,
    /// Its hardware and its partitioning, and whether it gives the RAM.
    hardware: Option<(Arc<Cluster>, bool)>,
}

impl FileFleet {
    /// `document` has no overrides yet, and no sites from logs.
    pub fn of(document: &Document) -> Self {
        let hardware = document.hardware();
        let in_groups = hardware.as_ref().filter(|own| !own.node_groups.is_empty());
        let given =
            || document.text("cluster.nodes").and_then(|text| Kind::Count.parse(text).ok()).map(|nodes| nodes as usize);
        let gives_ram = in_groups.is_some() || ["cluster.ram", "cluster.machine"].iter().any(|key| document.gives(key));
        Self {
            has_sites: document.gives("site"),
            nodes: in_groups.map(|own| own.nodes).or_else(given).filter(|nodes| (1..=limits::NODES).contains(nodes)),
            hardware: hardware.map(|own| (Arc::new(own), gives_ram)),
        }
    }

    /// The nodes that run now. A number that nobody gave counts only where the goals of `cluster` hold sites in place.
    pub fn running_nodes(&self, cluster: &Cluster) -> Option<usize> {
        let (goal, is_held) =
            (&cluster.goal, |site: &Site| cluster.goal.of_site(site).pinned == Some(true) || site.is_newcomer());
        let caps_change = goal.max_moves.is_some() || goal.max_restarts.is_some() || goal.minimize == Objective::Moves;
        let holds_sites = self.has_sites && (caps_change || cluster.sites.iter().any(is_held));
        self.nodes.or_else(|| holds_sites.then(|| Cluster::default().nodes))
    }

    /// The hardware, the partitioning and the load that run now, if overrides gave `cluster` others.
    pub fn running_hardware(&self, cluster: &Cluster) -> Option<&Cluster> {
        let (own, _) = self.hardware.as_ref().filter(|(_, gives_ram)| *gives_ram)?;
        let nodes = |cluster: &Cluster| cluster.per_node(|group| (cluster.hardware_of(group), group.weight));
        let differs = (own.partitioning, own.load) != (cluster.partitioning, cluster.load)
            || nodes(own).iter().zip(nodes(cluster)).any(|(old, new)| *old != new);
        differs.then_some(own)
    }
}
