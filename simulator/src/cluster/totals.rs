//! Counts over the measured requests, and the metrics that they give.

use cacheplan_replay::Tenant;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, NodeMetrics, SiteMetrics};

use super::network::{Ticket, Work};
use super::path::{Answer, Path};
use crate::batches::{Sums, ratio, sums};
use crate::histogram::Histogram;

#[derive(Clone, Default)]
struct SiteTotals {
    /// The requests, and the bytes of their objects or else of their answers.
    requests: ByPath,
    bytes: ByPath,
    stale: f64,
    /// The bytes of the fetches that replaced an expired copy.
    refreshed_bytes: f64,
    // The rest is over the requests that went through the queues, by their weights.
    arrivals: f64,
    fetches: f64,
    origin_cpu: f64,
    origin_disk: f64,
    latency: Histogram,
    cacheable_time: f64,
    cacheable_weight: f64,
}
sums!(SiteTotals { stale, refreshed_bytes, arrivals, fetches, origin_cpu, origin_disk, cacheable_time, cacheable_weight } { requests, bytes, latency });

/// A sum for each [`Path`]. Hits and misses come at random, so they are told apart only at the end.
#[derive(Clone, Default)]
struct ByPath([f64; Path::ALL.len()]);

impl ByPath {
    fn of(&self, counts: impl Fn(Path) -> bool) -> f64 {
        Path::ALL.into_iter().filter(|&path| counts(path)).fold(0.0, |sum, path| sum + self.0[path as usize])
    }
}

impl Sums for ByPath {
    fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own += other);
    }
}

#[derive(Clone, Default)]
struct NodeTotals {
    sent_bytes: f64,
    // The rest is over the requests that went through the queues, by their weights.
    arrivals: f64,
    cpu: f64,
    disk: f64,
}
sums!(NodeTotals { sent_bytes, arrivals, cpu, disk });

#[derive(Clone)]
pub(super) struct Totals {
    seconds: f64,
    sites: Vec<SiteTotals>,
    /// Over all points of presence.
    nodes: Vec<NodeTotals>,
}
sums!(Totals { seconds } { sites, nodes });

impl Totals {
    pub fn new(cluster: &Cluster) -> Self {
        Self {
            seconds: 0.0,
            sites: vec![SiteTotals::default(); cluster.sites.len()],
            nodes: vec![NodeTotals::default(); cluster.nodes],
        }
    }

    /// The request's object, or else its answer, has `size` bytes, of which `sent` go to the client.
    #[inline(always)]
    pub fn count_answer(&mut self, tenant: Tenant, answer: &Answer, size: u64, sent: u64) {
        let (site, &Answer { path, weight, .. }) = (&mut self.sites[tenant.site], answer);
        site.requests.0[path as usize] += weight;
        site.bytes.0[path as usize] += weight * size as f64;
        if answer.is_stale {
            site.stale += weight;
        }
        if answer.refresh.is_some() {
            site.refreshed_bytes += weight * size as f64;
        }
        self.nodes[tenant.node].sent_bytes += weight * sent as f64;
    }

    /// `gap` is the time since the request before.
    pub fn count_work(&mut self, ticket: &Ticket, weight: f64, gap: f64, work: Work) {
        let node_count = self.nodes.len();
        let (site, node) = (&mut self.sites[ticket.site], &mut self.nodes[ticket.machine % node_count]);
        if !ticket.is_refresh {
            self.seconds += weight * gap;
            site.arrivals += weight;
            node.arrivals += weight;
        }
        site.fetches += if ticket.path.reaches_origin() { weight } else { 0.0 };
        site.origin_cpu += weight * work.origin_cpu;
        site.origin_disk += weight * work.origin_disk;
        node.cpu += weight * work.node_cpu;
        node.disk += weight * work.node_disk;
    }

    pub fn count_latency(&mut self, ticket: &Ticket, weight: f64, latency: f64) {
        let site = &mut self.sites[ticket.site];
        site.latency.add(latency, weight);
        if ticket.path.is_cacheable() {
            site.cacheable_time += weight * latency;
            site.cacheable_weight += weight;
        }
    }

    fn all_sites(&self) -> SiteTotals {
        let mut all = SiteTotals::default();
        self.sites.iter().for_each(|site| all.merge(site));
        all
    }

