//! A finished sweep, for programs and for people.

use cacheplan_gpu_kernels::{Column, DeviceKind, Direction, Rows, Summary};
use cacheplan_scenario::Kind;
use cacheplan_solver_core::Model;
use serde_json::{Map, Value, json};

use cacheplan_scenario::human::{self, Table};

use super::grid::{Grid, widen};
use super::query::Selection;
use crate::remarks::Remarks;

/// The metrics that are numbers, each with its least, mean and greatest value if any point is steady.
fn statistics<'a>(grid: &'a Grid, summary: &'a Summary) -> impl Iterator<Item = (Column, Option<[f64; 3]>)> {
    let of = |metric: usize| summary.statistics.get(metric).map(|found| [found.min, found.mean, found.max].map(widen));
    let all = (0..grid.sweep.metrics().len()).map(move |metric| (Column::Metric(metric), of(metric)));
    all.filter(|(column, _)| grid.kind(*column) != Kind::Flag)
}

pub fn json(grid: &Grid, selection: &Selection, summary: &Summary, remarks: &Remarks) -> Value {
    let extent = |(column, found): (Column, Option<[f64; 3]>)| {
        let [min, mean, max] = found.map_or([None; 3], |found| found.map(Some));
        (grid.name(column).to_owned(), json!({ "min": min, "mean": mean, "max": max }))
    };
    let best = summary.best.as_ref().map(|best| {
        let field =
            |column| (grid.name(column).to_owned(), grid.json(column, grid.value(column, best.point, &best.metrics)));
        grid.columns().map(field).collect::<Map<_, _>>()
    });
    let mut object = json!({
        "points": summary.points,
        "backend": if summary.device.kind == DeviceKind::Cpu { "cpu" } else { "gpu" },
        "saturated_points": summary.saturated,
        "matched_points": summary.matched,
        "refined_points": summary.refined,
        "summary": statistics(grid, summary).map(extent).collect::<Map<_, _>>(),
        "best_by": grid.name(selection.best.0),
        "best": best,
        "warnings": remarks.messages(),
    });
    if let Some(points) = summary.meeting_goals {
        object["goal_points"] = points.into();
    }
    object
}

pub fn answer(grid: &Grid, selection: &Selection, summary: &Summary) -> String {
    let has_goals = summary.meeting_goals.is_some();
    let Some(best) = &summary.best else {
        return match () {
            () if summary.points == 0 => "This shard has no points.",
            () if summary.saturated == summary.points && has_goals => {
                "Every point is saturated. No point meets the goals."
            }
            () if summary.saturated == summary.points => "Every point is saturated.",
            () if summary.meeting_goals == Some(0) => "No point meets the goals.",
            () if summary.matched == 0 => "No point meets the conditions.",
            () if has_goals => "No point meets both the goals and the conditions.",
            () => "Only saturated points meet the conditions.",
        }
        .into();
    };
    let (goal, direction) = selection.best;
    let shown = |column| grid.shown(column, grid.value(column, best.point, &best.metrics));
    let others = (0..grid.keys.len()).map(Column::Axis).filter(|&axis| axis != goal);
    let place: Vec<String> = others.map(|axis| format!("{} = {}", grid.name(axis), shown(axis))).collect();
    format!(
        "The {} {}{} is {}{}{}.",
        if direction == Direction::Least { "least" } else { "greatest" },
        grid.name(goal),
        match (has_goals, selection.conditions.is_empty()) {
            (false, true) => "",
            (false, false) => " that meets the conditions",
            (true, true) => " that meets the goals",
            (true, false) => " that meets the goals and the conditions",
        },
        shown(goal),
        if place.is_empty() { "" } else { ", at " },
        place.join(", "),
    )
}

pub fn counts(grid: &Grid, selection: &Selection, summary: &Summary) -> String {
    let mut text = human::counted(summary.points as usize, "point");
    if let Some((part, parts)) = selection.shard {
        text += &format!(" (shard {part} of {parts} of {})", human::count(grid.sweep.points()));
    }
    if summary.saturated > 0 {
        text += &format!(", {} saturated", human::count(summary.saturated));
    }
    if let Some(points) = summary.meeting_goals {
        text += &format!(", {} meeting the goals", human::count(points));
    }
    if !selection.conditions.is_empty() {
        text += &format!(", {} meeting the conditions", human::count(summary.matched));
    }
    text + "."
}

pub fn row_table(grid: &Grid, rows: &Rows) -> Table {
    let value = |column, row| grid.value(column, rows.point(row), rows.metrics(row));
    // A metric that is zero throughout only makes the table wider.
    let is_telling = |column: &Column| match *column {
        Column::Metric(metric) if Some(metric) != grid.sweep.goal_metric() => {
            (0..rows.len()).any(|row| value(*column, row) != 0.0)
        }
        _ => true,
    };
    let columns: Vec<Column> = grid.columns().filter(is_telling).collect();
    let mut table = Table::new(columns.iter().map(|&column| grid.name(column))).with_text_columns(0);
    (0..rows.len()).for_each(|row| table.row(columns.iter().map(|&column| grid.shown(column, value(column, row)))));
    table
}

pub fn range_table(grid: &Grid, summary: &Summary) -> Table {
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

/// The warning for a best row that is above the utilisation cap, in a sweep that has no goals to keep it below.
pub fn over_the_cap(grid: &Grid, summary: &Summary) -> Option<String> {
    let Model::Cluster(cluster) = &grid.study().scenario().model else { return None };
    let best = summary.best.as_ref().filter(|_| grid.sweep.goal_metric().is_none())?;
    let column = Column::Metric(grid.sweep.metric("max_utilization")?);
    let (utilization, cap) = (grid.value(column, best.point, &best.metrics), cluster.goal.max_utilization);
    (utilization > cap).then(|| {
        format!(
            "the best row has a utilisation of {}, above the cap of {} that `plan` keeps to: option `set` goal.max_utilization={cap} \
             chooses among the rows within it",
            grid.shown(column, utilization),
            grid.shown(column, cap)
        )
    })
}
