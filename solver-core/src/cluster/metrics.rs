//! The results of the cluster model. Latencies are in seconds, and `None` where unbounded.

use super::route::{Machine, StationKind};
use crate::bottleneck::{Bottleneck, Resource};
use crate::figures::metrics;

metrics! {
    /// The whole cluster. Means are weighted by traffic. Where sites have daily shapes, hit ratios are those of the
    /// whole day, and the other figures those of the busy time of the sites together.
    pub struct ClusterMetrics {
        /// The mean latency of all requests.
        pub mean_latency: Option<f64> as Time,
        /// The median latency.
        pub p50_latency: Option<f64> as Time,
        /// The 95th percentile of latency.
        pub p95_latency: Option<f64> as Time,
        /// The 99th percentile of latency.
        pub p99_latency: Option<f64> as Time,
        /// The mean latency of the cacheable requests.
        pub cacheable_latency: Option<f64> as Time,
        /// The share of the cacheable requests answered without a fetch of their own.
        pub hit_ratio: f64 as Share,
        /// The share of the cacheable requests answered with an outdated copy.
        pub stale_ratio: f64 as Share,
        /// Requests per second that reach an origin.
        pub origin_rate: f64 as Rate,
        /// The utilisation of the bottleneck.
        pub max_utilization: f64 as Share,
        /// Whether that is 1 or more.
        pub saturated: bool as Plain,
        /// The busiest CPU, disk or link, of nodes and origins alike.
        pub bottleneck: Bottleneck as Plain,
        /// The share of the cacheable bytes answered without a fetch of their own.
        pub byte_hit_ratio: f64 as Share,
        /// The part of the hit ratio that waits for another request's fetch.
        pub delayed_hit_ratio: f64 as Share,
        /// Bytes per second that the origins send.
        pub origin_bandwidth: f64 as Bandwidth,
        /// The most bytes per second that one node sends.
        pub max_node_bandwidth: f64 as Bandwidth,
        /// The lowest and highest hit ratio that the logs leave likely. Only warm sites have a range.
        pub hit_ratio_range: [f64; 2] as Share,
        /// The mean latency at the high and at the low end of that range.
        pub mean_latency_range: [Option<f64>; 2] as Time,
        /// The 99th percentile at the high and at the low end.
        pub p99_latency_range: [Option<f64>; 2] as Time,
        /// The nodes of one point of presence.
        pub nodes: Vec<NodeMetrics> as Plain,
        /// The sites, in the order of the parameters.
        pub sites: Vec<SiteMetrics> as Plain,
    }

    /// One cache node.
    pub struct NodeMetrics {
        /// Requests per second.
        pub rate: f64 as Rate,
        /// The offered load over the cores.
        pub cpu_utilization: f64 as Share,
        /// The offered load over the disk channels.
        pub disk_utilization: f64 as Share,
        /// The bytes of RAM that hold objects.
        pub ram_used: f64 as Size,
        /// Bytes per second that it sends.
        pub bandwidth: f64 as Bandwidth,
        /// That over the bandwidth that it has; 0 if none is given.
        pub network_utilization: f64 as Share,
        /// The CPU's utilisation if this is the node to which a hash gives the hottest objects.
        pub busiest_cpu_utilization: f64 as Share,
        /// The link's utilisation in that case.
        pub busiest_network_utilization: f64 as Share,
    }

    /// One site. Ratios are over its cacheable requests, and all figures are means over its nodes.
    pub struct SiteMetrics {
        /// The site's name.
        pub name: String as Plain,
        /// Requests per second, with the cluster's `load`.
        pub rate: f64 as Rate,
        /// The share answered without a fetch of their own.
        pub hit_ratio: f64 as Share,
        /// The share answered from RAM (RHR), delayed hits included.
        pub ram_hit_ratio: f64 as Share,
        /// The share answered from disk (DHR).
        pub disk_hit_ratio: f64 as Share,
        /// The share fetched from the origin (MR).
        pub miss_ratio: f64 as Share,
        /// The share answered with an outdated copy, which only a TTL allows.
        pub stale_ratio: f64 as Share,
        /// The mean latency of all its requests.
        pub mean_latency: Option<f64> as Time,
        /// The median latency.
        pub p50_latency: Option<f64> as Time,
        /// The 95th percentile of latency.
        pub p95_latency: Option<f64> as Time,
        /// The 99th percentile of latency.
        pub p99_latency: Option<f64> as Time,
        /// The mean latency of its cacheable requests.
        pub cacheable_latency: Option<f64> as Time,
        /// Requests per second that reach its origin.
        pub origin_rate: f64 as Rate,
        /// The offered load over the origin's cores.
        pub origin_cpu_utilization: f64 as Share,
        /// The offered load over the origin's disk channels.
        pub origin_disk_utilization: f64 as Share,
        /// The bytes of RAM that hold its objects on each of its nodes.
        pub ram_used: Vec<f64> as Size,
        /// The share of the bytes answered without a fetch of their own.
        pub byte_hit_ratio: f64 as Share,
        /// The part of the hit ratio that waits for another request's fetch.
        pub delayed_hit_ratio: f64 as Share,
        /// Bytes per second that its origin sends.
        pub origin_bandwidth: f64 as Bandwidth,
        /// That over the bandwidth that the origin has; 0 if none is given.
        pub origin_network_utilization: f64 as Share,
        /// If its hit ratio is extrapolated, how many times as long a log it would take to measure it. This
        /// stops rising where the hit ratio is held flat.
        pub logs_needed: Option<f64> as Plain,
        /// The lowest and highest hit ratio that its log leaves likely. Only a warm site has a range.
        pub hit_ratio_range: [f64; 2] as Share,
        /// The mean latency at the high and at the low end of that range.
        pub mean_latency_range: [Option<f64>; 2] as Time,
        /// The 99th percentile at the high and at the low end.
        pub p99_latency_range: [Option<f64>; 2] as Time,
    }
}

