//! How a cluster fares over the time of its logs.

use super::amounts::Amounts;
use super::series::{Series, Window};
use crate::cluster::ClusterMetrics;

/// The length of a peak, in seconds.
pub const PEAK_SECONDS: f64 = 300.0;

/// The worst five minutes of each figure, which need not be the same ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Peak {
    /// When those of `rate` start, in seconds since 1970.
    pub start: f64,
    /// Requests per second.
    pub rate: f64,
    /// Bytes per second that the clients get.
    pub bandwidth: f64,
    /// Requests per second that reach an origin.
    pub origin_rate: f64,
    /// Bytes per second that the origins send.
    pub origin_bandwidth: f64,
}

impl Peak {
    /// That of `series` over `span`. If its steps are longer than a peak, it is that of one step.
    pub fn of(series: &Series, span: Window) -> Self {
        let busiest = series.worst(PEAK_SECONDS, span, |amounts| amounts.requests);
        Self {
            start: busiest.start,
            rate: series.rate_in(busiest, |amounts| amounts.requests),
            bandwidth: series.worst_rate(PEAK_SECONDS, span, Amounts::bytes_sent),
            origin_rate: series.worst_rate(PEAK_SECONDS, span, Amounts::fetches),
            origin_bandwidth: series.worst_rate(PEAK_SECONDS, span, Amounts::fetched),
        }
    }
}

/// One step of a timeline, for all sites together.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Step {
    /// In seconds since 1970.
    pub start: f64,
    /// Requests per second.
    pub rate: f64,
    /// The share of the cacheable requests that hit.
    pub hit_ratio: f64,
    /// Requests per second that reach an origin.
    pub origin_rate: f64,
    /// In seconds; `None` if unbounded.
    pub mean_latency: Option<f64>,
    /// The 99th percentile of latency.
    pub p99_latency: Option<f64>,
}

/// A cluster of sites from logs, over the time of those.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Course {
    /// That of all sites together.
    pub peak: Peak,
    /// Each site's own.
    pub site_peaks: Vec<Peak>,
    /// By the hour, or in shorter steps for a short log. A step with no request is left out.
    pub timeline: Vec<Step>,
    /// The length of a step.
    pub step_seconds: f64,
    /// Whether it comes from a replay of the requests, and not from the sites' daily shapes.
    pub is_replayed: bool,
}

impl Course {
    /// Gives `metrics` the peaks of the origins' load, if it has them.
    pub(super) fn set_origin_peaks(&self, metrics: &mut ClusterMetrics) {
        for (site, peak) in metrics.sites.iter_mut().zip(&self.site_peaks) {
            (site.origin_rate, site.origin_bandwidth) = (peak.origin_rate, peak.origin_bandwidth);
            (metrics.origin_rate, metrics.origin_bandwidth) = (self.peak.origin_rate, self.peak.origin_bandwidth);
        }
    }
}

/// All that is known of a cluster over time.
#[derive(Clone, Debug)]
pub struct PlayedMetrics {
    /// The hit ratios of the whole log, and the other figures of a busy time.
    pub metrics: ClusterMetrics,
    /// The same with each figure that a goal limits at its worst.
    pub worst: ClusterMetrics,
    pub course: Course,
    /// Whether some hits are extrapolated.
    pub is_extrapolated: bool,
}
