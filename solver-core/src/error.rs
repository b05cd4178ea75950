//! The crate's error, and the checks of a parameter's domain that produce it.

use std::fmt::Display;

use crate::limits::{LARGEST_QUANTITY, SMALLEST_QUANTITY};

/// Why a model gave no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter lies outside the model's domain.
    #[error("`{key}` {problem}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter's path, as in a scenario file: `site.shop.rate`.
        key: String,
        /// What is wrong with it.
        problem: String,
    },
    /// An iteration stopped before it reached its tolerance.
    #[error("{method} did not converge: its error is still {error:.1e} after {iterations} iterations")]
    #[non_exhaustive]
    NoConvergence {
        /// The method that gave up.
        method: &'static str,
        /// The iterations that it ran.
        iterations: usize,
        /// Its last error estimate.
        error: f64,
    },
}

impl Error {
    /// The same error, with its parameter inside `table`.
    pub(crate) fn within(self, table: &str) -> Self {
        match self {
            Self::Parameter { key, problem } => Check::within(table).error(&key, problem),
            other => other,
        }
    }
}

/// Checks the parameters of one table, and names them by their path.
#[derive(Clone, Debug)]
pub struct Check {
    table: String,
}

impl Check {
    /// Checks keys of `table`, which is empty for the top level.
    pub fn within(table: impl Into<String>) -> Self {
        Self { table: table.into() }
    }

    /// Checks keys of a table inside this one.
    pub fn child(&self, table: impl Display) -> Self {
        Self::within(self.path(table))
    }

    fn path(&self, key: impl Display) -> String {
        if self.table.is_empty() { key.to_string() } else { format!("{}.{key}", self.table) }
    }

    /// The error for `key`; `problem` continues the sentence.
    pub fn error(&self, key: &str, problem: impl Into<String>) -> Error {
        Error::Parameter { key: self.path(key), problem: problem.into() }
    }

    /// Fails with `problem` unless `holds`.
    pub fn that(&self, holds: bool, key: &str, problem: impl Display) -> Result<(), Error> {
        if holds { Ok(()) } else { Err(self.error(key, problem.to_string())) }
    }

    /// A finite quantity, zero or more.
    pub fn non_negative(&self, key: &str, value: f64) -> Result<(), Error> {
        self.that(!value.is_nan(), key, "is not a number")?;
        self.that(value >= 0.0, key, "must not be negative")?;
        self.that(value <= LARGEST_QUANTITY, key, format_args!("is above the limit of {LARGEST_QUANTITY:e}"))?;
        self.that(
            value == 0.0 || value >= SMALLEST_QUANTITY,
            key,
            format_args!("is below the limit of {SMALLEST_QUANTITY:e}"),
        )
    }

    /// A finite quantity above zero.
    pub fn positive(&self, key: &str, value: f64) -> Result<(), Error> {
        self.non_negative(key, value)?;
        self.that(value > 0.0, key, "must be above zero")
    }

    /// A size that may be zero or unbounded.
    pub fn room(&self, key: &str, value: f64) -> Result<(), Error> {
        if value == f64::INFINITY { Ok(()) } else { self.non_negative(key, value) }
    }

    /// A share from 0 to 1.
    pub fn share(&self, key: &str, value: f64) -> Result<(), Error> {
        self.that((0.0..=1.0).contains(&value), key, format_args!("must be between 0 and 1, but is {value}"))
    }

    /// A count from `least` up to `limit`.
    pub fn count<T: PartialOrd + Display>(&self, key: &str, value: T, least: T, limit: T) -> Result<(), Error> {
        self.that(value >= least, key, format_args!("must be at least {least}, but is {value}"))?;
        self.that(value <= limit, key, format_args!("is {value}, above the limit of {limit}"))
    }
}
