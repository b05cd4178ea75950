//! The goals for where sites go and what room they get, beside what a cluster gives them.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};

use crate::assignment::{assignment_of, distance};
use crate::goals::{Measure, Reading};
use crate::rules::Rules;
use crate::running::restarts;

/// How far a plan is from the fleet that runs. Less is better, the moves first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Change {
    pub moves: usize,
    pub restarts: usize,
}

impl Change {
    pub fn between(running: &Cluster, planned: &Cluster) -> Self {
        let moves =
            assignment_of(running).into_iter().zip(assignment_of(planned)).map(|(from, to)| distance(&from, &to));
        Self { moves: moves.sum(), restarts: restarts(running, planned).len() }
    }
}

/// Those that `cluster` misses, with these `metrics` and after this `change` from `running`.
pub(crate) fn missed_placements(
    running: &Cluster,
    cluster: &Cluster,
    metrics: &ClusterMetrics,
    change: Change,
) -> Vec<Reading> {
    let (rules, assignment, goal) = (Rules::new(running, cluster), assignment_of(cluster), &cluster.goal);
    let rosters = if rules.has_dedicated_sites() { cluster.sites_on_nodes() } else { Vec::new() };
    let zones = cluster.per_node(|group| group.zone.as_deref());
    let mut readings = Vec::new();
    let mut read = |measure, site, limit: usize, value: usize| {
        readings.push(Reading::normal(measure, site, limit as f64, value as f64))
    };
    for (index, (rule, nodes)) in rules.sites.iter().zip(&assignment).enumerate() {
        let site = Some(index);
        read(Measure::MinNodes, site, rule.required, nodes.len());
        read(Measure::MaxNodes, site, rule.allowed, nodes.len());
        read(Measure::Retired, site, 0, nodes.iter().filter(|&&node| !rules.is_usable(node)).count());
        if let Some(pin) = &rule.pin {
            read(Measure::Pinned, site, 0, distance(pin, nodes));
        }
        if rule.is_dedicated {
            read(Measure::Dedicated, site, 0, count_distinct(nodes.iter().flat_map(|&node| &rosters[node])) - 1);
        }
        if goal.survive_zone_loss && nodes.len() > 1 {
            read(Measure::MinZones, site, 2, count_distinct(nodes.iter().map(|&node| zones[node])));
        }
    }
    goal.max_moves.into_iter().for_each(|cap| read(Measure::Moves, None, cap, change.moves));
    goal.max_restarts.into_iter().for_each(|cap| read(Measure::Restarts, None, cap, change.restarts));
    readings.extend(ram_readings(cluster, metrics));
    readings.retain(Reading::is_broken);
    readings
}

fn count_distinct<T: Ord>(items: impl Iterator<Item = T>) -> usize {
    items.collect::<std::collections::BTreeSet<T>>().len()
}

/// Each site's `min_ram` and `max_ram` beside its partitions. In a shared cache a site has what it holds, and may count
/// on what nobody does.
pub(crate) fn ram_readings(cluster: &Cluster, metrics: &ClusterMetrics) -> Vec<Reading> {
    let goals = cluster.sites.iter().map(|site| cluster.goal.of_site(site)).enumerate();
    let limited: Vec<_> = goals.filter(|(_, goal)| goal.min_ram.or(goal.max_ram).is_some()).collect();
    if limited.is_empty() {
        return Vec::new();
    }
    let (partitions, hardware) = (cluster.partitions(), cluster.node_hardware());
    let mut readings = Vec::new();
    for (site, goal) in limited {
        let own: f64 = partitions.as_ref().map_or(&metrics.sites[site].ram_used, |all| &all[site]).iter().sum();
        let nodes = cluster.nodes_of(&cluster.sites[site]).into_iter().filter(|_| partitions.is_none());
        let spare: f64 = nodes.map(|node| (hardware[node].ram - metrics.nodes[node].ram_used).max(0.0)).sum();
        readings.extend(
            goal.min_ram.map(|limit| Reading::normal(Measure::MinRam, Some(site), limit, (own + spare).round())),
        );
        let most = goal.max_ram.filter(|limit| limit.is_finite());
        readings.extend(most.map(|limit| Reading::normal(Measure::MaxRam, Some(site), limit, own.round())));
    }
    readings
}
