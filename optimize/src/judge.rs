//! Checks a cluster against its goals with the f64 model. No plan is reported without this.

use std::collections::HashSet;

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Partition, Resource};
use cacheplan_solver_core::goal::OverallGoal;
use cacheplan_solver_core::{Error, Options};
use rayon::prelude::*;

use crate::reading::{Condition, Measure, Reading};
use crate::rules::{Rules, distance, layout_of, rosters_of};

/// Where no plan meets every goal, a utilisation cap counts this many times a service goal, so
/// that the closest plan is still one that can run.
pub(crate) const UTILIZATION_WEIGHT: f64 = 10.0;
/// The same for a placement goal, which the search never trades away.
const PLACEMENT_WEIGHT: f64 = 1e6;

/// A complete cluster, judged.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub cluster: Cluster,
    /// The mean latency in the normal condition; infinite if unbounded.
    pub latency: f64,
    /// The broken goals in every condition, the worst first.
    pub broken: Vec<Reading>,
}

impl Candidate {
    /// Judges `cluster`, whose pins and moves refer to `configured`.
    pub fn new(configured: &Cluster, cluster: Cluster) -> Result<Self, Error> {
        let broken_in = |condition| {
            let Trial { metrics, mut readings } = Trial::new(&cluster, condition)?;
            readings.retain(Reading::is_broken);
            Ok((metrics.mean_latency, readings))
        };
        let trials: Vec<_> = conditions(&cluster).into_par_iter().map(broken_in).collect::<Result<_, Error>>()?;
        let latency = trials[0].0.unwrap_or(f64::INFINITY);
        let mut broken = placement_readings(configured, &cluster);
        broken.retain(Reading::is_broken);
        broken.extend(trials.into_iter().flat_map(|(_, readings)| readings));
        broken.sort_by(|a, b| severity(b).total_cmp(&severity(a)));
        Ok(Self { cluster, latency, broken })
    }

    pub fn is_feasible(&self) -> bool {
        self.broken.is_empty()
    }

    /// How far the goals are missed in all; 0 if none is.
    pub fn violation(&self) -> f64 {
        self.broken.iter().map(severity).sum()
    }

    /// Whether it is closer to the goals than `other`, or as close and faster by over the share `margin`.
    pub fn beats(&self, other: &Self, margin: f64) -> bool {
        let (own, others) = (self.violation(), other.violation());
        if (own - others).abs() > margin * own.max(others) {
            own < others
        } else {
            self.latency < other.latency * (1.0 - margin)
        }
    }

    /// The better of the two; a tie goes to `self`.
    pub fn or_better(self, other: Self, margin: f64) -> Self {
        if other.beats(&self, margin) { other } else { self }
    }
}

fn severity(reading: &Reading) -> f64 {
    let weight = match reading.measure {
        // A saturated station is the cause of every unbounded latency, so it is named first.
        Measure::Utilization(_) if reading.value >= Some(1.0) => return 1e3 * reading.ratio(),
        Measure::Utilization(_) => UTILIZATION_WEIGHT,
        measure if measure.is_placement() => PLACEMENT_WEIGHT,
        _ => 1.0,
    };
    weight * reading.ratio().ln()
}

/// The conditions that the goals name, the normal one first. Of nodes that are alike, only one is lost.
pub(crate) fn conditions(cluster: &Cluster) -> Vec<Condition> {
    let mut conditions = vec![Condition::Normal];
    conditions.extend((0..cluster.goal.surges.len()).map(Condition::Surge));
    if cluster.goal.survive_node_loss && cluster.nodes > 1 {
        let mut seen = HashSet::new();
        let distinct = rosters_of(cluster).into_iter().enumerate().filter(|(_, roster)| seen.insert(roster.clone()));
        conditions.extend(distinct.map(|(node, _)| Condition::NodeLost(node)));
    }
    conditions
}

/// `cluster` as it is in `condition`. A site keeps its only node: that breaks another goal.
pub(crate) fn under(cluster: &Cluster, condition: Condition) -> Cluster {
    let mut changed = cluster.clone();
    for site in &mut changed.sites {
        match condition {
            Condition::Normal => {}
            Condition::Surge(index) => {
                let surge = &cluster.goal.surges[index];
                if surge.site.as_ref().is_none_or(|name| *name == site.name) {
                    site.rate *= surge.factor;
                }
            }
            Condition::NodeLost(lost) => {
                let mut nodes = cluster.nodes_of(site);
                let Some(position) = nodes.iter().position(|&node| node == lost && nodes.len() > 1) else { continue };
                nodes.remove(position);
                site.nodes = Some(nodes);
                if let Some(Partition::PerNode(sizes)) = &mut site.ram {
                    sizes.remove(position);
                }
            }
        }
    }
    changed
}

