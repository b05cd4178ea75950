//! The upper tail of a gamma distribution.

use fearless_simd::Simd;

use super::lanes::Real;
use super::math::{exp, ln};

/// The largest shape for which the terms below suffice.
pub(crate) const LARGEST_SHAPE: f32 = 8.0;

/// ln Γ(shape + 1), by Stirling's series four steps further on.
#[inline(always)]
pub(crate) fn ln_factorial<S: Simd>(shape: Real<S>) -> Real<S> {
    let far = shape + 5.0;
    let inverse_square = 1.0 / (far * far);
    let series = inverse_square.mul_add(1.0 / 1260.0, -1.0 / 360.0).mul_add(inverse_square, 1.0 / 12.0) / far;
    let steps = (shape + 1.0) * (shape + 2.0) * (shape + 3.0) * (shape + 4.0);
    (far - 0.5) * ln(far) - far + 0.918_938_5 + series - ln(steps)
}

/// The regularised upper incomplete gamma function Q(shape, x), for x up to 80.
///
/// The series and the continued fraction each keep a numerator and a denominator, and divide once.
#[inline(always)]
pub(crate) fn upper_gamma<S: Simd>(shape: Real<S>, ln_factorial: Real<S>, x: Real<S>) -> Real<S> {
    let density = exp(shape * ln(x) - x - ln_factorial);
    let is_near = x.lt(shape + 2.0);
    let mut tail = density;
    if is_near.any() {
        // Sixteenths keep the factorials in range.
        let (step, base) = (x.min(shape + 2.0) * (1.0 / 16.0), shape * (1.0 / 16.0));
        let [mut numerator, mut denominator, mut power] = [x.constant(1.0); 3];
        for index in 1..=26_u8 {
            let factor = base + f32::from(index) / 16.0;
            power = (power * step).max(1e-30);
            (numerator, denominator) = (numerator.mul_add(factor, power), denominator * factor);
        }
        tail = 1.0 - density * numerator / denominator;
    }
    if !is_near.all() {
        let offset = x.max(shape + 2.0) + 1.0 - shape;
        let (mut numerator, mut denominator) = (x.constant(0.0), x.constant(1.0));
        for index in (1..=12_u8).rev() {
            let index = f32::from(index);
            (numerator, denominator) =
                (index * (index - shape) * denominator, (offset + 2.0 * index) * denominator - numerator);
        }
        tail = is_near.pick(tail, density * shape / (offset - numerator / denominator));
    }
    tail
}
