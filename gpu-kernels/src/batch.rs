//! From a table of evaluated points to the rows and the summary that a query wants.

use crate::decision::Decision;
use crate::layout::{STEADY, UNBOUNDED};
use crate::order::Order;
use crate::reading::NO_SCORE;
use crate::reductions::{ChunkVariance, Contenders, Corner, Front, Leader};
use crate::running_summary::{Extent, RunningSummary};
use crate::selection::Selection;
use crate::table::{Table, widen};
use crate::{Column, Error, Rows};

/// What a query keeps of some points.
#[derive(Default)]
pub(crate) struct BatchResult {
    pub summary: RunningSummary,
    pub rows: Rows,
    pub contenders: Contenders,
    pub corners: Vec<Corner>,
    pub variance: ChunkVariance,
}

impl BatchResult {
    /// `table` is as a kernel left it, and `front` is that of earlier points.
    pub fn new(selection: &Selection, front: &Front, mut table: Table<'_>) -> Result<Self, Error> {
        let Decision { is_kept, exact, refined } = Decision::new(selection, &mut table)?;
        let (table, grid, statuses) = (&table, &table.sweep.grid, table.statuses());
        let mut result = Self::default();
        let mut takes_part: Vec<bool> =
            is_kept.iter().zip(statuses).map(|(&is_kept, &status)| is_kept & (status == STEADY as f32)).collect();
        if !selection.pareto.is_empty() {
            let scores: Vec<_> = selection.pareto.iter().map(|own| own.scores(table, &takes_part, &exact)).collect();
            result.corners = front.sift(grid, &table.points, &scores);
        }
        if let Some(ranking) = &selection.best {
            let verdicts = table.sweep.goal_metric().map_or(&[][..], |metric| table.column(metric));
            takes_part.iter_mut().zip(verdicts).for_each(|(takes_part, &meets)| *takes_part &= meets != 0.0);
            let scores = ranking.scores(table, &takes_part, &exact);
            match &selection.groups {
                Some(groups) => {
                    result.contenders = Contenders::new(grid, &selection.order, groups, &table.points, &scores);
                }
                None => result.summary.best = best(table, &scores),
            }
        }
        if let Some(column) = selection.sensitivity {
            result.variance = ChunkVariance::new(grid, &table.points, &steady_values(table, column));
        }
        result.summary = RunningSummary {
            points: table.rows as u64,
            steady: statuses.iter().map(|&status| u32::from(status == STEADY as f32)).sum::<u32>().into(),
            matched: is_kept.iter().map(|&is_kept| u32::from(is_kept)).sum::<u32>().into(),
            refined,
            extents: (0..table.metrics()).map(|metric| Extent::of(table.column(metric), statuses)).collect(),
            ..result.summary
        };
        if selection.wants_rows {
            let is_picked = matches!(selection.order, Order::Picked(_));
            result.rows = rows(table, &Vec::from_iter((0..table.rows).filter(|&row| is_kept[row] || is_picked)));
        }
        Ok(result)
    }
}

/// The first row with the least score.
fn best(table: &Table<'_>, scores: &[f64]) -> Option<(Leader, Vec<f32>)> {
    let (mut least, mut best) = (NO_SCORE, None);
    for (row, &score) in scores.iter().enumerate() {
        if score < least {
            (least, best) = (score, Some(row));
        }
    }
    best.map(|row| (Leader::of_row(least, table.points.point(row)), table.row(row).collect()))
}

/// The values of `column`, which are infinite where a point is saturated.
fn steady_values(table: &Table<'_>, column: Column) -> Vec<f64> {
    let statuses = table.statuses().iter();
    match column {
        Column::Metric(metric) => {
            let value =
                |(&status, &value): (&f32, &f32)| widen(if status == STEADY as f32 { value } else { UNBOUNDED });
            statuses.zip(table.column(metric)).map(value).map(f64::from).collect()
        }
        Column::Axis(axis) => {
            let values = table.sweep.axes()[axis].values();
            let value =
                |(&status, at): (&f32, u32)| if status == STEADY as f32 { values[at as usize] } else { f64::INFINITY };
            statuses.zip(table.sweep.grid.positions(&table.points, axis)).map(value).collect()
        }
    }
}

fn rows(table: &Table<'_>, kept: &[usize]) -> Rows {
    let (width, points) = (table.metrics(), kept.iter().map(|&row| table.points.point(row)).collect());
    let mut metrics = vec![0.0; kept.len() * width];
    for metric in 0..width {
        let column = table.column(metric);
        metrics.chunks_exact_mut(width).zip(kept).for_each(|(cells, &row)| cells[metric] = widen(column[row]));
    }
    Rows { points, metrics }
}
