//! What a sweep makes of a scenario's goals.

use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::goal::{Goal, OverallGoal, SiteGoal};

use super::axes::Varied;
use crate::input::last_value;
use crate::study::Study;

const CAP: &str = "goal.max_utilization";
/// A file with all of these was saved by a command, which spells out every default.
const KEYS_OF_A_SAVED_FILE: [&str; 4] = ["version", "model", "load", "formulas"];

/// Whether the study or one of the `axes` gives a goal that `meets_goals` counts.
pub fn are_given(study: &Study, axes: &[Varied]) -> bool {
    let (scenario, mut model) = (study.scenario(), study.scenario().model.clone());
    // Any value shows that a goal is there.
    axes.iter().for_each(|axis| axis.key.apply(&mut model, 1.0));
    let Model::Cluster(cluster) = model else { return false };
    let has_goal = |site: &Site| {
        let goal = cluster.goal.of_site(site);
        goal.service() != OverallGoal::default() || goal.min_nodes.or(goal.max_nodes).is_some()
    };
    let is_saved = KEYS_OF_A_SAVED_FILE.iter().all(|key| scenario.gives(key));
    let has_cap = cluster.goal.max_utilization != Goal::default().max_utilization
        || (scenario.gives(CAP) && !is_saved)
        || last_value(&study.input.overrides, CAP).is_some()
        || axes.iter().any(|axis| axis.name.eq_ignore_ascii_case(CAP));
    has_cap || cluster.goal.overall != OverallGoal::default() || cluster.sites.iter().any(has_goal)
}

/// The keys and lists of the goals that a sweep does not count, each with whether `goal` gives it.
fn uncounted(goal: &Goal) -> [(&'static str, bool); 8] {
    let usual = Goal::default();
    [
        ("goal.survive_node_loss", goal.survive_node_loss),
        ("goal.survive_zone_loss", goal.survive_zone_loss),
        ("surge", !goal.surges.is_empty()),
        ("goal.cautious", goal.cautious),
        ("goal.tune", !goal.tune.is_empty()),
        ("goal.max_moves", goal.max_moves.is_some()),
        ("goal.max_restarts", goal.max_restarts.is_some()),
        ("goal.max_fleet", goal.max_fleet != usual.max_fleet),
    ]
}

/// The same for a site's.
fn uncounted_of_site(goal: &SiteGoal) -> [(&'static str, bool); 5] {
    [
        ("goal.pinned", goal.pinned == Some(true)),
        ("goal.dedicated", goal.dedicated == Some(true)),
        ("goal.min_ram", goal.min_ram.is_some()),
        ("goal.max_ram", goal.max_ram.is_some()),
        ("goal.importance", goal.importance.is_some()),
    ]
}

/// Whether `path` is a key of a goal that a sweep does not count.
pub fn is_left_out(path: &str) -> bool {
    let is_at = |key: &str| path.ends_with(key) || path.starts_with(&format!("{key}."));
    is_at("goal.minimize")
        || uncounted(&Goal::default()).iter().chain(&uncounted_of_site(&SiteGoal::default())).any(|(key, _)| is_at(key))
}

/// The warning for the goals of `model` that a sweep does not count.
pub fn left_out(model: &Model) -> Option<String> {
    let Model::Cluster(cluster) = model else { return None };
    let shared = uncounted(&cluster.goal).into_iter().chain(uncounted_of_site(&cluster.goal.each_site));
    let mut keys: Vec<String> = shared.filter(|(_, is_given)| *is_given).map(|(key, _)| format!("`{key}`")).collect();
    for (position, (key, _)) in uncounted_of_site(&SiteGoal::default()).into_iter().enumerate() {
        let first = cluster.sites.iter().find(|site| uncounted_of_site(&site.goal)[position].1);
        keys.extend(first.map(|site| format!("`site.{}.{key}`", site.name)));
    }
    (!keys.is_empty()).then(|| {
        format!(
            "`meets_goals` and `best` leave out {}, which only `plan` counts: a sweep takes each point as it stands, \
             under normal traffic with every node up",
            keys.join(", ")
        )
    })
}

/// The limit that the goals of `model` put on the metric called `name`, with its label.
pub fn limit_on(model: &Model, name: &str) -> Option<(f64, &'static str)> {
    let Model::Cluster(Cluster { goal, sites, .. }) = model else { return None };
    let of = |goal: OverallGoal| match name {
        "mean_latency" => goal.mean_latency,
        "p99_latency" => goal.p99_latency,
        "hit_ratio" => goal.min_hit_ratio,
        "byte_hit_ratio" => goal.min_byte_hit_ratio,
        "origin_rate" => goal.max_origin_rate,
        "origin_bandwidth" => goal.max_origin_bandwidth,
        _ => None,
    };
    let overall = of(goal.overall).or((name == "max_utilization").then_some(goal.max_utilization));
    // The sites' loads on their origins add up, so a limit on each is none on the column.
    let of_each = of(goal.each_site.service()).filter(|_| sites.len() == 1 || !name.starts_with("origin_"));
    overall.map(|limit| (limit, "goal")).or(of_each.map(|limit| (limit, "each site's goal")))
}
