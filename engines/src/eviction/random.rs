//! Any stored object, each with the same chance.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::order::{Item, Order, Setup};
use crate::put;

pub struct Random {
    slots: Vec<u32>,
    /// Each slot's position in `slots`.
    positions: Vec<u32>,
    generator: Xoshiro256PlusPlus,
}

impl Random {
    pub(crate) fn new(setup: Setup) -> Self {
        Self { slots: Vec::new(), positions: Vec::new(), generator: Xoshiro256PlusPlus::seed_from_u64(setup.seed) }
    }
}

impl Order for Random {
    #[inline]
    fn insert(&mut self, slot: u32, _: Item) {
        put(&mut self.positions, slot, self.slots.len() as u32);
        self.slots.push(slot);
    }

    #[inline]
    fn touch(&mut self, _: u32, _: Item) {}

    #[inline]
    fn remove(&mut self, slot: u32) {
        let position = self.positions[slot as usize];
        self.slots.swap_remove(position as usize);
        if let Some(&moved) = self.slots.get(position as usize) {
            self.positions[moved as usize] = position;
        }
    }

    #[inline]
    fn victim(&mut self) -> u32 {
        match self.slots[..] {
            [only] => only,
            _ => self.slots[self.generator.random_range(0..self.slots.len() as u64) as usize],
        }
    }
}
