//! First in, first out.

use crate::order::{Item, Order, Setup};
use crate::queues::Queues;

pub struct Fifo(Queues<1>);

impl Fifo {
    pub(crate) fn new(_: Setup) -> Self {
        Self(Queues::new())
    }
}

impl Order for Fifo {
    #[inline]
    fn insert(&mut self, slot: u32, _: Item) {
        self.0.push(0, slot, ());
    }

    #[inline]
    fn touch(&mut self, _: u32, _: Item) {}

    #[inline]
    fn remove(&mut self, slot: u32) {
        self.0.remove(slot);
    }

    #[inline]
    fn victim(&mut self) -> u32 {
        self.0.oldest(0).unwrap_or_default()
    }
}