/// The whole and a site have the same ranges, in fields of the same names.
macro_rules! set_ranges {
    ($likely:expr, $low:expr, $high:expr) => {
        let hit_ratio = $likely.hit_ratio;
        $likely.hit_ratio_range = [$low.hit_ratio.min(hit_ratio), $high.hit_ratio.max(hit_ratio)];
        $likely.mean_latency_range = latency_range($high.mean_latency, $likely.mean_latency, $low.mean_latency);
        $likely.p99_latency_range = latency_range($high.p99_latency, $likely.p99_latency, $low.p99_latency);
    };
}

/// A range that holds `likely`. A site in a shared cache may fare worse where all sites do better.
fn latency_range(least: Option<f64>, likely: Option<f64>, most: Option<f64>) -> [Option<f64>; 2] {
    [least.into_iter().chain(likely).reduce(f64::min), likely.zip(most).map(|(likely, most)| likely.max(most))]
}

impl NodeMetrics {
    pub(super) fn set_utilizations(&mut self, machine: &Machine) {
        self.cpu_utilization = machine[StationKind::Cpu].utilization;
        self.disk_utilization = machine[StationKind::Disk].utilization;
        self.network_utilization = machine[StationKind::Network].utilization;
        self.busiest_cpu_utilization = machine.busiest_utilization(StationKind::Cpu);
        self.busiest_network_utilization = machine.busiest_utilization(StationKind::Network);
    }
}

impl ClusterMetrics {
    /// Each station with the number of its node or site, and the utilisation that a plan must cap.
    pub fn utilizations(&self) -> impl Iterator<Item = (Resource, usize, f64)> {
        let nodes = self.nodes.iter().enumerate().flat_map(|(index, node)| {
            [
                (Resource::NodeCpu, index, node.cpu_utilization.max(node.busiest_cpu_utilization)),
                (Resource::NodeDisk, index, node.disk_utilization),
                (Resource::NodeNetwork, index, node.network_utilization.max(node.busiest_network_utilization)),
            ]
        });
        let origins = self.sites.iter().enumerate().flat_map(|(index, site)| {
            [
                (Resource::OriginCpu, index, site.origin_cpu_utilization),
                (Resource::OriginDisk, index, site.origin_disk_utilization),
                (Resource::OriginNetwork, index, site.origin_network_utilization),
            ]
        });
        nodes.chain(origins)
    }

    /// Sets the bottleneck, its utilisation, `saturated` and the highest bandwidth from the nodes and sites.
    #[doc(hidden)]
    pub fn find_bottleneck(&mut self) {
        let busiest = self.utilizations().reduce(|best, next| if next.2 > best.2 { next } else { best });
        let (resource, index, utilization) = busiest.unwrap_or_default();
        self.bottleneck = Bottleneck { resource, index };
        self.max_utilization = utilization;
        self.saturated = utilization >= 1.0;
        self.max_node_bandwidth = self.nodes.iter().map(|node| node.bandwidth).fold(0.0, f64::max);
    }

    /// Sets every range from the same cluster at its low and high hit ratios, or else to the one value.
    #[doc(hidden)]
    pub fn set_ranges(&mut self, ends: Option<[&Self; 2]>) {
        if let Some([low, high]) = ends {
            set_ranges!(self, low, high);
            for (site, (low, high)) in self.sites.iter_mut().zip(low.sites.iter().zip(&high.sites)) {
                set_ranges!(site, low, high);
            }
        } else {
            set_ranges!(self, self, self);
            for site in &mut self.sites {
                set_ranges!(site, site, site);
            }
        }
    }
}
