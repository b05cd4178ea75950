//! What each model supplies to reach its kernel.

use cacheplan_solver_core::figures::HasFigures;
use cacheplan_solver_core::{self as solver_core, Options};

use super::cost::Cost;
use crate::Metric;
use crate::program::Packer;

/// The text of the named files of `shaders/`.
macro_rules! shaders {
    ($($name:literal),+ $(,)?) => {
        &[$(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/shaders/", $name, ".wgsl"))),+]
    };
}
pub(crate) use shaders;

/// How one model reaches its kernel.
pub(super) trait Packing: Sync {
    type Model;
    /// The kernel writes its top-level numbers and flags, in their order.
    type Metrics: HasFigures + Default;

    const CONSTANTS: &[(&str, usize)];
    const SHADERS: &[&str];

    /// Whether the model can be evaluated.
    fn check(&self, model: &Self::Model, options: Options) -> Result<(), solver_core::Error>;

    fn pack(&self, model: &Self::Model, packer: &mut Packer);

    fn cost(&self, model: &Self::Model, options: Options) -> Cost;

    /// What the kernel writes after the [`Metrics`](Self::Metrics).
    fn further_metrics(&self) -> Vec<Metric> {
        Vec::new()
    }

    /// The tables that packing has made.
    fn curves(&self) -> Vec<f32> {
        Vec::new()
    }
}
