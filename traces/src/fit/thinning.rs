//! The requests that some of the nodes behind a random balancer would see.

use crate::measure::Access;

/// About this many accesses are picked, then handed over.
const PICKED_AT_A_TIME: usize = 2048;

#[derive(Clone, Copy)]
pub struct Thinning {
    /// A node sees one request in this many, which is a power of two up to 256.
    pub one_in: u16,
    /// How many of those nodes are followed.
    pub nodes: usize,
}

impl Thinning {
    #[inline]
    pub fn node_of(self, access: &Access) -> usize {
        usize::from(access.draw & (self.one_in - 1))
    }

    /// The share of the requests that the nodes see between them.
    pub fn share(self) -> f32 {
        self.nodes as f32 / f32::from(self.one_in)
    }

    /// Hands `follow` the accesses that the nodes see, in order.
    pub fn pick(self, accesses: &[Access], mut follow: impl FnMut(&[Access])) {
        if self.nodes == usize::from(self.one_in) {
            return follow(accesses);
        }
        let mut picked = Vec::with_capacity(PICKED_AT_A_TIME + u64::BITS as usize);
        for block in accesses.chunks(u64::BITS as usize) {
            // The choice is random, so it is made without a branch.
            let mut seen =
                block.iter().rev().fold(0, |seen, access| seen << 1 | u64::from(self.node_of(access) < self.nodes));
            while seen != 0 {
                picked.push(block[seen.trailing_zeros() as usize]);
                seen &= seen - 1;
            }
            if picked.len() >= PICKED_AT_A_TIME {
                follow(&picked);
                picked.clear();
            }
        }
        follow(&picked);
    }
}
