//! Queues of slots, from which any member can be taken out at once.

use crate::{prefetch, put};

#[derive(Clone, Copy, Default)]
struct Link<T> {
    older: u32,
    newer: u32,
    note: T,
}

/// `N` queues, with a note of type `T` on each slot. A slot is in one queue at most.
///
/// Each queue is a ring through `links`, closed by a sentinel among the first `N` of them.
pub(crate) struct Queues<const N: usize, T = ()> {
    links: Vec<Link<T>>,
}

impl<const N: usize, T: Copy + Default> Queues<N, T> {
    pub fn new() -> Self {
        Self { links: (0..N as u32).map(|own| Link { older: own, newer: own, note: T::default() }).collect() }
    }

    /// Makes `slot`, which is in no queue, the newest of `queue`.
    #[inline]
    pub fn push(&mut self, queue: usize, slot: u32, note: T) {
        let (link, newest) = (slot + N as u32, self.links[queue].older);
        put(&mut self.links, link, Link { older: newest, newer: queue as u32, note });
        self.links[newest as usize].newer = link;
        self.links[queue].older = link;
    }

    /// Takes `slot` out of its queue, and returns its note.
    #[inline]
    pub fn remove(&mut self, slot: u32) -> T {
        let Link { older, newer, note } = self.links[slot as usize + N];
        self.links[older as usize].newer = newer;
        self.links[newer as usize].older = older;
        note
    }

    #[inline]
    pub fn prefetch(&self, slot: u32) {
        prefetch(&self.links, slot as usize + N);
    }

    #[inline]
    pub fn note(&mut self, slot: u32) -> &mut T {
        &mut self.links[slot as usize + N].note
    }

    #[inline]
    pub fn oldest(&self, queue: usize) -> Option<u32> {
        self.links[queue].newer.checked_sub(N as u32)
    }

    /// The slot that joined the same queue next after `slot`.
    #[inline]
    pub fn after(&self, slot: u32) -> Option<u32> {
        self.links[slot as usize + N].newer.checked_sub(N as u32)
    }
}
