//! The columns that a model fills.

use cacheplan_solver_core::figures::{self, Figure, Value};
use cacheplan_solver_core::internal::lasting_name;

/// The metrics of which more is better.
const RISING: [&str; 4] = ["hit_ratio", "byte_hit_ratio", "throughput", "fresh"];
const PERCENTILES: [&str; 3] = ["p50_latency", "p95_latency", "p99_latency"];

/// Which end of a column is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The least value.
    Least,
    /// The greatest value.
    Greatest,
}

/// What a metric measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Seconds.
    Time,
    /// A share, or a utilisation.
    Share,
    /// Events per second.
    Rate,
    /// Bytes per second.
    Bandwidth,
    /// A plain number.
    Number,
    /// False (0) or true (1).
    Flag,
    /// Bytes.
    Size,
}

/// One of a model's top-level results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metric {
    /// Its field in the model's metrics.
    pub name: &'static str,
    /// What it measures.
    pub unit: Unit,
    /// The end of its range that is usually wanted.
    pub better: Direction,
    /// Whether it is computed only when the options ask for percentiles.
    pub is_percentile: bool,
}

impl Metric {
    /// A column of which less is better.
    pub(crate) fn named(name: &str, unit: Unit) -> Self {
        Self { name: lasting_name(name), unit, better: Direction::Least, is_percentile: false }
    }

    /// The utilisations of the CPU and the disk of `node`, by their paths in a cluster's metrics.
    pub(crate) fn of_node(node: usize) -> [Self; 2] {
        ["cpu", "disk"].map(|station| Self::named(&format!("nodes.{node}.{station}_utilization"), Unit::Share))
    }

    /// The column for `figure`, if that is one number or a flag.
    pub(crate) fn of(Figure { name, unit, value }: Figure) -> Option<Self> {
        let unit = match (value, unit) {
            (Value::Number(_), figures::Unit::Time) => Unit::Time,
            (Value::Number(_), figures::Unit::Share) => Unit::Share,
            (Value::Number(_), figures::Unit::Rate) => Unit::Rate,
            (Value::Number(_), figures::Unit::Bandwidth | figures::Unit::ByteRate) => Unit::Bandwidth,
            (Value::Number(_), _) => Unit::Number,
            (Value::Flag(_), _) => Unit::Flag,
            _ => return None,
        };
        let better = if RISING.contains(&name) { Direction::Greatest } else { Direction::Least };
        Some(Self { name, unit, better, is_percentile: PERCENTILES.contains(&name) })
    }
}
