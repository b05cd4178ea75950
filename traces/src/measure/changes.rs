//! What a log shows of each object's changes.

use cacheplan_engines::{AHEAD, prefetch};
use cacheplan_sample::{CacheStatus, Request, Trace};

/// A body above this that comes smaller than before is taken for a transfer that was broken off.
const LARGEST_SURE_TRANSFER: u32 = 256 * 1024;

/// Those of one object.
#[derive(Clone, Copy, Default)]
pub struct Versions {
    /// The last two sizes of its body. Plain and compressed bodies alternate with no change.
    sizes: [u32; 2],
    /// How often it was seen to have changed.
    pub changes: u32,
}

impl Versions {
    /// Those of each object of `trace`.
    pub fn of_objects(trace: &Trace<'_>) -> Vec<Self> {
        let mut objects = vec![Self::default(); trace.objects.len()];
        for (index, visit) in trace.visits.iter().enumerate() {
            trace.visits.get(index + AHEAD).into_iter().for_each(|far| prefetch(&objects, far.object as usize));
            objects[visit.object as usize].note(trace.request(visit));
        }
        objects
    }

    #[inline(always)]
    fn note(&mut self, request: &Request) {
        let size = request.size as u32;
        match request.cache_status {
            CacheStatus::Changed => self.changes = self.changes.saturating_add(1),
            // A cache that revalidates says when there is a change; its sizes include headers.
            CacheStatus::Hit | CacheStatus::Revalidated => return,
            _ if size == self.sizes[0] || !request.is_whole() || size == 0 => return,
            _ if size < self.sizes[0] && self.sizes[0] > LARGEST_SURE_TRANSFER => return,
            // A size that comes back was no change, and neither was the one in between.
            _ if size == self.sizes[1] => self.changes -= u32::from(self.changes == 1),
            _ => self.changes = self.changes.saturating_add(u32::from(self.sizes[0] != 0)),
        }
        self.sizes = [size, self.sizes[0]];
    }
}
