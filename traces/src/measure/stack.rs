//! An LRU stack that gives the bytes above any object, by class of size (Mattson's stack distance).
//!
//! Objects lie in the order of their last request, and leave a hole when they move to the end.
//! A tree of sums over those slots answers a query; an update touches one number on each level.

use super::{Fate, prefetch};

/// Each node sums this power of two of the level below.
const FAN_OUT_BITS: u32 = 4;
const FAN_OUT: usize = 1 << FAN_OUT_BITS;
/// Slots for each object after the holes are closed. More means rarer closing, and more memory.
const SLOTS_PER_OBJECT: usize = 3;
const CLASS_BITS: u32 = 8;
const HOLE: Slot = Slot { bytes: 0.0, tag: u32::MAX << CLASS_BITS };

/// What the owner of an object keeps for one that is not in the stack.
pub const ABSENT: u32 = u32::MAX;

/// An object in the stack. Bytes are whole numbers, so their sums in f64 never drift.
#[derive(Clone, Copy)]
pub struct Slot {
    pub bytes: f32,
    tag: u32,
}

impl Slot {
    #[inline]
    pub fn new(object: u32, class: usize, bytes: f32) -> Self {
        Self { bytes, tag: object << CLASS_BITS | class as u32 }
    }

    #[inline]
    pub fn object(self) -> usize {
        (self.tag >> CLASS_BITS) as usize
    }

    #[inline]
    pub fn class(self) -> usize {
        usize::from(self.tag as u8)
    }
}

#[derive(Default)]
pub struct Stack {
    slots: Vec<Slot>,
    capacity: usize,
    classes: usize,
    /// All the levels, the lowest first, each node with one sum for each class.
    sums: Vec<f64>,
    /// Where each level starts in `sums`.
    levels: Vec<usize>,
}

impl Stack {
    /// Starts to load what the removal of the object at `position`, which may be [`ABSENT`], will need.
    #[inline]
    pub fn prefetch(&self, position: u32, likely_class: usize) {
        prefetch(&self.slots, position as usize);
        prefetch(&self.sums, (position as usize >> FAN_OUT_BITS) * self.classes + likely_class);
    }

    /// A rough measure of how deep the object at `position` lies: the logarithm of the slots after it.
    #[inline]
    pub fn depth(&self, position: u32) -> usize {
        (self.slots.len() as u32 - position).ilog2() as usize
    }

    /// The objects, the least recent first.
    pub fn objects(&self) -> impl Iterator<Item = Slot> {
        self.slots.iter().copied().filter(|slot| slot.tag != HOLE.tag)
    }

    #[inline]
    pub fn remove(&mut self, position: u32) -> Slot {
        let slot = std::mem::replace(&mut self.slots[position as usize], HOLE);
        self.add(position as usize, slot.class(), -f64::from(slot.bytes));
        slot
    }

    /// Puts `slot` on top and gives its position. If that moves the others, `moved` hears of each
    /// object and its new position.
    #[inline]
    pub fn push(&mut self, slot: Slot, mut moved: impl FnMut(usize, u32)) -> u32 {
        if self.slots.len() == self.capacity || slot.class() >= self.classes {
            self.classes = self.classes.max(slot.class() + 1);
            self.rebuild(|slot, position| {
                moved(slot.object(), position);
                Some(slot)
            });
        }
        self.add(self.slots.len(), slot.class(), f64::from(slot.bytes));
        self.slots.push(slot);
        self.slots.len() as u32 - 1
    }

    #[inline]
    fn add(&mut self, mut node: usize, class: usize, bytes: f64) {
        for start in &self.levels {
            node >>= FAN_OUT_BITS;
            self.sums[start + node * self.classes + class] += bytes;
        }
    }

    /// Follows the sample when it shrinks. `moved` hears of each object that stays, by its new number.
    pub fn resample(&mut self, fates: &[Option<Fate>], mut moved: impl FnMut(usize, u32)) {
        self.rebuild(|slot, position| {
            let fate = fates[slot.object()]?;
            moved(fate.object as usize, position);
            Some(Slot::new(fate.object, slot.class(), slot.bytes * fate.factor))
        });
    }

