//! The fleet that a scenario file describes, from which a plan's moves count.

use cacheplan_scenario::{Document, Kind};
use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::limits;

#[derive(Clone, Copy, Debug)]
pub enum FileFleet {
    /// There is no file, or it has neither sites nor nodes.
    Absent,
    /// It has sites, and leaves the number of nodes at its default.
    Assumed,
    Given(usize),
}

impl FileFleet {
    /// `document` has no overrides yet, and no sites from logs.
    pub fn of(document: &Document) -> Self {
        let nodes = document.text("cluster.nodes").and_then(|text| Kind::Count.parse(text).ok());
        match nodes.map(|nodes| nodes as usize).filter(|nodes| (1..=limits::NODES).contains(nodes)) {
            Some(nodes) => Self::Given(nodes),
            None if document.gives("site") => Self::Assumed,
            None => Self::Absent,
        }
    }

    /// The nodes that run now. A number that nobody gave counts only where the goals of `cluster` hold sites in place.
    pub fn running_nodes(self, cluster: &Cluster) -> Option<usize> {
        let is_pinned = |site: &Site| cluster.goal.of_site(site).pinned == Some(true);
        let holds_sites = cluster.goal.max_moves.is_some() || cluster.sites.iter().any(is_pinned);
        match self {
            Self::Given(nodes) => Some(nodes),
            Self::Assumed if holds_sites => Some(Cluster::default().nodes),
            _ => None,
        }
    }
}
