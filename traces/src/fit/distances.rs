//! What the LRU stacks find out about one site.

use cacheplan_sample::Object;

use super::admission::{AdmissionGaps, LongestGaps};
use super::variation::Parts;
use crate::measure::{Access, Gaps, Histogram, PairedHistogram, Queries};

/// What one site's objects of one class of size did.
#[derive(Clone, Default)]
pub struct SizeClass {
    /// The stack distances in a cache that admits this class and those below.
    pub distances: PairedHistogram,
    pub gaps: Gaps,
    pub admission: AdmissionGaps,
    /// The sizes of the requests, and the least and the greatest.
    pub sizes: Histogram,
    pub extremes: Option<(f32, f32)>,
    /// The objects held at the end, and their bytes.
    pub objects: f64,
    pub bytes: f64,
}

/// What one site did, summed over the nodes.
#[derive(Clone, Default)]
pub struct SiteDistances {
    pub classes: Vec<SizeClass>,
    /// The stack distances in the cache of all sites.
    pub shared_distances: Histogram,
    pub parts: Parts,
    /// The requests that found their object in the stack, and those that did not.
    pub repeats: f64,
    pub firsts: f64,
    /// The bytes of the repeats and of the first requests, each at its object's size.
    pub repeat_bytes: f64,
    pub first_bytes: f64,
    pub queries: Queries,
    /// A request above this size is always looked up, since it sways the byte hit ratio.
    pub large: f32,
}

impl SiteDistances {
    /// From now on, one repeat in `stride` is looked up.
    pub fn set_stride(&mut self, stride: f32) {
        self.queries.set_stride(stride);
        let mean_size = (self.repeat_bytes + self.first_bytes) / self.requests();
        self.large = if mean_size > 0.0 { 2.0 * stride * mean_size as f32 } else { f32::INFINITY };
    }

    /// No larger object has been seen yet, so new classes start with the distances of the largest so far.
    #[inline]
    pub fn have_classes(&mut self, classes: usize) {
        if self.classes.len() < classes {
            let distances = self.classes.last().map(|top| top.distances.clone()).unwrap_or_default();
            self.classes.resize(classes, SizeClass { distances, ..SizeClass::default() });
        }
    }

    #[inline(always)]
    pub fn count_first(&mut self, access: &Access) {
        self.firsts += f64::from(access.object_weight);
        self.first_bytes += f64::from(access.object_weight * access.size);
    }

    /// Counts a request whose object was of `class`, and took up `held` bytes, for the `gap` since its last.
    #[inline(always)]
    pub fn count_repeat(&mut self, access: &Access, class: usize, held: f32, gap: f32) {
        self.classes[class].gaps.repeats.add(gap, [access.weight, held].map(f64::from));
        self.repeats += f64::from(access.weight);
        self.repeat_bytes += f64::from(access.weight * access.size);
    }

    /// The requests, with their sample's weights.
    pub fn requests(&self) -> f64 {
        self.repeats + self.firsts
    }
}

impl SizeClass {
    /// Counts an object that takes up `held` bytes at the end of the log. `gap` goes round to its first request.
    #[inline]
    pub fn count_last(&mut self, object: &Object, held: f32, before: LongestGaps, gap: f32) {
        let size = if object.weight == 1.0 { held } else { object.size };
        self.admission.count(before, gap, f64::from(held), [0.0; 2]);
        self.gaps.closing.add(gap, [object.weight, held].map(f64::from));
        self.sizes.add(size, object.stands_for());
        let (least, greatest) = self.extremes.unwrap_or((size, size));
        self.extremes = Some((least.min(size), greatest.max(size)));
        self.objects += f64::from(object.weight);
        self.bytes += f64::from(held);
    }
}
