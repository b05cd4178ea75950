//! What a sweep prints.

use std::path::Path;

use cacheplan_gpu_kernels::{Column, DeviceKind, Direction, Rows, Summary};
use cacheplan_scenario::Kind;
use serde_json::{Map, Value, json};

use super::Study;
use super::query::Selection;
use super::study::widen;
use crate::terminal::{Table, human, safe, strong};

/// The metrics that are numbers, each with its least, mean and greatest value if any point is steady.
fn statistics<'a>(study: &'a Study<'_>, summary: &'a Summary) -> impl Iterator<Item = (Column, Option<[f64; 3]>)> {
    let of = |metric: usize| summary.statistics.get(metric).map(|found| [found.min, found.mean, found.max].map(widen));
    let all = (0..study.sweep.metrics().len()).map(move |metric| (Column::Metric(metric), of(metric)));
    all.filter(|(column, _)| study.kind(*column) != Kind::Flag)
}

pub fn json(study: &Study<'_>, selection: &Selection, summary: &Summary) -> Value {
    let extent = |(column, found): (Column, Option<[f64; 3]>)| {
        let [min, mean, max] = found.map_or([None; 3], |found| found.map(Some));
        (study.name(column).to_owned(), json!({ "min": min, "mean": mean, "max": max }))
    };
    let best = summary.best.as_ref().map(|best| {
        let field = |column| {
            (study.name(column).to_owned(), study.json(column, study.value(column, best.point, &best.metrics)))
        };
        study.columns().map(field).collect::<Map<_, _>>()
    });
    json!({
        "points": summary.points,
        "backend": if summary.device.kind == DeviceKind::Cpu { "cpu" } else { "gpu" },
        "saturated_points": summary.saturated,
        "matched_points": summary.matched,
        "refined_points": summary.refined,
        "summary": statistics(study, summary).map(extent).collect::<Map<_, _>>(),
        "best_by": study.name(selection.best.0),
        "best": best,
    })
}

/// The answer, then `rows` if they are few, and otherwise the range of each metric.
pub fn text(
    study: &Study<'_>,
    selection: &Selection,
    summary: &Summary,
    rows: Option<&Rows>,
    out: Option<&Path>,
) -> String {
    let mut parts =
        vec![format!("{}\n{}", strong(&answer(study, selection, summary)), counts(study, selection, summary, out))];
    match rows.filter(|rows| !rows.is_empty()) {
        Some(rows) => parts.push(row_table(study, rows).to_string()),
        None if summary.statistics.is_empty() => {}
        None => parts.push(range_table(study, summary).to_string()),
    }
    parts.join("\n\n")
}

pub fn answer(study: &Study<'_>, selection: &Selection, summary: &Summary) -> String {
    let Some(best) = &summary.best else {
        return match () {
            () if summary.points == 0 => "This shard has no points.",
            () if summary.saturated == summary.points => "Every point is saturated.",
            () if summary.matched == 0 => "No point meets the conditions.",
            () => "Only saturated points meet the conditions.",
        }
        .into();
    };
    let (goal, direction) = selection.best;
    let shown = |column| study.shown(column, study.value(column, best.point, &best.metrics));
    let others = (0..study.keys.len()).map(Column::Axis).filter(|&axis| axis != goal);
    let place: Vec<String> = others.map(|axis| format!("{} = {}", study.name(axis), shown(axis))).collect();
    format!(
        "The {} {}{} is {}{}{}.",
        if direction == Direction::Least { "least" } else { "greatest" },
        study.name(goal),
        if selection.conditions.is_empty() { "" } else { " that meets the conditions" },
        shown(goal),
        if place.is_empty() { "" } else { ", at " },
        place.join(", "),
    )
}

fn counts(study: &Study<'_>, selection: &Selection, summary: &Summary, out: Option<&Path>) -> String {
    let mut text = human::counted(summary.points as usize, "point");
    if let Some((part, parts)) = selection.shard {
        text += &format!(" (shard {part} of {parts} of {})", human::count(study.sweep.points()));
    }
    if summary.saturated > 0 {
        text += &format!(", {} saturated", human::count(summary.saturated));
    }
    if !selection.conditions.is_empty() {
        text += &format!(", {} meeting the conditions", human::count(summary.matched));
    }
    match out {
        Some(path) => format!(
            "{text}. Wrote {} to {}.",
            human::counted(summary.matched as usize, "row"),
            safe(&path.to_string_lossy())
        ),
        None if summary.matched > super::SHOWN_ROWS as u64 => format!("{text}. `--out FILE.csv` writes the rows."),
        None => text + ".",
    }
}

fn row_table(study: &Study<'_>, rows: &Rows) -> Table {
    let value = |column, row| study.value(column, rows.point(row), rows.metrics(row));
    // A metric that is zero throughout only makes the table wider.
    let is_telling =
        |column: &Column| matches!(column, Column::Axis(_)) || (0..rows.len()).any(|row| value(*column, row) != 0.0);
    let columns: Vec<Column> = study.columns().filter(is_telling).collect();
    let mut table = Table::new(columns.iter().map(|&column| study.name(column))).with_text_columns(0);
    (0..rows.len()).for_each(|row| table.row(columns.iter().map(|&column| study.shown(column, value(column, row)))));
    table
}

fn range_table(study: &Study<'_>, summary: &Summary) -> Table {
    let over = if summary.saturated > 0 { "unsaturated points" } else { "all points" };
    let mut table =
        Table::new([over, "min", "mean", "max"].into_iter().chain(summary.best.as_ref().map(|_| "at the best")));
    for (column, found) in statistics(study, summary) {
        let at_best = summary.best.as_ref().map(|best| study.value(column, best.point, &best.metrics));
        let cells = found.into_iter().flatten().chain(at_best).map(|value| study.shown(column, value));
        table.row([study.name(column).to_owned()].into_iter().chain(cells));
    }
    table
}
