//! Exponentials and logarithms that keep their relative accuracy near zero.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::{Bytes, Simd, SimdFloat, SimdInt, f32x16, i32x16};

use super::lanes::Real;

/// e^−x is held here, which is nothing beside 1 and keeps products from becoming subnormal.
const LONGEST_DECAY: f32 = 40.0;

/// e^x as 2^k (1 + rest), for x from −87 to 88.
#[inline(always)]
fn split_exp<S: Simd>(x: Real<S>) -> (Real<S>, Real<S>) {
    // Adding 1.5 × 2^23 rounds to a whole number, and 127 more leaves a biased exponent in the low bits.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let reduced = (rounded - ROUNDER).mul_add(-LN_2, x);
    // The Taylor series of (e^r − 1 − r)/r², economised for |r| ≤ ln 2 / 2.
    let series = reduced.mul_add(0.001_393_36, 0.008_363_12).mul_add(reduced, 0.041_666_47);
    let series = series.mul_add(reduced, 0.166_665_77).mul_add(reduced, 0.5);
    (Real(f32x16::from_bits(rounded.0.to_bits() << 23)), series.mul_add(reduced * reduced, reduced))
}

#[inline(always)]
pub(crate) fn exp<S: Simd>(x: Real<S>) -> Real<S> {
    let (scale, rest) = split_exp(x.clamp(-87.0, 87.0));
    scale.mul_add(rest, scale)
}

/// e^−x and 1 − e^−x, for x from zero up.
#[inline(always)]
pub(crate) fn decay_and_rise<S: Simd>(x: Real<S>) -> (Real<S>, Real<S>) {
    let (scale, rest) = split_exp(-x.min(LONGEST_DECAY));
    (scale.mul_add(rest, scale), (-scale).mul_add(rest, 1.0 - scale))
}

#[inline(always)]
pub(crate) fn decay<S: Simd>(x: Real<S>) -> Real<S> {
    decay_and_rise(x).0
}

#[inline(always)]
pub(crate) fn rise<S: Simd>(x: Real<S>) -> Real<S> {
    decay_and_rise(x).1
}

/// The means of e^−t and of 1 − e^−t, over t from 0 to x.
#[inline(always)]
pub(crate) fn mean_decay_and_rise<S: Simd>(x: Real<S>) -> (Real<S>, Real<S>) {
    let small = x.min(0.25);
    let series = small.mul_add(1.0 / 720.0, -1.0 / 120.0).mul_add(small, 1.0 / 24.0);
    let series = series.mul_add(small, -1.0 / 6.0).mul_add(small, 0.5) * small;
    let mean_decay = rise(x) / x.max(0.25);
    let is_small = x.lt(0.25);
    (is_small.pick(1.0 - series, mean_decay), is_small.pick(series, 1.0 - mean_decay))
}

#[inline(always)]
pub(crate) fn mean_rise<S: Simd>(x: Real<S>) -> Real<S> {
    mean_decay_and_rise(x).1
}

/// ln(1 + x) for x from −0.3 to 0.42, as 2 artanh(x / (2 + x)).
#[inline(always)]
fn ln_near_one<S: Simd>(x: Real<S>) -> Real<S> {
    let ratio = x / (2.0 + x);
    let square = ratio * ratio;
    let series = square.mul_add(2.0 / 9.0, 2.0 / 7.0).mul_add(square, 2.0 / 5.0).mul_add(square, 2.0 / 3.0);
    series.mul_add(square, 2.0) * ratio
}

/// x as 2^k (1 + rest), with the rest near zero.
#[inline(always)]
fn split_ln<S: Simd>(x: Real<S>) -> (Real<S>, Real<S>) {
    let bits: i32x16<S> = x.max(f32::MIN_POSITIVE).0.bitcast();
    let exponent = (bits - FRAC_1_SQRT_2.to_bits().cast_signed()) >> 23;
    let mantissa = Real((bits - (exponent << 23)).bitcast());
    (Real(exponent.to_float()), mantissa - 1.0)
}

/// ln x, which is −87 at zero.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: Real<S>) -> Real<S> {
    let (exponent, rest) = split_ln(x);
    exponent.mul_add(LN_2, ln_near_one(rest))
}

#[inline(always)]
pub(crate) fn ln_1p<S: Simd>(x: Real<S>) -> Real<S> {
    let (exponent, rest) = split_ln(1.0 + x);
    exponent.mul_add(LN_2, ln_near_one(exponent.eq(0.0).pick(x, rest)))
}

/// `part` over `whole`, or zero if there is no whole.
#[inline(always)]
pub(crate) fn ratio<S: Simd>(part: Real<S>, whole: Real<S>) -> Real<S> {
    whole.gt(0.0).pick(part / whole.max(f32::MIN_POSITIVE), 0.0)
}

/// The geometric mean, whose product might overflow.
#[inline(always)]
pub(crate) fn midway<S: Simd>(low: Real<S>, high: Real<S>) -> Real<S> {
    low.sqrt() * high.sqrt()
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    fn check<S: Simd>(simd: S) {
        for step in -400..=150 {
            let x = 10_f32.powf(step as f32 / 100.0);
            let (lanes, exact) = (Real::splat(simd, x), f64::from(x));
            let cases = [
                (exp(lanes), exact.exp()),
                (decay(lanes), (-exact).exp()),
                (rise(lanes), -(-exact).exp_m1()),
                (mean_rise(lanes), 1.0 + (-exact).exp_m1() / exact),
                (ln_1p(lanes), exact.ln_1p()),
                (ln(lanes * 2048.0 + 1.5), f64::from(x * 2048.0 + 1.5).ln()),
            ];
            for (case, (got, expected)) in cases.into_iter().enumerate() {
                let error = f64::from(got.first()) / expected - 1.0;
                assert!(error.abs() < 1.5e-6, "case {case} at {x}: {error:e}");
            }
        }
    }

    #[test]
    fn matches_the_standard_library() {
        dispatch!(Level::new(), simd => check(simd));
    }
}
