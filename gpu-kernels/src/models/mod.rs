//! Each model's words, columns and shaders.

pub(crate) mod cluster;
pub(crate) mod coherence;
pub(crate) mod consistency;
pub(crate) mod cost;
pub(crate) mod hierarchy;
mod law;
pub(crate) mod link;
pub(crate) mod packing;
pub(crate) mod queue;
mod random_time;
pub(crate) mod warmup;

use cacheplan_solver_core::figures::HasFigures;
use cacheplan_solver_core::internal::Check;
use cacheplan_solver_core::{Model, Options};
use cost::Cost;
use packing::Packing;

use crate::goals::MEETS_GOALS;
use crate::grid::Grid;
use crate::layout::FEATURE_GOALS;
use crate::program::Program;
use crate::{Error, Metric, limits};

/// Which of the CPU's kernels to run.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Twin {
    Cluster,
    Queue,
    Hierarchy,
    Link,
    Coherence,
    Warmup,
    Consistency,
}

/// All that a back end needs to know of a grid.
#[derive(Debug)]
#[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only the GPU reads the shaders"))]
pub(crate) struct Compiled {
    pub program: Program,
    pub metrics: Vec<Metric>,
    pub cost: Cost,
    pub twin: Twin,
    /// Without one the program is empty, and the f64 model evaluates every point.
    pub has_kernel: bool,
    pub constants: &'static [(&'static str, usize)],
    pub shaders: &'static [&'static str],
}

/// A cluster's rows get the utilisations of so many `nodes`.
pub(crate) fn compile(grid: &Grid, options: Options, has_goals: bool, nodes: usize) -> Result<Compiled, Error> {
    macro_rules! build {
        ($variant:ident, $packing:expr) => {
            build(grid, options, Twin::$variant, $packing, |model| match model {
                Model::$variant(inner) => Some(inner),
                _ => None,
            })
        };
    }
    match grid.model(&grid.digits(0)) {
        Model::Cluster(first) => build!(Cluster, cluster::ClusterPacking::new(&first, has_goals, nodes)),
        Model::Queue(_) => build!(Queue, queue::QueuePacking),
        Model::Hierarchy(_) => build!(Hierarchy, hierarchy::HierarchyPacking),
        Model::Link(_) => build!(Link, link::LinkPacking),
        Model::Coherence(_) => build!(Coherence, coherence::CoherencePacking),
        Model::Warmup(_) => build!(Warmup, warmup::WarmupPacking),
        Model::Consistency(_) => build!(Consistency, consistency::ConsistencyPacking),
        other => Err(Error::UnsupportedModel(other.name())),
    }
}

fn build<P: Packing>(
    grid: &Grid,
    options: Options,
    twin: Twin,
    packing: P,
    inner: fn(&Model) -> Option<&P::Model>,
) -> Result<Compiled, Error> {
    let mut cost = Cost::default();
    let combine_freely = grid.check(|model| {
        let model = inner(model).ok_or_else(|| Check::within("").error("model", "must be the same at every point"))?;
        packing.check(model, options)?;
        cost = cost.max(packing.cost(model, options));
        Ok(())
    })?;
    // The kernels know one kind of machine.
    let has_kernel = !matches!(grid.model(&grid.digits(0)), Model::Cluster(cluster) if !cluster.node_groups.is_empty());
    let pack = |digits: &_, packer: &mut _| {
        inner(&grid.model(digits)).into_iter().for_each(|model| packing.pack(model, packer))
    };
    let mut program = match has_kernel {
        true => Program::new(grid, combine_freely, cost.features, pack)?,
        false => Program { moving_axes: u32::MAX, features: cost.features, ..Program::default() },
    };
    program.curves = packing.curves();
    if program.curves.len() > limits::TABULATED_VALUES {
        return Err(Error::Grid(format!(
            "the measured sites' curves pass the limit of {} tabulated values: give fewer values of the policy, \
             the admission, the overhead, and the nodes that share a request",
            limits::TABULATED_VALUES
        )));
    }
    let metrics = P::Metrics::default().figures().0.into_iter().filter_map(Metric::of);
    let metrics = metrics.filter(|metric| options.percentiles || !metric.is_percentile);
    let metrics =
        metrics.chain(packing.further_metrics()).chain(cost.features[FEATURE_GOALS].then_some(MEETS_GOALS)).collect();
    Ok(Compiled { program, metrics, cost, twin, has_kernel, constants: P::CONSTANTS, shaders: P::SHADERS })
}
