//! An LRU stack that gives the bytes above any object, by class of size (Mattson's stack distance).
//!
//! Objects lie in the order of their last request, and leave a hole when they move to the end.
//! Each class has a tree of sums over those slots: a lookup reads one group of siblings on each level.
//!
//! Requests come in batches. All of a batch's slots are added at once, and a lookup takes off those still to come.

use bytemuck::{Pod, Zeroable, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8};

use super::{Access, prefetch};

/// Each node sums this power of two of the level below.
const FAN_OUT_BITS: u32 = 4;
const FAN_OUT: usize = 1 << FAN_OUT_BITS;
/// Slots for each object after the holes are closed. More means rarer closing, and more memory.
const SLOTS_PER_OBJECT: usize = 3;
const CLASS_BITS: u32 = 8;
/// The bytes of a hole. An empty object has the other zero.
const HOLE: f32 = -0.0;

/// What the owner of an object keeps for one that is not in the stack. That slot is always a hole.
pub const ABSENT: u32 = 0;

/// About this many requests make a batch whose notes stay in a core's own cache.
pub const BATCH: usize = 16 * 1024;

/// An object in the stack. Bytes are whole numbers, so their sums in f64 do not drift below 9 PB.
#[derive(Clone, Copy)]
pub struct Slot {
    pub object: u32,
    pub class: usize,
    pub bytes: f32,
}

impl Slot {
    #[inline(always)]
    pub fn of(access: &Access, class: usize) -> Self {
        Self { object: access.object, class, bytes: access.held() }
    }
}

/// The nodes under one parent, on two cache lines.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Siblings([f64; FAN_OUT]);

pub struct Stack {
    /// The slots in use. `bytes` and `tags` go on, with holes, to the end of a group.
    length: usize,
    bytes: Vec<f32>,
    /// Each slot's object, above its class.
    tags: Vec<u32>,
    /// The length at which the holes are next closed.
    full: usize,
    /// The slots that the trees have room for.
    capacity: usize,
    /// One tree for each class, the lowest level first, in the order of [`place`].
    trees: Vec<Siblings>,
    /// The node with which each level of a tree starts.
    levels: Vec<usize>,
    /// For each class, the bytes of a batch's slots that are still to come.
    to_come: Vec<f64>,
    /// Room for the answer to a lookup by class.
    above: Vec<f64>,
}

impl Default for Stack {
    fn default() -> Self {
        Self {
            length: 1,
            bytes: vec![HOLE],
            tags: vec![0],
            full: FAN_OUT * FAN_OUT,
            capacity: 0,
            trees: Vec::new(),
            levels: Vec::new(),
            to_come: Vec::new(),
            above: Vec::new(),
        }
    }
}

#[inline(always)]
fn class_in(tag: u32) -> usize {
    usize::from(tag as u8)
}

/// Where `node` of the tree of `class` is kept. All classes' groups lie side by side, since a lookup reads them all.
#[inline(always)]
fn place(classes: usize, class: usize, node: usize) -> usize {
    (node / FAN_OUT * classes + class) * FAN_OUT + node % FAN_OUT
}

impl Stack {
    /// The position of the first slot of the next batch.
    #[inline(always)]
    pub fn next_position(&self) -> u32 {
        self.length as u32
    }

    /// Starts to load the [`slot`](Self::slot) at `position`.
    #[inline]
    pub fn prefetch_slot(&self, position: u32) {
        prefetch(&self.bytes, position as usize);
        prefetch(&self.tags, position as usize);
    }

    /// The object at `position`.
    #[inline]
    pub fn slot(&self, position: u32) -> Slot {
        let tag = self.tags[position as usize];
        Slot { object: tag >> CLASS_BITS, class: class_in(tag), bytes: self.bytes[position as usize] }
    }

