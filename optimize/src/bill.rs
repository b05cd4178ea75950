//! Each site's share of what a fleet costs.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Resource};
use cacheplan_solver_core::internal::route::{Service, StationKind};
use cacheplan_solver_core::internal::{Outcome, shares};

use crate::goals::zones_to_lose;

/// A station sizes the fleet once it uses this share of its cap, however many nodes there are.
const NEAR_CAP: f64 = 0.75;

/// What a fleet has as many nodes for as it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SizedBy {
    /// The caches: no station is near its cap.
    Ram,
    /// The nodes' cores.
    Cpu,
    /// The reads and writes of their disks.
    Disk,
    /// Their links.
    Network,
}

/// The cost of a fleet, divided among its sites.
///
/// A dedicated site pays for its own nodes, and each site for its origin's bytes. The price of the other nodes is
/// divided by the sites' use of what the fleet is [sized by](SizedBy).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bill {
    /// The price of the nodes in service that have a machine, and of the origins' bytes.
    pub cost: f64,
    /// What that follows.
    pub sized_by: SizedBy,
    /// Each site's share. They add up to `cost`.
    pub sites: Vec<f64>,
    /// What each site uses of that resource: bytes of RAM, busy cores, reads and writes a second, or bytes sent a second.
    pub uses: Vec<f64>,
}

impl Bill {
    /// That of `cluster`, which has these `metrics`; `None` if no node has a price. The origins are paid for at
    /// `origin_bandwidth`.
    #[doc(hidden)]
    pub fn new(cluster: &Cluster, metrics: &ClusterMetrics, origin_bandwidth: f64) -> Option<Self> {
        let (price, of_bytes) = (cluster.price()?, cluster.goal.origin_bandwidth_price() * origin_bandwidth);
        let price_of =
            |group: &_| cluster.machine_of(group).map_or(0.0, |machine| machine.price * f64::from(cluster.pops));
        let (prices, rosters) =
            (cluster.per_node(|group| if group.retire { 0.0 } else { price_of(group) }), cluster.sites_on_nodes());
        let is_dedicated = |site: usize| cluster.goal.of_site(&cluster.sites[site]).dedicated == Some(true);
        let (mut sites, mut pool) = (vec![0.0; cluster.sites.len()], Vec::new());
        for node in cluster.nodes_in_service() {
            match rosters[node][..] {
                [only] if is_dedicated(only) => sites[only] += prices[node],
                _ => pool.push(node),
            }
        }
        let mut sharers: Vec<usize> = pool.iter().flat_map(|&node| rosters[node].iter().copied()).collect();
        sharers.sort_unstable();
        sharers.dedup();
        if sharers.is_empty() {
            sharers.extend(0..sites.len());
        }
        let (sized_by, pooled) = (sized_by(cluster, metrics, &pool), (price - sites.iter().sum::<f64>()).max(0.0));
        let uses = uses(cluster, metrics, sized_by);
        let is_unused = sharers.iter().all(|&site| uses[site] == 0.0);
        let part = |&site: &usize| if is_unused { metrics.sites[site].rate } else { uses[site] };
        for (&site, share) in sharers.iter().zip(shares(sharers.iter().map(part))) {
            sites[site] += share * pooled;
        }
        for (cost, share) in sites.iter_mut().zip(shares(metrics.sites.iter().map(|site| site.origin_bandwidth))) {
            *cost += share * of_bytes;
        }
        Some(Self { cost: price + of_bytes, sized_by, sites, uses })
    }
}

/// The busiest station of the nodes in `pool`, if that is near its cap in the worst condition, or would pass it with
/// one node fewer. Otherwise the RAM.
fn sized_by(cluster: &Cluster, metrics: &ClusterMetrics, pool: &[usize]) -> SizedBy {
    let of_node = |(resource, node, utilization)| {
        let station = match resource {
            Resource::NodeCpu => SizedBy::Cpu,
            Resource::NodeDisk => SizedBy::Disk,
            Resource::NodeNetwork => SizedBy::Network,
            _ => return None,
        };
        pool.binary_search(&node).ok().map(|_| (station, utilization))
    };
    let busiest = metrics.utilizations().filter_map(of_node).max_by(|a: &(SizedBy, f64), b| a.1.total_cmp(&b.1));
    let (goal, nodes) = (&cluster.goal, pool.len() as f64);
    let lost = zones_to_lose(cluster).iter().map(Vec::len).fold(usize::from(goal.survive_node_loss), usize::max) as f64;
    let surges = goal.surges.iter().filter(|surge| surge.site.is_none()).map(|surge| surge.factor);
    let worst = surges.fold(nodes / (nodes - lost).max(1.0), f64::max);
    let near = (1.0 - 1.0 / (nodes - lost).max(2.0)).min(NEAR_CAP);
    busiest
        .filter(|(_, utilization)| utilization * worst >= near * goal.max_utilization)
        .map_or(SizedBy::Ram, |own| own.0)
}

/// How much of a resource each site uses, at its own busy time.
fn uses(cluster: &Cluster, metrics: &ClusterMetrics, sized_by: SizedBy) -> Vec<f64> {
    let partitions = cluster.partitions().filter(|all| all.iter().flatten().all(|size| size.is_finite()));
    let use_of = |site: usize| {
        let (own, service) = (&metrics.sites[site], Service::new(cluster, &cluster.sites[site]));
        let (spread, disk_hits, byte_misses) = (service.spread(1), own.disk_hit_ratio, 1.0 - own.byte_hit_ratio);
        let outcome = Outcome {
            ram_hits: own.hit_ratio - disk_hits,
            disk_hits,
            byte_misses,
            ..Outcome::of_misses(own.miss_ratio)
        };
        match sized_by {
            SizedBy::Ram => partitions.as_ref().map_or(&own.ram_used, |all| &all[site]).iter().sum(),
            SizedBy::Cpu => service.node_load(&spread, &outcome)[StationKind::Cpu].offered,
            SizedBy::Disk => spread.rate * (1.0 - service.uncacheable) * (disk_hits + own.miss_ratio),
            SizedBy::Network => service.node_bandwidth(&spread),
        }
    };
    (0..cluster.sites.len()).map(use_of).collect()
}
