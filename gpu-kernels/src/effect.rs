//! Whether an axis makes any difference to the rows.

use rayon::prelude::*;

use crate::grid::Axis;
use crate::{Sweep, cpu};

/// The most lines of the grid to try along an axis, and the most values on each.
const MOST_LINES: u64 = 128;
const MOST_VALUES: u32 = 12;
/// Its multiples spread evenly, and fall in step with no axis.
const GOLDEN_SHARE: f64 = 0.618_033_988_749_895;

/// All the positions on a short axis. On a long one, its extremes and a few between.
fn positions(axis: &Axis) -> Vec<u32> {
    if axis.len() <= MOST_VALUES {
        return (0..axis.len()).collect();
    }
    axis.extremes().into_iter().chain((1..4).map(|quarter| quarter * axis.len() / 4)).collect()
}

/// The numbers of all of a few `lines`. Of many, the first, the last and some between.
fn tried_lines(lines: u64) -> Vec<u64> {
    if lines <= MOST_LINES {
        return (0..lines).collect();
    }
    let spread = (0..MOST_LINES - 1).map(|turn| ((turn as f64 * GOLDEN_SHARE).fract() * lines as f64) as u64);
    spread.chain([lines - 1]).collect()
}

impl Sweep {
    /// Whether two points that differ only in `axis` have different metrics. It tries them on the CPU until it finds
    /// such a pair, which is usually the first. `None` means that it found none in a sample of a large grid.
    ///
    /// Panics if there is no such axis.
    pub fn changes_rows(&self, axis: usize) -> Option<bool> {
        let (length, stride) = (self.axes()[axis].len(), self.grid.steps[axis]);
        let is_read = self.is_moved_by(axis) || self.formulas.iter().any(|formula| formula.reads_axis(axis));
        // A listing need not have two points that differ in one axis alone.
        if !is_read || axis < self.listed_axes() {
            return Some(is_read);
        }
        let (positions, lines) = (positions(&self.axes()[axis]), self.points() / u64::from(length));
        let changes_along = |&line: &u64| {
            let first_point = line / stride * stride * u64::from(length) + line % stride;
            // The run reports a point that the model refuses.
            let mut rows = positions.iter().map(|&at| cpu::row(self, first_point + u64::from(at) * stride).ok());
            let first = rows.next();
            rows.any(|row| Some(row) != first)
        };
        let tried = tried_lines(lines);
        if changes_along(&tried[0]) || tried[1..].par_iter().any(changes_along) {
            return Some(true);
        }
        (lines <= MOST_LINES && length <= MOST_VALUES).then_some(false)
    }
}