    /// Adds one slot for each request of a batch. The caller then goes through those requests in order.
    #[inline(always)]
    pub fn batch<S: Simd>(&mut self, simd: S, slots: impl ExactSizeIterator<Item = Slot>) -> Batch<'_, S> {
        let (start, mut top_class) = (self.length, 0);
        self.length += slots.len();
        self.bytes.resize(self.length.next_multiple_of(FAN_OUT), HOLE);
        self.tags.resize(self.bytes.len(), 0);
        for ((bytes, tag), slot) in self.bytes[start..].iter_mut().zip(&mut self.tags[start..]).zip(slots) {
            (*bytes, *tag) = (slot.bytes, slot.object << CLASS_BITS | slot.class as u32);
            top_class = top_class.max(slot.class);
        }
        let has_room = self.length < self.capacity && top_class < self.to_come.len();
        if !has_room {
            let capacity = self.full.max(self.length + 1) + 2 * (self.length - start);
            self.lay_out(capacity, self.to_come.len().max(top_class + 1));
        }
        self.sum_from(simd, if has_room { start } else { 0 });
        self.to_come.fill(0.0);
        for (bytes, tag) in self.bytes[start..].iter().zip(&self.tags[start..]) {
            self.to_come[class_in(*tag)] += f64::from(*bytes);
        }
        let Self { bytes, tags, trees, levels, to_come, above, .. } = self;
        Batch { simd, now: start, bytes, tags, sums: cast_slice_mut(trees), levels, to_come, above }
    }

    /// Makes empty trees for so many slots and classes.
    #[cold]
    fn lay_out(&mut self, capacity: usize, classes: usize) {
        self.capacity = capacity;
        self.to_come.resize(classes, 0.0);
        self.above.resize(classes, 0.0);
        self.levels.clear();
        let (mut nodes, mut groups) = (capacity, 0);
        while nodes > FAN_OUT {
            nodes = nodes.div_ceil(FAN_OUT);
            self.levels.push(groups * FAN_OUT);
            groups += nodes.div_ceil(FAN_OUT);
        }
        self.trees.clear();
        self.trees.reserve_exact(classes * groups);
        self.trees.resize(classes * groups, Siblings::zeroed());
    }

    /// Works out every node above the slots from `position` on.
    #[inline(always)]
    fn sum_from<S: Simd>(&mut self, simd: S, position: usize) {
        let (sums, first): (&mut [f64], _) = (cast_slice_mut(&mut self.trees), position / FAN_OUT);
        let groups = (first..).zip(&self.bytes.as_chunks::<FAN_OUT>().0[first..]);
        let classes = self.to_come.len();
        if classes == 1 {
            for (node, bytes) in groups {
                let (low, high) = f32x16::from_slice(simd, bytes).widen();
                sums[node] = (low + high).reduce_sum();
            }
        } else {
            (0..classes).for_each(|class| sums[place(classes, class, first)] = 0.0);
            for ((node, bytes), tags) in groups.zip(&self.tags.as_chunks::<FAN_OUT>().0[first..]) {
                for (bytes, tag) in bytes.iter().zip(tags) {
                    sums[place(classes, class_in(*tag), node)] += f64::from(*bytes);
                }
            }
        }
        let (mut first, mut last) = (first, (self.length - 1) / FAN_OUT);
        for pair in self.levels.windows(2) {
            (first, last) = (first / FAN_OUT, last / FAN_OUT);
            for node in first..=last {
                for class in 0..classes {
                    let [low, high] = halves(simd, &sums[place(classes, class, pair[0] + node * FAN_OUT)..]);
                    sums[place(classes, class, pair[1] + node)] = (low + high).reduce_sum();
                }
            }
        }
    }

    /// Closes the holes if they have become many. `moved` then hears of each object and its new position.
    #[inline]
    pub fn tidy(&mut self, mut moved: impl FnMut(usize, u32)) {
        if self.length >= self.full {
            self.close_holes();
            (0..).zip(&self.tags).skip(1).for_each(|(position, tag)| moved((tag >> CLASS_BITS) as usize, position));
        }
    }

    #[cold]
    fn close_holes(&mut self) {
        let (bytes, tags, mut kept) = (&mut self.bytes[..self.length], &mut self.tags[..self.length], 1);
        for position in 1..self.length {
            // Holes come at random, so this copies without a branch.
            let own = bytes[position];
            (bytes[kept], tags[kept]) = (own, tags[position]);
            kept += usize::from(own.is_sign_positive());
        }
        self.bytes.truncate(kept);
        self.tags.truncate(kept);
        (self.length, self.capacity, self.full) = (kept, 0, (SLOTS_PER_OBJECT * kept).max(FAN_OUT * FAN_OUT));
    }
}

/// The first group of `nodes`.
#[inline(always)]
fn halves<S: Simd>(simd: S, nodes: &[f64]) -> [f64x8<S>; 2] {
    let (low, high) = nodes[..FAN_OUT].split_at(FAN_OUT / 2);
    [f64x8::from_slice(simd, low), f64x8::from_slice(simd, high)]
}

/// A factor for each of a group: 1 for those after `node`, and 0 for the others.
/// All are read, since a loop of random length costs more than they do.
#[inline(always)]
fn later_than<S: Simd>(simd: S, node: usize) -> [f64x8<S>; 2] {
    const STEP: [[f64; FAN_OUT]; 2] = [[0.0; FAN_OUT], [1.0; FAN_OUT]];
    halves(simd, &STEP.as_flattened()[FAN_OUT - 1 - node % FAN_OUT..])
}

/// A stack, on its way through the requests of a batch.
pub struct Batch<'a, S> {
    simd: S,
    /// The position of the current request's slot.
    now: usize,
    bytes: &'a mut [f32],
    tags: &'a [u32],
    sums: &'a mut [f64],
    levels: &'a [usize],
    to_come: &'a mut [f64],
    above: &'a mut [f64],
}

