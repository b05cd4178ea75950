//! Results as sentences and tables, for the terminal and the pages alike.

pub mod assumed;
pub mod cluster;
pub mod context;
pub mod course;
pub mod curve;
pub mod figure;
pub mod fit;
pub mod generic;
pub mod goals;
pub mod inspection;
pub mod logs;
mod nodes;
pub mod plan;
pub mod sizes;
mod view;

pub use cacheplan_scenario::human::{Table, safe};
use cacheplan_solver_core::Metrics;
pub use view::View;

use crate::Basis;

/// The `metrics` of the scenario in `basis`.
pub fn evaluation(basis: &Basis<'_>, metrics: &Metrics) -> View {
    match (basis.cluster(), metrics) {
        (Some(cluster), Metrics::Cluster(metrics)) => cluster::view(basis, cluster, metrics),
        _ => generic::view(metrics),
    }
}
