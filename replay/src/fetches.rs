//! The fetches that are under way.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::lookup::Stamp;
use crate::stores::Admitted;
use crate::topology::Tenant;

/// A log's time may step back by this many seconds and still be within a fetch that began "later".
const LONGEST_STEP_BACK: f64 = 60.0;

/// A fetch of an object that will be stored. Its times are on the clock of the object's site.
#[derive(Clone, Copy)]
pub(crate) struct Fetch {
    pub tenant: Tenant,
    pub admitted: Admitted,
    pub started: f64,
    pub ends: f64,
    pub stamp: Stamp,
}

/// A time that may be negative, as an integer that orders as it does.
fn ordered(time: f64) -> i64 {
    let bits = time.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

#[derive(Default)]
pub(crate) struct Fetches {
    /// For each clock, the fetches by their ends and then their numbers.
    by_end: [BTreeMap<(i64, u64), Fetch>; 2],
    begun: u64,
    /// The start, the end and the copy of the latest fetch, by machine and object.
    latest: HashMap<(usize, u32), (f64, f64, Stamp)>,
}

impl Fetches {
    /// How much longer the fetch will take that `machine` has under way for object `id`, and the copy that it brings.
    #[inline]
    pub fn awaited(&self, machine: usize, id: u32, now: f64) -> Option<(f64, Stamp)> {
        let &(start, end, stamp) = self.latest.get(&(machine, id))?;
        (start - LONGEST_STEP_BACK..end).contains(&now).then(|| (end - now.max(start), stamp))
    }

    pub fn begin(&mut self, clock: usize, fetch: Fetch) {
        self.begun += 1;
        self.by_end[clock].insert((ordered(fetch.ends), self.begun), fetch);
        self.latest.insert((fetch.tenant.machine, fetch.admitted.item.id), (fetch.started, fetch.ends, fetch.stamp));
    }

    /// Takes the next fetch that has ended by `now`.
    #[inline]
    pub fn next_ended(&mut self, clock: usize, now: f64) -> Option<Fetch> {
        let fetch = self.by_end[clock].first_entry().filter(|first| first.key().0 <= ordered(now))?.remove();
        self.latest.remove(&(fetch.tenant.machine, fetch.admitted.item.id));
        Some(fetch)
    }

    /// Drops those of the machines that are `chosen`.
    pub fn abandon(&mut self, chosen: impl Fn(usize) -> bool) {
        self.by_end.iter_mut().for_each(|fetches| fetches.retain(|_, fetch| !chosen(fetch.tenant.machine)));
        self.latest.retain(|(machine, _), _| !chosen(*machine));
    }
}
