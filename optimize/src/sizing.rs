//! The least RAM, and the fewest nodes, on which some plan meets the goals.

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::{Error, limits};

use crate::bisect::{least_count, narrow, round_up};
use crate::bound::{is_ruled_out, nodes_bound};
use crate::context::Context;
use crate::judge::Candidate;
use crate::rules::Rules;
use crate::search::{Aim, Found, Search, TIE};

/// The share within which a layout's least RAM is found.
pub(crate) const RAM_TOLERANCE: f64 = 1e-4;
/// Other layouts are sought for a RAM that is smaller by each of these shares in turn.
const RAM_STEPS: [f64; 4] = [0.25, 0.05, 0.01, 0.002];
/// The last such share, where every layout can be tried.
const LAST_RAM_STEP: f64 = 4e-4;

pub(crate) fn with_ram(hardware: &Cluster, ram: f64) -> Cluster {
    let mut hardware = hardware.clone();
    hardware.ram = round_up(ram, 5).ceil().min(limits::LARGEST_QUANTITY);
    hardware
}

pub(crate) fn with_nodes(hardware: &Cluster, nodes: usize) -> Cluster {
    let mut hardware = hardware.clone();
    hardware.nodes = nodes;
    hardware
}

/// A RAM in which any node holds everything, however it is divided.
pub(crate) fn ample_ram(context: &Context<'_>) -> f64 {
    let sites = context.configured.sites.len();
    let footprints = (0..sites).map(|site| context.workloads.footprint(site) + 2.0);
    let is_equal = context.partitionings() == [cacheplan_solver_core::cluster::Partitioning::Equal];
    1.001 * if is_equal { sites as f64 * footprints.fold(0.0, f64::max) } else { footprints.sum() }
}

/// The most nodes that a sizing considers.
pub(crate) fn largest_fleet(configured: &Cluster) -> usize {
    configured.goal.max_fleet.min(limits::PLACEMENTS / configured.sites.len())
}

/// The plan with the least RAM that `plan_with` can make feasible, starting from a feasible `best`.
pub(crate) fn shrink_ram(
    mut best: Candidate,
    mut plan_with: impl FnMut(&Cluster, &Candidate) -> Result<Option<Candidate>, Error>,
) -> Result<Candidate, Error> {
    let mut good = best.cluster.ram;
    let mut fits = |ram: f64| {
        let found = plan_with(&with_ram(&best.cluster, ram), &best)?.filter(Candidate::is_feasible);
        Ok(found.map(|plan| best = plan).is_some())
    };
    let mut step = 0.004_f64;
    while good > 0.0 {
        let ram = if good < 2.0 { 0.0 } else { (good * (-step).exp()).max(1.0) };
        if !fits(ram)? {
            narrow::<Error>((good, ram.max(1.0)), RAM_TOLERANCE, &mut fits)?;
            break;
        }
        (good, step) = (ram, 4.0 * step);
    }
    Ok(best)
}

pub(crate) fn least_ram(context: &Context<'_>) -> Result<Found, Error> {
    let ample = with_ram(context.configured, ample_ram(context));
    let mut first = Search::new(context, &ample, Aim::Feasible).run(None)?;
    if !first.best.is_feasible() {
        first = Search::new(context, &ample, Aim::Best).run(Some(&first.best))?;
    }
    if !first.best.is_feasible() {
        return Ok(first);
    }
    let is_over = context.series(ample.nodes);
    let shrink = |plan, may_stop: bool| {
        shrink_ram(plan, |hardware, plan| match may_stop && is_over() {
            true => Ok(None),
            false => Search::new(context, hardware, Aim::Feasible).keeping_layout(plan).map(Some),
        })
    };
    // Even a stopped search owes an answer of the right order.
    let mut best = shrink(first.best, false)?;
    let is_small = Search::new(context, &ample, Aim::Feasible).is_small();
    for step in RAM_STEPS.into_iter().chain(is_small.then_some(LAST_RAM_STEP)) {
        while ample.nodes > 1 && !is_over() {
            let hardware = with_ram(&ample, best.cluster.ram * (1.0 - step));
            if hardware.ram >= best.cluster.ram {
                break;
            }
            let found = Search::new(context, &hardware, Aim::Feasible).run(Some(&best))?.best;
            if !found.is_feasible() {
                break;
            }
            best = shrink(found, true)?;
        }
    }
    let is_exhaustive = is_small && !is_over();
    let fastest = Search::new(context, &best.cluster, Aim::Good).run(Some(&best))?.best;
    let best = if fastest.beats(&best, TIE) { shrink(fastest, true)? } else { best };
    Ok(Found { best, is_exhaustive })
}

/// The fewest nodes like those of `hardware`, and a bound on that number. `aim` is that of the
/// last searches.
pub(crate) fn fewest_nodes(context: &Context<'_>, hardware: &Cluster, aim: Aim) -> Result<(Found, usize), Error> {
    let most = largest_fleet(context.configured);
    let is_hopeless = is_ruled_out(context, &with_nodes(hardware, most));
    let bound = if is_hopeless {
        Rules::least_fleet(context.configured).min(most)
    } else {
        nodes_bound(context, hardware, most)
    };
    let search =
        |nodes, aim, known: Option<&Candidate>| Search::new(context, &with_nodes(hardware, nodes), aim).run(known);

    let (mut low, mut step) = (bound, 1);
    let mut best = search(bound, Aim::Feasible, None)?.best;
    while !best.is_feasible() && best.cluster.nodes < most {
        let nodes = best.cluster.nodes;
        let next = search((nodes + if is_hopeless { nodes } else { step }).min(most), Aim::Feasible, Some(&best))?.best;
        // With no plan to be had, show the fleet beyond which more nodes hardly help.
        if is_hopeless && next.violation() > 0.99 * best.violation() && best.latency.is_finite() {
            break;
        }
        (best, low, step) = (next, nodes + 1, 2 * step.max(nodes / 16));
    }
    if !best.is_feasible() {
        return Ok((Found { best, is_exhaustive: false }, bound));
    }
    least_count(low, best.cluster.nodes, |nodes| {
        let found = search(nodes, Aim::Feasible, Some(&best))?.best;
        Ok::<_, Error>(found.is_feasible().then(|| best = found).is_some())
    })?;
    let mut is_exhaustive = true;
    while best.cluster.nodes > bound {
        let fewer = search(best.cluster.nodes - 1, aim, Some(&best))?;
        if !fewer.best.is_feasible() {
            is_exhaustive = fewer.is_exhaustive;
            break;
        }
        best = fewer.best;
    }
    let fastest = search(best.cluster.nodes, aim, Some(&best))?;
    let is_exhaustive = is_exhaustive && fastest.is_exhaustive;
    Ok((Found { best: fastest.best.or_better(best, TIE), is_exhaustive }, bound))
}
