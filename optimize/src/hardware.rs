//! The same sites and goals on other hardware.

use cacheplan_solver_core::cluster::{Cluster, Partition};
use cacheplan_solver_core::limits;

use crate::bisect::round_up;

/// The significant digits of a RAM that the planner chooses.
const RAM_DIGITS: i32 = 5;
/// The most states of nodes and sites, over all the losses of a node, that a search may hold.
const MOST_LOSS_STATES: usize = 500_000;

pub(crate) fn with_ram(hardware: &Cluster, ram: f64) -> Cluster {
    let mut hardware = hardware.clone();
    hardware.ram = round_up(ram, RAM_DIGITS).ceil().min(limits::LARGEST_QUANTITY);
    hardware
}

/// `plan` on another RAM, with its partitions in the same proportions.
pub(crate) fn rescaled(plan: &Cluster, ram: f64) -> Cluster {
    let mut scaled = with_ram(plan, ram);
    let factor = if plan.ram > 0.0 { scaled.ram / plan.ram } else { 0.0 };
    for partition in scaled.sites.iter_mut().filter_map(|site| site.ram.as_mut()) {
        let sizes = match partition {
            Partition::Each(size) => std::slice::from_mut(size),
            Partition::PerNode(sizes) => sizes,
            _ => &mut [],
        };
        sizes.iter_mut().for_each(|size| *size = (*size * factor).floor());
    }
    scaled
}

pub(crate) fn with_nodes(hardware: &Cluster, nodes: usize) -> Cluster {
    let mut hardware = hardware.clone();
    hardware.nodes = nodes;
    hardware
}

/// The most nodes that can be planned. To survive a loss, the search holds the state of every node
/// and site once for each node.
pub(crate) fn most_nodes(configured: &Cluster) -> usize {
    let fits = |nodes: &usize| {
        !configured.goal.survive_node_loss || nodes * (nodes + configured.sites.len()) <= MOST_LOSS_STATES
    };
    (1..=limits::NODES).rfind(fits).unwrap_or(1)
}

/// The most nodes that a sizing considers.
pub(crate) fn largest_fleet(configured: &Cluster) -> usize {
    configured.goal.max_fleet.min(limits::PLACEMENTS / configured.sites.len()).min(most_nodes(configured))
}
