//! First-order Sobol indices: the variance of a column's mean along each axis, over the column's own variance.
//!
//! Sobol, "Global sensitivity indices for nonlinear mathematical models and their Monte Carlo estimates", 2001.

use super::by_key::by_key;
use crate::grid::Grid;
use crate::points::Points;

/// An axis that stays for so many points needs no position for each.
const LONG_STEP: u64 = 64;

/// How many values there are, and their sum.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Sum {
    count: f64,
    total: f64,
}

impl Sum {
    /// Of the `values` that are finite.
    #[inline(always)]
    fn of(values: &[f64]) -> Self {
        match *values {
            [value] if value < f64::INFINITY => Self { count: 1.0, total: value },
            _ => Self::of_many(values),
        }
    }

    #[inline(never)]
    fn of_many(values: &[f64]) -> Self {
        Self { count: sum_over(values, |_| 1.0), total: sum_over(values, |value| value) }
    }

    #[inline]
    fn add(&mut self, other: Self) {
        (self.count, self.total) = (self.count + other.count, self.total + other.total);
    }

    fn mean(self) -> f64 {
        self.total / self.count.max(1.0)
    }
}

/// The same with the squares of their distances from the mean.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Spread {
    sum: Sum,
    squares: f64,
}

impl Spread {
    /// After Chan, Golub and LeVeque, 1979.
    fn add(&mut self, other: Self) {
        let (own, others) = (self.sum, other.sum);
        let weight = own.count * others.count / (own.count + others.count).max(1.0);
        self.squares += other.squares + weight * (own.mean() - others.mean()).powi(2);
        self.sum.add(others);
    }
}

/// How many bins `axis` has, if fewer than values. A listing may have a value of its own for each point, whose mean
/// would explain everything.
fn bins(grid: &Grid, axis: usize) -> Option<u32> {
    let (listed, entries) = (&grid.axes[..grid.listing.axes()], grid.listing.entries());
    let is_grid = listed.iter().fold(1, |points, axis| u64::saturating_mul(points, axis.len().into())) <= entries;
    let most = entries.isqrt().max(2) as u32;
    (!is_grid && listed.get(axis)?.len() > most).then_some(most)
}

/// Whether `axis` has a value for each point of the grid, and so explains everything with no need of sums.
fn is_sole(grid: &Grid, axis: usize) -> bool {
    grid.crossed().contains(&axis) && u64::from(grid.axes[axis].len()) == grid.points
}

/// What a chunk adds to a [`Variance`].
#[derive(Default)]
pub(crate) struct ChunkVariance {
    whole: Spread,
    along: Vec<Vec<(u32, Sum)>>,
}

impl ChunkVariance {
    /// Of the `values` that are finite.
    pub fn new(grid: &Grid, points: &Points, values: &[f64]) -> Self {
        let along = |axis: usize| {
            if is_sole(grid, axis) {
                return Vec::new();
            }
            if let (None, LONG_STEP.., [run]) = (bins(grid, axis), grid.steps[axis], points.runs()) {
                let (step, row_of) =
                    (grid.steps[axis], |point: u64| (point.clamp(run.start, run.end) - run.start) as usize);
                let sum =
                    |first: u64| (grid.position(first, axis), Sum::of(&values[row_of(first)..row_of(first + step)]));
                return (run.start - run.start % step..run.end).step_by(step as usize).map(sum).collect();
            }
            let mut keys = grid.positions(points, axis);
            if let Some(bins) = bins(grid, axis) {
                let length = u64::from(grid.axes[axis].len());
                keys.iter_mut().for_each(|key| *key = (u64::from(*key) * u64::from(bins) / length) as u32);
            }
            by_key(&keys, Sum::default(), |sum, rows| sum.add(Sum::of(&values[rows])))
        };
        let sum = Sum::of(values);
        let mean = sum.mean();
        let whole = Spread { sum, squares: sum_over(values, |value| (value - mean) * (value - mean)) };
        Self { whole, along: (0..grid.axes.len()).map(along).collect() }
    }
}

/// The sum of a `term` for each of the `values` that is finite, in lanes that compile to vector instructions.
#[inline(always)]
fn sum_over(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let term = |value: f64| if value < f64::INFINITY { term(value) } else { 0.0 };
    let ((vectors, rest), mut lanes) = (values.as_chunks::<8>(), [0.0; 8]);
    for vector in vectors {
        lanes.iter_mut().zip(vector).for_each(|(lane, &value)| *lane += term(value));
    }
    lanes.into_iter().chain(rest.iter().copied().map(term)).sum()
}

/// A column over some points: its spread, and its sum at each value of each axis.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variance {
    whole: Spread,
    /// Each with whether its values are in bins. A sole axis has none.
    along: Vec<(Vec<Sum>, bool)>,
}

impl Variance {
    pub fn new(grid: &Grid) -> Self {
        let along = |axis| {
            let bins = bins(grid, axis);
            let sums = if is_sole(grid, axis) { 0 } else { bins.unwrap_or(grid.axes[axis].len()) };
            (vec![Sum::default(); sums as usize], bins.is_some())
        };
        Self { whole: Spread::default(), along: (0..grid.axes.len()).map(along).collect() }
    }

    pub fn add(&mut self, chunk: ChunkVariance) {
        self.whole.add(chunk.whole);
        for ((sums, _), added) in self.along.iter_mut().zip(chunk.along) {
            added.into_iter().for_each(|(key, sum)| sums[key as usize].add(sum));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.whole.add(other.whole);
        for ((sums, _), (others, _)) in self.along.iter_mut().zip(&other.along) {
            sums.iter_mut().zip(others).for_each(|(sum, other)| sum.add(*other));
        }
    }

    /// The share of each axis; all 0 if the column does not change, and none if it has no value.
    pub fn shares(&self) -> Vec<f64> {
        /// A constant's mean has rounding errors, far below the steps of f32.
        const ROUNDING: f64 = 1e-13;
        let Spread { sum, squares } = self.whole;
        let share = |(sums, is_binned): &(Vec<Sum>, bool)| {
            if squares <= sum.count * (ROUNDING * sum.mean()).powi(2) {
                return 0.0;
            }
            if sums.is_empty() {
                return 1.0;
            }
            let between: f64 = sums.iter().map(|own| own.count * (own.mean() - sum.mean()).powi(2)).sum();
            // The means of bins differ by chance too, by as much as the spread within them says (Kelley's ε², 1935).
            let filled = sums.iter().filter(|own| own.count > 0.0).count() as f64;
            let by_chance = (filled - 1.0) * (squares - between) / (sum.count - filled).max(1.0);
            ((between - if *is_binned { by_chance } else { 0.0 }) / squares).clamp(0.0, 1.0)
        };
        if sum.count == 0.0 { Vec::new() } else { self.along.iter().map(share).collect() }
    }
}
