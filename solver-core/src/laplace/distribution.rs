//! Distributions, and the ways to combine them.

use std::sync::Arc;

use super::factor::{Lattice, ResidualSeries, Smooth, exp_m1};
use super::part::Part;
use super::{Complex, Estimate};
use crate::Error;
use crate::error::Check;
use crate::roots::find_crossing;

/// Summing mixtures multiplies their branches.
const MOST_BRANCHES: usize = 100_000;
/// The relative step of the finite difference that turns an error in probability into one in time.
const SLOPE_STEP: f64 = 1e-3;

/// The distribution of a time that is never negative.
///
/// It is held as a mixture of branches, each a constant delay plus independent times, so that
/// inversion never meets an atom or a delay.
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    parts: Vec<Part>,
}

fn check() -> Check {
    Check::within("")
}

/// Checks that `probabilities` add up to 1.
fn check_probabilities(probabilities: impl Iterator<Item = f64> + Clone) -> Result<(), Error> {
    check().that(probabilities.clone().all(|probability| probability >= 0.0), "probability", "must not be negative")?;
    let total: f64 = probabilities.sum();
    check().that(
        (total - 1.0).abs() <= 1e-9,
        "probability",
        format_args!("must add up to 1 over the branches, not {total}"),
    )
}

impl Distribution {
    fn single(part: Part) -> Self {
        Self { parts: vec![Part { weight: 1.0, ..part }] }
    }

    pub(super) fn smooth(factor: Smooth) -> Self {
        Self::single(Part { smooth: vec![factor], ..Part::default() })
    }

    /// Always `time`.
    pub fn constant(time: f64) -> Result<Self, Error> {
        check().non_negative("time", time)?;
        Ok(Self::single(Part { delay: time, ..Part::default() }))
    }

    /// Exponential with this `mean`.
    pub fn exponential(mean: f64) -> Result<Self, Error> {
        Self::gamma(1.0, mean)
    }

    /// The sum of `stages` (k) equal exponentials, with this `mean` in all.
    pub fn erlang(stages: u32, mean: f64) -> Result<Self, Error> {
        Self::gamma(f64::from(stages), mean)
    }

    /// Gamma with this `shape` and `mean`.
    pub fn gamma(shape: f64, mean: f64) -> Result<Self, Error> {
        check().positive("shape", shape)?;
        check().positive("mean", mean)?;
        Ok(Self::smooth(Smooth::Gamma { shape, scale: mean / shape }))
    }

    /// One of several exponentials, each given as its probability and its mean.
    pub fn hyperexponential(branches: &[(f64, f64)]) -> Result<Self, Error> {
        check_probabilities(branches.iter().map(|branch| branch.0))?;
        branches.iter().try_for_each(|branch| check().positive("mean", branch.1))?;
        Ok(Self::smooth(Smooth::Hyperexponential(branches.into())))
    }

    /// Geometric on `step`, 2 × `step`, … with this `mean`.
    pub fn geometric(step: f64, mean: f64) -> Result<Self, Error> {
        check().positive("step", step)?;
        check().positive("mean", mean)?;
        check().that(step <= mean, "step", "must not be above the mean, since it is the shortest time")?;
        Ok(Self::single(Part {
            delay: step,
            lattices: vec![Lattice { step, failures: mean / step - 1.0 }],
            ..Part::default()
        }))
    }

    /// One of several distributions, each given with its probability.
    pub fn mixture(branches: &[(f64, &Self)]) -> Result<Self, Error> {
        check_probabilities(branches.iter().map(|branch| branch.0))?;
        let parts = branches.iter().flat_map(|(probability, distribution)| {
            distribution.parts.iter().map(move |part| Part { weight: probability * part.weight, ..part.clone() })
        });
        Ok(Self { parts: parts.filter(|part| part.weight > 0.0).collect() })
    }

