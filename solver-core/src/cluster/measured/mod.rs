//! A workload measured from a log.
//!
//! [`Measured`] is what a scenario saves. [`Tables`] is that data resolved for one node's stream,
//! and [`MeasuredTenant`] looks answers up in it. Every curve runs along a *window*: a stretch of
//! the log, counted in the site's cacheable requests. So a site's rate only scales the time axis.

mod admission;
mod bytes;
mod curve;
mod day;
mod lru;
mod merging;
mod origin;
mod policies;
mod reach;
mod replayed;
mod resolve;
mod tables;
mod tenant;
#[cfg(test)]
mod tests;
mod validate;
mod warm;
mod warming;

use serde::{Deserialize, Serialize};

pub use admission::{Admission, Admitted};
pub use bytes::MeanSizes;
pub use curve::{Curve, Place};
pub use day::{Day, HOUR, HOURS, angle_of, turned};
pub use lru::Layer;
pub use merging::{Followers, MergeTable};
pub use origin::{OriginClass, OriginTable};
pub use reach::Reach;
pub use replayed::ReplayedPolicy;
pub use tables::Tables;
pub use tenant::{BeyondLog, MeasuredTenant, with_expiry};
pub use warm::equivalent_sizes;
pub use warming::{Gain, LongGaps, Warming, gap_lengths};

/// Curves measured from a log, by the `cacheplan-traces` crate. They hold no URL and no client address.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Measured {
    /// The cacheable requests that were measured.
    pub requests: u64,
    /// The mean rate over the whole log, as a share of the site's `rate`, which is that of its busy period.
    pub pace: f64,
    /// The share of the requests that ask for objects which change.
    #[serde(default)]
    pub changing: f64,
    /// How many times a second each of those objects changes (μ).
    #[serde(default)]
    pub update_rate: f64,
    /// Whether a change purges the copies of a site that has no TTL. If not, changes cost no hits,
    /// as in a replay of the log.
    #[serde(default)]
    pub purged: bool,
    /// How much the miss ratio m differs between the eighths of the log: its standard deviation over √(m (1 − m)).
    /// It sets the width of the range. A site without it is always predicted from empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variation: Option<f64>,
    /// How far the hit ratio h may move in a later period, on the scale of arcsin √h. It sets the width of the range in
    /// place of `variation`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub swing: Option<f64>,
    /// How far the hit ratio h may be off because only some of the log's objects were kept: half its 95% interval,
    /// on the scale of arcsin √h. It widens the range.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sampling_error: Option<f64>,
    /// What stands in the formulas for its objects' own lifetimes, if the log gave them several.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lifetimes: Option<Lifetimes>,
    /// What the log's cache status adds to the extrapolation, if anything.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reach: Option<Reach>,
    /// Its daily shape. A site without one is taken to be at its `rate` all day.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub day: Option<Day>,
    /// The shape of the origin's delay, if the log showed it.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delays: Option<super::delay::DelayShapes>,
    /// The requests that closely follow a miss. A file from before they were measured has none.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub followers: Option<Followers>,
    /// The size that the objects of 99% of the requests stay within.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size_p99: Option<f64>,
    /// The size of a slice in bytes, if the objects are slices of the URLs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slice: Option<f64>,
    /// Absent from a file that was fitted before bytes were measured.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_sizes: Option<MeanSizes>,
    /// The knots of all the curves, rising, in requests.
    #[doc(hidden)]
    pub windows: Vec<f64>,
    /// The distinct objects in each window.
    #[doc(hidden)]
    pub objects: Vec<f64>,
    /// The share of a cache that the log's other sites held. Empty if there were none.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<f64>,
    /// The miss ratio of the last band in the cache shared with them.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shared_misses: Vec<f64>,
    #[doc(hidden)]
    pub popularity: Counts,
    #[doc(hidden)]
    pub expiry: Expiry,
    /// Caches that admit ever larger objects; the last admits all.
    #[doc(hidden)]
    pub bands: Vec<Band>,
    /// Caches that see ever fewer of the requests.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub thinned: Vec<Thinned>,
    /// Caches that store an object on its second request, on its third, and so on.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub admissions: Vec<Admission>,
    /// The policies with no formula that the log was fitted for.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub policies: Vec<ReplayedPolicy>,
}

