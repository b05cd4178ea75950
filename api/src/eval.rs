//! Predicting a scenario as it stands.

use cacheplan_export::machine_memory;
use cacheplan_report::Basis;
use cacheplan_report::views::figure::to_json;
use cacheplan_report::views::{self, View};
use cacheplan_solver_core::{Metrics, Model, Options};
use serde_json::Value;

use crate::context;
use crate::error::Result;
use crate::json::serialize_as_json;
use crate::remarks::Remarks;
use crate::study::Study;

/// What [`Study::eval`] predicts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluated {
    /// The model's results.
    pub metrics: Metrics,
    /// The bytes of memory that each machine needs, if `cluster.server` says what runs on it.
    pub machine_memory: Option<f64>,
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
        let (remarks, machine_memory) = match (&scenario.model, &metrics) {
            (Model::Cluster(cluster), Metrics::Cluster(metrics)) => {
                (self.remarks_on(cluster, Some(metrics)), machine_memory(cluster))
            }
            _ => (self.remarks().clone(), None),
        };
        Ok(Evaluated { metrics, machine_memory, remarks, study: self.clone() })
    }
}

impl Evaluated {
    /// A self-contained HTML page with charts.
    pub fn report(&self) -> String {
        cacheplan_report::evaluation_page(&self.basis(), &self.metrics)
    }

    #[doc(hidden)]
    pub fn view(&self) -> View {
        views::evaluation(&self.basis(), &self.metrics)
    }

    fn basis(&self) -> Basis<'_> {
        self.study.basis(&self.remarks, self.machine_memory)
    }

    fn to_json(&self) -> Value {
        let mut object = to_json(&self.metrics);
        if let Model::Cluster(cluster) = &self.study.scenario().model {
            context::add_to(&mut object, &self.basis(), cluster);
        }
        object
    }
}
serialize_as_json!(Evaluated);
