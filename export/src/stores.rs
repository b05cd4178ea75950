//! The caches of each node, sized so that a real server holds what the plan does.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, Server};
use cacheplan_solver_core::internal::PlannedStore;

use crate::deployment::{Load, Store};
use crate::dialect::Dialect;
use crate::names::identifier;

/// A store that stands for an unbounded cache is this many times all the objects.
const UNBOUNDED_MARGIN: f64 = 1.25;
/// One object may take this share of a store. A larger one would empty it, and might still not fit.
const LARGEST_SHARE: f64 = 0.95;

/// With `admit_after`, nginx also keeps a key for each object that it has seen and not stored.
const KEYS_PER_ADMITTED_OBJECT: f64 = 8.0;

/// The stores of each node of `cluster`.
pub fn stores(cluster: &Cluster, server: Server, dialect: &dyn Dialect) -> Result<Vec<Vec<Store>>, Error> {
    let (numbers, inside) = (cluster.store_numbers(), server.overheads().inside);
    let store = |PlannedStore { sites, room, bytes, objects, rate, sized_for }: PlannedStore| {
        let room = if room.is_finite() { room } else { UNBOUNDED_MARGIN * (bytes + objects * inside) };
        // The plan's overhead covers all that an object costs, and only a part of that is in the store.
        let elsewhere = (cluster.object_overhead - inside).max(0.0);
        // Sizes that were kept from a plan with less overhead say nothing of this one's objects.
        let each =
            Some(sized_for.object_size).filter(|each| *each > cluster.object_overhead).unwrap_or(bytes / objects);
        let planned = room * (1.0 - elsewhere / each);
        let size = planned.max(dialect.least_store());
        let fitting = (LARGEST_SHARE * size) as u64;
        let largest_object = fitting.min(dialect.largest_object(size as u64));
        let counts_requests = sites.iter().any(|&site| cluster.admit_after_of(&cluster.sites[site]) > 1);
        let load = |each: f64, rate: f64| {
            let objects = size / (each - cluster.object_overhead + inside);
            Load { objects, keys: objects * if counts_requests { KEYS_PER_ADMITTED_OBJECT } else { 1.0 }, rate }
        };
        Store {
            name: sized_for.site.as_ref().map_or_else(|| "shared".into(), |name| identifier(numbers[sites[0]], name)),
            size: size as u64,
            is_raised: size > planned,
            largest_object,
            is_limit_lowered: largest_object < fitting,
            sized_for: load(each, sized_for.rate),
            expected: load(bytes / objects, rate),
            sites,
        }
    };
    Ok(cluster.stores()?.into_iter().map(|stores| stores.into_iter().map(store).collect()).collect())
}
