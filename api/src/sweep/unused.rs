//! The axes, keys and options that make no difference to a sweep.

use cacheplan_gpu_kernels::{DeviceKind, Summary};
use cacheplan_scenario::Scenario;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning, Site, Workload};
use cacheplan_solver_core::consistency::Protocol;

use super::grid::Grid;
use super::options::SweepOptions;
use crate::input::last_value;

const OWN_VALUES: &str = "every site has its own";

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
    let has_percentiles = sweep.metrics().iter().any(|metric| metric.is_percentile);
    let cause = match () {
        () if changed != first && reset == first => Some("a later axis sets the same key"),
        () if sites_overrule(grid.study().scenario(), &path) => Some(OWN_VALUES),
        // Another axis may change the cause.
        () => {
            cause(&first, &path, has_percentiles).filter(|&found| cause(&last, &path, has_percentiles) == Some(found))
        }
    };
    let least_hits = sweep.metric("hit_ratio").and_then(|metric| summary.statistics.get(metric)).map(|hits| hits.min);
    let always_hits = least_hits == Some(1.0) && summary.points - summary.saturated == sweep.points();
    let cause = cause.or((always_hits && !path.contains("goal.")).then_some("nothing misses at any point"));
    let sample = if changes_rows.is_none() { ", at the points that were tried" } else { "" };
    let cause = cause.map_or(sample.into(), |cause| format!(": {cause}"));
    Some(format!("`{name}` has no effect on any column of this sweep{cause}"))
}

/// Whether `path` is a key for all sites, of which each gives its own value.
fn sites_overrule(scenario: &Scenario, path: &str) -> bool {
    let Model::Cluster(cluster) = &scenario.model else { return false };
    let own_path = match path.split_once('.') {
        Some(("cluster", key @ ("nodes" | "max_object_size" | "admit_after"))) => key,
        Some(("origin" | "goal", _)) => path,
        _ => return false,
    };
    (0..cluster.sites.len()).all(|site| scenario.gives(&format!("site.{site}.{own_path}")))
}

/// Why the key at `path` does nothing in `model`, if that is known.
fn cause(model: &Model, path: &str, has_percentiles: bool) -> Option<&'static str> {
    Some(match (model, path) {
        (Model::Cluster(cluster), _) => return cause_in_cluster(cluster, path, has_percentiles),
        (Model::Queue(_), "queue.step_rate" | "queue.elapsed") => "only `eval` gives the transient",
        (Model::Hierarchy(hierarchy), "hierarchy.objects" | "hierarchy.zipf" | "hierarchy.object_size")
            if hierarchy.levels.iter().all(|level| level.ram.is_none()) =>
        {
            "no level has a `ram`, so their miss ratios are given"
        }
        (Model::Consistency(consistency), _) => match path.strip_prefix("consistency.") {
            Some("ttl") if consistency.protocol != Protocol::Ttl => "`consistency.protocol` is not \"ttl\"",
            Some("lease") if consistency.protocol != Protocol::Lease => "`consistency.protocol` is not \"lease\"",
            Some("ttl_fraction" | "min_ttl" | "max_ttl" | "max_leases") => "only `simulate` takes its protocols",
            _ => return None,
        },
        _ => return None,
    })
}

fn cause_in_cluster(cluster: &Cluster, path: &str, has_percentiles: bool) -> Option<&'static str> {
    let all = |has: &dyn Fn(&Site) -> bool| cluster.sites.iter().all(has);
    let (tables, key) = path.rsplit_once('.')?;
    // A site's own `origin` and `goal` go with the shared ones.
    let table = match (tables.split('.').next()?, tables.rsplit('.').next()?) {
        ("site", own @ ("origin" | "goal")) => own,
        (table, _) => table,
    };
    let is_fixed = cluster.partitioning == Partitioning::Fixed;
    Some(match (table, key) {
        ("cluster", "ram") if is_fixed => {
            "`cluster.partitioning` is \"fixed\", so each site keeps the partition in its own `ram` (option `set` \
             cluster.partitioning=dynamic shares the whole)"
        }
        ("site", "ram") if !is_fixed => "`cluster.partitioning` is not \"fixed\"",
        ("cluster", "partitioning") if cluster.sites.len() == 1 => "there is only one site",
        ("cluster", "disk_time" | "disk_cpu" | "disk_channels") if cluster.disk == 0.0 => "there is no `cluster.disk`",
        ("origin", "disk_time" | "disk_cpu" | "disk_channels")
            if all(&|site| cluster.origin_of(site).ram.is_infinite()) =>
        {
            "`origin.ram` is unbounded, so no origin reads its disk"
        }
        ("cluster", "balancing" | "hot_objects") if all(&|site| cluster.spread_of(site) == 1) => {
            "each site is on one node"
        }
        ("cluster", "hot_objects") if cluster.balancing != Balancing::Hash => "`cluster.balancing` is not \"hash\"",
        ("cluster", "start") if all(&|site| !matches!(site.workload, Workload::Measured(_))) => "no site is from a log",
        ("cluster", "grace" | "clock_step" | "stale_while_updating") if all(&|site| site.ttl.is_none()) => {
            "no site has a `ttl`"
        }
        ("cluster", "lock_poll") if !cluster.coalescing => "`cluster.coalescing` is off",
        ("cluster", "duplicate_fetches") if cluster.coalescing => "`cluster.coalescing` is on",
        ("origin", "delay_p99") if !has_percentiles => "it shapes only the tail, which option `percentiles` adds",
        ("goal", "minimize" | "survive_node_loss" | "cautious" | "max_moves" | "max_fleet" | "pinned")
        | ("goal", "origin_price_per_gb" | "price_period")
        | ("surge" | "machine", _) => "`meets_goals` and `best` leave it out, and only `plan` counts it",
        _ => return None,
    })
}

/// A warning for each of `overrides` that one of the `axes` replaces.
pub fn replaced_overrides(overrides: &[String], axes: &[String]) -> Vec<String> {
    let keys = axes.iter().filter_map(|axis| Some(axis.rsplit_once('=')?.0.trim()));
    keys.filter(|key| last_value(overrides, key).is_some())
        .map(|key| format!("the value given for `{key}` has no effect: option `vary` replaces it"))
        .collect()
}

/// A warning for each goal among the overrides that no site is left to take.
pub fn overruled_goals(grid: &Grid) -> impl Iterator<Item = String> {
    let (scenario, overrides) = (grid.study().scenario(), &grid.study().input.overrides);
    let keys = overrides.iter().filter_map(|assignment| Some(assignment.split_once('=')?.0.trim()));
    keys.filter(|key| key.starts_with("goal.") && sites_overrule(scenario, key))
        .map(|key| format!("`{key}` has no effect on `meets_goals` and `best`: {OWN_VALUES}"))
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
    [percentiles, sums, device, fallback].into_iter().flatten()
}
