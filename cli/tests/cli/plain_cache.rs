//! An LRU cache that shares nothing with the product, to check its replays by.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;

pub struct PlainCache<K> {
    room: u64,
    /// Each copy's last use and expiry, and the copies with their sizes in the order of their uses.
    copies: HashMap<K, (u64, u32)>,
    order: BTreeMap<u64, (K, u64)>,
    used: u64,
    turn: u64,
}

impl<K: Clone + Eq + Hash> PlainCache<K> {
    pub fn new(room: u64) -> Self {
        Self { room, copies: HashMap::new(), order: BTreeMap::new(), used: 0, turn: 0 }
    }

    /// When its copy of `key` expires, if it has one.
    pub fn expiry(&self, key: &K) -> Option<u32> {
        self.copies.get(key).map(|copy| copy.1)
    }

    /// Whether a request at `time` hits. The object is the newest afterwards, either way.
    pub fn serve(&mut self, key: K, size: u64, time: u32, lifetime: u32) -> bool {
        let old = self.copies.remove(&key).inspect(|(last, _)| self.used -= self.order.remove(last).unwrap().1);
        let fresh = old.map(|(_, expiry)| expiry).filter(|&expiry| time < expiry);
        self.turn += 1;
        self.copies.insert(key.clone(), (self.turn, fresh.unwrap_or(time + lifetime)));
        self.order.insert(self.turn, (key, size));
        self.used += size;
        while self.used > self.room {
            let (_, (oldest, size)) = self.order.pop_first().unwrap();
            self.copies.remove(&oldest);
            self.used -= size;
        }
        fresh.is_some()
    }
}
