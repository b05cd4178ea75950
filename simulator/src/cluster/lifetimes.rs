//! The lifetimes that a log has shown for its objects so far.

use cacheplan_sample::{Known, Lifetime};
use cacheplan_solver_core::cluster::{Cluster, Site};

/// That of one object.
#[derive(Clone, Copy, Default)]
pub(super) struct Shown {
    /// A log may show it only on a miss, or count it down on hits.
    pub longest: Lifetime,
    /// Whether the object's first request showed none.
    pub is_late: bool,
}

pub(super) struct Lifetimes {
    /// For each site, whether they count.
    are_heeded: Vec<bool>,
    /// By the objects' ids, as far as the last that has one. So a log without any costs nothing.
    objects: Vec<Shown>,
}

impl Lifetimes {
    pub fn new(cluster: &Cluster) -> Self {
        Self { are_heeded: cluster.sites.iter().map(Site::heeds_lifetimes).collect(), objects: Vec::new() }
    }

    /// Notes what a request for an `object` of `site` has `logged`, and gives all that is now known.
    #[inline(always)]
    pub fn note(&mut self, site: usize, object: Known, logged: Lifetime) -> Shown {
        let id = object.id as usize;
        if logged == Lifetime::NONE || !self.are_heeded[site] {
            return self.objects.get(id).copied().unwrap_or_default();
        }
        self.objects.resize(self.objects.len().max(id + 1), Shown::default());
        let shown = &mut self.objects[id];
        shown.is_late |= shown.longest == Lifetime::NONE && object.requests > 1;
        if shown.longest.seconds() < logged.seconds() {
            shown.longest = logged;
        }
        *shown
    }
}
