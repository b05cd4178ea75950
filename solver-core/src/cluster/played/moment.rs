//! The queues of a cluster during one stretch of its logs.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use super::Played;
use super::amounts::Amounts;
use super::series::{ENOUGH_REQUESTS, Series, Window};
use crate::cluster::Cluster;
use crate::cluster::evaluate::SiteSolution;
use crate::cluster::node_groups::{NodeKinds, Portion};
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
    solutions: &'a [SiteSolution],
    pub kinds: NodeKinds,
    /// The kind and the sites of each set of nodes that are alike. A site's hits are taken to be alike on all its nodes
    /// of one kind.
    pub alike: Vec<(usize, Vec<usize>)>,
    /// Each node's position among those.
    pub positions: Vec<usize>,
    /// For each site, the positions of its nodes with their shares of its traffic.
    shares: Vec<BTreeMap<usize, f64>>,
    /// For each site, what a node of each of its kinds gets.
    portions: Vec<Vec<(usize, Portion)>>,
}

impl<'a> Fleet<'a> {
    /// Its timeline will have steps of `step_seconds`.
    pub fn new(cluster: &'a Cluster, played: &Played, solutions: &'a [SiteSolution], step_seconds: f64) -> Self {
        let (kinds, mut alike, mut known) = (cluster.node_kinds(), Vec::new(), HashMap::new());
        let position_of = |(node, roster)| {
            *known.entry((kinds.position(node), roster)).or_insert_with_key(|key: &(usize, Vec<usize>)| {
                alike.push(key.clone());
                alike.len() - 1
            })
        };
        let positions: Vec<usize> = cluster.sites_on_nodes().into_iter().enumerate().map(position_of).collect();
        let shares = cluster.sites.iter().map(|site| {
            let (mut shares, nodes) = (BTreeMap::new(), cluster.nodes_of(site));
            let portions = nodes.iter().zip(kinds.portions(&nodes));
            portions.for_each(|(&node, portion)| *shares.entry(positions[node]).or_default() += 1.0 / portion.one_in);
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
            solutions,
            shares: shares.collect(),
            portions: cluster.sites.iter().map(|site| kinds.among(&cluster.nodes_of(site))).collect(),
            kinds,
            alike,
            positions,
        }
    }

    /// What one of the nodes at this `position` is asked for.
    pub fn series_of(&self, position: usize) -> Series {
        let (kind, roster) = &self.alike[position];
        let share = |site: usize| 1.0 / f64::from(self.cluster.pops) / self.portion(site, *kind).one_in;
        Series::sum(self.whole.step, roster.iter().map(|&site| (share(site), &self.sites[site])))
    }

    fn portion(&self, site: usize, kind: usize) -> Portion {
        self.portions[site][self.portions[site].partition_point(|own| own.0 < kind)].1
    }

    /// `service` on a node of this `kind`.
    pub fn service_on<'s>(&self, service: &'s Service, kind: usize) -> Cow<'s, Service> {
        match &self.kinds.kinds[kind].hardware {
            hardware if *hardware == self.cluster.hardware() => Cow::Borrowed(service),
            hardware => Cow::Owned(service.clone().on(self.cluster, hardware)),
        }
    }

    /// What becomes of the requests of `site` on a node of this `kind`, if they have `outcome` over all its nodes.
    fn outcome_on(&self, site: usize, kind: usize, outcome: Outcome) -> Outcome {
        let solution = &self.solutions[site];
        solution.by_kind.iter().find(|own| own.0 == kind).map_or(outcome, |own| outcome.tilted(own.1, solution.outcome))
    }

    /// The load of `site` on one of its nodes of this `kind`.
    fn load_on(&self, site: usize, kind: usize, service: &Service, outcome: Outcome) -> Load {
        let service = self.service_on(service, kind);
        service.node_load(&service.spread_at(self.portion(site, kind)), &self.outcome_on(site, kind, outcome))
    }

    /// The load on one of the nodes at this `position` during `window`.
    pub fn load_during(&self, position: usize, window: Window) -> Load {
        let ((kind, roster), mut load) = (&self.alike[position], Load::default());
        for &site in roster {
            let (amounts, mut service) = (self.sites[site].within(window), self.services[site].clone());
            amounts.impose_on(&mut service, window.seconds);
            load.add(1.0, self.load_on(site, *kind, &service, amounts.outcome()));
        }
        load
    }

    /// The origin of `site` under these `amounts` of so many `seconds`.
    pub fn origin(&self, site: usize, amounts: &Amounts, seconds: f64) -> Machine {
        let mut service = self.services[site].clone();
        amounts.impose_on(&mut service, seconds);
        self.origin_under(site, &service, amounts)
    }

    fn origin_under(&self, site: usize, service: &Service, amounts: &Amounts) -> Machine {
        Machine::new(
            service.origin_servers,
            &service.origin_load(&amounts.outcome(), self.solutions[site].origin_disk_share),
        )
    }

    pub fn during(&self, window: Window) -> Moment<'_> {
        let amounts: Vec<Amounts> = self.sites.iter().map(|own| own.within(window)).collect();
        let mut services = self.services.clone();
        services.iter_mut().zip(&amounts).for_each(|(service, own)| own.impose_on(service, window.seconds));
        let loads_of = |site: usize| {
            let load = |&(kind, _): &(usize, Portion)| {
                (kind, self.load_on(site, kind, &services[site], amounts[site].outcome()))
            };
            self.portions[site].iter().map(load).collect()
        };
        let loads: Vec<Vec<(usize, Load)>> = (0..services.len()).map(loads_of).collect();
        let node = |(kind, roster): &(usize, Vec<usize>)| {
            let mut load = Load::default();
            roster
                .iter()
                .flat_map(|&site| &loads[site])
                .filter(|own| own.0 == *kind)
                .for_each(|own| load.add(1.0, own.1));
            Machine::new(Servers::of_node(&self.kinds.kinds[*kind].hardware), &load)
        };
        let origins =
            (0..services.len()).map(|site| self.origin_under(site, &services[site], &amounts[site])).collect();
        Moment { fleet: self, window, nodes: self.alike.iter().map(node).collect(), origins, amounts, services }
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
    /// By their positions in the fleet.
    nodes: Vec<Machine>,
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
        let sites = sites.filter(|site| site.1 > 0.0 || all == 0.0);
        let on_each = |(site, _, service, _): (usize, f64, &'a Service, Outcome)| {
            let kinds = self.fleet.shares[site].keys().map(|&position| self.fleet.alike[position].0);
            Vec::from_iter(kinds.map(|kind| self.fleet.service_on(service, kind)))
        };
        let services: Vec<_> = sites.clone().map(on_each).collect();
        let (mut mixture, [mut mean, mut cacheable, mut cacheable_share]) = (LatencyMixture::default(), [0.0; 3]);
        for ((site, weight, _, outcome), services) in sites.zip(&services) {
            let origin = &self.origins[site];
            let origin_disk_share = self.fleet.solutions[site].origin_disk_share;
            for ((&position, share), service) in self.fleet.shares[site].iter().zip(services) {
                let outcome = self.fleet.outcome_on(site, self.fleet.alike[position].0, outcome);
                let route = Route { service, outcome, origin_disk_share, node: &self.nodes[position], origin };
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
