//! Whether a row is kept. Where a kernel's figure is too near a bound to say, the f64 model does.

use std::ops::RangeInclusive;

use crate::exact::ExactRow;
use crate::formula::Rough;
use crate::program::narrow;
use crate::reading::Reading;
use crate::table::Table;
use crate::{Comparison, Error, Sweep, Unit};

/// Values come from arithmetic, so 0.3 may be 0.30000000000000004.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub reading: Reading,
    /// The readings to keep.
    pub kept: RangeInclusive<f32>,
    /// `None` where the reading decides: for an axis, a flag, and equality with a figure as it is written.
    pub exact: Option<ExactBound>,
}

#[derive(Clone, Debug)]
pub(crate) struct ExactBound {
    pub metric: usize,
    pub bound: f64,
    least: f64,
    most: f64,
}

impl ExactBound {
    fn new(metric: usize, comparison: Comparison, bound: f64) -> Self {
        let (first, last) = (bound - ROUNDING * bound.abs(), bound + ROUNDING * bound.abs());
        let (least, most) = match comparison {
            Comparison::Below => (f64::NEG_INFINITY, first.next_down()),
            Comparison::AtMost => (f64::NEG_INFINITY, last),
            Comparison::Equal => (first, last),
            Comparison::AtLeast => (first, f64::INFINITY),
            Comparison::Above => (last.next_up(), f64::INFINITY),
        };
        Self { metric, bound, least, most }
    }

    /// A formula that has no value meets none.
    #[inline]
    fn holds(&self, value: f64) -> bool {
        (self.least <= value) & (value <= self.most)
    }
}

impl Condition {
    pub fn new(reading: Reading, comparison: Comparison, bound: f64, sweep: &Sweep) -> Result<Self, Error> {
        // The first and last readings that count as equal to the bound.
        let (first, last, exact) = match reading {
            _ if bound.is_nan() => return Err(Error::Grid("a condition's bound is not a number".into())),
            Reading::Metric(metric) => {
                let is_exact =
                    comparison != Comparison::Equal && bound.is_finite() && sweep.metrics()[metric].unit != Unit::Flag;
                let narrow = narrow(bound).max(f32::MIN);
                (narrow, narrow, is_exact.then(|| ExactBound::new(metric, comparison, bound)))
            }
            Reading::Axis(index, _) => {
                let values = sweep.axes()[index].values();
                let below = values.iter().filter(|&&value| value < bound * (1.0 - ROUNDING)).count();
                let at_most = values.iter().filter(|&&value| value <= bound * (1.0 + ROUNDING)).count();
                (below as f32, at_most as f32 - 1.0, None)
            }
        };
        let kept = match comparison {
            Comparison::Below => f32::MIN..=step(first, -1.0),
            Comparison::AtMost => f32::MIN..=last,
            Comparison::Equal => first..=last,
            Comparison::AtLeast => first..=f32::MAX,
            Comparison::Above => step(last, 1.0)..=f32::MAX,
        };
        Ok(Self { reading, kept, exact })
    }

    /// Clears `may_pass` for the rows that surely fail, and sets `is_close` for those of which f32 cannot say.
    pub fn sift(&self, table: &Table<'_>, may_pass: &mut [bool], is_close: &mut [bool]) {
        let Some(exact) = &self.exact else {
            let (least, most) = (*self.kept.start(), *self.kept.end());
            let values = self.reading.read(table);
            may_pass
                .iter_mut()
                .zip(&*values)
                .for_each(|(passes, &value)| *passes &= (least <= value) & (value <= most));
            return;
        };
        for ((passes, is_close), rough) in may_pass.iter_mut().zip(is_close).zip(table.read::<Rough>(exact.metric)) {
            let is_in_doubt = (rough.value - exact.bound).abs() < rough.error;
            (*passes, *is_close) = (*passes & (is_in_doubt | exact.holds(rough.value)), *is_close | is_in_doubt);
        }
    }

    /// Whether the figure in `table` is on the other side of the bound from the f64 model's, or has run out of digits.
    pub fn is_belied_by(&self, table: &Table<'_>, (row, metrics): &ExactRow) -> bool {
        self.exact.as_ref().is_some_and(|exact| {
            let (written, value) = (table.column(exact.metric)[*row], metrics[exact.metric]);
            (written == 0.0 && value != 0.0) || self.kept.contains(&written) != exact.holds(value)
        })
    }

    /// Whether a row that the f64 model gave meets it.
    pub fn holds_for(&self, table: &Table<'_>, (row, metrics): &ExactRow) -> bool {
        match (&self.exact, &self.reading) {
            (Some(exact), _) => exact.holds(metrics[exact.metric]),
            (None, Reading::Metric(metric)) => self.kept.contains(&table.column(*metric)[*row]),
            (None, Reading::Axis(axis, ranks)) => {
                self.kept.contains(&ranks[table.sweep.position(table.points.point(*row), *axis)])
            }
        }
    }
}

/// The next number in `direction`, past the subnormal ones, which a GPU may take for zero.
fn step(from: f32, direction: f32) -> f32 {
    match from {
        0.0 => direction * f32::MIN_POSITIVE,
        _ if direction > 0.0 => from.next_up(),
        _ => from.next_down(),
    }
}
