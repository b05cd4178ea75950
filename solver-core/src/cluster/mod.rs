//! Sites on a fleet of cache nodes, after Ciciani, Quaglia, Romano and Dias.
//!
//! The paper is "Analysis of Design Alternatives for Reverse Proxy Cache Providers", IEEE MASCOTS 2003.
//! LRU follows Che, Tung and Wang, "Hierarchical Web Caching Systems: Modeling, Design and Experimental
//! Results", IEEE Journal on Selected Areas in Communications 20(7), 2002.
//!
//! ```
//! use cacheplan_solver_core::Popularity;
//! use cacheplan_solver_core::cluster::{Cluster, Site};
//!
//! let mut cluster = Cluster::default();
//! cluster.ram = 1e9;
//! // A million equally popular objects of 10 kB: a tenth of them fit.
//! cluster.sites.push(Site::zipf("shop", 500.0, Popularity::new(1_000_000, 0.0), 10e3));
//!
//! let metrics = cluster.evaluate()?;
//! assert!((metrics.hit_ratio - 0.1).abs() < 1e-6);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

mod calibrate;
mod delay;
mod evaluate;
mod fetching;
mod hardware;
mod hot_objects;
mod measured;
mod metrics;
mod node_groups;
mod nodes;
mod origin_ram;
mod parameters;
#[doc(hidden)]
pub mod played;
#[doc(hidden)]
pub mod route;
mod server;
mod shapes;
mod site;
mod stores;
mod stream;
mod tenant;
mod validate;
mod zipf_tenant;

pub use crate::bottleneck::{Bottleneck, Resource};
pub use measured::Measured;
pub use metrics::{ClusterMetrics, NodeMetrics, SiteMetrics};
pub use node_groups::NodeGroup;
pub use parameters::{Balancing, Cluster, Estimate, Partitioning, Start};
pub use played::{Course, Peak, Step};
pub use server::Server;
pub use site::{Origin, OriginOverrides, Partition, Site, Workload};
pub use stores::KeptStore;

pub(crate) mod internal {
    pub use super::delay::{DelayShape, DelayShapes};
    pub use super::evaluate::{SiteSolution, shares};
    pub use super::hardware::{Hardware, NamedMachine};
    pub use super::measured::{
        Admission, Admitted, Band, BeyondLog, Counts, Curve, Day, Expiry, Followers, Gain, HOUR, HOURS, Layer,
        Lifetimes, LongGaps, MeanSizes, MergeTable, OriginClass, OriginTable, Place, Reach, ReplayedPolicy, Tables,
        Thinned, Warming, angle_of, equivalent_sizes, gap_lengths, turned, with_expiry,
    };
    pub use super::node_groups::{NodeKind, NodeKinds, Portion};
    pub use super::origin_ram::origin_disk_share;
    pub use super::played;
    pub use super::route;
    pub use super::server::ExportError;
    pub use super::shapes::{Shape, Shapes};
    pub use super::site::flaw_in_parameter;
    pub use super::stores::PlannedStore;
    pub use super::stream::{Fill, Stream, Tiers};
    pub use super::tenant::{Locality, Tenant, fill};
}
