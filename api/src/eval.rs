//! Predicting a scenario as it stands.

use cacheplan_optimize::{Bill, Reading, missed_goals_in_any_condition};
use cacheplan_report::Basis;
use cacheplan_report::views::{self, View};
use cacheplan_solver_core::cluster::{Cluster, Course, Step};
use cacheplan_solver_core::figures::{FigureSet, HasFigures};
use cacheplan_solver_core::internal::played::Situation;
use cacheplan_solver_core::{Metrics, Model, Options};
use serde_json::{Value, json};

use crate::caveats::machine_memory;
use crate::error::Result;
use crate::json::{joined, serialize_as_json};
use crate::remarks::{Remarks, WarningKind};
use crate::replaying::replayer;
use crate::study::Study;
use crate::unused::Call;
use crate::{context, plan};

/// What [`Study::eval`] predicts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluated {
    /// The model's results. Where the study has its sites' requests, they are those of a replay.
    pub metrics: Metrics,
    /// The peak and the timeline, if there are sites from logs.
    pub course: Option<Course>,
    /// The bytes of memory that each machine needs, if `cluster.server` says what runs on it.
    pub machine_memory: Option<f64>,
    /// The goals that do not hold, the worst first: in normal running, under a surge or with a node lost.
    pub missed_goals: Vec<Reading>,
    /// What the reader should know.
    pub remarks: Remarks,
    observed_timeline: Vec<Step>,
    study: Study,
}

impl Study {
    /// Predicts hit ratios, latencies and utilisations.
    ///
    /// ```
    /// use cacheplan_api::model::Metrics;
    /// use cacheplan_api::{Input, load};
    ///
    /// let evaluated = load(&Input::new(["../examples/access.log.gz"]).set("cluster.ram=64MB"))?.eval()?;
    /// let Metrics::Cluster(metrics) = &evaluated.metrics else { unreachable!() };
    /// assert!(metrics.hit_ratio > 0.5);
    /// # Ok::<(), cacheplan_api::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the scenario leaves something for `plan` to choose, or has no formula. Saturation is no error.
    pub fn eval(&self) -> Result<Evaluated> {
        let scenario = self.scenario();
        let mut evaluated = match &scenario.model {
            Model::Cluster(cluster) => self.eval_cluster(cluster).map_err(|error| self.failure(&error))?,
            model => Evaluated {
                metrics: model.evaluate(Options::default()).map_err(|error| scenario.locate(&error))?,
                course: None,
                machine_memory: None,
                missed_goals: Vec::new(),
                remarks: self.remarks().clone(),
                observed_timeline: Vec::new(),
                study: self.clone(),
            },
        };
        evaluated.remarks.warn(WarningKind::NoEffect, self.unused_by(Call::Eval, &[]));
        Ok(evaluated)
    }

    /// By a replay if the study has the requests, and else by the formulas.
    fn eval_cluster(&self, cluster: &Cluster) -> Result<Evaluated, cacheplan_solver_core::Error> {
        let recording = self.recording(cluster);
        let replayer = replayer(recording.as_ref());
        let (metrics, worst, course) = match Situation::normal(cluster).evaluate(replayer, Options::default())? {
            Some(played) => (played.metrics, Some(played.worst), Some(played.course)),
            None => (cluster.evaluate()?, None, None),
        };
        let missed_goals = missed_goals_in_any_condition(cluster, worst.as_ref().unwrap_or(&metrics), replayer)?;
        let mut remarks = self.remarks_on_replay(cluster, &metrics, recording.as_ref());
        let is_saved = self.measured.is_none() && cluster.has_daily_shapes() && !missed_goals.is_empty();
        let hint =
            "these figures are the formulas': give the logs that the scenario was fitted to as well, to replay them";
        remarks.notes.extend(is_saved.then(|| hint.into()));
        Ok(Evaluated {
            metrics: Metrics::Cluster(metrics),
            course,
            machine_memory: machine_memory(cluster, &mut remarks),
            missed_goals,
            remarks,
            observed_timeline: self.observed_timeline(recording.as_ref()),
            study: self.clone(),
        })
    }
}

impl Evaluated {
    /// Whether every goal holds, the cap on utilisation included.
    pub fn meets_goals(&self) -> bool {
        self.missed_goals.is_empty()
    }

    /// A self-contained HTML page with charts.
    pub fn report(&self) -> String {
        cacheplan_report::evaluation_page(&self.basis(), &self.metrics)
    }

    #[doc(hidden)]
    pub fn view(&self) -> View {
        views::evaluation(&self.basis(), &self.metrics)
    }

    fn basis(&self) -> Basis<'_> {
        let mut basis = self.study.basis(&self.remarks, self.machine_memory);
        (basis.missed_goals, basis.course) = (Some(&self.missed_goals[..]), self.course.as_ref());
        basis.observed_timeline = &self.observed_timeline;
        basis
    }

    fn to_json(&self) -> Value {
        let (Model::Cluster(cluster), Metrics::Cluster(metrics)) = (&self.study.scenario().model, &self.metrics) else {
            return json!(self.metrics);
        };
        let missed: Value = self.missed_goals.iter().map(|missed| plan::json::reading(cluster, missed)).collect();
        let bill = Bill::new(cluster, metrics, metrics.origin_bandwidth);
        joined([
            context::metrics(&self.basis(), metrics, |site| {
                bill.as_ref().map(|bill| json!({ "cost": bill.sites[site] })).into()
            }),
            bill.as_ref().map(|bill| json!({ "cost": bill.cost, "sized_by": bill.sized_by })).into(),
            context::nodes(cluster, metrics),
            json!({ "meets_goals": self.meets_goals(), "missed_goals": missed }),
            context::grounds(&self.basis(), cluster),
        ])
    }
}
serialize_as_json!(Evaluated);

impl HasFigures for Evaluated {
    fn figures(&self) -> FigureSet {
        self.metrics.figures()
    }
}
