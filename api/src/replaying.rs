//! A study's own requests behind its answers: whether they can be replayed, and what the reader should know of that.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Partitioning, Start, Step};
use cacheplan_solver_core::internal::Hardware;
use cacheplan_solver_core::internal::played::{Replayer, Situation, step_seconds, steps_of};
use cacheplan_solver_core::{Model, Options};

use crate::logs::remarks::{on_gap, on_logged_ram};
use crate::recording::{Recording, obstacle};
use crate::remarks::{Remarks, WarningKind};
use crate::study::Study;

pub fn replayer<'a>(recording: Option<&'a Recording<'_>>) -> Option<&'a dyn Replayer> {
    recording.map(|recording| recording as _)
}

impl Study {
    /// Its requests, if it has those of every site of `cluster`.
    pub(crate) fn recording(&self, cluster: &Cluster) -> Option<Recording<'_>> {
        let (logs, fit) = self.logs.as_ref().zip(self.measured.as_deref())?;
        let recording = obstacle(cluster, fit)
            .is_none()
            .then(|| Recording::new(&logs.sample, cluster, Some(fit), self.input.progress()))?;
        Some(recording.with_logged_ram(self.input.measuring.logged_ram.is_some()))
    }

    /// What the cache that wrote the logs did, step by step. It has no latencies, and is empty if they do not show it.
    pub(crate) fn observed_timeline(&self, recording: Option<&Recording<'_>>) -> Vec<Step> {
        let has_status = self.measured.as_ref().is_some_and(|fit| fit.overview.traffic.observed_hit_ratio.is_some());
        let Some(played) = recording.filter(|_| has_status).map(Recording::observed) else { return Vec::new() };
        let whole = played.whole();
        let steps = steps_of(&whole, played.span, step_seconds(played.span, whole.step));
        steps.into_iter().map(|(start, window)| Step::of(start, &whole.within(window), window.seconds)).collect()
    }

    /// The remarks on `metrics`, which `cluster` has in a replay of the `recording`, or by the formulas if there is none.
    pub(crate) fn remarks_on_replay(
        &self,
        cluster: &Cluster,
        metrics: &ClusterMetrics,
        recording: Option<&Recording<'_>>,
    ) -> Remarks {
        let mut remarks = self.remarks_on(cluster, Some(metrics));
        let Some(fit) = self.measured.as_deref() else { return remarks };
        let unplayed = obstacle(cluster, fit)
            .map(|cause| format!("the logs were not replayed, since {cause}: the figures are the formulas'"));
        remarks.warn(WarningKind::Approximate, unplayed);
        let uneven = "the sites' rates are not in the proportions of their logs: those are replayed as they are, and the \
                      formulas add what the other rates change";
        remarks.warn(WarningKind::Approximate, recording.filter(|own| !own.is_in_proportion(cluster)).map(|_| uneven));

        remarks.add(self.remarks_on_logged_ram());
        let is_beyond_log =
            cluster.most(|node| node.ram).is_infinite() || metrics.sites.iter().any(|site| site.logs_needed.is_some());
        if is_beyond_log && cluster.start == Start::Warm && self.input.measuring.logged_ram.is_none() {
            let (observed, room) = (fit.overview.traffic.observed_hit_ratio, cluster.most(Hardware::room));
            remarks.warn(WarningKind::Extrapolated, on_gap(metrics.hit_ratio, observed, room));
        }
        remarks
    }

    /// What is predicted for the cache that wrote the logs beside what it did, if its size is given.
    pub(crate) fn remarks_on_logged_ram(&self) -> Remarks {
        let mut remarks = Remarks::default();
        let (Model::Cluster(cluster), Some(fit), Some(room)) =
            (&self.scenario().model, self.measured.as_deref(), self.input.measuring.logged_ram)
        else {
            return remarks;
        };
        if cluster.start == Start::Cold {
            remarks.warn(WarningKind::NoEffect, ["option `logged_ram` has no effect: `cluster.start` is \"cold\""]);
            return remarks;
        }
        let (room, observed) = (room as f64, fit.overview.traffic.observed_hit_ratio);
        on_logged_ram(room, self.hit_ratio_as_logged(cluster, room), observed)
    }

    /// That of one cache of `room` bytes, with the logs' own traffic and lifetimes and the server of `cluster`.
    fn hit_ratio_as_logged(&self, cluster: &Cluster, room: f64) -> Option<f64> {
        let mut logged = cluster.clone();
        logged.sites = self.measured.as_ref()?.sites.iter().map(|fitted| fitted.site.clone()).collect();
        (logged.load, logged.pops, logged.nodes, logged.ram, logged.disk) = (1.0, 1, 1, room, 0.0);
        (logged.partitioning, logged.node_groups, logged.goal.survive_zone_loss) =
            (Partitioning::Dynamic, Vec::new(), false);
        let (recording, options) =
            (self.recording(&logged), Options::default().with_percentiles(false).with_ranges(false));
        let played = Situation::normal(&logged).evaluate(replayer(recording.as_ref()), options).ok()?;
        played
            .map(|played| played.metrics)
            .or_else(|| logged.evaluate_with(options).ok())
            .map(|metrics| metrics.hit_ratio)
    }
}
