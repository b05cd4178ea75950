//! The columns of one cache.

use super::bytes::byte_hits_by_hits;

/// The columns of a [`Layer`] that are measured.
pub(super) struct Columns {
    pub bytes: Vec<f64>,
    pub misses: Vec<f64>,
    pub shared_misses: Vec<f64>,
    pub byte_misses: Vec<f64>,
}

/// A cache that admits objects up to some size. Each column has one entry for each window.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    /// The bytes held at the node, overhead included. They start at 0 and never fall.
    pub bytes: Vec<f64>,
    /// The miss ratio when the site has the cache to itself. It starts at 1 and never rises.
    pub misses: Vec<f64>,
    /// The same beside the other sites of its log.
    pub shared_misses: Vec<f64>,
    /// As `misses`, for the requested bytes.
    pub byte_misses: Vec<f64>,
    /// As `shared_misses`, for the requested bytes.
    pub shared_byte_misses: Vec<f64>,
}

impl Layer {
    pub(super) fn new(Columns { bytes, misses, shared_misses, byte_misses }: Columns) -> Self {
        let shared_byte_misses = if shared_misses == misses {
            byte_misses.clone()
        } else {
            let byte_hits = byte_hits_by_hits(&misses, &byte_misses);
            let shared = shared_misses[1..].iter().map(|misses| 1.0 - byte_hits.at(1.0 - misses));
            [1.0].into_iter().chain(shared).collect()
        };
        Self { bytes, misses, shared_misses, byte_misses, shared_byte_misses }
    }

    /// The cache that stores nothing.
    pub(super) fn empty(knots: usize) -> Self {
        let all = || vec![1.0; knots];
        Self::new(Columns { bytes: vec![0.0; knots], misses: all(), shared_misses: all(), byte_misses: all() })
    }

    /// The bytes held, and then the miss ratios.
    pub(super) fn columns_mut(&mut self) -> [&mut Vec<f64>; 5] {
        let Self { bytes, misses, shared_misses, byte_misses, shared_byte_misses } = self;
        [bytes, misses, shared_misses, byte_misses, shared_byte_misses]
    }
}
