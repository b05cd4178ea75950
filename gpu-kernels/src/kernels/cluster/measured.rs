//! A measured site at one node: lookups in its curves.

use std::array::from_fn;

use fearless_simd::Simd;

use super::fill::Fill;
use super::tenant::Resident;
use crate::kernels::lanes::{LANES, Mask, Real, vectorized};
use crate::kernels::math::{exp, ln, mean_rise, ratio};
use crate::kernels::point::Point;
use crate::layout::UNBOUNDED;
use crate::models::cluster::layout::*;

/// The relative error in a miss ratio beyond which a cliff is too steep for f32.
const CLIFF_TOLERANCE: f32 = 5e-5;

/// Columns of equal length.
#[derive(Clone, Copy)]
struct Sheet<'a> {
    rows: usize,
    numbers: &'a [f32],
}

/// A position between two rows.
#[derive(Clone, Copy)]
struct Place<S: Simd> {
    low: [usize; LANES],
    high: [usize; LANES],
    weight: Real<S>,
    /// The slope of `weight` against the logarithm of the argument.
    slope: Real<S>,
}

#[inline(always)]
fn mix<S: Simd>(from: Real<S>, to: Real<S>, weight: Real<S>) -> Real<S> {
    weight.mul_add(to - from, from)
}

impl Sheet<'_> {
    #[inline(always)]
    fn gather<S: Simd>(self, simd: S, columns: &[usize; LANES], rows: &[usize; LANES]) -> Real<S> {
        Real::load(simd, from_fn(|lane| self.numbers[columns[lane] * self.rows + rows[lane]]))
    }

    /// Where `x` lies in the first column. Of equal rows the last counts, and beyond the ends the end does.
    fn place<S: Simd>(self, x: Real<S>) -> Place<S> {
        vectorized!(x.simd(), {
            let passed = x.to_array().map(|x| self.numbers[..self.rows].partition_point(|&knot| knot <= x));
            let (low, high) = (passed.map(|row| row.saturating_sub(1)), passed.map(|row| row.min(self.rows - 1)));
            let start = self.gather(x.simd(), &[0; LANES], &low);
            let width = self.gather(x.simd(), &[0; LANES], &high) - start;
            Place { low, high, weight: ratio(x - start, width), slope: ratio(x, width) }
        })
    }

    /// The value at `place` in each lane's column, and its slope against the logarithm of the argument.
    fn read<S: Simd>(self, columns: &[usize; LANES], place: &Place<S>) -> [Real<S>; 2] {
        let simd = place.weight.simd();
        vectorized!(simd, {
            let (low, high) = (self.gather(simd, columns, &place.low), self.gather(simd, columns, &place.high));
            [mix(low, high, place.weight), (high - low) * place.slope]
        })
    }

    /// The second column as a function of the first.
    fn at<S: Simd>(self, x: Real<S>) -> Real<S> {
        self.read(&[1; LANES], &self.place(x))[0]
    }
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
    ttl: Option<Real<S>>,
}

fn sheet(curves: &[f32], which: usize) -> Sheet<'_> {
    let start = curves[which] as usize;
    Sheet { rows: curves[start] as usize, numbers: &curves[start + 1..] }
}

