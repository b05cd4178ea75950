//! Stage 3: if no plan meets the goals, find one goal whose loosening gives a plan that does.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::Objective;

use super::size::without_idle_ram;
use crate::bisect::round_up;
use crate::context::Context;
use crate::goals::{Measure, Reading, ServiceGoal, Unit, allowed_misses, conditions};
use crate::judge::{Candidate, model_work_of};
use crate::search::{Aim, Search};

/// The most goals that are each loosened in turn.
const MOST_TRIED: usize = 3;
/// The share within which a loosened goal is the tightest that can be met.
const TOLERANCE: f64 = 5e-4;
/// The significant digits of a loosened goal.
const LIMIT_DIGITS: i32 = 4;
/// A limit on a time or a rate that every plan meets.
const NO_LIMIT: f64 = 1e15;
/// Trying one limit and judging the result takes as long as this many verdicts, roughly.
const VERDICTS: f64 = 12.0;

/// A change to one goal with which a plan meets them all.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Relaxation {
    /// What the goal limits.
    pub measure: Measure,
    /// The position of the site, if the goal is one that a site sets for itself.
    pub site: Option<usize>,
    /// Whether the goal is one of [`overall`](cacheplan_solver_core::goal::Goal::overall).
    pub is_overall: bool,
    /// The best value within reach.
    pub limit: f64,
}

impl Relaxation {
    /// The goal behind `reading`, if loosening it makes sense.
    fn behind(cluster: &Cluster, reading: &Reading) -> Option<Self> {
        let measure = reading.measure;
        let site = reading.site.filter(|_| reading.is_set_by_site(cluster));
        let is_overall = ServiceGoal::of(measure).is_some() && reading.site.is_none();
        (!measure.is_about_assignment()).then_some(Self { measure, site, is_overall, limit: reading.limit })
    }

    fn is_same_goal(&self, other: &Self) -> bool {
        (self.measure.key(), self.site, self.is_overall) == (other.measure.key(), other.site, other.is_overall)
    }

    /// `cluster` with this goal at `limit`.
    fn applied(&self, cluster: &Cluster, limit: f64) -> Cluster {
        let mut cluster = cluster.clone();
        match (ServiceGoal::of(self.measure), self.site) {
            (None, _) => cluster.goal.max_utilization = limit,
            (Some(service), Some(site)) => *service.site_limit(&mut cluster.sites[site].goal) = Some(limit),
            (Some(service), None) if self.is_overall => *service.overall_limit(&mut cluster.goal.overall) = Some(limit),
            (Some(service), None) => *service.site_limit(&mut cluster.goal.each_site) = Some(limit),
        }
        cluster
    }

    /// Converts between a limit and an allowance, of which more is always looser.
    fn flip(&self, value: f64) -> f64 {
        if self.measure.is_hit_ratio() { 1.0 - value } else { value }
    }

    /// The tightest allowance that `plan` meets.
    fn allowance_of(&self, context: &Context<'_>, plan: &Candidate) -> Result<f64, Error> {
        let mut allowance = 0.0_f64;
        for condition in conditions(&plan.cluster) {
            let readings = context.trial(&plan.cluster, condition)?.readings;
            let is_mine =
                |reading: &&Reading| Self::behind(&plan.cluster, reading).is_some_and(|goal| goal.is_same_goal(self));
            let values = readings.iter().filter(is_mine).filter_map(|reading| reading.value);
            allowance = values.map(|value| self.flip(value)).fold(allowance, f64::max);
        }
        Ok(allowance)
    }
}

/// The closest plan that is known after the search, and the goal to loosen if it still misses one.
pub(super) fn relax(context: &Context<'_>, mut closest: Candidate) -> Result<(Candidate, Option<Relaxation>), Error> {
    let mut relaxation = None;
    if !closest.is_feasible()
        && let Some((goal, loosened)) = loosen_one_goal(context, &closest)?
    {
        relaxation = (!loosened.broken.is_empty()).then_some(goal);
        closest =
            if !loosened.is_cut_short && loosened.broken.len() <= closest.broken.len() { loosened } else { closest };
    }
    if !closest.is_feasible()
        && context.configured.goal.minimize == Objective::Ram
        && context.clock.has_time_for(VERDICTS * model_work_of(&closest.cluster).verdict)
    {
        closest = without_idle_ram(context, closest)?;
    }
    Ok((closest, relaxation))
}

/// The one goal that `closest` misses, if it misses no other, with the value that it reaches.
pub(super) fn within_reach(context: &Context<'_>, closest: &Candidate) -> Result<Option<Relaxation>, Error> {
    let behind = |reading| Relaxation::behind(&closest.cluster, reading);
    let is_only = |goal: &Relaxation| {
        closest.broken.iter().all(|own| own.value.is_some() && behind(own).is_some_and(|own| own.is_same_goal(goal)))
    };
    let Some(goal) = closest.broken.first().and_then(behind).filter(is_only) else { return Ok(None) };
    let allowance = round_up(goal.allowance_of(context, closest)?, LIMIT_DIGITS);
    let is_possible = goal.measure.unit() != Unit::Share || allowance <= 1.0;
    Ok(is_possible.then_some(Relaxation { limit: goal.flip(allowance), ..goal }))
}

/// Looks for one goal whose loosening lets a plan meet the others, and for its best value. Returns
/// that with the plan, judged by the goals as given.
fn loosen_one_goal(context: &Context<'_>, closest: &Candidate) -> Result<Option<(Relaxation, Candidate)>, Error> {
    let (hardware, is_over) = (&closest.cluster, context.series(closest.cluster.nodes));
    let mut goals: Vec<Relaxation> = Vec::new();
    for goal in closest.broken.iter().filter_map(|reading| Relaxation::behind(hardware, reading)) {
        if goals.len() < MOST_TRIED && !goals.iter().any(|known| known.is_same_goal(&goal)) {
            goals.push(goal);
        }
    }
    let has_time = || context.clock.allows_search(VERDICTS * model_work_of(hardware).verdict);
    for goal in goals.into_iter().take_while(|_| has_time()) {
        let plan_within = |allowance: f64, known: &Candidate| {
            let loosened = goal.applied(hardware, goal.flip(allowance));
            let found = Search::new(context, &loosened, Aim::Feasible).run(Some(known))?.best;
            Ok::<_, Error>(found.is_feasible().then_some(found))
        };
        let loosest = if goal.measure.unit() == Unit::Share { 1.0 } else { NO_LIMIT };
        let as_closest = (goal.allowance_of(context, closest)? * (1.0 + 1e-9)).clamp(1e-15, loosest);
        let Some(mut best) =
            plan_within(as_closest, closest)?.map_or_else(|| plan_within(loosest, closest), |plan| Ok(Some(plan)))?
        else {
            continue;
        };
        let given = if goal.measure.is_hit_ratio() { allowed_misses(goal.limit) } else { goal.limit.max(1e-12) };
        let (mut good, mut bad) = (goal.allowance_of(context, &best)?, given);
        // The closest plan is often the best already, so the first try is a small step.
        let mut next = good * (1.0 - TOLERANCE);
        while good > bad * (1.0 + 1.5 * TOLERANCE) && !is_over() && has_time() {
            match plan_within(next, &best)? {
                Some(plan) => (good, best) = (goal.allowance_of(context, &plan)?, plan),
                None => bad = next,
            }
            next = (good * bad).sqrt();
        }
        let limit = goal.flip(round_up(good, LIMIT_DIGITS).min(loosest));
        return Ok(Some((Relaxation { limit, ..goal }, context.judge(goal.applied(&best.cluster, goal.limit))?)));
    }
    Ok(None)
}
