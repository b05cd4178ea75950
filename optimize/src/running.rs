//! The fleet that runs now, and which of its nodes a plan restarts.
//!
//! Varnish takes its storages from its command line, so any other storage on a node needs a restart, which empties
//! them all. nginx keeps its files through a reload, under any new size. Other sites in a shared cache need a reload
//! of either. A plan for no server counts as Varnish's. `export/tests/servers/changes.rs` runs most cases.

use cacheplan_solver_core::cluster::{Cluster, Partition, Partitioning, Server};
use cacheplan_solver_core::internal::Hardware;

use crate::settings::Settings;

/// `configured` with each site where it is now, on the nodes that run now.
pub(crate) fn running(configured: &Cluster, settings: &Settings<'_>) -> Cluster {
    let mut running = configured.clone();
    if let Some(nodes) = settings.running_nodes.or((!configured.node_groups.is_empty()).then_some(configured.nodes)) {
        for site in running.sites.iter_mut().filter(|site| site.nodes.is_none()) {
            // A list of sizes is for the nodes in service. Any other site has yet to leave the retired ones.
            let is_listed = matches!(&site.ram, Some(Partition::PerNode(sizes)) if sizes.len() != nodes);
            site.nodes = Some(if is_listed { configured.nodes_in_service() } else { (0..nodes).collect() });
        }
    }
    if let Some(hardware) = settings.running_hardware {
        running.set_hardware(hardware.hardware());
        (running.machine, running.partitioning) = (hardware.machine.clone(), hardware.partitioning);
        running.load = hardware.load;
        running.goal.machines.clone_from(&hardware.goal.machines);
        running.set_node_groups(hardware.node_groups.clone());
    }
    let named = running.sites.iter().flat_map(|site| site.nodes.iter().flatten()).map(|node| node + 1).max();
    let missing = named.unwrap_or(0).saturating_sub(running.nodes);
    running.nodes += missing;
    running.node_groups.last_mut().into_iter().for_each(|last| last.count += missing);
    running
}

/// The sites of each node, and their partitions there if it has any.
pub(crate) type Layout = (Vec<usize>, Option<Vec<f64>>);

/// That of each node of `cluster`.
pub(crate) fn layouts(cluster: &Cluster) -> Vec<Layout> {
    let layout = |(roster, hardware): (Vec<(usize, Option<f64>)>, Hardware)| {
        let size = |&(_, fixed): &(usize, Option<f64>)| match cluster.partitioning {
            Partitioning::Fixed => fixed,
            Partitioning::Equal => Some(hardware.ram / roster.len() as f64),
            _ => None,
        };
        (roster.iter().map(|(site, _)| *site).collect(), roster.iter().map(size).collect())
    };
    cluster.rosters().into_iter().zip(cluster.node_hardware()).map(layout).collect()
}

/// When a node keeps what its caches hold.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Keeps {
    /// Whatever sites it gets. So does one that holds nothing now.
    Always,
    Never,
    /// While it has just these sites, in partitions of these sizes.
    While(Vec<usize>, Vec<f64>),
}

/// That of each node of `planned`, under this `partitioning`.
pub(crate) fn keeps(running: &Cluster, planned: &Cluster, partitioning: Partitioning) -> Vec<Keeps> {
    let resizes_in_place = running.server == Some(Server::Nginx) && !planned.goal.counts_resizing;
    let machines = |cluster: &Cluster| {
        cluster.per_node(|group| (cluster.hardware_of(group), cluster.machine_of(group).map(|own| own.name.clone())))
    };
    let mut before = layouts(running).into_iter().zip(machines(running));
    let keeps = |(new, new_machine): (Hardware, Option<String>)| {
        let Some(((sites, sizes), (old, machine))) = before.next().filter(|((sites, _), _)| !sites.is_empty()) else {
            return Keeps::Always;
        };
        let was_shared = old.is_on_disk() || running.partitioning == Partitioning::Dynamic;
        let is_shared = new.is_on_disk() || partitioning == Partitioning::Dynamic;
        let is_replaced = machine != new_machine && old != new;
        if is_replaced || was_shared != is_shared || old.is_on_disk() != new.is_on_disk() {
            return Keeps::Never;
        } else if resizes_in_place || (is_shared && old.room() == new.room()) {
            return Keeps::Always;
        }
        let can_stay = |sizes: &Vec<f64>| match partitioning {
            Partitioning::Equal => sizes.iter().all(|&size| size == new.ram / sizes.len() as f64),
            _ => sizes.iter().sum::<f64>() <= new.ram * (1.0 + 1e-12),
        };
        sizes.filter(|sizes| !is_shared && can_stay(sizes)).map_or(Keeps::Never, |sizes| Keeps::While(sites, sizes))
    };
    machines(planned).into_iter().map(keeps).collect()
}

/// The nodes that serve sites both now and in `planned`, and lose their caches on the way.
pub(crate) fn restarts(running: &Cluster, planned: &Cluster) -> Vec<usize> {
    // An empty partition is no store.
    let stores = |sites: &[usize], sizes: &[f64]| {
        Vec::from_iter(sites.iter().copied().zip(sizes.iter().copied()).filter(|(_, size)| *size >= 1.0))
    };
    let is_restarted = |keeps: &Keeps, (sites, sizes): &Layout| match keeps {
        Keeps::Always => false,
        _ if sites.is_empty() => false,
        Keeps::Never => true,
        Keeps::While(old, old_sizes) => {
            sizes.as_ref().is_none_or(|sizes| stores(sites, sizes) != stores(old, old_sizes))
        }
    };
    let (keeps, layouts) = (keeps(running, planned, planned.partitioning), layouts(planned));
    (0..planned.nodes).filter(|&node| is_restarted(&keeps[node], &layouts[node])).collect()
}
