//! What to keep of a sweep: which points, which rows, and the best of them.

use std::ops::Range;
use std::sync::Arc;

use crate::program::narrow;
use crate::{Direction, Error, Sweep, limits};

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

impl Comparison {
    /// Whether `value` compares so with `bound`.
    #[doc(hidden)]
    pub fn holds(self, value: f64, bound: f64) -> bool {
        match self {
            Self::Below => value < bound,
            Self::AtMost => value <= bound,
            Self::Equal => value == bound,
            Self::AtLeast => value >= bound,
            Self::Above => value > bound,
        }
    }
}

/// What a run keeps. The default is every row of the whole grid, and no best point.
#[derive(Clone, Debug, Default)]
pub struct Query {
    conditions: Vec<(Column, Comparison, f64)>,
    best: Option<(Column, Direction)>,
    shard: Option<(u64, u64)>,
    skips_rows: bool,
}

impl Query {
    /// Keeps only the rows whose `column` compares so with `bound`. An unbounded metric is infinite,
    /// and a flag is 0 or 1.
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

    /// Runs only part `part` of `parts`, counted from 1. The parts, in order, are the whole sweep.
    #[must_use]
    pub fn shard(self, part: u64, parts: u64) -> Self {
        Self { shard: Some((part, parts)), ..self }
    }

    /// Hands over no rows: only the summary and the best point are wanted.
    #[must_use]
    pub fn without_rows(self) -> Self {
        Self { skips_rows: true, ..self }
    }

    /// The points of `sweep` that a run evaluates.
    pub fn points(&self, sweep: &Sweep) -> Result<Range<u64>, Error> {
        let (part, parts) = self.shard.unwrap_or((1, 1));
        if !(1..=parts).contains(&part) {
            return Err(Error::Grid(format!("there is no shard {part} of {parts}: they count from 1")));
        }
        let end_of = |part| (u128::from(sweep.points()) * u128::from(part) / u128::from(parts)) as u64;
        Ok(end_of(part - 1)..end_of(part))
    }
}

/// A column as both back ends read it, in f32.
#[derive(Clone, Debug)]
pub(crate) enum Reading {
    Metric(usize),
    /// For each value of the axis, how many are below it. Ranks keep apart what f32 would not.
    Axis(usize, Arc<[f32]>),
}

/// A [`Query`] checked against its sweep.
#[derive(Clone, Debug)]
pub(crate) struct Selection {
    pub points: Range<u64>,
    /// Each with its least and greatest value to keep.
    pub conditions: Vec<(Reading, f32, f32)>,
    /// With the sign that makes the least product the best.
    pub best: Option<(Reading, f32)>,
    pub wants_rows: bool,
}

impl Selection {
    pub fn new(query: &Query, sweep: &Sweep) -> Result<Self, Error> {
        if query.conditions.len() > limits::CONDITIONS {
            return Err(Error::Grid(format!("there are more conditions than the limit of {}", limits::CONDITIONS)));
        }
        // An axis may have millions of values, so it is ranked once however often it is named.
        let mut readings: Vec<(Column, Reading)> = Vec::new();
        for column in query.conditions.iter().map(|condition| condition.0).chain(query.best.map(|best| best.0)) {
            if readings.iter().all(|(known, _)| *known != column) {
                readings.push((column, Reading::new(column, sweep)?));
            }
        }
        let reading_of = |column| readings.iter().find(|(known, _)| *known == column).expect("read above").1.clone();
        let condition = |&(column, comparison, bound): &(Column, Comparison, f64)| {
            let reading = reading_of(column);
            let (first, last) = reading.equal_to(bound, sweep)?;
            Ok(match comparison {
                Comparison::Below => (reading, f32::MIN, step(first, -1.0)),
                Comparison::AtMost => (reading, f32::MIN, last),
                Comparison::Equal => (reading, first, last),
                Comparison::AtLeast => (reading, first, f32::MAX),
                Comparison::Above => (reading, step(last, 1.0), f32::MAX),
            })
        };
        let best = |(column, direction)| (reading_of(column), if direction == Direction::Least { 1.0 } else { -1.0 });
        Ok(Self {
            points: query.points(sweep)?,
            conditions: query.conditions.iter().map(condition).collect::<Result<_, Error>>()?,
            best: query.best.map(best),
            wants_rows: !query.skips_rows,
        })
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

impl Reading {
    fn new(column: Column, sweep: &Sweep) -> Result<Self, Error> {
        match column {
            Column::Metric(index) if index < sweep.metrics().len() => Ok(Self::Metric(index)),
            Column::Axis(index) if index < sweep.axes().len() => {
                let values = sweep.axes()[index].values();
                let mut sorted = values.to_vec();
                sorted.sort_by(f64::total_cmp);
                let rank = |value: &f64| sorted.partition_point(|other| other < value) as f32;
                Ok(Self::Axis(index, values.iter().map(rank).collect()))
            }
            _ => Err(Error::Grid(format!("the sweep has no column {column:?}"))),
        }
    }

    /// The first and last readings that count as equal to `bound`.
    fn equal_to(&self, bound: f64, sweep: &Sweep) -> Result<(f32, f32), Error> {
        /// An axis's values come from arithmetic, so 0.3 may be 0.30000000000000004.
        const ROUNDING: f64 = 1e-12;
        match self {
            _ if bound.is_nan() => Err(Error::Grid("a condition's bound is not a number".into())),
            Self::Metric(_) => Ok((narrow(bound).max(f32::MIN), narrow(bound).max(f32::MIN))),
            Self::Axis(index, _) => {
                let values = sweep.axes()[*index].values();
                let below = values.iter().filter(|&&value| value < bound * (1.0 - ROUNDING)).count();
                let at_most = values.iter().filter(|&&value| value <= bound * (1.0 + ROUNDING)).count();
                Ok((below as f32, at_most as f32 - 1.0))
            }
        }
    }
}
