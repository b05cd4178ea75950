//! The cluster model: fill the caches, load the stations, add up the latencies.
//!
//! The table in `paths.rs` says which stations each kind of request visits. Loads, mean latency and percentiles are
//! all sums over it.

mod fetching;
mod fill;
mod goals;
mod hot_objects;
mod hours;
mod lfu;
mod measured;
mod merging;
mod origin_ram;
mod outcome;
mod paths;
mod records;
mod route;
mod service;
mod sheet;
mod stations;
mod stream;
mod tail;
mod tenant;
mod traffic;
mod zipf_tenant;

use fearless_simd::Simd;
use fill::Fill;
use goals::{Served, Verdict};
use hours::NodeLoad;
use outcome::{Outcome, SolvedTenant};
use paths::{StationKind, Visit, paths_with};
use records::{Cluster, Numbers};
use route::Route;
use service::Service;
use stations::{Load, Machine};
use tail::Mixture;
use tenant::{Tenants, set};
use traffic::Traffic;

use super::inputs::Inputs;
use super::lanes::{Mask, Real, vectorized};
use super::quantile::put_percentiles;
use super::row::{Kernel, Row};
use crate::layout::{
    FEATURE_BYTE_COSTS, FEATURE_DAYS, FEATURE_FETCHES, FEATURE_GOALS, FEATURE_HOT_OBJECTS, FEATURE_OVERALL_TAIL_GOAL,
    FEATURE_PERCENTILES, FEATURE_SITE_TAIL_GOALS,
};
use crate::models::cluster::layout::{DYNAMIC, FIXED};

/// Misses below this share are swayed by the rounding of a cache that nearly holds everything.
const FEW_MISSES: f32 = 5e-3;

pub(crate) struct ClusterKernel<S: Simd> {
    numbers: Numbers<S>,
    solver: Solver<S>,
}

/// What is kept from one stage to the next, and from one vector of points to the next.
struct Solver<S: Simd> {
    tenants: Tenants<S>,
    /// One for each site.
    traffic: Vec<Traffic<S>>,
    /// One for each tenant.
    solved: Vec<SolvedTenant<S>>,
    /// One for each kind of node.
    nodes: Vec<Machine<S>>,
    /// The latencies of all requests, and those of the site whose goals are being judged.
    mixture: Mixture<S>,
    site_mixture: Mixture<S>,
    verdict: Verdict<S>,
    days: Days<S>,
}

/// What is kept only for sites with daily shapes.
struct Days<S: Simd> {
    /// Each site's share of its rate in the hour of most requests.
    when_busy: Vec<Real<S>>,
    is_busy_hour_in_doubt: Mask<S>,
    /// The sites of one kind of node, and their loads on it.
    loads: Vec<(usize, NodeLoad<S>)>,
    /// The requests and the bytes that each site's origin gets in a second.
    fetches: Vec<[Real<S>; 2]>,
}

/// The figures of the whole cluster.
struct Figures<S: Simd> {
    mean_latency: Real<S>,
    cacheable_latency: Real<S>,
    hit_ratio: Real<S>,
    byte_hit_ratio: Real<S>,
    delayed_hit_ratio: Real<S>,
    miss_ratio: Real<S>,
    byte_miss_ratio: Real<S>,
    stale_ratio: Real<S>,
    origin_rate: Real<S>,
    origin_bandwidth: Real<S>,
    origin_utilization: Real<S>,
}

/// The greatest of each figure over some nodes.
struct Busiest<S: Simd> {
    utilization: Real<S>,
    bandwidth: Real<S>,
}

impl<S: Simd> ClusterKernel<S> {
    pub fn new(inputs: &Inputs<'_, S>) -> Self {
        let numbers = Numbers::new(inputs);
        let solver = Solver {
            tenants: Tenants::new(Cluster::new(inputs, &numbers)),
            traffic: Vec::new(),
            solved: Vec::new(),
            nodes: Vec::new(),
            mixture: Mixture::new(inputs.simd),
            site_mixture: Mixture::new(inputs.simd),
            verdict: Verdict::new(inputs.simd),
            days: Days {
                when_busy: Vec::new(),
                is_busy_hour_in_doubt: Mask::splat(inputs.simd, false),
                loads: Vec::new(),
                fetches: Vec::new(),
            },
        };
        Self { numbers, solver }
    }
}

