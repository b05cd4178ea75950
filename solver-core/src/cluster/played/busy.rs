//! The figures of a busy time: each site's at its own, and each node's and the fleet's at the true one.

use super::amounts::Amounts;
use super::moment::{Fleet, Latencies, Percentiles};
use super::series::{Series, Window};
use crate::cluster::route::{Machine, Servers, StationKind};
use crate::cluster::{ClusterMetrics, NodeMetrics, SiteMetrics};

/// The whole and a site have these figures in fields of the same names.
macro_rules! set_figures {
    ($metrics:expr, $outcome:expr, $latencies:expr) => {{
        let (outcome, latencies): (_, Latencies) = ($outcome, $latencies);
        ($metrics.hit_ratio, $metrics.byte_hit_ratio) = (1.0 - outcome.misses, 1.0 - outcome.byte_misses);
        $metrics.delayed_hit_ratio = outcome.delayed_hits;
        $metrics.stale_ratio = $metrics.stale_ratio.min($metrics.hit_ratio);
        ($metrics.mean_latency, $metrics.cacheable_latency) = (latencies.mean, latencies.cacheable);
        [$metrics.p50_latency, $metrics.p95_latency, $metrics.p99_latency] = latencies.percentiles;
    }};
}

impl Fleet<'_> {
    /// Puts them in place of those in `metrics`. Returns the windows in which some station is at its busiest.
    pub(super) fn set_busy_figures(&self, metrics: &mut ClusterMetrics, percentiles: Percentiles) -> Vec<Window> {
        let mut windows = Vec::new();
        let nodes_alike: Vec<NodeMetrics> =
            (0..self.alike.len()).map(|position| self.busy_node(position, f64::INFINITY, &mut windows)).collect();
        for (node, &position) in metrics.nodes.iter_mut().zip(&self.positions) {
            *node = NodeMetrics { ram_used: node.ram_used, ..nodes_alike[position].clone() };
        }
        let is_saturated = |node: &NodeMetrics| {
            node.busiest_cpu_utilization.max(node.disk_utilization).max(node.busiest_network_utilization) >= 1.0
        };
        for (index, site) in metrics.sites.iter_mut().enumerate() {
            let nodes = self.cluster.nodes_of(&self.cluster.sites[index]);
            let has_saturated_node = nodes.into_iter().any(|node| is_saturated(&nodes_alike[self.positions[node]]));
            self.set_busy_site(index, site, (has_saturated_node, percentiles), &mut windows);
        }

        let busy = self.whole.busy_time(self.span);
        let is_bounded = metrics.sites.iter().all(|site| site.mean_latency.is_some());
        let latencies = is_bounded.then(|| self.during(busy).steady_latencies(0..self.sites.len(), percentiles));
        set_figures!(metrics, self.whole.total().outcome(), latencies.unwrap_or_default());
        metrics.origin_rate = self.whole.worst_rate(busy.seconds, self.span, Amounts::fetches);
        metrics.origin_bandwidth = self.whole.worst_rate(busy.seconds, self.span, Amounts::fetched);
        metrics.find_bottleneck();
        windows.push(busy);
        windows.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.seconds.total_cmp(&b.seconds)));
        windows.dedup();
        windows
    }

    /// Gives `worst` the utilisations of each station's worst so many `seconds`, where a busy time is longer.
    pub(super) fn raise_utilizations(&self, worst: &mut ClusterMetrics, seconds: f64) {
        let is_longer = |series: &Series| series.busy_time(self.span).seconds > seconds;
        let at_peak =
            |position| is_longer(&self.series_of(position)).then(|| self.busy_node(position, seconds, &mut Vec::new()));
        let nodes_alike: Vec<Option<NodeMetrics>> = (0..self.alike.len()).map(at_peak).collect();
        for (node, peak) in
            worst.nodes.iter_mut().zip(self.positions.iter().map(|&position| nodes_alike[position].clone()))
        {
            peak.into_iter().for_each(|peak| *node = NodeMetrics { ram_used: node.ram_used, ..peak });
        }
        for (index, site) in worst.sites.iter_mut().enumerate().filter(|(index, _)| is_longer(&self.sites[*index])) {
            self.set_origin_utilizations(index, site, seconds);
        }
    }

    /// Those of its worst so many `seconds`. Gives those by requests and by bytes, and whether the origin saturates.
    fn set_origin_utilizations(&self, index: usize, site: &mut SiteMetrics, seconds: f64) -> ([Window; 2], bool) {
        let series = &self.sites[index];
        let windows = [Amounts::fetches, Amounts::fetched].map(|figure| series.worst(seconds, self.span, figure));
        let [computing, sending] = windows.map(|own| self.origin(index, &series.within(own), own.seconds));
        site.origin_cpu_utilization = computing[StationKind::Cpu].utilization;
        site.origin_disk_utilization = computing[StationKind::Disk].utilization;
        site.origin_network_utilization = sending[StationKind::Network].utilization;
        (windows, computing.is_saturated() || sending.is_saturated())
    }

    /// Each station of a node at this `position` at its own busiest, over a busy time of at most so many `seconds`.
    fn busy_node(&self, position: usize, seconds: f64, windows: &mut Vec<Window>) -> NodeMetrics {
        let (series, mut metrics) = (self.series_of(position), NodeMetrics::default());
        let (kind, roster) = &self.alike[position];
        let Some(&any_site) = roster.first() else { return metrics };
        let busy = series.busy_time(self.span);
        metrics.rate = series.rate_in(busy, |amounts| amounts.requests);
        metrics.bandwidth = series.worst_rate(busy.seconds, self.span, Amounts::bytes_sent);
        // A node's demands are the same for all its sites.
        let mut service = self.service_on(&self.services[any_site], *kind).into_owned();
        service.concentration = Default::default();
        let mut work = |amounts: &Amounts, station: StationKind| {
            amounts.impose_on(&mut service, 1.0);
            service.node_load(&service.spread(1), &amounts.outcome())[station].offered
        };
        let (total, servers) = (series.total(), Servers::of_node(&self.kinds.kinds[*kind].hardware));
        let loads = StationKind::ALL.map(|station| {
            if work(&total, station) == 0.0 {
                return Default::default();
            }
            let window = series.worst(busy.seconds.min(seconds), self.span, |amounts| work(amounts, station));
            windows.push(window);
            self.load_during(position, window)[station]
        });
        metrics.set_utilizations(&Machine::new(servers, &loads.into()));
        metrics
    }

    fn set_busy_site(
        &self,
        index: usize,
        site: &mut SiteMetrics,
        (has_saturated_node, percentiles): (bool, Percentiles),
        windows: &mut Vec<Window>,
    ) {
        let series = &self.sites[index];
        let busy = series.busy_time(self.span);
        let ([by_requests, by_bytes], is_saturated) = self.set_origin_utilizations(index, site, busy.seconds);
        site.origin_rate = series.rate_in(by_requests, Amounts::fetches);
        site.origin_bandwidth = series.rate_in(by_bytes, Amounts::fetched);
        windows
            .extend([busy, by_requests].into_iter().chain((site.origin_network_utilization > 0.0).then_some(by_bytes)));

        let is_bounded = !has_saturated_node && !is_saturated;
        let latencies = is_bounded.then(|| self.during(busy).steady_latencies(index..index + 1, percentiles));
        let outcome = series.total().outcome();
        set_figures!(site, outcome, latencies.unwrap_or_default());
        (site.ram_hit_ratio, site.disk_hit_ratio) = (outcome.ram_hits + outcome.delayed_hits, outcome.disk_hits);
        site.miss_ratio = outcome.misses;
    }
}
