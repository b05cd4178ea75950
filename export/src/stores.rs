//! The caches of one node, sized so that a real server holds what the plan does.

use cacheplan_solver_core::cluster::{self, Cluster, Partitioning, Server};
use cacheplan_solver_core::internal::{Locality, Stream, Tenant, fill};
use cacheplan_solver_core::{Error, Sums};

use crate::deployment::Store;
use crate::dialect::Dialect;
use crate::names::identifier;

/// A store that stands for an unbounded cache is this many times all the objects.
const UNBOUNDED_MARGIN: f64 = 1.25;
/// One object may take this share of a store. A larger one would empty it, and might still not fit.
const LARGEST_SHARE: f64 = 0.95;

/// With `admit_after`, nginx also keeps a key for each object that it has seen and not stored.
const KEYS_PER_ADMITTED_OBJECT: f64 = 8.0;

/// Sizes stores for one plan.
pub struct Sizer<'a> {
    cluster: &'a Cluster,
    server: Server,
    dialect: &'a dyn Dialect,
    /// Each site as planned, and with each object a byte larger: their difference counts objects.
    tenants: Vec<[Tenant; 2]>,
}

impl<'a> Sizer<'a> {
    pub fn new(cluster: &'a Cluster, server: Server, dialect: &'a dyn Dialect) -> Result<Self, Error> {
        let tenants = cluster.sites.iter().map(|site| {
            let (locality, stream) =
                (Locality::new(site, Sums::default())?, Stream::new(cluster, site, cluster.spread_of(site)));
            Ok([0.0, 1.0].map(|more| {
                Tenant::new(&locality, Stream { object_overhead: stream.object_overhead + more, ..stream })
            }))
        });
        Ok(Self { cluster, server, dialect, tenants: tenants.collect::<Result<_, Error>>()? })
    }

    /// Whether the cache is on disk. Neither server has two tiers, so the RAM is then the page cache.
    pub fn is_on_disk(cluster: &Cluster) -> bool {
        cluster.disk > cluster.ram
    }

    /// The stores of a node with these sites, each with its fixed partition if it has one.
    pub fn stores(&self, assigned: &[(usize, Option<f64>)]) -> Vec<Store> {
        let cluster = self.cluster;
        if Self::is_on_disk(cluster) || cluster.partitioning == Partitioning::Dynamic {
            let sites = assigned.iter().map(|(site, _)| *site).collect();
            return Vec::from_iter(self.store("shared".into(), sites, cluster.ram.max(cluster.disk)));
        }
        let store = |&(site, partition): &(usize, Option<f64>)| {
            let fixed = partition.filter(|_| cluster.partitioning == Partitioning::Fixed);
            let room = fixed.unwrap_or(cluster.ram / assigned.len() as f64);
            self.store(identifier(site, &cluster.sites[site].name), vec![site], room)
        };
        assigned.iter().filter_map(store).collect()
    }

    /// The store for `room` bytes of the plan; `None` if it would hold nothing.
    fn store(&self, name: String, sites: Vec<usize>, room: f64) -> Option<Store> {
        let inside = self.server.overheads().inside;
        let tenants = |variant: usize| sites.iter().map(|&site| &self.tenants[site][variant]).collect::<Vec<_>>();
        let time = fill(&tenants(0), room).time;
        let held = |variant| {
            time.blend(|time| tenants(variant).iter().map(|tenant| tenant.bytes_held(time, 2.0 * room)).sum())
        };
        let (bytes, objects) = (held(0), held(1) - held(0));
        if room < 1.0 || objects <= 0.0 {
            return None;
        }
        let room = if room.is_finite() { room } else { UNBOUNDED_MARGIN * (bytes + objects * inside) };
        // The plan's overhead covers all that an object costs, and only a part of that is in the store.
        let (planned_each, elsewhere) = (bytes / objects, (self.cluster.object_overhead - inside).max(0.0));
        let planned = room * (1.0 - elsewhere / planned_each);
        let size = planned.max(self.dialect.least_store());
        let stored_each = planned_each - self.cluster.object_overhead + inside;
        let fitting = (LARGEST_SHARE * size) as u64;
        let largest_object = fitting.min(self.dialect.largest_object(size as u64));
        let counts_requests = sites.iter().any(|&site| self.cluster.admit_after_of(&self.cluster.sites[site]) > 1);
        let rate = |site: &cluster::Site| {
            let share = self.cluster.load / (f64::from(self.cluster.pops) * self.cluster.spread_of(site) as f64);
            share * site.rate * (1.0 - site.uncacheable)
        };
        Some(Store {
            rate: sites.iter().map(|&site| rate(&self.cluster.sites[site])).sum(),
            name,
            sites,
            size: size as u64,
            is_raised: size > planned,
            objects: size / stored_each,
            largest_object,
            is_limit_lowered: largest_object < fitting,
            keys: size / stored_each * if counts_requests { KEYS_PER_ADMITTED_OBJECT } else { 1.0 },
        })
    }
}
