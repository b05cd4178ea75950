//! The results of the queue model.

use crate::figures::metrics;

metrics! {
    /// A queue in its steady state. Times are in seconds, over admitted requests, and `None` when saturated.
    pub struct QueueMetrics {
        /// The share of the requests that find no room (B).
        pub blocking: f64 as Share,
        /// The mean number of requests waiting.
        pub mean_queue_length: Option<f64> as Plain,
        /// The mean time before service.
        pub mean_wait: Option<f64> as Time,
        /// The mean of wait and service.
        pub mean_latency: Option<f64> as Time,
        /// The median latency.
        pub p50_latency: Option<f64> as Time,
        /// The 95th percentile of latency.
        pub p95_latency: Option<f64> as Time,
        /// The 99th percentile of latency.
        pub p99_latency: Option<f64> as Time,
        /// The admitted load over the servers.
        pub utilization: f64 as Share,
        /// Requests served per second.
        pub throughput: f64 as Rate,
        /// The share of the admitted requests that wait.
        pub wait_probability: f64 as Share,
        /// Whether the queue grows without bound, which needs unlimited slots.
        pub saturated: bool as Plain,
        /// The state after a step in the arrival rate, if one was asked about.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub step: Option<StepMetrics> as Plain,
        /// The probability of each number of requests present, if m + q is at most 10,000.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub state_probabilities: Option<Vec<f64>> as Share,
    }

    /// A queue some time after a step in its arrival rate.
    pub struct StepMetrics {
        /// The chance that a request finds no room.
        pub blocking: f64 as Share,
        /// The mean number of requests waiting.
        pub mean_queue_length: f64 as Plain,
        /// The share of the servers that are busy.
        pub utilization: f64 as Share,
        /// A bound on the summed error of the state probabilities.
        pub error_bound: f64 as Plain,
    }
}
