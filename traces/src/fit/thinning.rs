//! The requests that some of the nodes behind a random balancer would see.

use wide::u8x16;

use crate::measure::{Access, BATCH, Step};

/// The accesses that are chosen from at once.
const BLOCK: usize = 64;

#[derive(Clone, Copy)]
pub struct Thinning {
    /// A node sees one request in this many, which is a power of two up to 256.
    pub one_in: u16,
    /// How many of those nodes are followed.
    pub nodes: usize,
}

impl Thinning {
    /// The share of the requests that the nodes see between them.
    pub fn share(self) -> f32 {
        self.nodes as f32 / f32::from(self.one_in)
    }

    /// Hands `follow` the accesses of `step` that `node` sees, in order.
    pub fn pick(self, step: &Step, node: usize, mut follow: impl FnMut(&[Access])) {
        let (mask, node) = (u8x16::splat((self.one_in - 1) as u8), u8x16::splat(node as u8));
        let seen_among = |lots: &[u8; 16]| u64::from((u8x16::from_array(*lots) & mask).simd_eq(node).to_bitmask());
        let mut picked = Vec::with_capacity(BATCH);
        for (accesses, lots) in step.accesses.chunks(BLOCK).zip(step.lots.as_chunks::<BLOCK>().0) {
            let mut seen = lots.as_chunks().0.iter().rev().fold(0, |seen, lots| seen << 16 | seen_among(lots));
            while let Some(access) = accesses.get(seen.trailing_zeros() as usize) {
                picked.push(*access);
                seen &= seen - 1;
            }
            if picked.len() > BATCH - BLOCK {
                follow(&picked);
                picked.clear();
            }
        }
        follow(&picked);
    }
}