/// A cluster evaluated in one condition.
pub(crate) struct Trial {
    pub metrics: ClusterMetrics,
    /// Every goal that depends on the traffic.
    pub readings: Vec<Reading>,
}

impl Trial {
    pub fn new(cluster: &Cluster, condition: Condition) -> Result<Self, Error> {
        let goal = &cluster.goal;
        let has_tail_goal = goal.overall.p99_latency.is_some()
            || cluster.sites.iter().any(|site| goal.of_site(site).p99_latency.is_some());
        let metrics = under(cluster, condition).evaluate_with(Options::default().with_percentiles(has_tail_goal))?;

        let mut readings = Vec::new();
        let mut read = |site, node, (measure, limit, value): (Measure, Option<f64>, Option<f64>)| {
            readings.extend(limit.map(|limit| Reading { measure, site, node, condition, limit, value }));
        };
        let busy = |resource, value| (Measure::Utilization(resource), Some(goal.max_utilization), Some(value));
        for (index, node) in metrics.nodes.iter().enumerate() {
            read(None, Some(index), busy(Resource::NodeCpu, node.cpu_utilization));
            read(None, Some(index), busy(Resource::NodeDisk, node.disk_utilization));
        }
        for (index, (site, got)) in cluster.sites.iter().zip(&metrics.sites).enumerate() {
            let values = [got.mean_latency, got.p99_latency, Some(got.hit_ratio), Some(got.origin_rate)];
            service(&goal.of_site(site).service(), values).into_iter().for_each(|item| read(Some(index), None, item));
            read(Some(index), None, busy(Resource::OriginCpu, got.origin_cpu_utilization));
            read(Some(index), None, busy(Resource::OriginDisk, got.origin_disk_utilization));
        }
        let values = [metrics.mean_latency, metrics.p99_latency, Some(metrics.hit_ratio), Some(metrics.origin_rate)];
        service(&goal.overall, values).into_iter().for_each(|item| read(None, None, item));
        Ok(Self { metrics, readings })
    }

    /// The reading that uses the most of its allowance.
    pub fn tightest(&self) -> Reading {
        let tighter = |a: Reading, b: Reading| if b.ratio() > a.ratio() { b } else { a };
        let broken = self.readings.iter().filter(|reading| reading.is_broken());
        let worst = broken.copied().reduce(|a, b| if severity(&b) > severity(&a) { b } else { a });
        worst.unwrap_or_else(|| self.readings.iter().copied().fold(self.readings[0], tighter))
    }
}

fn service(goal: &OverallGoal, values: [Option<f64>; 4]) -> [(Measure, Option<f64>, Option<f64>); 4] {
    [
        (Measure::MeanLatency, goal.mean_latency, values[0]),
        (Measure::P99Latency, goal.p99_latency, values[1]),
        (Measure::HitRatio, goal.min_hit_ratio, values[2]),
        (Measure::OriginRate, goal.max_origin_rate, values[3]),
    ]
}

fn placement_readings(configured: &Cluster, cluster: &Cluster) -> Vec<Reading> {
    let (rules, layout) = (Rules::new(configured, cluster.nodes), layout_of(cluster));
    let reading = |measure, site, limit: usize, value: usize| {
        let (limit, value) = (limit as f64, Some(value as f64));
        Reading { measure, site, node: None, condition: Condition::Normal, limit, value }
    };
    let mut readings = Vec::new();
    for (index, (rule, nodes)) in rules.sites.iter().zip(&layout).enumerate() {
        readings.push(reading(Measure::MinNodes, Some(index), rule.required, nodes.len()));
        readings.push(reading(Measure::MaxNodes, Some(index), rule.allowed, nodes.len()));
        readings.extend(rule.pin.as_ref().map(|pin| reading(Measure::Pinned, Some(index), 0, distance(pin, nodes))));
    }
    readings.extend(rules.max_moves.map(|cap| reading(Measure::Moves, None, cap, rules.moves(&layout))));
    readings
}
