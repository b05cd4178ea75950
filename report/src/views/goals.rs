//! A goal and its value, in words.

use cacheplan_optimize::{Condition, Measure, Reading, Unit};
use cacheplan_scenario::human::{bandwidth, counted, number, percent, rate, size, time};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::Goal;

/// `value` in the units of `measure`.
pub fn amount(measure: Measure, value: Option<f64>) -> String {
    let Some(value) = value else { return "unbounded".into() };
    match measure.unit() {
        Unit::Seconds => time(value),
        Unit::Share => percent(value),
        Unit::RequestsPerSecond => rate(value),
        Unit::BytesPerSecond => bandwidth(value),
        Unit::Bytes => size(value),
        _ => number(value),
    }
}

/// How far a value is within its goal, as a share of that; below 0 if it misses it. For a hit ratio it is their difference.
pub fn margin(reading: &Reading) -> Option<f64> {
    let (value, limit) = (reading.value?, reading.limit);
    let margin = match reading.measure {
        measure if measure.is_hit_ratio() => value - limit,
        Measure::MinRam => value / limit - 1.0,
        _ => 1.0 - value / limit,
    };
    margin.is_finite().then_some(margin)
}

/// What a reading is about: `the mean latency of shop`.
pub fn subject(cluster: &Cluster, reading: &Reading) -> String {
    let what = reading.measure.name();
    match (reading.site.map(|site| &cluster.sites[site].name), reading.node, reading.measure) {
        (Some(name), _, Measure::Utilization(_)) => format!("the {what} of the origin of {name}"),
        (Some(name), ..) => format!("the {what} of {name}"),
        (None, Some(node), _) => format!("the {what} of node {node}"),
        (None, None, Measure::Moves | Measure::Restarts) => format!("the {what}"),
        (None, None, _) => format!("the overall {what}"),
    }
}

/// `under surge launch`, `without node 2`; empty in the normal condition.
pub fn condition(cluster: &Cluster, condition: Condition) -> String {
    match condition {
        Condition::Surge(index) => format!("under surge {}", cluster.goal.surges[index].name),
        Condition::NodeLost(node) => format!("without node {node}"),
        Condition::ZoneLost(zone) => format!("without zone {}", cluster.zones()[zone].0),
        _ => String::new(),
    }
}

pub fn subject_when(cluster: &Cluster, reading: &Reading) -> String {
    format!("{} {}", subject(cluster, reading), when(cluster, reading)).trim_end().to_owned()
}

/// The [`condition`] of `reading`, or `in the first five minutes without node 2`.
pub fn when(cluster: &Cluster, reading: &Reading) -> String {
    let lead = if reading.is_just_after { "in the first five minutes " } else { "" };
    format!("{lead}{}", condition(cluster, reading.condition))
}

/// Whether any goal is set, beside the usual cap on utilisation.
pub fn are_set(cluster: &Cluster) -> bool {
    let Goal { max_utilization, each_site, overall, surges, max_moves, max_restarts, .. } = &cluster.goal;
    let usual = Goal::default();
    (*max_utilization, each_site, overall) != (usual.max_utilization, &usual.each_site, &usual.overall)
        || (cluster.goal.survives_losses() || !surges.is_empty() || max_moves.or(*max_restarts).is_some())
        || cluster.sites.iter().any(|site| site.goal != usual.each_site)
}

/// The key that sets the goal of `reading`.
pub fn goal_key(cluster: &Cluster, reading: &Reading) -> String {
    let key = reading.measure.key();
    let Some(site) = reading.site.map(|site| &cluster.sites[site]) else {
        let is_overall = reading.node.is_none()
            && !matches!(reading.measure, Measure::Moves | Measure::Restarts | Measure::ErrorRatio);
        return format!("goal.{}{key}", if is_overall { "overall." } else { "" });
    };
    match reading.measure {
        Measure::MinNodes if cluster.goal.of_site(site).min_nodes.unwrap_or(1) < 2 => "goal.survive_node_loss".into(),
        Measure::Retired => format!("node.{key}"),
        _ if reading.is_set_by_site(cluster) => format!("site.{}.goal.{key}", site.name),
        _ => format!("goal.{key}"),
    }
}

/// `the mean latency of shop is 43 ms, against 30 ms (goal.mean_latency)`.
pub fn statement(cluster: &Cluster, reading: &Reading) -> String {
    let [value, limit] = [reading.value, Some(reading.limit)].map(|value| amount(reading.measure, value));
    if let (Measure::Dedicated, Some(site), Some(others)) = (reading.measure, reading.site, reading.value) {
        let (name, others) = (&cluster.sites[site].name, counted(others as usize, "other site"));
        return format!("{name} shares its nodes with {others} ({})", goal_key(cluster, reading));
    }
    let hair = if value == limit && reading.is_broken() { "just past " } else { "" };
    format!("{} is {hair}{value}, against {limit} ({})", subject_when(cluster, reading), goal_key(cluster, reading))
}

/// The worst of the `missed` goals, and how many more there are; `None` if there is none.
pub fn worst(cluster: &Cluster, missed: &[Reading]) -> Option<String> {
    let more = match missed.len() {
        0 | 1 => String::new(),
        2 => " One more goal is missed.".into(),
        all => format!(" {} more goals are missed.", all - 1),
    };
    Some(format!("A goal is missed: {}.{more}", statement(cluster, missed.first()?)))
}
