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
use crate::contents::{Contents, Evicting, Outcome};
use crate::order::{Item, Order, Setup};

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
            /// This is quicker than a [`Cache`](crate::Cache) of any policy, since it is compiled for each.
            pub fn replay(
                self,
                room: f64,
                requests: impl Iterator<Item = Item>,
                missed: impl FnMut(Item),
            ) -> Vec<(u32, u64)> {
                let setup = Setup { room: room as u64, is_dense: true, seed: 0 };
                let mut contents = Contents::new(setup.room, setup.is_dense);
                match self {
                    $(Self::$name => {
                        let mut order = $file::$name::new(setup);
                        let misses = requests.filter(|item| !order.request(&mut contents, *item, |_| {}).was_stored);
                        misses.for_each(missed);
                    })*
                }
                contents.stored().collect()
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
