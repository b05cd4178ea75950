//! The report of `sweep`: lines for one axis, and heat maps for two.
//!
//! The page evaluates its own points in f64. A grid may be far finer than a screen, and its rows are not kept.

use cacheplan_scenario::{Error, Key};
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::figures::{Figure, FigureSet, HasFigures, Value};
use cacheplan_solver_core::{Metrics, Model, Options};
use rayon::prelude::*;

use super::assumptions::assumptions;
use super::chart::{COLOURS, HeatMap, LineChart, Scale, Series};
use super::page::Page;
use crate::Basis;
use crate::views::Table;
use crate::views::figure::{capitalized, in_unit, label, unit_of};
use cacheplan_scenario::human::count;

const MOST_LINE_POINTS: usize = 200;
const LONGEST_SIDE: usize = 48;
/// Points times sites: the most work spent on the page.
const MOST_SITE_EVALUATIONS: usize = 150_000;
const MOST_CHARTS: usize = 6;
/// The metrics to draw first, as far as the model has them and they change.
const PREFERRED: [&str; 8] = [
    "mean_latency",
    "p99_latency",
    "hit_ratio",
    "max_utilization",
    "blocking",
    "origin_rate",
    "byte_hit_ratio",
    "origin_bandwidth",
];

/// One axis of a sweep.
pub struct SweptAxis<'a> {
    /// As typed.
    pub name: &'a str,
    /// What it varies.
    pub key: &'a Key,
    /// All its values.
    pub values: &'a [f64],
    /// Where the axis is held if it is not drawn.
    pub held_at: f64,
}

impl SweptAxis<'_> {
    fn show(&self, value: f64) -> String {
        self.key.label(value).map_or_else(|| in_unit(value, unit_of(self.key.kind())), str::to_owned)
    }

    /// At most `most` of its values, with both ends.
    fn thinned(&self, most: usize) -> Vec<f64> {
        let (last, kept) = (self.values.len() - 1, self.values.len().min(most));
        (0..kept).map(|index| self.values[(index * last + (kept - 1) / 2) / (kept - 1).max(1)]).collect()
    }
}

/// Whether a point, given by its axes' values and its metrics, passes the conditions.
type Passes<'a> = &'a (dyn Fn(&[f64], &FigureSet) -> bool + Sync);

/// The sweep's own test of the goals, so that the page marks the points that its rows do.
type MeetsGoals = fn(&Cluster, &ClusterMetrics) -> bool;

/// The points that are drawn, with the last axis running fastest.
struct Drawn {
    rows: Vec<FigureSet>,
    meets: Vec<bool>,
}

impl Drawn {
    fn column(&self, field: &Figure) -> Vec<Option<f64>> {
        self.rows.iter().map(|row| row.number(field.name)).collect()
    }
}

