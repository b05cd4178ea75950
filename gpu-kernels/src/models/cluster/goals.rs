//! The goals of a site and of the whole, packed for their kernel.

use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::goal::OverallGoal;

use super::layout::*;
use crate::goals::{allowed_nodes, limits};
use crate::program::Packer;

/// In the order of [`limits`].
const LIMITS: [usize; 6] =
    [GOAL_MEAN_LATENCY, GOAL_P99_LATENCY, GOAL_MISSES, GOAL_ORIGIN_RATE, GOAL_BYTE_MISSES, GOAL_ORIGIN_BANDWIDTH];

/// Appends `goal`, writes its address at `pointer`, and gives it.
fn pack(goal: OverallGoal, pointer: usize, packer: &mut Packer) -> usize {
    let record = packer.reserve(GOAL);
    packer.word(pointer, record);
    LIMITS.into_iter().zip(limits(goal)).for_each(|(field, limit)| packer.value(record + field, limit));
    record
}

pub(super) fn pack_overall(cluster: &Cluster, packer: &mut Packer) {
    let record = pack(cluster.goal.overall, OVERALL_GOAL, packer);
    packer.value(record + GOAL_MAX_UTILIZATION, cluster.goal.max_utilization);
}

/// Appends the goal of `site`, whose own record is at `site_record`.
pub(super) fn pack_site(cluster: &Cluster, site: &Site, site_record: usize, packer: &mut Packer) {
    let record = pack(cluster.goal.of_site(site).service(), site_record + SITE_GOAL, packer);
    let [fewest, most] = allowed_nodes(cluster, site);
    packer.values(record, [(GOAL_MIN_NODES, fewest), (GOAL_MAX_NODES, most)]);
}
