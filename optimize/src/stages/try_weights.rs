//! Stage 8: if unequal nodes have one weight, see whether weights that follow their hardware would do better.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::Hardware;

use super::describe::SuggestedWeights;
use crate::context::Context;
use crate::judge::{Candidate, model_work_of};
use crate::search::{Aim, Search};

/// Weights are worth telling of if they take this share off the latency, or off the busiest station's load.
const WORTHWHILE: f64 = 0.05;
/// One trial takes as long as this many verdicts, roughly.
const VERDICTS: f64 = 20.0;
/// A larger plan is not tried, in tenants over all its conditions.
const MOST_WORK: f64 = 20e3;

/// The part of a node that weights may follow.
const PARTS: [fn(&Hardware) -> f64; 3] =
    [Hardware::room, |node| node.cores.into(), |node| node.bandwidth.unwrap_or(0.0)];

/// `planned` with weights in proportion to `part`, in two digits and from 1 up; `None` if those would be equal.
fn weighted(planned: &Cluster, part: fn(&Hardware) -> f64) -> Option<Cluster> {
    let least = planned.hardware_in_use().map(|node| part(&node)).fold(f64::INFINITY, f64::min);
    let mut cluster = planned.clone();
    for group in cluster.node_groups.iter_mut().filter(|group| !group.retire && group.count > 0) {
        group.weight = (10.0 * part(&planned.hardware_of(group)) / least).round() / 10.0;
    }
    // Other weights move objects on every node, whatever the caps on a change say.
    (cluster.goal.max_moves, cluster.goal.max_restarts) = (None, None);
    (cluster.validate().is_ok() && cluster.node_groups.iter().any(|group| group.weight > 1.0)).then_some(cluster)
}

/// Tries weights on the hardware of `aimed`, which is a plan with the goals that the formulas must meet.
pub(super) fn try_weights(context: &Context<'_>, aimed: &Cluster) -> Result<Option<SuggestedWeights>, Error> {
    let mut trials: Vec<Cluster> = PARTS.into_iter().filter_map(|part| weighted(aimed, part)).collect();
    trials.dedup();
    let work = model_work_of(aimed).verdict;
    let has_time = !context.clock.was_stopped() && context.clock.has_time_for(VERDICTS * work * trials.len() as f64);
    if trials.is_empty() || aimed.node_kinds().is_weighted || work > MOST_WORK || !has_time {
        return Ok(None);
    }
    let mut unweighted = aimed.clone();
    unweighted.goal = trials[0].goal.clone();
    context.by_formulas(&unweighted, 1.0, |formulas| {
        let plan = formulas.judge(unweighted.clone())?;
        let best_on = |hardware| Search::new(formulas, hardware, Aim::Good).best_start(Some(&plan));
        let even = best_on(&unweighted)?.or_better(plan.clone(), 0.0);
        let busiest = |plan: &Candidate| plan.stresses.iter().map(|stress| stress.max_utilization).fold(0.0, f64::max);
        let is_better = |own: &Candidate| {
            let is_easier = own.latency <= even.latency && busiest(own) < (1.0 - WORTHWHILE) * busiest(&even);
            own.is_feasible() && (own.beats(&even, WORTHWHILE) || is_easier)
        };
        let found: Vec<Candidate> = trials.iter().map(best_on).collect::<Result<_, _>>()?;
        Ok(found.into_iter().filter(is_better).reduce(|a, b| a.or_better(b, 0.0)).map(|best| SuggestedWeights {
            weights: best.cluster.per_node(|group| group.weight),
            mean_latency: best.stresses[0].mean_latency.unwrap_or(f64::INFINITY),
            max_utilization: best.stresses[0].max_utilization,
        }))
    })
}
