//! What the cache that wrote a log shows of the time before it.
//!
//! A first request that was logged as a hit had been asked for earlier. So a cache as large as that one misses no more
//! of the first requests than it did, however little the log itself repeats.

use serde::{Deserialize, Serialize};

use crate::fitted::{LONGEST_LENGTH, MEASURED_LENGTH};
use crate::roots::find_crossing;

/// The cache that wrote a log is taken to remember no more than this many times its length.
pub(super) const FURTHEST_ANCHOR: f64 = 1000.0;

/// How far a running cache's curves are extrapolated, and through which point. Lengths are shares of the log.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reach {
    /// The length at which the misses have fallen to those of the cache that wrote the log.
    pub anchor: f64,
    /// What is added to the exponent of their fall, up to there.
    pub steepening: f64,
    /// The length beyond which they stay flat.
    pub longest: f64,
}

impl Default for Reach {
    /// That of a log which has no such evidence.
    fn default() -> Self {
        Self { anchor: LONGEST_LENGTH, steepening: 0.0, longest: LONGEST_LENGTH }
    }
}

impl Reach {
    /// The anchor of a cache of `room` bytes, given the `bytes` that it would hold with each. `None` if the log fills it.
    pub fn anchor_of(room: f64, bytes: impl Fn(f64) -> f64) -> Option<f64> {
        if bytes(FURTHEST_ANCHOR) <= room {
            return Some(FURTHEST_ANCHOR);
        }
        let within = |length: f64| length.clamp(1.0, FURTHEST_ANCHOR);
        (bytes(1.0) < room).then(|| within(find_crossing(room, LONGEST_LENGTH, |length| bytes(within(length))).high))
    }

    /// The exponent beyond the anchor, of a fall that has this `decay` up to it.
    pub(super) fn later_decay(self, decay: f64) -> f64 {
        (decay - self.steepening).max(0.0)
    }

    /// The share of the misses at [`MEASURED_LENGTH`] that are left at `length`, under this `decay`.
    pub(super) fn left_at(self, length: f64, decay: f64) -> f64 {
        let later = (length / self.anchor).max(1.0).powf(-self.later_decay(decay));
        (length.min(self.anchor) / MEASURED_LENGTH).powf(-decay) * later
    }
}
