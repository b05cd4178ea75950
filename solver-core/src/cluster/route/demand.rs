//! The sizes of requests, and the service time of one visit.

use crate::cluster::Workload;

/// The mean service time of one visit, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    /// For the request.
    pub fixed: f64,
    /// For each byte of its body.
    pub per_byte: f64,
}

/// The mean bytes of a site's requests.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sizes {
    /// Of the object that a cacheable request asks for.
    pub object: f64,
    /// Sent for a cacheable request: less than the object, if some answers are partial or empty.
    pub response: f64,
    /// Sent for an uncacheable request.
    pub uncacheable: f64,
    /// The variance of a body's size over its squared mean.
    pub variability: f64,
}

impl Sizes {
    /// Those of a valid `workload`.
    pub fn of(workload: &Workload) -> Self {
        match workload {
            Workload::Zipf { object_size: size, .. } => {
                Self { object: *size, response: *size, uncacheable: *size, variability: 0.0 }
            }
            Workload::Measured(measured) => Self {
                object: measured.mean_object_size(),
                response: measured.mean_response_size(),
                uncacheable: measured.mean_uncacheable_size(),
                variability: measured.size_p99.map_or(1.0, |p99| variability(p99 / measured.mean_object_size())),
            },
        }
    }
}

/// The variability of the gamma distribution whose 99th percentile is `ratio` times its mean, roughly.
/// The true variance of sizes comes from a few huge objects, and would say little about that percentile.
fn variability(ratio: f64) -> f64 {
    /// Below this, sizes are taken as equal. Above the other, a gamma's percentile hardly rises.
    const RANGE: [f64; 2] = [0.25, 30.0];
    let variability = ((ratio - 1.0).max(0.0) / 3.6).powf(1.6);
    if variability >= RANGE[0] { variability.min(RANGE[1]) } else { 0.0 }
}
