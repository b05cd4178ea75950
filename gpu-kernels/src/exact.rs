//! The f64 model, for the points that a kernel is unsure of.

use cacheplan_solver_core::figures::HasFigures;
use cacheplan_solver_core::{Metrics, Model};
use rayon::prelude::*;

use crate::formula::Source;
use crate::goals::{MEETS_GOALS, meets_goals};
use crate::layout::{SATURATED, STEADY, UNSURE, has_tails};
use crate::table::Table;
use crate::{Error, Metric, Sweep};

/// A row of a table, with its metrics in f64 and then its status.
pub(crate) type ExactRow = (usize, Vec<f64>);

/// The rows of `table` that a kernel was unsure of.
pub(crate) fn unsure_rows(table: &Table<'_>) -> Vec<usize> {
    let is_unsure = |status: &&f32| **status == UNSURE as f32;
    // Counting first is quicker, since there is seldom any.
    if table.statuses().iter().filter(is_unsure).count() == 0 {
        return Vec::new();
    }
    table.statuses().iter().enumerate().filter(|(_, status)| is_unsure(status)).map(|(row, _)| row).collect()
}

/// Rayon's own way gives whichever error came first in time, and not that of the first point.
pub(crate) fn all_or_first_error<T: Send>(
    results: impl ParallelIterator<Item = Result<T, Error>>,
) -> Result<Vec<T>, Error> {
    results.collect::<Vec<_>>().into_iter().collect()
}

/// What the f64 model has for these `rows` of `table`.
pub(crate) fn exact_rows(table: &Table<'_>, rows: Vec<usize>) -> Result<Vec<ExactRow>, Error> {
    let exact = |row: usize| Ok((row, evaluate(table.sweep, table.points.point(row))?));
    all_or_first_error(rows.into_par_iter().map(exact))
}

/// One point, with those of its metrics that are known so far.
struct Known<'a> {
    sweep: &'a Sweep,
    point: u64,
    metrics: Vec<f64>,
}

impl Source<f64> for Known<'_> {
    fn rows(&self) -> usize {
        1
    }

    fn values(&self, axis: usize) -> &[f64] {
        self.sweep.axes()[axis].values()
    }

    fn positions(&self, axis: usize) -> Vec<u32> {
        vec![self.sweep.grid.position(self.point, axis)]
    }

    fn metric(&self, name: &str) -> Vec<f64> {
        vec![self.metrics[self.sweep.metric(name).expect("a formula names a metric of its sweep")]]
    }
}

/// The metrics of one point, then its status.
fn evaluate(sweep: &Sweep, point: u64) -> Result<Vec<f64>, Error> {
    let digits = sweep.grid.digits(point);
    let mut model = sweep.grid.model(&digits);
    if let Model::Queue(queue) = &mut model {
        // The transient is costly, and in no column.
        (queue.step_rate, queue.elapsed) = (None, None);
    }
    let options = sweep.options.with_percentiles(sweep.options.percentiles || has_tails(&sweep.compiled.cost.features));
    let metrics = model.evaluate(options).map_err(|cause| sweep.grid.error_at(&digits, cause))?;
    let mut figures = metrics.figures();
    if let (Model::Cluster(cluster), Metrics::Cluster(metrics), Some(_)) = (&model, &metrics, sweep.goal_metric()) {
        figures.add_flag(MEETS_GOALS.name, meets_goals(cluster, metrics));
    }
    let nodes = if let Metrics::Cluster(metrics) = &metrics { &metrics.nodes[..] } else { &[] };
    let mut of_nodes = nodes.iter().flat_map(|node| [node.cpu_utilization, node.disk_utilization]);
    let value = |(position, metric): (usize, &Metric)| match () {
        () if sweep.derived().contains(&position) => f64::NAN,
        () if figures.get(metric.name).is_some() => figures.in_column(metric.name),
        () => of_nodes.next().unwrap_or(0.0),
    };
    let mut known = Known { sweep, point, metrics: sweep.metrics().iter().enumerate().map(value).collect() };
    for (metric, formula) in sweep.derived().zip(&sweep.formulas) {
        known.metrics[metric] = formula.evaluate(&known)[0];
    }
    known.metrics.push(if figures.in_column("saturated") == 1.0 { SATURATED } else { STEADY } as f64);
    Ok(known.metrics)
}