    /// `ram_used` has each site's bytes on each of its nodes.
    pub fn metrics(&self, cluster: &Cluster, ram_used: &[Vec<f64>]) -> ClusterMetrics {
        let node_seconds = self.seconds * f64::from(cluster.pops);
        let all = self.all_sites();
        // A few large bodies hold most of the bytes, so those are counted for every request, timed or not.
        let byte_seconds = self.seconds * ratio(all.requests.of(|_| true), all.arrivals);
        let share_of = |bandwidth: Option<f64>, used: f64| bandwidth.map_or(0.0, |bandwidth| used / bandwidth);
        let mut metrics = ClusterMetrics::default();
        for (totals, hardware) in self.nodes.iter().zip(cluster.node_hardware()) {
            let mut node = NodeMetrics::default();
            node.rate = ratio(totals.arrivals, node_seconds);
            node.cpu_utilization = ratio(totals.cpu, node_seconds) / f64::from(hardware.cores);
            node.disk_utilization = ratio(totals.disk, node_seconds) / f64::from(hardware.disk_channels);
            node.bandwidth = ratio(totals.sent_bytes, byte_seconds * f64::from(cluster.pops));
            node.network_utilization = share_of(hardware.bandwidth, node.bandwidth);
            // The hash is a real one here, so a node's own load is all that there is to know.
            (node.busiest_cpu_utilization, node.busiest_network_utilization) =
                (node.cpu_utilization, node.network_utilization);
            metrics.nodes.push(node);
        }
        for ((site, totals), ram_used) in cluster.sites.iter().zip(&self.sites).zip(ram_used) {
            let (origin, nodes) = (cluster.origin_of(site), cluster.nodes_of(site));
            let cpu = ratio(totals.origin_cpu, self.seconds) / f64::from(origin.cores);
            let disk = ratio(totals.origin_disk, self.seconds) / f64::from(origin.disk_channels);
            let bandwidth = ratio(totals.fetched_bytes(), byte_seconds);
            let link = share_of(origin.bandwidth, bandwidth);
            let at_nodes = nodes.iter().map(|&node| &metrics.nodes[node]);
            let at_nodes =
                at_nodes.flat_map(|node| [node.cpu_utilization, node.disk_utilization, node.network_utilization]);
            let mut figures = totals.metrics(self.seconds, at_nodes.chain([cpu, disk, link]).any(|busy| busy >= 1.0));
            (figures.origin_cpu_utilization, figures.origin_disk_utilization) = (cpu, disk);
            (figures.origin_bandwidth, figures.origin_network_utilization) = (bandwidth, link);
            figures.name.clone_from(&site.name);
            figures.ram_used.clone_from(ram_used);
            nodes.iter().zip(ram_used).for_each(|(&node, bytes)| metrics.nodes[node].ram_used += bytes);
            metrics.sites.push(figures);
        }
        metrics.find_bottleneck();
        metrics.origin_bandwidth = ratio(all.fetched_bytes(), byte_seconds);
        let all = all.metrics(self.seconds, metrics.saturated);
        (metrics.byte_hit_ratio, metrics.delayed_hit_ratio) = (all.byte_hit_ratio, all.delayed_hit_ratio);
        (metrics.hit_ratio, metrics.stale_ratio, metrics.origin_rate) =
            (all.hit_ratio, all.stale_ratio, all.origin_rate);
        (metrics.mean_latency, metrics.cacheable_latency) = (all.mean_latency, all.cacheable_latency);
        (metrics.p50_latency, metrics.p95_latency, metrics.p99_latency) =
            (all.p50_latency, all.p95_latency, all.p99_latency);
        metrics.set_ranges(None);
        metrics
    }
}

impl SiteTotals {
    /// All that the origin sent.
    fn fetched_bytes(&self) -> f64 {
        self.bytes.of(Path::reaches_origin) + self.refreshed_bytes
    }

    fn metrics(&self, seconds: f64, is_saturated: bool) -> SiteMetrics {
        let mut metrics = SiteMetrics::default();
        metrics.rate = ratio(self.arrivals, seconds);
        metrics.origin_rate = ratio(self.fetches, seconds);
        let cacheable = self.requests.of(Path::is_cacheable);
        let share = |paths: &[Path]| ratio(self.requests.of(|path| paths.contains(&path)), cacheable);
        metrics.ram_hit_ratio = share(&[Path::Ram, Path::Delayed]);
        metrics.disk_hit_ratio = share(&[Path::Disk]);
        metrics.delayed_hit_ratio = share(&[Path::Delayed]);
        metrics.hit_ratio = share(&[Path::Ram, Path::Delayed, Path::Disk]);
        metrics.miss_ratio = 1.0 - metrics.hit_ratio;
        metrics.stale_ratio = ratio(self.stale, cacheable);
        metrics.byte_hit_ratio = ratio(self.bytes.of(|path| !path.reaches_origin()), self.bytes.of(Path::is_cacheable));
        if !is_saturated {
            metrics.mean_latency = self.latency.mean();
            metrics.cacheable_latency =
                (self.cacheable_weight > 0.0).then(|| self.cacheable_time / self.cacheable_weight);
            [metrics.p50_latency, metrics.p95_latency, metrics.p99_latency] = self.latency.percentiles();
        }
        metrics
    }
}
