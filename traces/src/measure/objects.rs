//! The objects being tracked: all of them, or a sample by key hash and the hottest.
//!
//! A sampled object stands for a power of two of others. Whether an object is kept depends only on
//! its hash and its past, so weighted sums stay unbiased (Horvitz and Thompson). The sampling is
//! that of SHARDS (Waldspurger et al., 2015), whose error comes mostly from hot objects.

use std::hint::select_unpredictable;

use super::prefetch;
use crate::{CacheStatus, Request};

const VACANT: u32 = u32::MAX;
/// An entry of the index has this many bits of the key below the position, which spares most loads of the wrong object.
const TAG_BITS: u32 = 8;
/// Candidates for being hot. An object that has this share of the requests holds its place.
const CANDIDATES: usize = 1 << 15;
/// A candidate is hot once it leads the others of its place by this many requests.
const HOT_LEAD: u32 = 6;
/// The part of the limit that the most requested objects may take.
const HOT_PART: usize = 4;
/// A body above this that comes smaller than before is taken for a transfer that was broken off.
const LARGEST_SURE_TRANSFER: u32 = 256 * 1024;

#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Object {
    key: u64,
    /// The largest logged so far.
    pub size: f32,
    pub requests: u32,
    /// The last two sizes of its body. Plain and compressed bodies alternate with no change.
    versions: [u32; 2],
    /// How often it was seen to have changed.
    pub changes: u32,
    pub site: u16,
    /// It was kept with chance 2^−level.
    level: u8,
    /// The longest lifetime logged for it.
    pub lifetime: LifetimeClass,
}

/// A lifetime to within 5%, or none, in a byte.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct LifetimeClass(pub u8);

impl LifetimeClass {
    const PER_OCTAVE: f64 = 8.0;

    fn of(seconds: f64) -> Self {
        Self((1.5 + Self::PER_OCTAVE * (1.0 + seconds).log2()) as u8)
    }

    pub fn seconds(self) -> Option<f64> {
        Some((f64::from(self.0.checked_sub(1)?) / Self::PER_OCTAVE).exp2() - 1.0)
    }
}

impl Object {
    /// How many objects it stands for.
    #[inline(always)]
    pub fn weight(&self) -> f32 {
        Weight::at(self.level).get()
    }

    #[inline(always)]
    fn note_version(&mut self, request: &Request) {
        let size = request.size as u32;
        match request.cache_status {
            CacheStatus::Changed => self.changes = self.changes.saturating_add(1),
            // A cache that revalidates says when there is a change; its sizes include headers.
            CacheStatus::Hit | CacheStatus::Revalidated => return,
            _ if size == self.versions[0] || !request.is_whole || size == 0 => return,
            _ if size < self.versions[0] && self.versions[0] > LARGEST_SURE_TRANSFER => return,
            // A size that comes back was no change, and neither was the one in between.
            _ if size == self.versions[1] => self.changes -= u32::from(self.changes == 1),
            _ => self.changes = self.changes.saturating_add(u32::from(self.versions[0] != 0)),
        }
        self.versions = [size, self.versions[0]];
    }
}

/// How many requests or objects one stands for: none, or a power of two.
#[derive(Clone, Copy)]
pub struct Weight(u8);

impl Weight {
    const NONE: Self = Self(0);

    /// That of something kept with chance 2^−level.
    #[inline(always)]
    fn at(level: u8) -> Self {
        Self(127 + level)
    }

    /// The byte is the exponent of an f32.
    #[inline(always)]
    pub fn get(self) -> f32 {
        f32::from_bits(u32::from(self.0) << 23)
    }

    /// The same as a whole number.
    #[inline(always)]
    pub fn count(self) -> u32 {
        1u32.unbounded_shl(u32::from(self.0.wrapping_sub(127)))
    }
}

