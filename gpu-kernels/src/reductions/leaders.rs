//! The best row or design of each group.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::by_key::by_key;
use crate::grid::{Grid, Strides};
use crate::order::{Designs, Order};
use crate::points::Points;
use crate::reading::NO_SCORE;
use crate::{Error, limits};

/// The combinations of some axes, numbered as points are. With no axes there is one.
#[derive(Clone, Debug)]
pub(crate) struct Groups {
    axes: Vec<usize>,
    strides: Strides,
    count: usize,
}

impl Groups {
    pub fn new(grid: &Grid, axes: &[usize]) -> Result<Self, Error> {
        let axes: Vec<usize> = (0..grid.axes.len()).filter(|axis| axes.contains(axis)).collect();
        let (mut strides, mut count) = (Strides::default(), 1_usize);
        for &axis in axes.iter().rev() {
            (strides.axes[axis], count) = (count as u32, count.saturating_mul(grid.axes[axis].values().len()));
        }
        if count > limits::GROUPS {
            let names = Vec::from_iter(axes.iter().map(|&axis| grid.axes[axis].name())).join("` and `");
            let limit = limits::GROUPS;
            return Err(Error::Grid(format!("a best row for each `{names}` passes the limit of {limit} rows")));
        }
        Ok(Self { axes, strides, count })
    }

    /// Whether a best row is wanted for each, and not only for the whole.
    pub fn are_wanted(&self) -> bool {
        !self.axes.is_empty()
    }

    fn group_of(&self, position: impl Fn(usize) -> u32) -> usize {
        self.axes.iter().map(|&axis| position(axis) * self.strides.axes[axis]).sum::<u32>() as usize
    }
}

/// A row that is the best so far.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Leader {
    pub score: f64,
    /// What decides between equal scores: the number of its design, or else its point.
    pub precedence: u64,
    pub point: u64,
}

impl Leader {
    pub fn of_row(score: f64, point: u64) -> Self {
        Self { score, precedence: point, point }
    }

    /// Takes the place of `holder`, if it is the better.
    pub fn contend(self, holder: &mut Self) {
        if self < *holder {
            *holder = self;
        }
    }
}

/// The best row of each group that a chunk has, or the worst of each design: its key, its score and its row.
#[derive(Default)]
pub(crate) struct Contenders(Vec<(u32, (f64, u32))>, Points);

impl Contenders {
    pub fn new(grid: &Grid, order: &Order, groups: &Groups, points: &Points, scores: &[f64]) -> Self {
        // A copy of the loop for each direction.
        #[inline(always)]
        fn extremes(
            keys: &[u32],
            scores: &[f64],
            none: f64,
            beats: impl Fn(f64, f64) -> bool,
        ) -> Vec<(u32, (f64, u32))> {
            by_key(keys, (none, 0), |found, rows| {
                let keep = |own: (f64, u32), row: usize| {
                    if beats(scores[row], own.0) { (scores[row], row as u32) } else { own }
                };
                *found = rows.fold(*found, keep);
            })
        }
        let found = match order {
            Order::Designs(designs) => {
                extremes(&grid.places(points, &designs.strides), scores, -NO_SCORE, |a, b| a > b)
            }
            _ => extremes(&grid.places(points, &groups.strides), scores, NO_SCORE, |a, b| a < b),
        };
        Self(found, points.clone())
    }
}

/// The best so far of each group, and the worst so far of each design that is under way.
pub(crate) struct Leaders {
    groups: Groups,
    best: Vec<Leader>,
    window: Range<u64>,
    /// Each with its point.
    worst: Vec<(f64, u64)>,
}

impl Leaders {
    pub fn new(groups: &Groups, order: &Order) -> Self {
        let first = if let Order::Designs(designs) = order { designs.taken.start } else { 0 };
        let best = vec![Leader::of_row(NO_SCORE, 0); groups.count];
        Self { groups: groups.clone(), best, window: first..first, worst: Vec::new() }
    }

    /// Takes the next chunk of the run.
    pub fn add(&mut self, grid: &Grid, order: &Order, Contenders(found, points): Contenders) {
        let Order::Designs(designs) = order else {
            for (group, (score, row)) in found {
                if score < self.best[group as usize].score {
                    self.best[group as usize] = Leader::of_row(score, points.point(row as usize));
                }
            }
            return;
        };
        for (design, (score, row)) in found {
            let place = |window: &Range<u64>| design.wrapping_sub(window.start as u32) as usize;
            while place(&self.window) >= self.worst.len() {
                self.open_next_window(grid, designs);
            }
            let worst = &mut self.worst[place(&self.window)];
            if score > worst.0 {
                *worst = (score, points.point(row as usize));
            }
        }
    }

    fn open_next_window(&mut self, grid: &Grid, designs: &Designs) {
        self.close_window(grid);
        self.window = designs.window_of(self.window.end);
        self.worst.resize((self.window.end - self.window.start) as usize, (-NO_SCORE, 0));
    }

    /// Judges the designs that are under way, once all their points are in.
    pub fn close_window(&mut self, grid: &Grid) {
        for (design, (score, point)) in self.window.clone().zip(self.worst.drain(..)) {
            if score < NO_SCORE {
                let best = &mut self.best[self.groups.group_of(|axis| grid.position(point, axis))];
                if score < best.score {
                    *best = Leader { score, precedence: design, point };
                }
            }
        }
    }

    /// The leader of each group that has one. A value that an axis repeats is one group.
    pub fn finish(self, grid: &Grid) -> BTreeMap<usize, Leader> {
        let mut first_positions = vec![HashMap::new(); grid.axes.len()];
        for &axis in &self.groups.axes {
            let positions = grid.axes[axis].values().iter().enumerate().rev();
            first_positions[axis] = positions.map(|(position, value)| (value.to_bits(), position as u32)).collect();
        }
        let mut leaders = BTreeMap::new();
        for leader in self.best.into_iter().filter(|leader| leader.score < NO_SCORE) {
            let value = |axis: usize| grid.axes[axis].values()[grid.position(leader.point, axis) as usize];
            let group = self.groups.group_of(|axis| first_positions[axis][&value(axis).to_bits()]);
            leader.contend(leaders.entry(group).or_insert(leader));
        }
        leaders
    }
}
