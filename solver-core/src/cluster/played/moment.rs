//! The queues of a cluster during one stretch of its logs.

use std::collections::{BTreeMap, HashMap};

use super::Played;
use super::amounts::Amounts;
use super::series::{ENOUGH_REQUESTS, Series, Window};
use crate::cluster::Cluster;
use crate::cluster::route::{LatencyMixture, Load, Machine, Route, Servers, Service};
use crate::outcome::Outcome;

/// A busy time starts on a whole minute, in a log that is long enough to have one.
const MINUTE: f64 = 60.0;

/// A cluster, with what each of its sites was asked for over time.
pub(super) struct Fleet<'a> {
    pub cluster: &'a Cluster,
    pub span: Window,
    /// Each site's, and their sum.
    pub sites: Vec<Series>,
    pub whole: Series,
    pub services: Vec<Service>,
    pub origin_disk_shares: Vec<f64>,
    /// The sites of each kind of node. A site's hits are taken to be alike on all its nodes.
    pub rosters: Vec<Vec<usize>>,
    /// The kind of each node.
    pub kinds: Vec<usize>,
    /// For each site, the kinds of its nodes with their shares of its traffic.
    shares: Vec<BTreeMap<usize, f64>>,
}

impl<'a> Fleet<'a> {
    /// Its timeline will have steps of `step_seconds`.
    pub fn new(cluster: &'a Cluster, played: &Played, origin_disk_shares: Vec<f64>, step_seconds: f64) -> Self {
        let (mut rosters, mut known) = (Vec::new(), HashMap::new());
        let kind_of = |roster| {
            *known.entry(roster).or_insert_with_key(|roster: &Vec<usize>| {
                rosters.push(roster.clone());
                rosters.len() - 1
            })
        };
        let kinds: Vec<usize> = cluster.sites_on_nodes().into_iter().map(kind_of).collect();
        let shares = cluster.sites.iter().map(|site| {
            let (mut shares, nodes) = (BTreeMap::new(), cluster.nodes_of(site));
            nodes.iter().for_each(|&node| *shares.entry(kinds[node]).or_default() += 1.0 / nodes.len() as f64);
            shares
        });
        let step = played.step().max(if step_seconds >= MINUTE { MINUTE } else { 0.0 });
        let sites: Vec<Series> = played.sites.iter().map(|own| Series::sum(step, [(1.0, own)].into_iter())).collect();
        Self {
            cluster,
            span: played.span,
            whole: Series::sum(step, sites.iter().map(|own| (1.0, own))),
            sites,
            services: cluster.sites.iter().map(|site| Service::new(cluster, site)).collect(),
            origin_disk_shares,
            shares: shares.collect(),
            rosters,
            kinds,
        }
    }

    /// What one node of this `kind` is asked for.
    pub fn series_of(&self, kind: usize) -> Series {
        let share =
            |site: usize| 1.0 / f64::from(self.cluster.pops) / self.cluster.spread_of(&self.cluster.sites[site]) as f64;
        Series::sum(self.whole.step, self.rosters[kind].iter().map(|&site| (share(site), &self.sites[site])))
    }

    /// The origin of `site` under these `amounts` of so many `seconds`.
    pub fn origin(&self, site: usize, amounts: &Amounts, seconds: f64) -> Machine {
        let mut service = self.services[site].clone();
        amounts.impose_on(&mut service, seconds);
        self.origin_under(site, &service, amounts)
    }

    fn origin_under(&self, site: usize, service: &Service, amounts: &Amounts) -> Machine {
        Machine::new(service.origin_servers, &service.origin_load(&amounts.outcome(), self.origin_disk_shares[site]))
    }

    pub fn during(&self, window: Window) -> Moment<'_> {
        let amounts: Vec<Amounts> = self.sites.iter().map(|own| own.within(window)).collect();
        let mut services = self.services.clone();
        services.iter_mut().zip(&amounts).for_each(|(service, own)| own.impose_on(service, window.seconds));
        let load_of = |site: usize| {
            let spread = services[site].spread(self.cluster.spread_of(&self.cluster.sites[site]));
            services[site].node_load(&spread, &amounts[site].outcome())
        };
        let loads: Vec<Load> = (0..services.len()).map(load_of).collect();
        let node = |roster: &Vec<usize>| {
            let mut load = Load::default();
            roster.iter().for_each(|&site| load.add(1.0, loads[site]));
            Machine::new(Servers::of_node(self.cluster), &load)
        };
        let origins =
            (0..services.len()).map(|site| self.origin_under(site, &services[site], &amounts[site])).collect();
        Moment { fleet: self, window, nodes: self.rosters.iter().map(node).collect(), origins, amounts, services }
    }
}

