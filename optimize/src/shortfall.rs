//! Why no plan meets the goals, and which goals one could meet.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, Partitioning, Resource};

use crate::bisect::round_up;
use crate::context::Context;
use crate::judge::{Candidate, Trial, conditions};
use crate::reading::{Condition, Measure, Reading, allowed_misses};
use crate::rules::{Rules, everywhere, layout_of, placed};
use crate::search::{Aim, Search};

/// The most goals that are each loosened in turn.
const MOST_TRIED: usize = 3;
/// The share within which a loosened goal is the tightest that can be met.
const TOLERANCE: f64 = 5e-4;

/// Why a goal is missed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The requests that no cache can answer miss it already: those that are uncacheable, or for
    /// an object that is new, changed or expired. No hardware helps.
    Origin,
    /// The nodes hold too little.
    Ram,
    /// The nodes' CPUs or disks have too much to do.
    Load,
    /// The goals for where sites go contradict each other, or the size of the fleet.
    Placement,
}

/// A goal that the closest plan misses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shortfall {
    /// The goal and the closest plan's value, in the condition where it is worst.
    pub reading: Reading,
    /// Why.
    pub reason: Reason,
    /// The value with unbounded RAM and idle nodes, which no fleet beats. `None` if it is unbounded,
    /// or for a goal about the nodes themselves.
    pub ideal: Option<f64>,
}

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
        let is_service = !matches!(measure, Measure::Utilization(_));
        let sets_own = |&site: &usize| {
            let own = &cluster.sites[site].goal;
            pick(measure, [own.mean_latency, own.p99_latency, own.min_hit_ratio, own.max_origin_rate]).is_some()
        };
        let (site, is_overall) =
            (reading.site.filter(|site| is_service && sets_own(site)), is_service && reading.site.is_none());
        (!measure.is_placement()).then_some(Self { measure, site, is_overall, limit: reading.limit })
    }

    fn is_same_goal(&self, other: &Self) -> bool {
        (self.measure.key(), self.site, self.is_overall) == (other.measure.key(), other.site, other.is_overall)
    }

    /// `cluster` with this goal at `limit`.
    fn applied(&self, cluster: &Cluster, limit: f64) -> Cluster {
        let mut cluster = cluster.clone();
        if let Measure::Utilization(_) = self.measure {
            cluster.goal.max_utilization = limit;
            return cluster;
        }
        let slots = if self.is_overall {
            let goal = &mut cluster.goal.overall;
            [&mut goal.mean_latency, &mut goal.p99_latency, &mut goal.min_hit_ratio, &mut goal.max_origin_rate]
        } else {
            let goal = self.site.map_or(&mut cluster.goal.each_site, |site| &mut cluster.sites[site].goal);
            [&mut goal.mean_latency, &mut goal.p99_latency, &mut goal.min_hit_ratio, &mut goal.max_origin_rate]
        };
        *pick(self.measure, slots) = Some(limit);
        cluster
    }

    /// Converts between a limit and an allowance, of which more is always looser.
    fn flip(&self, value: f64) -> f64 {
        if self.measure == Measure::HitRatio { 1.0 - value } else { value }
    }

    /// The tightest allowance that `plan` meets.
    fn allowance_of(&self, plan: &Candidate) -> Result<f64, Error> {
        let mut allowance = 0.0_f64;
        for condition in conditions(&plan.cluster) {
            let readings = Trial::new(&plan.cluster, condition)?.readings;
            let is_mine =
                |reading: &&Reading| Self::behind(&plan.cluster, reading).is_some_and(|goal| goal.is_same_goal(self));
            let values = readings.iter().filter(is_mine).filter_map(|reading| reading.value);
            allowance = values.map(|value| self.flip(value)).fold(allowance, f64::max);
        }
        Ok(allowance)
    }
}

fn pick<T>(measure: Measure, [mean, p99, hit_ratio, origin_rate]: [T; 4]) -> T {
    match measure {
        Measure::MeanLatency => mean,
        Measure::P99Latency => p99,
        Measure::HitRatio => hit_ratio,
        _ => origin_rate,
    }
}

