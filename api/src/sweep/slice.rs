//! The points that a report draws: a small sweep of its own, over one or two axes.
//!
//! A grid may be far finer than a screen, and its rows are not kept.

use cacheplan_gpu_kernels::{Backend, Column, Query};
use cacheplan_report::sweep::{self as drawn, Slice, thinned};
use cacheplan_scenario::Kind;
use cacheplan_solver_core::{Model, Sums};

use super::answers::{column_of, verdicts};
use super::asked::Asked;
use super::axes::{Axes, Varied};
use super::derived::COST;
use super::grid::Grid;
use super::options::SweepOptions;
use super::query::keeping;
use crate::error::Result;

const MOST_LINE_POINTS: usize = 200;
const LONGEST_SIDE: usize = 48;
/// Points times sites: the most work spent on a slice.
const MOST_SITE_EVALUATIONS: usize = 150_000;
/// The metrics to draw after the best row's and the user's own, as far as the model has them.
const PREFERRED: [&str; 9] = [
    "mean_latency",
    "p99_latency",
    "hit_ratio",
    COST,
    "max_utilization",
    "blocking",
    "origin_rate",
    "byte_hit_ratio",
    "origin_bandwidth",
];

/// The slice, if there is an axis to draw, and how it takes each axis.
///
/// An axis that is not drawn is held where option `at` says, or else as the scenario has it. Where the scenario has no
/// value, or the model refuses it beside the drawn ones, it is held at the best row's.
pub fn slice(asked: &Asked, best_point: u64) -> Result<(Option<Slice>, Vec<String>)> {
    let sweep = &asked.grid.sweep;
    let at_best = sweep.values(best_point);
    match through(asked, &at_best, true).or_else(|_| through(asked, &at_best, false)) {
        // Not every mix of the listed values need be valid.
        Err(_) if sweep.listed_axes() > 0 && asked.selection.at.is_empty() => {
            Ok((None, vec!["no".into(); at_best.len()]))
        }
        found => found,
    }
}

/// The two longest axes that option `at` leaves free, in the grid's order.
fn drawn_axes(Asked { grid, selection, .. }: &Asked) -> Vec<usize> {
    let length = |axis: usize| grid.sweep.axes()[axis].values().len();
    let mut free: Vec<usize> = (0..grid.keys.len()).filter(|&axis| selection.held_at(axis).is_none()).collect();
    free.sort_by_key(|&axis| std::cmp::Reverse(length(axis)));
    free.truncate(if free.get(1).is_some_and(|&second| length(second) > 1) { 2 } else { 1 });
    free.sort_unstable();
    free
}

fn through(asked: &Asked, at_best: &[f64], tries_own: bool) -> Result<(Option<Slice>, Vec<String>)> {
    let (Asked { grid, selection, options, .. }, shown) = (asked, drawn_axes(asked));
    let model = &grid.study().scenario().model;
    let budget = MOST_SITE_EVALUATIONS / if let Model::Cluster(cluster) = model { cluster.sites.len() } else { 1 };
    let side = if shown.len() == 1 { MOST_LINE_POINTS.min(budget) } else { LONGEST_SIDE.min(budget.isqrt()) }.max(4);
    let (mut varied, mut ways, mut held) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (axis, key)) in grid.sweep.axes().iter().zip(&grid.keys).enumerate() {
        let (all, with) = (axis.values(), |values| Varied::new(axis.name(), key.clone(), values));
        if shown.contains(&index) {
            varied.push(with(thinned(all.len(), side).map(|position| all[position]).collect()));
            ways.push(format!("at {} values", all.len().min(side)));
            continue;
        }
        // An axis of one value only sets its key.
        let own: Option<Vec<f64>> = key.values_in(model).into_iter().collect();
        let own = own.filter(|own| tries_own && all.len() > 1 && !own.is_empty());
        let (value, whose, is_left_alone) = match (selection.held_at(index), own) {
            (Some(value), _) => (value, "", false),
            (None, Some(own)) => (own[0], ", the scenario's own", own.iter().any(|value| *value != own[0])),
            (None, None) => (at_best[index], if all.len() > 1 { ", as in the best row" } else { "" }, false),
        };
        varied.push(Varied { is_left_alone, ..with(vec![value]) });
        let value = if is_left_alone { "each one's value".into() } else { grid.shown(Column::Axis(index), value) };
        ways.push(format!("held at {value}{whose}"));
        held.push(if is_left_alone {
            format!("{} as in the scenario", axis.name())
        } else {
            format!("{} = {value}", axis.name())
        });
    }
    if shown.is_empty() {
        return Ok((None, ways));
    }

    let has_tail_goal = matches!(grid.sweep.model(0), Model::Cluster(cluster) if cluster.has_tail_goal());
    let own_options =
        SweepOptions { percentiles: options.percentiles || has_tail_goal, sums: Sums::Quadrature, ..options.clone() };
    let small = Grid::with_columns(
        grid.study(),
        Axes { varied, ..Axes::default() },
        &own_options,
        grid.sweep.goal_metric().is_some(),
    )?;
    let rows_of = |query: &Query| small.sweep.collect(query, Backend::Cpu).map_err(|error| small.failure(error));
    let (rows, _) = rows_of(&Query::default())?;
    let mut meets = verdicts(&small, &rows);
    let mut goals =
        Vec::from_iter(meets.as_ref().map(|_| "the scenario's goals and utilisation cap, under normal traffic"));
    if !options.conditions.is_empty() {
        let ((kept, _), mut passes) = (rows_of(&keeping(&options.conditions_in(&small)?))?, vec![false; rows.len()]);
        for point in (0..kept.len()).map(|row| kept.point(row) as usize) {
            passes[point] = meets.as_ref().is_none_or(|meets| meets[point]);
        }
        meets = Some(passes);
        goals.extend(options.conditions.iter().map(String::as_str));
    }
    let axis = |&axis: &usize| {
        let (own, kind) = (&small.sweep.axes()[axis], small.keys[axis].kind());
        drawn::Column { name: own.name().into(), kind, values: own.values().to_vec() }
    };
    let slice = Slice {
        axes: shown.iter().map(axis).collect(),
        metrics: metrics_to_draw(asked, &small).into_iter().map(|metric| column_of(&small, &rows, metric)).collect(),
        meets: meets.map(|meets| (meets, goals.join(", and "))),
        held: if held.is_empty() { String::new() } else { format!("With {}", held.join(", ")) },
    };
    Ok((Some(slice), ways))
}

/// Those of `small` that are numbers, from the one that matters most.
fn metrics_to_draw(Asked { grid, selection, options, .. }: &Asked, small: &Grid) -> Vec<Column> {
    let lets = options.lets.iter().filter_map(|text| Some(text.split_once('=')?.0.trim()));
    let best = selection.is_best_asked.then(|| grid.name(selection.best.0));
    let order: Vec<&str> = best.into_iter().chain(lets).chain(PREFERRED).collect();
    let is_drawn = |&column: &Column| {
        small.kind(column) != Kind::Flag && !["p50_latency", "p95_latency"].contains(&small.name(column))
    };
    let mut metrics: Vec<Column> = (0..small.sweep.metrics().len()).map(Column::Metric).filter(is_drawn).collect();
    metrics.sort_by_key(|&column| order.iter().position(|name| *name == small.name(column)).unwrap_or(order.len()));
    metrics
}
