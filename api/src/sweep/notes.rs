//! Where the rows of a sweep may differ from what `eval` gives.

use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::Site;
use cacheplan_solver_core::goal::OverallGoal;

use super::grid::Grid;

const NO_REPLAY: &str =
    "the rows are the formulas' for the fitted sites; `eval` on the logs replays them, and may differ";
const BUSY_TIME_ONLY: &str =
    "latency goals are judged at the busy time only, while `eval` and `plan` judge them in the worst hour";

/// The notes for a sweep over `grid`.
pub fn on_logged_sites(grid: &Grid) -> Vec<String> {
    // An axis may give a goal, and it then does so at every point.
    let Model::Cluster(cluster) = grid.sweep.model(0) else { return Vec::new() };
    let limits_latency = |goal: OverallGoal| goal.mean_latency.or(goal.p99_latency).is_some();
    let is_judged = |site: &Site| {
        site.day().is_some()
            && [cluster.goal.overall, cluster.goal.of_site(site).service()].into_iter().any(limits_latency)
    };
    let notes = [
        (cluster.sites.iter().any(|site| site.measured().is_some()), NO_REPLAY),
        (cluster.sites.iter().any(is_judged), BUSY_TIME_ONLY),
    ];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()).collect()
}
