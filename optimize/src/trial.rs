//! A cluster beside its goals, in one condition.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::internal::played::{Replayer, Situation};
use cacheplan_solver_core::{Error, Options};

use crate::goals::{Condition, Measure, PerGoal, Reading, ServiceGoal, cold_shares, under};

/// What goals are judged by. The default is the formulas at the busy time, which a search can afford.
#[derive(Clone, Copy, Default)]
pub(crate) struct Standard<'a> {
    /// Whether limits apply at the worst time of the logs, and in the first minutes after a node's loss.
    pub is_over_time: bool,
    /// What has the requests. Without it, the sites' daily shapes stand in.
    pub replayer: Option<&'a dyn Replayer>,
    /// Whether only the hits count that the requests show.
    pub is_promise: bool,
}

impl<'a> Standard<'a> {
    /// The best that is known of `cluster`.
    pub fn of(cluster: &Cluster, replayer: Option<&'a dyn Replayer>) -> Self {
        let mut latencies = cluster.service_goals().filter_map(|goal| goal.mean_latency.or(goal.p99_latency));
        // The formulas have the worst hour of every load already.
        let shapes_matter =
            cluster.has_daily_shapes() && (cluster.goal.survives_losses() || latencies.next().is_some());
        Self { is_over_time: replayer.is_some() || shapes_matter, replayer, is_promise: false }
    }
}

/// A cluster evaluated in one condition.
#[derive(Clone)]
pub(crate) struct Trial {
    pub metrics: ClusterMetrics,
    /// Every goal that depends on the traffic.
    pub readings: Vec<Reading>,
}

impl Trial {
    pub fn new(cluster: &Cluster, condition: Condition, standard: Standard<'_>) -> Result<Self, Error> {
        let changed = &under(cluster, condition);
        let situation = Situation { changed, ..Situation::normal(cluster) };
        let mut trial = Self::of(situation, condition, standard)?;
        let cold_shares = &cold_shares(cluster, condition);
        if standard.is_over_time && !cold_shares.is_empty() {
            let mut early = Self::of(Situation { cold_shares, ..situation }, condition, standard)?;
            early.readings.iter_mut().for_each(|reading| reading.is_just_after = true);
            if early.tightest().ratio() > trial.tightest().ratio() {
                trial.metrics = early.metrics;
            }
            for (settled, early) in trial.readings.iter_mut().zip(early.readings) {
                *settled = tightest_of([*settled, early]);
            }
        }
        Ok(trial)
    }

    fn of(situation: Situation<'_>, condition: Condition, standard: Standard<'_>) -> Result<Self, Error> {
        let cluster = situation.normal;
        let options = Options::default().with_percentiles(cluster.has_tail_goal()).with_ranges(false);
        let over_time = |situation: Situation<'_>| situation.evaluate(standard.replayer, options);
        let Some(played) = standard.is_over_time.then(|| over_time(situation)).transpose()?.flatten() else {
            let metrics = situation.changed.evaluate_with(options)?;
            return Ok(Self { readings: readings(cluster, &metrics, condition), metrics });
        };
        let shown = (standard.is_promise && played.is_extrapolated)
            .then(|| over_time(Situation { may_extrapolate: false, ..situation }));
        let worst = shown.transpose()?.flatten().map_or(played.worst, |shown| shown.worst);
        Ok(Self { readings: readings(cluster, &worst, condition), metrics: played.metrics })
    }

    /// The reading that uses the most of its allowance.
    pub fn tightest(&self) -> Reading {
        let broken = self.readings.iter().filter(|reading| reading.is_broken());
        let worst = broken.copied().reduce(|a, b| if b.severity() > a.severity() { b } else { a });
        worst.unwrap_or_else(|| tightest_of(self.readings.iter().copied()))
    }
}

pub(crate) fn tightest_of(readings: impl IntoIterator<Item = Reading>) -> Reading {
    let tighter = |a: Reading, b: Reading| if b.ratio() > a.ratio() { b } else { a };
    readings.into_iter().reduce(tighter).expect("there is always a cap on utilisation")
}

/// Every goal that depends on the traffic.
pub(crate) fn readings(cluster: &Cluster, metrics: &ClusterMetrics, condition: Condition) -> Vec<Reading> {
    let goal = &cluster.goal;
    let mut readings = Vec::new();
    let mut read = |site, node, measure, limit: Option<f64>, value| {
        readings.extend(limit.map(|limit| Reading {
            measure,
            site,
            node,
            condition,
            is_just_after: false,
            limit,
            value,
        }));
    };
    for (resource, index, utilization) in metrics.utilizations() {
        let measure = Measure::Utilization(resource);
        let (site, node) = if measure.is_about_node() { (None, Some(index)) } else { (Some(index), None) };
        read(site, node, measure, Some(goal.max_utilization), Some(utilization));
    }
    for (index, (site, got)) in cluster.sites.iter().zip(&metrics.sites).enumerate() {
        let limits = PerGoal::limits(goal.of_site(site).service());
        for service in ServiceGoal::ALL {
            read(Some(index), None, service.measure(), limits[service], service.site_value(got));
        }
    }
    let limits = PerGoal::limits(goal.overall);
    for service in ServiceGoal::ALL {
        read(None, None, service.measure(), limits[service], service.overall_value(metrics));
    }
    readings
}
