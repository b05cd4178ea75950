//! A plan in tables. Each has all its rows, the most important first where there may be many.

use std::collections::HashMap;

use cacheplan_optimize::{Plan, Purchase, Reading, SizedBy, Unit};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::Objective;

use super::{hardware, words};
use crate::Basis;
use crate::views::Table;
use crate::views::cluster::table_order;
use crate::views::sizes::{least_size, ram_size};
use crate::views::{context, goals, nodes};
use cacheplan_scenario::human::{bandwidth, count, counted, latency, node_list, number, percent, rate, size, time};

/// Up to this many groups of nodes keep the order of their numbers.
const FEW_GROUPS: usize = 20;
/// A node with more sites than this shows their number and not their names.
const NAMED_SITES: usize = 4;

/// `2 GB` if all are alike, `2 GB, 1.5 GB` for a few, else their range.
fn sizes(cluster: &Cluster, bytes: &[f64]) -> String {
    let shown: Vec<String> = bytes.iter().copied().map(|bytes| ram_size(cluster, bytes)).collect();
    match shown.len() {
        _ if shown.iter().all(|other| *other == shown[0]) => shown[0].clone(),
        ..=3 => shown.join(", "),
        _ => format!(
            "{} to {}",
            size(bytes.iter().copied().fold(f64::INFINITY, f64::min)),
            size(bytes.iter().copied().fold(0.0, f64::max))
        ),
    }
}

pub(super) fn node_set(nodes: &[usize]) -> String {
    Some(node_list(nodes)).filter(|list| list.len() <= 30).unwrap_or_else(|| counted(nodes.len(), "node"))
}

/// The names of the sites at these `positions`, or their number if they are many.
pub(super) fn site_set(cluster: &Cluster, positions: &[usize]) -> String {
    match positions.len() {
        0 => "none".into(),
        1..=NAMED_SITES => {
            positions.iter().map(|&site| cluster.sites[site].name.as_str()).collect::<Vec<_>>().join(", ")
        }
        many => counted(many, "site"),
    }
}

pub fn sites(basis: &Basis<'_>, plan: &Plan) -> Table {
    let (cluster, partitions) = (&plan.cluster, plan.cluster.partitions());
    let ram = if partitions.is_some() { "partition on each" } else { "RAM held on each" };
    let settings = ["site", "nodes", ram, "size limit", "stored on request"];
    let figures = ["requests", "hit ratio", "range", "observed", "mean", "p99", "observed p99", "to origin"];
    let mut table = Table::new(settings.into_iter().chain(figures)).with_text_columns(2);
    for index in table_order(&plan.metrics) {
        let (site, own) = (&plan.metrics.sites[index], &cluster.sites[index]);
        let [observed_hits, _, observed_p99] = context::observed_cells(basis, site);
        table.row([
            site.name.clone(),
            node_set(&cluster.nodes_of(own)),
            sizes(cluster, partitions.as_ref().map_or(&site.ram_used, |partitions| &partitions[index])),
            own.max_object_size.filter(|limit| limit.is_finite()).map(size).unwrap_or_default(),
            own.admit_after.filter(|request| *request > 1).map(|request| request.to_string()).unwrap_or_default(),
            rate(site.rate),
            percent(site.hit_ratio),
            context::hit_ratio_range(site),
            observed_hits,
            latency(site.mean_latency),
            latency(site.p99_latency),
            observed_p99,
            rate(site.origin_rate),
        ]);
    }
    table.drop_empty_columns();
    table
}

