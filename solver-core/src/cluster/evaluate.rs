//! From parameters to metrics: solve the nodes, then each site's origin, then add up the latencies.

use super::measured::BeyondLog;
use super::nodes::{Placed, SolvedNode, SolvedNodes};
use super::origin_ram::origin_disk_share;
use super::route::{LatencyMixture, Machine, Route, Service, StationKind};
use super::{Cluster, ClusterMetrics, Estimate, Site, SiteMetrics};
use crate::outcome::Outcome;
use crate::{Error, Options};

/// One site over all its nodes, with its origin under their load.
struct SolvedSite<'a> {
    index: usize,
    service: &'a Service,
    /// Its distinct nodes, each with its share of the site's traffic, and what the site is there.
    nodes: Vec<(f64, &'a SolvedNode, &'a Placed)>,
    /// The mean over them.
    outcome: Outcome,
    origin_disk_share: f64,
    origin: Machine,
}

/// What the formulas say of one site's caches, as the mean over its nodes.
#[derive(Clone, Debug)]
pub struct SiteSolution {
    /// Where its cacheable requests are answered.
    pub outcome: Outcome,
    /// The same for each kind of node that it has, if it has several.
    pub by_kind: Vec<(usize, Outcome)>,
    /// The share of its fetches that its origin reads from disk.
    pub origin_disk_share: f64,
    /// What a replay of its log cannot show.
    pub beyond_log: BeyondLog,
}

impl Cluster {
    /// Evaluates the model, percentiles and ranges included. The [module](crate::cluster) has an example.
    ///
    /// # Errors
    ///
    /// If a parameter is [invalid](Self::validate_complete), or the cluster
    /// [cannot be predicted](Self::validate_predictable). A saturated cluster is no error.
    pub fn evaluate(&self) -> Result<ClusterMetrics, Error> {
        self.evaluate_with(Options::default())
    }

    /// Evaluates the model with a choice of sums, percentiles and ranges.
    ///
    /// # Errors
    ///
    /// As [`evaluate`](Self::evaluate), and if a site has too many objects for direct sums.
    pub fn evaluate_with(&self, options: Options) -> Result<ClusterMetrics, Error> {
        Ok(self.solve_in_parts(options)?.0)
    }

    /// The same, with each site's solution.
    #[doc(hidden)]
    pub fn solve_in_parts(&self, options: Options) -> Result<(ClusterMetrics, Vec<SiteSolution>), Error> {
        self.validate_complete()?;
        self.validate_predictable()?;
        let services: Vec<_> = self.sites.iter().map(|site| Service::new(self, site)).collect();
        let (mut metrics, sites) = self.solve(&services, options)?;
        if options.ranges && self.sites.iter().any(|site| self.has_range(site)) {
            let [low, high] = [Estimate::Low, Estimate::High].map(|end| self.at(end).solve(&services, options));
            metrics.set_ranges(Some([&low?.0, &high?.0]));
        } else {
            metrics.set_ranges(None);
        }
        Ok((metrics, sites))
    }

    fn solve(&self, services: &[Service], options: Options) -> Result<(ClusterMetrics, Vec<SiteSolution>), Error> {
        let nodes = SolvedNodes::new(self, services, options.sums)?;
        let solved: Vec<_> =
            services.iter().enumerate().map(|(index, service)| SolvedSite::new(self, &nodes, index, service)).collect();
        let sites: Vec<_> = solved.iter().map(|site| site.metrics(self, &nodes, options)).collect();

        let cacheable_rate = |site: &Site| site.daily_pace() * site.rate * (1.0 - site.uncacheable);
        let (shapes, numbered) = (&nodes.shapes, self.sites.iter().enumerate());
        let (hour, _) = shapes.worst(numbered.clone().map(|(index, site)| (index, site.rate)));
        let when_busy = numbered.map(|(index, site)| (site.rate * shapes.at(index, hour), site.uncacheable));
        let traffic = shares(when_busy.clone().map(|(rate, _)| rate));
        let busy_cacheable = shares(when_busy.map(|(rate, uncacheable)| rate * (1.0 - uncacheable)));
        let cacheable = shares(self.sites.iter().map(cacheable_rate));
        let bytes =
            shares(self.sites.iter().zip(services).map(|(site, service)| cacheable_rate(site) * service.sizes.object));
        let mean = |weights: &[f64], figure: fn(&SiteMetrics) -> Option<f64>| -> Option<f64> {
            weights.iter().zip(&sites).map(|(weight, site)| Some(weight * figure(site)?)).sum()
        };
        let all_routes = traffic
            .iter()
            .zip(&solved)
            .flat_map(|(weight, site)| site.routes().map(move |(share, route)| (weight * share, route)));
        let [p50_latency, p95_latency, p99_latency] = percentiles(all_routes, options);
        let mut metrics = ClusterMetrics {
            mean_latency: mean(&traffic, |site| site.mean_latency),
            p50_latency,
            p95_latency,
            p99_latency,
            cacheable_latency: mean(&busy_cacheable, |site| site.cacheable_latency),
            hit_ratio: mean(&cacheable, |site| Some(site.hit_ratio)).unwrap_or_default(),
            byte_hit_ratio: mean(&bytes, |site| Some(site.byte_hit_ratio)).unwrap_or_default(),
            delayed_hit_ratio: mean(&cacheable, |site| Some(site.delayed_hit_ratio)).unwrap_or_default(),
            stale_ratio: mean(&cacheable, |site| Some(site.stale_ratio)).unwrap_or_default(),
            origin_rate: shapes.worst(sites.iter().map(|site| site.origin_rate).enumerate()).1,
            origin_bandwidth: shapes.worst(sites.iter().map(|site| site.origin_bandwidth).enumerate()).1,
            nodes: (0..self.nodes).map(|node| nodes.node(node).metrics.clone()).collect(),
            sites,
            ..ClusterMetrics::default()
        };
        metrics.find_bottleneck();
        Ok((metrics, solved.iter().map(|site| site.solution()).collect()))
    }
}

