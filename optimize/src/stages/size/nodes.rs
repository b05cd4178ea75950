//! The fewest nodes on which some plan meets the goals.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;

use crate::bisect::least_count;
use crate::bound::nodes_bound;
use crate::context::Context;
use crate::hardware::{largest_fleet, with_nodes};
use crate::judge::{Candidate, TIE, model_work_of};
use crate::rules::Rules;
use crate::search::{Aim, Found, Search, Searched};

/// The fleet stops growing at this many times the nodes that last helped.
const PATIENCE: usize = 6;
/// The same where the bound shows that no fleet meets the goals.
const PATIENCE_IN_VAIN: usize = 2;
/// More nodes help if they leave less than this share of the violation.
const HELPS: f64 = 0.99;
/// The fleet grows by at least one part in this many of its size.
const LEAST_GROWTH: usize = 16;

/// Grows the fleet from `start` nodes, in ever larger steps, until `search` finds a feasible plan.
/// Returns it with the least number not yet tried in vain. If `patience` times as many nodes stop
/// helping, it returns the closest plan on the fewest. `search` gives `None` when time is up.
fn grow(
    (start, most): (usize, usize),
    patience: usize,
    search: impl Fn(usize, Option<&Candidate>) -> Result<Option<Candidate>, Error>,
) -> Result<(Candidate, usize), Error> {
    let mut closest = search(start, None)?.expect("the first search is always made");
    let (mut nodes, mut low, mut step) = (start, start, 1);
    while !closest.is_feasible()
        && nodes < most
        && (nodes < patience * closest.cluster.nodes || closest.latency.is_infinite())
    {
        (low, nodes, step) = (nodes + 1, (nodes + step).min(most), 2 * step.max(nodes / LEAST_GROWTH));
        let Some(next) = search(nodes, Some(&closest))? else { break };
        if next.violation() < HELPS * closest.violation() {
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
    let bound = nodes_bound(context, hardware, most);
    let start = bound.unwrap_or_else(|| Rules::least_fleet(&context.running, context.configured).min(most));
    let search = |nodes, aim, known: Option<&Candidate>| {
        let hardware = with_nodes(context.configured, hardware, nodes);
        match known {
            Some(known) if !context.clock.allows_search(2.0 * model_work_of(&known.cluster).verdict) => Ok(None),
            _ => Search::new(context, &hardware, aim).run(known).map(Some),
        }
    };
    let patience = if bound.is_some() { PATIENCE } else { PATIENCE_IN_VAIN };
    let (mut best, low) =
        grow((start, most), patience, |nodes, known| Ok(search(nodes, Aim::Feasible, known)?.map(|found| found.best)))?;
    if !best.is_feasible() {
        return Ok((Found { best, searched: Searched::Some }, bound));
    }
    least_count(low, best.cluster.nodes, |nodes| {
        let found = search(nodes, Aim::Feasible, Some(&best))?.filter(|found| found.best.is_feasible());
        Ok::<_, Error>(found.map(|found| best = found.best).is_some())
    })?;
    let mut is_exhaustive = true;
    while best.cluster.nodes > start && !context.clock.must_stop() {
        let Some(fewer) = search(best.cluster.nodes - 1, aim, Some(&best))? else { break };
        if !fewer.best.is_feasible() {
            is_exhaustive = fewer.searched == Searched::All;
            break;
        }
        best = fewer.best;
    }
    if !context.clock.must_stop()
        && let Some(fastest) = search(best.cluster.nodes, aim, Some(&best))?
    {
        is_exhaustive &= fastest.searched == Searched::All;
        best = fastest.best.or_better(best, TIE);
    }
    Ok((Found { best, searched: Searched::all_if(is_exhaustive) }, bound))
}
