//! Every model behind one call.

use serde::Serialize;

use crate::cluster::{Cluster, ClusterMetrics};
use crate::coherence::{Coherence, CoherenceMetrics};
use crate::consistency::{Consistency, ConsistencyMetrics};
use crate::ctmc::{Ctmc, CtmcMetrics};
use crate::figures::{FigureSet, HasFigures};
use crate::hierarchy::{Hierarchy, HierarchyMetrics};
use crate::link::{Link, LinkMetrics};
use crate::queue::{Queue, QueueMetrics};
use crate::warmup::{Warmup, WarmupMetrics};
use crate::{Error, Options};

/// The parameters of any model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "a program holds one or two, and a box would burden every match")]
pub enum Model {
    /// Sites on a fleet of cache nodes.
    Cluster(Cluster),
    /// One M/M/m/q queue.
    Queue(Queue),
    /// Levels of caches before an origin.
    Hierarchy(Hierarchy),
    /// A cache in front of one link.
    Link(Link),
    /// One object under strong coherence.
    Coherence(Coherence),
    /// A node that starts cold.
    Warmup(Warmup),
    /// A consistency protocol.
    Consistency(Consistency),
    /// A continuous-time Markov chain.
    Ctmc(Ctmc),
}

/// The results of any model. It serialises as the metrics inside it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Metrics {
    /// From [`Model::Cluster`].
    Cluster(ClusterMetrics),
    /// From [`Model::Queue`].
    Queue(QueueMetrics),
    /// From [`Model::Hierarchy`].
    Hierarchy(HierarchyMetrics),
    /// From [`Model::Link`].
    Link(LinkMetrics),
    /// From [`Model::Coherence`].
    Coherence(CoherenceMetrics),
    /// From [`Model::Warmup`].
    Warmup(WarmupMetrics),
    /// From [`Model::Consistency`].
    Consistency(ConsistencyMetrics),
    /// From [`Model::Ctmc`].
    Ctmc(CtmcMetrics),
}

impl HasFigures for Metrics {
    fn figures(&self) -> FigureSet {
        match self {
            Self::Cluster(metrics) => metrics.figures(),
            Self::Queue(metrics) => metrics.figures(),
            Self::Hierarchy(metrics) => metrics.figures(),
            Self::Link(metrics) => metrics.figures(),
            Self::Coherence(metrics) => metrics.figures(),
            Self::Warmup(metrics) => metrics.figures(),
            Self::Consistency(metrics) => metrics.figures(),
            // A chain's results are by state, and it is neither swept nor simulated.
            Self::Ctmc(_) => FigureSet::default(),
        }
    }
}

impl Model {
    /// The model's name in a scenario file.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Cluster(_) => "cluster",
            Self::Queue(_) => "queue",
            Self::Hierarchy(_) => "hierarchy",
            Self::Link(_) => "link",
            Self::Coherence(_) => "coherence",
            Self::Warmup(_) => "warmup",
            Self::Consistency(_) => "consistency",
            Self::Ctmc(_) => "ctmc",
        }
    }

    /// Checks every parameter against the model's domain.
    ///
    /// # Errors
    ///
    /// Names the first parameter that is outside it.
    pub fn validate(&self) -> Result<(), Error> {
        match self {
            Self::Cluster(model) => model.validate(),
            Self::Queue(model) => model.validate(),
            Self::Hierarchy(model) => model.validate(),
            Self::Link(model) => model.validate(),
            Self::Coherence(model) => model.validate(),
            Self::Warmup(model) => model.validate(),
            Self::Consistency(model) => model.validate(),
            Self::Ctmc(model) => model.validate(),
        }
    }

    /// Evaluates the model.
    ///
    /// # Errors
    ///
    /// If a parameter is outside the model's domain, no model covers the settings, or an iteration does not converge.
    pub fn evaluate(&self, options: Options) -> Result<Metrics, Error> {
        Ok(match self {
            Self::Cluster(model) => Metrics::Cluster(model.evaluate_with(options)?),
            Self::Queue(model) => Metrics::Queue(model.evaluate_with(options)?),
            Self::Hierarchy(model) => Metrics::Hierarchy(model.evaluate_with(options)?),
            Self::Link(model) => Metrics::Link(model.evaluate_with(options)?),
            Self::Coherence(model) => Metrics::Coherence(model.evaluate()?),
            Self::Warmup(model) => Metrics::Warmup(model.evaluate_with(options)?),
            Self::Consistency(model) => Metrics::Consistency(model.evaluate_with(options)?),
            Self::Ctmc(model) => Metrics::Ctmc(model.evaluate()?),
        })
    }
}