/// The means of some requests' latencies, and their percentiles if they were asked for. `None` has no bound.
#[derive(Clone, Copy, Default)]
pub(super) struct Latencies {
    pub mean: Option<f64>,
    pub cacheable: Option<f64>,
    /// The 50th, the 95th and the 99th.
    pub percentiles: [Option<f64>; 3],
}

/// Which percentiles are worth their cost.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Percentiles {
    None,
    Tail,
    All,
}

pub(super) struct Moment<'a> {
    fleet: &'a Fleet<'a>,
    window: Window,
    amounts: Vec<Amounts>,
    services: Vec<Service>,
    origins: Vec<Machine>,
    /// By kind.
    pub nodes: Vec<Machine>,
}

impl Moment<'_> {
    /// Those of these `sites` together. If they have few requests now, their mix of hits and misses is that of a
    /// longer time, and only the queues are this moment's.
    pub fn steady_latencies(&self, sites: std::ops::Range<usize>, percentiles: Percentiles) -> Latencies {
        if self.amounts[sites.clone()].iter().map(|own| own.logged).sum::<f64>() >= ENOUGH_REQUESTS {
            return self.latencies(sites, percentiles);
        }
        let around = |site: usize| self.fleet.sites[site].around(self.window, self.fleet.span);
        let mixes: Vec<(usize, Amounts)> = sites.map(|site| (site, around(site))).collect();
        let weight = |site: usize| if mixes.len() == 1 { 1.0 } else { self.fleet.sites[site].total().requests };
        let paths = mixes.iter().map(|&(site, mix)| {
            let mut service = self.services[site].clone();
            mix.impose_on(&mut service, self.window.seconds);
            (site, weight(site), service, mix.outcome())
        });
        let paths: Vec<_> = paths.collect();
        self.over(paths.iter().map(|(site, weight, service, outcome)| (*site, *weight, service, *outcome)), percentiles)
    }

    /// Those of the very requests that these `sites` have now.
    pub fn latencies(&self, sites: std::ops::Range<usize>, percentiles: Percentiles) -> Latencies {
        let own = |site: usize| (site, self.amounts[site].requests, &self.services[site], self.amounts[site].outcome());
        self.over(sites.map(own), percentiles)
    }

    /// Each of `sites` is its position, its weight, its demands and its outcome.
    fn over<'a>(
        &self,
        sites: impl Iterator<Item = (usize, f64, &'a Service, Outcome)> + Clone,
        wanted: Percentiles,
    ) -> Latencies {
        let (all, count) = sites.clone().fold((0.0, 0.0), |(all, count), site| (all + site.1, count + 1.0));
        let (mut mixture, [mut mean, mut cacheable, mut cacheable_share]) = (LatencyMixture::default(), [0.0; 3]);
        for (site, weight, service, outcome) in sites.filter(|site| site.1 > 0.0 || all == 0.0) {
            let origin = &self.origins[site];
            let origin_disk_share = self.fleet.origin_disk_shares[site];
            for (&kind, share) in &self.fleet.shares[site] {
                let route = Route { service, outcome, origin_disk_share, node: &self.nodes[kind], origin };
                let share = share * if all > 0.0 { weight / all } else { 1.0 / count };
                let of_cacheable = share * (1.0 - service.uncacheable).max(f64::MIN_POSITIVE.sqrt());
                mean += share * route.mean_latency();
                (cacheable, cacheable_share) =
                    (cacheable + of_cacheable * route.cacheable_latency(), cacheable_share + of_cacheable);
                (wanted != Percentiles::None).then(|| mixture.add(share, &route));
            }
        }
        let is_wanted = |share: f64| wanted == Percentiles::All || (wanted == Percentiles::Tail && share == 0.99);
        let bounded = |latency: f64| latency.is_finite().then_some(latency);
        Latencies {
            mean: bounded(mean),
            cacheable: bounded(cacheable / cacheable_share),
            percentiles: [0.5, 0.95, 0.99].map(|share| is_wanted(share).then(|| mixture.quantile(share)).flatten()),
        }
    }
}
