//! The f64 model, for the points that a kernel is unsure of.

use cacheplan_solver_core::figures::HasFigures;
use cacheplan_solver_core::{Metrics, Model};
use rayon::prelude::*;

use crate::goals::{MEETS_GOALS, meets_goals};
use crate::layout::{SATURATED, STEADY, UNBOUNDED, UNSURE, has_tails};
use crate::table::Table;
use crate::{Error, Sweep};

/// Evaluates the unsure rows of `table` again, and gives their number.
pub(crate) fn refine(sweep: &Sweep, table: &mut Table) -> Result<u64, Error> {
    let statuses = table.statuses();
    // Counting first is quicker, since there is seldom any.
    if statuses.iter().filter(|&&status| status == UNSURE as f32).count() == 0 {
        return Ok(0);
    }
    let unsure: Vec<usize> = (0..statuses.len()).filter(|&row| statuses[row] == UNSURE as f32).collect();
    let rows: Vec<_> = unsure.par_iter().map(|&row| evaluate(sweep, table.point(row))).collect();
    for (&row, numbers) in unsure.iter().zip(rows) {
        table.set_row(row, numbers?);
    }
    Ok(unsure.len() as u64)
}

/// The metrics of one point, then its status.
fn evaluate(sweep: &Sweep, point: u64) -> Result<Vec<f32>, Error> {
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
    // A finite value must not pass for an unbounded one.
    let narrow = |value: f64| if value.is_finite() { (value as f32).min(UNBOUNDED.next_down()) } else { UNBOUNDED };
    let status = if figures.in_column("saturated") == 1.0 { SATURATED } else { STEADY };
    Ok(sweep.metrics().iter().map(|metric| narrow(figures.in_column(metric.name))).chain([status as f32]).collect())
}
