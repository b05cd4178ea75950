//! From parameters to metrics: fill the caches, load the stations, add up the latencies.

use std::collections::{BTreeMap, HashMap};

use super::origin_ram::origin_disk_share;
use super::route::{Load, Machine, Route, node_load, origin_load};
use super::tail::LatencyMixture;
use super::tenant::{Fill, Locality, Stream, Tenant, Tiers, fill};
use super::{Cluster, ClusterMetrics, NodeMetrics, Partitioning, Site, SiteMetrics};
use crate::policy::Outcome;
use crate::{Error, Options};

/// A node's sites in rising order, each with the bits of its fixed partition's size.
type Roster = Vec<(usize, u64)>;

/// One site on one solved node.
struct Resident {
    site: usize,
    tiers: Tiers,
    outcome: Outcome,
    ram_used: f64,
}

struct SolvedNode {
    residents: Vec<Resident>,
    machine: Machine,
    metrics: NodeMetrics,
}

impl SolvedNode {
    fn resident(&self, site: usize) -> &Resident {
        &self.residents[self.residents.partition_point(|resident| resident.site < site)]
    }
}

/// The nodes, with those that have the same roster solved once.
struct Fleet {
    tenants: Vec<Tenant>,
    distinct: Vec<SolvedNode>,
    /// Each node's position in `distinct`.
    kinds: Vec<usize>,
}

/// A site's routes, each with its share of the site's traffic.
type Routes<'a> = Vec<(f64, Route<'a>)>;

impl Cluster {
    /// Evaluates the model, percentiles included.
    pub fn evaluate(&self) -> Result<ClusterMetrics, Error> {
        self.evaluate_with(Options::default())
    }

    /// Evaluates the model with a choice of sums and percentiles.
    pub fn evaluate_with(&self, options: Options) -> Result<ClusterMetrics, Error> {
        self.validate_complete()?;
        let fleet = self.solve_fleet(options)?;
        let (sites, routes): (Vec<_>, Vec<_>) =
            (0..self.sites.len()).map(|site| self.solve_site(&fleet, site, options)).unzip();

        let traffic = self.site_weights(|site| site.rate);
        let cacheable = self.site_weights(|site| site.rate * (1.0 - site.uncacheable));
        let mean = |weights: &[f64], figure: fn(&SiteMetrics) -> Option<f64>| -> Option<f64> {
            weights.iter().zip(&sites).map(|(weight, site)| Some(weight * figure(site)?)).sum()
        };
        let all_routes = traffic
            .iter()
            .zip(&routes)
            .flat_map(|(weight, routes)| routes.iter().map(move |(share, route)| (weight * share, route)));
        let [p50_latency, p95_latency, p99_latency] = percentiles(all_routes, options);
        let mut metrics = ClusterMetrics {
            mean_latency: mean(&traffic, |site| site.mean_latency),
            p50_latency,
            p95_latency,
            p99_latency,
            cacheable_latency: mean(&cacheable, |site| site.cacheable_latency),
            hit_ratio: mean(&cacheable, |site| Some(site.hit_ratio)).unwrap_or_default(),
            stale_ratio: mean(&cacheable, |site| Some(site.stale_ratio)).unwrap_or_default(),
            origin_rate: sites.iter().map(|site| site.origin_rate).sum(),
            nodes: fleet.kinds.iter().map(|&kind| fleet.distinct[kind].metrics.clone()).collect(),
            sites,
            ..ClusterMetrics::default()
        };
        metrics.find_bottleneck();
        Ok(metrics)
    }

    /// Each site's share of the total `amount`; equal shares if there is none.
    fn site_weights(&self, amount: fn(&Site) -> f64) -> Vec<f64> {
        let total: f64 = self.sites.iter().map(amount).sum();
        self.sites
            .iter()
            .map(|site| if total > 0.0 { amount(site) / total } else { 1.0 / self.sites.len() as f64 })
            .collect()
    }

    fn solve_fleet(&self, options: Options) -> Result<Fleet, Error> {
        let mut tenants = Vec::with_capacity(self.sites.len());
        let mut rosters = vec![Roster::new(); self.nodes];
        for (index, site) in self.sites.iter().enumerate() {
            tenants
                .push(Tenant::new(&Locality::new(site, options.sums)?, Stream::new(self, site, self.spread_of(site))));
            let partition = site.ram.as_ref().filter(|_| self.partitioning == Partitioning::Fixed);
            for (position, node) in self.nodes_of(site).into_iter().enumerate() {
                let size = partition.and_then(|partition| partition.size_at(position)).unwrap_or(0.0);
                rosters[node].push((index, size.to_bits()));
            }
        }
        let mut distinct = Vec::new();
        let mut known = HashMap::new();
        let kind_of = |roster| {
            *known.entry(roster).or_insert_with_key(|roster| {
                distinct.push(self.solve_node(roster, &tenants));
                distinct.len() - 1
            })
        };
        let kinds = rosters.into_iter().map(kind_of).collect();
        Ok(Fleet { tenants, distinct, kinds })
    }

