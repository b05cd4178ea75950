//! The policies whose curves a log must be replayed for.

use cacheplan_scenario::{Document, policy_named};
use cacheplan_solver_core::Policy;

use crate::error::{Error, Result};
use crate::input::last_value;

const KEY: &str = "cluster.policy";

/// The policies in a list such as `lru,sieve`.
pub fn named(list: &str) -> Result<Vec<Policy>> {
    let mut policies = Vec::new();
    for name in list.split(',') {
        let policy = policy_named(name.trim().trim_matches(['"', '\''])).map_err(Error::input)?;
        if !policies.contains(&policy) {
            policies.push(policy);
        }
    }
    Ok(policies)
}

/// Adds to `policies` those with no formula that `document` ends up with under `overrides`, or that `axes` go through.
/// A bad name is left for the reading of the scenario to point at.
pub fn add_needed(policies: &mut Vec<Policy>, document: &Document, overrides: &[String], axes: &[String]) {
    let lists = [last_value(overrides, KEY).or(document.text(KEY)), last_value(axes, KEY)];
    for policy in lists.into_iter().flatten().flat_map(|list| named(list).unwrap_or_default()) {
        if policy.closed_form().is_none() && !policies.contains(&policy) {
            policies.push(policy);
        }
    }
}
