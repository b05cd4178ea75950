//! Sizes that must read the same wherever they stand.

use cacheplan_scenario::human::size;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::Objective;

/// A size that must not be undercut, so rounded up.
pub fn least_size(bytes: f64) -> String {
    // Binary units are only ever shown for a size that is exact.
    if !bytes.is_finite() || size(bytes).ends_with("iB") {
        return size(bytes);
    }
    let unit = 10f64.powf(bytes.log10().floor() - 2.0).max(1.0);
    size((bytes / unit).ceil() * unit)
}

/// `bytes` of a node's RAM. Where the least RAM was sought, all of it reads as in the answer, which rounds up.
pub fn ram_size(cluster: &Cluster, bytes: f64) -> String {
    match cluster.hardware_in_use().map(|node| node.ram).find(|ram| (bytes / ram - 1.0).abs() < 1e-4) {
        Some(all) if cluster.goal.minimize == Objective::Ram && all == cluster.ram => least_size(all),
        all => size(all.unwrap_or(bytes)),
    }
}
