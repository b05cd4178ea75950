//! What a site asks of its origin while some of its requests meet caches that have just started.

use cacheplan_solver_core::cluster::{Balancing, Cluster, SiteMetrics};
use cacheplan_solver_core::internal::route::{Service, StationKind};
use cacheplan_solver_core::internal::{Hardware, NodeKinds, Outcome, Stream, Tenant};
use cacheplan_solver_core::{Formulas, Policy};

use crate::context::Context;
use crate::estimate::shared_point;

/// A site is warm when this share of the extra misses at the start is left.
pub(super) const WARM: f64 = 0.1;

/// The share of a site's requests that meet a cold cache, once it has gone from its `old` nodes to the `new` ones and
/// the `emptied` nodes have restarted. The lists are sorted.
pub(super) fn cold_share(
    (kinds, balancing): (&NodeKinds, Balancing),
    [old, new]: [&[usize]; 2],
    emptied: &[usize],
) -> f64 {
    let is_kept = |node: &usize| old.binary_search(node).is_ok() && emptied.binary_search(node).is_err();
    let warm: Vec<usize> = new.iter().copied().filter(is_kept).collect();
    // Under consistent hashing an object stays put if its first choice among all these nodes is kept.
    let left = old.iter().copied().filter(|node| balancing == Balancing::Hash && new.binary_search(node).is_err());
    1.0 - kinds.weight_of(&warm) / (kinds.weight_of(new) + kinds.weight_of(&Vec::from_iter(left)))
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
