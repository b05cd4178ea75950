//! What a sweep makes of a scenario's goals.

use cacheplan_scenario::Key;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::Site;
use cacheplan_solver_core::goal::{Goal, OverallGoal};

use crate::input::last_value;
use crate::study::Study;

const CAP: &str = "goal.max_utilization";
/// A file with all of these was saved by a command, which spells out every default.
const KEYS_OF_A_SAVED_FILE: [&str; 4] = ["version", "model", "load", "formulas"];

/// Whether the study or one of the `axes` gives a goal that `meets_goals` counts. The axes set these `keys`.
pub fn are_given(study: &Study, axes: &[String], keys: &[Key]) -> bool {
    let (scenario, mut model) = (study.scenario(), study.scenario().model.clone());
    // Any value shows that a goal is there.
    keys.iter().for_each(|key| key.apply(&mut model, 1.0));
    let Model::Cluster(cluster) = model else { return false };
    let has_goal = |site: &Site| {
        let goal = cluster.goal.of_site(site);
        goal.service() != OverallGoal::default() || goal.min_nodes.or(goal.max_nodes).is_some()
    };
    let is_saved = KEYS_OF_A_SAVED_FILE.iter().all(|key| scenario.gives(key));
    let has_cap = cluster.goal.max_utilization != Goal::default().max_utilization
        || (scenario.gives(CAP) && !is_saved)
        || last_value(&study.input.overrides, CAP).or(last_value(axes, CAP)).is_some();
    has_cap || cluster.goal.overall != OverallGoal::default() || cluster.sites.iter().any(has_goal)
}

/// The keys and lists of the goals that a sweep does not count, each with whether `goal` gives it.
fn uncounted(goal: &Goal) -> [(&'static str, bool); 10] {
    let usual = Goal::default();
    [
        ("goal.survive_node_loss", goal.survive_node_loss),
        ("surge", !goal.surges.is_empty()),
        ("goal.cautious", goal.cautious),
        ("goal.tune", !goal.tune.is_empty()),
        ("goal.max_moves", goal.max_moves.is_some()),
        ("goal.max_fleet", goal.max_fleet != usual.max_fleet),
        ("machine", !goal.machines.is_empty()),
        ("goal.origin_price_per_gb", goal.origin_price_per_gb != usual.origin_price_per_gb),
        ("goal.price_period", goal.price_period != usual.price_period),
        ("goal.pinned", goal.each_site.pinned == Some(true)),
    ]
}

/// Whether `path` is a key of a goal that a sweep does not count.
pub fn is_left_out(path: &str) -> bool {
    let is_at = |key: &str| path.ends_with(key) || path.starts_with(&format!("{key}."));
    is_at("goal.minimize") || uncounted(&Goal::default()).iter().any(|(key, _)| is_at(key))
}

/// The warning for the goals of `model` that a sweep does not count.
pub fn left_out(model: &Model) -> Option<String> {
    let Model::Cluster(cluster) = model else { return None };
    let shared =
        uncounted(&cluster.goal).into_iter().filter(|(_, is_given)| *is_given).map(|(key, _)| format!("`{key}`"));
    let pinned = cluster.sites.iter().find(|site| site.goal.pinned == Some(true));
    let keys: Vec<String> = shared.chain(pinned.map(|site| format!("`site.{}.goal.pinned`", site.name))).collect();
    (!keys.is_empty()).then(|| {
        format!(
            "`meets_goals` and `best` leave out {}, which only `plan` counts: a sweep takes each point as it stands, \
             under normal traffic with every node up",
            keys.join(", ")
        )
    })
}
