//! What one site's requests ask of the stations.

use super::paths::{self, Flow, Side, TRIP, Visit};
use super::{Concentration, Delay, Delays, Demand, Load, Servers, Sizes, StationKind};
use crate::cluster::hardware::Hardware;
use crate::cluster::node_groups::Portion;
use crate::cluster::{Balancing, Cluster, Site};
use crate::outcome::Outcome;

/// One site's traffic and demands, on one kind of node, whatever its caches.
#[derive(Clone, Debug)]
pub struct Service {
    /// Requests per second over all points of presence, with the cluster's `load`.
    pub rate: f64,
    /// The share of them that are uncacheable.
    pub uncacheable: f64,
    /// Their bytes.
    pub sizes: Sizes,
    /// The times that they spend outside the stations.
    pub delays: Delays,
    /// Whether the delays were measured, and so hold the service time of a fetch already.
    pub delay_includes_trip: bool,
    /// The servers of its origin.
    pub origin_servers: Servers,
    /// How much of the traffic its hottest objects get; none, unless they count.
    pub concentration: Concentration,
    pub(super) has_byte_costs: bool,
    demands: [Demand; Visit::ALL.len()],
    pops: f64,
}

/// What one of a site's nodes gets of its traffic.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    /// Requests per second.
    pub rate: f64,
    /// The load that does not depend on the cache: that of the hottest objects, which are hits.
    hot_load: Load,
}

impl Service {
    /// The service of `site` in a valid `cluster`, on a node with the cluster's own hardware.
    pub fn new(cluster: &Cluster, site: &Site) -> Self {
        let origin = cluster.origin_of(site);
        let demands = Visit::ALL.map(|visit| visit.demand(cluster, &cluster.hardware(), &origin));
        let is_uneven = cluster.balancing == Balancing::Hash && cluster.counts_hot_objects(site);
        Self {
            rate: site.rate * cluster.load,
            uncacheable: site.uncacheable,
            sizes: Sizes::of(&site.workload),
            delays: Delays::new(cluster, site, Self::trip_beyond_delay(cluster, site)),
            delay_includes_trip: site.measured_delays().is_some(),
            origin_servers: Servers::of_origin(&origin),
            concentration: if is_uneven { Concentration::of(&site.workload) } else { Concentration::default() },
            has_byte_costs: demands.iter().any(|demand| demand.per_byte > 0.0),
            demands,
            pops: f64::from(cluster.pops),
        }
    }

    /// The same on a node of `cluster` with this `hardware`.
    #[must_use]
    pub fn on(mut self, cluster: &Cluster, hardware: &Hardware) -> Self {
        for visit in Visit::ALL.into_iter().filter(|visit| visit.side() == Side::Node) {
            self.demands[visit as usize] = visit.demand(cluster, hardware, &cluster.origin);
        }
        self.has_byte_costs = self.demands.iter().any(|demand| demand.per_byte > 0.0);
        self
    }

    /// The mean time of a fetch of a cacheable object, with no queueing.
    pub fn fetch_time(cluster: &Cluster, site: &Site) -> f64 {
        Delays::mean_of_misses(cluster, site) + Self::trip_beyond_delay(cluster, site)
    }

    /// The mean of the lesser of that time and `limit`.
    pub fn fetch_within(cluster: &Cluster, site: &Site, limit: f64) -> f64 {
        let trip = Self::trip_beyond_delay(cluster, site);
        Delays::new(cluster, site, trip).miss.shifted(trip).mean_within(limit)
    }

    /// The service time that idle stations add to the delay of a fetch.
    fn trip_beyond_delay(cluster: &Cluster, site: &Site) -> f64 {
        if site.measured_delays().is_some() {
            return 0.0;
        }
        let (origin, size) = (cluster.origin_of(site), Sizes::of(&site.workload).object);
        TRIP.iter()
            .map(|visit| visit.demand(cluster, &cluster.hardware(), &origin))
            .map(|demand| demand.fixed + demand.per_byte * size)
            .sum()
    }

    /// What each node gets, if `nodes` of one weight serve the site.
    pub fn spread(&self, nodes: usize) -> Spread {
        self.spread_at(Portion::even(nodes))
    }

    /// What a node gets that has this `portion` of the site.
    pub fn spread_at(&self, portion: Portion) -> Spread {
        let mut hot_load = Load::default();
        if self.concentration != Concentration::default() {
            let [requests, bytes] = self.concentration.excess_shares(portion);
            let hot = Flow { requests, sent: bytes * self.sizes.response, fetched: 0.0 };
            let rate = self.rate * (1.0 - self.uncacheable) / self.pops;
            for visit in [Visit::Answer, Visit::Send] {
                hot_load[visit.station()].hot_squared = (rate * self.work::<true>(visit, &hot)).powi(2);
            }
        }
        Spread { rate: self.rate / (self.pops * portion.one_in), hot_load }
    }

