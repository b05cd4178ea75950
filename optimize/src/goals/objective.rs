//! What a search on given hardware makes as small as it can.

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::Objective;
use cacheplan_solver_core::internal::route::Sizes;

/// Where the origins' bytes have a price, fetching all of them counts as this many seconds of mean
/// latency. Latency then only decides between plans whose bills are nearly the same.
const SECONDS_FOR_ALL_BYTES: f64 = 1000.0;

/// The mean latency under the sites' importance, plus the origins' bandwidth if it is paid for.
#[derive(Clone, Copy)]
pub(crate) struct SearchObjective {
    seconds_per_bandwidth: f64,
}

impl SearchObjective {
    pub fn of(cluster: &Cluster) -> Self {
        if !pays_for_bytes(cluster) {
            return Self { seconds_per_bandwidth: 0.0 };
        }
        let bandwidth: f64 =
            cluster.sites.iter().map(|site| site.rate * cluster.load * Sizes::of(&site.workload).object).sum();
        Self { seconds_per_bandwidth: if bandwidth > 0.0 { SECONDS_FOR_ALL_BYTES / bandwidth } else { 0.0 } }
    }

    #[inline]
    pub fn value(self, mean_latency: f64, origin_bandwidth: f64) -> f64 {
        mean_latency + self.seconds_per_bandwidth * origin_bandwidth
    }
}

/// Whether the origins' bytes are part of what is minimised.
pub(crate) fn pays_for_bytes(cluster: &Cluster) -> bool {
    cluster.goal.minimize == Objective::Cost && cluster.goal.origin_bandwidth_price() > 0.0
}

/// What `importance` adds to each site's part of the minimised latency, where the sites have these `shares` of the
/// requests. The parts still add up to 1.
pub(crate) fn emphases(cluster: &Cluster, shares: &[f64]) -> Vec<f64> {
    let factors: Vec<f64> =
        cluster.sites.iter().map(|site| cluster.goal.of_site(site).importance.unwrap_or(1.0)).collect();
    if factors.iter().all(|factor| *factor == factors[0]) {
        return vec![0.0; shares.len()];
    }
    let total: f64 = factors.iter().zip(shares).map(|(factor, share)| factor * share).sum();
    factors.iter().zip(shares).map(|(factor, share)| factor * share / total - share).collect()
}
