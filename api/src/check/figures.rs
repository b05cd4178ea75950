//! The figures that a prediction and a log have in common.

use cacheplan_solver_core::cluster::{ClusterMetrics, SiteMetrics};
use cacheplan_traces::FittedSite;
use serde::Serialize;

use super::seen::Seen;

/// Some traffic and how it fares. A figure is `None` where it has no bound, or the log does not show it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// Requests per second in the busiest period.
    pub rate: f64,
    /// The share of the cacheable requests that hit.
    pub hit_ratio: Option<f64>,
    /// The share of their bytes that hit.
    pub byte_hit_ratio: Option<f64>,
    /// Requests per second that reach the origin in that period.
    pub origin_rate: Option<f64>,
    /// The mean latency, in seconds.
    pub mean_latency: Option<f64>,
    /// The 99th percentile of latency, in seconds.
    pub p99_latency: Option<f64>,
    /// The share of all the requests that were answered with a 5xx. Only a log shows it.
    pub error_ratio: Option<f64>,
}

/// The whole and a site have these figures in fields of the same names.
macro_rules! figures_of {
    ($metrics:expr, $rate:expr) => {
        Figures {
            rate: $rate,
            hit_ratio: Some($metrics.hit_ratio),
            byte_hit_ratio: Some($metrics.byte_hit_ratio),
            origin_rate: Some($metrics.origin_rate),
            mean_latency: $metrics.mean_latency,
            p99_latency: $metrics.p99_latency,
            error_ratio: None,
        }
    };
}

macro_rules! overwrite {
    ($metrics:expr, $figures:expr, $seen:expr) => {{
        $metrics.hit_ratio = $figures.hit_ratio.unwrap_or($metrics.hit_ratio);
        $metrics.byte_hit_ratio = $figures.byte_hit_ratio.unwrap_or($metrics.byte_hit_ratio);
        $metrics.origin_rate = $seen.peak_origin_rate.unwrap_or($metrics.origin_rate);
        $metrics.mean_latency = $figures.mean_latency.or($metrics.mean_latency);
        $metrics.p99_latency = $figures.p99_latency.or($metrics.p99_latency);
    }};
}

impl Figures {
    pub(super) fn of_site(site: &SiteMetrics) -> Self {
        figures_of!(site, site.rate)
    }

    pub(super) fn of_whole(whole: &ClusterMetrics, rate: f64) -> Self {
        figures_of!(whole, rate)
    }

    /// What the logs of `hosts` record between them. Percentiles do not add up, so several hosts have none.
    pub(super) fn observed(hosts: &[&FittedSite], seen: &Seen) -> Self {
        let mean = |weight: fn(&FittedSite) -> f64, figure: fn(&FittedSite) -> Option<f64>| {
            let weighty = hosts.iter().filter(|host| weight(host) > 0.0);
            let parts: Option<f64> = weighty.clone().map(|host| Some(weight(host) * figure(host)?)).sum();
            Some(parts? / weighty.map(|host| weight(host)).sum::<f64>()).filter(|mean| mean.is_finite())
        };
        Self {
            rate: seen.rate,
            hit_ratio: mean(|host| host.traffic.cacheable_requests as f64, |host| host.traffic.observed_hit_ratio),
            byte_hit_ratio: mean(|host| host.traffic.bytes_sent, |host| host.traffic.observed_byte_hit_ratio),
            origin_rate: seen.origin_rate,
            mean_latency: mean(|host| host.traffic.requests as f64, |host| host.traffic.observed_mean_latency),
            p99_latency: if let [only] = hosts { only.traffic.observed_p99_latency } else { None },
            error_ratio: None,
        }
    }

    /// Puts the figures that there are in place of the model's.
    pub(super) fn overwrite_site(&self, site: &mut SiteMetrics, seen: &Seen) {
        overwrite!(site, self, seen);
    }

    pub(super) fn overwrite_whole(&self, whole: &mut ClusterMetrics, seen: &Seen) {
        overwrite!(whole, self, seen);
    }
}