impl<S: Simd> Batch<'_, S> {
    /// The classes that the stack has had so far.
    #[inline(always)]
    pub fn classes(&self) -> usize {
        self.to_come.len()
    }

    /// Starts to load what the removal of the object at `position` will need.
    #[inline(always)]
    pub fn prefetch(&self, position: u32, class: usize) {
        prefetch(self.bytes, position as usize);
        prefetch(self.sums, place(self.classes(), class, position as usize / FAN_OUT));
    }

    /// A rough measure of how deep the object at `position` lies: the logarithm of the slots after it.
    #[inline(always)]
    pub fn depth(&self, position: u32) -> usize {
        ((self.now as u32 - position) | 1).ilog2() as usize
    }

    /// Takes out the object at `position`, which is of `class` or is [`ABSENT`], and gives its bytes.
    #[inline(always)]
    pub fn remove(&mut self, position: u32, class: usize) -> f32 {
        let bytes = std::mem::replace(&mut self.bytes[position as usize], HOLE);
        let mut node = position as usize;
        for start in self.levels {
            node /= FAN_OUT;
            self.sums[place(self.classes(), class, start + node)] -= f64::from(bytes);
        }
        bytes
    }

    /// Ends the current request, whose object is of `class` and now on top.
    #[inline(always)]
    pub fn advance(&mut self, class: usize) {
        self.to_come[class] -= f64::from(self.bytes[self.now]);
        self.now += 1;
    }

    /// The bytes of the objects asked for since the one at `position`, in a stack of one class.
    #[inline(always)]
    pub fn bytes_above(&self, position: u32) -> f64 {
        assert_eq!(self.classes(), 1);
        let (position, simd) = (position as usize, self.simd);
        let (low, high) = f32x16::from_slice(simd, &self.bytes[position / FAN_OUT * FAN_OUT..][..FAN_OUT]).widen();
        let later = later_than(simd, position);
        (low * later[0] + high * later[1] + self.later_nodes(position, 0)).reduce_sum() - self.to_come[0]
    }

    /// The same in any stack, for the objects up to each class. Those below `least` are left out of the answer.
    #[inline(always)]
    pub fn bytes_above_by_class(&mut self, position: u32, least: usize) -> &[f64] {
        let (position, mut nodes, mut slots) = (position as usize, f64x8::splat(self.simd, 0.0), 0.0);
        self.above.iter_mut().zip(&*self.to_come).for_each(|(above, to_come)| *above = -to_come);
        let later = position + 1..(position / FAN_OUT + 1) * FAN_OUT;
        for (bytes, tag) in self.bytes[later.clone()].iter().zip(&self.tags[later]) {
            self.above[class_in(*tag)] += f64::from(*bytes);
        }
        for class in 0..self.classes() {
            nodes += self.later_nodes(position, class);
            slots += self.above[class];
            if class >= least {
                self.above[class] = slots + nodes.reduce_sum();
            }
        }
        &self.above[least..]
    }

    /// The parts of the bytes of `class` in the groups after that of `position`.
    #[inline(always)]
    fn later_nodes(&self, position: usize, class: usize) -> f64x8<S> {
        let (mut node, mut last, mut sum) = (position, self.bytes.len() - 1, f64x8::splat(self.simd, 0.0));
        for start in self.levels {
            (node, last) = (node / FAN_OUT, last / FAN_OUT);
            if node == last {
                break;
            }
            let [low, high] =
                halves(self.simd, &self.sums[place(self.classes(), class, (start + node) / FAN_OUT * FAN_OUT)..]);
            let later = later_than(self.simd, node);
            sum += low * later[0] + high * later[1];
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use cacheplan_sample::scramble;

    #[test]
    fn distances_equal_a_walk_down_a_list() {
        for level in [Level::new(), Level::baseline()] {
            dispatch!(level, simd => [1, 3].into_iter().for_each(|classes| walk(simd, classes)));
        }
    }

    /// An object's number is its bytes. The last class is late to appear.
    fn walk<S: Simd>(simd: S, classes: usize) {
        let (mut stack, mut positions, mut list) = (Stack::default(), [ABSENT; 900], Vec::new());
        for round in 0..100 {
            let class_of = |object: usize| (object / 300).min(classes - 1);
            let draw = |step| scramble(1000 * round + step) % if round < 20 { 600 } else { 900 };
            let objects: Vec<usize> =
                (0..scramble(round) % 400).map(|step| draw(step).min(draw(step + 500)) as usize).collect();
            let places = (stack.next_position()..).zip(&objects);
            let before: Vec<u32> =
                places.map(|(next, &object)| std::mem::replace(&mut positions[object], next)).collect();
            let slot = |&object: &usize| Slot { object: object as u32, class: class_of(object), bytes: object as f32 };
            let mut batch = stack.batch(simd, objects.iter().map(slot));
            for (&object, position) in objects.iter().zip(before) {
                let (class, index) = (class_of(object), list.iter().position(|&other| other == object));
                assert_eq!(batch.remove(position, class), index.map_or(0.0, |_| object as f32));
                if let Some(index) = index {
                    list.remove(index);
                    let above =
                        |top| list[index..].iter().filter(|&&other| class_of(other) <= top).sum::<usize>() as f64;
                    let expected: Vec<f64> = (class..batch.classes()).map(above).collect();
                    assert_eq!(batch.bytes_above_by_class(position, class), expected);
                    assert!(classes > 1 || batch.bytes_above(position) == above(0));
                }
                batch.advance(class);
                list.push(object);
            }
            stack.tidy(|object, position| positions[object] = position);
        }
    }
}