impl<S: Simd> Kernel<S> for ClusterKernel<S> {
    fn evaluate(&mut self, inputs: &Inputs<'_, S>, row: &mut Row<S>) {
        let differ = vectorized!(inputs.simd, self.numbers.update(inputs));
        self.solver.evaluate(Cluster::new(inputs, &self.numbers), differ, row);
    }
}

impl<S: Simd> Solver<S> {
    /// `differ` says whether the points differ from the last in more than the sizes of their caches.
    fn evaluate(&mut self, cluster: Cluster<'_, S>, differ: bool, row: &mut Row<S>) {
        let inputs = cluster.inputs();
        vectorized!(inputs.simd, {
            self.tenants.prepare(cluster, differ);
            if differ && cluster.has(FEATURE_DAYS) {
                self.days.is_busy_hour_in_doubt = hours::find_busy_hour(cluster, &mut self.days.when_busy);
                traffic::divide::<S, true>(cluster, &self.days.when_busy, &mut self.traffic);
            } else if differ {
                traffic::divide::<S, false>(cluster, &[], &mut self.traffic);
            }
            self.mixture.clear();
            self.verdict = Verdict::new(inputs.simd);
            let mut busiest = Busiest { utilization: cluster.zero(), bandwidth: cluster.zero() };
            for kind in cluster.kinds() {
                self.solve_tenants(cluster, kind);
            }
            let mut whole = if cluster.has(FEATURE_BYTE_COSTS) || cluster.has(FEATURE_FETCHES) {
                self.solve_stations::<true>(cluster, &mut busiest)
            } else {
                self.solve_stations::<false>(cluster, &mut busiest)
            };
            if cluster.has(FEATURE_DAYS) {
                [whole.origin_rate, whole.origin_bandwidth] = hours::worst_fetches(cluster, &self.days.fetches);
                row.unsure |= self.days.is_busy_hour_in_doubt;
            }

            let utilization = busiest.utilization.max(whole.origin_utilization);
            row.limit_by(utilization);
            row.put_bounded(whole.mean_latency);
            if cluster.has(FEATURE_PERCENTILES) {
                row.unsure |= self.mixture.unsure & !row.saturated;
                put_percentiles(inputs.simd, &self.mixture, row);
            }
            row.put_bounded(whole.cacheable_latency);
            row.put(whole.hit_ratio.min(1.0));
            row.put(whole.stale_ratio);
            row.put(whole.origin_rate);
            row.put(utilization);
            row.put_saturated();
            row.put(whole.byte_hit_ratio.min(1.0));
            row.put(whole.delayed_hit_ratio);
            row.put(whole.origin_bandwidth);
            row.put(busiest.bandwidth);
            for node in cluster.shown_nodes() {
                for station in [StationKind::Cpu, StationKind::Disk] {
                    row.put(node.serves() * self.nodes[node.kind()].station(station).utilization);
                }
            }
            if cluster.has(FEATURE_GOALS) {
                let served = Served {
                    mean_latency: whole.mean_latency,
                    misses: whole.miss_ratio,
                    origin_rate: whole.origin_rate,
                    byte_misses: whole.byte_miss_ratio,
                    origin_bandwidth: whole.origin_bandwidth,
                    // A point whose few misses are swayed by rounding is unsure already.
                    rate: utilization.constant(1.0),
                    bandwidth: utilization.constant(1.0),
                    utilization,
                };
                self.verdict.judge_service(cluster.overall_goal(), &served, &self.mixture);
                self.verdict.put(cluster.overall_goal(), utilization, row);
            }
            row.unsure |= self.tenants.unsure | (self.tenants.nearly_full & whole.miss_ratio.lt(FEW_MISSES));
        })
    }

