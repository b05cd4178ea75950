//! The results of the hierarchy model. Latencies are in seconds, and `None` where unbounded.

use serde::Serialize;

/// The whole hierarchy.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HierarchyMetrics {
    /// The mean latency of the answered requests.
    pub mean_latency: Option<f64>,
    /// The share of the requests that the origin turns away.
    pub loss: f64,
    /// The share of the requests answered before the origin.
    pub hit_ratio: f64,
    /// Requests per second that reach the origin.
    pub origin_rate: f64,
    /// The utilisation of the busiest level.
    pub max_utilization: f64,
    /// Whether a level's queue grows without bound.
    pub saturated: bool,
    /// The levels from the client outward.
    pub levels: Vec<LevelMetrics>,
}

/// One level.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LevelMetrics {
    /// The level's name.
    pub name: String,
    /// Requests per second that reach it.
    pub rate: f64,
    /// The share of those that find no room, and go on like misses.
    pub blocking: f64,
    /// The share of its admitted requests that hit.
    pub hit_ratio: f64,
    /// The share of its admitted requests that miss.
    pub miss_ratio: f64,
    /// The share of all the clients' requests that it answers.
    pub answered_ratio: f64,
    /// The admitted load over its servers.
    pub utilization: f64,
    /// The mean latency of a request answered here, with the way there and back (R).
    pub mean_latency: Option<f64>,
}