/// Looks for one goal whose loosening lets a plan meet the others, and for its best value. Returns
/// that with the plan, judged by the goals as given.
pub(crate) fn relax(context: &Context<'_>, closest: &Candidate) -> Result<Option<(Relaxation, Candidate)>, Error> {
    let (hardware, is_over) = (&closest.cluster, context.series(closest.cluster.nodes));
    let mut goals: Vec<Relaxation> = Vec::new();
    for goal in closest.broken.iter().filter_map(|reading| Relaxation::behind(hardware, reading)) {
        if goals.len() < MOST_TRIED && !goals.iter().any(|known| known.is_same_goal(&goal)) {
            goals.push(goal);
        }
    }
    for goal in goals {
        let plan_within = |allowance: f64, known: &Candidate| {
            let loosened = goal.applied(hardware, goal.flip(allowance));
            let found = Search::new(context, &loosened, Aim::Feasible).run(Some(known))?.best;
            Ok::<_, Error>(found.is_feasible().then_some(found))
        };
        let loosest = if matches!(goal.measure, Measure::HitRatio | Measure::Utilization(_)) { 1.0 } else { 1e15 };
        let as_closest = (goal.allowance_of(closest)? * (1.0 + 1e-9)).clamp(1e-15, loosest);
        let Some(mut best) =
            plan_within(as_closest, closest)?.map_or_else(|| plan_within(loosest, closest), |plan| Ok(Some(plan)))?
        else {
            continue;
        };
        let given = if goal.measure == Measure::HitRatio { allowed_misses(goal.limit) } else { goal.limit.max(1e-12) };
        let (mut good, mut bad) = (goal.allowance_of(&best)?, given);
        // The closest plan is often the best already, so the first try is a small step.
        let mut next = good * (1.0 - TOLERANCE);
        while good > bad * (1.0 + 1.5 * TOLERANCE) && !is_over() {
            match plan_within(next, &best)? {
                Some(plan) => (good, best) = (goal.allowance_of(&plan)?, plan),
                None => bad = next,
            }
            next = (good * bad).sqrt();
        }
        let limit = goal.flip(round_up(good, 4).min(loosest));
        return Ok(Some((
            Relaxation { limit, ..goal },
            Candidate::new(context.configured, goal.applied(&best.cluster, goal.limit))?,
        )));
    }
    Ok(None)
}

/// Each goal that `closest` misses, the worst first.
pub(crate) fn shortfalls(context: &Context<'_>, closest: &Candidate) -> Result<Vec<Shortfall>, Error> {
    let mut roomy = placed(&closest.cluster, Partitioning::Dynamic, &layout_of(&closest.cluster));
    roomy.ram = f64::INFINITY;
    // The fewest nodes keep the fewest copies fresh.
    let rules = Rules::new(context.configured, roomy.nodes);
    let mut ideal = everywhere(&roomy, Partitioning::Dynamic);
    ideal.sites.iter_mut().zip(&rules.sites).for_each(|(site, rule)| site.nodes = Some((0..rule.least).collect()));
    ideal.cores = cacheplan_solver_core::limits::CORES;
    ideal.disk = 0.0;

    let mut seen = std::collections::HashSet::new();
    let mut trials: Vec<(Condition, [Trial; 2])> = Vec::new();
    let mut shortfalls = Vec::new();
    for &reading in &closest.broken {
        if !seen.insert((format!("{:?}", reading.measure), reading.site, reading.node)) {
            continue;
        }
        if !trials.iter().any(|(condition, _)| *condition == reading.condition) {
            let in_ideal =
                if let Condition::NodeLost(_) = reading.condition { Condition::Normal } else { reading.condition };
            trials.push((reading.condition, [Trial::new(&roomy, reading.condition)?, Trial::new(&ideal, in_ideal)?]));
        }
        let same = |trial: &Trial| trial.readings.iter().find(|other| other.is_same_goal(&reading)).copied();
        let both = trials.iter().find(|(condition, _)| *condition == reading.condition);
        let [roomy, ideal] = both.map_or([None; 2], |(_, trials)| trials.each_ref().map(same));
        let is_about_nodes = matches!(reading.measure, Measure::Utilization(Resource::NodeCpu | Resource::NodeDisk));
        let ideal = ideal.filter(|_| !is_about_nodes);
        let reason = match (roomy, ideal) {
            (None, _) => Reason::Placement,
            (_, Some(ideal)) if ideal.is_broken() => Reason::Origin,
            (Some(roomy), _) if roomy.is_broken() => Reason::Load,
            _ => Reason::Ram,
        };
        shortfalls.push(Shortfall { reading, reason, ideal: ideal.and_then(|ideal| ideal.value) });
    }
    Ok(shortfalls)
}
