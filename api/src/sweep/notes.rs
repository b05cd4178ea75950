//! How the rows and the answers of a sweep are reached, where the reader may expect otherwise.

use cacheplan_gpu_kernels::{Column, Summary};
use cacheplan_scenario::human;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::Site;
use cacheplan_solver_core::goal::OverallGoal;

use super::derived::COST;
use super::grid::Grid;
use super::options::SweepOptions;
use super::query::Selection;

const NO_REPLAY: &str =
    "the rows are the formulas' for the fitted sites; `eval` on the logs replays them, and may differ";
const BUSY_TIME_ONLY: &str =
    "latency goals are judged at the busy time only, while `eval` and `plan` judge them in the worst hour";

/// Those on the options.
pub fn advice(grid: &Grid, selection: &Selection, options: &SweepOptions) -> Vec<String> {
    let has_count = |axis: &String| {
        axis.split_once("..").is_some_and(|(_, rest)| rest.split(':').skip(1).any(|part| part.trim() != "log"))
    };
    let counts = (options.random.is_some() && options.axes.iter().any(has_count))
        .then(|| "option `random` draws from the whole of each range, whatever its number of values".into());
    on_price(grid).into_iter().chain(on_traffic(grid, selection)).chain(counts).collect()
}

/// A sole machine that is not named gives its price, and not the hardware that it has.
fn on_price(grid: &Grid) -> Option<String> {
    let Model::Cluster(cluster) = grid.sweep.model(0) else { return None };
    let [machine] = &cluster.goal.machines[..] else { return None };
    (cluster.machine.is_none()
        && cluster.node_groups.is_empty()
        && cluster.hardware().with(machine) != cluster.hardware())
    .then(|| {
        let name = &machine.name;
        format!(
            "`{COST}` has the price of {name} and not its hardware, which option `set` cluster.machine={name} takes"
        )
    })
}

/// The best row of a sweep over the traffic is at its easiest traffic, which nobody can choose.
fn on_traffic(grid: &Grid, selection: &Selection) -> Option<String> {
    let varied = || grid.sweep.axes().iter().enumerate().filter(|(_, axis)| axis.values().len() > 1);
    let is_traffic = |name: &str| ["load", "rate", "zipf"].contains(&name.rsplit('.').next().unwrap_or(name));
    let is_heeded = |axis: usize| {
        let named = selection.conditions.iter().map(|own| own.0).chain(selection.pareto.iter().map(|own| own.0));
        named.chain([selection.best.0]).any(|column| column == Column::Axis(axis))
            || selection.per.contains(&axis)
            || selection.across.contains(&axis)
    };
    let chosen = varied().filter(|&(index, axis)| is_traffic(axis.name()) && !is_heeded(index));
    let names = Vec::from_iter(chosen.map(|(_, axis)| axis.name())).join(",");
    let has_design = varied().any(|(_, axis)| !is_traffic(axis.name()));
    let note = match (selection.pareto.is_empty(), selection.sensitivity) {
        (false, _) => {
            format!("the front also chooses the traffic: hold {names} fixed, or make it a column of the front")
        }
        (true, Some(_)) if !selection.is_best_asked => return None,
        (true, _) if grid.sweep.listed_axes() > 0 => return None,
        (true, _) => format!(
            "the best row also chooses the traffic: option `per` {names} gives the best design for each value, and \
             option `across` {names} one for all"
        ),
    };
    (has_design && !names.is_empty()).then_some(note)
}

/// Why a sweep was slow, if its conditions or its unequal nodes may have made it so.
pub fn on_speed(grid: &Grid, selection: &Selection, summary: &Summary) -> Option<String> {
    const MANY: u64 = 1000;
    if matches!(grid.sweep.model(0), Model::Cluster(cluster) if !cluster.node_groups.is_empty()) {
        return (summary.points > MANY)
            .then(|| "a fleet of [[node]] entries is swept in f64 on the CPU, which is slow".into());
    }
    (!selection.conditions.is_empty() && summary.refined > MANY.max(summary.points / 100)).then(|| {
        let points = human::count(summary.refined);
        format!(
            "{points} points needed f64, which is slow: that is so wherever a figure lies on a bound of option `where`"
        )
    })
}

/// Where the rows may differ from what `eval` gives.
pub fn on_logged_sites(grid: &Grid) -> Vec<String> {
    // An axis may give a goal, and it then does so at every point.
    let Model::Cluster(cluster) = grid.sweep.model(0) else { return Vec::new() };
    let limits_latency = |goal: OverallGoal| goal.mean_latency.or(goal.p99_latency).is_some();
    let is_judged = |site: &Site| {
        site.day().is_some()
            && [cluster.goal.overall, cluster.goal.of_site(site).service()].into_iter().any(limits_latency)
    };
    let notes = [(cluster.has_measured_sites(), NO_REPLAY), (cluster.sites.iter().any(is_judged), BUSY_TIME_ONLY)];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()).collect()
}
