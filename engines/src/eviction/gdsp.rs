//! Greedy-Dual-Size-Popularity, with the same cost for every miss.
//!
//! Shudong Jin and Azer Bestavros, "Popularity-Aware GreedyDual-Size Web Proxy Caching Algorithms",
//! ICDCS 2000. An object's frequency is the one that its request states, so it outlives an eviction.

use crate::order::{Item, Order, Setup};
use crate::ranking::Ranking;

pub struct Gdsp {
    ranking: Ranking,
    /// The priority last evicted (L), which lets new objects overtake those no longer asked for.
    inflation: f64,
}

impl Gdsp {
    pub(crate) fn new(_: Setup) -> Self {
        Self { ranking: Ranking::default(), inflation: 0.0 }
    }

    #[inline]
    fn priority(&self, item: Item) -> f64 {
        self.inflation + item.frequency / item.size.max(1) as f64
    }
}

impl Order for Gdsp {
    #[inline]
    fn may_evict_newcomer(&self) -> bool {
        true
    }

    #[inline]
    fn insert(&mut self, slot: u32, item: Item) {
        self.ranking.insert(slot, self.priority(item));
    }

    #[inline]
    fn touch(&mut self, slot: u32, item: Item) {
        self.ranking.update(slot, self.priority(item));
    }

    #[inline]
    fn remove(&mut self, slot: u32) {
        self.ranking.remove(slot);
    }

    #[inline]
    fn victim(&mut self) -> u32 {
        let slot;
        (slot, self.inflation) = self.ranking.lowest().unwrap_or_default();
        slot
    }
}
