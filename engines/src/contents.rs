//! What a cache holds, apart from the order in which it evicts.

use crate::index::Index;
use crate::order::{Item, Order};
use crate::prefetch;

#[derive(Clone, Copy)]
pub struct Slot {
    pub id: u32,
    pub size: u64,
}

pub struct Contents {
    pub room: u64,
    used: u64,
    pub(crate) index: Index,
    pub slots: Vec<Slot>,
    pub vacant: Vec<u32>,
    pub evictions: u64,
}

/// What a request found, and left.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub was_stored: bool,
    /// The slot that its object was given or had, unless it was turned away.
    pub slot: Option<u32>,
}

impl Contents {
    pub fn new(room: u64, is_dense: bool) -> Self {
        Self { room, used: 0, index: Index::new(is_dense), slots: Vec::new(), vacant: Vec::new(), evictions: 0 }
    }

    #[inline]
    pub fn has_room_for(&self, size: u64) -> bool {
        self.used.saturating_add(size) <= self.room
    }

    /// The id and size of each stored object.
    pub fn stored(&self) -> impl Iterator<Item = (u32, u64)> + '_ {
        (0..)
            .zip(&self.slots)
            .filter(|(position, slot)| self.index.get(slot.id) == Some(*position))
            .map(|(_, slot)| (slot.id, slot.size))
    }

    /// Records a request for `item`, and tells `evicted` of each object that leaves.
    #[inline(always)]
    pub fn request(&mut self, order: &mut impl Order, item: Item, mut evicted: impl FnMut(u32)) -> Outcome {
        if item.size > self.room || self.room == 0 {
            return Outcome { was_stored: self.remove(order, item.id), slot: None };
        }
        let held = self.index.get(item.id);
        let mut slot = held;
        if let Some(position) = held {
            let size = std::mem::replace(&mut self.slots[position as usize].size, item.size);
            self.used = (self.used - size).saturating_add(item.size);
            order.touch(position, item);
        } else if order.accepts(item) {
            while !order.may_evict_newcomer() && !self.has_room_for(item.size) {
                evicted(self.evict(order));
            }
            slot = Some(self.insert(order, item));
        }
        while self.used > self.room {
            evicted(self.evict(order));
        }
        Outcome { was_stored: held.is_some(), slot }
    }

    /// Drops object `id`, and says whether it was stored.
    #[inline]
    pub fn remove(&mut self, order: &mut impl Order, id: u32) -> bool {
        self.index.get(id).map(|position| self.vacate(order, position)).is_some()
    }

    /// Empties a slot, and returns the id that it held.
    #[inline(always)]
    fn vacate(&mut self, order: &mut impl Order, position: u32) -> u32 {
        let Slot { id, size } = self.slots[position as usize];
        self.index.clear(id);
        order.remove(position);
        self.used = self.used.saturating_sub(size);
        self.vacant.push(position);
        id
    }

    /// Gives `item` a slot, and returns its position.
    #[inline(always)]
    fn insert(&mut self, order: &mut impl Order, item: Item) -> u32 {
        let slot = Slot { id: item.id, size: item.size };
        let position = self.vacant.pop().unwrap_or(self.slots.len() as u32);
        match self.slots.get_mut(position as usize) {
            Some(vacant) => *vacant = slot,
            None => self.slots.push(slot),
        }
        self.index.set(item.id, position);
        order.insert(position, item);
        self.used = self.used.saturating_add(item.size);
        position
    }

    #[inline(always)]
    fn evict(&mut self, order: &mut impl Order) -> u32 {
        self.evictions += 1;
        let victim = order.victim();
        if let Some(later) = order.later_victim(victim) {
            prefetch(&self.slots, later as usize);
        }
        self.vacate(order, victim)
    }
}

/// One order, or any one of them. Each call is compiled whole for each, so a request chooses among them only once.
pub trait Evicting {
    fn request(&mut self, contents: &mut Contents, item: Item, evicted: impl FnMut(u32)) -> Outcome;

    fn withdraw(&mut self, contents: &mut Contents, id: u32) -> bool;

    fn prefetch_hit(&self, slot: u32);
}

impl<O: Order> Evicting for O {
    #[inline]
    fn request(&mut self, contents: &mut Contents, item: Item, evicted: impl FnMut(u32)) -> Outcome {
        contents.request(self, item, evicted)
    }

    fn withdraw(&mut self, contents: &mut Contents, id: u32) -> bool {
        contents.remove(self, id)
    }

    #[inline]
    fn prefetch_hit(&self, slot: u32) {
        self.prefetch(slot);
    }
}
