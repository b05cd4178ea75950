//! Caches that run: eviction and admission policies.
//!
//! A [`Cache`] holds objects with sizes and evicts them by an [`Eviction`] policy. [`Admission`]
//! decides what it is offered. The simulator and the replays of logs share them.
//!
//! ```
//! use cacheplan_engines::{Cache, Eviction, Item};
//!
//! let mut cache = Cache::new(1000.0, Eviction::Lru, true, 0);
//! let hits = [1, 2, 1, 3, 1, 2].map(|id| cache.request(Item { id, size: 400, frequency: 1.0 }));
//! assert_eq!(hits, [false, false, true, false, true, false]);
//! ```

mod admission;
mod cache;
mod contents;
mod eviction;
mod index;
mod memory;
mod order;
mod prefetch;
mod queues;
mod ranking;
mod relay;
mod sketch;

pub use admission::{Admission, Uses};
pub use cache::Cache;
pub use eviction::Eviction;
#[doc(hidden)]
pub use memory::require_memory;
pub use order::Item;
#[doc(hidden)]
pub use prefetch::{AHEAD, prefetch};
#[doc(hidden)]
pub use relay::relay;

/// Sets `values[index]`, growing `values` to reach it.
#[inline]
fn put<T: Copy + Default>(values: &mut Vec<T>, index: u32, value: T) {
    if index as usize >= values.len() {
        values.resize(index as usize + 1, T::default());
    }
    values[index as usize] = value;
}
