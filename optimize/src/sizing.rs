//! The least RAM, and the fewest nodes, on which some plan meets the goals.

use cacheplan_solver_core::cluster::{Cluster, Partitioning};
use cacheplan_solver_core::{Error, limits};

use crate::bisect::{least_count, narrow, round_up};
use crate::bound::{is_ruled_out, nodes_bound};
use crate::context::Context;
use crate::judge::{Candidate, Trial};
use crate::reading::Condition;
use crate::rules::Rules;
use crate::search::{Aim, Found, Search, TIE};

/// The share within which a layout's least RAM is found.
pub(crate) const RAM_TOLERANCE: f64 = 1e-4;
/// Other layouts are sought for a RAM that is smaller by each of these shares in turn.
const RAM_STEPS: [f64; 4] = [0.25, 0.05, 0.01, 0.002];
/// The last such share, where every layout can be tried.
const LAST_RAM_STEP: f64 = 4e-4;
/// Dips in measured curves are sought down to this share of the RAM, at this many sizes for one site.
const DEEPEST_DIP: f64 = 0.05;
const DIP_SAMPLES: usize = 1000;
const MOST_LOSS_STATES: usize = 500_000;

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
    let is_equal = context.partitionings() == [Partitioning::Equal];
    1.001 * if is_equal { sites as f64 * footprints.fold(0.0, f64::max) } else { footprints.sum() }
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
    if !is_over()
        && let Some(smaller) = below_dips(context, &best)?
    {
        best = shrink(smaller, true)?;
    }
    let is_exhaustive = is_small && !is_over();
    let fastest = Search::new(context, &best.cluster, Aim::Good).run(Some(&best))?.best;
    let best = if fastest.beats(&best, TIE) { shrink(fastest, true)? } else { best };
    Ok(Found { best, is_exhaustive })
}

/// A plan that misses its goals with ample RAM, on no more RAM than it uses.
pub(crate) fn without_idle_ram(context: &Context<'_>, closest: Candidate) -> Result<Candidate, Error> {
    let metrics = Trial::new(&closest.cluster, Condition::Normal)?.metrics;
    let used = metrics.nodes.iter().map(|node| node.ram_used).fold(0.0, f64::max);
    let smaller =
        Search::new(context, &with_ram(&closest.cluster, 1.001 * used), Aim::Good).keeping_layout(&closest)?;
    Ok(if closest.beats(&smaller, TIE) || smaller.is_feasible() { closest } else { smaller })
}

/// Looks below the RAM of `best` for a smaller one that does as well. A cache that turns a large
/// object away can hit more than one that just admits it, so measured curves have dips.
fn below_dips(context: &Context<'_>, best: &Candidate) -> Result<Option<Candidate>, Error> {
    let cluster = &best.cluster;
    // Fixed partitions can stay small in a large RAM, so they have no dips.
    if !context.workloads.has_cliffs() || cluster.partitioning == Partitioning::Fixed || cluster.ram == 0.0 {
        return Ok(None);
    }
    let steps = (DIP_SAMPLES / cluster.sites.len()).min(DIP_SAMPLES / cluster.nodes);
    for step in 0..steps {
        let hardware = with_ram(cluster, cluster.ram * DEEPEST_DIP.powf(1.0 - step as f64 / steps as f64));
        let smaller = Candidate::new(context.configured, hardware)?;
        if smaller.is_feasible() {
            return Ok(Some(smaller));
        }
    }
    Ok(None)
}

/// Grows the fleet from `start` nodes, in ever larger steps, until `search` finds a feasible plan.
/// Returns it with the least number not yet tried in vain. If `patience` times as many nodes stop
/// helping, it returns the closest plan on the fewest.
fn grow(
    (start, most): (usize, usize),
    patience: usize,
    search: impl Fn(usize, Option<&Candidate>) -> Result<Candidate, Error>,
) -> Result<(Candidate, usize), Error> {
    let mut closest = search(start, None)?;
    let (mut nodes, mut low, mut step) = (start, start, 1);
    while !closest.is_feasible()
        && nodes < most
        && (nodes < patience * closest.cluster.nodes || closest.latency.is_infinite())
    {
        (low, nodes, step) = (nodes + 1, (nodes + step).min(most), 2 * step.max(nodes / 16));
        let next = search(nodes, Some(&closest))?;
        if next.violation() < 0.99 * closest.violation() {
            closest = next;
        }
    }
    Ok((closest, low))
}

/// The fewest nodes like those of `hardware`, and a bound on that number if any number may do.
/// `aim` is that of the last searches.
pub(crate) fn fewest_nodes(
    context: &Context<'_>,
    hardware: &Cluster,
    aim: Aim,
) -> Result<(Found, Option<usize>), Error> {
    let most = largest_fleet(context.configured);
    let bound = (!is_ruled_out(context, &with_nodes(hardware, most))).then(|| nodes_bound(context, hardware, most));
    let start = bound.unwrap_or_else(|| Rules::least_fleet(context.configured).min(most));
    let search =
        |nodes, aim, known: Option<&Candidate>| Search::new(context, &with_nodes(hardware, nodes), aim).run(known);
    let patience = if bound.is_some() { 6 } else { 2 };
    let (mut best, low) = grow((start, most), patience, |nodes, known| Ok(search(nodes, Aim::Feasible, known)?.best))?;
    if !best.is_feasible() {
        return Ok((Found { best, is_exhaustive: false }, bound));
    }
    least_count(low, best.cluster.nodes, |nodes| {
        let found = search(nodes, Aim::Feasible, Some(&best))?.best;
        Ok::<_, Error>(found.is_feasible().then(|| best = found).is_some())
    })?;
    let mut is_exhaustive = true;
    while best.cluster.nodes > start {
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