/// A request for a tracked object.
#[derive(Clone, Copy)]
pub struct Touch {
    pub object: u32,
    /// The object's size before this request, and after it.
    pub previous_size: f32,
    pub size: f32,
    /// None when a hot object is first taken up, since the sample has accounted for its past.
    pub weight: Weight,
    /// Its weight as the first request that some node sees. Only the sample has its objects' whole past.
    pub weight_as_first: Weight,
    /// The object's, from now on.
    object_weight: Weight,
}

impl Touch {
    /// The bytes that the object stands for from now on.
    #[inline(always)]
    pub fn held(&self) -> f32 {
        self.size * self.object_weight.get()
    }
}

/// What became of an object when the sample shrank.
#[derive(Clone, Copy)]
pub struct Fate {
    /// Its new number.
    pub object: u32,
    /// The factor on its weight.
    pub factor: f32,
}

pub struct Objects {
    pub tracked: Vec<Object>,
    /// Positions in `tracked`, by linear probing.
    index: Vec<u32>,
    limit: usize,
    /// New objects are kept with chance 2^−level.
    level: u8,
    /// Keys and their leads, after Misra and Gries; empty until sampling starts.
    candidates: Vec<(u64, u32)>,
}

fn entry_of(position: usize, key: u64) -> u32 {
    (position as u32) << TAG_BITS | u32::from((key >> 32) as u8)
}

fn has_tag(entry: u32, key: u64) -> bool {
    entry as u8 == entry_of(0, key) as u8
}

fn is_sampled(key: u64, level: u8) -> bool {
    key.leading_zeros() >= u32::from(level)
}

impl Objects {
    /// `excess` is the most objects that may come between two calls of [`shrink`](Self::shrink).
    pub fn new(limit: usize, excess: usize) -> Self {
        // Pages that are never written cost nothing, and growing would copy.
        let tracked = Vec::with_capacity(limit + excess);
        Self { tracked, index: vec![VACANT; 1 << 12], limit, level: 0, candidates: Vec::new() }
    }

    /// The share of the objects, beside the hottest, that are tracked.
    pub fn sample_rate(&self) -> f64 {
        0.5f64.powi(i32::from(self.level))
    }

    /// Starts to load the index at `key`.
    #[inline(always)]
    pub fn prefetch_place(&self, key: u64) {
        prefetch(&self.index, key as usize & (self.index.len() - 1));
    }

    /// The likely position of the object of `key`, which it starts to load. It comes some time after
    /// [`prefetch_place`](Self::prefetch_place).
    #[inline(always)]
    pub fn guess(&self, key: u64) -> u32 {
        let entry = |offset| self.index[(key as usize).wrapping_add(offset) & (self.index.len() - 1)];
        let likelier = select_unpredictable(has_tag(entry(0), key), entry(0), entry(1)) >> TAG_BITS;
        prefetch(&self.tracked, likelier as usize);
        likelier
    }

    #[inline(always)]
    pub fn touch(&mut self, key: u64, guess: u32, site: u16, request: &Request) -> Option<Touch> {
        let is_hot = self.level > 0 && self.is_hot(key);
        let is_in_sample = is_sampled(key, self.level);
        let (position, is_known) = match self.find(key, guess as usize) {
            Ok(position) => (position, true),
            Err(place) if is_in_sample || is_hot => (self.insert(place, key, site), false),
            Err(_) => return None,
        };
        let object = &mut self.tracked[position];
        let weight_as_first = if is_in_sample { Weight::at(self.level) } else { Weight::NONE };
        let (previous_size, weight) = (object.size, if is_known { Weight::at(object.level) } else { weight_as_first });
        object.size = previous_size.max(request.size as i64 as f32);
        object.requests = object.requests.saturating_add(if is_known || is_in_sample { 1 } else { HOT_LEAD });
        object.note_version(request);
        if let Some(seconds) = request.lifetime() {
            object.lifetime = object.lifetime.max(LifetimeClass::of(seconds));
        }
        if is_hot {
            object.level = 0;
        }
        let (size, object_weight) = (object.size, Weight::at(object.level));
        Some(Touch { object: position as u32, previous_size, size, weight, weight_as_first, object_weight })
    }

