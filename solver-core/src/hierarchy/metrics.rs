//! The results of the hierarchy model. Latencies are in seconds, and `None` where unbounded.

use crate::figures::metrics;

metrics! {
    /// The whole hierarchy.
    pub struct HierarchyMetrics {
        /// The mean latency of the answered requests.
        pub mean_latency: Option<f64> as Time,
        /// The share of the requests that the origin turns away.
        pub loss: f64 as Share,
        /// The share of the requests answered before the origin.
        pub hit_ratio: f64 as Share,
        /// Requests per second that reach the origin.
        pub origin_rate: f64 as Rate,
        /// The utilisation of the busiest level.
        pub max_utilization: f64 as Share,
        /// Whether a level's queue grows without bound.
        pub saturated: bool as Plain,
        /// The levels from the client outward.
        pub levels: Vec<LevelMetrics> as Plain,
    }

    /// One level.
    pub struct LevelMetrics {
        /// The level's name.
        pub name: String as Plain,
        /// Requests per second that reach it.
        pub rate: f64 as Rate,
        /// The share of those that find no room, and go on like misses.
        pub blocking: f64 as Share,
        /// The share of its admitted requests that hit.
        pub hit_ratio: f64 as Share,
        /// The share of its admitted requests that miss.
        pub miss_ratio: f64 as Share,
        /// The share of all the clients' requests that it answers.
        pub answered_ratio: f64 as Share,
        /// The admitted load over its servers.
        pub utilization: f64 as Share,
        /// The mean latency of a request answered here, with the way there and back (R).
        pub mean_latency: Option<f64> as Time,
    }
}
