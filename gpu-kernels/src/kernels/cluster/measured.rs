//! A measured site at one node: lookups in its curves.

use fearless_simd::Simd;

use super::fill::{Fill, WorkingSet};
use super::merging::{Eviction, Merging};
use super::outcome::Outcome;
use super::records::{Cluster, Site};
use super::sheet::{Place, Sheet, blend, mix, sheet};
use super::stream::Stream;
use crate::kernels::lanes::{Mask, Real, vectorized};
use crate::kernels::math::{exp, ln, mean_rise, ratio};
use crate::layout::{FEATURE_FETCHES, UNBOUNDED};
use crate::models::cluster::layout::*;

/// The relative error in a miss ratio beyond which a cliff is too steep for f32.
const CLIFF_TOLERANCE: f32 = 5e-5;

/// What a miss ratio counts, as the columns and the sheet that hold it.
struct Unit {
    alone: usize,
    shared: usize,
    unexpired: usize,
}

const REQUESTS: Unit = Unit { alone: LAYER_MISSES, shared: LAYER_SHARED_MISSES, unexpired: SHEET_UNEXPIRED };
const BYTES: Unit =
    Unit { alone: LAYER_BYTE_MISSES, shared: LAYER_SHARED_BYTE_MISSES, unexpired: SHEET_UNEXPIRED_BYTES };

/// A miss ratio.
#[derive(Clone, Copy)]
struct Misses<S: Simd> {
    all: Real<S>,
    /// The part that leaves no old copy to serve: evictions and purges.
    evicted: Real<S>,
}

impl<S: Simd> Misses<S> {
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self { all: self.all.min(other.all), evicted: self.evicted.min(other.evicted) }
    }
}

/// The miss ratio when eviction alone gives `misses`, no cache does better than `least`, and expiry alone keeps the
/// share `unexpired` of the hits.
#[inline(always)]
fn with_expiry<S: Simd>(misses: Real<S>, least: Real<S>, unexpired: Real<S>) -> Real<S> {
    let evicted = ((misses - least) / (1.0 - misses).max(1e-12)).max(0.0);
    let expired = ((1.0 - unexpired) / unexpired.max(1e-12)).max(0.0);
    let odds = exp(ln(evicted * evicted * evicted + expired * expired * expired) * (1.0 / 3.0));
    misses.lt(1.0).pick((odds + least) / (1.0 + odds), 1.0)
}

pub(super) struct MeasuredTenant<'a, S: Simd> {
    curves: &'a [f32],
    windows: Sheet<'a>,
    /// Requests of the log that pass in a second.
    rate: Real<S>,
    /// The share of the objects that a node serves.
    share: Real<S>,
    /// The most that a stored object may take.
    largest: Real<S>,
    /// From the start of a copy's fetch until it expires.
    ttl: Option<Real<S>>,
    /// The share of the hits that are on copies which expire so.
    mortal_share: Real<S>,
    /// `None` if no point has fetches that take time, nor a grace.
    merged: Option<&'a Stream<S>>,
}

impl<'a, S: Simd> MeasuredTenant<'a, S> {
    #[inline(always)]
    pub fn new(cluster: Cluster<'a, S>, site: Site<'a, S>, stream: &'a Stream<S>) -> Self {
        let (curves, largest) = (site.curves(), site.max_object_size() + cluster.object_overhead());
        let (rate, share) = (stream.rate * curves[CURVES_PACE], stream.object_bytes);
        let mut ttl = stream.ttl;
        if let Some(ttl) = &mut ttl {
            *ttl += stream.fetch_time;
        }
        let (mortal_share, merged) = (site.mortal_share(), cluster.has(FEATURE_FETCHES).then_some(stream));
        Self { curves, windows: sheet(curves, SHEET_WINDOWS), rate, share, largest, ttl, mortal_share, merged }
    }

