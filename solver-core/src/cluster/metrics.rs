//! The results of the cluster model. Latencies are in seconds, and `None` where unbounded.

use serde::Serialize;

/// A kind of station.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Resource {
    /// A cache node's CPU.
    #[default]
    NodeCpu,
    /// A cache node's disk.
    NodeDisk,
    /// An origin's CPU.
    OriginCpu,
    /// An origin's disk.
    OriginDisk,
}

/// The station with the highest utilisation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bottleneck {
    /// Its kind.
    pub resource: Resource,
    /// The number of its node, or the position of its origin's site.
    pub index: usize,
}

/// The whole cluster. Means are weighted by traffic.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ClusterMetrics {
    /// The mean latency of all requests.
    pub mean_latency: Option<f64>,
    /// The median latency.
    pub p50_latency: Option<f64>,
    /// The 95th percentile of latency.
    pub p95_latency: Option<f64>,
    /// The 99th percentile of latency.
    pub p99_latency: Option<f64>,
    /// The mean latency of the cacheable requests.
    pub cacheable_latency: Option<f64>,
    /// The share of the cacheable requests answered from RAM or disk.
    pub hit_ratio: f64,
    /// The share of the cacheable requests answered with an outdated copy.
    pub stale_ratio: f64,
    /// Requests per second that reach an origin.
    pub origin_rate: f64,
    /// The utilisation of the bottleneck.
    pub max_utilization: f64,
    /// Whether that is 1 or more.
    pub saturated: bool,
    /// The busiest CPU or disk, of nodes and origins alike.
    pub bottleneck: Bottleneck,
    /// The nodes of one point of presence.
    pub nodes: Vec<NodeMetrics>,
    /// The sites, in the order of the parameters.
    pub sites: Vec<SiteMetrics>,
}

/// One cache node.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodeMetrics {
    /// Requests per second.
    pub rate: f64,
    /// The offered load over the cores.
    pub cpu_utilization: f64,
    /// The offered load over the disk channels.
    pub disk_utilization: f64,
    /// The bytes of RAM that hold objects.
    pub ram_used: f64,
}

/// One site. Ratios are over its cacheable requests, and all figures are means over its nodes.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SiteMetrics {
    /// The site's name.
    pub name: String,
    /// Requests per second, with the cluster's `load`.
    pub rate: f64,
    /// The share answered from RAM or disk.
    pub hit_ratio: f64,
    /// The share answered from RAM (RHR).
    pub ram_hit_ratio: f64,
    /// The share answered from disk (DHR).
    pub disk_hit_ratio: f64,
    /// The share fetched from the origin (MR).
    pub miss_ratio: f64,
    /// The share answered with an outdated copy, which only a TTL allows.
    pub stale_ratio: f64,
    /// The mean latency of all its requests.
    pub mean_latency: Option<f64>,
    /// The median latency.
    pub p50_latency: Option<f64>,
    /// The 95th percentile of latency.
    pub p95_latency: Option<f64>,
    /// The 99th percentile of latency.
    pub p99_latency: Option<f64>,
    /// The mean latency of its cacheable requests.
    pub cacheable_latency: Option<f64>,
    /// Requests per second that reach its origin.
    pub origin_rate: f64,
    /// The offered load over the origin's cores.
    pub origin_cpu_utilization: f64,
    /// The offered load over the origin's disk channels.
    pub origin_disk_utilization: f64,
    /// The bytes of RAM that hold its objects on each of its nodes.
    pub ram_used: Vec<f64>,
}

impl ClusterMetrics {
    /// Sets the bottleneck, its utilisation and `saturated` from the nodes and sites.
    #[doc(hidden)]
    pub fn find_bottleneck(&mut self) {
        let nodes = self.nodes.iter().enumerate().flat_map(|(index, node)| {
            [(Resource::NodeCpu, index, node.cpu_utilization), (Resource::NodeDisk, index, node.disk_utilization)]
        });
        let origins = self.sites.iter().enumerate().flat_map(|(index, site)| {
            [
                (Resource::OriginCpu, index, site.origin_cpu_utilization),
                (Resource::OriginDisk, index, site.origin_disk_utilization),
            ]
        });
        let busiest = nodes.chain(origins).reduce(|best, next| if next.2 > best.2 { next } else { best });
        let (resource, index, utilization) = busiest.unwrap_or_default();
        self.bottleneck = Bottleneck { resource, index };
        self.max_utilization = utilization;
        self.saturated = utilization >= 1.0;
    }
}
