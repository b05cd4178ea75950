//! What a tenant is given: the requests that its node sees, and the caches that they meet.

use super::node_groups::Portion;
use super::route::Service;
use super::{Balancing, Cluster, Estimate, Site, Start};
use crate::limits::SMALLEST_QUANTITY;
use crate::roots::Bracket;
use crate::{Formulas, Policy};

/// The part of a site's cacheable requests that one node sees, and the rules of its cache.
#[derive(Clone, Copy, Debug)]
pub struct Stream {
    /// The site's cacheable requests per second, over all nodes; above zero.
    pub site_rate: f64,
    /// The node sees one in this many of the requests for an object that it serves.
    pub thinning: f64,
    /// The node serves one in this many of the objects.
    pub shards: f64,
    /// The eviction policy.
    pub policy: Policy,
    /// Whether to keep the paper's shortcuts.
    pub formulas: Formulas,
    /// The mean life of a copy under the site's TTL, above zero.
    pub ttl: Option<f64>,
    /// The share of the hits that are on copies with that TTL. It is below 1 only for a site with logged lifetimes.
    pub mortal_share: f64,
    /// Larger objects are never stored.
    pub max_object_size: f64,
    /// What a stored object costs beyond its body.
    pub object_overhead: f64,
    /// An object is stored on this request for it.
    pub admit_after: u32,
    /// Whether a site from a log meets a running cache.
    pub start: Start,
    /// The end of its range at which it is evaluated.
    pub estimate: Estimate,
    /// The mean time of a fetch, before which its copy is not there: 0 if it is there at once.
    pub fetch_time: f64,
    /// Whether the requests in that time wait for it. If not, they miss.
    pub coalescing: bool,
    /// Whether they get the old copy instead, if there is an expired one.
    pub stale_while_updating: bool,
    /// For how long after its TTL a copy is still served: 0 without a TTL.
    pub grace: f64,
    /// The mean of the lesser of a fetch's time and `grace`.
    pub fetch_in_grace: f64,
}

impl Stream {
    /// The stream of `site` at each of its nodes, if it has `spread` of one weight.
    pub fn new(cluster: &Cluster, site: &Site, spread: usize) -> Self {
        Self::at(cluster, site, Portion::even(spread))
    }

    /// The stream of `site` at a node that gets this `portion` of it.
    pub fn at(cluster: &Cluster, site: &Site, portion: Portion) -> Self {
        let (pops, spread) = (f64::from(cluster.pops), portion.one_in);
        let (thinning, shards) = match cluster.balancing {
            Balancing::Hash => (pops, spread),
            Balancing::Even => (pops * spread, 1.0),
        };
        let fetches_take_time = cluster.coalescing || cluster.duplicate_fetches;
        let lifetimes = site.lifetimes();
        let grace = if lifetimes.is_some() { cluster.grace } else { 0.0 };
        Self {
            // The floors give an idle site, or a TTL of zero, the ratios of the limit, not 0/0.
            site_rate: (site.rate * cluster.load * (1.0 - site.uncacheable)).max(SMALLEST_QUANTITY),
            ttl: lifetimes.map(|own| (own.ttl + 0.5 * cluster.clock_step).max(SMALLEST_QUANTITY)),
            mortal_share: lifetimes.map_or(1.0, |own| own.share),
            thinning,
            shards,
            policy: cluster.policy,
            formulas: cluster.formulas,
            max_object_size: cluster.max_object_size_of(site),
            object_overhead: cluster.object_overhead,
            admit_after: cluster.admit_after_of(site),
            start: cluster.start,
            estimate: cluster.estimate,
            fetch_time: if fetches_take_time { Service::fetch_time(cluster, site) } else { 0.0 },
            coalescing: cluster.coalescing,
            stale_while_updating: cluster.stale_while_updating && lifetimes.is_some(),
            grace,
            fetch_in_grace: if fetches_take_time && grace > 0.0 {
                Service::fetch_within(cluster, site, grace)
            } else {
                0.0
            },
        }
    }

    /// Requests per second for all objects, at the rate at which a node sees each.
    pub fn rate(&self) -> f64 {
        self.site_rate / self.thinning
    }
}

/// A cache filled to its size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fill {
    /// The characteristic time. Where the bytes held jump, it says what share of the objects at
    /// the jump fit.
    pub time: Bracket,
    /// The cache's size: no larger object is stored.
    pub room: f64,
    /// Whether one site has the cache to itself.
    pub is_private: bool,
}

impl Fill {
    /// A cache of no size.
    pub const EMPTY: Self = Self { time: Bracket { low: 0.0, high: 0.0, mix: 0.0 }, room: 0.0, is_private: false };
}

/// The caches that one tenant uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tiers {
    /// Its partition, or the node's shared RAM.
    pub ram: Fill,
    /// The node's disk, or [`Fill::EMPTY`].
    pub disk: Fill,
}
