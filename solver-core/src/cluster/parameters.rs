//! The fleet.

use super::hardware::NamedMachine;
use super::{KeptStore, NodeGroup, Origin, Server, Site};
use crate::goal::{Goal, OverallGoal};
use crate::{Formulas, Policy};

/// How a node's RAM is divided between its sites.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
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

/// What the caches hold when the period that a log shows begins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Start {
    /// What a running cache would. A site that was fitted without that figure is cold all the same.
    #[default]
    Warm,
    /// Nothing, so each object's first request in the log misses.
    Cold,
}

/// Which of the hit ratios that a log leaves possible to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Estimate {
    /// The best guess.
    #[default]
    Likely,
    /// The low end of the range.
    Low,
    /// The high end.
    High,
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
    /// Those nodes in groups, where they are not all alike: see [`set_node_groups`](Self::set_node_groups).
    pub node_groups: Vec<NodeGroup>,
    /// What some running caches were sized for. A plan sets these for the nodes that it does not restart.
    pub kept_stores: Vec<KeptStore>,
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
    /// An object is stored on this request for it: 1 stores at once. The count is forgotten when a
    /// stored object would have been evicted.
    pub admit_after: u32,
    /// Whether sites from logs meet a running cache or an empty one.
    pub start: Start,
    /// The end of their range at which sites from logs are evaluated. No file holds it.
    #[doc(hidden)]
    pub estimate: Estimate,
    /// The server whose measured costs the other fields began with: see [`Server::apply`].
    pub server: Option<Server>,
    /// The one of the goal's machines whose hardware the other fields were given.
    #[doc(hidden)]
    pub machine: Option<NamedMachine>,
    /// Further CPU time for each byte sent.
    pub byte_cpu: f64,
    /// Further CPU time for each byte fetched from the origin.
    pub fetch_byte_cpu: f64,
    /// The bytes per second that each node can send. With `None`, sending takes no time.
    pub bandwidth: Option<f64>,
    /// Whether requests for an object that is being fetched wait for that fetch. With neither
    /// this nor `duplicate_fetches`, a copy is taken to be there from the moment of its miss.
    pub coalescing: bool,
    /// How often such a request looks whether the fetch has ended: 0 if it is woken at once.
    pub lock_poll: f64,
    /// Whether, without `coalescing`, such requests each fetch the object for themselves, as misses.
    pub duplicate_fetches: bool,
    /// Whether they get the old copy at once, if the fetch replaces one that has expired.
    pub stale_while_updating: bool,
    /// The resolution of the clock that ends a TTL: a copy lasts until its next step.
    pub clock_step: f64,
    /// For how long after its TTL a copy is still served, while a fetch replaces it.
    pub grace: f64,
    /// Whether the busiest node of a hash counts as the cluster's utilisation, and not the mean one.
    /// For `None`, see [`counts_hot_objects`](Self::counts_hot_objects).
    pub hot_objects: Option<bool>,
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
            node_groups: Vec::new(),
            kept_stores: Vec::new(),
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
            admit_after: 1,
            start: Start::default(),
            estimate: Estimate::default(),
            server: None,
            machine: None,
            byte_cpu: 0.0,
            fetch_byte_cpu: 0.0,
            bandwidth: None,
            coalescing: false,
            lock_poll: 0.0,
            duplicate_fetches: false,
            stale_while_updating: false,
            clock_step: 0.0,
            grace: 0.0,
            hot_objects: None,
            origin: Origin::default(),
            sites: Vec::new(),
            goal: Goal::default(),
        }
    }
}

impl Cluster {
    /// The nodes that serve `site`.
    pub fn nodes_of(&self, site: &Site) -> Vec<usize> {
        site.nodes.clone().unwrap_or_else(|| self.nodes_in_service())
    }

    /// The positions of each node's sites, each with the size of its partition there if it has one.
    #[doc(hidden)]
    pub fn rosters(&self) -> Vec<Vec<(usize, Option<f64>)>> {
        let mut rosters = vec![Vec::new(); self.nodes];
        for (index, site) in self.sites.iter().enumerate() {
            for (position, node) in self.nodes_of(site).into_iter().enumerate() {
                rosters[node].push((index, site.ram.as_ref().and_then(|sizes| sizes.size_at(position))));
            }
        }
        rosters
    }

    /// The positions of each node's sites.
    #[doc(hidden)]
    pub fn sites_on_nodes(&self) -> Vec<Vec<usize>> {
        self.rosters().into_iter().map(|roster| roster.into_iter().map(|(site, _)| site).collect()).collect()
    }

    /// How many nodes serve `site` (N).
    pub fn spread_of(&self, site: &Site) -> usize {
        site.nodes.as_ref().map_or_else(|| self.count_in_service(), Vec::len)
    }