/// Copies of two kinds: some have one TTL, and the others never expire.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lifetimes {
    /// In seconds.
    pub ttl: f64,
    /// The share of the hits that are on copies which have it.
    pub share: f64,
}

/// An LRU cache that admits objects up to a size.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Band {
    /// Evenly spaced quantiles, least to greatest, of the sizes that it admits and the band before does not.
    pub sizes: Vec<f64>,
    /// The share of the distinct objects that it admits.
    pub admitted: f64,
    /// The mean footprint of each window, F(T).
    pub bytes: Vec<f64>,
    /// The miss ratio in a cache of that many bytes, 1 − H(F(T)).
    pub misses: Vec<f64>,
    /// The share of the requested bytes that miss there. Empty without [`Measured::mean_sizes`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub byte_misses: Vec<f64>,
    /// What its warm curves are made from. Absent without [`Measured::variation`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub long_gaps: Option<LongGaps>,
}

/// An LRU cache that sees a random part of the requests.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Thinned {
    /// It sees one request in this many.
    pub one_in: f64,
    /// As [`Band::bytes`].
    pub bytes: Vec<f64>,
    /// As [`Band::misses`].
    pub misses: Vec<f64>,
    /// As [`Band::byte_misses`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub byte_misses: Vec<f64>,
    /// As [`Measured::shared_misses`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shared_misses: Vec<f64>,
    /// As [`Expiry::misses`]; empty if TTLs were not measured at this thinning.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub expiry_misses: Vec<f64>,
    /// As [`Band::long_gaps`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub long_gaps: Option<LongGaps>,
}

/// Classes of about equally popular objects, the most popular first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Counts {
    /// The mean requests for one object of the class.
    pub requests: Vec<f64>,
    /// The objects of the class.
    pub objects: Vec<f64>,
    /// Their bytes.
    pub bytes: Vec<f64>,
}

/// An unbounded cache whose copies expire.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Expiry {
    /// Rising TTLs, as the requests that arrive in one at the mean rate. Nothing expires under the last.
    pub ttls: Vec<f64>,
    /// The miss ratio under each.
    pub misses: Vec<f64>,
    /// The mean age of the copy that a hit finds, as a share of the TTL.
    pub ages: Vec<f64>,
}

impl Measured {
    /// The distinct objects in the log.
    pub fn distinct_objects(&self) -> f64 {
        self.popularity.objects.iter().sum()
    }

    /// Their bytes: the cache that would hold them all.
    pub fn distinct_bytes(&self) -> f64 {
        self.bands.last().and_then(|band| band.bytes.last()).copied().unwrap_or(0.0)
    }

    /// The size of the largest, in bytes.
    pub fn largest_object(&self) -> f64 {
        self.bands.last().and_then(|band| band.sizes.last()).copied().unwrap_or(0.0)
    }

    /// The hit ratio that no cache which starts empty beats, since each object's first request misses.
    pub fn ceiling(&self) -> f64 {
        self.bands.last().and_then(|band| band.misses.last()).map_or(0.0, |misses| 1.0 - misses)
    }
}

impl Counts {
    /// Each class as the requests for one object, the objects and their bytes.
    fn classes(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        (0..self.requests.len()).map(|class| (self.requests[class], self.objects[class], self.bytes[class]))
    }

    /// The bytes of all the requests.
    fn total_bytes(&self) -> f64 {
        self.classes().map(|(requests, _, bytes)| requests * bytes).sum()
    }

    fn total_requests(&self) -> f64 {
        self.classes().map(|(requests, objects, _)| requests * objects).sum()
    }
}
