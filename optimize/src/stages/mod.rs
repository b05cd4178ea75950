//! From a cluster and its goals to a plan, in stages that each run once.

mod calm;
mod compare;
mod confirm;
mod describe;
mod relax;
mod size;
mod try_tuning;
mod try_weights;
mod validate;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, Estimate};
use cacheplan_solver_core::internal::played::Replayer;

pub use self::compare::{Alternative, Choice};
pub use self::describe::{
    Action, Bound, ChangeStep, Coverage, Headroom, Move, Plan, Reason, Shortfall, SuggestedWeights, TuningGain, WarmUp,
};
pub use self::relax::Relaxation;
use self::size::Minimized;
pub use self::size::{Addition, Purchase};
use crate::aims::{Aims, with_goals};
use crate::context::Context;
use crate::settings::Settings;
use crate::trial::Standard;

/// Chooses each site's nodes and each node's split of RAM, and as much of the hardware as the
/// cluster's [`goal`](Cluster::goal) asks to minimise.
///
/// Goals that cannot be met are no error: the plan is then not [`feasible`](Plan::feasible).
///
/// # Errors
///
/// If a parameter of the cluster or of its goals is outside its domain, if the model cannot predict
/// the cluster's policy, or if the run is [cancelled](Settings::cancel).
pub fn plan(cluster: &Cluster, settings: &Settings<'_>) -> Result<Plan, Error> {
    plan_replayed(cluster, settings, None)
}

/// The same, where `replayer` has the requests of the sites. A plan must then meet the goals in its replay.
///
/// # Errors
///
/// As [`plan`], and those of the `replayer`.
pub fn plan_replayed(
    cluster: &Cluster,
    settings: &Settings<'_>,
    replayer: Option<&dyn Replayer>,
) -> Result<Plan, Error> {
    validate::validate(cluster, settings)?;
    let assumed = cluster.at(if cluster.goal.cautious { Estimate::Low } else { Estimate::Likely });
    let mut context = Context::new(&assumed, settings)?;
    context.standard = Standard { is_promise: true, ..Standard::of(cluster, replayer) };
    let (found, mut minimized, relaxation) = if context.standard.is_over_time {
        confirm::confirm(&context)?
    } else {
        let (mut found, minimized) = size::size(&context)?;
        let relaxation;
        (found.best, relaxation) = relax::relax(&context, found.best)?;
        (found, minimized, relaxation)
    };
    // A replay keeps only one thread busy.
    let (compared, frontier) =
        rayon::join(|| compare::compare(&context, &minimized, found.best), || minimized.frontier(&context));
    let (compared, mut frontier) = (compared?, frontier?);
    let best = &calm::calm(&context, compared.best)?;
    if let Minimized::Cost(purchases) = &mut minimized {
        purchases.correct_by(&assumed, best, &mut frontier);
    }
    let aims = (context.standard.is_over_time && !best.is_cut_short).then(|| Aims::at(&context, best)).transpose()?;
    let aimed = aims.map_or_else(|| assumed.clone(), |aims| aims.applied(&assumed, 0.0));
    let mut plan = describe::describe(&context, &minimized, best.clone(), found.searched, &aimed)?;
    let aimed = with_goals(&best.cluster, &aimed);
    plan.tuning_gain = try_tuning::try_tuning(&context, &aimed, best, &minimized)?;
    plan.suggested_weights = try_weights::try_weights(&context, &aimed)?;
    context.clock.check_cancel()?;

    plan.relaxation = relaxation.filter(|_| !plan.feasible);
    (plan.alternatives, plan.frontier) = (compared.alternatives, frontier);
    plan.omitted.extend((!compared.is_complete).then_some("alternatives"));
    Ok(plan)
}
