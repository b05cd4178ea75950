//! The independent times that a distribution is a sum of.
//!
//! Transforms are kept as logarithms, so that 1 − transform keeps its digits near s = 0.

use std::sync::Arc;

use super::{Complex, Distribution};

/// The terms of a [`ResidualSeries`].
const SERIES_TERMS: usize = 8;

/// A time with a density.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Smooth {
    Gamma {
        shape: f64,
        scale: f64,
    },
    /// Each branch's probability and mean.
    Hyperexponential(Arc<[(f64, f64)]>),
    /// The M/G/1 wait of a request that has to wait.
    Backlog {
        utilization: f64,
        service: Arc<Distribution>,
        service_mean: f64,
        near_zero: ResidualSeries,
    },
}

/// The power series of 1 − the transform of a residual service time, from the coefficient of s up.
///
/// Near saturation a wait is many service times long, so s is tiny, and the subtraction would leave only rounding.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ResidualSeries([f64; SERIES_TERMS]);

impl ResidualSeries {
    pub fn new(service: &Distribution) -> Self {
        let moments = service.moments(SERIES_TERMS + 1);
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        Self(std::array::from_fn(|index| moments[index + 2] / (moments[1] * factorial(index + 2))))
    }

    /// Its sum, if the last term, which bounds all that follow, is lost in the rounding of the first.
    fn at(&self, s: Complex) -> Option<Complex> {
        let last_over_first = self.0[SERIES_TERMS - 1] / self.0[0] * s.norm().powi(SERIES_TERMS as i32 - 1);
        (last_over_first < f64::EPSILON && self.0[SERIES_TERMS - 1].is_normal())
            .then(|| self.0.iter().rfold(Complex::ZERO, |rest, coefficient| s * (coefficient - rest)))
    }
}

/// `step` times the number of failures before a success.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Lattice {
    pub step: f64,
    /// The mean number of failures.
    pub failures: f64,
}

pub(super) fn exp_m1(z: Complex) -> Complex {
    let (sin_half, cos_half) = (0.5 * z.im).sin_cos();
    let (grown, versine) = (z.re.exp_m1(), 2.0 * sin_half * sin_half);
    Complex::new(grown * (1.0 - versine) - versine, (grown + 1.0) * 2.0 * sin_half * cos_half)
}

fn ln_1p(z: Complex) -> Complex {
    let is_small = z.norm_sqr() < 0.25;
    let magnitude =
        if is_small { 0.5 * (z.re * (2.0 + z.re) + z.im * z.im).ln_1p() } else { (1.0 + z.re).hypot(z.im).ln() };
    Complex::new(magnitude, z.im.atan2(1.0 + z.re))
}

/// Row `n` of Pascal's triangle.
pub(super) fn binomials(n: usize) -> impl Iterator<Item = (usize, f64)> {
    (0..=n).scan(1.0, move |next, k| Some((k, std::mem::replace(next, *next * (n - k) as f64 / (k + 1) as f64))))
}

/// The moments from order 0 to `order`, each from those before it.
fn recur(order: usize, next: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let mut moments = vec![1.0];
    (0..order).for_each(|_| moments.push(next(&moments)));
    moments
}

impl Smooth {
    pub fn log_transform(&self, s: Complex) -> Complex {
        match self {
            Self::Gamma { shape, scale } => -ln_1p(s * scale) * shape,
            Self::Hyperexponential(branches) => ln_1p(
                -branches
                    .iter()
                    .map(|(probability, mean)| s * (probability * mean) / (s * mean + 1.0))
                    .sum::<Complex>(),
            ),
            // Pollaczek–Khinchine: a geometric number, from 1 up, of residual service times.
            Self::Backlog { utilization, service, service_mean, near_zero } => match near_zero.at(s) {
                Some(complement) => ln_1p(-complement / (1.0 - utilization + complement * utilization)),
                None => {
                    let residual = service.complement(s) / (s * service_mean);
                    ln_1p((residual - 1.0) / (1.0 - residual * utilization))
                }
            },
        }
    }

    pub fn moments(&self, order: usize) -> Vec<f64> {
        match self {
            Self::Gamma { shape, scale } => {
                recur(order, |known| known[known.len() - 1] * scale * (shape + (known.len() - 1) as f64))
            }
            Self::Hyperexponential(branches) => recur(order, |known| {
                let of_branch = |mean: f64| (1..=known.len()).map(|k| k as f64 * mean).product::<f64>();
                branches.iter().map(|&(probability, mean)| probability * of_branch(mean)).sum()
            }),
            // Takács's recurrence, for the wait given that it is positive.
            Self::Backlog { utilization, service, service_mean, .. } => {
                let service = service.moments(order + 1);
                recur(order, |known| {
                    let n = known.len();
                    let wait = |k: usize| if k == 0 { 1.0 } else { utilization * known[k] };
                    let terms =
                        binomials(n).skip(1).map(|(k, ways)| ways * service[k + 1] / (k + 1) as f64 * wait(n - k));
                    terms.sum::<f64>() / (service_mean * (1.0 - utilization))
                })
            }
        }
    }
}

impl Lattice {
    /// The chance of at least `count` failures, from 1 up. It is not a power of the chance of one failure, which
    /// rounds to 1 when the step is a tiny part of the mean.
    pub fn at_least(&self, count: f64) -> f64 {
        (-count * self.failures.recip().ln_1p()).exp()
    }

    pub fn log_transform(&self, s: Complex) -> Complex {
        -ln_1p(-exp_m1(-s * self.step) * self.failures)
    }

    pub fn moments(&self, order: usize) -> Vec<f64> {
        recur(order, |known| {
            let n = known.len();
            self.failures
                * binomials(n).take(n).map(|(k, ways)| ways * known[k] * self.step.powi((n - k) as i32)).sum::<f64>()
        })
    }
}
