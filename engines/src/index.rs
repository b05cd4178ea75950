//! From an object's id to its slot in a cache.

use std::hint::select_unpredictable;

use foldhash::HashMap;

use crate::prefetch;

const ABSENT: u32 = u32::MAX;

pub(crate) enum Index {
    Dense(Vec<u32>),
    Sparse(HashMap<u32, u32>),
}

impl Index {
    pub fn new(is_dense: bool) -> Self {
        if is_dense { Self::Dense(Vec::new()) } else { Self::Sparse(HashMap::default()) }
    }

    #[inline]
    pub fn get(&self, id: u32) -> Option<u32> {
        match self {
            Self::Dense(slots) => slots.get(id as usize).copied().filter(|&slot| slot != ABSENT),
            Self::Sparse(slots) => slots.get(&id).copied(),
        }
    }

    #[inline]
    pub fn prefetch(&self, id: u32) {
        if let Self::Dense(slots) = self {
            prefetch(slots, id as usize);
        }
    }

    /// The slot of `id` if that is quick to tell, or else the first. It takes no branch on whether there is one.
    #[inline]
    pub fn guess(&self, id: u32) -> u32 {
        let Self::Dense(slots) = self else { return 0 };
        slots.get(id as usize).map_or(0, |&slot| select_unpredictable(slot == ABSENT, 0, slot))
    }

    #[inline]
    pub fn set(&mut self, id: u32, slot: u32) {
        match self {
            Self::Dense(slots) => {
                if id as usize >= slots.len() {
                    slots.resize((id as usize + 1).max(slots.len() + slots.len() / 8), ABSENT);
                }
                slots[id as usize] = slot;
            }
            Self::Sparse(slots) => _ = slots.insert(id, slot),
        }
    }

    #[inline]
    pub fn clear(&mut self, id: u32) {
        match self {
            Self::Dense(slots) => slots[id as usize] = ABSENT,
            Self::Sparse(slots) => _ = slots.remove(&id),
        }
    }
}
