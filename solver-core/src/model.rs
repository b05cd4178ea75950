//! Every model behind one call.

use serde::Serialize;

use crate::cluster::{Cluster, ClusterMetrics};
use crate::{Error, Sums};

/// Whether to keep a paper's shortcuts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formulas {
    /// The formulas without the shortcuts.
    #[default]
    Exact,
    /// The formulas as printed, which reproduce the paper's results.
    Published,
}

/// How much work an evaluation does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How sums over a Zipf law are taken.
    pub sums: Sums,
    /// Whether to compute latency percentiles, which cost more than means. Without, they are `None`.
    pub percentiles: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { sums: Sums::default(), percentiles: true }
    }
}

impl Options {
    /// The same options with another way to sum.
    #[must_use]
    pub fn with_sums(self, sums: Sums) -> Self {
        Self { sums, ..self }
    }

    /// The same options with or without percentiles.
    #[must_use]
    pub fn with_percentiles(self, percentiles: bool) -> Self {
        Self { percentiles, ..self }
    }
}

/// The parameters of any model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Model {
    /// Sites on a fleet of cache nodes.
    Cluster(Cluster),
}

/// The results of any model. It serialises as the metrics inside it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Metrics {
    /// From [`Model::Cluster`].
    Cluster(ClusterMetrics),
}

impl Model {
    /// The model's name in a scenario file.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Cluster(_) => "cluster",
        }
    }

    /// Checks every parameter against the model's domain.
    pub fn validate(&self) -> Result<(), Error> {
        match self {
            Self::Cluster(model) => model.validate(),
        }
    }

    /// Evaluates the model.
    pub fn evaluate(&self, options: Options) -> Result<Metrics, Error> {
        Ok(match self {
            Self::Cluster(model) => Metrics::Cluster(model.evaluate_with(options)?),
        })
    }
}
