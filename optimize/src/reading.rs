//! One goal beside the value that a plan gives it.

use cacheplan_solver_core::cluster::Resource;

/// The ratio that stands for an unbounded latency.
const UNBOUNDED_RATIO: f64 = 1e6;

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
    /// The utilisation of a CPU or a disk.
    Utilization(Resource),
    /// A site's number of nodes, from below. Surviving the loss of a node takes two.
    MinNodes,
    /// A site's number of nodes, from above.
    MaxNodes,
    /// The moves of a site that must make none.
    Pinned,
    /// The moves of all sites.
    Moves,
}

impl Measure {
    /// The goal's key in a scenario file.
    pub fn key(self) -> &'static str {
        match self {
            Self::MeanLatency => "mean_latency",
            Self::P99Latency => "p99_latency",
            Self::HitRatio => "min_hit_ratio",
            Self::OriginRate => "max_origin_rate",
            Self::Utilization(_) => "max_utilization",
            Self::MinNodes => "min_nodes",
            Self::MaxNodes => "max_nodes",
            Self::Pinned => "pinned",
            Self::Moves => "max_moves",
        }
    }

    /// Whether it concerns where sites are, whatever their traffic.
    pub(crate) fn is_placement(self) -> bool {
        matches!(self, Self::MinNodes | Self::MaxNodes | Self::Pinned | Self::Moves)
    }
}

/// A state of the fleet in which the goals must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// Every node is up, under the configured traffic.
    Normal,
    /// Under the surge at this position in the goal's list.
    Surge(usize),
    /// Without this node. Its sites spread over their other nodes, whose partitions stay as they are.
    NodeLost(usize),
}

/// One goal, and the value that the model gives for it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// What the goal limits.
    pub measure: Measure,
    /// The position of the site that it is about, or whose origin it is about.
    pub site: Option<usize>,
    /// The node that it is about. With no site and no node, it is about the whole.
    pub node: Option<usize>,
    /// When the value holds.
    pub condition: Condition,
    /// The goal.
    pub limit: f64,
    /// The value; `None` for an unbounded latency.
    pub value: Option<f64>,
}

impl Reading {
    /// The share of its allowance that the value uses: above 1 the goal is broken.
    pub(crate) fn ratio(&self) -> f64 {
        let Some(value) = self.value else { return UNBOUNDED_RATIO };
        match self.measure {
            Measure::HitRatio => (1.0 - value) / allowed_misses(self.limit),
            Measure::Utilization(_) => value / self.limit.clamp(1e-12, 1.0 - 1e-9),
            Measure::MinNodes => self.limit / value,
            Measure::Pinned | Measure::Moves => (1.0 + value) / (1.0 + self.limit),
            _ => value / self.limit,
        }
    }

    /// Whether the value misses the goal.
    pub fn is_broken(&self) -> bool {
        self.ratio() > 1.0
    }

    /// Whether `other` is the same goal of the same site or node, in any condition.
    pub(crate) fn is_same_goal(&self, other: &Self) -> bool {
        (self.measure, self.site, self.node) == (other.measure, other.site, other.node)
    }
}

/// The miss ratio that a least hit ratio allows. A goal of 1 allows for rounding.
pub(crate) fn allowed_misses(min_hit_ratio: f64) -> f64 {
    (1.0 - min_hit_ratio).max(1e-9)
}
