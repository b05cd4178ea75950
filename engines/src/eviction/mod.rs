//! The eviction policies. Each is one file with an [`Order`], and one entry of the list below.

mod fifo;
mod gdsp;
mod lfu;
mod lru;
mod random;
mod s3_fifo;
mod sieve;
mod w_tinylfu;

use cacheplan_solver_core::Policy;

pub(crate) use self::lru::Lru;
use crate::contents::{Contents, Outcome};
use crate::{Cache, Item};

/// What an order may want to know of its cache.
#[derive(Clone, Copy)]
pub(crate) struct Setup {
    pub room: u64,
    pub is_dense: bool,
    pub seed: u64,
}

/// The order in which a cache's slots are evicted.
pub trait Order {
    /// Hears of a request for an object that is not stored, before room is made, and may turn it away.
    #[inline]
    fn accepts(&mut self, _item: Item) -> bool {
        true
    }

    /// Whether a new object is inserted before room is made, and so competes for its place.
    #[inline]
    fn may_evict_newcomer(&self) -> bool {
        false
    }

    fn insert(&mut self, slot: u32, item: Item);

    /// Records a hit. The object's size may have changed.
    fn touch(&mut self, slot: u32, item: Item);

    fn remove(&mut self, slot: u32);

    /// The slot to evict from a cache that is not empty. It is removed next.
    fn victim(&mut self) -> u32;

    /// Starts to load what a hit on `slot` will need.
    #[inline]
    fn prefetch(&self, _slot: u32) {}

    /// A slot that is likely to be evicted soon after `victim`, if that is quick to tell.
    #[inline]
    fn later_victim(&self, _victim: u32) -> Option<u32> {
        None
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

/// From a list of policies, makes [`Eviction`] and an order that is any one of them.
macro_rules! register {
    ($($(#[$doc:meta])* $name:ident in $file:ident,)*) => {
        /// How a simulated cache chooses the object to evict.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Eviction {
            $($(#[$doc])* $name,)*
        }

        impl Eviction {
            /// The engine of the same name as `policy`.
            const fn of(policy: Policy) -> Option<Self> {
                match policy {
                    $(Policy::$name => Some(Self::$name),)*
                    _ => None,
                }
            }

            /// Plays `requests` through an empty cache of this `room`, and gives `missed` each that
            /// misses. Returns the id and size of each object that it holds at the end.
            ///
            /// This is quicker than a [`Cache`] of any policy, since it is compiled for each.
            pub fn replay(
                self,
                room: f64,
                requests: impl Iterator<Item = Item>,
                missed: impl FnMut(Item),
            ) -> Vec<(u32, u64)> {
                let setup = Setup { room: room as u64, is_dense: true, seed: 0 };
                match self {
                    $(Self::$name => {
                        let mut cache = Cache::with_order($file::$name::new(setup), setup);
                        requests.filter(|item| !cache.request(*item)).for_each(missed);
                        cache.contents().collect()
                    })*
                }
            }
        }

        pub enum AnyOrder {
            $($name($file::$name),)*
        }

        impl AnyOrder {
            pub(crate) fn new(eviction: Eviction, setup: Setup) -> Self {
                match eviction {
                    $(Eviction::$name => Self::$name($file::$name::new(setup)),)*
                }
            }
        }

        impl Evicting for AnyOrder {
            #[inline(always)]
            fn request(&mut self, contents: &mut Contents, item: Item, evicted: impl FnMut(u32)) -> Outcome {
                match self { $(Self::$name(order) => order.request(contents, item, evicted),)* }
            }

            fn withdraw(&mut self, contents: &mut Contents, id: u32) -> bool {
                match self { $(Self::$name(order) => order.withdraw(contents, id),)* }
            }

            #[inline(always)]
            fn prefetch_hit(&self, slot: u32) {
                match self { $(Self::$name(order) => order.prefetch(slot),)* }
            }
        }
    };
}

register! {
    /// The least recently used.
    Lru in lru,
    /// The least frequently used: by true popularity for a Zipf site, and by requests so far for a log.
    Lfu in lfu,
    /// The one stored first.
    Fifo in fifo,
    /// Any one.
    Random in random,
    /// Greedy-Dual-Size-Popularity: the lowest L + frequency / size, where L is the priority last evicted.
    Gdsp in gdsp,
    /// S3-FIFO: a small queue drops the objects that are seldom asked for before they reach the main one.
    S3Fifo in s3_fifo,
    /// SIEVE: a hand sweeps a queue, and evicts the first object not asked for since its last pass.
    Sieve in sieve,
    /// W-TinyLFU: an object leaves a small LRU window for the main cache only if it is the more popular.
    WTinyLfu in w_tinylfu,
}

// `Policy` may grow, so no match on it can be complete. This makes a missing engine a compile error all the same.
const _: () = {
    let mut index = 0;
    while index < Policy::ALL.len() {
        assert!(Eviction::of(Policy::ALL[index]).is_some(), "a policy has no engine: add it to `register!`");
        index += 1;
    }
};

impl From<Policy> for Eviction {
    fn from(policy: Policy) -> Self {
        Self::of(policy).expect("every policy is registered")
    }
}
