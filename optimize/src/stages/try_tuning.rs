//! Stage 7: if the goal does not ask for tuning, see whether it would save much.

use std::time::Duration;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::{Objective, Setting};

use super::describe::TuningGain;
use super::size::{Minimized, fewest_nodes, shrink_ram};
use crate::aims::with_goals;
use crate::context::Context;
use crate::judge::{Candidate, model_work_of};
use crate::search::{Aim, Search};

/// A saving of this share is worth telling.
const MUCH: f64 = 0.1;
/// A gain of less than this share on the same hardware will not save much of it.
const PROMISING: f64 = 0.02;
/// The share of the plan's effort that the trial gets.
const EFFORT: f64 = 0.02;
/// The share within which the tuned RAM is found.
const RAM_TOLERANCE: f64 = 0.01;
/// Each tenant's tables are made for each admission, so a larger plan is not tried.
const MOST_TENANTS: f64 = 64.0;
/// The trial takes as long as this many verdicts, roughly.
const VERDICTS: f64 = 200.0;

/// Tunes the assignment of `plan` by the formulas, and then shrinks what is `minimized`. `aimed` is its cluster with the
/// goals that they must meet.
pub(super) fn try_tuning(
    context: &Context<'_>,
    aimed: &Cluster,
    plan: &Candidate,
    minimized: &Minimized,
) -> Result<Option<TuningGain>, Error> {
    let (clock, work) = (&context.clock, model_work_of(&plan.cluster));
    // Sites from logs alone: a Zipf law with one size flatters admission by count, and has nothing to limit.
    let is_worth_trying = context.configured.goal.tune.is_empty() && context.workloads.has_measured_sites();
    if !is_worth_trying
        || context.configured.goal.minimize == Objective::Moves
        || work.evaluation > MOST_TENANTS
        || clock.was_stopped()
        || !clock.has_time_for(VERDICTS * work.verdict)
    {
        return Ok(None);
    }
    let (mut configured, mut hardware, mut settings) =
        (with_goals(context.configured, aimed), aimed.clone(), context.settings.clone());
    configured.goal.tune = vec![Setting::MaxObjectSize, Setting::AdmitAfter];
    hardware.goal = configured.goal.clone();
    settings.effort *= EFFORT;
    settings.time_limit = Duration::try_from_secs_f64(clock.spare_time()).ok();
    let (is_over_time, context) = (context.standard.is_over_time, &Context::new(&configured, &settings)?);
    if !context.workloads.is_tunable() {
        return Ok(None);
    }

    let plan = &if is_over_time { context.judge(aimed.clone())? } else { plan.clone() };
    let value = minimized.value_of(plan);
    let tuned = Search::new(context, &hardware, Aim::Good).keeping_assignment(plan)?;
    if !tuned.is_feasible() || !tuned.beats(plan, PROMISING) {
        return Ok(None);
    }
    let (tuned_value, tuned) = match configured.goal.minimize {
        Objective::Ram => {
            let fit = |hardware: &_, known: &_| {
                Search::new(context, hardware, Aim::Feasible).keeping_assignment(known).map(Some)
            };
            let smallest = shrink_ram(context, tuned, RAM_TOLERANCE, fit)?;
            (Minimized::Ram.value_of(&smallest), smallest)
        }
        Objective::Nodes | Objective::Cost => {
            let fewest = fewest_nodes(context, &tuned.cluster, Aim::Feasible)?.0.best;
            let priced = [tuned, fewest]
                .into_iter()
                .filter(Candidate::is_feasible)
                .map(|tuned| (minimized.value_of(&tuned), tuned));
            priced.min_by(|a, b| a.0.total_cmp(&b.0)).expect("the tuned plan is feasible")
        }
        _ => (tuned.latency, tuned),
    };
    let saving = plan.is_feasible().then(|| 1.0 - tuned_value / value);
    let gain = TuningGain { value: tuned_value, saving, origin_bandwidth: tuned.origin_bandwidth };
    Ok(saving.is_none_or(|saving| saving >= MUCH).then_some(gain))
}