/// One row for all the nodes that would have the same one.
pub fn node_groups(plan: &Plan) -> Table {
    let mut groups: Vec<(Vec<usize>, Vec<String>)> = Vec::new();
    let mut known = HashMap::new();
    for (node, (tenants, row)) in
        plan.cluster.sites_on_nodes().into_iter().zip(nodes::rows(&plan.cluster, &plan.metrics)).enumerate()
    {
        let cells: Vec<String> = [site_set(&plan.cluster, &tenants)].into_iter().chain(row).collect();
        let group = *known.entry((tenants, cells.clone())).or_insert(groups.len());
        if group == groups.len() {
            groups.push((Vec::new(), cells));
        }
        groups[group].0.push(node);
    }
    if groups.len() > FEW_GROUPS {
        let busy = |nodes: &[usize]| {
            let node = &plan.metrics.nodes[nodes[0]];
            node.cpu_utilization.max(node.disk_utilization).max(node.network_utilization)
        };
        groups.sort_by(|a, b| busy(&b.0).total_cmp(&busy(&a.0)));
    }
    let mut table = Table::new(["node", "sites"].into_iter().chain(nodes::HEADER)).with_text_columns(2);
    groups.into_iter().for_each(|(members, cells)| table.row([node_set(&members)].into_iter().chain(cells)));
    table.drop_empty_columns();
    table
}

fn met(holds: bool) -> String {
    if holds { "met" } else { "missed" }.into()
}

/// The plan, then the obvious choices.
pub fn alternatives(plan: &Plan) -> Table {
    let mut table = Table::new(["choice", "nodes", "RAM on each", "mean", "hit ratio", "busiest", "goals"]);
    let is_sizing_ram = plan.cluster.goal.minimize == Objective::Ram;
    let mut row = |name: &str, nodes: usize, ram: f64, mean, [hit_ratio, busiest]: [f64; 2], feasible| {
        let ram = if is_sizing_ram && feasible { least_size(ram) } else { size(ram) };
        table.row([
            name.into(),
            count(nodes as u64),
            ram,
            latency(mean),
            percent(hit_ratio),
            percent(busiest),
            met(feasible),
        ]);
    };
    let (name, metrics) = (if plan.feasible { "the plan" } else { "the closest plan" }, &plan.metrics);
    row(
        name,
        plan.cluster.count_in_service(),
        plan.cluster.stated_ram(),
        metrics.mean_latency,
        [metrics.hit_ratio, metrics.max_utilization],
        plan.feasible,
    );
    for other in &plan.alternatives {
        row(
            words::choice(other.choice),
            other.nodes,
            other.ram,
            other.mean_latency,
            [other.hit_ratio, other.max_utilization],
            other.feasible,
        );
    }
    if matches!(plan.cluster.goal.minimize, Objective::Latency | Objective::Moves) {
        table.drop_column("nodes");
        table.drop_column("RAM on each");
    }
    if plan.cluster.node_kinds().kinds.len() > 1 && !is_sizing_ram {
        table.drop_column("RAM on each");
    }
    if !goals::are_set(&plan.cluster) && plan.feasible && plan.alternatives.iter().all(|other| other.feasible) {
        table.drop_column("goals");
    }
    table
}

pub fn shortfalls(plan: &Plan) -> Table {
    let mut table = Table::new(["missed", "when", "why", "goal", "reached", "ideal"]).with_text_columns(3);
    for shortfall in &plan.shortfalls {
        let reading = &shortfall.reading;
        table.row([
            goals::subject(&plan.cluster, reading).trim_start_matches("the ").to_owned(),
            goals::when(&plan.cluster, reading),
            words::cause(shortfall.reason).into(),
            goals::amount(reading.measure, Some(reading.limit)),
            goals::amount(reading.measure, reading.value),
            shortfall.ideal.map_or_else(|| "-".into(), |ideal| goals::amount(reading.measure, Some(ideal))),
        ]);
    }
    if table.rows.iter().all(|row| row[1].is_empty()) {
        table.drop_column("when");
    }
    table
}

