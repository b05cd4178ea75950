//! Which rows of a sweep to keep, and what to find among them.

use cacheplan_gpu_kernels::{Column, Comparison, Direction, Query};
use cacheplan_scenario::Kind;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::goal::Objective;

use super::derived::{COST, why_no_cost};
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
    /// Whether an option or a goal says what the best row is to be best in.
    pub is_best_asked: bool,
    /// In the grid's order.
    pub per: Vec<usize>,
    pub across: Vec<usize>,
    pub pareto: Vec<(Column, Direction)>,
    pub sensitivity: Option<Column>,
    /// The axes that the charts hold, each with its value.
    pub at: Vec<(usize, f64)>,
}

impl Selection {
    /// Where option `at` holds `axis`.
    pub fn held_at(&self, axis: usize) -> Option<f64> {
        self.at.iter().rfind(|held| held.0 == axis).map(|held| held.1)
    }
}

/// What `read` makes of each of the `texts` of `option`.
fn each<'a, T>(
    option: &str,
    texts: impl IntoIterator<Item = &'a String>,
    mut read: impl FnMut(&str) -> Result<T, String>,
) -> Result<Vec<T>> {
    let read =
        |text: &String| read(text).map_err(|problem| Error::input(format!("option `{option}` {text}: {problem}")));
    texts.into_iter().map(read).collect()
}

impl SweepOptions {
    pub(super) fn conditions_in(&self, grid: &Grid) -> Result<Vec<(Column, Comparison, f64)>> {
        each("where", &self.conditions, |text| condition(grid, text))
    }

    pub(super) fn resolve(&self, grid: &Grid, remarks: &mut Remarks) -> Result<Selection> {
        let named = each("best", &self.best, |text| ranked(grid, text))?.pop();
        let usual = better_end(grid, Column::Metric(grid.sweep.metric("mean_latency").unwrap_or(0)));
        let best = named.or(minimized(grid, named, remarks)?).unwrap_or(usual);
        let axes_of = |option, names: &[String]| -> Result<Vec<usize>> {
            let named = each(option, names, |name| grid.axis(name))?;
            Ok((0..grid.keys.len()).filter(|axis| named.contains(axis)).collect())
        };
        let (per, across) = (axes_of("per", &self.per)?, axes_of("across", &self.across)?);
        let pareto = each("pareto", &self.pareto, |text| ranked(grid, text))?;
        let repeats = (1..pareto.len()).any(|later| pareto[..later].iter().any(|own| own.0 == pareto[later].0));
        if repeats || !matches!(pareto.len(), 0 | 2 | 3) {
            refuse!("option `pareto` {}: expected two or three different columns", self.pareto.join(","));
        }
        let sensitivity = each("sensitivity", &self.sensitivity, |name| numeric(grid, name))?.pop();
        let (conditions, (part, parts)) = (self.conditions_in(grid)?, self.shard.unwrap_or((1, 1)));

        let query = keeping(&conditions).best(best.0, best.1).shard(part, parts);
        let query = query.per(per.clone()).across(across.clone()).pareto(pareto.clone());
        let query = sensitivity.into_iter().fold(query, Query::sensitivity);
        let is_best_asked = named.is_some() || best != usual || !across.is_empty();
        let at = each("at", &self.at, |text| held(grid, text))?;
        Ok(Selection { query, best, conditions, is_best_asked, per, across, pareto, sensitivity, at })
    }
}

/// The query for the rows that meet `conditions`.
pub fn keeping(conditions: &[(Column, Comparison, f64)]) -> Query {
    conditions
        .iter()
        .fold(Query::default(), |query, &(column, comparison, bound)| query.only(column, comparison, bound))
}

fn column(grid: &Grid, name: &str) -> Result<Column, String> {
    grid.column(name).map_err(|problem| match &grid.study().scenario().model {
        Model::Cluster(cluster) if name.trim() == COST => {
            format!("this sweep has no column `{COST}`: {}", why_no_cost(cluster))
        }
        _ => problem,
    })
}

fn numeric(grid: &Grid, name: &str) -> Result<Column, String> {
    let column = column(grid, name)?;
    if matches!(grid.kind(column), Kind::Choice(_)) {
        Err("it is a choice, and not a number".into())
    } else {
        Ok(column)
    }
}

fn held(grid: &Grid, text: &str) -> Result<(usize, f64), String> {
    let (name, value) = text.rsplit_once('=').ok_or("expected KEY=VALUE")?;
    let axis = grid.axis(name)?;
    Ok((axis, grid.keys[axis].kind().parse(value)?))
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

fn ranked(grid: &Grid, text: &str) -> Result<(Column, Direction), String> {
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
        let no_axis = format!("`{name}` is not an axis: add it with option `vary`");
        let found = column(grid, name).map_err(|problem| if name == COST { problem } else { no_axis })?;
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
        Objective::Moves => ("moves", Err("a sweep moves no site".into())),
        _ => (COST, least(COST)),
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
    // Only a formula can be negative.
    let negated = bound.trim().strip_prefix('-').filter(|_| matches!(column, Column::Metric(_)));
    let (sign, bound) = negated.map_or((1.0, bound), |size| (-1.0, size));
    // A bare number is in the units of the rows.
    let bare = |problem| {
        if matches!(kind, Kind::Choice(_)) { Err(problem) } else { Kind::Number.parse(bound).map_err(|_| problem) }
    };
    Ok((column, comparison, sign * kind.parse(bound).or_else(bare)?))
}
