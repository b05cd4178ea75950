//! A finished sweep, in tables.

use cacheplan_gpu_kernels::{Column, Rows, Summary};
use cacheplan_report::sweep::{Shares, thinned};
use cacheplan_scenario::human::{self, Table};

use super::answers::statistics;
use super::derived::COST;
use super::grid::Grid;
use super::query::Selection;

/// What a table of answers shows beside the columns that were asked about.
const USUAL: [&str; 6] = [COST, "mean_latency", "hit_ratio", "max_utilization", "blocking", "utilization"];

fn table(grid: &Grid, rows: &Rows, shown: impl Iterator<Item = usize>, columns: &[Column]) -> Table {
    let mut table = Table::new(columns.iter().map(|&column| grid.name(column))).with_text_columns(0);
    for row in shown {
        let cell = |&column: &Column| grid.shown(column, grid.value(column, rows.point(row), rows.metrics(row)));
        table.row(columns.iter().map(cell));
    }
    table
}

pub fn rows(grid: &Grid, rows: &Rows) -> Table {
    // A metric that is zero throughout only makes the table wider.
    let is_telling = |column: &Column| match *column {
        Column::Metric(metric) if Some(metric) != grid.sweep.goal_metric() => {
            (0..rows.len()).any(|row| rows.metrics(row)[metric] != 0.0)
        }
        _ => true,
    };
    table(grid, rows, 0..rows.len(), &Vec::from_iter(grid.columns().filter(is_telling)))
}

/// At most `most` of `rows`, evenly spread, with the `first` columns, the axes, and the metrics that matter.
fn answer_rows(grid: &Grid, selection: &Selection, rows: &Rows, first: Vec<Column>, most: usize) -> Table {
    let named = selection.conditions.iter().map(|condition| condition.0).chain([selection.best.0]);
    let usual = USUAL.iter().filter_map(|name| grid.sweep.metric(name)).map(Column::Metric);
    let mut columns = Vec::new();
    for column in first.into_iter().chain((0..grid.keys.len()).map(Column::Axis)).chain(named).chain(usual) {
        columns.extend(Some(column).filter(|column| !columns.contains(column)));
    }
    let misses = |&metric: &usize| (0..rows.len()).any(|row| rows.metrics(row)[metric] == 0.0);
    columns
        .extend(grid.sweep.goal_metric().filter(misses).map(Column::Metric).filter(|column| !columns.contains(column)));
    table(grid, rows, thinned(rows.len(), most), &columns)
}

pub fn front(grid: &Grid, selection: &Selection, summary: &Summary, most: usize) -> Table {
    answer_rows(grid, selection, &summary.pareto, selection.pareto.iter().map(|ranked| ranked.0).collect(), most)
}

pub fn leaders(grid: &Grid, selection: &Selection, summary: &Summary, most: usize) -> Table {
    let first = selection.per.iter().copied().map(Column::Axis).chain([selection.best.0]).collect();
    answer_rows(grid, selection, &summary.best_per, first, most)
}

pub fn shares(shares: &Shares) -> Table {
    let mut table = Table::new(["axis".into(), format!("share of the variance of {}", shares.column)]);
    let axes = shares.axes.iter().map(|(axis, share)| (axis.as_str(), *share));
    axes.chain([("interactions", shares.interactions)])
        .for_each(|(name, share)| table.row([name.into(), human::percent(share)]));
    table
}

pub fn ranges(grid: &Grid, summary: &Summary) -> Table {
    let over = if summary.saturated > 0 { "unsaturated points" } else { "all points" };
    let mut table =
        Table::new([over, "min", "mean", "max"].into_iter().chain(summary.best.as_ref().map(|_| "at the best")));
    for (column, found) in statistics(grid, summary) {
        let at_best = summary.best.as_ref().map(|best| grid.value(column, best.point, &best.metrics));
        let cells = found.into_iter().flatten().chain(at_best).map(|value| grid.shown(column, value));
        table.row([grid.name(column).to_owned()].into_iter().chain(cells));
    }
    table
}

/// The axes, each with how it is `drawn`.
pub fn axes(grid: &Grid, drawn: Vec<String>) -> Table {
    let mut table = Table::new(["axis", "drawn", "values", "from", "to"]).with_text_columns(2);
    for ((index, axis), how) in grid.sweep.axes().iter().enumerate().zip(drawn) {
        let values = axis.values();
        let [from, to] = [0, values.len() - 1].map(|at| grid.shown(Column::Axis(index), values[at]));
        table.row([axis.name().to_owned(), how, human::count(values.len() as u64), from, to]);
    }
    table
}
