//! One site's misses against its bytes, at one of its nodes.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::{Bracket, Fill, Locality, Stream, Tenant, Tiers, fill};

use super::offer::Offer;
use super::table::{Level, Point, Table, UNIT};

/// The most partition sizes remembered for one measured curve.
const REMEMBERED: usize = 256;

/// The model's point for `tenant` at characteristic `time`, in a cache of `room` that it shares.
pub(crate) fn shared_point(tenant: &Tenant, time: f64, room: f64) -> Point {
    let ram = Fill { time: Bracket::at(time), room, is_private: false };
    Point { bytes: tenant.bytes_held(time, room), misses: tenant.outcome(&Tiers { ram, disk: Fill::EMPTY }).misses }
}

/// The model's point for `tenant` alone in `size` bytes.
pub(crate) fn private_point(tenant: &Tenant, size: f64) -> Point {
    Point { bytes: size, misses: tenant.outcome(&Tiers { ram: fill(&[tenant], size), disk: Fill::EMPTY }).misses }
}

#[derive(Clone, Copy)]
pub(super) enum Tier {
    Ram,
    Disk,
}

pub(super) struct Curve {
    tenant: Tenant,
    rooms: [f64; 2],
    ram: Table,
    /// Only a measured site's curve depends on the cache's size, which turns large objects away.
    measured: Option<Box<MeasuredTables>>,
    hint: Cell<usize>,
    pub offer: OnceCell<Box<Offer>>,
}

#[derive(Default)]
struct MeasuredTables {
    disk: Table,
    private: RefCell<HashMap<u64, f64>>,
}

impl Curve {
    pub fn new(cluster: &Cluster, site: usize, locality: &Locality, spread: usize) -> Self {
        Self {
            tenant: Tenant::new(locality, Stream::new(cluster, &cluster.sites[site], spread)),
            rooms: [cluster.ram, cluster.disk],
            ram: Table::default(),
            measured: matches!(locality, Locality::Measured(_)).then(Box::default),
            hint: Cell::new(UNIT),
            offer: OnceCell::new(),
        }
    }

    /// The point at a grid index, in a `tier` that it shares.
    #[inline]
    pub fn shared(&self, tier: Tier, index: usize) -> Point {
        let table = match (tier, &self.measured) {
            (Tier::Disk, Some(measured)) => &measured.disk,
            _ => &self.ram,
        };
        table.get(index, |time| shared_point(&self.tenant, time, self.rooms[tier as usize]))
    }

    /// The point in a partition of `size`. Measured curves have cliffs, so they are not interpolated.
    pub fn private(&self, size: f64) -> Point {
        let misses = if let Some(measured) = &self.measured {
            let mut known = measured.private.borrow_mut();
            if known.len() >= REMEMBERED {
                known.clear();
            }
            *known.entry(size.to_bits()).or_insert_with(|| private_point(&self.tenant, size).misses)
        } else {
            let level = Level::filling(size, self.hint.get(), |index| self.shared(Tier::Ram, index).bytes);
            self.hint.set(level.index);
            level.read(|index| self.shared(Tier::Ram, index)).misses
        };
        Point { bytes: size, misses }
    }

    /// The work that one call of [`private`](Self::private) counts for.
    pub fn private_work(&self) -> u64 {
        if self.measured.is_some() { 12 } else { 2 }
    }

    /// The size at which it holds everything that a partition of a node's whole RAM could take.
    pub fn useful_size(&self) -> f64 {
        self.tenant.bytes_held(f64::INFINITY, self.rooms[0]).min(self.rooms[0])
    }
}
