//! One site: its traffic, its origin, and the nodes that serve it.

use std::sync::Arc;

use super::Measured;
use super::delay::DelayShapes;
use super::measured::{Day, HOUR, Lifetimes};
use crate::Popularity;
use crate::error::Check;
use crate::goal::{Goal, SiteGoal};

/// What a site's cacheable requests ask for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Workload {
    /// Independent requests under a Zipf law, for objects of one size.
    Zipf {
        /// The objects and how often they change.
        popularity: Popularity,
        /// The size of each, in bytes.
        object_size: f64,
    },
    /// Curves measured from a log.
    Measured(Arc<Measured>),
}

/// A site's RAM under [`Partitioning::Fixed`](super::Partitioning::Fixed), in bytes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Partition {
    /// The same size on each of its nodes.
    Each(f64),
    /// One size for each of its nodes, in their order.
    PerNode(Vec<f64>),
}

impl Partition {
    /// The size on the site's node number `position`, counted along its own list of nodes.
    pub fn size_at(&self, position: usize) -> Option<f64> {
        match self {
            Self::Each(size) => Some(*size),
            Self::PerNode(sizes) => sizes.get(position).copied(),
        }
    }
}

/// A web site served through the cluster.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Site {
    /// A name that no other site has.
    pub name: String,
    /// Requests per second over all points of presence, before the cluster's `load`.
    pub rate: f64,
    /// The share of the requests that always go to the origin (u).
    pub uncacheable: f64,
    /// What the others ask for.
    pub workload: Workload,
    /// Seconds for which a copy is served after its fetch, changed or not. With `None`, an object has the lifetime
    /// that a log showed for it. Any other does not expire, and a change invalidates its copies at once.
    pub ttl: Option<f64>,
    /// Whether the logged lifetimes count for nothing even without a `ttl`, as under `ttl = "none"`.
    pub ignores_lifetimes: bool,
    /// Overrides [`Cluster::max_object_size`](super::Cluster::max_object_size).
    pub max_object_size: Option<f64>,
    /// Overrides [`Cluster::admit_after`](super::Cluster::admit_after).
    pub admit_after: Option<u32>,
    /// The query parameters that its cache's key leaves out; `*` stands for any text. Its logs are read so, and an export
    /// does so. The formulas do not look at it.
    pub ignore_query: Vec<String>,
    /// The nodes that serve it, counted from 0; `None` for all that are not retired. A newcomer has none, until a plan
    /// places it.
    pub nodes: Option<Vec<usize>>,
    /// Its partitions, used when the partitioning is fixed.
    pub ram: Option<Partition>,
    /// The number in the names of its partitions on a real server. A plan sets it, so that those stay as sites come and go.
    pub store_number: Option<usize>,
    /// Where its origin differs from the cluster's.
    pub origin: OriginOverrides,
    /// Where its goals differ from the cluster's.
    pub goal: SiteGoal,
}

impl Site {
    /// A wholly cacheable site on every node, at `rate` requests per second.
    pub fn new(name: impl Into<String>, rate: f64, workload: Workload) -> Self {
        Self {
            name: name.into(),
            rate,
            uncacheable: 0.0,
            workload,
            ttl: None,
            ignores_lifetimes: false,
            max_object_size: None,
            admit_after: None,
            ignore_query: Vec::new(),
            nodes: None,
            ram: None,
            store_number: None,
            origin: OriginOverrides::default(),
            goal: SiteGoal::default(),
        }
    }

    /// [`Site::new`] with a Zipf workload of `object_size` bytes an object.
    pub fn zipf(name: impl Into<String>, rate: f64, popularity: Popularity, object_size: f64) -> Self {
        Self::new(name, rate, Workload::Zipf { popularity, object_size })
    }

    /// Whether it is on no node yet.
    #[doc(hidden)]
    pub fn is_newcomer(&self) -> bool {
        self.nodes.as_ref().is_some_and(Vec::is_empty)
    }

    /// Its curves, if it is from a log.
    #[doc(hidden)]
    pub fn measured(&self) -> Option<&Arc<Measured>> {
        match &self.workload {
            Workload::Zipf { .. } => None,
            Workload::Measured(measured) => Some(measured),
        }
    }