    /// The fractional position among the layers of a cache of `room` bytes.
    #[inline(always)]
    fn layer(&self, room: Real<S>) -> Real<S> {
        let rooms = sheet(self.curves, SHEET_LAYER_OF_ROOM);
        let (size, last) = (room.min(self.largest), rooms.rows - 1);
        if size.ge(rooms.numbers[last]).all() {
            room.constant(rooms.numbers[rooms.rows + last])
        } else {
            rooms.at(size)
        }
    }

    #[inline(always)]
    fn window(&self, time: Real<S>) -> Place<S> {
        self.windows.place((self.rate * time).min(UNBOUNDED))
    }

    /// What `of` gives for one of the `LAYER_COLUMNS`, at the fractional position `layer`.
    #[inline(always)]
    fn between_layers(&self, layer: Real<S>, column: usize, of: impl Fn(usize) -> [Real<S>; 2]) -> [Real<S>; 2] {
        let top = self.curves[CURVES_LAYERS] - 1.0;
        let below = layer.floor().clamp(0.0, top);
        blend(
            [below, layer - below],
            top as usize,
            #[inline(always)]
            |layer| of(WINDOW_COLUMNS + LAYER_COLUMNS * layer + column),
        )
    }

    fn read(&self, layer: Real<S>, window: &Place<S>, column: usize) -> [Real<S>; 2] {
        vectorized!(layer.simd(), {
            self.between_layers(
                layer,
                column,
                #[inline(always)]
                |column| self.windows.read(column, window),
            )
        })
    }

    fn at_the_end(&self, layer: Real<S>, column: usize) -> Real<S> {
        vectorized!(layer.simd(), {
            self.between_layers(
                layer,
                column,
                #[inline(always)]
                |column| [layer.constant(self.windows.last(column)); 2],
            )[0]
        })
    }

    pub fn working_set(&self, room: Real<S>) -> WorkingSet<S> {
        vectorized!(room.simd(), {
            let bytes = self.share * self.at_the_end(self.layer(room), LAYER_BYTES);
            let bytes_per_second = 10.0 * bytes * self.rate / self.windows.numbers[self.windows.rows - 1];
            WorkingSet { bytes, bytes_per_second, is_smooth: false }
        })
    }

    /// The bytes of all its objects that are held at characteristic `time`, and their slope against ln(time).
    pub fn bytes_held(&self, time: Real<S>, room: Real<S>) -> [Real<S>; 2] {
        vectorized!(room.simd(), self.read(self.layer(room), &self.window(time), LAYER_BYTES))
    }

    pub fn outcome(&self, ram: &Fill<S>, disk: &Fill<S>, unsure: &mut Mask<S>) -> Outcome<S> {
        vectorized!(ram.room.simd(), {
            let ([in_ram, bytes_in_ram], [on_disk, bytes_on_disk]) =
                (self.misses(ram, unsure), self.misses(disk, unsure));
            let (all, bytes) = (in_ram.min(on_disk), bytes_in_ram.min(bytes_on_disk));
            let [ram_misses, misses, zero] = [in_ram.all, all.all, ram.room.constant(0.0)];
            let mut plain = Outcome {
                byte_misses: bytes.all,
                ..Outcome::plain([1.0 - ram_misses, ram_misses - misses, misses, zero])
            };
            if self.ttl.is_none() && self.merged.is_none() {
                return plain;
            }
            let (least, mut unexpired) =
                (self.at_the_end(self.layer(ram.room.max(disk.room)), LAYER_MISSES), zero + 1.0);
            if let Some(ttl) = self.ttl {
                unexpired = sheet(self.curves, SHEET_UNEXPIRED).at(self.rate * ttl);
                let unevicted = ratio(1.0 - misses, (1.0 - least) * unexpired).min(1.0);
                let age = ttl * sheet(self.curves, SHEET_AGE).at(self.rate * ttl) * unevicted * unevicted;
                let changed = mean_rise(2.0 * age * self.curves[CURVES_UPDATE_RATE]);
                plain.stale = (1.0 - misses) * self.curves[CURVES_CHANGING] * changed;
            }
            let Some(stream) = self.merged else { return plain };
            let too_large = (least - self.at_the_end(zero + (self.curves[CURVES_LAYERS] - 1.0), LAYER_MISSES)).max(0.0);
            let eviction = Eviction { misses: all.evicted, byte_misses: bytes.evicted, too_large };
            let merging = Merging { curves: self.curves, stream, rate: self.rate, mortal_share: self.mortal_share };
            let with_grace = with_expiry(all.evicted, least, merging.unexpired_with_grace(unexpired));
            merging.outcome(&plain, &eviction, self.among_all(with_grace, all.evicted))
        })
    }

