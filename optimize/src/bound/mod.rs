//! Lower bounds, from a relaxation that no plan can beat.
//!
//! The relaxation pools the RAM of all nodes, lets each site take any point below its curve on as
//! few nodes as could carry it, and spreads the load perfectly. Each step can only flatter a plan,
//! and so does giving unequal nodes the speeds of the best, so the bound holds for every assignment, partitioning and admission.

mod curves;
mod pool;
mod relaxed;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, NodeMetrics};
use cacheplan_solver_core::internal::route::StationKind;

use self::relaxed::{NoFigure, Relaxed, Sampling};
use crate::bisect::{last_that_holds, least_count};
use crate::context::Context;
use crate::goals::{Condition, ServiceGoal, zones_to_lose};
use crate::hardware::{kept_nodes, with_nodes};
use crate::rules::Rules;

/// For a bound on latency, and for each of many tests of whether the goals can be met.
const FOR_LATENCY: Sampling = Sampling { samples: 300_000, tolerance: 5e-4, most_tuned_curves: 8000 };
const FOR_TESTS: Sampling = Sampling { samples: 40_000, tolerance: 3e-3, most_tuned_curves: 1000 };
/// Fleets of up to so many nodes are quick to rule out.
const FEW_NODES: usize = 16;

/// A mean latency that no feasible plan on the hardware of `plan` beats; `None` if time is up. It is
/// tightest if the best plan loads its nodes as much as this one.
pub(crate) fn latency_bound(context: &Context<'_>, plan: &Cluster) -> Result<Option<f64>, Error> {
    if context.clock.spare_time() == 0.0 {
        return Ok(None);
    }
    let nodes = context.trial(plan, Condition::Normal)?.metrics.nodes;
    let utilization = |kind| {
        let at = |node: &NodeMetrics| match kind {
            StationKind::Cpu => node.cpu_utilization,
            StationKind::Disk => node.disk_utilization,
            StationKind::Network => node.network_utilization,
        };
        nodes.iter().map(at).sum::<f64>() / plan.count_in_service() as f64
    };
    let relaxed = Relaxed::new(context, plan, Condition::Normal, FOR_LATENCY);
    Ok(relaxed.and_then(|mut relaxed| relaxed.least_latency(None, utilization)).ok())
}

/// The bytes per second that the origins send at least, under any feasible plan on `hardware`.
pub(crate) fn least_origin_bandwidth(context: &Context<'_>, hardware: &Cluster) -> Option<f64> {
    let mut relaxed = Relaxed::new(context, hardware, Condition::Normal, FOR_TESTS).ok()?;
    relaxed.least_figure(ServiceGoal::OriginBandwidth, None).ok()
}

/// Whether it is certain that no plan on `hardware` meets the goals.
pub(crate) fn is_ruled_out(context: &Context<'_>, hardware: &Cluster) -> bool {
    check_goals(context, hardware) == Err(NoFigure::Infeasible)
}

fn check_goals(context: &Context<'_>, hardware: &Cluster) -> Result<(), NoFigure> {
    if hardware.nodes < Rules::least_fleet(&context.running, context.configured) {
        return Err(NoFigure::Infeasible);
    }
    let goal = &hardware.goal;
    let surges = (0..goal.surges.len()).map(Condition::Surge);
    // Any loss must be survived, and the largest rules out most.
    let (nodes, usable, zones) = (hardware.node_hardware(), hardware.nodes_in_service(), zones_to_lose(hardware));
    let largest = usable.iter().rev().max_by(|&&a, &&b| nodes[a].room().total_cmp(&nodes[b].room()));
    let loss = largest.filter(|_| goal.survive_node_loss && usable.len() > 1).map(|&node| Condition::NodeLost(node));
    let zone = (0..zones.len()).max_by_key(|&zone| zones[zone].len()).map(Condition::ZoneLost);
    let mut conditions = zone.into_iter().chain(loss).chain(surges).chain([Condition::Normal]);
    conditions.try_for_each(|condition| Relaxed::new(context, hardware, condition, FOR_TESTS)?.check_goals())
}

/// A number of nodes like those of `hardware`, up to `most`, below which no plan meets the goals; `None` if none does.
pub(crate) fn nodes_bound(context: &Context<'_>, hardware: &Cluster, most: usize) -> Option<usize> {
    // The search needs time too.
    let until = 0.5 * context.clock.search_time();
    let is_out = |nodes| is_ruled_out(context, &with_nodes(context.configured, hardware, nodes));
    let may_do = |nodes| {
        let is_late = context.clock.search_time() < until;
        Ok::<_, std::convert::Infallible>(nodes >= kept_nodes(context.configured) && (is_late || !is_out(nodes)))
    };
    let (mut high, mut is_possible) = (1, false);
    while high < most && may_do(high) == Ok(false) {
        high *= 2;
        // The largest fleet takes longest to test, and a small one that may do answers for it.
        if high > FEW_NODES.max(4 * kept_nodes(context.configured))
            && !std::mem::replace(&mut is_possible, true)
            && is_out(most)
        {
            return None;
        }
    }
    if high >= most && !is_possible && is_out(most) {
        return None;
    }
    let Ok(least) = least_count((high / 2 + 1).min(most), high.min(most), may_do);
    Some(least)
}

/// A RAM, up to that of `hardware`, below which no plan meets the goals; `None` if time is up.
pub(crate) fn ram_bound(context: &Context<'_>, hardware: &Cluster) -> Option<f64> {
    let check = |ram| {
        let mut hardware = hardware.clone();
        hardware.ram = ram;
        check_goals(context, &hardware)
    };
    for ram in [0.9, 0.5, 0.1, 1e-3].map(|share| share * hardware.ram) {
        match check(ram) {
            Ok(()) => {}
            Err(NoFigure::OutOfTime) => return None,
            Err(NoFigure::Infeasible) => {
                return Some(last_that_holds((ram, hardware.ram), FOR_LATENCY.tolerance, |ram| {
                    check(ram) == Err(NoFigure::Infeasible)
                }));
            }
        }
    }
    Some(0.0)
}