/// The `conditions` are as typed.
pub fn sweep_page(
    basis: &Basis<'_>,
    answer: &str,
    axes: &[SweptAxis<'_>],
    percentiles: bool,
    conditions: &[String],
    passes: Passes<'_>,
    meets_goals: MeetsGoals,
) -> Result<String, Error> {
    let mut longest: Vec<usize> = (0..axes.len()).collect();
    longest.sort_by_key(|&axis| std::cmp::Reverse(axes[axis].values.len()));
    let mut shown: Vec<usize> = longest
        .iter()
        .enumerate()
        .take(2)
        .filter(|(rank, axis)| *rank == 0 || axes[**axis].values.len() > 1)
        .map(|pair| *pair.1)
        .collect();
    shown.sort_unstable();
    let budget = MOST_SITE_EVALUATIONS / basis.cluster().map_or(1, |cluster| cluster.sites.len());
    let side = if shown.len() == 1 { MOST_LINE_POINTS.min(budget) } else { LONGEST_SIDE.min(budget.isqrt()) }.max(4);
    let values: Vec<Vec<f64>> = (0..axes.len())
        .map(|axis| if shown.contains(&axis) { axes[axis].thinned(side) } else { vec![axes[axis].held_at] })
        .collect();
    let drawn = evaluate(basis, axes, &values, percentiles, passes, meets_goals)?;

    let mut page = Page::new("sweep", answer);
    let is_cluster = matches!(basis.scenario.model, Model::Cluster(_));
    let goals: Vec<String> = is_cluster
        .then(|| "the scenario's goals and utilisation cap, under normal traffic".to_owned())
        .into_iter()
        .chain(conditions.to_vec())
        .collect();
    if !goals.is_empty() {
        let met = drawn.meets.iter().filter(|meets| **meets).count();
        page.paragraph(format!(
            "{} of the {} points drawn meet {}.",
            count(met as u64),
            count(drawn.rows.len() as u64),
            goals.join(", and ")
        ));
    }
    let meets = (!goals.is_empty()).then_some(&drawn.meets[..]);
    let labels: Vec<Vec<String>> =
        axes.iter().zip(&values).map(|(axis, values)| values.iter().map(|&value| axis.show(value)).collect()).collect();
    let chart = |field: &Figure| match shown[..] {
        [up, across] => {
            let column = drawn.column(field);
            let scale = Scale::for_colours(&column, field.unit);
            let axes = [up, across].map(|axis| (axes[axis].name, &labels[axis][..]));
            HeatMap { title: capitalized(&label(field.name)), axes, scale, values: &column, meets }.draw()
        }
        _ => lines(field, &axes[shown[0]], &values[shown[0]], &drawn, meets),
    };
    page.charts("pair", fields(&drawn).into_iter().map(chart));

    let mut table = Table::new(["axis", "drawn", "values", "from", "to"]).with_text_columns(2);
    for (index, axis) in axes.iter().enumerate() {
        let how = if shown.contains(&index) {
            format!("at {} values", values[index].len())
        } else {
            format!("held at {}", labels[index][0])
        };
        table.row([
            axis.name.to_owned(),
            how,
            count(axis.values.len() as u64),
            axis.show(axis.values[0]),
            axis.show(axis.values[axis.values.len() - 1]),
        ]);
    }
    page.table(&table);
    assumptions(&mut page, basis, &basis.scenario.model);
    Ok(page.finish())
}

fn evaluate(
    basis: &Basis<'_>,
    axes: &[SweptAxis<'_>],
    values: &[Vec<f64>],
    percentiles: bool,
    passes: Passes<'_>,
    meets_goals: MeetsGoals,
) -> Result<Drawn, Error> {
    let point = |index: usize| {
        let (mut model, mut stride) = (basis.scenario.model.clone(), values.iter().map(Vec::len).product::<usize>());
        let mut point = Vec::new();
        for (axis, values) in axes.iter().zip(values) {
            stride /= values.len();
            point.push(values[index / stride % values.len()]);
            axis.key.apply(&mut model, point[point.len() - 1]);
        }
        // An axis may be the goal.
        let needs_tail = percentiles || matches!(&model, Model::Cluster(cluster) if cluster.has_tail_goal());
        let options = Options::default().with_ranges(false).with_percentiles(needs_tail);
        let mut metrics = model.evaluate(options).map_err(|error| basis.scenario.locate(&error))?;
        let mut meets = true;
        if let (Model::Cluster(cluster), Metrics::Cluster(metrics)) = (&model, &mut metrics) {
            meets = meets_goals(cluster, metrics);
            (metrics.sites, metrics.nodes) = (Vec::new(), Vec::new());
        }
        let mut row = metrics.figures();
        row.0.retain(|figure| !matches!(figure.value, Value::List(_)));
        row.add_flag("meets_goals", meets);
        let meets = meets && passes(&point, &row);
        Ok((row, meets))
    };
    let points: Result<Vec<_>, Error> = (0..values.iter().map(Vec::len).product()).into_par_iter().map(point).collect();
    let (rows, meets) = points?.into_iter().unzip();
    Ok(Drawn { rows, meets })
}

/// The metrics worth a chart: those that change, or else the first.
fn fields(drawn: &Drawn) -> Vec<&Figure> {
    let is_drawn = |field: &&Figure| {
        drawn.column(field).iter().any(Option::is_some) && !["p50_latency", "p95_latency"].contains(&field.name)
    };
    let mut fields: Vec<_> = drawn.rows[0].0.iter().filter(is_drawn).collect();
    fields.sort_by_key(|field| PREFERRED.iter().position(|name| *name == field.name).unwrap_or(PREFERRED.len()));
    let changes = |field: &&Figure| {
        let column = drawn.column(field);
        column.iter().any(|value| {
            value
                .zip(column[0])
                .map_or(*value != column[0], |(value, first)| (value - first).abs() > 1e-9 * first.abs())
        })
    };
    let changing: Vec<_> = fields.iter().copied().filter(changes).take(MOST_CHARTS).collect();
    if changing.is_empty() { fields.into_iter().take(1).collect() } else { changing }
}

fn lines(field: &Figure, axis: &SweptAxis<'_>, values: &[f64], drawn: &Drawn, meets: Option<&[bool]>) -> String {
    let (first, last, unit) = (values[0], values[values.len() - 1], unit_of(axis.key.kind()));
    let is_ordered = values.is_sorted() || values.iter().rev().is_sorted();
    let (low, high) = (first.min(last), first.max(last));
    let (x, xs) = if axis.key.label(first).is_some() || !is_ordered || high.is_infinite() || low == high {
        (
            Scale::named(values.iter().map(|&value| axis.show(value)).collect()),
            (0..values.len()).map(|index| index as f64).collect(),
        )
    } else if low > 0.0 && values[values.len() / 2] < low + 0.3 * (high - low) {
        (Scale::logarithmic(low, high, unit), values.to_vec())
    } else {
        (Scale::linear(low, high, unit).whole(axis.key.kind().is_count()), values.to_vec())
    };
    // A point that meets the goals is shaded halfway to each neighbour.
    let edge = |before: usize| match (before.checked_sub(1), xs.get(before)) {
        (Some(previous), Some(&next)) => 0.5 * (x.along(xs[previous]) + x.along(next)),
        (previous, _) => f64::from(u8::from(previous.is_some() == (xs[0] <= xs[xs.len() - 1]))),
    };
    let indices: Vec<usize> = (0..xs.len()).filter(|&index| meets.is_some_and(|meets| meets[index])).collect();
    let ranges = indices.chunk_by(|a, b| a + 1 == *b).map(|run| [edge(run[0]), edge(run[run.len() - 1] + 1)]).collect();

    let column = drawn.column(field);
    let y = Scale::for_metric(column.iter().copied(), field.unit);
    let series =
        vec![Series { name: String::new(), colour: COLOURS[0], points: xs.iter().copied().zip(column).collect() }];
    LineChart { meets: ranges, ..LineChart::new(capitalized(&label(field.name)), axis.name, x.clone(), y, series) }
        .draw()
}
