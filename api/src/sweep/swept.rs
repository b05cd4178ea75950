//! A finished sweep.

use cacheplan_gpu_kernels::{Column, Rows, Summary, meets_goals};
use cacheplan_report::SweptAxis;
use cacheplan_report::views::View;
use cacheplan_solver_core::figures::FigureSet;
use rayon::prelude::*;
use serde_json::Value;

use super::columns::Values;
use super::grid::Grid;
use super::options::SweepOptions;
use super::query::Selection;
use super::summary;
use crate::error::Result;
use crate::json::serialize_as_json;
use crate::remarks::Remarks;

/// What [`Sweep::run`](crate::Sweep::run) found. It serialises as the summary, without the rows.
#[derive(Debug)]
#[non_exhaustive]
pub struct Swept {
    /// The counts, the range of each metric and the best row.
    pub summary: Summary,
    /// The rows that meet the conditions, if they were to be kept and are few enough.
    pub rows: Option<Rows>,
    /// How long the run took.
    pub seconds: f64,
    /// What the reader should know.
    pub remarks: Remarks,
    pub(super) grid: Grid,
    pub(super) selection: Selection,
    pub(super) options: SweepOptions,
}

impl Swept {
    /// The axes and the metrics that [`rows`](Self::rows) refer to.
    pub fn grid(&self) -> &cacheplan_gpu_kernels::Sweep {
        &self.grid.sweep
    }

    /// The kept [`rows`](Self::rows) as named columns: the axes, the metrics, and `meets_goals` if goals were given.
    pub fn columns(&self) -> Option<Vec<(&str, Values)>> {
        let (rows, columns) = (self.rows.as_ref()?, self.grid.columns().collect::<Vec<_>>());
        Some(
            columns
                .into_par_iter()
                .map(|column| (self.grid.name(column), Values::of(&self.grid, rows, column)))
                .collect(),
        )
    }

    /// A self-contained HTML page with charts. It holds the axes that it cannot draw at the best point.
    ///
    /// # Errors
    ///
    /// If the model refuses a point that the page draws.
    pub fn report(&self) -> Result<String> {
        let Self { grid, selection, summary, options, .. } = self;
        let best = grid.sweep.values(summary.best.as_ref().map_or(0, |best| best.point));
        let axes = grid.sweep.axes().iter().zip(&grid.keys).zip(best);
        let axes: Vec<_> = axes
            .map(|((axis, key), held_at)| SweptAxis { name: axis.name(), key, values: axis.values(), held_at })
            .collect();
        let passes = |point: &[f64], metrics: &FigureSet| {
            selection.conditions.iter().all(|&(column, comparison, bound)| {
                let value =
                    if let Column::Axis(axis) = column { point[axis] } else { metrics.in_column(grid.name(column)) };
                comparison.holds(value, bound)
            })
        };
        let (basis, answer) = (grid.study().basis(&self.remarks, None), summary::answer(grid, selection, summary));
        Ok(cacheplan_report::sweep_page(
            &basis,
            &answer,
            &axes,
            options.percentiles,
            &options.conditions,
            &passes,
            meets_goals,
        )?)
    }

    /// The rows if there are at most `most_rows`, and otherwise the range of each metric.
    #[doc(hidden)]
    pub fn view(&self, most_rows: usize) -> View {
        let Self { grid, selection, summary, .. } = self;
        let table = match self.rows.as_ref().filter(|rows| (1..=most_rows).contains(&rows.len())) {
            Some(rows) => Some(summary::row_table(grid, rows)),
            None => (!summary.statistics.is_empty()).then(|| summary::range_table(grid, summary)),
        };
        View {
            answer: summary::answer(grid, selection, summary),
            remarks: vec![summary::counts(grid, selection, summary)],
            tables: table.map(|table| (String::new(), table)).into_iter().collect(),
        }
    }

    fn to_json(&self) -> Value {
        summary::json(&self.grid, &self.selection, &self.summary, &self.remarks)
    }
}
serialize_as_json!(Swept);
