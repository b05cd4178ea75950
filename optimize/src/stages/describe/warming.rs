//! What a site asks of its origin while some of its requests meet caches that have just started.

use cacheplan_solver_core::cluster::{Balancing, Cluster, SiteMetrics};
use cacheplan_solver_core::internal::route::{Service, StationKind};
use cacheplan_solver_core::internal::{Hardware, Outcome, Stream, Tenant};
use cacheplan_solver_core::{Formulas, Policy};

use crate::context::Context;
use crate::estimate::shared_point;

/// A site is warm when this share of the extra misses at the start is left.
pub(super) const WARM: f64 = 0.1;

/// A site's nodes, rising, and the weight of every node of the fleet.
pub(super) type Ring<'a> = (&'a [usize], &'a [f64]);

pub(super) fn weights(cluster: &Cluster) -> Vec<f64> {
    cluster.per_node(|group| group.weight)
}

/// The share of a site's requests that meet a cold cache, once it has gone from its `old` ring to the `new` one and
/// the `emptied` nodes have restarted.
pub(super) fn cold_share(balancing: Balancing, [old, new]: [Ring<'_>; 2], emptied: &[usize]) -> f64 {
    let weight = |(nodes, weights): Ring<'_>, node: usize| nodes.binary_search(&node).map_or(0.0, |_| weights[node]);
    let (mut warm, mut all) = (0.0, 0.0);
    for &node in new.0.iter().chain(old.0.iter().filter(|node| new.0.binary_search(node).is_err())) {
        let (before, after) = (weight(old, node), weight(new, node));
        // Under consistent hashing an object stays put if its first choice among the points of both rings is on both.
        let (kept, points) = match balancing {
            Balancing::Hash => (before.min(after), before.max(after)),
            _ => (if before > 0.0 { after } else { 0.0 }, after),
        };
        (warm, all) = (warm + if emptied.binary_search(&node).is_ok() { 0.0 } else { kept }, all + points);
    }
    1.0 - warm / all
}

/// The load on an origin.
#[derive(Clone, Copy)]
pub(super) struct OriginLoad {
    pub rate: f64,
    pub bandwidth: f64,
    pub cpu_utilization: f64,
    pub network_utilization: f64,
}

/// One site's cold caches. Until it is full, a cache holds just what was asked for since it started, under any policy.
/// That is an LRU cache whose characteristic time is its age.
pub(super) struct Warming {
    tenant: Tenant,
    service: Service,
    room: f64,
}

impl Warming {
    pub fn new(context: &Context<'_>, planned: &Cluster, index: usize) -> Self {
        let site = &planned.sites[index];
        let stream = Stream::new(planned, site, planned.spread_of(site));
        let stream = Stream { policy: Policy::Lru, formulas: Formulas::Exact, ..stream };
        let tenant = Tenant::new(&context.workloads.localities[index], stream);
        Self { tenant, service: Service::new(planned, site), room: planned.most(Hardware::room) }
    }

    /// The shares of the requests and of the bytes that a cache of this `age` misses.
    pub fn misses(&self, age: f64) -> [f64; 2] {
        let outcome = if age > 0.0 { shared_point(&self.tenant, age, self.room).outcome } else { Outcome::ALL_MISSES };
        [outcome.misses, outcome.byte_misses]
    }

    /// That of the site's origin, if these further shares of its requests and bytes miss than once it has `settled`.
    pub fn origin_load(&self, settled: &SiteMetrics, [misses, byte_misses]: [f64; 2]) -> OriginLoad {
        let (service, more, none) =
            (&self.service, Outcome { byte_misses, ..Outcome::of_misses(misses) }, Outcome::of_misses(0.0));
        let outcome = Outcome {
            byte_misses: 1.0 - settled.byte_hit_ratio + byte_misses,
            ..Outcome::of_misses(settled.miss_ratio + misses)
        };
        let utilization =
            |kind| service.origin_load(&outcome, 0.0)[kind].offered / f64::from(service.origin_servers[kind]);
        // Refreshes are in the settled figures, and cold misses come on top of them.
        OriginLoad {
            rate: settled.origin_rate + service.origin_rate(&more) - service.origin_rate(&none),
            bandwidth: settled.origin_bandwidth + service.origin_bandwidth(&more) - service.origin_bandwidth(&none),
            cpu_utilization: utilization(StationKind::Cpu),
            network_utilization: utilization(StationKind::Network),
        }
    }
}