    /// The miss ratios of one tier on its own, of the requests and of their bytes.
    fn misses(&self, fill: &Fill<S>, unsure: &mut Mask<S>) -> [Misses<S>; 2] {
        vectorized!(fill.room.simd(), {
            let (has_room, one) = (fill.room.gt(0.0), fill.room.constant(1.0));
            let mut ratios = [Misses { all: one, evicted: one }; 2];
            if !has_room.any() {
                return ratios;
            }
            // The curves have no jumps, so one end of the bracket will do.
            let (layer, window) = (self.layer(fill.room), self.window(fill.time.low));
            let others = (1.0 - ratio(self.share * self.read(layer, &window, LAYER_BYTES)[0], fill.room)).max(0.0);
            let sharing = (others / self.windows.read(WINDOW_OTHERS, &window)[0]).min(1.0);
            for (unit, result) in [REQUESTS, BYTES].iter().zip(&mut ratios) {
                let [alone, slope] = self.read(layer, &window, unit.alone);
                let mut evicted = mix(alone, self.read(layer, &window, unit.shared)[0], sharing);
                *unsure |= (slope.abs() * fill.time.doubt).gt(CLIFF_TOLERANCE * evicted);
                if self.ttl.is_none() && self.curves[CURVES_PURGED] > 0.0 {
                    let between_changes = one * self.curves[CURVES_UPDATE_RATE].recip().min(UNBOUNDED);
                    let purged = self.expiring(evicted, layer, between_changes, unit);
                    evicted = mix(evicted, purged, one * self.curves[CURVES_CHANGING]);
                }
                let all = match self.ttl {
                    Some(ttl) => self.among_all(self.expiring(evicted, layer, ttl, unit), evicted),
                    None => evicted,
                };
                *result = Misses { all: has_room.pick(all, 1.0), evicted: has_room.pick(evicted, 1.0) };
            }
            ratios
        })
    }

    /// The miss ratio of all copies, from that of the `mortal` ones and that which eviction alone gives the others.
    #[inline(always)]
    fn among_all(&self, mortal: Real<S>, evicted: Real<S>) -> Real<S> {
        mix(mortal, evicted, 1.0 - self.mortal_share)
    }

    /// The miss ratio under `ttl`, if eviction alone gives `misses`.
    fn expiring(&self, misses: Real<S>, layer: Real<S>, ttl: Real<S>, unit: &Unit) -> Real<S> {
        vectorized!(ttl.simd(), {
            let unexpired = sheet(self.curves, unit.unexpired).at((self.rate * ttl).min(UNBOUNDED));
            with_expiry(misses, self.at_the_end(layer, unit.alone), unexpired)
        })
    }

    /// The share of its misses that an origin with `ram` bytes reads from disk (q).
    pub fn origin_disk_share(&self, miss_ratio: Real<S>, ram: Real<S>) -> Real<S> {
        vectorized!(ram.simd(), {
            let classes = sheet(self.curves, SHEET_ORIGIN);
            let place = classes.place(ram);
            let most = sheet(self.curves, SHEET_MOST_MISSES).at(miss_ratio);
            let on_disk = most
                .le(classes.around(CLASS_PROBABILITY, &place)[1])
                .pick(miss_ratio - classes.read(CLASS_OBJECTS, &place)[0] * most, classes.read(CLASS_REST, &place)[0]);
            ram.lt(classes.numbers[classes.rows - 1]).pick(ratio(on_disk, miss_ratio).clamp(0.0, 1.0), 0.0)
        })
    }
}
