//! Gives a log's objects their ids, and keeps each one's size and count.

use cacheplan_engines::{AHEAD, Item, prefetch};

use super::ReplayedRequest;

const FIRST_PLACES: usize = 1 << 10;

/// A place with no requests is vacant.
#[derive(Clone, Copy, Default)]
struct Known {
    key: u64,
    size: u64,
    id: u32,
    requests: u32,
}

/// A request, with its object as it is known by then.
#[derive(Clone, Copy)]
pub(super) struct Numbered {
    pub site: u32,
    pub time: f64,
    pub sent: u64,
    /// 0 if it is uncacheable.
    pub id: u32,
    /// The object's so far; 0 if it is uncacheable.
    requests: u32,
    key: u64,
    size: u64,
}

impl Numbered {
    /// The object and its key; `None` if uncacheable.
    #[inline(always)]
    pub fn object(&self) -> Option<(Item, u64)> {
        (self.requests > 0)
            .then_some((Item { id: self.id, size: self.size, frequency: self.requests.into() }, self.key))
    }
}

pub(super) struct Numbering {
    /// A table with linear probing. Unlike a `HashMap`, it shows where a key will be, for reading ahead.
    places: Vec<Known>,
    first_id: usize,
    objects: usize,
}

fn is_crowded(objects: usize, places: usize) -> bool {
    3 * objects > 2 * places
}

impl Numbering {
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

    /// Appends `requests` to `numbered`.
    pub fn number(&mut self, requests: &[ReplayedRequest], numbered: &mut Vec<Numbered>) {
        numbered.extend(requests.iter().enumerate().map(|(index, request)| {
            if let Some((far, _)) = requests.get(index + AHEAD).and_then(|far| far.object) {
                // The object may be in a later place, or lie across two cache lines.
                [0, 2].into_iter().for_each(|later| prefetch(&self.places, self.first_place(far) + later));
            }
            let Known { key, size, id, requests } =
                request.object.map(|(key, size)| self.note(key, size)).unwrap_or_default();
            Numbered {
                site: request.site as u32,
                time: request.time,
                sent: request.bytes_sent,
                id,
                requests,
                key,
                size,
            }
        }));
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

    #[inline(always)]
    fn note(&mut self, key: u64, size: u64) -> Known {
        if is_crowded(self.objects, self.places.len()) {
            self.grow();
        }
        let next_id = self.next_id() as u32;
        let place = self.place(key);
        let is_new = place.requests == 0;
        let id = if is_new { next_id } else { place.id };
        let known = Known { key, size: place.size.max(size), id, requests: place.requests.saturating_add(1) };
        *place = known;
        self.objects += usize::from(is_new);
        known
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Known::default(); 2 * self.places.len()];
        for known in std::mem::replace(&mut self.places, larger).into_iter().filter(|known| known.requests > 0) {
            *self.place(known.key) = known;
        }
    }
}
