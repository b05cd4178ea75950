//! The URLs behind a reading's keys, with which other keys can be tried.

use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cacheplan_sample::{Request, Salt, Sample};
use xxhash_rust::xxh3::xxh3_64;

use super::slices::slice_key;
use crate::hashed::ByHash;
use crate::query::{self, Rewrite};

/// The bits of a key that are replaced to have a sample keep its object. The others still tell objects apart.
const LEADING: u64 = !0 << 40;

/// The targets of one chunk's requests, in their order.
#[derive(Default)]
pub(super) struct Targets {
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Targets {
    pub fn push(&mut self, target: &[u8]) {
        self.text.extend_from_slice(target);
        self.ends.push(self.text.len());
    }

    /// Binary records have none.
    pub fn get(&self, index: usize) -> Option<&[u8]> {
        let end = *self.ends.get(index)?;
        Some(&self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..end])
    }
}

/// One object's URL.
#[derive(Clone, Copy)]
pub(crate) struct Url {
    start: usize,
    length: usize,
    /// What its key has beside the target, such as a variant.
    rest_of_key: u64,
    slice: u64,
}

/// The URLs of some objects, by their lots.
#[derive(Default)]
pub(crate) struct Urls {
    text: Vec<u8>,
    by_lot: ByHash<Url>,
    /// A sample keeps no more objects than this, and those have the lowest lots.
    most: usize,
    highest_lot: u64,
    salt: Option<Salt>,
    /// An object is kept if it would be under any of these, alone or together.
    rewrites: Vec<Rewrite>,
    room: Vec<u8>,
}

/// Where a reading notes its URLs.
#[derive(Clone)]
pub struct UrlNotes(Arc<Mutex<Urls>>);

impl std::fmt::Debug for UrlNotes {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("UrlNotes")
    }
}

impl PartialEq for UrlNotes {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl UrlNotes {
    /// For a sample of up to so many requests. With `rewrites` the reading must have no salt, and gives keys that
    /// [`Urls::restore_keys`] turns back into the usual ones.
    pub(crate) fn new(budget: usize, salt: Option<Salt>, rewrites: Vec<Rewrite>) -> Self {
        Self(Arc::new(Mutex::new(Urls { most: budget, highest_lot: u64::MAX, salt, rewrites, ..Urls::default() })))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Urls> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Urls {
    /// Notes the object of `request`, or this `slice` of it, and gives the key that the reading is to hand on.
    pub(super) fn note(&mut self, request: &Request, slice: u64, target: &[u8], host_hashes: &[u64]) -> u64 {
        let mut key = slice_key(request.key, slice);
        if !self.rewrites.is_empty() {
            key = self.key_of_lowest_lot(request, slice, target, host_hashes) & LEADING | key & !LEADING;
        }
        let lot = Request { key: self.salt.map_or(key, |salt| salt.apply(key)), ..*request }.lot(host_hashes);
        if lot <= self.highest_lot
            && let Entry::Vacant(place) = self.by_lot.entry(lot)
        {
            let rest_of_key = request.key ^ xxh3_64(target);
            place.insert(Url { start: self.text.len(), length: target.len(), rest_of_key, slice });
            self.text.extend_from_slice(target);
            if self.by_lot.len() > self.most.saturating_add(self.most / 4) {
                self.keep_lowest();
            }
        }
        key
    }

    fn key_of_lowest_lot(&mut self, request: &Request, slice: u64, target: &[u8], host_hashes: &[u64]) -> u64 {
        let (_, Some(query)) = query::split(target) else { return slice_key(request.key, slice) };
        let applies = |own: &&Rewrite| own.sorts || query::parameters(query).any(|one| own.drops(query::name_of(one)));
        let (rewrites, rest_of_key) =
            (Vec::from_iter(self.rewrites.iter().filter(applies)), request.key ^ xxh3_64(target));
        let keys = (0..1_u32 << rewrites.len()).map(|subset| {
            let chosen = || (0..).zip(&rewrites).filter(|(bit, _)| subset >> bit & 1 == 1).map(|(_, own)| own);
            let (dropped, sorts) = (|name: &[u8]| chosen().any(|own| own.drops(name)), chosen().any(|own| own.sorts));
            slice_key(xxh3_64(query::rewritten(target, dropped, sorts, &mut self.room)) ^ rest_of_key, slice)
        });
        keys.min_by_key(|&key| Request { key, ..*request }.lot(host_hashes)).unwrap_or_default()
    }

    #[cold]
    fn keep_lowest(&mut self) {
        let mut lots: Vec<u64> = self.by_lot.keys().copied().collect();
        self.highest_lot = *lots.select_nth_unstable(self.most).1;
        let old = std::mem::take(&mut self.text);
        self.by_lot.retain(|&lot, _| lot <= self.highest_lot);
        for url in self.by_lot.values_mut() {
            let start = std::mem::replace(&mut url.start, self.text.len());
            self.text.extend_from_slice(&old[start..][..url.length]);
        }
    }

    /// Gives the requests of a `sample` that was taken for `rewrites` their usual keys, and forgets all other URLs.
    pub(crate) fn restore_keys(&mut self, sample: &mut Sample, host_hashes: &[u64]) {
        let as_read = std::mem::take(&mut self.by_lot);
        sample.left_out.threshold = sample.left_out.threshold.map(|threshold| threshold & LEADING);
        for request in &mut sample.requests {
            if let Some(&url) = as_read.get(&request.lot(host_hashes)) {
                request.key = self.key(url, self.target(url));
                self.by_lot.insert(request.lot(host_hashes), url);
            }
        }
    }

    /// That of the object with this `lot`, if it came from a line.
    pub(crate) fn get(&self, lot: u64) -> Option<Url> {
        self.by_lot.get(&lot).copied()
    }

    pub(crate) fn target(&self, url: Url) -> &[u8] {
        &self.text[url.start..][..url.length]
    }

    /// The key that the object of `url` would have under another `target`.
    pub(crate) fn key(&self, url: Url, target: &[u8]) -> u64 {
        let key = slice_key(xxh3_64(target) ^ url.rest_of_key, url.slice);
        self.salt.map_or(key, |salt| salt.apply(key))
    }
}
