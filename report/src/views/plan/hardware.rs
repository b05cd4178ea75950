//! A plan's machines in words: what they are, how they are used, and who pays for them.

use cacheplan_optimize::{Addition, Plan, SizedBy};
use cacheplan_scenario::human::{counted, number};
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning};

use crate::views::sizes::ram_size;

/// A fleet with more kinds of node is told by its size alone.
const NAMED_KINDS: usize = 3;

pub(super) fn in_each_pop(cluster: &Cluster) -> String {
    if cluster.pops > 1 { format!(" in each of {} points of presence", cluster.pops) } else { String::new() }
}

pub(super) fn on_nodes(cluster: &Cluster) -> String {
    let sized = cluster.groups().filter(|(_, group)| !group.retire && cluster.lends_ram_to(group));
    let nodes = match sized.map(|(nodes, _)| nodes.len()).sum() {
        1 => "one node".into(),
        count => format!("each of {}", counted(count, "node")),
    };
    format!("on {nodes}{}", in_each_pop(cluster))
}

/// `4 nodes with 16 GB of RAM`, or `4 × large`, for each kind of node in service.
pub fn fleet(plan: &Plan) -> String {
    let (cluster, mut kinds) = (&plan.cluster, Vec::new());
    for (nodes, group) in cluster.groups().filter(|(_, group)| !group.retire) {
        let name = if cluster.node_groups.is_empty() {
            plan.machine.as_ref()
        } else {
            cluster.machine_of(group).map(|own| &own.name)
        };
        let kind = (name, cluster.hardware_of(group).ram);
        match kinds.iter_mut().find(|(known, _)| *known == kind) {
            Some((_, count)) => *count += nodes.len(),
            None => kinds.push((kind, nodes.len())),
        }
    }
    let of_kind = |&((name, ram), count): &((Option<&String>, f64), usize)| {
        let ram = if ram.is_finite() { format!("{} of RAM", ram_size(cluster, ram)) } else { "unbounded RAM".into() };
        name.map_or_else(
            || format!("{} with {ram}", counted(count, "node")),
            |name| format!("{count} × {name} ({ram})"),
        )
    };
    let nodes = match kinds.len() {
        1..=NAMED_KINDS => kinds.iter().map(of_kind).collect::<Vec<_>>().join(" and "),
        _ => counted(cluster.count_in_service(), "node"),
    };
    nodes + &in_each_pop(cluster)
}

/// `2 × large and 1 × small`.
pub fn additions(added: &[Addition]) -> String {
    let words = |own: &Addition| {
        own.machine.as_ref().map_or_else(|| counted(own.count, "node"), |name| format!("{} × {name}", own.count))
    };
    added.iter().map(words).collect::<Vec<_>>().join(" and ")
}

/// How the bill is divided, if there is one.
pub fn billing(plan: &Plan) -> Option<String> {
    let bill = plan.bill.as_ref()?;
    let (resource, usage) = match bill.sized_by {
        SizedBy::Cpu => ("CPUs", "CPU time"),
        SizedBy::Disk => ("disks", "reads and writes"),
        SizedBy::Network => ("links", "bytes sent"),
        _ => ("caches", "RAM"),
    };
    let in_service =
        plan.cluster.groups().filter(|(_, group)| !group.retire && plan.cluster.machine_of(group).is_none());
    let unpriced = match in_service.map(|(nodes, _)| nodes.len()).sum() {
        0 => String::new(),
        count => format!(" That leaves out {} with no `machine`.", counted(count, "node")),
    };
    let is_dedicated = plan.cluster.sites.iter().any(|site| plan.cluster.goal.of_site(site).dedicated == Some(true));
    Some(format!(
        "The {resource} size this fleet, so its cost of {} is divided by each site's {usage}.{unpriced}{}{}",
        number(bill.cost),
        if is_dedicated { " A dedicated site pays for its own nodes." } else { "" },
        if plan.cluster.goal.origin_price_per_gb > 0.0 { " Each site pays for its origin's bytes." } else { "" }
    ))
}

/// How the plan uses its nodes.
pub fn arrangement(cluster: &Cluster) -> String {
    let ram = match cluster.partitioning {
        _ if cluster.sites.len() == 1 => "",
        Partitioning::Fixed => "Each site has its own partition of its nodes' RAM. ",
        Partitioning::Equal => "The sites on a node have equal partitions of its RAM. ",
        _ => "The sites on a node share one cache. ",
    };
    let is_weighted = cluster.node_kinds().is_weighted;
    let balancing = match cluster.balancing {
        _ if cluster.sites.iter().all(|site| cluster.spread_of(site) == 1) => "",
        Balancing::Hash if is_weighted => "A site's requests go to its nodes by their weights and a hash of the URL.",
        _ if is_weighted => "A site's requests are spread over its nodes by their weights.",
        Balancing::Hash => "A site's requests go to its nodes by a hash of the URL.",
        _ => "A site's requests are spread evenly over its nodes.",
    };
    format!("{ram}{balancing}").trim_end().to_owned()
}
