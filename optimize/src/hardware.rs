//! The same sites and goals on other hardware.

use cacheplan_solver_core::cluster::{Cluster, NodeGroup, Partition};
use cacheplan_solver_core::goal::MachineType;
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
    let factors = plan.per_node(|group| if plan.lends_ram_to(group) { Some(factor) } else { None });
    for (site, own) in scaled.sites.iter_mut().zip(&plan.sites) {
        let scale = |node: usize, size: f64| factors[node].map_or(size, |factor| (size * factor).floor());
        let nodes = plan.nodes_of(own).into_iter().enumerate();
        site.ram = match &own.ram {
            Some(Partition::Each(size)) if plan.node_groups.is_empty() => Some(Partition::Each(scale(0, *size))),
            Some(sizes) => nodes
                .map(|(position, node)| Some(scale(node, sizes.size_at(position)?)))
                .collect::<Option<_>>()
                .map(Partition::PerNode),
            None => None,
        };
    }
    scaled
}

/// `hardware` with so many `nodes`. A fleet of `[[node]]` entries keeps those of `configured`, and the further ones are
/// like its last entry.
pub(crate) fn with_nodes(configured: &Cluster, hardware: &Cluster, nodes: usize) -> Cluster {
    if configured.node_groups.is_empty() {
        let mut hardware = hardware.clone();
        hardware.nodes = nodes;
        return hardware;
    }
    let machine = hardware.node_groups[configured.node_groups.len()..].last().and_then(|group| group.machine.clone());
    with_added(configured, hardware, &[(machine, nodes.saturating_sub(configured.nodes))])
}

/// `configured` if every node that a plan buys is of this type.
pub(crate) fn built_of(configured: &Cluster, machine: &MachineType) -> Cluster {
    if !configured.node_groups.is_empty() {
        return with_added(configured, configured, &[(Some(machine.name.clone()), 0)]);
    }
    let mut hardware = configured.clone();
    hardware.set_machine(machine);
    hardware
}

/// `hardware` with the nodes of `configured`, and then so many of each machine. Each goes to the lightest zone, and has
/// the weight of the nodes of its type, or else the mean one. A last entry with no node says what more would be.
pub(crate) fn with_added(configured: &Cluster, hardware: &Cluster, added: &[(Option<String>, usize)]) -> Cluster {
    let given = || configured.groups().map(|(nodes, group)| (nodes.len() as f64, group));
    let weight_of = |machine: &Option<String>| {
        let mean = |(weight, count): (f64, f64)| weight / count;
        let all = given().fold((0.0, 0.0), |sums, (count, group)| (sums.0 + count * group.weight, sums.1 + count));
        given().find(|(_, group)| group.machine == *machine).map_or_else(|| mean(all), |(_, group)| group.weight)
    };
    // The zones of retired nodes may be going too, unless it takes them to have two.
    let is_open = |group: &NodeGroup| !group.retire || configured.zones().len() < 2;
    let mut zones: Vec<(&String, f64)> = Vec::new();
    for (count, group, zone) in
        given().filter_map(|(count, group)| Some((count, group, group.zone.as_ref().filter(|_| is_open(group))?)))
    {
        let position = zones.iter().position(|known| known.0 == zone).unwrap_or(zones.len());
        zones.extend((position == zones.len()).then_some((zone, 0.0)));
        zones[position].1 += if group.retire { 0.0 } else { count * group.weight };
    }
    let mut more = Vec::new();
    for (machine, count) in added {
        let mut group = NodeGroup::new(1);
        (group.machine, group.weight) = (machine.clone(), weight_of(machine));
        for _ in 0..*count {
            if let Some((zone, weight)) = zones.iter_mut().min_by(|a, b| a.1.total_cmp(&b.1)) {
                (group.zone, *weight) = (Some(zone.clone()), *weight + group.weight);
            }
            group.clone().append_to(&mut more);
        }
        group.count = 0;
        group.append_to(&mut more);
    }
    let mut hardware = hardware.clone();
    hardware.set_node_groups([configured.node_groups.clone(), more].concat());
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
    configured
        .goal
        .max_fleet
        .min(limits::PLACEMENTS / configured.sites.len())
        .min(most_nodes(configured))
        .max(kept_nodes(configured))
}

/// The nodes that no sizing takes away.
pub(crate) fn kept_nodes(configured: &Cluster) -> usize {
    if configured.node_groups.is_empty() { 0 } else { configured.nodes }
}
