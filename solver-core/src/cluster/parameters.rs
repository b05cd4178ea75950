//! The fleet and the origins behind it.

use super::Site;
use crate::goal::Goal;
use crate::{Formulas, Policy};

/// How a node's RAM is divided between its sites.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Partitioning {
    /// One cache for all sites; the eviction policy decides who holds what.
    #[default]
    Dynamic,
    /// The same room for each site on the node.
    Equal,
    /// The sizes in each site's [`ram`](Site::ram).
    Fixed,
}

/// How a site's requests are spread over its nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Balancing {
    /// By a hash of the object, so that each object lives on one node.
    #[default]
    Hash,
    /// Without regard to the object, so that every node may hold every object.
    Even,
}

/// The parameters of the cluster model. Times are in seconds and sizes in bytes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cluster {
    /// A factor on every site's rate.
    pub load: f64,
    /// Whether to keep the paper's shortcuts, which need [`Policy::Lfu`].
    pub formulas: Formulas,
    /// Identical points of presence that share the traffic evenly (NP).
    pub pops: u32,
    /// Nodes in each of them.
    pub nodes: usize,
    /// The cache's RAM on each node; may be infinite.
    pub ram: f64,
    /// The disk cache on each node, which includes what is in RAM: 0 for none; may be infinite.
    pub disk: f64,
    /// The eviction policy of RAM and disk.
    pub policy: Policy,
    /// How the RAM is divided. The disk is always shared.
    pub partitioning: Partitioning,
    /// How a site's requests are spread over its nodes.
    pub balancing: Balancing,
    /// CPU cores of each node.
    pub cores: u32,
    /// Reads and writes that a node's disk serves at once.
    pub disk_channels: u32,
    /// CPU time for any request.
    pub request_cpu: f64,
    /// Further CPU time for a disk hit.
    pub disk_cpu: f64,
    /// Further CPU time for a request that goes to the origin.
    pub fetch_cpu: f64,
    /// The time of one disk read or write.
    pub disk_time: f64,
    /// Larger objects are never stored; may be infinite.
    pub max_object_size: f64,
    /// What a stored object costs beyond its body.
    pub object_overhead: f64,
    /// Each site's origin, where the site does not [override](Site::origin) it.
    pub origin: Origin,
    /// The sites.
    pub sites: Vec<Site>,
    /// What a plan must achieve. Evaluation ignores it.
    pub goal: Goal,
}

impl Default for Cluster {
    /// One node of 8 cores with a 4 GiB LRU cache, and no sites.
    fn default() -> Self {
        Self {
            load: 1.0,
            formulas: Formulas::default(),
            pops: 1,
            nodes: 1,
            ram: 4.0 * 1024.0 * 1024.0 * 1024.0,
            disk: 0.0,
            policy: Policy::default(),
            partitioning: Partitioning::default(),
            balancing: Balancing::default(),
            cores: 8,
            disk_channels: 16,
            request_cpu: 0.1e-3,
            disk_cpu: 0.05e-3,
            fetch_cpu: 0.2e-3,
            disk_time: 0.2e-3,
            max_object_size: f64::INFINITY,
            object_overhead: 0.0,
            origin: Origin::default(),
            sites: Vec::new(),
            goal: Goal::default(),
        }
    }
}

impl Cluster {
    /// The nodes that serve `site`.
    pub fn nodes_of(&self, site: &Site) -> Vec<usize> {
        site.nodes.clone().unwrap_or_else(|| (0..self.nodes).collect())
    }

    /// How many nodes serve `site` (N).
    pub fn spread_of(&self, site: &Site) -> usize {
        site.nodes.as_ref().map_or(self.nodes, Vec::len)
    }

    /// The origin of `site`, with its overrides applied.
    pub fn origin_of(&self, site: &Site) -> Origin {
        let (own, shared) = (&site.origin, &self.origin);
        Origin {
            cores: own.cores.unwrap_or(shared.cores),
            disk_channels: own.disk_channels.unwrap_or(shared.disk_channels),
            ram: own.ram.unwrap_or(shared.ram),
            request_cpu: own.request_cpu.unwrap_or(shared.request_cpu),
            disk_cpu: own.disk_cpu.unwrap_or(shared.disk_cpu),
            disk_time: own.disk_time.unwrap_or(shared.disk_time),
            delay: own.delay.unwrap_or(shared.delay),
        }
    }
}

/// The server behind one site. Times are in seconds and sizes in bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Origin {
    /// CPU cores.
    pub cores: u32,
    /// Reads that its disk serves at once.
    pub disk_channels: u32,
    /// Its own cache, which holds the objects that miss most often; may be infinite.
    pub ram: f64,
    /// CPU time for any request.
    pub request_cpu: f64,
    /// Further CPU time for a disk read.
    pub disk_cpu: f64,
    /// The time of one disk read.
    pub disk_time: f64,
    /// The constant time that a trip to the origin adds (Δ).
    pub delay: f64,
}

impl Default for Origin {
    fn default() -> Self {
        Self {
            cores: 16,
            disk_channels: 16,
            ram: f64::INFINITY,
            request_cpu: 1e-3,
            disk_cpu: 0.05e-3,
            disk_time: 0.2e-3,
            delay: 50e-3,
        }
    }
}

/// The fields of [`Origin`] that one site sets for itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OriginOverrides {
    /// Overrides [`Origin::cores`].
    pub cores: Option<u32>,
    /// Overrides [`Origin::disk_channels`].
    pub disk_channels: Option<u32>,
    /// Overrides [`Origin::ram`].
    pub ram: Option<f64>,
    /// Overrides [`Origin::request_cpu`].
    pub request_cpu: Option<f64>,
    /// Overrides [`Origin::disk_cpu`].
    pub disk_cpu: Option<f64>,
    /// Overrides [`Origin::disk_time`].
    pub disk_time: Option<f64>,
    /// Overrides [`Origin::delay`].
    pub delay: Option<f64>,
}
