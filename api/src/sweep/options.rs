//! What a sweep is asked for.

use cacheplan_gpu_kernels::Backend;
use cacheplan_solver_core::Sums;

/// The grid of a sweep, and what to look for in it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SweepOptions {
    /// `KEY=A..B:N`, `KEY=A..B:N:log` or `KEY=A,B,C`. The last runs fastest.
    pub axes: Vec<String>,
    /// What a row must meet to be kept: `mean_latency<30ms`, `hit_ratio>=90%`.
    pub conditions: Vec<String>,
    /// The metric or axis in which to find the best row; `min:` or `max:` in front sets the direction.
    /// Without it, `goal.minimize` says.
    pub best: Option<String>,
    /// Only part K of N, counted from 1.
    pub shard: Option<(u64, u64)>,
    /// Whether to add p50, p95 and p99 of latency. A condition that names one does so too.
    pub percentiles: bool,
    /// How to sum over the objects of a Zipf law.
    pub sums: Sums,
    /// Where to evaluate the grid.
    pub backend: Backend,
}

impl SweepOptions {
    /// Every row of a grid with these [`axes`](Self::axes).
    pub fn new(axes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { axes: axes.into_iter().map(Into::into).collect(), ..Self::default() }
    }
}
