//! An option that has a unit.

use cacheplan_api::scenario::Kind;
use pyo3::prelude::*;

use crate::errors::bad_option;

/// A quantity in the library's own unit, or as text with any unit.
#[derive(FromPyObject)]
pub enum Quantity {
    Number(f64),
    Text(String),
}

impl Quantity {
    /// Its value, as the option `name`, which takes a finite quantity of this `kind`.
    pub fn value(&self, name: &str, kind: Kind) -> PyResult<f64> {
        let value = match self {
            Self::Number(value) => *value,
            Self::Text(text) => kind.parse(text).map_err(|problem| bad_option(name, problem))?,
        };
        if value.is_finite() && value >= 0.0 {
            Ok(value)
        } else {
            Err(bad_option(name, "must be finite, and not negative"))
        }
    }
}