impl<'a> SolvedSite<'a> {
    fn new(cluster: &Cluster, all_nodes: &'a SolvedNodes, index: usize, service: &'a Service) -> Self {
        let site = &cluster.sites[index];
        let nodes = all_nodes.distinct_among(index, &cluster.nodes_of(site)).into_iter();
        let nodes: Vec<_> = nodes.map(|(share, node)| (share, node, all_nodes.placed(index, node.kind))).collect();
        let mut outcome = Outcome::default();
        nodes.iter().for_each(|(share, node, _)| outcome.add(*share, node.tenant(index).outcome));
        let caches: Vec<_> =
            nodes.iter().map(|(share, node, own)| (&own.tenant, node.tenant(index).tiers, *share)).collect();
        let origin_disk_share = origin_disk_share(&caches, cluster.origin_of(site).ram);
        let origin = Machine::new(service.origin_servers, &service.origin_load(&outcome, origin_disk_share));
        Self { index, service, nodes, outcome, origin_disk_share, origin }
    }

    fn solution(&self) -> SiteSolution {
        let mut mean = BeyondLog { outlasts_logged: true, ..BeyondLog::default() };
        let mut kinds = std::collections::BTreeMap::<usize, (f64, Outcome)>::new();
        for (share, node, placed) in &self.nodes {
            let tenant = node.tenant(self.index);
            let own = placed.tenant.beyond_log(&tenant.tiers);
            (mean.misses, mean.gain) = (mean.misses + share * own.misses, mean.gain + share * own.gain);
            mean.outlasts_logged &= own.outlasts_logged;
            let (of_kind, sum) = kinds.entry(node.kind).or_default();
            *of_kind += share;
            sum.add(*share, tenant.outcome);
        }
        let is_mixed = kinds.len() > 1;
        let by_kind =
            kinds.into_iter().filter(|_| is_mixed).map(|(kind, (share, sum))| (kind, sum.map(|own| own / share)));
        let Self { outcome, origin_disk_share, .. } = *self;
        SiteSolution { outcome, by_kind: by_kind.collect(), origin_disk_share, beyond_log: mean }
    }

    /// Its routes, each with its share of the site's traffic.
    fn routes(&self) -> impl Iterator<Item = (f64, Route<'_>)> {
        let Self { index, origin_disk_share, ref origin, .. } = *self;
        self.nodes.iter().map(move |(share, node, Placed { service, .. })| {
            let outcome = node.tenant(index).outcome;
            (*share, Route { service, outcome, origin_disk_share, node: &node.machine, origin })
        })
    }

    fn metrics(&self, cluster: &Cluster, all_nodes: &SolvedNodes, options: Options) -> SiteMetrics {
        let Self { index, service, outcome, origin, .. } = self;
        let site = &cluster.sites[*index];
        let mean = |latency: fn(&Route<'_>) -> f64| {
            Some(self.routes().map(|(share, route)| share * latency(&route)).sum::<f64>())
                .filter(|mean| mean.is_finite())
        };
        let [p50_latency, p95_latency, p99_latency] = percentiles(self.routes(), options);
        let hit_ratio = outcome.hits().min(1.0);
        SiteMetrics {
            name: site.name.clone(),
            rate: service.rate,
            hit_ratio,
            ram_hit_ratio: outcome.ram_hits + outcome.delayed_hits,
            disk_hit_ratio: outcome.disk_hits,
            miss_ratio: outcome.misses,
            stale_ratio: outcome.stale,
            byte_hit_ratio: (1.0 - outcome.byte_misses).max(0.0),
            delayed_hit_ratio: outcome.delayed_hits,
            mean_latency: mean(|route| route.mean_latency()),
            p50_latency,
            p95_latency,
            p99_latency,
            cacheable_latency: mean(|route| route.cacheable_latency()),
            origin_rate: service.origin_rate(outcome),
            origin_bandwidth: service.origin_bandwidth(outcome),
            origin_cpu_utilization: origin[StationKind::Cpu].utilization,
            origin_disk_utilization: origin[StationKind::Disk].utilization,
            origin_network_utilization: origin[StationKind::Network].utilization,
            ram_used: cluster
                .nodes_of(site)
                .into_iter()
                .map(|node| all_nodes.node(node).tenant(*index).ram_used)
                .collect(),
            logs_needed: self
                .nodes
                .iter()
                .filter_map(|(_, node, placed)| placed.tenant.logs_needed(&node.tenant(*index).tiers))
                .reduce(f64::max),
            ..SiteMetrics::default()
        }
    }
}

/// Each of `amounts` as a share of their total; equal shares if there is none.
pub fn shares(amounts: impl ExactSizeIterator<Item = f64> + Clone) -> Vec<f64> {
    let (total, count): (f64, f64) = (amounts.clone().sum(), amounts.len() as f64);
    amounts.map(|amount| if total > 0.0 { amount / total } else { 1.0 / count }).collect()
}

fn percentiles<'a>(routes: impl Iterator<Item = (f64, Route<'a>)>, options: Options) -> [Option<f64>; 3] {
    if !options.percentiles {
        return [None; 3];
    }
    let mut mixture = LatencyMixture::default();
    routes.for_each(|(weight, route)| mixture.add(weight, &route));
    [0.5, 0.95, 0.99].map(|share| mixture.quantile(share))
}