impl<'a, S: Simd> MeasuredTenant<'a, S> {
    #[inline(always)]
    pub fn new(point: &'a Point<'_, S>, record: usize, rate: Real<S>, share: Real<S>, ttl: Option<Real<S>>) -> Self {
        let curves = &point.program.curves[CURVES * point.choice(record + SITE_CURVES)..];
        let largest = point.value(MAX_OBJECT_SIZE) + point.value(OBJECT_OVERHEAD);
        Self { curves, windows: sheet(curves, SHEET_WINDOWS), rate: rate * curves[CURVES_PACE], share, largest, ttl }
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

    fn read(&self, layer: Real<S>, window: &Place<S>, column: usize) -> [Real<S>; 2] {
        vectorized!(layer.simd(), {
            let columns =
                |layer: Real<S>| layer.to_array().map(|at| WINDOW_COLUMNS + LAYER_COLUMNS * at as usize + column);
            let top = self.curves[CURVES_LAYERS] - 1.0;
            let below = layer.floor().clamp(0.0, top);
            let (low, weight) = (self.windows.read(&columns(below), window), layer - below);
            if !weight.gt(0.0).any() {
                return low;
            }
            let high = self.windows.read(&columns((below + 1.0).min(top)), window);
            [mix(low[0], high[0], weight), mix(low[1], high[1], weight)]
        })
    }

    #[inline(always)]
    fn at_the_end(&self, layer: Real<S>, column: usize) -> Real<S> {
        let (last, zero) = ([self.windows.rows - 1; LANES], layer.constant(0.0));
        self.read(layer, &Place { low: last, high: last, weight: zero, slope: zero }, column)[0]
    }

    /// The bytes that it would hold in the end, and about how many it asks for in a second.
    pub fn appetite(&self, room: Real<S>) -> (Real<S>, Real<S>) {
        vectorized!(room.simd(), {
            let bytes = self.share * self.at_the_end(self.layer(room), LAYER_BYTES);
            (bytes, 10.0 * bytes * self.rate / self.windows.numbers[self.windows.rows - 1])
        })
    }

    /// The bytes that it holds at characteristic `time`, and their slope against ln(time).
    pub fn bytes_held(&self, time: Real<S>, room: Real<S>) -> [Real<S>; 2] {
        vectorized!(room.simd(), {
            let [bytes, slope] = self.read(self.layer(room), &self.window(time), LAYER_BYTES);
            [self.share * bytes, self.share * slope]
        })
    }

    pub fn resident(&self, ram: &Fill<S>, disk: &Fill<S>, unsure: &mut Mask<S>) -> Resident<S> {
        vectorized!(ram.room.simd(), {
            let (ram_misses, zero) = (self.misses(ram, unsure), ram.room.constant(0.0));
            let misses = ram_misses.min(self.misses(disk, unsure));
            let mut stale = zero;
            if let Some(ttl) = self.ttl {
                let least = self.at_the_end(self.layer(ram.room.max(disk.room)), LAYER_MISSES);
                let unbounded_hits = (1.0 - least) * sheet(self.curves, SHEET_UNEXPIRED).at(self.rate * ttl);
                let unevicted = ratio(1.0 - misses, unbounded_hits).min(1.0);
                let age = ttl * sheet(self.curves, SHEET_AGE).at(self.rate * ttl) * unevicted * unevicted;
                let changed = mean_rise(2.0 * age * self.curves[CURVES_UPDATE_RATE]);
                stale = (1.0 - misses) * self.curves[CURVES_CHANGING] * changed;
            }
            Resident { ram_hits: 1.0 - ram_misses, disk_hits: ram_misses - misses, misses, stale, reach: zero }
        })
    }

    /// The miss ratio of one tier on its own.
    fn misses(&self, fill: &Fill<S>, unsure: &mut Mask<S>) -> Real<S> {
        vectorized!(fill.room.simd(), {
            let has_room = fill.room.gt(0.0);
            if !has_room.any() {
                return fill.room.constant(1.0);
            }
            // The curves have no jumps, so one end of the bracket will do.
            let (layer, window) = (self.layer(fill.room), self.window(fill.time.low));
            let others = (1.0 - ratio(self.share * self.read(layer, &window, LAYER_BYTES)[0], fill.room)).max(0.0);
            let company = (others / self.windows.read(&[WINDOW_OTHERS; LANES], &window)[0]).min(1.0);
            let [alone, slope] = self.read(layer, &window, LAYER_MISSES);
            let mut misses = mix(alone, self.read(layer, &window, LAYER_SHARED_MISSES)[0], company);
            *unsure |= (slope.abs() * fill.time.doubt).gt(CLIFF_TOLERANCE * misses);

            if let Some(ttl) = self.ttl {
                misses = self.with_expiry(misses, layer, ttl);
            } else if self.curves[CURVES_PURGED] > 0.0 {
                let between_changes = misses.constant(self.curves[CURVES_UPDATE_RATE].recip().min(UNBOUNDED));
                let purged = self.with_expiry(misses, layer, between_changes);
                misses = mix(misses, purged, misses.constant(self.curves[CURVES_CHANGING]));
            }
            has_room.pick(misses, 1.0)
        })
    }

    fn with_expiry(&self, misses: Real<S>, layer: Real<S>, ttl: Real<S>) -> Real<S> {
        vectorized!(ttl.simd(), {
            let least = self.at_the_end(layer, LAYER_MISSES);
            let unexpired = sheet(self.curves, SHEET_UNEXPIRED).at((self.rate * ttl).min(UNBOUNDED));
            let evicted = ((misses - least) / (1.0 - misses).max(1e-12)).max(0.0);
            let expired = ((1.0 - unexpired) / unexpired.max(1e-12)).max(0.0);
            let odds = exp(ln(evicted * evicted * evicted + expired * expired * expired) * (1.0 / 3.0));
            (odds + least) / (1.0 + odds)
        })
    }

    /// The share of its misses that an origin with `ram` bytes reads from disk (q).
    pub fn origin_disk_share(&self, miss_ratio: Real<S>, ram: Real<S>) -> Real<S> {
        vectorized!(ram.simd(), {
            let classes = sheet(self.curves, SHEET_ORIGIN);
            let place = classes.place(ram);
            let most = sheet(self.curves, SHEET_MOST_MISSES).at(miss_ratio);
            let on_disk = most.le(classes.gather(ram.simd(), &[CLASS_PROBABILITY; LANES], &place.high)).pick(
                miss_ratio - classes.read(&[CLASS_OBJECTS; LANES], &place)[0] * most,
                classes.read(&[CLASS_REST; LANES], &place)[0],
            );
            ram.lt(classes.numbers[classes.rows - 1]).pick(ratio(on_disk, miss_ratio).clamp(0.0, 1.0), 0.0)
        })
    }
}
