//! A site's figures, from where its requests are answered and how busy its nodes are.

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::Outcome;
use cacheplan_solver_core::internal::route::{LatencyMixture, Load, Machine, Route, Servers, Service, StationKind};

use super::excess::{Excess, Figures, PerStation, excess_over};
use super::traffic::Traffic;
use crate::goals::ServiceGoal;

/// Stations are taken as no busier than this, which keeps latencies finite and a way out in sight.
const BUSIEST: f64 = 0.9995;
/// A station with a smaller chance of a wait than this is taken to have none, up to this many times its load.
const NO_WAIT: f64 = 1e-8;
const NO_WAIT_UP_TO: f64 = 1.25;

/// The utilisation that no station may exceed.
pub(crate) fn utilization_cap(cluster: &Cluster) -> f64 {
    cluster.goal.max_utilization.clamp(1e-12, BUSIEST)
}

/// By how much each station of a machine with these `servers` is above the cap.
#[inline]
pub(super) fn load_excess(cluster: &Cluster, servers: Servers, load: &Load) -> PerStation {
    let cap = utilization_cap(cluster);
    StationKind::ALL.map(|kind| match load[kind].busiest() {
        0.0 => f64::NEG_INFINITY,
        busiest => excess_over(busiest, cap * f64::from(servers[kind])),
    })
}

#[inline]
pub(super) fn unsaturated(servers: Servers, load: &Load) -> Machine {
    Machine::new(servers, &load.capped(servers, BUSIEST))
}

/// Where a tenant's requests are answered, and its node.
#[derive(Clone, Copy)]
pub(crate) struct TenantOutcome<'a> {
    pub outcome: Outcome,
    pub node: &'a Machine,
    /// The site on that kind of node.
    pub service: &'a Service,
    /// The requests that it stands for, as a multiple of those of the site's first tenant.
    pub weight: f64,
    /// The bytes of RAM that it stands for.
    pub ram: f64,
}

impl<'a> TenantOutcome<'a> {
    /// One that stands for all the tenants of its site.
    pub fn only(outcome: Outcome, node: &'a Machine, service: &'a Service) -> Self {
        Self { outcome, node, service, weight: 1.0, ram: 0.0 }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct SiteScore {
    /// Its parts of the overall figures.
    pub totals: Figures,
    /// What its importance adds to its part of the mean latency.
    pub emphasis: f64,
    pub excess: Excess,
    pub origin: Option<Machine>,
}

impl SiteScore {
    /// The score of a site that has no node left.
    pub(super) const ABSENT: Self =
        Self { totals: Figures::all(0.0), emphasis: 0.0, excess: Excess::NO_GOALS, origin: None };
}

/// Scores the site at `index` with these `tenants`. `last_origin` is its origin at some other load, if known.
#[inline]
pub(crate) fn score_site(
    traffic: &Traffic,
    index: usize,
    tenants: &[TenantOutcome<'_>],
    disk_share: impl FnOnce(f64) -> f64,
    last_origin: Option<&Machine>,
) -> SiteScore {
    let (site, each) = (&traffic.sites[index], 1.0 / tenants.iter().map(|tenant| tenant.weight).sum::<f64>());
    let service = &site.service;
    let mut mean = Outcome::default();
    tenants.iter().for_each(|tenant| mean.add(each * tenant.weight, tenant.outcome));
    let origin_disk_share = disk_share(mean.misses);
    let load = service.origin_load(&mean, origin_disk_share);
    let origin = match last_origin {
        Some(last) if has_no_queue(last, &load) => *last,
        _ => unsaturated(service.origin_servers, &load),
    };

    let route = |&TenantOutcome { outcome, node, service, .. }| Route {
        service,
        outcome,
        origin_disk_share,
        node,
        origin: &origin,
    };
    let latency = each * tenants.iter().map(|tenant| tenant.weight * route(tenant).mean_latency()).sum::<f64>();
    let [own_tail, overall_tail] =
        match [&site.limits, &traffic.overall_limits].map(|limits| limits[ServiceGoal::P99Latency]) {
            [None, None] => [0.0; 2],
            limits => {
                let mut mixture = LatencyMixture::default();
                tenants.iter().for_each(|tenant| mixture.add(each * tenant.weight, &route(tenant)));
                limits.map(|limit| limit.map_or(0.0, |limit| mixture.share_above(limit)))
            }
        };
    let (origin_rate, origin_bandwidth) = (service.origin_rate(&mean), service.origin_bandwidth(&mean));
    // Each goal's figure for the site, and the site's part of the overall figure.
    let figures = |goal| match goal {
        ServiceGoal::MeanLatency => (latency, site.share * latency),
        ServiceGoal::P99Latency => (own_tail, site.share * overall_tail),
        ServiceGoal::HitRatio => (mean.misses, site.cacheable_share * mean.misses),
        ServiceGoal::OriginRate => (origin_rate, site.when_busy[0] * origin_rate),
        ServiceGoal::ByteHitRatio => (mean.byte_misses, site.byte_share * mean.byte_misses),
        ServiceGoal::OriginBandwidth => (origin_bandwidth, site.when_busy[1] * origin_bandwidth),
    };
    let (own, totals) = (Figures::from_fn(|goal| figures(goal).0), Figures::from_fn(|goal| figures(goal).1));
    let stations = load_excess(&traffic.cluster, service.origin_servers, &load);
    SiteScore {
        totals,
        emphasis: site.emphasis * latency,
        excess: Excess { stations, ..Excess::of_service(&site.limits, &own) },
        origin: Some(origin),
    }
}

/// Whether `machine` hardly ever queues, nor would under `load`. Most origins are like that, and
/// Erlang's formula for them would be most of the search's work.
#[inline]
fn has_no_queue(machine: &Machine, load: &Load) -> bool {
    StationKind::ALL.into_iter().all(|kind| {
        let station = &machine[kind];
        station.all_busy < NO_WAIT && load[kind].offered <= NO_WAIT_UP_TO * station.utilization * station.servers
    })
}
