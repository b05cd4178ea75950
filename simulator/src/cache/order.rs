//! The order in which a cache's slots are evicted.

use std::collections::BTreeSet;

use super::{Eviction, Item};
use crate::random::Random;

pub(super) enum Order {
    /// A ring through slot + 1, closed by a sentinel at 0, whose `newer` is the oldest slot.
    Queue {
        links: Vec<Link>,
        moves_on_hit: bool,
    },
    Bag {
        slots: Vec<u32>,
        positions: Vec<u32>,
        random: Random,
    },
    Ranked(Ranking),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    older: u32,
    newer: u32,
}

/// A priority's bits, which order as it does, and then the time of its setting.
type Rank = (u64, u64);

#[derive(Default)]
pub(super) struct Ranking {
    sorted: BTreeSet<(Rank, u32)>,
    ranks: Vec<Rank>,
    clock: u64,
    /// GDSP's L; `None` under LFU.
    inflation: Option<f64>,
}

impl Ranking {
    fn priority(&self, item: Item) -> u64 {
        self.inflation
            .map_or(item.frequency, |inflation| inflation + item.frequency / item.size.max(1) as f64)
            .to_bits()
    }
}

/// Sets `values[index]`, growing `values` to reach it.
fn put<T: Copy + Default>(values: &mut Vec<T>, index: u32, value: T) {
    values.resize(values.len().max(index as usize + 1), T::default());
    values[index as usize] = value;
}

impl Order {
    pub fn new(eviction: Eviction, random: Random) -> Self {
        match eviction {
            Eviction::Lru | Eviction::Fifo => {
                Self::Queue { links: vec![Link::default()], moves_on_hit: eviction == Eviction::Lru }
            }
            Eviction::Random => Self::Bag { slots: Vec::new(), positions: Vec::new(), random },
            Eviction::Lfu => Self::Ranked(Ranking::default()),
            Eviction::Gdsp => Self::Ranked(Ranking { inflation: Some(0.0), ..Ranking::default() }),
        }
    }

    pub fn is_ranked(&self) -> bool {
        matches!(self, Self::Ranked(_))
    }

    #[inline]
    pub fn insert(&mut self, slot: u32, item: Item) {
        match self {
            Self::Queue { links, .. } => {
                let newest = links[0].older;
                put(links, slot + 1, Link { older: newest, newer: 0 });
                links[newest as usize].newer = slot + 1;
                links[0].older = slot + 1;
            }
            Self::Bag { slots, positions, .. } => {
                put(positions, slot, slots.len() as u32);
                slots.push(slot);
            }
            Self::Ranked(ranking) => {
                ranking.clock += 1;
                let rank = (ranking.priority(item), ranking.clock);
                put(&mut ranking.ranks, slot, rank);
                ranking.sorted.insert((rank, slot));
            }
        }
    }

    #[inline]
    pub fn remove(&mut self, slot: u32) {
        match self {
            Self::Queue { links, .. } => {
                let Link { older, newer } = links[slot as usize + 1];
                links[older as usize].newer = newer;
                links[newer as usize].older = older;
            }
            Self::Bag { slots, positions, .. } => {
                let position = positions[slot as usize];
                slots.swap_remove(position as usize);
                if let Some(&moved) = slots.get(position as usize) {
                    positions[moved as usize] = position;
                }
            }
            Self::Ranked(ranking) => _ = ranking.sorted.remove(&(ranking.ranks[slot as usize], slot)),
        }
    }

    /// Reads what a hit on `slot` will need.
    #[inline]
    pub fn warm(&self, slot: u32) -> u32 {
        if let Self::Queue { links, .. } = self { links[slot as usize + 1].older } else { 0 }
    }

    /// Records a hit.
    #[inline]
    pub fn touch(&mut self, slot: u32, item: Item) {
        let moves = match self {
            Self::Queue { moves_on_hit, .. } => *moves_on_hit,
            Self::Bag { .. } => false,
            Self::Ranked(ranking) => ranking.priority(item) != ranking.ranks[slot as usize].0,
        };
        if moves {
            self.remove(slot);
            self.insert(slot, item);
        }
    }

    /// The slot to evict from a cache that is not empty.
    #[inline]
    pub fn victim(&mut self) -> u32 {
        match self {
            Self::Queue { links, .. } => links[0].newer - 1,
            Self::Bag { slots, random, .. } => slots[random.below(slots.len())],
            Self::Ranked(ranking) => {
                let ((priority, _), slot) = ranking.sorted.first().copied().unwrap_or_default();
                ranking.inflation = ranking.inflation.map(|_| f64::from_bits(priority));
                slot
            }
        }
    }
}
