//! A cache of objects with sizes, whatever its policy.

use crate::contents::{Contents, Evicting, Outcome, Slot};
use crate::eviction::{AnyOrder, Eviction};
use crate::order::{Item, Setup};
use crate::prefetch;

/// A cache has forgotten its start when it has evicted this many times as many objects as it holds.
const TURNOVERS: f64 = 3.0;

/// A cache that holds a `T` for each stored object.
pub struct Cache<T, O = AnyOrder> {
    contents: Contents,
    /// By slot, as far as the last that was given one. They are kept apart, since most long replays have none.
    copies: Vec<T>,
    order: O,
    was_filled: bool,
}

impl<T: Copy> Cache<T> {
    /// An empty cache. `is_dense` spends four bytes on every object's id, stored or not, for quicker
    /// lookups. Only random eviction uses the `seed`.
    pub fn new(room: f64, eviction: Eviction, is_dense: bool, seed: u64) -> Self {
        let setup = Setup { room: room as u64, is_dense, seed };
        Self::with_order(AnyOrder::new(eviction, setup), setup)
    }

    /// About the most memory of a cache that holds so many `objects`. A dense one has `dense_ids` in its index.
    #[doc(hidden)]
    pub fn most_bytes(eviction: Eviction, objects: f64, dense_ids: Option<f64>) -> f64 {
        // Lists and tables grow by doubling.
        let doubled = |count: f64| count.max(4.0).log2().ceil().exp2();
        // A hash table in which entries come and go grows until it is under half full.
        let index = dense_ids.map_or(9.0 * doubled(objects * 16.0 / 7.0), |ids| 8.0 * ids);
        // The bytes for each slot, and those beside them.
        let (in_order, beside) = match eviction {
            Eviction::Lru | Eviction::Fifo | Eviction::Random => (8, 0.0),
            Eviction::Sieve => (12, 0.0),
            Eviction::Lfu | Eviction::Gdsp => (72, 0.0),
            Eviction::S3Fifo => (24, Cache::<()>::most_bytes(Eviction::Fifo, objects, dense_ids)),
            Eviction::WTinyLfu => (40, 1024.0),
        };
        let slots = doubled(objects + 1.0) * (size_of::<Slot>() + size_of::<T>() + in_order) as f64;
        size_of::<Self>() as f64 + index + slots + beside
    }
}

impl<T: Copy, O: Evicting> Cache<T, O> {
    pub(crate) fn with_order(order: O, setup: Setup) -> Self {
        Self { contents: Contents::new(setup.room, setup.is_dense), copies: Vec::new(), order, was_filled: false }
    }

    /// The most that its objects' sizes may add up to.
    pub fn room(&self) -> u64 {
        self.contents.room
    }

    /// Whether an object of this `size` fits with no eviction.
    #[inline]
    pub fn has_room_for(&self, size: u64) -> bool {
        self.contents.has_room_for(size)
    }

    /// Whether it has ever been full.
    pub fn has_evicted(&self) -> bool {
        self.contents.evictions > 0 || self.was_filled
    }

    /// Starts counting turnovers from now.
    pub fn restart_count(&mut self) {
        (self.was_filled, self.contents.evictions) = (self.has_evicted(), 0);
    }

    /// Its evictions, as a multiple of the objects that it holds.
    pub fn turnovers(&self) -> f64 {
        self.contents.evictions as f64 / (self.contents.slots.len() - self.contents.vacant.len()).max(1) as f64
    }

    /// Whether it has evicted enough to have forgotten how it started.
    pub fn has_turned_over(&self) -> bool {
        self.contents.room == 0 || self.turnovers() > TURNOVERS
    }

    /// The id and size of each stored object.
    pub fn contents(&self) -> impl Iterator<Item = (u32, u64)> + '_ {
        self.contents.stored()
    }

    /// The copy of object `id`, if it is stored. This does not count as a request.
    #[inline]
    pub fn peek(&self, id: u32) -> Option<T> {
        self.copies.get(self.contents.index.get(id)? as usize).copied()
    }

    /// Records a request for `item` and stores `copy` for it, telling `evicted` of each object that
    /// leaves. Says whether it was stored already. An item larger than the cache is not stored, and evicts nothing.
    #[inline]
    pub fn store(&mut self, item: Item, copy: T, evicted: impl FnMut(u32)) -> bool {
        let Outcome { was_stored, slot } = self.order.request(&mut self.contents, item, evicted);
        if let Some(slot) = slot {
            match self.copies.get_mut(slot as usize) {
                Some(own) => *own = copy,
                None => self.copies.resize(slot as usize + 1, copy),
            }
        }
        was_stored
    }

    /// The same for an object of which nothing else is kept, so that [`peek`](Self::peek) means nothing for it.
    #[inline(always)]
    pub fn store_without_copy(&mut self, item: Item) -> bool {
        self.order.request(&mut self.contents, item, |_| {}).was_stored
    }

    /// Drops object `id`, and says whether it was stored.
    pub fn remove(&mut self, id: u32) -> bool {
        self.order.withdraw(&mut self.contents, id)
    }

    /// Starts to load what requests will need: `far` is asked for well after `near`.
    #[inline(always)]
    pub fn prefetch(&self, near: u32, far: u32) {
        self.contents.index.prefetch(far);
        let position = self.contents.index.guess(near);
        prefetch(&self.contents.slots, position as usize);
        self.order.prefetch_hit(position);
    }
}

impl<O: Evicting> Cache<(), O> {
    /// Whether `item` was there, for a cache that keeps nothing else about it.
    #[inline]
    pub fn request(&mut self, item: Item) -> bool {
        self.store(item, (), |_| {})
    }
}
