//! A real cache of objects with sizes.

mod index;
mod order;

use std::hint::black_box;

use cacheplan_solver_core::Policy;
use index::Index;
use order::Order;

use crate::random::Random;

/// A cache has forgotten its start when it has evicted this many times as many objects as it holds.
const TURNOVERS: f64 = 3.0;

/// How a simulated cache chooses the object to evict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Eviction {
    /// The least recently used.
    Lru,
    /// The least frequently used: by true popularity for a Zipf site, and by requests so far for a log.
    Lfu,
    /// The one stored first.
    Fifo,
    /// Any one.
    Random,
    /// Greedy-Dual-Size-Popularity: the lowest L + frequency / size, where L is the priority last evicted.
    Gdsp,
}

impl From<Policy> for Eviction {
    fn from(policy: Policy) -> Self {
        match policy {
            Policy::Lfu => Self::Lfu,
            Policy::Fifo => Self::Fifo,
            Policy::Random => Self::Random,
            _ => Self::Lru,
        }
    }
}

/// An object as it is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub id: u32,
    pub size: u64,
    /// What LFU and GDSP rank it by.
    pub frequency: f64,
}

struct Slot<T> {
    id: u32,
    size: u64,
    copy: T,
}

/// Holds a `T` for each stored object.
pub(crate) struct Cache<T> {
    room: u64,
    used: u64,
    index: Index,
    slots: Vec<Slot<T>>,
    vacant: Vec<u32>,
    order: Order,
    evictions: u64,
    was_filled: bool,
}

impl<T: Copy> Cache<T> {
    /// `is_dense` spends four bytes on every object's id, stored or not, for quicker lookups.
    pub fn new(room: f64, eviction: Eviction, is_dense: bool, random: Random) -> Self {
        let (index, order) = (Index::new(is_dense), Order::new(eviction, random));
        Self {
            room: room as u64,
            used: 0,
            index,
            slots: Vec::new(),
            vacant: Vec::new(),
            order,
            evictions: 0,
            was_filled: false,
        }
    }

    pub fn room(&self) -> u64 {
        self.room
    }

    pub fn has_room_for(&self, size: u64) -> bool {
        self.used.saturating_add(size) <= self.room
    }

    /// Whether it has ever been full.
    pub fn has_evicted(&self) -> bool {
        self.evictions > 0 || self.was_filled
    }

    /// Starts counting turnovers from now.
    pub fn restart_count(&mut self) {
        (self.was_filled, self.evictions) = (self.has_evicted(), 0);
    }

    /// Its evictions, as a multiple of the objects that it holds.
    pub fn turnovers(&self) -> f64 {
        self.evictions as f64 / (self.slots.len() - self.vacant.len()).max(1) as f64
    }

    pub fn has_turned_over(&self) -> bool {
        self.room == 0 || self.turnovers() > TURNOVERS
    }

