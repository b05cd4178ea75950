//! `--where`, `--best` and `--shard`.

use cacheplan_gpu_kernels::{Column, Comparison, Direction, Query};
use cacheplan_scenario::Kind;
use miette::{Result, miette};

use super::Study;

/// The longer of two operators that end alike comes first.
const OPERATORS: [(&str, Comparison); 6] = [
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("==", Comparison::Equal),
    ("=", Comparison::Equal),
    ("<", Comparison::Below),
    (">", Comparison::Above),
];

#[derive(clap::Args)]
pub struct QueryArgs {
    /// Keep only the rows where a metric or an axis compares so: 'mean_latency<30ms', 'hit_ratio>=90%'
    #[arg(long = "where", value_name = "CONDITION")]
    pub conditions: Vec<String>,

    /// Report the kept row that is best in this metric or axis; `min:` or `max:` in front sets the direction
    #[arg(long, value_name = "COLUMN")]
    best: Option<String>,

    /// Evaluate only part K of N, counted from 1. The parts in order are the whole sweep
    #[arg(long, value_name = "K/N", value_parser = parse_shard)]
    shard: Option<(u64, u64)>,
}

/// The options, as they apply to one sweep.
pub struct Selection {
    pub query: Query,
    pub best: (Column, Direction),
    pub conditions: Vec<(Column, Comparison, f64)>,
    pub shard: Option<(u64, u64)>,
}

fn parse_shard(text: &str) -> Result<(u64, u64), String> {
    let numbers =
        text.split_once('/').and_then(|(part, parts)| Some((part.trim().parse().ok()?, parts.trim().parse().ok()?)));
    numbers
        .filter(|(part, parts)| (1..=*parts).contains(part))
        .ok_or_else(|| "expected K/N with K from 1 to N, such as 3/16".into())
}

impl QueryArgs {
    pub fn has_conditions(&self) -> bool {
        !self.conditions.is_empty()
    }

    pub fn names_a_percentile(&self) -> bool {
        let is_percentile = |text: &String| {
            let name = split_direction(text).1.to_ascii_lowercase();
            ["p50_latency", "p95_latency", "p99_latency"].iter().any(|metric| name.starts_with(metric))
        };
        self.conditions.iter().chain(&self.best).any(is_percentile)
    }

    pub fn resolve(&self, study: &Study<'_>) -> Result<Selection> {
        let best = match &self.best {
            Some(text) => best(study, text).map_err(|problem| miette!("`--best {text}`: {problem}"))?,
            None => better_end(study, Column::Metric(study.sweep.metric("mean_latency").unwrap_or(0))),
        };
        let (part, parts) = self.shard.unwrap_or((1, 1));
        let mut query = Query::default().best(best.0, best.1).shard(part, parts);
        let mut conditions = Vec::new();
        for text in &self.conditions {
            let (column, comparison, bound) =
                condition(study, text).map_err(|problem| miette!("`--where {text}`: {problem}"))?;
            query = query.only(column, comparison, bound);
            conditions.push((column, comparison, bound));
        }
        Ok(Selection { query, best, conditions, shard: self.shard })
    }
}

fn column(study: &Study<'_>, name: &str) -> Result<Column, String> {
    let name = name.trim();
    let exact = study.columns().find(|&column| study.name(column) == name);
    exact.or_else(|| study.columns().find(|&column| study.name(column).eq_ignore_ascii_case(name))).ok_or_else(|| {
        let names: Vec<&str> = study.columns().map(|column| study.name(column)).collect();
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

fn better_end(study: &Study<'_>, column: Column) -> (Column, Direction) {
    match column {
        Column::Metric(metric) => (column, study.sweep.metrics()[metric].better),
        Column::Axis(_) => (column, Direction::Least),
    }
}

fn best(study: &Study<'_>, text: &str) -> Result<(Column, Direction), String> {
    let (direction, name) = split_direction(text);
    let (column, usual) = better_end(study, column(study, name)?);
    Ok((column, direction.unwrap_or(usual)))
}

fn condition(study: &Study<'_>, text: &str) -> Result<(Column, Comparison, f64), String> {
    let malformed = || {
        "expected a column, one of < <= = >= >, and a value, in quotes for the shell: 'mean_latency<30ms'".to_owned()
    };
    let (head, bound) = text.split_at(text.rfind(['<', '>', '=']).ok_or_else(malformed)? + 1);
    let operator =
        OPERATORS.iter().find_map(|(operator, comparison)| Some((head.strip_suffix(operator)?, *comparison)));
    let (name, comparison) =
        operator.filter(|(name, _)| !name.ends_with(['!', '<', '=', '>'])).ok_or_else(malformed)?;
    let column = column(study, name)?;
    let kind = study.kind(column);
    // A bare number is in the units of the rows.
    let bare = |problem| {
        if matches!(kind, Kind::Choice(_)) { Err(problem) } else { Kind::Number.parse(bound).map_err(|_| problem) }
    };
    Ok((column, comparison, kind.parse(bound).or_else(bare)?))
}
