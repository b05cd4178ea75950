//! S3-FIFO: a new object waits in a small queue, and moves on to the main one only if it is asked
//! for there. A ghost queue remembers those that were dropped, and they enter the main queue if they return.
//!
//! Juncheng Yang, Yazhuo Zhang, Ziyue Qiu, Yao Yue and K. V. Rashmi, "FIFO Queues are All You Need
//! for Cache Eviction", SOSP 2023. The paper counts objects. With sizes, the choices here are those
//! of its authors' libCacheSim: all three queues are measured in bytes, an object too large for the
//! small queue is not stored, and a cache that has never been full puts the overflow in the main queue.

use super::fifo::Fifo;
use crate::contents::{Contents, Evicting};
use crate::order::{Item, Order, Setup};
use crate::queues::Queues;

/// The small queue's share of the room. The ghost queue remembers as many bytes as the rest.
const SMALL_SHARE: f64 = 0.1;
/// The hits in the small queue that earn a place in the main one.
const HITS_TO_STAY: u8 = 2;
/// The most hits that are counted. Each buys one more turn through the main queue.
const MOST_HITS: u8 = 3;

const SMALL: usize = 0;
const MAIN: usize = 1;

#[derive(Clone, Copy, Default)]
struct Entry {
    size: u64,
    id: u32,
    queue: u8,
    hits: u8,
}

pub struct S3Fifo {
    queues: Queues<2, Entry>,
    used: [u64; 2],
    rooms: [u64; 2],
    ghosts: Box<(Contents, Fifo)>,
    /// Whether the object about to be inserted was a ghost.
    has_returned: bool,
    has_been_full: bool,
}

impl S3Fifo {
    pub(crate) fn new(setup: Setup) -> Self {
        let small = ((setup.room as f64 * SMALL_SHARE) as u64).max(1).min(setup.room);
        let ghosts = Setup { room: setup.room - small, ..setup };
        Self {
            queues: Queues::new(),
            used: [0; 2],
            rooms: [small, ghosts.room],
            ghosts: Box::new((Contents::new(ghosts.room, ghosts.is_dense), Fifo::new(ghosts))),
            has_returned: false,
            has_been_full: false,
        }
    }

    #[inline]
    fn push(&mut self, queue: usize, slot: u32, entry: Entry) {
        self.used[queue] += entry.size;
        self.queues.push(queue, slot, Entry { queue: queue as u8, ..entry });
    }

    /// Moves the small queue's oldest objects to the main one, up to the first that has not earned that.
    #[inline]
    fn victim_in_small(&mut self) -> Option<u32> {
        loop {
            let slot = self.queues.oldest(SMALL)?;
            let entry = *self.queues.note(slot);
            if entry.hits < HITS_TO_STAY {
                let (ghosts, order) = &mut *self.ghosts;
                order.request(ghosts, Item { id: entry.id, size: entry.size, frequency: 0.0 }, |_| {});
                return Some(slot);
            }
            self.remove(slot);
            self.push(MAIN, slot, Entry { hits: 0, ..entry });
        }
    }

    #[inline]
    fn victim_in_main(&mut self) -> Option<u32> {
        loop {
            let slot = self.queues.oldest(MAIN)?;
            let Some(hits) = self.queues.note(slot).hits.checked_sub(1) else { return Some(slot) };
            let entry = self.queues.remove(slot);
            self.queues.push(MAIN, slot, Entry { hits, ..entry });
        }
    }
}

impl Order for S3Fifo {
    #[inline]
    fn accepts(&mut self, item: Item) -> bool {
        let (ghosts, order) = &mut *self.ghosts;
        self.has_returned = order.withdraw(ghosts, item.id);
        item.size <= self.rooms[SMALL]
    }

    #[inline]
    fn insert(&mut self, slot: u32, item: Item) {
        let overflows = !self.has_been_full && self.used[SMALL] >= self.rooms[SMALL];
        let queue = if self.has_returned || overflows { MAIN } else { SMALL };
        self.push(queue, slot, Entry { size: item.size, id: item.id, ..Entry::default() });
    }

    #[inline]
    fn touch(&mut self, slot: u32, item: Item) {
        let entry = self.queues.note(slot);
        let used = &mut self.used[usize::from(entry.queue)];
        *used = *used - entry.size + item.size;
        (entry.size, entry.hits) = (item.size, MOST_HITS.min(entry.hits + 1));
    }

    #[inline]
    fn remove(&mut self, slot: u32) {
        let entry = self.queues.remove(slot);
        self.used[usize::from(entry.queue)] -= entry.size;
    }

    #[inline]
    fn victim(&mut self) -> u32 {
        self.has_been_full = true;
        let in_small = if self.used[MAIN] > self.rooms[MAIN] { None } else { self.victim_in_small() };
        in_small.or_else(|| self.victim_in_main()).unwrap_or_default()
    }
}
