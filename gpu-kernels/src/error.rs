//! Why a sweep did not start, or did not finish.

use cacheplan_solver_core as solver_core;

/// Why a sweep did not start, or did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model has no sweep kernel.
    #[error("the `{0}` model cannot be swept")]
    UnsupportedModel(&'static str),
    /// The axes, conditions or shard make no sense, or pass one of the [`limits`](crate::limits).
    #[error("{0}")]
    Grid(String),
    /// The model gives no answer at one point of the grid.
    #[error("at the grid point {values:?}: {cause}")]
    #[non_exhaustive]
    Point {
        /// The point's value on each axis.
        values: Vec<f64>,
        /// What is wrong there.
        cause: solver_core::Error,
    },
    /// There is no graphics device to use.
    #[error("no GPU to sweep on: {0}")]
    NoDevice(String),
    /// The graphics device was lost, ran out of memory, or cannot hold the problem.
    #[error("the GPU failed: {0}")]
    Device(String),
}
