//! What a plan changes in the fleet that runs, and how to get there.

use std::collections::BTreeSet;

use cacheplan_optimize::{Action, Plan};
use cacheplan_scenario::human::{counted, node_list, percent, rate, time};
use cacheplan_solver_core::cluster::{Partitioning, Server};

use super::hardware::additions;
use super::tables::{node_set, site_set};
use crate::views::{Table, goals};

/// The change in one sentence; `None` for a new fleet.
pub fn summary(plan: &Plan) -> Option<String> {
    let moves = plan.moves.as_ref()?.len();
    let nodes = |nodes: &[usize]| format!("{} {}", if nodes.len() == 1 { "node" } else { "nodes" }, node_list(nodes));
    let parts = [
        (!plan.added.is_empty()).then(|| format!("adds {}", additions(&plan.added))),
        (!plan.newcomers.is_empty()).then(|| format!("places {}", site_set(&plan.cluster, &plan.newcomers))),
        (moves > 0).then(|| format!("makes {}", counted(moves, "move"))),
        (!plan.emptied.is_empty()).then(|| format!("empties {}", nodes(&plan.emptied))),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    let restarts = match &plan.restarts[..] {
        [] if parts.is_empty() && plan.steps.is_empty() => {
            return Some("The plan changes nothing in the configured fleet.".into());
        }
        [] => "restarts no node".into(),
        [_] => format!("restarts {}, which empties its cache", nodes(&plan.restarts)),
        _ => format!("restarts {}, which empties their caches", nodes(&plan.restarts)),
    };
    let parts = if parts.is_empty() { "moves no site".into() } else { parts.join(", ") };
    Some(format!("From the configured fleet, the plan {parts}, and {restarts}."))
}

/// Whether there is anything to do.
pub fn is_any(plan: &Plan) -> bool {
    !plan.steps.is_empty() || !plan.warm_ups.is_empty() || plan.moves.as_ref().is_some_and(|moves| !moves.is_empty())
}

/// What stands above the [`warm_ups`].
pub const AT_ONCE: &str = "If it is all done at once, these requests reach each origin";

/// One row for each site that moves or warms up, the heaviest warm-up first.
pub fn warm_ups(plan: &Plan) -> Table {
    let header = [
        "site",
        "leaves",
        "joins",
        "origin at first",
        "after 1 min",
        "after 10 min",
        "in the end",
        "origin CPU",
        "warm in",
    ];
    let (mut table, mut rows) = (Table::new(header).with_text_columns(3), Vec::new());
    let all_moves = plan.moves.as_deref().unwrap_or_default();
    for site in
        BTreeSet::from_iter(all_moves.iter().map(|own| own.site).chain(plan.warm_ups.iter().map(|own| own.site)))
    {
        let moves =
            all_moves[all_moves.partition_point(|own| own.site < site)..].iter().take_while(|own| own.site == site);
        let list = |nodes: Vec<usize>| if nodes.is_empty() { "-".into() } else { node_set(&nodes) };
        let joined = match plan.newcomers.binary_search(&site) {
            Ok(_) => plan.cluster.nodes_of(&plan.cluster.sites[site]),
            Err(_) => moves.clone().filter_map(|own| own.to).collect(),
        };
        let mut cells =
            vec![plan.cluster.sites[site].name.clone(), list(moves.filter_map(|own| own.from).collect()), list(joined)];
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

/// What stands above the [`steps`].
pub const IN_STEPS: &str = "A node at a time: give it its new settings, then reload the front tier, then wait";

pub fn steps(plan: &Plan) -> Table {
    let mut table =
        Table::new(["step", "gains", "loses", "origins at first", "busiest", "then wait"]).with_text_columns(3);
    for (number, step) in (1..).zip(&plan.steps) {
        let action = match step.action {
            Action::Start => "start",
            Action::Restart => "restart",
            Action::Empty => "empty",
            _ => "reload",
        };
        let sites = |sites: &[usize]| if sites.is_empty() { "-".into() } else { site_set(&plan.cluster, sites) };
        table.row([
            format!("{number}. {action} node {}", step.node),
            sites(&step.joins),
            sites(&step.leaves),
            rate(step.peak_origin_rate),
            percent(step.max_utilization),
            if step.wait > 0.0 { time(step.wait) } else { "-".into() },
        ]);
    }
    table
}

/// What no order and no wait keeps from going wrong on the way.
pub fn cautions(plan: &Plan) -> Vec<String> {
    let (cluster, steps) = (&plan.cluster, (1..).zip(&plan.steps));
    let missed = steps
        .clone()
        .filter_map(|(number, step)| Some((number, step.missed?)))
        .max_by(|a, b| a.1.ratio().total_cmp(&b.1.ratio()));
    let missed = missed.map(|(number, reading)| {
        format!("Shift traffic gradually: just after step {number}, {}.", goals::statement(cluster, &reading))
    });
    let at_once = || {
        let worst =
            plan.warm_ups.iter().max_by(|a, b| a.peak_origin_utilization.total_cmp(&b.peak_origin_utilization))?;
        let (name, load) = (&cluster.sites[worst.site].name, percent(worst.peak_origin_utilization));
        (worst.peak_origin_utilization > cluster.goal.max_utilization)
            .then(|| format!("Shift traffic gradually: moved at once, {name} loads its origin's CPU to {load}."))
    };
    let busiest = steps.max_by(|a, b| a.1.max_utilization.total_cmp(&b.1.max_utilization));
    let busiest = busiest
        .filter(|(_, step)| step.max_utilization > cluster.goal.max_utilization.max(plan.metrics.max_utilization));
    let busiest = busiest.map(|(number, step)| {
        format!(
            "Choose a quiet hour: after step {number}, the busiest CPU, disk or link is at {}.",
            percent(step.max_utilization)
        )
    });
    let drops_stores = cluster.server == Some(Server::Nginx)
        && (!plan.restarts.is_empty()
            || plan.steps.iter().any(|step| {
                step.action == Action::Reload
                    && cluster.partitioning != Partitioning::Dynamic
                    && !step.leaves.is_empty()
            }));
    let stale = drops_stores.then(|| {
        "nginx leaves the files of a store that a node no longer has: delete its directory after the reload, or the tmpfs fills up.".into()
    });
    missed.or_else(at_once).into_iter().chain(busiest).chain(stale).collect()
}