    /// The id and size of each stored object.
    pub fn contents(&self) -> impl Iterator<Item = (u32, u64)> + '_ {
        (0..)
            .zip(&self.slots)
            .filter(|(position, slot)| self.index.get(slot.id) == Some(*position))
            .map(|(_, slot)| (slot.id, slot.size))
    }

    #[inline]
    pub fn peek(&self, id: u32) -> Option<T> {
        self.index.get(id).map(|slot| self.slots[slot as usize].copy)
    }

    /// Records a request for `item` and stores `copy` for it, telling `evicted` of each object that
    /// leaves. An item larger than the cache is not stored, and evicts nothing.
    #[inline]
    pub fn store(&mut self, item: Item, copy: T, mut evicted: impl FnMut(u32)) {
        if item.size > self.room || self.room == 0 {
            return self.remove(item.id);
        }
        if let Some(position) = self.index.get(item.id) {
            let slot = &mut self.slots[position as usize];
            self.used = (self.used - slot.size).saturating_add(item.size);
            (slot.size, slot.copy) = (item.size, copy);
            self.order.touch(position, item);
        } else {
            // A newcomer competes with the others for its place only where objects are ranked.
            while !self.order.is_ranked() && !self.has_room_for(item.size) {
                evicted(self.evict());
            }
            self.insert(item, copy);
        }
        while self.used > self.room {
            evicted(self.evict());
        }
    }

    pub fn remove(&mut self, id: u32) {
        if let Some(position) = self.index.get(id) {
            self.vacate(position);
        }
    }

    /// Reads what a request for each of `ids` will need, so that those reads wait for memory together.
    pub fn warm(&self, ids: impl Iterator<Item = u32>, slots: &mut Vec<u32>) {
        slots.clear();
        slots.extend(ids.map(|id| self.index.get(id).unwrap_or(0)));
        if !self.slots.is_empty() {
            black_box(slots.iter().fold(0, |mix, &slot| mix ^ self.slots[slot as usize].id ^ self.order.warm(slot)));
        }
    }

    /// Empties a slot, and returns the id that it held.
    #[inline]
    fn vacate(&mut self, position: u32) -> u32 {
        let Slot { id, size, .. } = self.slots[position as usize];
        self.index.clear(id);
        self.order.remove(position);
        self.used = self.used.saturating_sub(size);
        self.vacant.push(position);
        id
    }

    #[inline]
    fn insert(&mut self, item: Item, copy: T) {
        let slot = Slot { id: item.id, size: item.size, copy };
        let position = self.vacant.pop().unwrap_or(self.slots.len() as u32);
        match self.slots.get_mut(position as usize) {
            Some(vacant) => *vacant = slot,
            None => self.slots.push(slot),
        }
        self.index.set(item.id, position);
        self.order.insert(position, item);
        self.used = self.used.saturating_add(item.size);
    }

    #[inline]
    fn evict(&mut self) -> u32 {
        self.evictions += 1;
        let victim = self.order.victim();
        self.vacate(victim)
    }
}

impl Cache<()> {
    /// Whether `item` was there, for a cache that keeps nothing else about it.
    #[inline]
    pub fn request(&mut self, item: Item) -> bool {
        let is_hit = self.peek(item.id).is_some();
        self.store(item, (), |_| {});
        is_hit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn survivors(eviction: Eviction, requests: &[(u32, u64, f64)]) -> Vec<u32> {
        let mut cache = Cache::new(10.0, eviction, false, Random::new(1));
        for &(id, size, frequency) in requests {
            cache.request(Item { id, size, frequency });
        }
        let mut ids: Vec<u32> = cache.contents().map(|(id, _)| id).collect();
        ids.sort_unstable();
        ids
    }

    #[test]
    fn each_policy_evicts_its_own_victim() {
        let requests = [(1, 2, 5.0), (2, 2, 6.0), (3, 2, 2.0), (4, 4, 3.0), (1, 2, 5.0), (5, 2, 4.0)];
        assert_eq!(survivors(Eviction::Fifo, &requests), [2, 3, 4, 5]);
        assert_eq!(survivors(Eviction::Lru, &requests), [1, 3, 4, 5]);
        assert_eq!(survivors(Eviction::Lfu, &requests), [1, 2, 4, 5]);
        assert_eq!(survivors(Eviction::Gdsp, &requests), [1, 2, 3, 5]);
    }

    #[test]
    fn gdsp_ages_out_a_once_popular_object() {
        let requests: Vec<_> = [(0, 5, 3.0)].into_iter().chain((1..9).map(|id| (id, 5, 1.0))).collect();
        assert!(survivors(Eviction::Lfu, &requests).contains(&0));
        assert!(!survivors(Eviction::Gdsp, &requests).contains(&0));
    }

    #[test]
    fn an_object_larger_than_the_cache_evicts_nothing() {
        assert_eq!(survivors(Eviction::Lru, &[(1, 4, 0.0), (2, 4, 0.0), (3, 11, 0.0), (2, 12, 0.0)]), [1]);
    }
}