    fn solve_node(&self, roster: &Roster, tenants: &[Tenant]) -> SolvedNode {
        let present: Vec<&Tenant> = roster.iter().map(|&(site, _)| &tenants[site]).collect();
        let disk = fill(&present, self.disk);
        let shared = if self.partitioning == Partitioning::Dynamic { fill(&present, self.ram) } else { Fill::EMPTY };

        let mut load = Load::default();
        let mut metrics = NodeMetrics::default();
        let mut residents = Vec::with_capacity(roster.len());
        for (&(index, size_bits), tenant) in roster.iter().zip(&present) {
            let ram = match self.partitioning {
                Partitioning::Dynamic => shared,
                Partitioning::Equal => fill(&[tenant], self.ram / roster.len() as f64),
                Partitioning::Fixed => fill(&[tenant], f64::from_bits(size_bits)),
            };
            let tiers = Tiers { ram, disk };
            let resident =
                Resident { site: index, tiers, outcome: tenant.outcome(&tiers), ram_used: tenant.bytes_in(&ram) };
            let site = &self.sites[index];
            let spread = self.spread_of(site);
            load.add(1.0, node_load(self, site, spread, &resident.outcome));
            metrics.rate += site.rate * self.load / (f64::from(self.pops) * spread as f64);
            metrics.ram_used += resident.ram_used;
            residents.push(resident);
        }
        let machine = Machine::new(self.cores, self.disk_channels, load);
        metrics.cpu_utilization = machine.cpu.utilization;
        metrics.disk_utilization = machine.disk.utilization;
        SolvedNode { residents, machine, metrics }
    }

    fn solve_site(&self, fleet: &Fleet, index: usize, options: Options) -> (SiteMetrics, Routes<'_>) {
        let site = &self.sites[index];
        let nodes = self.nodes_of(site);
        let mut counts = BTreeMap::new();
        nodes.iter().for_each(|&node| *counts.entry(fleet.kinds[node]).or_insert(0.0) += 1.0);
        let homes: Vec<(f64, &SolvedNode)> =
            counts.into_iter().map(|(kind, count)| (count / nodes.len() as f64, &fleet.distinct[kind])).collect();

        let mut outcome = Outcome::default();
        homes.iter().for_each(|(share, node)| outcome.add(*share, node.resident(index).outcome));
        let origin = self.origin_of(site);
        let caches: Vec<(Tiers, f64)> =
            homes.iter().map(|(share, node)| (node.resident(index).tiers, *share)).collect();
        let disk_share = origin_disk_share(&fleet.tenants[index], &caches, origin.ram);
        let origin_machine =
            Machine::new(origin.cores, origin.disk_channels, origin_load(self, site, outcome.misses, disk_share));

        let route_through = |node: &SolvedNode| Route {
            cluster: self,
            origin,
            uncacheable: site.uncacheable,
            outcome: node.resident(index).outcome,
            origin_disk_share: disk_share,
            node: node.machine,
            origin_machine,
        };
        let routes: Routes<'_> = homes.iter().map(|(share, node)| (*share, route_through(node))).collect();
        let mean = |latency: fn(&Route<'_>) -> f64| {
            Some(routes.iter().map(|(share, route)| share * latency(route)).sum::<f64>())
                .filter(|mean| mean.is_finite())
        };
        let [p50_latency, p95_latency, p99_latency] =
            percentiles(routes.iter().map(|(share, route)| (*share, route)), options);
        let rate = site.rate * self.load;
        let metrics = SiteMetrics {
            name: site.name.clone(),
            rate,
            hit_ratio: (outcome.ram_hits + outcome.disk_hits).min(1.0),
            ram_hit_ratio: outcome.ram_hits,
            disk_hit_ratio: outcome.disk_hits,
            miss_ratio: outcome.misses,
            stale_ratio: outcome.stale,
            mean_latency: mean(|route| route.mean_latency()),
            p50_latency,
            p95_latency,
            p99_latency,
            cacheable_latency: mean(|route| route.cacheable_latency()),
            origin_rate: rate * (site.uncacheable + (1.0 - site.uncacheable) * outcome.misses),
            origin_cpu_utilization: origin_machine.cpu.utilization,
            origin_disk_utilization: origin_machine.disk.utilization,
            ram_used: nodes.iter().map(|&node| fleet.distinct[fleet.kinds[node]].resident(index).ram_used).collect(),
        };
        (metrics, routes)
    }
}

fn percentiles<'a>(routes: impl Iterator<Item = (f64, &'a Route<'a>)>, options: Options) -> [Option<f64>; 3] {
    if !options.percentiles {
        return [None; 3];
    }
    let mut mixture = LatencyMixture::default();
    routes.for_each(|(weight, route)| mixture.add(weight, route));
    [0.5, 0.95, 0.99].map(|share| mixture.quantile(share))
}