/// Each surge, and the worst loss of a node.
pub fn stresses(plan: &Plan) -> Table {
    let mut table = Table::new(["condition", "tightest goal", "its value", "mean", "hit ratio", "busiest", "goals"])
        .with_text_columns(2);
    for stress in &plan.stresses {
        let reading = &stress.tightest;
        let [value, limit] = [reading.value, Some(reading.limit)].map(|value| goals::amount(reading.measure, value));
        table.row([
            goals::when(&plan.cluster, reading),
            goals::subject(&plan.cluster, reading).trim_start_matches("the ").to_owned(),
            format!("{value} of {limit}"),
            latency(stress.mean_latency),
            percent(stress.hit_ratio),
            percent(stress.max_utilization),
            met(!reading.is_broken()),
        ]);
    }
    table
}

/// A list of purchases, under `heading`.
pub fn purchases(plan: &Plan, heading: &str, purchases: &[Purchase]) -> Table {
    let mut table = Table::new([heading, "nodes", "cost", "for origin bytes", "mean"]);
    for purchase in purchases {
        table.row([
            match &purchase.added[..] {
                _ if plan.cluster.node_groups.is_empty() => purchase.machine.clone(),
                [] => "add none".into(),
                added => format!("add {}", hardware::additions(added)),
            },
            count(purchase.nodes as u64),
            number(purchase.cost),
            if purchase.origin_cost > 0.0 { number(purchase.origin_cost) } else { String::new() },
            time(purchase.mean_latency),
        ]);
    }
    table.rows.dedup();
    table.drop_empty_columns();
    table
}

/// Each goal for service beside what is predicted for it at its worst, the tightest first.
pub fn promises(plan: &Plan) -> Table {
    let mut table = Table::new(["site", "promise", "at its worst", "goal", "predicted", "margin"]).with_text_columns(3);
    let mut promises: Vec<&Reading> =
        plan.promises.iter().filter(|reading| reading.measure.unit() != Unit::Bytes).collect();
    promises.sort_by(|a, b| b.ratio().total_cmp(&a.ratio()));
    for reading in promises {
        let margin = match goals::margin(reading) {
            _ if reading.is_broken() => "missed".into(),
            Some(margin) if reading.measure.is_hit_ratio() => format!("{:.1} points", 100.0 * margin),
            margin => margin.map(percent).unwrap_or_default(),
        };
        table.row([
            reading.site.map_or("all together", |site| &plan.cluster.sites[site].name).to_owned(),
            reading.measure.name().into(),
            goals::when(&plan.cluster, reading),
            goals::amount(reading.measure, Some(reading.limit)),
            goals::amount(reading.measure, reading.value),
            margin,
        ]);
    }
    if table.rows.iter().all(|row| row[2].is_empty()) {
        table.drop_column("at its worst");
    }
    table
}

/// Each site's share of the bill beside what it uses, the dearest first.
pub fn costs(plan: &Plan) -> Table {
    let Some(bill) = &plan.bill else { return Table::new(["site"]) };
    let (heading, usage): (_, fn(f64) -> String) = match bill.sized_by {
        SizedBy::Cpu => ("busy cores", number),
        SizedBy::Disk => ("reads and writes", rate),
        SizedBy::Network => ("sends", bandwidth),
        _ => ("", |_| String::new()),
    };
    let mut table = Table::new(["site", "cost", "share", heading, "RAM", "requests", "to origin"]);
    let (partitions, mut order) = (plan.cluster.partitions(), Vec::from_iter(0..bill.sites.len()));
    order.sort_by(|&a, &b| bill.sites[b].total_cmp(&bill.sites[a]));
    for (index, site) in order.into_iter().map(|index| (index, &plan.metrics.sites[index])) {
        table.row([
            site.name.clone(),
            number(bill.sites[index]),
            if bill.cost > 0.0 { percent(bill.sites[index] / bill.cost) } else { String::new() },
            usage(bill.uses[index]),
            size(partitions.as_ref().map_or(&site.ram_used, |all| &all[index]).iter().sum()),
            rate(site.rate),
            rate(site.origin_rate),
        ]);
    }
    table.drop_empty_columns();
    table
}
