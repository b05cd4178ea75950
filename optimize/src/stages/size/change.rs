//! The least change to the fleet that runs with which some plan meets the goals: the fewest moves, and then the
//! fewest nodes whose partitions change.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::Goal;

use crate::aims::with_goals;
use crate::context::Context;
use crate::judge::{Candidate, TIE, model_work_of};
use crate::rules::Rules;
use crate::search::{Aim, Found, Search, Searched};

/// Something that a change is counted in, and its cap.
type Count = (fn(&Candidate) -> usize, fn(&mut Goal) -> &mut Option<usize>);

const MOVES: Count = (|plan| plan.change.moves, |goal| &mut goal.max_moves);
const RESTARTS: Count = (|plan| plan.change.restarts, |goal| &mut goal.max_restarts);

/// The plan with the fewest moves on the configured hardware, and a number of moves that none beats.
pub(super) fn fewest_moves(context: &Context<'_>) -> Result<(Found, usize), Error> {
    let first = Search::new(context, context.configured, Aim::Feasible).run_until_feasible()?;
    if first.best.is_feasible() { least_change(context, &first.best) } else { Ok((first, 0)) }
}

/// The same on the hardware of a feasible `plan`.
pub(super) fn least_change(context: &Context<'_>, plan: &Candidate) -> Result<(Found, usize), Error> {
    let forced = Rules::new(&context.running, &plan.cluster).forced_moves();
    let (mut best, is_least) = least(context, plan.clone(), MOVES, forced)?;
    let bound = if is_least && context.is_assignment_all() { best.change.moves } else { forced };

    // A node that nginx would resize in place is still not left alone.
    (best.cluster.goal.counts_resizing, best.cluster.goal.max_restarts) = (true, None);
    let (mut best, _) = least(context, context.judge(best.cluster)?, RESTARTS, 0)?;
    if !context.clock.must_stop() {
        best = Search::new(context, &best.cluster, Aim::Good).run(Some(&best))?.best.or_better(best, TIE);
    }
    let best = Some(context.judge(with_goals(&best.cluster, &plan.cluster))?).filter(Candidate::is_feasible);
    Ok((Found { best: best.unwrap_or_else(|| plan.clone()), searched: Searched::all_if(is_least) }, bound))
}

/// The plan with the least `count` from `low` up that is found from a feasible `best`, with that as its cap, and
/// whether every assignment with less was weighed. Small changes are the common ones, so caps are tried from below.
fn least(
    context: &Context<'_>,
    mut best: Candidate,
    (count, cap): Count,
    mut low: usize,
) -> Result<(Candidate, bool), Error> {
    let (floor, is_over) = (low, context.series(best.cluster.nodes));
    let within = |most: usize, aim, known: &Candidate| {
        let mut hardware: Cluster = known.cluster.clone();
        *cap(&mut hardware.goal) = Some(most);
        let has_time = !is_over() && context.clock.allows_search(2.0 * model_work_of(&hardware).verdict);
        has_time.then(|| Search::new(context, &hardware, aim).run(Some(known))).transpose()
    };
    let (mut stride, mut is_least) = (1, true);
    while low < count(&best) {
        let most = (low + stride - 1).min(low + (count(&best) - low) / 2);
        let Some(found) = within(most, Aim::Feasible, &best)? else { break };
        if found.best.is_feasible() {
            best = found.best;
        } else {
            (low, stride, is_least) = (most + 1, 2 * stride, found.searched == Searched::All);
        }
    }
    is_least &= low >= count(&best);
    while !is_least && count(&best) > floor {
        let Some(found) = within(count(&best) - 1, Aim::Good, &best)? else { break };
        if !found.best.is_feasible() {
            is_least = found.searched == Searched::All;
            break;
        }
        best = found.best;
    }
    *cap(&mut best.cluster.goal) = Some(count(&best));
    let is_least = is_least || count(&best) <= floor;
    Ok((best, is_least))
}
