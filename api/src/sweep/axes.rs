//! What a sweep varies.

use cacheplan_gpu_kernels::internal::Listing;
use cacheplan_scenario::Key;

/// One key, and its values.
#[derive(Clone, Debug)]
pub struct Varied {
    /// As typed.
    pub name: String,
    pub key: Key,
    pub values: Vec<f64>,
    /// Whether it only stands for what the scenario has, which may differ from site to site.
    pub is_left_alone: bool,
}

impl Varied {
    pub fn new(name: &str, key: Key, values: Vec<f64>) -> Self {
        Self { name: name.trim().into(), key, values, is_left_alone: false }
    }
}

/// All that a sweep varies. The axes of the listing come first.
#[derive(Debug, Default)]
pub struct Axes {
    pub varied: Vec<Varied>,
    pub listing: Listing,
}
