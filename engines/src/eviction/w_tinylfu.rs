//! W-TinyLFU: a new object waits in a small LRU window. It then enters the main cache, a segmented
//! LRU, only if it has lately been asked for more often than each object that it would displace.
//!
//! Gil Einziger, Roy Friedman and Ben Manes, "TinyLFU: A Highly Efficient Cache Admission Policy",
//! ACM Transactions on Storage 13(4), 2017. The window has the paper's fixed size, in bytes.

use crate::order::{Item, Order, Setup};
use crate::queues::Queues;
use crate::sketch::Sketch;

/// The window's share of the room.
const WINDOW_SHARE: f64 = 0.01;
/// The share of the main cache for objects that have been hit there.
const PROTECTED_SHARE: f64 = 0.8;

const WINDOW: usize = 0;
/// Objects that have just left the window, while room is made.
const CANDIDATES: usize = 1;
const PROBATION: usize = 2;
const PROTECTED: usize = 3;

#[derive(Clone, Copy, Default)]
struct Entry {
    size: u64,
    id: u32,
    queue: u8,
}

pub struct WTinyLfu {
    queues: Queues<4, Entry>,
    used: [u64; 4],
    window_room: u64,
    protected_room: u64,
    objects: usize,
    sketch: Sketch,
}

impl WTinyLfu {
    pub(crate) fn new(setup: Setup) -> Self {
        let window_room = (setup.room as f64 * WINDOW_SHARE) as u64;
        let protected_room = ((setup.room - window_room) as f64 * PROTECTED_SHARE) as u64;
        Self { queues: Queues::new(), used: [0; 4], window_room, protected_room, objects: 0, sketch: Sketch::new() }
    }

    #[inline]
    fn push(&mut self, queue: usize, slot: u32, entry: Entry) {
        self.used[queue] += entry.size;
        self.queues.push(queue, slot, Entry { queue: queue as u8, ..entry });
    }

    #[inline]
    fn take(&mut self, slot: u32) -> Entry {
        let entry = self.queues.remove(slot);
        self.used[usize::from(entry.queue)] -= entry.size;
        entry
    }

    /// Moves the oldest objects of `queue` to `next`, until the rest fit in `room`.
    #[inline]
    fn spill(&mut self, queue: usize, room: u64, next: usize) {
        while self.used[queue] > room
            && let Some(slot) = self.queues.oldest(queue)
        {
            let entry = self.take(slot);
            self.push(next, slot, entry);
        }
    }

    /// Counts a request. The candidates that are left from the one before have won their places.
    #[inline]
    fn record(&mut self, item: Item) {
        self.spill(CANDIDATES, 0, PROBATION);
        self.sketch.count(item.id);
    }
}

impl Order for WTinyLfu {
    #[inline]
    fn may_evict_newcomer(&self) -> bool {
        true
    }

    #[inline]
    fn insert(&mut self, slot: u32, item: Item) {
        self.objects += 1;
        self.sketch.reserve(self.objects);
        self.record(item);
        // An object larger than the window would only empty it.
        let queue = if item.size > self.window_room { CANDIDATES } else { WINDOW };
        self.push(queue, slot, Entry { size: item.size, id: item.id, queue: 0 });
        self.spill(WINDOW, self.window_room, CANDIDATES);
    }

    #[inline]
    fn touch(&mut self, slot: u32, item: Item) {
        self.record(item);
        let entry = Entry { size: item.size, ..self.take(slot) };
        if usize::from(entry.queue) == WINDOW {
            self.push(WINDOW, slot, entry);
            self.spill(WINDOW, self.window_room, CANDIDATES);
        } else {
            self.push(PROTECTED, slot, entry);
            self.spill(PROTECTED, self.protected_room, PROBATION);
        }
    }

    #[inline]
    fn remove(&mut self, slot: u32) {
        self.objects -= 1;
        self.take(slot);
    }

    #[inline]
    fn victim(&mut self) -> u32 {
        let weakest = self.queues.oldest(PROBATION).or(self.queues.oldest(PROTECTED));
        match (self.queues.oldest(CANDIDATES), weakest) {
            (Some(candidate), Some(weakest)) => {
                let [own, other] = [candidate, weakest].map(|slot| self.sketch.estimate(self.queues.note(slot).id));
                if own > other { weakest } else { candidate }
            }
            (candidate, weakest) => candidate.or(weakest).or(self.queues.oldest(WINDOW)).unwrap_or_default(),
        }
    }
}
