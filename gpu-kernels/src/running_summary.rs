//! The summary of a sweep, gathered a batch at a time.

use crate::layout::{LANES, STEADY};
use crate::reductions::Leader;
use crate::table::widen;

/// One metric over some steady points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Extent {
    pub least: f32,
    pub most: f32,
    pub sum: f64,
}

impl Extent {
    pub fn of(column: &[f32], statuses: &[f32]) -> Self {
        let (mut least, mut most, mut sums) = ([f32::MAX; LANES], [f32::MIN; LANES], [0.0_f32; LANES]);
        // Plain comparisons in separate lanes compile to vector instructions.
        let mut add = |lane: usize, value: f32, status: f32| {
            let is_steady = status == STEADY as f32;
            let (low, high) = if is_steady { (value, value) } else { (f32::MAX, f32::MIN) };
            least[lane] = if low < least[lane] { low } else { least[lane] };
            most[lane] = if high > most[lane] { high } else { most[lane] };
            sums[lane] += if is_steady { value } else { 0.0 };
        };
        let ((vectors, rest), (status_vectors, status_rest)) =
            (column.as_chunks::<LANES>(), statuses.as_chunks::<LANES>());
        for (values, statuses) in vectors.iter().zip(status_vectors) {
            (0..LANES).for_each(|lane| add(lane, values[lane], statuses[lane]));
        }
        rest.iter().zip(status_rest).for_each(|(&value, &status)| add(0, value, status));
        Self {
            least: least.into_iter().fold(f32::MAX, f32::min),
            most: most.into_iter().fold(f32::MIN, f32::max),
            sum: sums.into_iter().map(f64::from).sum(),
        }
    }
}

/// The counts, extents and best row of some points.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RunningSummary {
    pub points: u64,
    pub steady: u64,
    pub matched: u64,
    pub refined: u64,
    pub extents: Vec<Extent>,
    /// With its metrics.
    pub best: Option<(Leader, Vec<f32>)>,
}

impl RunningSummary {
    pub fn add(&mut self, other: Self) {
        self.points += other.points;
        self.steady += other.steady;
        self.matched += other.matched;
        self.refined += other.refined;
        for (own, other) in self.extents.iter_mut().zip(&other.extents) {
            *own =
                Extent { least: own.least.min(other.least), most: own.most.max(other.most), sum: own.sum + other.sum };
        }
        if self.extents.is_empty() {
            self.extents = other.extents;
        }
        if other.best.as_ref().is_some_and(|other| self.best.as_ref().is_none_or(|own| other.0 < own.0)) {
            self.best = other.best;
        }
    }

    /// The least, the mean and the greatest of each metric. A formula may be unbounded at a steady point.
    pub fn ranges(&self) -> impl Iterator<Item = [f32; 3]> {
        self.extents.iter().filter(|_| self.steady > 0).map(|&Extent { least, most, sum }| {
            let mean = if widen(most).is_finite() { (sum / self.steady as f64) as f32 } else { most };
            [least, mean.max(least).min(most), most].map(widen)
        })
    }
}
