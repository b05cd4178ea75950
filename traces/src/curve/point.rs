//! A point of a curve.

/// One LRU cache of one size.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// In bytes.
    pub size: f64,
    /// The share of the cacheable requests that hit in a replay that starts empty, and in which nothing expires.
    pub hit_ratio: f64,
    /// The same share of their bytes, each at its object's size.
    pub byte_hit_ratio: f64,
    /// The estimated hit ratio of a cache that has been running, in which each object has its logged lifetime.
    pub warm_hit_ratio: f64,
    /// The same for bytes.
    pub warm_byte_hit_ratio: f64,
    /// What those lifetimes take off `warm_hit_ratio`.
    pub lifetime_cost: f64,
    /// Whether the cache is too large for the log to show its warm figures.
    pub is_extrapolated: bool,
    /// How many seconds of such a log would show them, if they are extrapolated and any length would.
    pub log_needed: Option<f64>,
}
