//! A workload measured from a log.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::tenant::{Stream, Tiers};
use crate::Error;
use crate::error::Check;
use crate::policy::Outcome;

/// Curves measured from a log. They hold no URL and no client address.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Measured {}

impl Measured {
    pub(super) fn validate(&self, check: &Check) -> Result<(), Error> {
        check.that(false, "curves", "are missing")
    }
}

/// A measured site at one node.
#[derive(Clone, Debug)]
pub(super) struct MeasuredTenant;

impl MeasuredTenant {
    pub fn new(_measured: Arc<Measured>, _stream: Stream) -> Self {
        Self
    }

    pub fn bytes_held(&self, _time: f64, _room: f64) -> f64 {
        0.0
    }

    pub fn outcome(&self, _tiers: &Tiers) -> Outcome {
        Outcome::ALL_MISSES
    }

    pub fn origin_disk_share(&self, _nodes: &[(Tiers, f64)], _origin_ram: f64) -> f64 {
        0.0
    }
}
