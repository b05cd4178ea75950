//! The axes, keys and options that make no difference to a sweep.

use cacheplan_gpu_kernels::{DeviceKind, Summary};

use super::goals;
use super::grid::Grid;
use super::options::SweepOptions;
use crate::input::last_value;
use crate::unused::{self, Call};

/// The warning for `axis`, if it changes nothing.
pub fn idle_axis(grid: &Grid, axis: usize, summary: &Summary) -> Option<String> {
    let (sweep, name) = (&grid.sweep, grid.sweep.axes()[axis].name());
    let values = sweep.axes()[axis].values();
    let other_value = *values.iter().find(|value| **value != values[0])?;
    let changes_rows = sweep.changes_rows(axis);
    if changes_rows == Some(true) {
        return None;
    }
    let (first, last) = (sweep.model(0), sweep.model(sweep.points() - 1));
    let mut changed = first.clone();
    grid.keys[axis].apply(&mut changed, other_value);
    let mut reset = changed.clone();
    grid.keys.iter().zip(sweep.values(0)).skip(axis + 1).for_each(|(key, value)| key.apply(&mut reset, value));

    let path = name.to_ascii_lowercase();
    let cause_in = |model| unused::reason(grid.study().scenario(), model, call(grid), &path);
    let cause = match () {
        () if changed != first && reset == first => Some("a later axis sets the same key"),
        () if goals::is_left_out(&path) => Some("`meets_goals` and `best` leave it out, and only `plan` counts it"),
        () if path.starts_with("machine.") && !path.ends_with(".price") => {
            Some("a machine's hardware is fixed, so vary that key of `cluster` after any `cluster.machine`")
        }
        // Another axis may change the cause.
        () => cause_in(&first).filter(|&found| cause_in(&last) == Some(found)),
    };
    let least_hits = sweep.metric("hit_ratio").and_then(|metric| summary.statistics.get(metric)).map(|hits| hits.min);
    let always_hits = least_hits == Some(1.0) && summary.points - summary.saturated == sweep.points();
    let cause = cause.or((always_hits && !path.contains("goal.")).then_some("nothing misses at any point"));
    let sample = if changes_rows.is_none() { ", at the points that were tried" } else { "" };
    let cause = cause.map_or(sample.into(), |cause| format!(": {cause}"));
    Some(format!("`{name}` has no effect on any column of this sweep{cause}"))
}

fn call(grid: &Grid) -> Call {
    let has_percentiles = grid.sweep.metrics().iter().any(|metric| metric.is_percentile);
    Call::Sweep { has_tails: has_percentiles || grid.sweep.goal_metric().is_some() }
}

/// The warnings for the keys that were given, and have no effect at any point.
pub fn keys(grid: &Grid) -> Vec<String> {
    /// A key may come to life at any value of a short axis, such as a list of choices. A long one is a range.
    const SHORT: usize = 16;
    let (sweep, first) = (&grid.sweep, grid.sweep.model(0));
    let mut variants = vec![sweep.model(sweep.points() - 1)];
    for (key, axis) in grid.keys.iter().zip(sweep.axes()) {
        for &value in axis.values().iter().take(if key.is_machine() { usize::MAX } else { SHORT }) {
            let mut variant = first.clone();
            key.apply(&mut variant, value);
            variants.push(variant);
        }
    }
    grid.study().unused_by(call(grid), &variants)
}

/// A warning for each of `overrides` that an axis replaces.
pub fn replaced_overrides(overrides: &[String], grid: &Grid) -> Vec<String> {
    let keys = grid.sweep.axes().iter().map(|axis| axis.name());
    let is_given = |key: &&str| match key.split_once('*') {
        Some((list, own)) => overrides.iter().any(|text| text.starts_with(list) && text.contains(&format!("{own}="))),
        None => last_value(overrides, key).is_some(),
    };
    keys.filter(is_given)
        .map(|key| format!("the value given for `{key}` has no effect: option `vary` replaces it"))
        .collect()
}

/// A warning for each of the `options` that the run with this `summary` had no use for.
pub fn options(grid: &Grid, options: &SweepOptions, summary: &Summary) -> impl Iterator<Item = String> {
    let model = grid.study().scenario().model.name();
    let percentiles = (options.percentiles && !grid.sweep.metrics().iter().any(|metric| metric.is_percentile))
        .then(|| format!("option `percentiles` has no effect: the `{model}` model has none"));
    let sums = (options.sums != grid.sweep.sums())
        .then(|| "option `sums` has no effect: nothing in this scenario is a sum over a Zipf law".to_owned());
    let device = (summary.device.kind != DeviceKind::Cpu && summary.points > 0 && summary.refined == summary.points)
        .then(|| "the GPU gave no row: every point needed f64, which runs on the CPU".to_owned());
    let fallback =
        summary.fallback.as_ref().map(|cause| format!("the GPU failed, so the CPU finished the sweep: {cause}"));
    let nodes = (options.per_node && model != "cluster")
        .then(|| format!("option `per_node` has no effect: the `{model}` model has no nodes"));
    let seed = (options.seed.is_some() && options.random.is_none())
        .then(|| "option `seed` has no effect: it is for option `random`".to_owned());
    [percentiles, sums, device, fallback, nodes, seed].into_iter().flatten()
}

/// The warning for the columns of a table of points that are `results`.
pub fn listed_results(results: &[String]) -> Option<String> {
    let names = (!results.is_empty()).then(|| results.join(", "))?;
    Some(format!("these columns of the points are results and not keys, so they are worked out again: {names}"))
}
