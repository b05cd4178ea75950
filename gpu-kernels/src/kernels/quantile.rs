//! Percentiles of a latency, by bisection of its logarithm.

use fearless_simd::Simd;

use super::lanes::{Real, vectorized};
use super::math::{midway, ratio};
use super::point::{Point, Row};

/// The shares of the requests that take longer than p50, p95 and p99.
const TAILS: [f32; 3] = [0.5, 0.05, 0.01];
const SHORTEST_LATENCY: f32 = 1e-9;
const LONGEST_LATENCY: f32 = 1e7;
const BISECTIONS: usize = 20;
/// After this many, the bracket is 0.2% wide.
const SLOPE_BISECTION: usize = 14;
/// If the tail falls by less than this share across that bracket, rounding moves the percentile too far.
const LEAST_FALL: f32 = 8e-5;

/// Adds p50, p95 and p99 to `row`. `share_above` is the share of the requests that take longer than a latency.
pub(crate) fn put_percentiles<S: Simd>(
    point: &Point<'_, S>,
    row: &mut Row<S>,
    share_above: &dyn Fn(Real<S>) -> Real<S>,
) {
    vectorized!(point.simd, {
        for tail in TAILS {
            let (mut low, mut above_low) = (point.constant(SHORTEST_LATENCY), point.constant(1.0));
            let (mut high, mut above_high) = (point.constant(LONGEST_LATENCY), point.constant(0.0));
            for done in 1..=BISECTIONS {
                let middle = midway(low, high);
                let above = share_above(middle);
                let is_low = above.gt(tail);
                (low, above_low) = (is_low.pick(middle, low), is_low.pick(above, above_low));
                (high, above_high) = (is_low.pick(high, middle), is_low.pick(above_high, above));
                if done == SLOPE_BISECTION {
                    row.unsure |= !row.saturated & (above_low - above_high).lt(LEAST_FALL * tail);
                }
            }
            row.unsure |= !row.saturated & high.ge(LONGEST_LATENCY);
            row.put_bounded(ratio(above_low - tail, above_low - above_high).mul_add(high - low, low));
        }
    })
}
