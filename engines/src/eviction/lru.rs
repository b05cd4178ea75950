//! Least recently used.

use crate::order::{Item, Order, Setup};
use crate::queues::Queues;

pub struct Lru(Queues<1>);

impl Lru {
    pub(crate) fn new(_: Setup) -> Self {
        Self(Queues::new())
    }
}

impl Order for Lru {
    #[inline]
    fn insert(&mut self, slot: u32, _: Item) {
        self.0.push(0, slot, ());
    }

    #[inline(always)]
    fn touch(&mut self, slot: u32, item: Item) {
        self.remove(slot);
        self.insert(slot, item);
    }

    #[inline]
    fn remove(&mut self, slot: u32) {
        self.0.remove(slot);
    }

    #[inline]
    fn victim(&mut self) -> u32 {
        self.0.oldest(0).unwrap_or_default()
    }

    #[inline]
    fn prefetch(&self, slot: u32) {
        self.0.prefetch(slot);
    }

    #[inline]
    fn later_victim(&self, victim: u32) -> Option<u32> {
        let later = self.0.after(self.0.after(victim)?)?;
        self.0.prefetch(later);
        Some(later)
    }
}
