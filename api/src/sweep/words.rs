//! A finished sweep, in sentences.

use cacheplan_gpu_kernels::{Column, Direction, Summary};
use cacheplan_scenario::human;

use super::answers;
use super::grid::Grid;
use super::query::Selection;

/// A sentence for each question that was asked. With none, the best row is the answer.
pub fn answer(grid: &Grid, selection: &Selection, summary: &Summary) -> Vec<String> {
    let front = (!selection.pareto.is_empty()).then(|| trade_off(grid, selection, summary));
    let shares = selection.sensitivity.map(|column| influence(grid, selection, summary, column));
    let wants_best = selection.is_best_asked || !selection.per.is_empty() || (front.is_none() && shares.is_none());
    let mut sentences: Vec<String> = front.into_iter().chain(shares).collect();
    sentences.extend(wants_best.then(|| best(grid, selection, summary)));
    sentences.dedup();
    sentences
}

/// Why no row is an answer. A front does not heed the goals.
fn why_none(selection: &Selection, summary: &Summary, has_goals: bool) -> String {
    match () {
        () if summary.points == 0 => "This shard has no points.",
        () if summary.saturated == summary.points && has_goals => "Every point is saturated. No point meets the goals.",
        () if summary.saturated == summary.points => "Every point is saturated.",
        () if has_goals && summary.meeting_goals == Some(0) => "No point meets the goals.",
        () if summary.matched == 0 => "No point meets the conditions.",
        () if selection.conditions.is_empty() => "No row has a finite value to go by.",
        () if has_goals => "No point meets both the goals and the conditions.",
        () if summary.saturated == 0 => "No kept row has a finite value to go by.",
        () => "Only saturated points meet the conditions.",
    }
    .into()
}

fn names(grid: &Grid, columns: impl IntoIterator<Item = Column>) -> String {
    human::listed(columns.into_iter().map(|column| grid.name(column).into())).unwrap_or_default()
}

/// `load = 2, cluster.ram = 1 GB`
fn settings(grid: &Grid, columns: impl Iterator<Item = Column>, point: u64, metrics: &[f32]) -> String {
    let setting =
        |column| format!("{} = {}", grid.name(column), grid.shown(column, grid.value(column, point, metrics)));
    Vec::from_iter(columns.map(setting)).join(", ")
}

/// Where a row is, on the axes that are not `named` already.
fn place(grid: &Grid, named: &[Column], point: u64) -> String {
    let place = settings(grid, (0..grid.keys.len()).map(Column::Axis).filter(|axis| !named.contains(axis)), point, &[]);
    if place.is_empty() { place } else { format!(", at {place}") }
}

fn best(grid: &Grid, selection: &Selection, summary: &Summary) -> String {
    let has_goals = summary.meeting_goals.is_some();
    let axes = |axes: &[usize]| names(grid, axes.iter().copied().map(Column::Axis));
    let needs = match (has_goals, selection.conditions.is_empty()) {
        (false, true) => "",
        (false, false) => "meets the conditions",
        (true, true) => "meets the goals",
        (true, false) => "meets the goals and the conditions",
    };
    let Some(best) = &summary.best else {
        let some_pass = summary.matched > 0 && summary.saturated < summary.points && summary.meeting_goals != Some(0);
        return match needs {
            _ if selection.across.is_empty() || !some_pass => why_none(selection, summary, has_goals),
            "" => format!("No design is unsaturated at every {}.", axes(&selection.across)),
            _ => format!("No design {needs} at every {}.", axes(&selection.across)),
        };
    };
    let (column, direction) = selection.best;
    let subject = format!(
        "The {} {}{}",
        if direction == Direction::Least { "least" } else { "greatest" },
        grid.name(column),
        match (needs, selection.across.is_empty()) {
            ("", true) => String::new(),
            ("", false) => format!(" of a design at its worst {}", axes(&selection.across)),
            (_, true) => format!(" that {needs}"),
            (_, false) => format!(" of a design that {needs} at every {}", axes(&selection.across)),
        }
    );
    let value = grid.value(column, best.point, &best.metrics);
    if selection.per.is_empty() {
        let named: Vec<Column> = selection.across.iter().copied().map(Column::Axis).chain([column]).collect();
        return format!("{subject} is {}{}.", grid.shown(column, value), place(grid, &named, best.point));
    }
    let values = answers::column_of(grid, &summary.best_per, column).values.into_iter();
    let [least, most] = [f64::min, f64::max].map(|end| grid.shown(column, values.clone().reduce(end).unwrap_or(value)));
    let range = if least == most { format!("is {least}") } else { format!("runs from {least} to {most}") };
    let (found, groups) = (summary.best_per.len(), groups(grid, &selection.per));
    let rest = match groups - found {
        0 => String::new(),
        // A listing need not have every combination, nor a shard every value.
        _ if summary.points < grid.sweep.points()
            || selection.per.get(1).is_some_and(|&axis| axis < grid.sweep.listed_axes()) =>
        {
            String::new()
        }
        none => format!(
            " {} of the {} {} none.",
            human::count(none as u64),
            human::count(groups as u64),
            if none == 1 { "has" } else { "have" }
        ),
    };
    format!("{subject}, for each {}, {range}.{rest}", axes(&selection.per))
}

