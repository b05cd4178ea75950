//! Checks a cluster against its goals with the f64 model. No plan is reported without this.

use std::time::Instant;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Estimate};
use cacheplan_solver_core::internal::played::Replayer;
use rayon::prelude::*;

use crate::assignment::{assignment_of, distance};
use crate::clock::{Clock, ModelWork};
use crate::goals::{Condition, Measure, Reading, SearchObjective, conditions};
use crate::rules::Rules;
use crate::settings::Settings;
use crate::trial::{Standard, Trial, readings};

/// A less simple plan must be better by this share to be chosen.
pub(crate) const TIE: f64 = 1e-4;

/// The plan in a condition other than the normal one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stress {
    /// The condition.
    pub condition: Condition,
    /// The mean latency in seconds; `None` if unbounded.
    pub mean_latency: Option<f64>,
    /// The hit ratio.
    pub hit_ratio: f64,
    /// The utilisation of the busiest CPU, disk or link.
    pub max_utilization: f64,
    /// The goal that is nearest to breaking, or the most broken.
    pub tightest: Reading,
}

/// A complete cluster, judged.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub cluster: Cluster,
    /// The mean latency in the normal condition; infinite if unbounded.
    pub latency: f64,
    /// What a search minimises, in that condition.
    pub objective: f64,
    /// The bytes per second that the origins send in it.
    pub origin_bandwidth: f64,
    /// How it fares in each condition, the normal one first.
    pub stresses: Vec<Stress>,
    /// The broken goals in every condition, the worst first.
    pub broken: Vec<Reading>,
    /// Whether a stop kept it from being judged in every condition. It then loses to any other.
    pub is_cut_short: bool,
}

impl Candidate {
    /// Judges `cluster`, whose pins and moves refer to `running`.
    pub fn new(running: &Cluster, cluster: Cluster, standard: Standard<'_>, clock: &Clock<'_>) -> Result<Self, Error> {
        let began = Instant::now();
        let judge_in = |condition| {
            clock.check_cancel()?;
            let mut trial = Trial::new(&cluster, condition, standard)?;
            let ClusterMetrics { mean_latency, hit_ratio, max_utilization, origin_bandwidth, .. } = trial.metrics;
            let stress = Stress { condition, mean_latency, hit_ratio, max_utilization, tightest: trial.tightest() };
            trial.readings.retain(Reading::is_broken);
            Ok((stress, origin_bandwidth, trial.readings))
        };
        let conditions = conditions(&cluster);
        let is_in_time = |&condition: &Condition| condition == Condition::Normal || !clock.is_overdue();
        let trials: Vec<_> =
            conditions.par_iter().copied().filter(is_in_time).map(judge_in).collect::<Result<_, Error>>()?;
        let is_cut_short = trials.len() < conditions.len();
        let (latency, origin_bandwidth) = (trials[0].0.mean_latency.unwrap_or(f64::INFINITY), trials[0].1);
        let stresses = trials.iter().map(|(stress, ..)| *stress).collect();
        let mut broken = assignment_readings(running, &cluster);
        broken.extend(trials.into_iter().flat_map(|(.., readings)| readings));
        broken.retain(Reading::is_broken);
        if broken.is_empty() && cluster.estimate != Estimate::Likely {
            // In a shared cache, one site can gain from the low end of another.
            broken = Trial::new(&cluster.at(Estimate::Likely), Condition::Normal, standard)?.readings;
            broken.retain(Reading::is_broken);
        }
        broken.sort_by(|a, b| b.severity().total_cmp(&a.severity()));
        if is_cut_short {
            clock.note_stop()
        } else {
            clock.record(model_work_of(&cluster), began.elapsed())
        }
        let objective = SearchObjective::of(&cluster).value(latency, origin_bandwidth);
        Ok(Self { cluster, latency, objective, origin_bandwidth, stresses, broken, is_cut_short })
    }

    /// Judges `cluster` in every condition, however long that takes.
    pub fn in_full(running: &Cluster, cluster: Cluster, standard: Standard<'_>) -> Result<Self, Error> {
        Self::new(running, cluster, standard, &Clock::start(&Settings::default()))
    }

    pub fn is_feasible(&self) -> bool {
        self.broken.is_empty() && !self.is_cut_short
    }

    /// The share of its allowance that the tightest goal for service or utilisation uses.
    pub fn tightness(&self) -> f64 {
        self.stresses.iter().map(|stress| stress.tightest.ratio()).fold(0.0, f64::max)
    }

