//! The time at which a cache is full.

use fearless_simd::Simd;

use super::lanes::{Real, vectorized};
use super::math::{exp, ln, midway, ratio};

/// The characteristic time of a cache that holds everything.
pub(crate) const FOREVER: f32 = 1e36;
const SHORTEST_TIME: f32 = 1e-24;
/// The relative width at which a bracket counts as a point.
const NARROWEST: f32 = 1e-6;
/// Where the amount rises in steps, its slope is taken across a bracket of about this relative width.
const SECANT_WIDTH: f32 = 1e-4;
/// The relative error of a sum in f32.
const ROUNDING: f32 = 4e-7;
const MOST_STEPS: usize = 64;

/// Two nearly equal times with the level between their bytes.
#[derive(Clone, Copy)]
pub(crate) struct Bracket<S: Simd> {
    pub low: Real<S>,
    pub high: Real<S>,
    /// How far the level lies from the bytes at `low` to those at `high`. It matters at a jump.
    pub mix: Real<S>,
    /// The relative error that rounding may leave in the time; [`FOREVER`] if the search failed.
    pub doubt: Real<S>,
}

impl<S: Simd> Bracket<S> {
    #[inline(always)]
    pub fn at(time: Real<S>) -> Self {
        Self { low: time, high: time, mix: time.constant(0.0), doubt: time.constant(0.0) }
    }
}

/// The time at which `held` reaches `room`. `held` gives an amount that rises to `total`, and its
/// slope against ln(time).
///
/// The method is Newton's on the log-odds of the amount against ln(time), which is nearly a line.
/// It ends with a step below `last_step`, and bisects where there is no slope or a step goes astray.
pub(crate) fn fill_time<S: Simd>(
    room: Real<S>,
    total: Real<S>,
    guess: Real<S>,
    last_step: f32,
    held: &mut dyn FnMut(Real<S>) -> [Real<S>; 2],
) -> Bracket<S> {
    vectorized!(room.simd(), {
        let mut result = Bracket::at(room.gt(0.0).pick(FOREVER, 0.0));
        let mut is_open = room.gt(0.0) & room.lt(total);
        let (mut low, mut held_low) = (room.constant(SHORTEST_TIME), room.constant(0.0));
        let (mut high, mut held_high) = (room.constant(FOREVER), total);
        let mut time = guess.clamp(2.0 * SHORTEST_TIME, 0.5 * FOREVER);
        let odds = room / (total - room).max(1e-7 * total);
        let mut secant = room.constant(0.0);
        for _ in 0..MOST_STEPS {
            if !is_open.any() {
                break;
            }
            let [amount, slope] = held(time);
            let is_below = amount.le(room);
            (low, held_low) = (is_below.pick(time, low), is_below.pick(amount, held_low));
            (high, held_high) = (is_below.pick(high, time), is_below.pick(held_high, amount));

            secant = high
                .gt(low * (1.0 + SECANT_WIDTH))
                .pick((held_high - held_low) * (low / high) / (1.0 - low / high), secant);

            let unheld = (total - amount).max(1e-7 * total);
            let has_slope = slope.gt(1e-7 * amount) & amount.gt(0.0);
            let step = has_slope.pick(ln(odds * unheld / amount) * (amount / slope) * (unheld / total), 0.0);
            let next = time * exp(step.clamp(-6.0, 6.0));
            let has_converged = has_slope & step.abs().lt(last_step);
            let is_done = is_open & (has_converged | high.le(low * (1.0 + NARROWEST)));
            let mix = ratio(room - held_low, held_high - held_low).clamp(0.0, 1.0);
            let steepness = has_converged.pick(slope, secant).max(1e-7 * room);
            result = Bracket {
                low: is_done.pick(has_converged.pick(next, low), result.low),
                high: is_done.pick(has_converged.pick(next, high), result.high),
                mix: is_done.pick(has_converged.pick(0.0, mix), result.mix),
                doubt: is_done.pick(ROUNDING * (1.0 + room / steepness), result.doubt),
            };
            is_open = is_open & !is_done;
            time = (has_slope & next.gt(low) & next.lt(high)).pick(next, midway(low, high));
        }
        let is_out_of_range = result.doubt.gt(0.0) & (result.low.le(SHORTEST_TIME) | result.high.ge(FOREVER));
        result.doubt = (is_open | is_out_of_range).pick(FOREVER, result.doubt);
        result
    })
}
