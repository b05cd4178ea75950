//! What may make the answers of a sweep mislead.

use cacheplan_gpu_kernels::{Column, Summary, limits};
use cacheplan_scenario::human;
use cacheplan_solver_core::Model;

use super::grid::Grid;
use super::query::Selection;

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

/// The warnings for the answers that are not what their options may seem to ask.
pub fn on_answers(grid: &Grid, selection: &Selection, summary: &Summary) -> Vec<String> {
    let is_large = grid.sweep.points() > limits::EXACTLY_RANKED_POINTS;
    let ranked = [&selection.best].into_iter().chain(&selection.pareto).flat_map(|own| grid.sweep.tiny_metrics(own.0));
    let tiny = |metric: usize| {
        (is_large && summary.statistics.get(metric)?.min == 0.0).then(|| {
            format!(
                "rows whose `{}` is below 1e-15 are ranked as 0, since the sweep has over {} points: option `where` \
                 tells them apart",
                grid.name(Column::Metric(metric)),
                human::count(limits::EXACTLY_RANKED_POINTS)
            )
        })
    };
    let others = [
        (
            selection.per.len() + selection.across.len() > 0 && !selection.pareto.is_empty(),
            "option `per` and option `across` choose best rows only: the front is of single rows, at whichever values they do best",
        ),
        (
            selection.sensitivity.is_some() && summary.points < grid.sweep.points(),
            "the shares of the variance are those of this shard's points alone, and not of the whole sweep",
        ),
    ];
    let others = others.into_iter().filter(|(applies, _)| *applies).map(|(_, warning)| warning.into());
    ranked.filter_map(tiny).chain(others).collect()
}