    /// Fills the caches of one kind of node.
    fn solve_tenants(&mut self, cluster: Cluster<'_, S>, index: usize) {
        vectorized!(cluster.inputs().simd, {
            let (kind, partitioning) = (cluster.kind(index), cluster.partitioning());
            // A kind may have no nodes at some points. No room makes it cheap there.
            let (exists, tenants) = (kind.nodes().gt(0.0), kind.tenants());
            let (room, [mut ram, mut disk]) = (exists.pick(cluster.ram(), 0.0), [Fill::empty(cluster.zero()); 2]);
            self.tenants.fill(cluster, tenants.clone(), exists.pick(cluster.disk(), 0.0), &mut disk);
            if partitioning == DYNAMIC {
                self.tenants.fill(cluster, tenants.clone(), room, &mut ram);
            }
            let equal_room = room / tenants.len() as f32;
            for index in tenants {
                let tenant = cluster.tenant(index);
                if partitioning != DYNAMIC {
                    let room = if partitioning == FIXED { exists.pick(tenant.partition(), 0.0) } else { equal_room };
                    self.tenants.fill(cluster, index..index + 1, room, &mut ram);
                }
                set(&mut self.solved, index, self.tenants.solve(cluster, tenant.site(), &ram, &disk));
            }
        })
    }

    /// Loads the nodes, and then the origins.
    fn solve_stations<const FULL: bool>(&mut self, cluster: Cluster<'_, S>, busiest: &mut Busiest<S>) -> Figures<S> {
        vectorized!(cluster.inputs().simd, {
            for kind in cluster.kinds() {
                if cluster.has(FEATURE_DAYS) {
                    self.load_node_by_the_hour::<FULL>(cluster, kind, busiest);
                } else {
                    self.load_node::<FULL>(cluster, kind, busiest);
                }
            }
            let zero = cluster.zero();
            let mut whole = Figures {
                mean_latency: zero,
                cacheable_latency: zero,
                hit_ratio: zero,
                byte_hit_ratio: zero,
                delayed_hit_ratio: zero,
                miss_ratio: zero,
                byte_miss_ratio: zero,
                stale_ratio: zero,
                origin_rate: zero,
                origin_bandwidth: zero,
                origin_utilization: zero,
            };
            for site in cluster.sites() {
                self.add_site::<FULL>(cluster, site, busiest, &mut whole);
            }
            whole
        })
    }

    #[inline(always)]
    fn load_node<const FULL: bool>(&mut self, cluster: Cluster<'_, S>, index: usize, busiest: &mut Busiest<S>) {
        let mut load = NodeLoad::none(cluster.zero());
        for tenant in cluster.kind(index).tenants() {
            self.add_tenant::<FULL>(cluster, tenant, &mut load);
        }
        self.set_node(cluster, index, &load, busiest);
    }

    /// The same where sites have daily shapes.
    #[inline(never)]
    fn load_node_by_the_hour<const FULL: bool>(
        &mut self,
        cluster: Cluster<'_, S>,
        index: usize,
        busiest: &mut Busiest<S>,
    ) {
        vectorized!(cluster.inputs().simd, {
            self.days.loads.clear();
            for tenant in cluster.kind(index).tenants() {
                let mut own = NodeLoad::none(cluster.zero());
                self.add_tenant::<FULL>(cluster, tenant, &mut own);
                self.days.loads.push((cluster.tenant(tenant).site(), own));
            }
            let (load, is_in_doubt) = hours::worst_load(cluster, &self.days.loads);
            self.tenants.unsure |= is_in_doubt & cluster.kind(index).nodes().gt(0.0);
            self.set_node(cluster, index, &load, busiest);
        })
    }

    /// Adds to `load` that of `tenant` at its site's rate.
    #[inline(always)]
    fn add_tenant<const FULL: bool>(&self, cluster: Cluster<'_, S>, tenant: usize, load: &mut NodeLoad<S>) {
        let site = cluster.tenant(tenant).site();
        let service = Service { cluster, site: cluster.site(site) };
        let (rate, flows) = (self.traffic[site].node_rate, service.flows(&self.solved[tenant].outcome, cluster.zero()));
        service.add_load::<FULL, false>(rate, &flows, &mut load.stations);
        load.bandwidth += rate * service.mean_sent();
        if cluster.has(FEATURE_HOT_OBJECTS) {
            service.add_hot_load(self.tenants.excess_shares(cluster, site), &mut load.stations);
        }
    }

