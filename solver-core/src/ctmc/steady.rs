//! The steady state, by the method that suits the chain.

use serde::Serialize;

use super::direct::{birth_death, gth};
use super::multilevel;
use super::rates::Rates;
use crate::Error;
use crate::error::Check;

/// Up to this many states are solved densely.
const DENSE_STATES: usize = 1500;
/// Dense elimination takes 8 n² bytes, so it is refused above this.
const MOST_DENSE_STATES: usize = 10_000;
/// A larger residual is an error, whatever the method.
const LARGEST_RESIDUAL: f64 = 1e-9;

/// A way to find a steady state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// The product-form recurrence, for a chain that only moves to the next state or the one before.
    BirthDeath,
    /// Dense elimination without subtraction (Grassmann, Taksar and Heyman), chosen up to 1,500 states.
    Gth,
    /// Sparse multilevel aggregation, for larger chains. It gives probabilities below 1e-150 as zero.
    Multilevel,
}

impl Method {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::BirthDeath => "birth-death",
            Self::Gth => "gth",
            Self::Multilevel => "multilevel",
        }
    }
}

/// A stationary distribution.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SteadyState {
    /// The probability of each state (π).
    pub probabilities: Vec<f64>,
    /// ‖πQ‖₁ over the total flow of probability.
    pub residual: f64,
    /// The method used.
    pub method: Method,
    /// Its cycles; 0 for a direct method.
    pub iterations: usize,
}

/// Solves an irreducible chain by `method`, or by the best one.
pub(super) fn solve(rates: &Rates, method: Option<Method>) -> Result<SteadyState, Error> {
    let check = Check::within("");
    let states = rates.states();
    let is_birth_death = rates.transitions().all(|(from, to, _)| from.abs_diff(to) == 1);
    let method = method.unwrap_or(match states {
        _ if is_birth_death => Method::BirthDeath,
        ..=DENSE_STATES => Method::Gth,
        _ => Method::Multilevel,
    });
    let (probabilities, iterations) = match method {
        Method::BirthDeath => {
            check.that(is_birth_death, "method", "needs a chain that only moves between neighbouring states")?;
            let rate = |from, to| rates.incoming.get_entry(to, from).map_or(0.0, |entry| entry.into_value());
            (birth_death(states, |state| rate(state, state + 1) / rate(state + 1, state)), 0)
        }
        Method::Gth => {
            check.count("states", states, 1, MOST_DENSE_STATES)?;
            (gth(rates), 0)
        }
        Method::Multilevel => multilevel::solve(rates)?,
    };
    let residual = rates.residual(&probabilities);
    if residual <= LARGEST_RESIDUAL {
        Ok(SteadyState { probabilities, residual, method, iterations })
    } else {
        Err(Error::NoConvergence { method: "the steady-state solver", iterations, error: residual })
    }
}
