//! What a goal can limit.

use cacheplan_solver_core::cluster::Resource;

/// What a goal limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// The mean latency, in seconds.
    MeanLatency,
    /// The 99th percentile of latency, in seconds.
    P99Latency,
    /// The hit ratio, from below.
    HitRatio,
    /// Requests per second that reach the origin.
    OriginRate,
    /// The utilisation of a CPU, a disk or a link.
    Utilization(Resource),
    /// A site's number of nodes, from below. Surviving the loss of a node takes two.
    MinNodes,
    /// A site's number of nodes, from above.
    MaxNodes,
    /// The moves of a site that must make none.
    Pinned,
    /// The moves of all sites.
    Moves,
    /// The share of the cacheable bytes that need no fetch, from below.
    ByteHitRatio,
    /// Bytes per second that the origin sends.
    OriginBandwidth,
    /// The share of the requests that are answered with a 5xx. Only a log shows it.
    ErrorRatio,
    /// The bytes of a site's RAM over all its nodes, from below.
    MinRam,
    /// The same, from above.
    MaxRam,
    /// The other sites on the nodes of a dedicated one.
    Dedicated,
    /// A site's number of zones, from below. Surviving the loss of one takes two.
    MinZones,
    /// The retired nodes that a site is on.
    Retired,
    /// The nodes that restart.
    Restarts,
}

/// What the limit and the value of a goal count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A time.
    Seconds,
    /// A share from 0 to 1.
    Share,
    /// A request rate.
    RequestsPerSecond,
    /// A bandwidth.
    BytesPerSecond,
    /// A number of nodes or moves.
    Count,
    /// A size.
    Bytes,
}

impl Measure {
    /// The goal's key in a scenario file.
    pub fn key(self) -> &'static str {
        match self {
            Self::MeanLatency => "mean_latency",
            Self::P99Latency => "p99_latency",
            Self::HitRatio => "min_hit_ratio",
            Self::OriginRate => "max_origin_rate",
            Self::ByteHitRatio => "min_byte_hit_ratio",
            Self::OriginBandwidth => "max_origin_bandwidth",
            Self::ErrorRatio => "max_error_ratio",
            Self::Utilization(_) => "max_utilization",
            Self::MinNodes => "min_nodes",
            Self::MaxNodes => "max_nodes",
            Self::Pinned => "pinned",
            Self::Moves => "max_moves",
            Self::MinRam => "min_ram",
            Self::MaxRam => "max_ram",
            Self::Dedicated => "dedicated",
            Self::MinZones => "survive_zone_loss",
            Self::Retired => "retire",
            Self::Restarts => "max_restarts",
        }
    }

    /// What is limited, as in "the mean latency of shop" or "the CPU utilisation of node 2".
    pub fn name(self) -> &'static str {
        match self {
            Self::MeanLatency => "mean latency",
            Self::P99Latency => "p99 latency",
            Self::HitRatio => "hit ratio",
            Self::OriginRate => "origin request rate",
            Self::ByteHitRatio => "byte hit ratio",
            Self::OriginBandwidth => "origin bandwidth",
            Self::ErrorRatio => "share of 5xx responses",
            Self::Utilization(Resource::NodeCpu | Resource::OriginCpu) => "CPU utilisation",
            Self::Utilization(Resource::NodeDisk | Resource::OriginDisk) => "disk utilisation",
            Self::Utilization(_) => "network utilisation",
            Self::MinNodes | Self::MaxNodes => "number of nodes",
            Self::Pinned | Self::Moves => "number of moves",
            Self::MinRam | Self::MaxRam => "RAM",
            Self::Dedicated => "number of neighbours",
            Self::MinZones => "number of zones",
            Self::Retired => "number of retired nodes",
            Self::Restarts => "number of restarts",
        }
    }

    /// The unit of its limit and its value.
    pub fn unit(self) -> Unit {
        match self {
            Self::MeanLatency | Self::P99Latency => Unit::Seconds,
            Self::HitRatio | Self::ByteHitRatio | Self::ErrorRatio | Self::Utilization(_) => Unit::Share,
            Self::OriginBandwidth => Unit::BytesPerSecond,
            Self::OriginRate => Unit::RequestsPerSecond,
            Self::MinNodes | Self::MaxNodes | Self::Pinned | Self::Moves => Unit::Count,
            Self::Dedicated | Self::MinZones | Self::Retired | Self::Restarts => Unit::Count,
            Self::MinRam | Self::MaxRam => Unit::Bytes,
        }
    }

    /// Whether it is the utilisation of a node's station, and not of an origin's.
    pub(crate) fn is_about_node(self) -> bool {
        matches!(self, Self::Utilization(Resource::NodeCpu | Resource::NodeDisk | Resource::NodeNetwork))
    }

    /// Whether it is a share of hits, which is limited from below.
    #[doc(hidden)]
    pub fn is_hit_ratio(self) -> bool {
        matches!(self, Self::HitRatio | Self::ByteHitRatio)
    }

    /// Whether it concerns where sites are and what room they get, whatever their traffic.
    pub(crate) fn is_about_assignment(self) -> bool {
        matches!(self.unit(), Unit::Count | Unit::Bytes)
    }
}
