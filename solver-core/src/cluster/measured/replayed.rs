//! The policies that have no formula, from replays of the log at many sizes.

use serde::{Deserialize, Serialize};

use super::Measured;
use super::lru::{Columns, starting_at};
use super::policies::SizeCurve;
use crate::Policy;
use crate::cluster::stream::Stream;

/// A site under one such policy, in a cache that starts empty. Each column has one entry for each window.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReplayedPolicy {
    /// The policy's name.
    pub policy: String,
    /// The size of the cache that all the log's sites shared, over their distinct bytes, times the site's requests.
    /// So sites that share a cache are at the same share of their logs, as under LRU.
    pub windows: Vec<f64>,
    /// The site's part of that cache.
    pub bytes: Vec<f64>,
    /// The objects that a cache of its own of so many bytes holds.
    pub objects: Vec<f64>,
    /// The miss ratio there.
    pub misses: Vec<f64>,
    /// The same for bytes.
    pub byte_misses: Vec<f64>,
    /// As [`Measured::others`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<f64>,
    /// As [`Measured::shared_misses`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shared_misses: Vec<f64>,
}

impl ReplayedPolicy {
    pub(super) fn curve(&self) -> SizeCurve {
        let shared_misses = if self.shared_misses.is_empty() { &self.misses } else { &self.shared_misses };
        SizeCurve {
            windows: starting_at(0.0, &self.windows),
            objects: starting_at(0.0, &self.objects),
            others: self.others.first().map_or_else(Vec::new, |&first| starting_at(first, &self.others)),
            columns: Columns {
                bytes: starting_at(0.0, &self.bytes),
                misses: starting_at(1.0, &self.misses),
                shared_misses: starting_at(1.0, shared_misses),
                byte_misses: starting_at(1.0, &self.byte_misses),
            },
        }
    }
}

impl Measured {
    /// Whether it can be predicted under `policy`: one with a formula, or one that its log was fitted for.
    pub fn has_curves_for(&self, policy: Policy) -> bool {
        policy.closed_form().is_some() || self.replayed(policy).is_some()
    }

    pub(super) fn replayed(&self, policy: Policy) -> Option<&ReplayedPolicy> {
        self.policies.iter().find(|replayed| replayed.policy == policy.name())
    }

    /// Why the replays of the stream's policy say nothing about `stream`, if they do not.
    pub(super) fn check_replayed(&self, stream: &Stream, is_shared: bool) -> Result<(), String> {
        let policy = stream.policy.name();
        let Some(replayed) = self.replayed(stream.policy) else {
            return Err(format!(
                "it has no curves for \"{policy}\": fit its log again with that `cluster.policy`, or use `simulate`"
            ));
        };
        let uncovered = if stream.thinning > 1.0 {
            "with its requests spread over nodes by \"even\", or over points of presence"
        } else if stream.max_object_size < self.largest_object() {
            "with a `max_object_size` below its largest object"
        } else if is_shared && replayed.others.is_empty() {
            "in a cache shared with sites that it was not logged with"
        } else {
            return Ok(());
        };
        Err(format!("\"{policy}\" has no curves {uncovered}: only `simulate` takes that"))
    }
}
