//! A plan in tables. Each has all its rows, the most important first where there may be many.

use std::collections::HashMap;

use cacheplan_optimize::{Plan, Purchase};
use cacheplan_solver_core::cluster::{Cluster, Partitioning, Site};
use cacheplan_solver_core::goal::Objective;

use super::words;
use crate::Basis;
use crate::views::Table;
use crate::views::cluster::table_order;
use crate::views::sizes::{least_size, ram_size};
use crate::views::{context, goals, nodes};
use cacheplan_scenario::human::{count, counted, latency, node_list, number, percent, rate, size, time};

/// Up to this many groups of nodes keep the order of their numbers.
const FEW_GROUPS: usize = 20;
/// A node with more sites than this shows their number and not their names.
const NAMED_SITES: usize = 4;

/// A site's partition on each of its nodes, if the RAM is partitioned.
pub fn partitions(plan: &Plan) -> Option<Vec<Vec<f64>>> {
    let cluster = &plan.cluster;
    let counts: Vec<usize> = cluster.sites_on_nodes().iter().map(Vec::len).collect();
    let sizes = |site: &Site| {
        let size = |(position, node): (usize, usize)| match cluster.partitioning {
            Partitioning::Fixed => site.ram.as_ref()?.size_at(position),
            Partitioning::Equal => Some(cluster.ram / counts[node] as f64),
            _ => None,
        };
        cluster.nodes_of(site).into_iter().enumerate().map(size).collect()
    };
    cluster.sites.iter().map(sizes).collect()
}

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

fn node_set(nodes: &[usize]) -> String {
    Some(node_list(nodes)).filter(|list| list.len() <= 30).unwrap_or_else(|| counted(nodes.len(), "node"))
}

pub fn sites(basis: &Basis<'_>, plan: &Plan) -> Table {
    let (cluster, partitions) = (&plan.cluster, partitions(plan));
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
    for (node, (tenants, metrics)) in plan.cluster.sites_on_nodes().into_iter().zip(&plan.metrics.nodes).enumerate() {
        let names = tenants.iter().map(|&site| plan.cluster.sites[site].name.as_str());
        let sites = match tenants.len() {
            0 => "none".into(),
            1..=NAMED_SITES => names.collect::<Vec<_>>().join(", "),
            many => counted(many, "site"),
        };
        let cells: Vec<String> = [sites].into_iter().chain(nodes::cells(&plan.cluster, metrics)).collect();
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
        plan.cluster.nodes,
        plan.cluster.ram,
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
    if plan.cluster.goal.minimize == Objective::Latency {
        table.drop_column("nodes");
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
pub fn purchases(heading: &str, purchases: &[Purchase]) -> Table {
    let mut table = Table::new([heading, "nodes", "cost", "for origin bytes", "mean"]);
    for purchase in purchases {
        table.row([
            purchase.machine.clone(),
            count(purchase.nodes as u64),
            number(purchase.cost),
            if purchase.origin_cost > 0.0 { number(purchase.origin_cost) } else { String::new() },
            time(purchase.mean_latency),
        ]);
    }
    table.drop_empty_columns();
    table
}

/// One row for each site that moves, the heaviest warm-up first.
pub fn moves(plan: &Plan) -> Table {
    let header = [
        "move",
        "leaves",
        "joins",
        "origin at first",
        "after 1 min",
        "after 10 min",
        "in the end",
        "origin CPU",
        "warm in",
    ];
    let mut table = Table::new(header).with_text_columns(3);
    let mut rows = Vec::new();
    for moves in plan.moves.as_deref().unwrap_or_default().chunk_by(|a, b| a.site == b.site) {
        let site = moves[0].site;
        let list = |nodes: Vec<usize>| if nodes.is_empty() { "-".into() } else { node_set(&nodes) };
        let mut cells = vec![
            plan.cluster.sites[site].name.clone(),
            list(moves.iter().filter_map(|step| step.from).collect()),
            list(moves.iter().filter_map(|step| step.to).collect()),
        ];
        let warm_up = plan.warm_ups.iter().find(|warm_up| warm_up.site == site);
        match warm_up {
            Some(warm_up) => {
                let shown = warm_up.origin_rates.iter().filter(|(age, _)| [0.0, 60.0, 600.0].contains(age));
                cells.extend(shown.map(|(_, origin_rate)| rate(*origin_rate)));
                cells.extend([
                    rate(warm_up.settled_origin_rate),
                    percent(warm_up.peak_origin_utilization),
                    time(warm_up.duration),
                ]);
            }
            None => {
                cells.extend(["-", "-", "-", &rate(plan.metrics.sites[site].origin_rate), "-", "-"].map(String::from))
            }
        }
        rows.push((warm_up.map_or(0.0, |warm_up| warm_up.origin_rates[0].1), cells));
    }
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    rows.into_iter().for_each(|(_, cells)| table.row(cells));
    table
}
