//! One site: its traffic, and the nodes that serve it.

use std::sync::Arc;

use super::delay::DelayShapes;
use super::{Measured, OriginOverrides};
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
    /// Seconds for which a copy is served after its fetch, changed or not. With `None`, copies do
    /// not expire and a change invalidates them at once.
    pub ttl: Option<f64>,
    /// Overrides [`Cluster::max_object_size`](super::Cluster::max_object_size).
    pub max_object_size: Option<f64>,
    /// Overrides [`Cluster::admit_after`](super::Cluster::admit_after).
    pub admit_after: Option<u32>,
    /// The nodes that serve it, counted from 0; `None` for all.
    pub nodes: Option<Vec<usize>>,
    /// Its partitions, used when the partitioning is fixed.
    pub ram: Option<Partition>,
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
            max_object_size: None,
            admit_after: None,
            nodes: None,
            ram: None,
            origin: OriginOverrides::default(),
            goal: SiteGoal::default(),
        }
    }

    /// [`Site::new`] with a Zipf workload of `object_size` bytes an object.
    pub fn zipf(name: impl Into<String>, rate: f64, popularity: Popularity, object_size: f64) -> Self {
        Self::new(name, rate, Workload::Zipf { popularity, object_size })
    }

    /// The shape of its origin's delay, if its log showed that. A site that takes the shared delay
    /// has left its log's times behind.
    #[doc(hidden)]
    pub fn measured_delays(&self) -> Option<&DelayShapes> {
        match &self.workload {
            Workload::Zipf { .. } => None,
            Workload::Measured(measured) => self.origin.delay.and(measured.delays.as_ref()),
        }
    }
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
        }
    }
}

pub(super) fn site_check(site: &Site) -> Check {
    Check::within(format!("site.{}", site.name))
}