    #[inline(always)]
    fn set_node(&mut self, cluster: Cluster<'_, S>, index: usize, load: &NodeLoad<S>, busiest: &mut Busiest<S>) {
        let (kind, NodeLoad { stations, bandwidth }) = (cluster.kind(index), load);
        let node = Machine::new(cluster.cores(), cluster.disk_channels(), stations);
        let utilization =
            if cluster.has(FEATURE_HOT_OBJECTS) { node.busiest_utilization(stations) } else { node.utilization() };
        set(&mut self.nodes, index, node);
        busiest.utilization = busiest.utilization.max(kind.nodes().gt(0.0).pick(utilization, 0.0));
        busiest.bandwidth = busiest.bandwidth.max(kind.nodes().gt(0.0).pick(*bandwidth, 0.0));
    }

    #[inline(always)]
    fn add_site<const FULL: bool>(
        &mut self,
        cluster: Cluster<'_, S>,
        index: usize,
        busiest: &Busiest<S>,
        whole: &mut Figures<S>,
    ) {
        let (site, zero) = (cluster.site(index), cluster.zero());
        let service = Service { cluster, site };
        let Traffic { requests: traffic, busy_cacheable, cacheable, cacheable_bytes: bytes, .. } = self.traffic[index];
        let mut outcome = Outcome::plain([zero; 4]);
        match site.tenants() {
            &[only] => outcome = self.solved[only as usize].outcome,
            tenants => {
                for &tenant in tenants {
                    outcome.add(cluster.share_of(site, tenant as usize), &self.solved[tenant as usize].outcome);
                }
            }
        }
        let origin_disk_share = self.tenants.origin_disk_share(cluster, index, &self.solved, outcome.fetches());
        let (flows, mut load) = (service.flows(&outcome, origin_disk_share), Load::none(zero));
        service.add_load::<FULL, true>(service.rate(), &flows, &mut load);
        let origin = Machine::new(site.origin_cores(), site.origin_disk_channels(), &load);
        let fetches = flows.total::<FULL, { paths_with(Visit::OriginSend, true) }>();
        whole.hit_ratio += cacheable * outcome.hits();
        whole.byte_hit_ratio += bytes * outcome.byte_hits();
        whole.delayed_hit_ratio += cacheable * outcome.delayed_hits;
        whole.miss_ratio += cacheable * outcome.misses;
        whole.stale_ratio += cacheable * outcome.stale;
        whole.origin_rate += service.rate() * fetches.requests;
        whole.origin_bandwidth += service.rate() * fetches.fetched;
        if cluster.has(FEATURE_DAYS) {
            set(&mut self.days.fetches, index, [service.rate() * fetches.requests, service.rate() * fetches.fetched]);
        }
        whole.origin_utilization = whole.origin_utilization.max(origin.utilization());

        let mut own_latency = zero;
        for &tenant in site.tenants() {
            let (tenant, share) = (tenant as usize, cluster.share_of(site, tenant as usize));
            let (outcome, node) = (&self.solved[tenant].outcome, &self.nodes[cluster.tenant(tenant).kind()]);
            let route = Route { service, outcome, origin_disk_share, node, origin: &origin };
            let (cacheable_latency, mean_latency) = route.latencies::<FULL>();
            whole.cacheable_latency += busy_cacheable * share * cacheable_latency;
            whole.mean_latency += traffic * share * mean_latency;
            own_latency += share * mean_latency;
            if cluster.has(FEATURE_SITE_TAIL_GOALS) {
                // A copy, so that the origin need not be in memory for the mean.
                self.site_mixture.add(share, &Route { origin: &{ origin }, ..route });
            }
            if cluster.has(FEATURE_PERCENTILES) || cluster.has(FEATURE_OVERALL_TAIL_GOAL) {
                self.mixture.add(traffic * share, &Route { origin: &{ origin }, ..route });
            }
        }
        if cluster.has(FEATURE_GOALS) {
            whole.byte_miss_ratio += bytes * outcome.byte_misses;
            let served = Served {
                mean_latency: own_latency,
                misses: outcome.misses,
                origin_rate: service.rate() * fetches.requests,
                byte_misses: outcome.byte_misses,
                origin_bandwidth: service.rate() * fetches.fetched,
                rate: service.rate(),
                bandwidth: service.rate() * service.mean_sent(),
                utilization: busiest.utilization.max(origin.utilization()),
            };
            self.verdict.judge_service(site.goal(), &served, &self.site_mixture);
            self.verdict.judge_nodes(site);
            self.site_mixture.clear();
        }
    }
}
