//! Predicting a scenario as it stands.

use cacheplan_export::machine_memory;
use cacheplan_optimize::{Reading, missed_goals_in_any_condition};
use cacheplan_report::Basis;
use cacheplan_report::views::{self, View};
use cacheplan_solver_core::figures::{Figures, HasFigures};
use cacheplan_solver_core::{Metrics, Model, Options};
use serde_json::{Value, json};

use crate::error::Result;
use crate::json::serialize_as_json;
use crate::remarks::{Remarks, WarningKind};
use crate::study::Study;
use crate::unused::Call;
use crate::{context, plan};

/// What [`Study::eval`] predicts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluated {
    /// The model's results.
    pub metrics: Metrics,
    /// The bytes of memory that each machine needs, if `cluster.server` says what runs on it.
    pub machine_memory: Option<f64>,
    /// The goals that do not hold, the worst first: in normal running, under a surge or with a node lost.
    pub missed_goals: Vec<Reading>,
    /// What the reader should know.
    pub remarks: Remarks,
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
        let metrics = scenario.model.evaluate(Options::default()).map_err(|error| scenario.locate(&error))?;
        let (mut remarks, machine_memory, missed_goals) = match (&scenario.model, &metrics) {
            (Model::Cluster(cluster), Metrics::Cluster(metrics)) => {
                let missed =
                    missed_goals_in_any_condition(cluster, metrics).map_err(|error| scenario.locate(&error))?;
                (self.remarks_on(cluster, Some(metrics)), machine_memory(cluster), missed)
            }
            _ => (self.remarks().clone(), None, Vec::new()),
        };
        remarks.warn(WarningKind::NoEffect, self.unused_by(Call::Eval, &[]));
        Ok(Evaluated { metrics, machine_memory, missed_goals, remarks, study: self.clone() })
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
        basis.missed_goals = Some(&self.missed_goals);
        basis
    }

    fn to_json(&self) -> Value {
        let mut object = json!(self.metrics);
        if let Model::Cluster(cluster) = &self.study.scenario().model {
            object["meets_goals"] = self.meets_goals().into();
            object["missed_goals"] =
                self.missed_goals.iter().map(|missed| plan::json::reading(cluster, missed)).collect();
            context::add_to(&mut object, &self.basis(), cluster);
        }
        object
    }
}
serialize_as_json!(Evaluated);

impl HasFigures for Evaluated {
    fn figures(&self) -> Figures {
        self.metrics.figures()
    }
}
