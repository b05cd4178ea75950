//! Checks a cluster against its goals with the f64 model. No plan is reported without this.

use std::mem::discriminant;
use std::time::Instant;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Estimate};
use cacheplan_solver_core::internal::played::Replayer;
use cacheplan_solver_core::internal::{Shapes, shares};
use rayon::prelude::*;

use crate::clock::{Clock, ModelWork};
use crate::goals::{Condition, Reading, SearchObjective, ServiceGoal, conditions, emphases, zones_to_lose};
use crate::placement::{Change, missed_placements, ram_readings};
use crate::settings::Settings;
use crate::trial::{Standard, Trial, readings, tightest_of};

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
    /// The mean latency in the normal condition, under the sites' importance; infinite if unbounded.
    pub latency: f64,
    /// What a search minimises, in that condition.
    pub objective: f64,
    /// The bytes per second that the origins send in it.
    pub origin_bandwidth: f64,
    /// How it fares in each condition, the normal one first.
    pub stresses: Vec<Stress>,
    /// The broken goals in every condition, the worst first.
    pub broken: Vec<Reading>,
    /// Each goal for service and RAM, in the condition in which it is tightest.
    pub promises: Vec<Reading>,
    pub change: Change,
    /// Whether a stop kept it from being judged in every condition. It then loses to any other.
    pub is_cut_short: bool,
}

impl Candidate {
    /// Judges `cluster`, whose pins and moves refer to `running`.
    pub fn new(running: &Cluster, cluster: Cluster, standard: Standard<'_>, clock: &Clock<'_>) -> Result<Self, Error> {
        let began = Instant::now();
        let judge_in = |condition| {
            clock.check_cancel()?;
            let trial = Trial::new(&cluster, condition, standard)?;
            let ClusterMetrics { mean_latency, hit_ratio, max_utilization, .. } = trial.metrics;
            let stress = Stress { condition, mean_latency, hit_ratio, max_utilization, tightest: trial.tightest() };
            let is_promise = |reading: &Reading| ServiceGoal::of(reading.measure).is_some();
            let kept = trial.readings.into_iter().filter(|reading| reading.is_broken() || is_promise(reading));
            Ok((stress, (condition == Condition::Normal).then_some(trial.metrics), Vec::from_iter(kept)))
        };
        let conditions = conditions(&cluster);
        let is_in_time = |&condition: &Condition| condition == Condition::Normal || !clock.is_overdue();
        let trials: Vec<_> =
            conditions.par_iter().copied().filter(is_in_time).map(judge_in).collect::<Result<_, Error>>()?;
        let is_cut_short = trials.len() < conditions.len();
        let normal = trials[0].1.as_ref().expect("the normal condition comes first");
        let (latency, origin_bandwidth) = (weighted_latency(&cluster, normal), normal.origin_bandwidth);
        let (stresses, change) =
            (trials.iter().map(|(stress, ..)| *stress).collect(), Change::between(running, &cluster));
        let mut broken = missed_placements(running, &cluster, normal, change);
        broken.extend(trials.iter().flat_map(|(.., readings)| readings).filter(|reading| reading.is_broken()));
        let mut promises = tightest_promises(trials.iter().map(|(.., readings)| readings));
        promises.extend(ram_readings(&cluster, normal));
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
        Ok(Self { cluster, latency, objective, origin_bandwidth, stresses, broken, promises, change, is_cut_short })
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

    /// Each surge, and the worst loss of a node and of a zone.
    pub fn worst_stresses(&self) -> Vec<Stress> {
        let are_rivals =
            |a: &Stress, b: &Stress| a.condition.is_loss() && discriminant(&a.condition) == discriminant(&b.condition);
        let worse = |a: Stress, b: Stress| if b.tightest.ratio() > a.tightest.ratio() { b } else { a };
        self.stresses[1..].chunk_by(are_rivals).filter_map(|rivals| rivals.iter().copied().reduce(worse)).collect()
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

/// The mean latency in `metrics`, with each site counted at its importance.
pub(crate) fn weighted_latency(cluster: &Cluster, metrics: &ClusterMetrics) -> f64 {
    let Some(mean) = metrics.mean_latency else { return f64::INFINITY };
    if cluster.sites.iter().all(|site| site.goal.importance.is_none()) {
        return mean;
    }
    let (shapes, rates) = (Shapes::of(cluster), cluster.sites.iter().map(|site| site.rate).enumerate());
    let (hour, _) = shapes.worst(rates.clone());
    let shares = shares(rates.map(|(site, rate)| rate * shapes.at(site, hour)));
    let parts = shares.iter().zip(emphases(cluster, &shares)).zip(&metrics.sites);
    parts.map(|((share, emphasis), site)| (share + emphasis) * site.mean_latency.unwrap_or(mean)).sum()
}

/// Each goal for service at its tightest, from the readings of every condition.
fn tightest_promises<'a>(conditions: impl Iterator<Item = &'a Vec<Reading>>) -> Vec<Reading> {
    let promises =
        conditions.map(|all| Vec::from_iter(all.iter().copied().filter(|own| ServiceGoal::of(own.measure).is_some())));
    promises.reduce(|a, b| a.into_iter().zip(b).map(|(a, b)| tightest_of([a, b])).collect()).unwrap_or_default()
}

/// What the model has to do for a plan on `hardware` with so many `tenants`; `None` if all nodes are alike.
pub(crate) fn model_work(hardware: &Cluster, tenants: Option<usize>) -> ModelWork {
    let goal = &hardware.goal;
    let losses = if goal.survive_node_loss { tenants.map_or(1, |_| hardware.nodes) } else { 0 };
    let losses = losses + zones_to_lose(hardware).len();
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
    if goal.cautious || goal.survives_losses() || !goal.surges.is_empty() {
        let assumed = if goal.cautious { cluster.at(Estimate::Low) } else { cluster.clone() };
        return Ok(Candidate::in_full(cluster, assumed, Standard::of(cluster, replayer))?.broken);
    }
    let mut missed = missed_placements(cluster, cluster, metrics, Change::between(cluster, cluster));
    missed.extend(missed_goals(cluster, metrics));
    Ok(missed)
}