    /// Whether each object has the lifetime that a log shows for it.
    #[doc(hidden)]
    pub fn heeds_lifetimes(&self) -> bool {
        self.ttl.is_none() && !self.ignores_lifetimes
    }

    /// How its copies expire in the formulas, if any do.
    #[doc(hidden)]
    pub fn lifetimes(&self) -> Option<Lifetimes> {
        let logged = || self.measured()?.lifetimes.filter(|_| self.heeds_lifetimes());
        self.ttl.map(|ttl| Lifetimes { ttl, share: 1.0 }).or_else(logged)
    }

    /// Its daily shape, if it has one.
    #[doc(hidden)]
    pub fn day(&self) -> Option<&Day> {
        self.measured()?.day.as_ref()
    }

    /// The share of its `rate` that it has at its busiest in this `hour` since 1970, if its log covered that hour of the day.
    pub(super) fn peak_in_hour(&self, hour: i64) -> Option<f64> {
        let day = self.day()?;
        Some(day.peaks[day.entry_at(hour as f64 * HOUR)?])
    }

    /// Its mean rate over the day, as a share of its `rate`. The whole's hit ratios are weighted by that mean.
    #[doc(hidden)]
    pub fn daily_pace(&self) -> f64 {
        self.measured().filter(|measured| measured.day.is_some()).map_or(1.0, |measured| measured.pace)
    }

    /// The shape of its origin's delay, if its log showed that. A site that takes the shared delay
    /// has left its log's times behind.
    #[doc(hidden)]
    pub fn measured_delays(&self) -> Option<&DelayShapes> {
        self.origin.delay.and(self.measured()?.delays.as_ref())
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
    /// The mean time that a trip to the origin adds (Δ).
    pub delay: f64,
    /// Its 99th percentile, for a log-normal shape. With `None` it has the shape that the site's log
    /// showed, or else is constant.
    pub delay_p99: Option<f64>,
    /// The bytes per second that it can send. With `None`, sending takes no time.
    pub bandwidth: Option<f64>,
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
            delay_p99: None,
            bandwidth: None,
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
    /// Overrides [`Origin::delay_p99`].
    pub delay_p99: Option<f64>,
    /// Overrides [`Origin::bandwidth`].
    pub bandwidth: Option<f64>,
}

impl Goal {
    /// The goals of `site`: its own, and [`each_site`](Self::each_site) where it sets none.
    pub fn of_site(&self, site: &Site) -> SiteGoal {
        let (own, shared) = (&site.goal, &self.each_site);
        SiteGoal {
            mean_latency: own.mean_latency.or(shared.mean_latency),
            p99_latency: own.p99_latency.or(shared.p99_latency),
            min_hit_ratio: own.min_hit_ratio.or(shared.min_hit_ratio),
            max_origin_rate: own.max_origin_rate.or(shared.max_origin_rate),
            min_byte_hit_ratio: own.min_byte_hit_ratio.or(shared.min_byte_hit_ratio),
            max_origin_bandwidth: own.max_origin_bandwidth.or(shared.max_origin_bandwidth),
            min_nodes: own.min_nodes.or(shared.min_nodes),
            max_nodes: own.max_nodes.or(shared.max_nodes),
            pinned: own.pinned.or(shared.pinned),
            min_ram: own.min_ram.or(shared.min_ram),
            max_ram: own.max_ram.or(shared.max_ram),
            importance: own.importance.or(shared.importance),
            dedicated: own.dedicated.or(shared.dedicated),
        }
    }
}

/// What keeps `name` from being one of a site's `ignore_query`. It must be safe inside a server's settings.
pub fn flaw_in_parameter(name: &str) -> Option<&'static str> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.~%:[]*".contains(&byte));
    (!is_plain || !(1..=100).contains(&name.len())).then_some("must be 1 to 100 letters, digits or - _ . ~ % : [ ] *")
}

pub(super) fn site_check(site: &Site) -> Check {
    Check::within(format!("site.{}", site.name))
}
