//! Which rows of a sweep to keep, and which is best.

use cacheplan_gpu_kernels::{Column, Comparison, Direction, Query};
use cacheplan_scenario::Kind;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::goal::Objective;

use super::grid::Grid;
use super::options::SweepOptions;
use crate::error::{Error, Result, refuse};
use crate::input::last_value;
use crate::remarks::{Remarks, WarningKind};

/// The longer of two operators that end alike comes first.
const OPERATORS: [(&str, Comparison); 6] = [
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("==", Comparison::Equal),
    ("=", Comparison::Equal),
    ("<", Comparison::Below),
    (">", Comparison::Above),
];

/// The options, as they apply to one sweep.
#[derive(Debug)]
pub struct Selection {
    pub query: Query,
    pub best: (Column, Direction),
    pub conditions: Vec<(Column, Comparison, f64)>,
    pub shard: Option<(u64, u64)>,
}

impl SweepOptions {
    pub(super) fn names_a_percentile(&self) -> bool {
        let is_percentile = |text: &String| {
            let name = split_direction(text).1.to_ascii_lowercase();
            ["p50_latency", "p95_latency", "p99_latency"].iter().any(|metric| name.starts_with(metric))
        };
        self.conditions.iter().chain(&self.best).any(is_percentile)
    }

    pub(super) fn resolve(&self, grid: &Grid, remarks: &mut Remarks) -> Result<Selection> {
        let read = |text: &String| {
            best(grid, text).map_err(|problem| Error::input(format!("option `best` {text}: {problem}")))
        };
        let named = self.best.as_ref().map(read).transpose()?;
        let usual = better_end(grid, Column::Metric(grid.sweep.metric("mean_latency").unwrap_or(0)));
        let best = named.or(minimized(grid, named, remarks)?).unwrap_or(usual);
        let (part, parts) = self.shard.unwrap_or((1, 1));
        let mut query = Query::default().best(best.0, best.1).shard(part, parts);
        let mut conditions = Vec::new();
        for text in &self.conditions {
            let (column, comparison, bound) =
                condition(grid, text).map_err(|problem| Error::input(format!("option `where` {text}: {problem}")))?;
            query = query.only(column, comparison, bound);
            conditions.push((column, comparison, bound));
        }
        Ok(Selection { query, best, conditions, shard: self.shard })
    }
}

fn column(grid: &Grid, name: &str) -> Result<Column, String> {
    let name = name.trim();
    let exact = grid.columns().find(|&column| grid.name(column) == name);
    exact.or_else(|| grid.columns().find(|&column| grid.name(column).eq_ignore_ascii_case(name))).ok_or_else(|| {
        let names: Vec<&str> = grid.columns().map(|column| grid.name(column)).collect();
        format!("this sweep has no column `{name}`; it has {}", names.join(", "))
    })
}

fn split_direction(text: &str) -> (Option<Direction>, &str) {
    match text.trim().split_once(':') {
        Some(("min", name)) => (Some(Direction::Least), name.trim()),
        Some(("max", name)) => (Some(Direction::Greatest), name.trim()),
        _ => (None, text.trim()),
    }
}

fn better_end(grid: &Grid, column: Column) -> (Column, Direction) {
    match column {
        Column::Metric(metric) => (column, grid.sweep.metrics()[metric].better),
        Column::Axis(_) => (column, Direction::Least),
    }
}

fn best(grid: &Grid, text: &str) -> Result<(Column, Direction), String> {
    let (direction, name) = split_direction(text);
    let (column, usual) = better_end(grid, column(grid, name)?);
    Ok((column, direction.unwrap_or(usual)))
}

/// The best that `goal.minimize` asks for, beside the one that is `named`. The objective of a file or a loaded study
/// may be meant for `plan`, so only one that was given for this sweep is refused where the sweep cannot follow it.
fn minimized(
    grid: &Grid,
    named: Option<(Column, Direction)>,
    remarks: &mut Remarks,
) -> Result<Option<(Column, Direction)>> {
    let Model::Cluster(cluster) = &grid.study().scenario().model else { return Ok(None) };
    let least = |name: &str| {
        let found = column(grid, name).map_err(|_| format!("`{name}` is not an axis: add it with option `vary`"))?;
        match named {
            Some((other, _)) if other != found => Err(format!("option `best` names `{}`", grid.name(other))),
            Some((_, Direction::Greatest)) => Err("option `best` asks for the greatest".into()),
            _ => Ok((found, Direction::Least)),
        }
    };
    let (word, best) = match cluster.goal.minimize {
        Objective::Latency => ("latency", least("mean_latency")),
        Objective::Ram => ("ram", least("cluster.ram")),
        Objective::Nodes => ("nodes", least("cluster.nodes")),
        _ => ("cost", Err("a sweep has no column of costs: `plan` finds the cheapest fleet".into())),
    };
    let input = &grid.study().input;
    match best {
        Ok(best) => return Ok(Some(best)),
        Err(problem) if input.is_for_one_call && last_value(&input.overrides, "goal.minimize").is_some() => {
            refuse!("option `minimize` (`goal.minimize`) is {word}, but {problem}")
        }
        // Every saved file spells out the default.
        Err(_) if cluster.goal.minimize == Objective::default() => {}
        Err(problem) => remarks.warn(
            WarningKind::NoEffect,
            [format!("`best` leaves out `goal.minimize`, which is {word}, since {problem}")],
        ),
    }
    Ok(None)
}

fn condition(grid: &Grid, text: &str) -> Result<(Column, Comparison, f64), String> {
    let malformed =
        || "expected a column, one of < <= = >= >, and a value, in quotes for a shell: 'mean_latency<30ms'".to_owned();
    let (head, bound) = text.split_at(text.rfind(['<', '>', '=']).ok_or_else(malformed)? + 1);
    let operator =
        OPERATORS.iter().find_map(|(operator, comparison)| Some((head.strip_suffix(operator)?, *comparison)));
    let (name, comparison) =
        operator.filter(|(name, _)| !name.ends_with(['!', '<', '=', '>'])).ok_or_else(malformed)?;
    let column = column(grid, name)?;
    let kind = grid.kind(column);
    // A bare number is in the units of the rows.
    let bare = |problem| {
        if matches!(kind, Kind::Choice(_)) { Err(problem) } else { Kind::Number.parse(bound).map_err(|_| problem) }
    };
    Ok((column, comparison, kind.parse(bound).or_else(bare)?))
}
