//! The columns that a kernel fills.

use crate::Sweep;
use crate::accuracy::{Accuracy, growth};
use crate::formula::{Number, Rough, Source};
use crate::layout::{LANES, UNBOUNDED};
use crate::points::Points;

/// Evaluated points: a column for each metric, then one of statuses.
pub(crate) struct Table<'a> {
    pub sweep: &'a Sweep,
    pub points: Points,
    pub rows: usize,
    /// The distance between columns, which leaves room for a whole last vector.
    pub stride: usize,
    pub numbers: Vec<f32>,
    /// That of the back end which filled it.
    pub relative_error: f32,
}

impl<'a> Table<'a> {
    /// A kernel fills its first columns, and [`derive`](Self::derive) completes it.
    pub fn new(sweep: &'a Sweep, points: Points, relative_error: f32) -> Self {
        // Without the extra vector the columns would fall on the same lines of the processor's cache.
        let (rows, stride) = (points.len(), points.len().next_multiple_of(LANES) + LANES);
        Self { sweep, points, rows, stride, numbers: vec![0.0; stride * (sweep.metrics().len() + 1)], relative_error }
    }

    /// Rows that are all left to the f64 model.
    pub fn unsure(sweep: &'a Sweep, points: Points) -> Self {
        let mut table = Self::new(sweep, points, 0.0);
        table.numbers.fill(crate::layout::UNSURE as f32);
        table
    }

    /// Adds the metrics that have formulas, before the kernel's last columns.
    pub fn derive(&mut self) {
        let (derived, stride) = (self.sweep.derived(), self.stride);
        if derived.is_empty() {
            return;
        }
        let kernels_end = self.numbers.len() - derived.len() * stride;
        self.numbers.copy_within(derived.start * stride..kernels_end, derived.end * stride);
        for (metric, formula) in derived.zip(&self.sweep.formulas) {
            let values: Vec<f64> = formula.evaluate(self);
            self.column_mut(metric).iter_mut().zip(values).for_each(|(cell, value)| *cell = in_table(value));
        }
    }

    pub fn column(&self, column: usize) -> &[f32] {
        &self.numbers[column * self.stride..][..self.rows]
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f32] {
        &mut self.numbers[column * self.stride..][..self.rows]
    }

    pub fn metrics(&self) -> usize {
        self.sweep.metrics().len()
    }

    pub fn statuses(&self) -> &[f32] {
        self.column(self.metrics())
    }

    pub fn set_row(&mut self, row: usize, numbers: &[f64]) {
        let cells = self.numbers[row..].iter_mut().step_by(self.stride);
        cells.zip(numbers).for_each(|(cell, &number)| *cell = in_table(number));
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = f32> {
        (0..self.metrics()).map(move |metric| widen(self.numbers[metric * self.stride + row]))
    }

    /// A metric with a formula is worked out again, since its column has lost digits.
    pub fn read<N: FromKernel>(&self, metric: usize) -> Vec<N> {
        self.sweep.formula(metric).map_or_else(|| N::column(self, metric), |formula| formula.evaluate(self))
    }
}

/// A number that a kernel's can be read as.
pub(crate) trait FromKernel: Number {
    fn column(table: &Table<'_>, metric: usize) -> Vec<Self>;
}

impl FromKernel for f64 {
    fn column(table: &Table<'_>, metric: usize) -> Vec<Self> {
        table.column(metric).iter().map(|&number| widen(number).into()).collect()
    }
}

impl FromKernel for Rough {
    fn column(table: &Table<'_>, metric: usize) -> Vec<Self> {
        let accuracy = Accuracy::new(table.sweep, metric, table.relative_error);
        let rough = |value| Self { value, error: accuracy.error_of(value) };
        let mut column: Vec<Self> = table.column(metric).iter().map(|&number| rough(widen(number).into())).collect();
        let utilizations = accuracy.utilization.map_or(&[][..], |metric| table.column(metric));
        column.iter_mut().zip(utilizations).for_each(|(rough, &utilization)| rough.error *= growth(utilization));
        column
    }
}

impl<N: FromKernel> Source<N> for Table<'_> {
    fn rows(&self) -> usize {
        self.rows
    }

    fn values(&self, axis: usize) -> &[f64] {
        self.sweep.axes()[axis].values()
    }

    fn positions(&self, axis: usize) -> Vec<u32> {
        self.sweep.grid.positions(&self.points, axis)
    }

    fn metric(&self, name: &str) -> Vec<N> {
        self.read(self.sweep.metric(name).expect("a formula names a metric of its sweep"))
    }
}

/// A number as a table holds it. A finite one must not pass for an unbounded one.
#[inline]
fn in_table(value: f64) -> f32 {
    const LARGEST: f32 = UNBOUNDED.next_down();
    // Adding zero turns −0 into 0.
    if value.is_finite() { (value as f32).clamp(-LARGEST, LARGEST) + 0.0 } else { UNBOUNDED }
}

/// A kernel's number as its caller sees it.
#[inline]
pub(crate) fn widen(number: f32) -> f32 {
    if number >= UNBOUNDED { f32::INFINITY } else { number }
}
