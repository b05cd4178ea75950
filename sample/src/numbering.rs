//! Gives objects their numbers, and keeps each one's size and count.

use cacheplan_engines::prefetch;

const FIRST_PLACES: usize = 1 << 10;

/// An object, as it is known after some request. One with no requests is a vacant place.
#[derive(Clone, Copy, Default)]
pub struct Known {
    /// What tells it from every other.
    pub key: u64,
    /// The largest logged for it.
    pub size: u64,
    /// Its number. Objects get theirs in the order of their first requests.
    pub id: u32,
    /// Its requests.
    pub requests: u32,
}

/// The objects seen so far.
pub struct Numbering {
    /// A table with linear probing. Unlike a `HashMap`, it shows where a key will be, for reading ahead.
    places: Vec<Known>,
    first_id: usize,
    objects: usize,
}

fn is_crowded(objects: usize, places: usize) -> bool {
    3 * objects > 2 * places
}

impl Numbering {
    /// One whose numbers start at `first_id`.
    pub fn new(first_id: usize) -> Self {
        Self { places: vec![Known::default(); FIRST_PLACES], first_id, objects: 0 }
    }

    /// The id that the next new object gets.
    pub fn next_id(&self) -> usize {
        self.first_id + self.objects
    }

    /// If so many `more` objects would double the table: the places that it then gains, and its new size in bytes.
    pub fn growth_for(&self, more: usize) -> Option<(usize, usize)> {
        let places = self.places.len();
        is_crowded(self.objects + more, places).then_some((places, 2 * places * size_of::<Known>()))
    }

    /// Every object, in no order.
    pub fn objects(&self) -> impl Iterator<Item = &Known> {
        self.places.iter().filter(|known| known.requests > 0)
    }

    /// Starts to load what a request for `key` will need.
    #[inline(always)]
    pub fn prefetch(&self, key: u64) {
        // The object may be in a later place, or lie across two cache lines.
        [0, 2].into_iter().for_each(|later| prefetch(&self.places, self.first_place(key) + later));
    }

    /// Counts a request that shows `size` bytes of the object with this `key`. Gives the object, and its size before.
    #[inline(always)]
    pub fn note(&mut self, key: u64, size: u64) -> (Known, u64) {
        if is_crowded(self.objects, self.places.len()) {
            self.grow();
        }
        let next_id = self.next_id() as u32;
        let place = self.place(key);
        let (is_new, before) = (place.requests == 0, place.size);
        let id = if is_new { next_id } else { place.id };
        let known = Known { key, size: before.max(size), id, requests: place.requests.saturating_add(1) };
        *place = known;
        self.objects += usize::from(is_new);
        (known, before)
    }

    #[inline]
    fn first_place(&self, key: u64) -> usize {
        (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - self.places.len().trailing_zeros())) as usize
    }

    /// The place that has `key`, or else the vacant one where it belongs.
    #[inline]
    fn place(&mut self, key: u64) -> &mut Known {
        let mut place = self.first_place(key);
        while self.places[place].key != key && self.places[place].requests > 0 {
            place = (place + 1) & (self.places.len() - 1);
        }
        &mut self.places[place]
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Known::default(); 2 * self.places.len()];
        for known in std::mem::replace(&mut self.places, larger).into_iter().filter(|known| known.requests > 0) {
            *self.place(known.key) = known;
        }
    }
}