    /// The size above which the objects of `site` are not stored.
    pub fn max_object_size_of(&self, site: &Site) -> f64 {
        site.max_object_size.unwrap_or(self.max_object_size)
    }

    /// The request on which an object of `site` is first stored.
    pub fn admit_after_of(&self, site: &Site) -> u32 {
        site.admit_after.unwrap_or(self.admit_after)
    }

    /// Whether `site` is from a log, and is predicted for a running cache.
    pub fn is_warm(&self, site: &Site) -> bool {
        self.start == Start::Warm && site.measured().is_some_and(|measured| measured.is_warm())
    }

    /// Whether the figures of `site` have a range: it is predicted for a running cache, or from a sample.
    #[doc(hidden)]
    pub fn has_range(&self, site: &Site) -> bool {
        self.is_warm(site) || site.measured().is_some_and(|measured| measured.sampling_error.is_some())
    }

    /// Whether the hottest objects of `site` count towards the busiest node of a hash. Unless
    /// [`hot_objects`](Self::hot_objects) says, they do if the site is warm or a server or bandwidth is given.
    pub fn counts_hot_objects(&self, site: &Site) -> bool {
        self.hot_objects.unwrap_or_else(|| self.server.is_some() || self.has_links() || self.is_warm(site))
    }

    /// Whether some node has a bandwidth.
    #[doc(hidden)]
    pub fn has_links(&self) -> bool {
        self.hardware_in_use().any(|hardware| hardware.bandwidth.is_some())
    }

    /// Whether some node has a disk.
    #[doc(hidden)]
    pub fn has_disks(&self) -> bool {
        self.groups().any(|(_, group)| self.hardware_of(group).disk > 0.0)
    }

    /// Each site's partition on each of its nodes; `None` if they share the RAM, or one has no sizes yet.
    #[doc(hidden)]
    pub fn partitions(&self) -> Option<Vec<Vec<f64>>> {
        let (rosters, hardware) = (self.rosters(), self.node_hardware());
        let sizes = |site: &Site| {
            let size = |(position, node): (usize, usize)| match self.partitioning {
                Partitioning::Fixed => site.ram.as_ref()?.size_at(position),
                Partitioning::Equal => Some(hardware[node].ram / rosters[node].len() as f64),
                Partitioning::Dynamic => None,
            };
            self.nodes_of(site).into_iter().enumerate().map(size).collect()
        };
        self.sites.iter().map(sizes).collect()
    }

    /// Whether any site is from a log.
    #[doc(hidden)]
    pub fn has_measured_sites(&self) -> bool {
        self.sites.iter().any(|site| site.measured().is_some())
    }

    /// Whether any site has a daily shape.
    #[doc(hidden)]
    pub fn has_daily_shapes(&self) -> bool {
        self.sites.iter().any(|site| site.day().is_some())
    }

    /// The goals for service of each site, and then those of the whole.
    #[doc(hidden)]
    pub fn service_goals(&self) -> impl Iterator<Item = OverallGoal> {
        self.sites.iter().map(|site| self.goal.of_site(site).service()).chain([self.goal.overall])
    }

    /// Whether a goal limits a p99, of a site or of the whole.
    #[doc(hidden)]
    pub fn has_tail_goal(&self) -> bool {
        self.goal.overall.p99_latency.is_some()
            || self.sites.iter().any(|site| self.goal.of_site(site).p99_latency.is_some())
    }

    /// This cluster with its warm sites at one end of their range of hit ratios.
    #[must_use]
    pub fn at(&self, estimate: Estimate) -> Self {
        Self { estimate, ..self.clone() }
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
            delay_p99: own.delay_p99.or(shared.delay_p99),
            bandwidth: own.bandwidth.or(shared.bandwidth),
        }
    }
}

impl Server {
    /// Makes this the server of `cluster`, and sets its overheads, CPU costs and way of merging misses.
    pub fn apply(self, cluster: &mut Cluster) {
        cluster.server = Some(self);
        // nginx's lock makes uncacheable requests wait too, so it is off. With it on, a waiter sleeps for 0.5 s.
        (cluster.coalescing, cluster.stale_while_updating, cluster.lock_poll, cluster.clock_step) = match self {
            Self::Varnish => (true, false, 0.0, 0.0),
            Self::Nginx => (false, true, 0.5, 1.0),
        };
        cluster.duplicate_fetches = true;
        cluster.object_overhead = self.overheads().inside + self.overheads().outside;
        // Measured by `benches/live`, with the access log on. docs/export.md has the method.
        (cluster.request_cpu, cluster.byte_cpu, cluster.fetch_cpu, cluster.fetch_byte_cpu) = match self {
            Self::Varnish => (80e-6, 0.23e-9, 185e-6, 0.5e-9),
            Self::Nginx => (53e-6, 0.23e-9, 88e-6, 0.6e-9),
        };
    }
}
