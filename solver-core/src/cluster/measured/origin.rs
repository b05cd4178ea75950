//! The origin's own cache in front of a measured site.
//!
//! The nodes' caches cut off the misses of the popular objects, so an object with n requests is
//! taken to miss min(n, k) times, with the k that gives the site's miss ratio. The origin holds
//! the most popular objects.

use super::Counts;
use super::curve::Curve;

/// A popularity class, with shares of the site's requests for units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OriginClass {
    /// The share that one of its objects gets.
    pub probability: f64,
    /// The share that the less popular classes get.
    pub rest: f64,
    /// The objects in it and in the more popular classes.
    pub objects: f64,
    /// Their bytes.
    pub bytes: f64,
}

/// What [`disk_share`](Self::disk_share) looks up.
#[derive(Clone, Debug, PartialEq)]
pub struct OriginTable {
    /// An empty class, then the others from the most popular down.
    pub classes: Vec<OriginClass>,
    /// The miss ratio to k, as a share of the site's requests.
    pub most_misses: Curve,
}

impl OriginTable {
    pub(super) fn new(counts: &Counts) -> Self {
        let total = counts.total_requests();
        let mut class = OriginClass { probability: 1.0, rest: 1.0, objects: 0.0, bytes: 0.0 };
        let mut classes = vec![class];
        for (requests, objects, bytes) in counts.classes() {
            class = OriginClass {
                probability: requests / total,
                rest: (class.rest - objects * requests / total).max(0.0),
                objects: class.objects + objects,
                bytes: class.bytes + bytes,
            };
            classes.push(class);
        }
        let knots = classes[1..].iter().rev().map(|top| (top.objects * top.probability + top.rest, top.probability));
        Self { most_misses: [(0.0, 0.0)].into_iter().chain(knots).collect(), classes }
    }

    /// The share of the misses that an origin with `ram` bytes reads from disk (q).
    pub fn disk_share(&self, miss_ratio: f64, ram: f64) -> f64 {
        let cut = self.classes.partition_point(|class| class.bytes <= ram);
        if cut == self.classes.len() || miss_ratio <= 0.0 {
            return 0.0;
        }
        let (held, next) = (self.classes[cut - 1], self.classes[cut]);
        let part = (next.objects - held.objects) * (ram - held.bytes) / (next.bytes - held.bytes);
        let most = self.most_misses.at(miss_ratio);
        let on_disk = if most <= next.probability {
            miss_ratio - (held.objects + part) * most
        } else {
            held.rest - part * next.probability
        };
        (on_disk / miss_ratio).clamp(0.0, 1.0)
    }
}
