//! Whether a run is within the limits, and will fit in memory. Nothing large is allocated before that is known.

use cacheplan_engines::{Cache, Eviction, require_memory};
use cacheplan_replay::{Stamp, Topology};
use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, NodeMetrics, Site, SiteMetrics, Workload};
use cacheplan_solver_core::internal::Check;

use super::preload::LastRequest;
use super::sites::{Object, holders};
use crate::MAX_COPIES;
use crate::batches::MOST_BATCHES;
use crate::random::Catalog;

/// The most pairs of a site and a node, over all points of presence.
const MOST_TENANTS: u64 = 2_000_000;
/// The queues of one machine, while they are empty.
const MACHINE_BYTES: f64 = 300.0;

/// The objects of a site that draws its own requests.
struct Drawn<'a> {
    index: usize,
    site: &'a Site,
    objects: u64,
    object_size: f64,
}

/// The most that one store is asked for and holds.
#[derive(Clone, Copy, Default)]
struct Filling {
    offered: f64,
    held: f64,
    held_bytes: f64,
}

/// The topology of `cluster`, if a run of up to so many `requests` fits. The objects of `logged` sites are not yet known.
pub(super) fn checked_layout(
    cluster: &Cluster,
    logged: &[usize],
    eviction: Eviction,
    requests: f64,
) -> Result<Topology, Error> {
    let tenants =
        cluster.sites.iter().map(|site| cluster.spread_of(site) as u64).sum::<u64>().max(cluster.nodes as u64);
    let problem = format!("times the pairs of a site and a node is above the simulator's limit of {MOST_TENANTS}");
    Check::within("cluster").that(tenants * u64::from(cluster.pops) <= MOST_TENANTS, "pops", problem)?;

    let (drawn, topology) = (drawn_sites(cluster, logged)?, Topology::of(cluster));
    let bytes = object_bytes(cluster, &drawn, requests)
        + store_bytes(cluster, &drawn, &topology, eviction, requests)
        + figure_bytes(cluster, tenants);
    require_memory(bytes).map_err(|lack| {
        let objects: u64 = drawn.iter().map(|drawn| drawn.objects).sum();
        match drawn.iter().max_by_key(|drawn| drawn.objects) {
            Some(largest) if objects > tenants * u64::from(cluster.pops) => check_of(largest.site)
                .error("objects", format!("is too many: a simulation of {objects} objects in these caches {lack}")),
            _ => Check::within("cluster").error(
                if cluster.pops as usize > cluster.nodes { "pops" } else { "nodes" },
                format!("is too many: a simulation of them all {lack}"),
            ),
        }
    })?;
    Ok(topology)
}

fn check_of(site: &Site) -> Check {
    Check::within(format!("site.{}", site.name))
}

fn drawn_sites<'a>(cluster: &'a Cluster, logged: &[usize]) -> Result<Vec<Drawn<'a>>, Error> {
    let (mut drawn, mut copies) = (Vec::new(), 0_u64);
    for (index, site) in cluster.sites.iter().enumerate().filter(|(index, _)| !logged.contains(index)) {
        let Workload::Zipf { popularity, object_size } = &site.workload else {
            let problem = "holds curves, not requests: give the site's log as well to replay it";
            return Err(check_of(site).error("measured", problem));
        };
        copies = copies.saturating_add(popularity.objects.saturating_mul(holders(cluster, site)));
        let problem = format_args!(
            "brings the objects, times the caches that may hold each, above the simulator's limit of {MAX_COPIES}"
        );
        check_of(site).that(copies <= MAX_COPIES, "objects", problem)?;
        drawn.push(Drawn { index, site, objects: popularity.objects, object_size: object_size.round().max(1.0) });
    }
    drawn.sort_by(|a, b| a.object_size.total_cmp(&b.object_size));
    Ok(drawn)
}

/// Of the objects themselves, and their origins' RAM.
fn object_bytes(cluster: &Cluster, drawn: &[Drawn<'_>], requests: f64) -> f64 {
    let of_site = |drawn: &Drawn<'_>| {
        let (objects, ram) = (drawn.objects as f64, cluster.origin_of(drawn.site).ram);
        let at_origin = if ram.is_finite() { objects.min(ram / drawn.object_size).min(requests) } else { 0.0 };
        objects * size_of::<Object>() as f64
            + Catalog::bytes(drawn.objects)
            + Cache::<()>::most_bytes(Eviction::Lfu, at_origin, None)
    };
    drawn.iter().map(of_site).sum()
}

/// Of the nodes' caches, and of preloading them. The sites with the smallest objects come first in `drawn`, so each
/// store gets as many objects as it can ever hold.
fn store_bytes(cluster: &Cluster, drawn: &[Drawn<'_>], topology: &Topology, eviction: Eviction, requests: f64) -> f64 {
    let (mut stores, mut at_node) = (vec![Filling::default(); topology.rooms.len()], vec![0.0; cluster.nodes]);
    for Drawn { index, site, objects, object_size } in drawn {
        let (tenants, size) = (&topology.tenants[*index], object_size + cluster.object_overhead.floor());
        let offered = (objects * holders(cluster, site)) as f64 / tenants.len() as f64;
        for tenant in tenants {
            at_node[tenant.node] += offered / f64::from(cluster.pops);
            for store in tenant.disk.into_iter().chain([tenant.ram]) {
                let filling = &mut stores[store];
                let held = offered.min((topology.rooms[store] - filling.held_bytes) / size);
                filling.offered += offered;
                filling.held += held;
                filling.held_bytes += held * size;
            }
        }
    }
    let dense_ids = topology.is_dense().then(|| drawn.iter().map(|drawn| drawn.objects as f64).sum());
    let counts_uses = cluster.sites.iter().any(|site| cluster.admit_after_of(site) > 1);
    let of_store = |filling: &Filling| {
        let counted = filling.offered.min(filling.held + requests / at_node.len() as f64);
        let uses = if counts_uses { Cache::<u32>::most_bytes(Eviction::Lru, counted, dense_ids) } else { 0.0 };
        Cache::<Stamp>::most_bytes(eviction, filling.held, dense_ids) + uses
    };
    let preloading = at_node.iter().copied().fold(0.0, f64::max) * size_of::<LastRequest>() as f64;
    stores.iter().map(of_store).sum::<f64>() + preloading
}

/// Of the queues, and of each batch's sums and metrics.
fn figure_bytes(cluster: &Cluster, tenants: u64) -> f64 {
    let parts = cluster.sites.len() * size_of::<SiteMetrics>() + cluster.nodes * size_of::<NodeMetrics>();
    let batches = MOST_BATCHES * (2 * parts + tenants as usize * size_of::<f64>());
    batches as f64 + f64::from(cluster.pops) * cluster.nodes as f64 * MACHINE_BYTES
}