    /// The load on one of the site's nodes, where its cacheable requests have `outcome`.
    pub fn node_load(&self, spread: &Spread, outcome: &Outcome) -> Load {
        if self.has_byte_costs {
            self.load::<true>(Side::Node, spread.rate, outcome, 0.0, spread.hot_load)
        } else {
            self.load::<false>(Side::Node, spread.rate, outcome, 0.0, spread.hot_load)
        }
    }

    /// The load on the origin, given the mean `outcome` at the nodes and the share of the fetches
    /// that it reads from disk.
    pub fn origin_load(&self, outcome: &Outcome, disk_share: f64) -> Load {
        if self.has_byte_costs {
            self.load::<true>(Side::Origin, self.rate, outcome, disk_share, Load::default())
        } else {
            self.load::<false>(Side::Origin, self.rate, outcome, disk_share, Load::default())
        }
    }

    /// The requests per second that reach the origin, given the mean `outcome` at the nodes.
    pub fn origin_rate(&self, outcome: &Outcome) -> f64 {
        self.rate * self.flow_at(Visit::OriginAnswer, outcome).requests
    }

    /// The bytes per second that the origin sends, given the mean `outcome` at the nodes.
    pub fn origin_bandwidth(&self, outcome: &Outcome) -> f64 {
        self.rate * self.flow_at(Visit::OriginSend, outcome).fetched
    }

    /// The bytes per second that one of the site's nodes sends, whatever it caches.
    pub fn node_bandwidth(&self, spread: &Spread) -> f64 {
        spread.rate * self.flow_at(Visit::Send, &Outcome::ALL_MISSES).sent
    }

    #[inline(always)]
    fn flow_at(&self, visit: Visit, outcome: &Outcome) -> Flow {
        paths::total(&paths::flows(&self.sizes, self.uncacheable, outcome, 0.0), |path| path.makes(visit))
    }

    /// Adds to `load` that of `rate` requests a second on one machine.
    #[inline(always)]
    fn load<const BYTES: bool>(
        &self,
        side: Side,
        rate: f64,
        outcome: &Outcome,
        disk_share: f64,
        mut load: Load,
    ) -> Load {
        let flows = paths::flows(&self.sizes, self.uncacheable, outcome, disk_share);
        Visit::for_each(
            #[inline(always)]
            |visit| {
                let kind = visit.station();
                if visit.side() == side && (BYTES || kind != StationKind::Network) {
                    let flow = paths::total(&flows, |path| path.makes(visit));
                    let work = self.work::<BYTES>(visit, &flow);
                    let demand = if BYTES {
                        work / flow.requests.max(f64::MIN_POSITIVE)
                    } else {
                        self.demands[visit as usize].fixed
                    };
                    // A body's time follows its size. The other demands are exponential.
                    let half_square =
                        if kind == StationKind::Network { 0.5 * (1.0 + self.sizes.variability) } else { 1.0 };
                    load[kind].offered += rate * work;
                    load[kind].squared += rate * work * demand * half_square;
                }
            },
        );
        load
    }

    /// The service time that `flow` needs at `visit`.
    #[inline(always)]
    pub(super) fn work<const BYTES: bool>(&self, visit: Visit, flow: &Flow) -> f64 {
        let demand = self.demands[visit as usize];
        let fixed = demand.fixed * flow.requests;
        if BYTES { fixed + demand.per_byte * flow.bytes_at(visit) } else { fixed }
    }
}

impl Delays {
    /// Those of `site`, whose fetches take `service_time` beyond their delay.
    fn new(cluster: &Cluster, site: &Site, service_time: f64) -> Self {
        let origin = cluster.origin_of(site);
        let [miss, uncacheable] = match (origin.delay_p99, site.measured_delays()) {
            (None, Some(shapes)) => [&shapes.misses, shapes.uncacheable.as_ref().unwrap_or(&shapes.misses)]
                .map(|shape| shape.scaled(origin.delay)),
            (p99, _) => {
                let delay = Delay::log_normal(origin.delay, p99.unwrap_or(origin.delay));
                [delay.clone(), delay]
            }
        };
        let fetch = if cluster.coalescing { miss.shifted(service_time) } else { Delay::constant(0.0) };
        let rest_of_fetch = fetch.remainder().polled(cluster.lock_poll);
        Self { miss, uncacheable, rest_of_fetch, whole_fetch: fetch.polled(cluster.lock_poll) }
    }

    /// The mean of [`miss`](Self::miss), without the work of finding its shape.
    fn mean_of_misses(cluster: &Cluster, site: &Site) -> f64 {
        let origin = cluster.origin_of(site);
        let shapes = site.measured_delays().filter(|_| origin.delay_p99.is_none());
        origin.delay * shapes.map_or(1.0, |shapes| shapes.misses.mean)
    }
}
