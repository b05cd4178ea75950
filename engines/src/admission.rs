//! Which objects a cache stores at all, whatever it evicts.

use crate::Cache;
use crate::eviction::Lru;
use crate::order::{Item, Setup};

/// The rules that an object must meet to be stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Admission {
    /// A larger object is never stored.
    pub max_object_size: f64,
    /// The request on which an object is first stored: 1 stores at once.
    pub admit_after: u32,
}

impl Admission {
    /// Whether an object with a body of this `size` may ever be stored.
    #[inline]
    pub fn allows_size(&self, size: u64) -> bool {
        size as f64 <= self.max_object_size
    }
}

/// The requests for each object at one cache, counted as nginx does for `proxy_cache_min_uses`.
///
/// A count is an entry of no size in an LRU list, among the objects that have been admitted. So it is
/// forgotten when a stored object of the same age would be evicted. Under LRU that list is the
/// cache's own order; any other policy gets the same admissions as LRU would.
///
/// ```
/// use cacheplan_engines::{Admission, Item, Uses};
///
/// let on_third = Admission { max_object_size: f64::INFINITY, admit_after: 3 };
/// let (mut uses, item) = (Uses::new(1000.0, true), Item { id: 7, size: 100, frequency: 1.0 });
/// assert_eq!([(); 4].map(|()| uses.admits(item, &on_third)), [false, false, true, true]);
/// ```
pub struct Uses(Cache<u32, Lru>);

impl Uses {
    /// The counts for a cache of this `room`. `is_dense` is as in [`Cache::new`].
    pub fn new(room: f64, is_dense: bool) -> Self {
        let setup = Setup { room: room as u64, is_dense, seed: 0 };
        Self(Cache::with_order(Lru::new(setup), setup))
    }

    /// Counts a request for `item`, and says whether it has had enough of them to be stored.
    #[inline]
    pub fn admits(&mut self, item: Item, admission: &Admission) -> bool {
        let uses = self.0.peek(item.id).unwrap_or(0).saturating_add(1);
        let is_admitted = uses >= admission.admit_after;
        self.0.store(Item { size: if is_admitted { item.size } else { 0 }, ..item }, uses, |_| {});
        is_admitted
    }

    /// Drops the count of object `id`.
    #[doc(hidden)]
    pub fn forget(&mut self, id: u32) {
        self.0.remove(id);
    }
}
