//! The busiest station of a cluster.

use serde::Serialize;

/// A kind of station.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Resource {
    /// A cache node's CPU.
    #[default]
    NodeCpu,
    /// A cache node's disk.
    NodeDisk,
    /// An origin's CPU.
    OriginCpu,
    /// An origin's disk.
    OriginDisk,
    /// A cache node's outgoing link.
    NodeNetwork,
    /// An origin's outgoing link.
    OriginNetwork,
}

/// The station with the highest utilisation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bottleneck {
    /// Its kind.
    pub resource: Resource,
    /// The number of its node, or the position of its origin's site.
    pub index: usize,
}
