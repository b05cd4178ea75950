//! Least frequently used, by the frequency that each request states.

use crate::order::{Item, Order, Setup};
use crate::ranking::Ranking;

pub struct Lfu(Ranking);

impl Lfu {
    pub(crate) fn new(_: Setup) -> Self {
        Self(Ranking::default())
    }
}

impl Order for Lfu {
    #[inline]
    fn may_evict_newcomer(&self) -> bool {
        true
    }

    #[inline]
    fn insert(&mut self, slot: u32, item: Item) {
        self.0.insert(slot, item.frequency);
    }

    #[inline]
    fn touch(&mut self, slot: u32, item: Item) {
        self.0.update(slot, item.frequency);
    }

    #[inline]
    fn remove(&mut self, slot: u32) {
        self.0.remove(slot);
    }

    #[inline]
    fn victim(&mut self) -> u32 {
        self.0.lowest().unwrap_or_default().0
    }
}
