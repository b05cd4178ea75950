//! The columns that a query names, as both back ends read them.

use std::borrow::Cow;
use std::sync::Arc;

use crate::exact::ExactRow;
use crate::layout::UNBOUNDED;
use crate::table::Table;
use crate::{Column, Direction, Error, Sweep};

/// A column in f32.
#[derive(Clone, Debug)]
pub(crate) enum Reading {
    Metric(usize),
    /// For each value of the axis, how many are below it. Ranks keep apart what f32 would not.
    Axis(usize, Arc<[f32]>),
}

impl Reading {
    pub fn new(column: Column, sweep: &Sweep) -> Result<Self, Error> {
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

    pub fn read<'a>(&self, table: &'a Table<'_>) -> Cow<'a, [f32]> {
        match self {
            Self::Metric(metric) => table.column(*metric).into(),
            Self::Axis(axis, ranks) => {
                table.sweep.grid.positions(&table.points, *axis).iter().map(|&at| ranks[at as usize]).collect()
            }
        }
    }
}

/// A column by which rows are ranked.
#[derive(Clone, Debug)]
pub(crate) struct Ranking {
    pub reading: Reading,
    /// What makes the least product the best.
    pub sign: f32,
}

/// The score of a row that takes no part.
pub(crate) const NO_SCORE: f64 = f64::INFINITY;

impl Ranking {
    pub fn new(reading: Reading, direction: Direction) -> Self {
        Self { reading, sign: if direction == Direction::Least { 1.0 } else { -1.0 } }
    }

    /// The score of each row that `takes_part`, of which the least is best. It is that of the row as written, but for a
    /// value that f32 cannot hold. A formula with no finite value has none.
    pub fn scores(&self, table: &Table<'_>, takes_part: &[bool], exact: &[ExactRow]) -> Vec<f64> {
        let has_formula = matches!(self.reading, Reading::Metric(metric) if table.sweep.formula(metric).is_some());
        let (values, limit) = (self.reading.read(table), if has_formula { UNBOUNDED } else { f32::INFINITY });
        let score = |(&value, &takes_part): (&f32, &bool)| {
            f64::from(if takes_part & (value < limit) { self.sign * value + 0.0 } else { f32::INFINITY })
        };
        let mut scores: Vec<f64> = values.iter().zip(takes_part).map(score).collect();
        if let Reading::Metric(metric) = self.reading {
            let is_held = |value: f32| value.is_normal() && value.abs() < UNBOUNDED.next_down();
            for (row, metrics) in exact.iter().filter(|(row, _)| !is_held(values[*row])) {
                if scores[*row] == NO_SCORE || !metrics[metric].is_finite() {
                    continue;
                }
                scores[*row] = f64::from(self.sign) * metrics[metric] + 0.0;
            }
        }
        scores
    }
}
