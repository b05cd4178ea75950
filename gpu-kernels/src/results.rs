//! What a sweep gives back.

use crate::Device;

/// Rows in the order of their points. A metric is infinite where the model has it unbounded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    pub(crate) points: Vec<u64>,
    /// Row after row.
    pub(crate) metrics: Vec<f32>,
}

impl Rows {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// The number of the grid point of `row`. Panics if there is no such row.
    #[inline]
    pub fn point(&self, row: usize) -> u64 {
        self.points[row]
    }

    /// The metrics of `row`, in the order of [`Sweep::metrics`](crate::Sweep::metrics). Panics if there is no such row.
    #[inline]
    pub fn metrics(&self, row: usize) -> &[f32] {
        let width = self.metrics.len() / self.points.len();
        &self.metrics[row * width..][..width]
    }

    /// Adds `later` at the end.
    pub fn append(&mut self, later: &Self) {
        self.points.extend_from_slice(&later.points);
        self.metrics.extend_from_slice(&later.metrics);
    }
}

/// One metric over the points that are not saturated.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// Its least value.
    pub min: f32,
    /// Its mean.
    pub mean: f32,
    /// Its greatest value.
    pub max: f32,
}

/// The row that a [`Query::best`](crate::Query::best) found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Best {
    /// The number of its grid point.
    pub point: u64,
    /// Its metrics.
    pub metrics: Vec<f32>,
}

/// A finished run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The points evaluated.
    pub points: u64,
    /// Those that are saturated.
    pub saturated: u64,
    /// Those that meet every condition.
    pub matched: u64,
    /// In a sweep [with goals](crate::Sweep::with_goals), those that meet them, whatever the conditions.
    pub meeting_goals: Option<u64>,
    /// Those that the f64 model evaluated, because f32 could not vouch for them.
    pub refined: u64,
    /// One for each metric, whatever the conditions; empty if every point is saturated.
    pub statistics: Vec<Statistics>,
    /// The best row, if one was asked for and any qualifies.
    pub best: Option<Best>,
    /// The device that finished the run.
    pub device: Device,
    /// Why the CPU had to take over from a GPU, if it did.
    pub fallback: Option<String>,
}
