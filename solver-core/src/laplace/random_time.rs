//! A distribution as a model's parameter.

use super::Distribution;
use super::factor::Smooth;
use crate::Error;
use crate::error::Check;

const LARGEST_SHAPE: f64 = 1e6;
const LARGEST_SCV: f64 = 1e6;

/// A family of distributions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeKind {
    /// Memoryless.
    #[default]
    Exponential,
    /// Always the mean.
    Constant,
    /// The sum of a whole number [`shape`](RandomTime::shape) of exponentials.
    Erlang,
    /// Gamma, with any positive [`shape`](RandomTime::shape).
    Gamma,
    /// One of two exponentials that contribute equally to the mean, with the given [`scv`](RandomTime::scv).
    Hyperexponential,
    /// A geometric number, from 1 up, of [`step`](RandomTime::step)s.
    Geometric,
}

/// A random time in a model's parameters. A kind ignores the fields that it has no use for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RandomTime {
    /// The family.
    pub kind: TimeKind,
    /// The mean, in seconds.
    pub mean: f64,
    /// The shape of an Erlang or gamma distribution.
    pub shape: Option<f64>,
    /// The squared coefficient of variation of a hyperexponential distribution, at least 1.
    pub scv: Option<f64>,
    /// The spacing of a geometric distribution's values, in seconds.
    pub step: Option<f64>,
}

impl RandomTime {
    /// A time of this `kind` and `mean`, whose other fields are unset.
    pub fn new(kind: TimeKind, mean: f64) -> Self {
        Self { kind, mean, ..Self::default() }
    }

    /// The distribution that the fields describe.
    pub fn distribution(&self) -> Result<Distribution, Error> {
        let check = Check::within("");
        let needed = |key, field: Option<f64>| {
            field.ok_or_else(|| check.error(key, "is missing: this kind of distribution needs it"))
        };
        check.positive("mean", self.mean)?;
        match self.kind {
            TimeKind::Exponential => Distribution::exponential(self.mean),
            TimeKind::Constant => Distribution::constant(self.mean),
            TimeKind::Erlang | TimeKind::Gamma => {
                let shape = needed("shape", self.shape)?;
                check.count("shape", shape, 1.0 / LARGEST_SHAPE, LARGEST_SHAPE)?;
                let is_allowed = self.kind == TimeKind::Gamma || shape.fract() == 0.0;
                check.that(
                    is_allowed,
                    "shape",
                    "must be a whole number for an Erlang distribution; a gamma takes any",
                )?;
                Distribution::gamma(shape, self.mean)
            }
            TimeKind::Hyperexponential => {
                let scv = needed("scv", self.scv)?;
                check.count("scv", scv, 1.0, LARGEST_SCV)?;
                let likely = 0.5 * (1.0 + ((scv - 1.0) / (scv + 1.0)).sqrt());
                // A branch's mean is no key, so the limits on a quantity do not apply to it.
                let branches = [likely, 1.0 - likely].map(|chance| (chance, 0.5 * self.mean / chance));
                Ok(Distribution::smooth(Smooth::Hyperexponential(branches.into())))
            }
            TimeKind::Geometric => Distribution::geometric(needed("step", self.step)?, self.mean),
        }
    }
}
