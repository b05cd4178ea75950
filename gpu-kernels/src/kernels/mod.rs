//! The CPU's twins of the shaders. Each file has the name, the constants and the steps of its WGSL file.

mod cluster;
mod coherence;
mod consistency;
mod direct;
mod erlang;
mod finite_queue;
mod gamma;
mod hierarchy;
pub(crate) mod lanes;
mod link;
mod math;
pub(crate) mod point;
mod policy;
mod quadrature;
mod quantile;
mod queue;
mod random_time;
mod roots;
mod warmup;
mod zipf;

use fearless_simd::Simd;
use point::{Point, Row};

use crate::models::Twin;

/// A model, with the memory that it reuses from one vector of points to the next.
pub(crate) trait Kernel<S: Simd> {
    fn evaluate(&mut self, point: &Point<'_, S>, row: &mut Row<S>);
}

pub(crate) fn kernel<S: Simd>(twin: Twin, point: &Point<'_, S>) -> Box<dyn Kernel<S>> {
    match twin {
        Twin::Cluster => Box::new(cluster::ClusterKernel::new(point)),
        Twin::Queue => Box::new(queue::QueueKernel),
        Twin::Hierarchy => Box::new(hierarchy::HierarchyKernel::new(point)),
        Twin::Link => Box::new(link::LinkKernel::new(point)),
        Twin::Coherence => Box::new(coherence::CoherenceKernel),
        Twin::Warmup => Box::new(warmup::WarmupKernel::new(point)),
        Twin::Consistency => Box::new(consistency::ConsistencyKernel::new(point)),
    }
}