    /// Each surge, and the worst loss of a node.
    pub fn worst_stresses(&self) -> Vec<Stress> {
        let (losses, mut surges): (Vec<Stress>, Vec<Stress>) =
            self.stresses[1..].iter().partition(|stress| matches!(stress.condition, Condition::NodeLost(_)));
        surges.extend(losses.into_iter().reduce(|a, b| if b.tightest.ratio() > a.tightest.ratio() { b } else { a }));
        surges
    }

    /// How far the goals are missed in all; 0 if none is.
    pub fn violation(&self) -> f64 {
        if self.is_cut_short { f64::MAX } else { self.broken.iter().map(Reading::severity).sum() }
    }

    /// Whether it is closer to the goals than `other`, or as close and better by over the share `margin`.
    pub fn beats(&self, other: &Self, margin: f64) -> bool {
        let (own, others) = (self.violation(), other.violation());
        if (own - others).abs() > margin * own.max(others) {
            own < others
        } else {
            self.objective < other.objective * (1.0 - margin)
        }
    }

    /// The better of the two; a tie goes to `self`.
    pub fn or_better(self, other: Self, margin: f64) -> Self {
        if other.beats(&self, margin) { other } else { self }
    }
}

/// What the model has to do for a plan on `hardware` with so many `tenants`; `None` if all nodes are alike.
pub(crate) fn model_work(hardware: &Cluster, tenants: Option<usize>) -> ModelWork {
    let goal = &hardware.goal;
    let losses = if goal.survive_node_loss { tenants.map_or(1, |_| hardware.nodes) } else { 0 };
    let evaluation = tenants.unwrap_or(hardware.sites.len()) as f64;
    ModelWork { evaluation, verdict: evaluation * (1 + goal.surges.len() + losses + usize::from(goal.cautious)) as f64 }
}

/// [`model_work`] for `cluster` as it stands.
pub(crate) fn model_work_of(cluster: &Cluster) -> ModelWork {
    let is_uniform = cluster.sites.iter().all(|site| site.nodes.is_none());
    model_work(cluster, (!is_uniform).then(|| cluster.sites.iter().map(|site| cluster.spread_of(site)).sum()))
}

/// The goals of `cluster` for service and utilisation that `metrics` miss, the worst first.
#[doc(hidden)]
pub fn missed_goals(cluster: &Cluster, metrics: &ClusterMetrics) -> Vec<Reading> {
    let mut missed = readings(cluster, metrics, Condition::Normal);
    missed.retain(Reading::is_broken);
    missed.sort_by(|a, b| b.severity().total_cmp(&a.severity()));
    missed
}

/// The same by a plan's standard: also under each surge, without each node, and at the low end if the goal is cautious.
#[doc(hidden)]
pub fn missed_goals_in_any_condition(
    cluster: &Cluster,
    metrics: &ClusterMetrics,
    replayer: Option<&dyn Replayer>,
) -> Result<Vec<Reading>, Error> {
    let goal = &cluster.goal;
    if goal.cautious || goal.survive_node_loss || !goal.surges.is_empty() {
        let assumed = if goal.cautious { cluster.at(Estimate::Low) } else { cluster.clone() };
        return Ok(Candidate::in_full(cluster, assumed, Standard::of(cluster, replayer))?.broken);
    }
    let mut missed = assignment_readings(cluster, cluster);
    missed.retain(Reading::is_broken);
    missed.extend(missed_goals(cluster, metrics));
    Ok(missed)
}

fn assignment_readings(running: &Cluster, cluster: &Cluster) -> Vec<Reading> {
    let (rules, assignment) = (Rules::new(running, cluster.nodes), assignment_of(cluster));
    let reading = |measure, site, limit: usize, value: usize| {
        let (limit, value) = (limit as f64, Some(value as f64));
        Reading { measure, site, node: None, condition: Condition::Normal, is_just_after: false, limit, value }
    };
    let mut readings = Vec::new();
    for (index, (rule, nodes)) in rules.sites.iter().zip(&assignment).enumerate() {
        readings.push(reading(Measure::MinNodes, Some(index), rule.required, nodes.len()));
        readings.push(reading(Measure::MaxNodes, Some(index), rule.allowed, nodes.len()));
        readings.extend(rule.pin.as_ref().map(|pin| reading(Measure::Pinned, Some(index), 0, distance(pin, nodes))));
    }
    readings.extend(rules.max_moves.map(|cap| reading(Measure::Moves, None, cap, rules.moves(&assignment))));
    readings
}