    #[inline(always)]
    fn is_hot(&mut self, key: u64) -> bool {
        let (holder, lead) = &mut self.candidates[(key >> 24) as usize % CANDIDATES];
        *holder = if *lead == 0 { key } else { *holder };
        // A lead is capped, so that an object which has cooled soon gives way.
        *lead = if *holder == key { (*lead + 1).min(2 * HOT_LEAD) } else { *lead - 1 };
        *holder == key && *lead >= HOT_LEAD
    }

    /// The object's position, or the place in the index where it belongs.
    #[inline(always)]
    fn find(&self, key: u64, guess: usize) -> Result<usize, usize> {
        if self.tracked.get(guess).is_some_and(|object| object.key == key) {
            return Ok(guess);
        }
        let mask = self.index.len() - 1;
        let mut place = key as usize & mask;
        loop {
            match self.index[place] {
                VACANT => return Err(place),
                entry if has_tag(entry, key) && self.tracked[(entry >> TAG_BITS) as usize].key == key => {
                    return Ok((entry >> TAG_BITS) as usize);
                }
                _ => place = (place + 1) & mask,
            }
        }
    }

    fn insert(&mut self, place: usize, key: u64, site: u16) -> usize {
        self.index[place] = entry_of(self.tracked.len(), key);
        self.tracked.push(Object {
            key,
            size: 0.0,
            requests: 0,
            versions: [0; 2],
            changes: 0,
            site,
            level: self.level,
            lifetime: LifetimeClass::default(),
        });
        if 5 * self.tracked.len() > 2 * self.index.len() {
            // Small indexes grow faster, since each growth goes through every object.
            self.reindex(self.index.len() * if self.index.len() < 1 << 20 { 4 } else { 2 });
        }
        self.tracked.len() - 1
    }

    #[cold]
    fn reindex(&mut self, places: usize) {
        self.index.clear();
        self.index.resize(places, VACANT);
        for (position, object) in self.tracked.iter().enumerate() {
            let mut place = object.key as usize & (places - 1);
            while self.index[place] != VACANT {
                place = (place + 1) & (places - 1);
            }
            self.index[place] = entry_of(position, object.key);
        }
    }

    /// If there are too many objects, drops some, and gives the fate of each.
    pub fn shrink(&mut self) -> Option<Vec<Option<Fate>>> {
        if self.tracked.len() <= self.limit {
            return None;
        }
        let mut counts: Vec<u32> = self.tracked.iter().map(|object| object.requests).collect();
        let coolest = *counts.select_nth_unstable_by(self.limit / HOT_PART, |a, b| b.cmp(a)).1;
        let stays = |object: &Object, level| object.requests > coolest || is_sampled(object.key, level);
        while self.tracked.iter().filter(|object| stays(object, self.level)).count() > self.limit / 4 * 3 {
            self.level += 1;
        }
        let (level, mut kept, mut fates) = (self.level, 0, Vec::with_capacity(self.tracked.len()));
        self.tracked.retain_mut(|object| {
            let before = object.weight();
            object.level = if object.requests > coolest { object.level } else { level };
            let fate = stays(object, level).then_some(Fate { object: kept, factor: object.weight() / before });
            kept += u32::from(fate.is_some());
            fates.push(fate);
            fate.is_some()
        });
        self.reindex(self.index.len());
        self.candidates.resize(CANDIDATES, (0, 0));
        Some(fates)
    }
}

/// Drops the entries of `list`, which has one for each object or for the first ones, whose objects are gone.
pub fn keep_survivors<T>(list: &mut Vec<T>, fates: &[Option<Fate>]) {
    let mut fates = fates.iter();
    list.retain(|_| fates.next().is_some_and(Option::is_some));
}
