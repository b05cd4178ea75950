//! What a sweep found, in the form that its words, tables and pictures share.

use cacheplan_gpu_kernels::{Column, Direction, Rows, Summary};
use cacheplan_report::sweep::{self as drawn, Front, Leaders, Shares};
use cacheplan_scenario::Kind;

use super::goals;
use super::grid::{Grid, widen};
use super::query::Selection;

/// The metrics that are numbers, each with its least, mean and greatest value if any point is steady.
pub fn statistics<'a>(grid: &'a Grid, summary: &'a Summary) -> impl Iterator<Item = (Column, Option<[f64; 3]>)> {
    let of = |metric: usize| summary.statistics.get(metric).map(|found| [found.min, found.mean, found.max].map(widen));
    let all = (0..grid.sweep.metrics().len()).map(move |metric| (Column::Metric(metric), of(metric)));
    all.filter(|(column, _)| grid.kind(*column) != Kind::Flag)
}

pub fn column_of(grid: &Grid, rows: &Rows, column: Column) -> drawn::Column {
    let values = (0..rows.len()).map(|row| grid.rough_value(column, rows.point(row), rows.metrics(row))).collect();
    drawn::Column { name: grid.name(column).into(), kind: grid.kind(column), values }
}

/// Whether each of `rows` meets the goals, if there are any.
pub fn verdicts(grid: &Grid, rows: &Rows) -> Option<Vec<bool>> {
    let metric = grid.sweep.goal_metric()?;
    Some((0..rows.len()).map(|row| rows.metrics(row)[metric] != 0.0).collect())
}

pub fn shares(grid: &Grid, selection: &Selection, summary: &Summary) -> Option<Shares> {
    let column = selection.sensitivity.filter(|_| !summary.sensitivity.is_empty())?;
    let names = grid.sweep.axes().iter().map(|axis| axis.name().to_owned());
    let mut axes: Vec<_> = names.zip(summary.sensitivity.iter().copied()).collect();
    axes.sort_by(|a, b| b.1.total_cmp(&a.1));
    let is_constant = match column {
        Column::Metric(metric) => summary.statistics[metric].min == summary.statistics[metric].max,
        Column::Axis(axis) => summary.sensitivity[axis] == 0.0,
    };
    // What is left below a millionth is the rounding of the rows.
    let rest = Some(1.0 - summary.sensitivity.iter().sum::<f64>()).filter(|rest| !is_constant && *rest > 1e-6);
    Some(Shares { column: grid.name(column).into(), axes, interactions: rest.unwrap_or(0.0) })
}

pub fn front(grid: &Grid, selection: &Selection, summary: &Summary) -> Option<Front> {
    let rows = Some(&summary.pareto).filter(|rows| !rows.is_empty())?;
    let ranked = |&(column, direction): &(Column, _)| (column_of(grid, rows, column), direction == Direction::Least);
    let axes = (0..grid.keys.len()).map(Column::Axis).filter(|axis| selection.pareto.iter().all(|own| own.0 != *axis));
    let mut limits = Vec::new();
    for (position, &(column, _)) in selection.pareto.iter().enumerate() {
        let goal = grid.sweep.goal_metric().and(goals::limit_on(&grid.study().scenario().model, grid.name(column)));
        let bounds = selection.conditions.iter().filter(|own| own.0 == column).map(|own| (own.2, "limit"));
        let label = |(value, name)| (position, value, format!("{name}: {}", grid.shown(column, value)));
        limits.extend(goal.into_iter().chain(bounds).map(label));
    }
    Some(Front {
        columns: selection.pareto.iter().map(ranked).collect(),
        axes: axes.map(|axis| column_of(grid, rows, axis)).collect(),
        meets: verdicts(grid, rows),
        limits,
        best: (summary.best.as_ref().filter(|_| selection.is_best_asked))
            .and_then(|best| (0..rows.len()).find(|&row| rows.point(row) == best.point)),
    })
}

pub fn leaders(grid: &Grid, selection: &Selection, summary: &Summary) -> Option<Leaders> {
    let rows = Some(&summary.best_per).filter(|rows| !rows.is_empty())?;
    let per = |&axis: &usize| (column_of(grid, rows, Column::Axis(axis)), grid.sweep.axes()[axis].values().to_vec());
    let design = (0..grid.keys.len()).filter(|axis| !selection.per.contains(axis) && !selection.across.contains(axis));
    let design = design.map(Column::Axis).filter(|&axis| axis != selection.best.0);
    let results = [selection.best.0].into_iter().chain(design).map(|column| column_of(grid, rows, column));
    Some(Leaders { per: selection.per.iter().map(per).collect(), results: results.collect() })
}
