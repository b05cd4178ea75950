//! What an eviction policy is told, and what it answers.

/// An object as it is asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Item {
    /// Its number. Numbers should be small, since a dense cache has a table as long as the largest.
    pub id: u32,
    /// The room that it takes.
    pub size: u64,
    /// How popular it is, in any unit. LFU and GDSP rank objects by it.
    pub frequency: f64,
}

/// What an order may want to know of its cache.
#[derive(Clone, Copy)]
pub(crate) struct Setup {
    pub room: u64,
    pub is_dense: bool,
    pub seed: u64,
}

/// The order in which a cache's slots are evicted.
pub trait Order {
    /// Hears of a request for an object that is not stored, before room is made, and may turn it away.
    #[inline]
    fn accepts(&mut self, _item: Item) -> bool {
        true
    }

    /// Whether a new object is inserted before room is made, and so competes for its place.
    #[inline]
    fn may_evict_newcomer(&self) -> bool {
        false
    }

    fn insert(&mut self, slot: u32, item: Item);

    /// Records a hit. The object's size may have changed.
    fn touch(&mut self, slot: u32, item: Item);

    fn remove(&mut self, slot: u32);

    /// The slot to evict from a cache that is not empty. It is removed next.
    fn victim(&mut self) -> u32;

    /// Starts to load what a hit on `slot` will need.
    #[inline]
    fn prefetch(&self, _slot: u32) {}

    /// A slot that is likely to be evicted soon after `victim`, if that is quick to tell.
    #[inline]
    fn later_victim(&self, _victim: u32) -> Option<u32> {
        None
    }
}
