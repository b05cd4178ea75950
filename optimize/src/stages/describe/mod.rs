//! Stage 6: work out all that follows from the chosen plan.

mod headroom;
mod moves;
mod result;
mod settle;
mod shortfall;
mod steps;
mod warming;

use cacheplan_solver_core::cluster::{Cluster, Estimate};
use cacheplan_solver_core::internal::played::Situation;
use cacheplan_solver_core::{Error, Options};

pub use self::headroom::Headroom;
use self::headroom::headroom;
pub use self::moves::{Move, WarmUp};
use self::moves::{emptied, moves, warm_ups};
pub use self::result::{Bound, Coverage, Plan, SuggestedWeights, TuningGain};
use self::shortfall::shortfalls;
pub use self::shortfall::{Reason, Shortfall};
use self::steps::steps;
pub use self::steps::{Action, ChangeStep};
use super::size::{Minimized, Purchase, additions};
use crate::aims::with_goals;
use crate::bill::Bill;
use crate::bound::{latency_bound, ram_bound};
use crate::context::Context;
use crate::judge::Candidate;
use crate::running::restarts;
use crate::search::Searched;

/// A plan within this share of the bound counts as the best.
const PROVED_GAP: f64 = 1e-3;

/// The plan for `best`, with nothing yet of the stages beside this one. `aimed` has the goals that the formulas
/// must meet.
pub(super) fn describe(
    context: &Context<'_>,
    minimized: &Minimized,
    mut best: Candidate,
    searched: Searched,
    aimed: &Cluster,
) -> Result<Plan, Error> {
    let (configured, standard) = (context.configured, context.standard);
    let coverage = match searched {
        _ if context.clock.was_stopped() => Coverage::Stopped,
        Searched::All => Coverage::Exhaustive,
        Searched::Some => Coverage::Annealed,
        Searched::UntilBound(_) => Coverage::Bounded,
    };
    if best.is_cut_short {
        best = Candidate::in_full(&context.running, best.cluster, standard)?;
    }
    let shortfalls = shortfalls(context, &best)?;
    let mut omitted = Vec::new();
    let headroom = headroom(context, &best)?.unwrap_or_else(|_| {
        omitted.push("headroom");
        None
    });
    // Daily shapes only add to what the formulas ask, so their own bound holds. A replay may ask less.
    let hardware = with_goals(&best.cluster, if standard.replayer.is_some() { aimed } else { configured });
    let bound = if best.is_feasible() { bound(context, minimized, (&best, &hardware), searched)? } else { None };
    omitted.extend((best.is_feasible() && bound.is_none()).then_some("bound"));
    // A bound that this very plan beats has missed a dip in a curve, and proves nothing.
    let bound = bound.filter(|bound| bound.gap >= 0.0);
    let is_only_plan = best.cluster.nodes == 1 && matches!(minimized, Minimized::Latency | Minimized::Nodes { .. });
    let is_proved_best = match coverage {
        Coverage::Stopped => false,
        _ if matches!(minimized, Minimized::Moves { .. }) && best.is_feasible() && best.change.moves == 0 => true,
        Coverage::Exhaustive if context.is_assignment_all() && (!standard.is_over_time || is_only_plan) => {
            best.is_feasible()
        }
        // A bound on the formulas proves nothing about a replay.
        _ if standard.replayer.is_some() => false,
        _ => bound.is_some_and(|bound| bound.gap <= PROVED_GAP),
    };

    let (mut cluster, is_running) = (best.cluster.at(Estimate::Likely), context.is_running());
    // The entries that only said what more machines would be.
    cluster.node_groups.truncate(configured.node_groups.len());
    cluster.node_groups.extend(
        best.cluster.node_groups.iter().skip(configured.node_groups.len()).filter(|group| group.count > 0).cloned(),
    );
    if !cluster.node_groups.is_empty() {
        // Nodes that are added to the file later must not seem to have its sites already.
        cluster.sites.iter_mut().for_each(|site| site.nodes = Some(best.cluster.nodes_of(site)));
    }
    let restarts = if is_running { restarts(&context.running, &cluster) } else { Vec::new() };
    cluster.kept_stores.clear();
    settle::number_stores(&context.running, &mut cluster);
    let steps = if is_running && best.is_feasible() {
        let old_stores = settle::running_sizings(&context.running);
        settle::keep_stores(&context.running, &old_stores, &mut cluster, &restarts);
        steps(context, &cluster, &restarts, &old_stores)
    } else {
        Some(Vec::new())
    };
    omitted.extend(steps.is_none().then_some("steps"));
    let (metrics, course) = match Situation::normal(&cluster).evaluate(standard.replayer, Options::default())? {
        Some(played) => (played.metrics, Some(played.course)),
        None => (cluster.evaluate()?, None),
    };
    let by_formulas = standard.replayer.map(|_| cluster.evaluate()).transpose()?;
    let purchases = if let Minimized::Cost(purchases) = minimized { Some(purchases) } else { None };
    let added = additions(configured, &cluster);
    let is_one_type = configured.node_groups.is_empty() || added.len() == 1;
    let paid_bandwidth = if purchases.is_some() { best.origin_bandwidth } else { metrics.origin_bandwidth };
    Ok(Plan {
        bill: Bill::new(&cluster, &metrics, paid_bandwidth),
        promises: best.promises.clone(),
        added,
        suggested_weights: None,
        feasible: best.is_feasible(),
        value: minimized.value_of(&best),
        bound,
        is_proved_best,
        coverage,
        shortfalls,
        relaxation: None,
        headroom,
        stresses: best.worst_stresses(),
        alternatives: Vec::new(),
        machine: purchases.filter(|_| is_one_type).map(|_| Purchase::new(configured, &best).machine),
        machines: purchases.map_or_else(Vec::new, |purchases| purchases.by_type.clone()),
        frontier: Vec::new(),
        moves: is_running.then(|| moves(&context.running, &cluster)),
        warm_ups: if is_running { warm_ups(context, &cluster, &metrics, &restarts) } else { Vec::new() },
        steps: steps.unwrap_or_default(),
        newcomers: (0..cluster.sites.len()).filter(|&site| configured.sites[site].is_newcomer()).collect(),
        emptied: emptied(&context.running, &cluster),
        restarts,
        tuning_gain: None,
        omitted,
        metrics,
        course,
        by_formulas,
        cluster,
    })
}

/// `None` if there is no time for it.
fn bound(
    context: &Context<'_>,
    minimized: &Minimized,
    (plan, hardware): (&Candidate, &Cluster),
    searched: Searched,
) -> Result<Option<Bound>, Error> {
    let least = match (minimized, searched) {
        (Minimized::Cost(_) | Minimized::Nodes { .. } | Minimized::Moves { .. }, _) => minimized.bound(),
        (Minimized::Ram, _) => ram_bound(context, hardware),
        (Minimized::Latency, Searched::UntilBound(bound)) => Some(bound),
        (Minimized::Latency, _) => latency_bound(context, hardware)?,
    };
    let value = minimized.value_of(plan);
    Ok(least.map(|least| Bound { value: least, gap: if value > 0.0 { 1.0 - least / value } else { 0.0 } }))
}
