//! SIEVE: a hand moves from the oldest object to the newest, and evicts the first that has not been
//! asked for since it last came by. The others keep their places.
//!
//! Yazhuo Zhang, Juncheng Yang, Yao Yue, Ymir Vigfusson and K. V. Rashmi, "SIEVE is Simpler than LRU:
//! an Efficient Turn-Key Eviction Algorithm for Web Caches", NSDI 2024.

use std::mem::take;

use crate::order::{Item, Order, Setup};
use crate::queues::Queues;

pub struct Sieve {
    /// The note says whether the object has been asked for since the hand passed it.
    queue: Queues<1, bool>,
    /// The next slot to look at; `None` for the oldest.
    hand: Option<u32>,
}

impl Sieve {
    pub(crate) fn new(_: Setup) -> Self {
        Self { queue: Queues::new(), hand: None }
    }
}

impl Order for Sieve {
    #[inline]
    fn insert(&mut self, slot: u32, _: Item) {
        self.queue.push(0, slot, false);
    }

    #[inline]
    fn touch(&mut self, slot: u32, _: Item) {
        *self.queue.note(slot) = true;
    }

    #[inline]
    fn remove(&mut self, slot: u32) {
        if self.hand == Some(slot) {
            self.hand = self.queue.after(slot);
        }
        self.queue.remove(slot);
    }

    #[inline]
    fn victim(&mut self) -> u32 {
        loop {
            let slot = self.hand.or(self.queue.oldest(0)).unwrap_or_default();
            self.hand = self.queue.after(slot);
            if !take(self.queue.note(slot)) {
                return slot;
            }
        }
    }
}
