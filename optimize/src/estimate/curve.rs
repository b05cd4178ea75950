//! One site's outcome against its bytes, at one of its nodes.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use cacheplan_solver_core::internal::route::Spread;
use cacheplan_solver_core::internal::{Bracket, Fill, Hardware, Outcome, Tenant, Tiers, fill};

use super::grid::{CurvePoint, GridTable, Level, UNIT, threshold};

/// The most partition sizes remembered for one measured curve.
const REMEMBERED: usize = 256;
/// The work that a partition's point counts for: from the model, and from the grid.
const MEASURED_WORK: u64 = 12;
const TABULATED_WORK: u64 = 2;
/// The time that holds all of a site's objects is unbounded, so samples end at this share of them.
const NEARLY_ALL: f64 = 0.999;

fn shared_outcome(tenant: &Tenant, time: f64, room: f64) -> Outcome {
    tenant.outcome(&Tiers { ram: Fill { time: Bracket::at(time), room, is_private: false }, disk: Fill::EMPTY })
}

/// The model's point for `tenant` at characteristic `time`, in a cache of `room` that it shares.
pub(crate) fn shared_point(tenant: &Tenant, time: f64, room: f64) -> CurvePoint {
    CurvePoint { bytes: tenant.bytes_held(time, room), outcome: shared_outcome(tenant, time, room) }
}

/// The model's point for `tenant` alone in `size` bytes.
pub(crate) fn private_point(tenant: &Tenant, size: f64) -> CurvePoint {
    CurvePoint { bytes: size, outcome: tenant.outcome(&Tiers { ram: fill(&[tenant], size), disk: Fill::EMPTY }) }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Tier {
    Ram,
    Disk,
}

/// Filling a cache reads the bytes at many thresholds and the outcome at two, so they are kept apart.
#[derive(Default)]
struct TierTables {
    bytes: GridTable<f64>,
    outcomes: GridTable<Outcome>,
}

pub(crate) struct TenantCurve {
    /// What the node gets of the site's traffic.
    pub spread: Spread,
    tenant: Tenant,
    rooms: [f64; 2],
    ram: TierTables,
    /// Only a measured site's curve depends on the cache's size, which turns large objects away.
    measured: Option<Box<MeasuredTables>>,
    hint: Cell<usize>,
}

#[derive(Default)]
struct MeasuredTables {
    disk: TierTables,
    private: RefCell<HashMap<u64, Outcome>>,
}

impl TenantCurve {
    pub(super) fn new(hardware: &Hardware, tenant: Tenant, is_measured: bool, spread: Spread) -> Self {
        Self {
            spread,
            tenant,
            rooms: [hardware.ram, hardware.disk],
            ram: TierTables::default(),
            measured: is_measured.then(Box::default),
            hint: Cell::new(UNIT),
        }
    }

    #[inline]
    fn tables(&self, tier: Tier) -> &TierTables {
        match (tier, &self.measured) {
            (Tier::Disk, Some(measured)) => &measured.disk,
            _ => &self.ram,
        }
    }

    fn point_at(&self, tier: Tier, time: f64) -> CurvePoint {
        shared_point(&self.tenant, time, self.rooms[tier as usize])
    }

    /// The bytes at a grid index, in a `tier` that it shares.
    #[inline]
    pub fn bytes(&self, tier: Tier, index: usize) -> f64 {
        let held = |time| if index == 0 { 0.0 } else { self.tenant.bytes_held(time, self.rooms[tier as usize]) };
        *self.tables(tier).bytes.get(index, held)
    }

    /// The point at a grid index, in a `tier` that it shares.
    #[inline]
    pub fn shared(&self, tier: Tier, index: usize) -> CurvePoint {
        let outcome = |time| match index {
            0 => Outcome::ALL_MISSES,
            _ => shared_outcome(&self.tenant, time, self.rooms[tier as usize]),
        };
        CurvePoint { bytes: self.bytes(tier, index), outcome: *self.tables(tier).outcomes.get(index, outcome) }
    }

    /// [`shared`](Self::shared), for a point that is needed once.
    pub fn untabulated(&self, tier: Tier, index: usize) -> CurvePoint {
        if index == 0 { CurvePoint::EMPTY } else { self.point_at(tier, threshold(index)) }
    }

    /// Points in partitions from about `least` bytes to `most`, `count` steps apart.
    pub fn samples(&self, least: f64, most: f64, count: usize) -> Vec<CurvePoint> {
        if least <= 0.0 {
            return vec![self.private(most)];
        }
        let between = |low: f64, high: f64| {
            (0..count).map(move |step| high * (low / high).powf(1.0 - step as f64 / count as f64))
        };
        let mut points: Vec<CurvePoint> = if self.measured.is_some() {
            between(least, most).map(|size| self.private(size)).collect()
        } else {
            // A point costs much less by its time than by its size.
            let full = most.min(NEARLY_ALL * self.useful_size());
            let [first, last] = [least, full].map(|size| threshold(self.level_of(size).index.max(1)));
            between(first, last).map(|time| self.point_at(Tier::Ram, time)).collect()
        };
        points.retain(|point| point.bytes < most);
        points.push(self.private(most));
        points
    }

    /// The point in a partition of `size`. Measured curves have cliffs, so they are not interpolated.
    pub fn private(&self, size: f64) -> CurvePoint {
        let outcome = if let Some(measured) = &self.measured {
            let mut known = measured.private.borrow_mut();
            if known.len() >= REMEMBERED {
                known.clear();
            }
            *known.entry(size.to_bits()).or_insert_with(|| private_point(&self.tenant, size).outcome)
        } else {
            self.level_of(size).read(|index| self.shared(Tier::Ram, index)).outcome
        };
        CurvePoint { bytes: size, outcome }
    }

    fn level_of(&self, size: f64) -> Level {
        let level = Level::filling(size, self.hint.get(), |index| self.bytes(Tier::Ram, index));
        self.hint.set(level.index);
        level
    }

    /// The work that one call of [`private`](Self::private) counts for.
    pub fn private_work(&self) -> u64 {
        if self.measured.is_some() { MEASURED_WORK } else { TABULATED_WORK }
    }

    /// The size at which it holds everything that a partition of a node's whole RAM could take.
    pub fn useful_size(&self) -> f64 {
        self.tenant.bytes_held(f64::INFINITY, self.rooms[0]).min(self.rooms[0])
    }
}
