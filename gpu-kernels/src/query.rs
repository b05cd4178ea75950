//! What to keep of a sweep: which points, which rows, and what to find among them.

use std::ops::Range;

use crate::order::{Designs, Order};
use crate::{Direction, Error, Sweep};

/// One column of a sweep's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// A position in [`Sweep::axes`].
    Axis(usize),
    /// A position in [`Sweep::metrics`].
    Metric(usize),
}

/// How a column must compare with a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Comparison {
    /// `<`
    Below,
    /// `<=`
    AtMost,
    /// `=`
    Equal,
    /// `>=`
    AtLeast,
    /// `>`
    Above,
}

/// What a run keeps. The default is every row of the whole grid, and no best point.
#[derive(Clone, Debug, Default)]
pub struct Query {
    pub(crate) conditions: Vec<(Column, Comparison, f64)>,
    pub(crate) best: Option<(Column, Direction)>,
    pub(crate) per: Vec<usize>,
    pub(crate) across: Vec<usize>,
    pub(crate) pareto: Vec<(Column, Direction)>,
    pub(crate) sensitivity: Option<Column>,
    shard: Option<(u64, u64)>,
    pub(crate) skips_rows: bool,
}

impl Query {
    /// Keeps only the rows whose `column` compares so with `bound`. An unbounded metric is infinite,
    /// and a flag is 0 or 1. The f64 model decides where a metric is within its error of the bound.
    #[must_use]
    pub fn only(mut self, column: Column, comparison: Comparison, bound: f64) -> Self {
        self.conditions.push((column, comparison, bound));
        self
    }

    /// Finds the best of the kept rows that are not saturated, and that meet the goals of a sweep
    /// [with goals](Sweep::with_goals). Of equals, the first wins.
    #[must_use]
    pub fn best(self, column: Column, direction: Direction) -> Self {
        Self { best: Some((column, direction)), ..self }
    }

    /// Finds the [`best`](Self::best) row for each combination of the values of `axes` too.
    #[must_use]
    pub fn per(self, axes: impl IntoIterator<Item = usize>) -> Self {
        Self { per: axes.into_iter().collect(), ..self }
    }

    /// Judges each design, which is a combination of the other axes, at the worst of its rows along `axes`. It can be
    /// [`best`](Self::best) only if all of them could.
    ///
    /// A shard then has whole designs. Rows come for a million designs at a time, if the grid has more under way.
    #[must_use]
    pub fn across(self, axes: impl IntoIterator<Item = usize>) -> Self {
        Self { across: axes.into_iter().collect(), ..self }
    }

    /// Finds the kept, unsaturated rows that no other matches or beats in all of two or three `columns`.
    /// Of equals, the first counts.
    #[must_use]
    pub fn pareto(self, columns: impl IntoIterator<Item = (Column, Direction)>) -> Self {
        Self { pareto: columns.into_iter().collect(), ..self }
    }

    /// Finds the share of the variance of `column` that each axis explains alone, over the unsaturated points.
    #[must_use]
    pub fn sensitivity(self, column: Column) -> Self {
        Self { sensitivity: Some(column), ..self }
    }

    /// Runs only part `part` of `parts`, counted from 1. The parts, in order, are the whole sweep, and their summaries
    /// [merge](crate::Summary::merge).
    #[must_use]
    pub fn shard(self, part: u64, parts: u64) -> Self {
        Self { shard: Some((part, parts)), ..self }
    }

    /// Hands over no rows: only the summary and the best point are wanted.
    #[must_use]
    pub fn without_rows(self) -> Self {
        Self { skips_rows: true, ..self }
    }

    /// The points of `sweep` that a run evaluates. With axes to judge [`across`](Self::across), they are numbered in the
    /// order of their designs.
    pub fn points(&self, sweep: &Sweep) -> Result<Range<u64>, Error> {
        self.order(sweep).map(|(_, turns)| turns)
    }

    /// The order of a run, and its turns.
    pub(crate) fn order(&self, sweep: &Sweep) -> Result<(Order, Range<u64>), Error> {
        let (part, parts) = self.shard.unwrap_or((1, 1));
        if !(1..=parts).contains(&part) {
            return Err(Error::Grid(format!("there is no shard {part} of {parts}: they count from 1")));
        }
        let share_of = |count: u64| {
            let end_of = |part| (u128::from(count) * u128::from(part) / u128::from(parts)) as u64;
            end_of(part - 1)..end_of(part)
        };
        if self.across.is_empty() {
            return Ok((Order::Grid, share_of(sweep.points())));
        }
        let mut designs = Designs::new(&sweep.grid, &self.across);
        designs.taken = share_of(designs.taken.end);
        let turns = designs.turns();
        Ok((Order::Designs(designs), turns))
    }
}
