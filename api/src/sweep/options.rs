//! What a sweep is asked for.

use std::path::PathBuf;

use cacheplan_gpu_kernels::Backend;
use cacheplan_solver_core::Sums;

/// The grid of a sweep, and what to look for in it.
#[derive(Clone, Debug, Default, PartialEq)]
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
    /// Further columns, each `NAME=FORMULA`: `total=cluster.ram*cluster.nodes`.
    pub lets: Vec<String>,
    /// The axes for each of whose values to find the best row.
    pub per: Vec<String>,
    /// The axes at all of whose values a design must be kept, and at whose worst it is judged.
    pub across: Vec<String>,
    /// Two or three columns whose trade-off to find, each as [`best`](Self::best) is written.
    pub pareto: Vec<String>,
    /// The column whose variance to share out among the axes.
    pub sensitivity: Option<String>,
    /// A CSV or Parquet file with a column for each key and a row for each point. Each is taken with every
    /// combination of the [`axes`](Self::axes).
    pub points: Option<PathBuf>,
    /// So many points of a Latin hypercube over the [`axes`](Self::axes), in place of their grid.
    pub random: Option<u64>,
    /// What decides those points; 0 if not given.
    pub seed: Option<u64>,
    /// Whether to add the utilisations of each node's CPU and disk. Naming one does so too.
    pub per_node: bool,
    /// Where the charts hold an axis, each `KEY=VALUE`.
    pub at: Vec<String>,
}

impl SweepOptions {
    /// Every row of a grid with these [`axes`](Self::axes).
    pub fn new(axes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { axes: axes.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// Whether an option names a column that has one of `parts` in its name.
    fn names(&self, parts: &[&str]) -> bool {
        let texts = self.conditions.iter().chain(&self.best).chain(&self.pareto).chain(&self.sensitivity);
        let formulas = self.lets.iter().filter_map(|text| Some(text.split_once('=')?.1));
        // A goal's key ends as a metric's name does.
        let names = |text: String, part: &str| text.match_indices(part).any(|(at, _)| !text[..at].ends_with('.'));
        (texts.map(String::as_str).chain(formulas))
            .any(|text| parts.iter().any(|part| names(text.to_ascii_lowercase(), part)))
    }

    /// The same, with the columns switched on that it names, and with each name of a list by itself.
    pub(super) fn completed(&self) -> Self {
        let split =
            |lists: &[String]| lists.iter().flat_map(|list| list.split(',')).map(|name| name.trim().into()).collect();
        Self {
            percentiles: self.percentiles || self.names(&["p50_latency", "p95_latency", "p99_latency"]),
            per_node: self.per_node || self.names(&[".cpu_utilization", ".disk_utilization"]),
            per: split(&self.per),
            across: split(&self.across),
            pareto: split(&self.pareto),
            ..self.clone()
        }
    }
}
