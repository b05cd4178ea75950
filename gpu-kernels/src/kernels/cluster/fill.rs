//! The root-find that fills a cache.

use std::ops::Range;

use fearless_simd::Simd;

use super::site_of;
use super::tenant::Tenants;
use crate::kernels::lanes::{Real, vectorized};
use crate::kernels::math::ratio;
use crate::kernels::point::Point;
use crate::kernels::roots::{Bracket, FOREVER, fill_time};

/// A cache that holds all but this share of its sites' bytes is nearly full.
const NEARLY_FULL: f32 = 0.02;
/// Newton's last step, for curves that are smooth and for those with corners.
const SMOOTH_STEP: f32 = 2e-3;
const CORNERED_STEP: f32 = 1e-5;

/// A cache filled to its size.
#[derive(Clone, Copy)]
pub(super) struct Fill<S: Simd> {
    /// The characteristic time. It is not sought for a Zipf site alone under LFU, which needs none.
    pub time: Bracket<S>,
    pub room: Real<S>,
    pub is_private: bool,
}

impl<S: Simd> Fill<S> {
    /// Fills a cache of `room` bytes from the sites of `placements` together.
    pub fn new(point: &Point<'_, S>, tenants: &mut Tenants<S>, placements: Range<usize>, room: Real<S>) -> Self {
        vectorized!(point.simd, {
            let zero = point.constant(0.0);
            let mut fill = Self { time: Bracket::at(zero), room, is_private: placements.len() == 1 };
            if !room.gt(0.0).any() {
                return fill;
            }
            let (mut total, mut demand, mut is_smooth) = (zero, zero, true);
            for placement in placements.clone() {
                let site = site_of(point, placement);
                let (bytes, bytes_per_second) = tenants.appetite(point, site, room);
                (total, demand) = (total + bytes, demand + bytes_per_second);
                is_smooth &= !tenants.is_measured(site);
            }
            if is_smooth {
                tenants.nearly_full |= room.gt((1.0 - NEARLY_FULL) * total) & room.lt((1.0 + 1e-6) * total);
            }
            if fill.is_private && is_smooth && tenants.is_lfu {
                return fill;
            }

            let last_step = if is_smooth { SMOOTH_STEP } else { CORNERED_STEP };
            let search = |tenants: &mut Tenants<S>, guess| {
                fill_time(room, total, guess, last_step, &mut |time| {
                    held(point, tenants, placements.clone(), time, room)
                })
            };
            // If nothing were asked for twice, the cache would fill in a third of this guess.
            let mut guess = 3.0 * ratio(room, demand).min(FOREVER / 1e3);
            if point.is_direct() {
                // From quadrature's answer, one step over every object is enough.
                tenants.set_estimating(true);
                guess = search(tenants, guess).low;
                tenants.set_estimating(false);
            }
            fill.time = search(tenants, guess);
            tenants.unsure |= fill.time.doubt.ge(FOREVER);
            fill
        })
    }
}

/// The bytes that the sites of `placements` hold at characteristic `time`, and their slope against ln(time).
fn held<S: Simd>(
    point: &Point<'_, S>,
    tenants: &mut Tenants<S>,
    placements: Range<usize>,
    time: Real<S>,
    room: Real<S>,
) -> [Real<S>; 2] {
    vectorized!(point.simd, {
        let mut held = [point.constant(0.0); 2];
        for placement in placements {
            let [bytes, slope] = tenants.bytes_held(point, site_of(point, placement), time, room);
            held = [held[0] + bytes, held[1] + slope];
        }
        held
    })
}
