//! The hits of one shared LRU cache at many sizes, from one stack.
//!
//! A cache never stores an object larger than itself, so each size is also a class of the stack.

use cacheplan_sample::{Object, Trace};
use fearless_simd::{Level, Simd, dispatch};

use crate::measure::{ABSENT, AHEAD, Access, Amount, BATCH, Gaps, Histogram, Queries, Slot, Stack, Step, prefetch};

/// Every distance is looked up if the log has up to this many requests, or the site that many.
const EXACT_IN_LOG: f32 = 250e3;
const EXACT_IN_SITE: f32 = 50e3;

/// Requests for objects seen before.
#[derive(Clone, Default)]
struct Repeats {
    all: Amount,
    /// What those that were looked up stand for.
    looked_up: Amount,
    /// Their hits at each size, less those at the size before.
    gains: Vec<Amount>,
}

/// What the stack finds out about one site.
#[derive(Clone, Default)]
pub struct SiteHits {
    pub all: Amount,
    repeats: Repeats,
    /// The stack distances if every object is stored.
    pub distances: Histogram,
    /// By class of size.
    pub gaps: Vec<Gaps>,
    queries: Queries,
    /// One repeat in so many is looked up.
    stride: f32,
    /// A request this large is always looked up, since it sways the byte hit ratio.
    large: f32,
}

/// An object's position in the stack, and the clock at its last request.
#[derive(Clone, Copy)]
struct Entry {
    position: u32,
    last: u32,
}

impl SiteHits {
    /// The hits at each size.
    pub fn hits(&self) -> Vec<Amount> {
        let Repeats { all, looked_up, gains } = &self.repeats;
        let scale = |all: f64, looked_up: f64| if looked_up > 0.0 { all / looked_up } else { 0.0 };
        let (requests, bytes) = (scale(all.requests, looked_up.requests), scale(all.bytes, looked_up.bytes));
        let sums = gains.iter().scan(Amount::default(), |hits, gain| {
            hits.add(1.0, *gain);
            Some(Amount { requests: hits.requests * requests, bytes: hits.bytes * bytes })
        });
        sums.collect()
    }

    #[inline(always)]
    fn gaps_of(&mut self, class: usize) -> &mut Gaps {
        if class >= self.gaps.len() {
            self.gaps.resize_with(class + 1, Gaps::default);
        }
        &mut self.gaps[class]
    }
}

/// What a request does to its object.
#[derive(Clone, Copy)]
struct Move {
    before: Entry,
    now: u32,
    class: u8,
    previous_class: u8,
}

/// The classes of size: an object's is the first cache that can store it.
struct Classes {
    /// The caches' sizes, rising.
    sizes: Vec<f64>,
    /// For each octave, the class of its smallest object.
    firsts: [u8; 256],
}

impl Classes {
    fn new(sizes: Vec<f64>) -> Self {
        let class_at = |octave| sizes.partition_point(|&size| size < f64::from(f32::from_bits((octave as u32) << 23)));
        Self { firsts: std::array::from_fn(|octave| class_at(octave) as u8), sizes }
    }

    #[inline(always)]
    fn of(&self, bytes: f32) -> u8 {
        let is_too_small = |class: u8| self.sizes.get(usize::from(class)).is_some_and(|&size| size < f64::from(bytes));
        let mut class = self.firsts[usize::from((bytes.to_bits() >> 23) as u8)];
        // The usual one step is taken without a branch.
        class += u8::from(is_too_small(class));
        while is_too_small(class) {
            class += 1;
        }
        class
    }
}

pub struct SharedStack {
    pub sites: Vec<SiteHits>,
    classes: Classes,
    stack: Stack,
    entries: Vec<Entry>,
    /// The clock at each object's first request.
    firsts: Vec<u32>,
    /// The requests so far. Objects keep its low bits.
    clock: f64,
    /// Those of the current batch.
    moves: Vec<Move>,
}

impl SharedStack {
    pub fn new(sizes: Vec<f64>, trace: &Trace<'_>) -> Self {
        let (in_log, objects) = (trace.cacheable.iter().sum::<u64>() as f32 / EXACT_IN_LOG, trace.objects.len());
        let site = |&requests: &u64| {
            let repeats = Repeats { gains: vec![Amount::default(); sizes.len() + 1], ..Repeats::default() };
            SiteHits { repeats, stride: in_log.min(requests as f32 / EXACT_IN_SITE).max(1.0), ..SiteHits::default() }
        };
        Self {
            sites: trace.cacheable.iter().map(site).collect(),
            classes: Classes::new(sizes),
            stack: Stack::default(),
            entries: vec![Entry { position: ABSENT, last: 0 }; objects],
            firsts: vec![0; objects],
            clock: 0.0,
            moves: Vec::new(),
        }
    }