    /// The wait in a first-come M/G/1 queue, by the Pollaczek–Khinchine formula. The `service` time
    /// may have an atom at zero. A queue that is not stable has no such distribution, and is an error.
    pub fn waiting_time(arrival_rate: f64, service: &Self) -> Result<Self, Error> {
        let service_mean = service.mean();
        let utilization = arrival_rate * service_mean;
        check().that(arrival_rate >= 0.0, "arrival_rate", "must not be negative")?;
        check().that(
            utilization < 1.0,
            "arrival_rate",
            format_args!("saturates the queue: its utilisation is {utilization}"),
        )?;
        let (near_zero, service) = (ResidualSeries::new(service), Arc::new(service.clone()));
        let backlog = Self::smooth(Smooth::Backlog { utilization, service, service_mean, near_zero });
        Self::mixture(&[(1.0 - utilization, &Self::constant(0.0)?), (utilization, &backlog)])
    }

    /// The sum of this time and an independent `other`.
    pub fn plus(&self, other: &Self) -> Result<Self, Error> {
        check().count("branches", self.parts.len().saturating_mul(other.parts.len()), 1, MOST_BRANCHES)?;
        Ok(Self { parts: self.parts.iter().flat_map(|own| other.parts.iter().map(|part| own.plus(part))).collect() })
    }

    /// This time plus a constant `delay`.
    pub fn shifted(&self, delay: f64) -> Result<Self, Error> {
        self.plus(&Self::constant(delay)?)
    }

    /// The Laplace–Stieltjes transform, the mean of e^−sX, where the real part of `s` is not negative.
    pub fn transform(&self, s: impl Into<Complex>) -> Complex {
        1.0 - self.complement(s.into())
    }

    /// 1 − the transform, to full precision near s = 0.
    pub(crate) fn complement(&self, s: Complex) -> Complex {
        if s == Complex::ZERO {
            return s;
        }
        self.parts.iter().map(|part| -exp_m1(part.log_transform(s)) * part.weight).sum()
    }

    pub(super) fn moments(&self, order: usize) -> Vec<f64> {
        self.parts.iter().fold(vec![0.0; order + 1], |sum, part| {
            sum.iter().zip(part.moments(order)).map(|(sum, moment)| sum + part.weight * moment).collect()
        })
    }

    /// The raw moment: the mean of X to the power `order`.
    pub fn moment(&self, order: u8) -> f64 {
        self.moments(order.into())[usize::from(order)]
    }

    /// The first moment.
    pub fn mean(&self) -> f64 {
        self.moment(1)
    }

    /// The second central moment.
    pub fn variance(&self) -> f64 {
        (self.moment(2) - self.mean().powi(2)).max(0.0)
    }

    /// The chance of a value above `time`.
    pub fn survival(&self, time: f64) -> Estimate {
        if time == f64::INFINITY {
            return Estimate::default();
        }
        let total = self.parts.iter().fold(Estimate::default(), |total, part| {
            let own = part.survival(time);
            Estimate { value: total.value + part.weight * own.value, error: total.error + part.weight * own.error }
        });
        Estimate { value: total.value.clamp(0.0, 1.0), ..total }
    }

    /// The chance of a value of at most `time`.
    pub fn cdf(&self, time: f64) -> Estimate {
        let survival = self.survival(time);
        Estimate { value: 1.0 - survival.value, ..survival }
    }

    /// The least time whose [`cdf`](Self::cdf) reaches `probability`, which lies strictly between 0 and 1.
    pub fn quantile(&self, probability: f64) -> Result<Estimate, Error> {
        check().that(
            probability > 0.0 && probability <= 1.0 - 1e-8,
            "probability",
            "must be above 0 and at most 1 − 1e-8",
        )?;
        let beyond = 1.0 - probability;
        if self.survival(0.0).value <= beyond {
            return Ok(Estimate::default());
        }
        // The nudge settles on the start of a stretch where the CDF stays at the probability.
        let level = (1.0 - 1e-12) / beyond;
        let value = find_crossing(level, self.mean(), |time| 1.0 / self.survival(time).value.max(1e-12)).high;
        let fall = self.survival(value * (1.0 - SLOPE_STEP)).value - self.survival(value * (1.0 + SLOPE_STEP)).value;
        let error = self.survival(value).error * 2.0 * SLOPE_STEP * value / fall.max(f64::EPSILON);
        Ok(Estimate { value, error: error + 1e-11 * value })
    }
}
