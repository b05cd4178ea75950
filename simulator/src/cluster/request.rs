//! What a replay is fed.

use cacheplan_sample::Lifetime;

/// One logged request.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReplayedRequest {
    /// The position of its site in the cluster.
    pub site: usize,
    /// Its time in seconds, on which TTLs run.
    pub time: f64,
    /// A well-mixed hash of its site and object, and the bytes logged; `None` if uncacheable.
    pub object: Option<(u64, u64)>,
    /// The bytes that the client got.
    pub bytes_sent: u64,
    /// In a sample: how many objects its object stands for, and how many requests it does.
    #[doc(hidden)]
    pub stands_for: [f32; 2],
    /// See [`with_lifetime`](Self::with_lifetime).
    #[doc(hidden)]
    pub lifetime: Lifetime,
}

impl ReplayedRequest {
    /// A request for the object with this `key`, for which `size` bytes were logged.
    pub fn cacheable(site: usize, time: f64, key: u64, size: u64) -> Self {
        Self { site, time, object: Some((key, size)), bytes_sent: size, stands_for: [1.0; 2], lifetime: Lifetime::NONE }
    }

    /// A request that goes straight to the origin.
    pub fn uncacheable(site: usize, time: f64) -> Self {
        Self { site, time, object: None, bytes_sent: 0, stands_for: [1.0; 2], lifetime: Lifetime::NONE }
    }

    /// The same request, with an answer of this many bytes.
    #[must_use]
    pub fn with_bytes_sent(self, bytes_sent: u64) -> Self {
        Self { bytes_sent, ..self }
    }

    /// The same request, whose response may be served for so many `seconds`. They are rounded to whole ones, and
    /// beyond four hours to larger units.
    #[must_use]
    pub fn with_lifetime(self, seconds: f64) -> Self {
        Self { lifetime: Lifetime::new(Some(seconds)), ..self }
    }
}
