//! The choices that every model takes.

use crate::Sums;

/// Whether to keep a paper's shortcuts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formulas {
    /// The formulas without the shortcuts.
    #[default]
    Exact,
    /// The formulas as printed, which reproduce the paper's results.
    Published,
}

/// How much work an evaluation does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How sums over a Zipf law are taken.
    pub sums: Sums,
    /// Whether to compute latency percentiles, which cost more than means. Without, they are `None`.
    pub percentiles: bool,
    /// Whether to evaluate a cluster at both ends of its range of hit ratios too. Without, each
    /// range holds only the likely value.
    pub ranges: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { sums: Sums::default(), percentiles: true, ranges: true }
    }
}

impl Options {
    /// The same options with another way to sum.
    #[must_use]
    pub fn with_sums(self, sums: Sums) -> Self {
        Self { sums, ..self }
    }

    /// The same options with or without percentiles.
    #[must_use]
    pub fn with_percentiles(self, percentiles: bool) -> Self {
        Self { percentiles, ..self }
    }

    /// The same options with or without ranges.
    #[must_use]
    pub fn with_ranges(self, ranges: bool) -> Self {
        Self { ranges, ..self }
    }
}