    /// Closes the holes. `revise` gets each object with the position that it would have, and may change or drop it.
    #[cold]
    fn rebuild(&mut self, mut revise: impl FnMut(Slot, u32) -> Option<Slot>) {
        let mut kept = 0;
        for position in 0..self.slots.len() {
            // Holes come at random, so this copies without a branch.
            self.slots[kept] = self.slots[position];
            kept += usize::from(self.slots[position].tag != HOLE.tag);
        }
        self.slots.truncate(kept);
        let mut position = 0;
        self.slots
            .retain_mut(|slot| revise(*slot, position).map(|new| (*slot, position) = (new, position + 1)).is_some());

        self.capacity = (SLOTS_PER_OBJECT * self.slots.len()).max(FAN_OUT * FAN_OUT);
        self.slots.reserve_exact(self.capacity - self.slots.len());
        self.levels.clear();
        let (mut nodes, mut length) = (self.capacity, 0);
        while nodes > FAN_OUT {
            nodes = nodes.div_ceil(FAN_OUT);
            self.levels.push(length);
            length += nodes * self.classes;
        }
        self.sums.clear();
        self.sums.resize(length, 0.0);
        self.sum_levels();
    }

    fn sum_levels(&mut self) {
        let classes = self.classes;
        for (position, slot) in self.slots.iter().enumerate() {
            self.sums[(position >> FAN_OUT_BITS) * classes + slot.class()] += f64::from(slot.bytes);
        }
        let mut nodes = self.slots.len();
        for pair in self.levels.windows(2) {
            nodes = nodes.div_ceil(FAN_OUT);
            let (lower, upper) = self.sums[pair[0]..].split_at_mut(pair[1] - pair[0]);
            for node in 0..nodes {
                add_to(&mut upper[(node >> FAN_OUT_BITS) * classes..][..classes], &lower[node * classes..][..classes]);
            }
        }
    }

    /// Hands `add` the siblings after `position`, level by level, as far as the top of the stack.
    #[inline]
    fn for_each_later(&self, position: usize, mut add: impl FnMut(&[f64])) {
        let (mut node, mut top) = (position >> FAN_OUT_BITS, (self.slots.len() - 1) >> FAN_OUT_BITS);
        for start in &self.levels {
            if node == top {
                break;
            }
            let last = top.min(node | (FAN_OUT - 1));
            add(&self.sums[start + (node + 1) * self.classes..start + (last + 1) * self.classes]);
            (node, top) = (node >> FAN_OUT_BITS, top >> FAN_OUT_BITS);
        }
    }

    #[inline]
    fn later_slots(&self, position: usize) -> &[Slot] {
        &self.slots[position + 1..self.slots.len().min((position | (FAN_OUT - 1)) + 1)]
    }

    /// The bytes of the objects asked for since the one at `position`.
    #[inline]
    pub fn bytes_above(&self, position: u32) -> f64 {
        let mut total = self.later_slots(position as usize).iter().map(|slot| f64::from(slot.bytes)).sum();
        self.for_each_later(position as usize, |sums| total += sums.iter().sum::<f64>());
        total
    }

    /// The same for the objects up to each class, in `totals`.
    #[inline]
    pub fn bytes_above_by_class(&self, position: u32, totals: &mut Vec<f64>) {
        totals.clear();
        totals.resize(self.classes, 0.0);
        for slot in self.later_slots(position as usize) {
            totals[slot.class()] += f64::from(slot.bytes);
        }
        self.for_each_later(position as usize, |sums| {
            sums.chunks_exact(self.classes).for_each(|node| add_to(totals, node))
        });
        for class in 1..totals.len() {
            totals[class] += totals[class - 1];
        }
    }
}

#[inline]
fn add_to(totals: &mut [f64], more: &[f64]) {
    totals.iter_mut().zip(more).for_each(|(total, more)| *total += more);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::request::scramble;

    #[test]
    fn distances_equal_a_walk_down_a_list() {
        let (mut stack, mut positions, mut list, mut totals) =
            (Stack::default(), [ABSENT; 900], Vec::new(), Vec::new());
        for step in 0..20_000 {
            let object = (scramble(step) % 900 * (scramble(!step) % 900) / 900) as usize;
            if let Some(index) = list.iter().position(|&other| other == object) {
                let above = |class| list[index + 1..].iter().filter(|&other| other % 3 <= class).sum::<usize>() as f64;
                stack.bytes_above_by_class(positions[object], &mut totals);
                assert_eq!(totals, (0..stack.classes).map(above).collect::<Vec<_>>());
                assert_eq!(stack.bytes_above(positions[object]), above(2));
                stack.remove(positions[object]);
                list.remove(index);
            }
            let slot = Slot::new(object as u32, object % 3, object as f32);
            positions[object] = stack.push(slot, |other, position| positions[other] = position);
            list.push(object);
        }
    }
}