    pub fn measure(&mut self, step: &Step) {
        for site in &mut self.sites {
            site.queries.set_stride(site.stride);
            site.large = 2.0 * site.stride * (site.all.bytes / site.all.requests.max(1.0)) as f32;
        }
        let level = Level::new();
        for accesses in step.accesses.chunks(BATCH) {
            self.enter(accesses);
            dispatch!(level, simd => self.follow(simd, accesses));
            self.stack.tidy(|object, position| self.entries[object].position = position);
        }
    }

    /// Gives each object the position that it is about to have, and notes the one that it had.
    fn enter(&mut self, accesses: &[Access]) {
        let (entries, first, mut clock) = (&mut self.entries[..], self.stack.next_position(), self.clock);
        self.moves.clear();
        self.moves.extend(accesses.iter().enumerate().map(|(index, access)| {
            if let Some(far) = accesses.get(index + AHEAD) {
                prefetch(entries, far.object as usize);
            }
            clock += f64::from(access.weight);
            let entry = Entry { position: first + index as u32, last: clock as i64 as u32 };
            let before = std::mem::replace(&mut entries[access.object as usize], entry);
            let class = self.classes.of(access.size);
            // A first request needs no class, so this is seldom worked out.
            let has_grown = access.previous_size != access.size && before.position != ABSENT;
            let previous_class = if has_grown { self.classes.of(access.previous_size) } else { class };
            Move { before, now: entry.last, class, previous_class }
        }));
        self.clock = clock;
    }

    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, accesses: &[Access]) {
        let (moves, sites) = (&self.moves[..], &mut self.sites[..]);
        let slots = accesses.iter().zip(moves).map(|(access, own)| Slot::of(access, own.class.into()));
        let mut batch = self.stack.batch(simd, slots);
        for (index, (access, own)) in accesses.iter().zip(moves).enumerate() {
            if let Some(far) = moves.get(index + AHEAD) {
                batch.prefetch(far.before.position, far.previous_class.into());
            }
            let (site, stands_for) = (&mut sites[usize::from(access.site)], f64::from(access.weight));
            let (Entry { position, last }, class) = (own.before, usize::from(own.previous_class));
            let one = Amount { requests: 1.0, bytes: f64::from(access.size) };
            site.all.add(stands_for, one);
            if position == ABSENT {
                self.firsts[access.object as usize] = own.now;
            } else {
                batch.remove(position, class);
                site.gaps_of(class)
                    .repeats
                    .add(own.now.wrapping_sub(last) as f32, [stands_for, f64::from(access.object_weight) * one.bytes]);
                let repeats = &mut site.repeats;
                repeats.all.add(stands_for, one);
                let weight = match access.size > site.large {
                    true => Some(access.weight),
                    false => site.queries.weight(batch.depth(position), access.weight, access.draw),
                };
                if let Some(weight) = weight.map(f64::from) {
                    let above = batch.bytes_above_by_class(position, class);
                    repeats.looked_up.add(weight, one);
                    site.distances.add(above[above.len() - 1] as f32 + access.previous_size, weight);
                    repeats.count_hits(&self.classes.sizes, above, class, f64::from(access.previous_size), weight, one);
                }
            }
            batch.advance(own.class.into());
        }
    }

    /// Closes the last gap of each of `objects`.
    pub fn finish(&mut self, objects: &[Object]) {
        for ((object, entry), first) in objects.iter().zip(&self.entries).zip(&self.firsts) {
            let (gap, weight) = ((self.clock - f64::from(entry.last.wrapping_sub(*first))).max(0.0), object.weight);
            let gaps = self.sites[usize::from(object.site)].gaps_of(self.classes.of(object.size).into());
            gaps.closing.add(gap as f32, [weight, weight * object.size].map(f64::from));
        }
    }
}

impl Repeats {
    /// `above` has the bytes asked for since, up to each class from the object's `class` on. It has `own` bytes.
    #[inline]
    fn count_hits(&mut self, sizes: &[f64], above: &[f64], class: usize, own: f64, weight: f64, one: Amount) {
        let (top, mut has_hit) = (class + above.len() - 1, false);
        // A larger cache may miss where a smaller hits, if it admits what flushes it.
        for cache in class..top {
            let hits = above[cache - class] + own <= sizes[cache];
            if hits != has_hit {
                self.gains[cache].add(if hits { weight } else { -weight }, one);
                has_hit = hits;
            }
        }
        let distance = above[top - class] + own;
        self.gains[top].add(if has_hit { -weight } else { 0.0 }, one);
        self.gains[top + sizes[top..].partition_point(|&size| size < distance)].add(weight, one);
    }
}
