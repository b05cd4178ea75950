//! The load that requests put on the stations, and their latency through them.
//!
//! The table in `paths.rs` says which stations each kind of request visits. A [`Service`] gives each
//! visit its demand for one site. Loads, mean latency and percentiles are all sums over that table.

mod paths;
mod service;
mod stations;
mod tail;

pub use paths::{Demand, Sizes};
use paths::{PATHS, Side, Visit};
pub use service::{Service, Spread};
pub use stations::{Load, Machine, Servers, StationKind, StationLoad};
pub use tail::LatencyMixture;

pub use super::delay::{Delay, Delays, MOST_PIECES, Piece};
pub use super::hot_objects::Concentration;
use crate::outcome::Outcome;

/// The requests of one site through one node.
#[derive(Clone, Copy, Debug)]
pub struct Route<'a> {
    /// The site's demands.
    pub service: &'a Service,
    /// Where its cacheable requests are answered at this node.
    pub outcome: Outcome,
    /// The share of the fetches that the origin reads from disk (q).
    pub origin_disk_share: f64,
    /// The node under the load of all its sites.
    pub node: &'a Machine,
    /// The origin under the load of all the site's nodes.
    pub origin: &'a Machine,
}

impl Route<'_> {
    /// Whether the requests meet a saturated station. Their latency then has no meaning.
    #[inline]
    pub fn is_saturated(&self) -> bool {
        self.node.is_saturated() || self.origin.is_saturated()
    }

    /// The mean latency of all requests, infinite if saturated.
    pub fn mean_latency(&self) -> f64 {
        self.mean_latency_with(self.service.uncacheable)
    }

    /// The mean latency of the cacheable requests, infinite if saturated.
    pub fn cacheable_latency(&self) -> f64 {
        self.mean_latency_with(0.0)
    }

    fn mean_latency_with(&self, uncacheable: f64) -> f64 {
        if self.is_saturated() {
            f64::INFINITY
        } else if self.service.has_byte_costs {
            self.sum_over_paths::<true>(uncacheable)
        } else {
            self.sum_over_paths::<false>(uncacheable)
        }
    }

    /// The planner's inner loop. Without `BYTES`, the compiler drops every sum of bytes.
    #[inline(always)]
    fn sum_over_paths<const BYTES: bool>(&self, uncacheable: f64) -> f64 {
        let service = self.service;
        let flows = paths::flows(&service.sizes, uncacheable, &self.outcome, self.origin_disk_share);
        let mut latency = 0.0;
        Visit::for_each(
            #[inline(always)]
            |visit| {
                if BYTES || visit.station() != StationKind::Network {
                    let waiting = paths::total(&flows, |path| path.waits_for.contains(visit));
                    let stretch = self.machine(visit.side())[visit.station()].stretch - self.counted_in_delay(visit);
                    latency += stretch * service.work::<BYTES>(visit, &waiting);
                }
            },
        );
        for (path, flow) in PATHS.iter().zip(&flows) {
            if let Some(wait) = path.delay {
                latency += flow.requests * service.delays.of(wait).mean;
            }
        }
        latency
    }

    #[inline(always)]
    fn machine(&self, side: Side) -> &Machine {
        match side {
            Side::Node => self.node,
            Side::Origin => self.origin,
        }
    }

    /// 1 if a measured delay already holds the demand of `visit`, which then adds only its queueing.
    #[inline(always)]
    fn counted_in_delay(&self, visit: Visit) -> f64 {
        f64::from(u8::from(visit.is_part_of_fetch() && self.service.delay_includes_trip))
    }
}
