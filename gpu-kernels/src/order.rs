//! The order in which a run takes its points.

use std::ops::Range;

use crate::grid::{Grid, Strides};
use crate::points::Points;

/// The most designs that are judged at a time, which bounds the memory.
const LARGEST_WINDOW: u64 = 1 << 20;
/// Where a grid finishes a few designs at a time, about so many are taken together.
const USUAL_WINDOW: u64 = 1 << 15;

/// Gives each *turn* of a run its point.
#[derive(Clone, Debug)]
pub(crate) enum Order {
    /// Each turn is that point of the grid.
    Grid,
    /// These points alone.
    Picked(Vec<u64>),
    /// A window of designs at a time.
    Designs(Designs),
}

impl Order {
    pub fn points(&self, turns: Range<u64>) -> Points {
        match self {
            Self::Grid => turns.into(),
            Self::Picked(points) => points[turns.start as usize..turns.end as usize].iter().copied().collect(),
            Self::Designs(designs) => {
                let (mut points, mut turn) = (Points::default(), turns.start);
                while turn < turns.end {
                    let run = designs.run_from(turn);
                    let length = (run.end - run.start).min(turns.end - turn);
                    points.push(run.start..run.start + length);
                    turn += length;
                }
                points
            }
        }
    }
}

/// An axis, or the listing.
#[derive(Clone, Copy, Debug)]
struct Dimension {
    length: u64,
    is_across: bool,
    /// The points and the designs that the later dimensions make.
    points: u64,
    designs: u64,
}

/// The *designs* of a grid: the combinations of the axes other than those across which each is judged. They are
/// numbered as points are. The points of a window of them are taken in the grid's order.
#[derive(Clone, Debug)]
pub(crate) struct Designs {
    dimensions: Vec<Dimension>,
    /// Those of this run.
    pub taken: Range<u64>,
    /// The points of each.
    pub repeats: u64,
    window: u64,
    /// What gives a point's design.
    pub strides: Strides,
}

impl Designs {
    /// All those of `grid`. The axes to judge them `across` are not listed ones.
    pub fn new(grid: &Grid, across: &[usize]) -> Self {
        let (mut dimensions, mut strides, mut designs, mut open) = (Vec::new(), Strides::default(), 1, 1);
        for axis in grid.crossed().rev() {
            let (length, is_across) = (u64::from(grid.axes[axis].len()), across.contains(&axis));
            dimensions.push(Dimension { length, is_across, points: grid.steps[axis], designs });
            if is_across {
                open = designs;
            } else {
                (strides.axes[axis], designs) = (designs as u32, designs * length);
            }
        }
        let length = grid.listing.entries();
        dimensions.push(Dimension { length, is_across: false, points: grid.per_entry(), designs });
        dimensions.reverse();
        (strides.entry, designs) = (designs as u32, designs * length);
        // A multiple of the designs that the grid's order has under way keeps to that order.
        let window = (open * (USUAL_WINDOW / open).max(1)).min(LARGEST_WINDOW);
        Self { dimensions, taken: 0..designs, repeats: grid.points / designs, window, strides }
    }

    pub fn turns(&self) -> Range<u64> {
        self.taken.start * self.repeats..self.taken.end * self.repeats
    }

    pub fn window_of(&self, design: u64) -> Range<u64> {
        let start = design - design % self.window;
        start.max(self.taken.start)..(start + self.window).min(self.taken.end)
    }

    /// The point of `turn`, and some of the consecutive ones that follow it.
    fn run_from(&self, turn: u64) -> Range<u64> {
        let window = self.window_of(turn / self.repeats);
        // `left` of the window's points come before it, among those under `point` and `design`.
        let (mut left, mut point, mut design) = (turn - window.start * self.repeats, 0, 0_u64);
        for dimension in &self.dimensions {
            let (first, repeats) = (design.max(window.start), dimension.points / dimension.designs);
            if dimension.is_across {
                let each = ((design + dimension.designs).min(window.end) - first) * repeats;
                (point, left) = (point + left / each * dimension.points, left % each);
                continue;
            }
            let position = (first + left / repeats - design) / dimension.designs;
            (point, design) = (point + position * dimension.points, design + position * dimension.designs);
            left -= (design.max(window.start) - first) * repeats;
            let whole = ((window.end - design) / dimension.designs).min(dimension.length - position);
            if design >= window.start && whole > 0 {
                return point + left..point + whole * dimension.points;
            }
        }
        unreachable!("under the last axis of a design there is only one")
    }
}

#[cfg(test)]
mod tests {
    use cacheplan_solver_core::Model;
    use cacheplan_solver_core::queue::Queue;

    use super::*;
    use crate::Axis;
    use crate::listing::Listing;

    #[test]
    fn any_window_has_the_points_of_its_designs_in_the_grids_order() {
        let lengths = [3_u64, 2, 5, 4];
        let axes = lengths.map(|length| Axis::new(length.to_string(), vec![1.0; length as usize], |_, _| {}));
        let grid = Grid::new(Model::Queue(Queue::new(1.0, 1.0, 1, None)), axes.into(), Listing::default()).unwrap();
        for mask in 1..16 {
            let across: Vec<usize> = (0..4).filter(|axis| mask >> axis & 1 == 1).collect();
            let design_of = |point: u64| {
                let own = (0..4).filter(|axis| !across.contains(axis));
                own.fold(0, |design, axis| design * lengths[axis] + u64::from(grid.position(point, axis)))
            };
            let all = Designs::new(&grid, &across);
            for (window, skipped) in [(1, 0), (2, 1), (7, 3), (1000, 0), (1000, 5)] {
                let taken = skipped.min(all.taken.end - 1)..all.taken.end;
                let designs = Designs { taken: taken.clone(), window, ..all.clone() };
                let mut expected: Vec<u64> =
                    (0..grid.points).filter(|&point| taken.contains(&design_of(point))).collect();
                expected.sort_by_key(|&point| design_of(point) / window);
                let points = Order::Designs(designs.clone()).points(designs.turns());
                assert_eq!(Vec::from_iter(points.runs().iter().cloned().flatten()), expected, "{across:?} {window}");
                let numbers = grid.places(&points, &designs.strides);
                assert!(numbers.into_iter().map(u64::from).eq(expected.into_iter().map(design_of)));
            }
        }
    }
}