/// Which row stands for the best design, where that has several.
pub fn worst_row(grid: &Grid, selection: &Selection, summary: &Summary) -> Option<String> {
    let best = summary.best.as_ref().filter(|_| !selection.across.is_empty())?;
    let place = settings(grid, selection.across.iter().copied().map(Column::Axis), best.point, &[]);
    Some(format!(
        "A design's figures are those of its row with the worst {}, or the first of equals{}.",
        grid.name(selection.best.0),
        if selection.per.is_empty() { format!(": {place}") } else { String::new() }
    ))
}

/// The combinations of the different values of `axes`.
fn groups(grid: &Grid, axes: &[usize]) -> usize {
    let distinct = |&axis: &usize| {
        let mut values = grid.sweep.axes()[axis].values().to_vec();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values.len()
    };
    axes.iter().map(distinct).product()
}

fn trade_off(grid: &Grid, selection: &Selection, summary: &Summary) -> String {
    let Some(front) = answers::front(grid, selection, summary) else { return why_none(selection, summary, false) };
    let (rows, columns) = (&summary.pareto, Vec::from_iter(selection.pareto.iter().map(|ranked| ranked.0)));
    let row = |row: usize| {
        let values = settings(grid, columns.iter().copied(), rows.point(row), rows.metrics(row));
        values + &place(grid, &columns, rows.point(row))
    };
    let subject = names(grid, columns.iter().copied());
    match (rows.len(), front.knee()) {
        (1, _) => format!("There is no trade-off between {subject}: one row is best in all, with {}.", row(0)),
        (count, None) => format!("The trade-off between {subject} has {}.", human::counted(count, "row")),
        (count, Some(knee)) => {
            let misses = front.meets.is_some_and(|meets| !meets[knee]);
            let verdict = if misses { ", which misses the goals," } else { "" };
            format!(
                "The trade-off between {subject} has {}. Its knee{verdict} is {}.",
                human::counted(count, "row"),
                row(knee)
            )
        }
    }
}

fn influence(grid: &Grid, selection: &Selection, summary: &Summary, column: Column) -> String {
    let name = grid.name(column);
    let Some(shares) = answers::shares(grid, selection, summary) else {
        return match summary.saturated == summary.points {
            true => why_none(selection, summary, false),
            false => format!("No unsaturated point has a finite {name}."),
        };
    };
    let ((axis, share), total) = (&shares.axes[0], summary.sensitivity.iter().sum::<f64>());
    if total == 0.0 && shares.interactions == 0.0 {
        return format!("{name} is the same at every unsaturated point.");
    }
    let rest = match total > 1.001 {
        true => format!(
            "The shares overlap and add up to {}, since these points' axes are not independent",
            human::percent(total)
        ),
        false => format!("Interactions explain {}", human::percent(shares.interactions)),
    };
    format!("{axis} matters most: alone it explains {} of the variance of {name}. {rest}.", human::percent(*share))
}

/// `shard` has the numbers of the parts that were run, and how many there are.
pub fn counts(grid: &Grid, selection: &Selection, summary: &Summary, shard: Option<(&[u64], u64)>) -> String {
    let mut text = human::counted(summary.points as usize, "point");
    if let Some((parts, count)) = shard {
        let numbers = human::node_list(&Vec::from_iter(parts.iter().map(|&part| part as usize)));
        let noun = if parts.len() == 1 { "shard" } else { "shards" };
        text += &format!(" ({noun} {numbers} of {count} of {})", human::count(grid.sweep.points()));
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
