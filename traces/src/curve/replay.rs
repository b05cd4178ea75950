//! Replays of one shared LRU cache at many sizes, from one stack.
//!
//! A cache never stores an object larger than itself, so each size is also a class of the stack.

use fearless_simd::{Level, Simd, dispatch};

use crate::measure::{
    ABSENT, AHEAD, Access, BATCH, Gaps, Histogram, Object, Queries, Slot, Stack, Step, keep_survivors, prefetch,
};

/// Every distance is looked up until the log has this many requests, and the site that many.
const EXACT_IN_LOG: f32 = 250e3;
const EXACT_IN_SITE: f32 = 50e3;
/// A long log is likely to have many more requests than are known, so its lookups are this much further apart.
const LONG_LOG_SPARSENESS: f32 = 2.0;

/// Requests, and their bytes.
#[derive(Clone, Copy, Default)]
pub struct Amount {
    pub requests: f64,
    pub bytes: f64,
}

impl Amount {
    #[inline(always)]
    pub fn add(&mut self, weight: f64, other: Self) {
        self.requests += weight * other.requests;
        self.bytes += weight * other.bytes;
    }
}

/// Requests for objects seen before.
#[derive(Clone, Default)]
pub struct Repeats {
    pub all: Amount,
    /// What those that were looked up stand for.
    looked_up: Amount,
    /// Their hits at each size, less those at the size before.
    gains: Vec<Amount>,
}

#[derive(Clone, Default)]
pub struct SiteReplay {
    pub all: Amount,
    /// Those that stand for themselves, and those that stand for others too.
    pub repeats: [Repeats; 2],
    /// The stack distances if every object is stored.
    pub distances: Histogram,
    /// By class of size.
    pub gaps: Vec<Gaps>,
    queries: Queries,
    /// A request this large is always looked up, since it sways the byte hit ratio.
    large: f32,
}

impl Repeats {
    /// The hits at each size, if there are really so many `requests`.
    pub fn hits(&self, requests: f64) -> impl Iterator<Item = Amount> {
        let scale = |all: f64, looked_up: f64| if looked_up > 0.0 { all / looked_up } else { 0.0 };
        let (requests, bytes) = (scale(requests, self.looked_up.requests), scale(self.all.bytes, self.looked_up.bytes));
        self.gains.iter().scan(Amount::default(), move |hits, gain| {
            hits.add(1.0, *gain);
            Some(Amount { requests: hits.requests * requests, bytes: hits.bytes * bytes })
        })
    }
}

/// An object's position in the stack, and the clock at its last request.
#[derive(Clone, Copy)]
struct Entry {
    position: u32,
    last: u32,
}

impl SiteReplay {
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

pub struct Replay {
    pub sites: Vec<SiteReplay>,
    classes: Classes,
    stack: Stack,
    entries: Vec<Entry>,
    /// The clock at each object's first request.
    firsts: Vec<u32>,
    /// The requests so far. Objects keep its low bits.
    clock: u64,
    /// Those of the current batch.
    moves: Vec<Move>,
}

impl Replay {
    pub fn new(sizes: Vec<f64>) -> Self {
        let (sites, stack, entries, firsts, moves) = Default::default();
        Self { sites, classes: Classes::new(sizes), stack, entries, firsts, clock: 0, moves }
    }

    pub fn measure(&mut self, step: &Step) {
        if let Some(fates) = &step.fates {
            keep_survivors(&mut self.entries, fates);
            keep_survivors(&mut self.firsts, fates);
            self.stack.resample(fates, |object, position| self.entries[object].position = position);
        }
        step.fill_out(&mut self.entries, Entry { position: ABSENT, last: 0 });
        step.fill_out(&mut self.firsts, 0);
        self.sites.resize_with(step.known.len(), SiteReplay::default);
        let in_log = step.known.iter().sum::<u64>() as f32 / EXACT_IN_LOG;
        let sparseness = if step.is_of_short_log { 1.0 } else { LONG_LOG_SPARSENESS };
        for (site, known) in self.sites.iter_mut().zip(&step.known) {
            site.repeats
                .iter_mut()
                .for_each(|repeats| repeats.gains.resize(self.classes.sizes.len() + 1, Amount::default()));
            let stride = (sparseness * in_log.min(*known as f32 / EXACT_IN_SITE)).max(1.0);
            site.queries.set_stride(stride);
            site.large = 2.0 * stride * (site.all.bytes / site.all.requests.max(1.0)) as f32;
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
        self.moves.extend(accesses.iter().enumerate().map(|(index, Access { touch, .. })| {
            if let Some(far) = accesses.get(index + AHEAD) {
                prefetch(entries, far.touch.object as usize);
            }
            clock += u64::from(touch.weight.count());
            let entry = Entry { position: first + index as u32, last: clock as u32 };
            let before = std::mem::replace(&mut entries[touch.object as usize], entry);
            let class = self.classes.of(touch.size);
            // A first request needs no class, so this is seldom worked out.
            let has_grown = touch.previous_size != touch.size && before.position != ABSENT;
            let previous_class = if has_grown { self.classes.of(touch.previous_size) } else { class };
            Move { before, now: entry.last, class, previous_class }
        }));
        self.clock = clock;
    }

    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, accesses: &[Access]) {
        let (moves, sites) = (&self.moves[..], &mut self.sites[..]);
        let slots = accesses.iter().zip(moves).map(|(access, own)| Slot::of(&access.touch, own.class.into()));
        let mut batch = self.stack.batch(simd, slots);
        for (index, (access @ Access { touch, .. }, own)) in accesses.iter().zip(moves).enumerate() {
            if let Some(far) = moves.get(index + AHEAD) {
                batch.prefetch(far.before.position, far.previous_class.into());
            }
            let (site, stands_for) = (&mut sites[usize::from(access.site)], f64::from(touch.weight.get()));
            let (Entry { position, last }, class) = (own.before, usize::from(own.previous_class));
            let one = Amount { requests: 1.0, bytes: f64::from(touch.size) };
            site.all.add(stands_for, one);
            if position == ABSENT {
                self.firsts[touch.object as usize] = own.now;
            } else {
                batch.remove(position, class);
                site.gaps_of(class)
                    .repeats
                    .add(own.now.wrapping_sub(last) as f32, [stands_for, stands_for * one.bytes]);
                let repeats = &mut site.repeats[usize::from(stands_for > 1.0)];
                repeats.all.add(stands_for, one);
                let weight = match touch.size > site.large {
                    true => Some(touch.weight.get()),
                    false => site.queries.weight(batch.depth(position), touch.weight.get(), access.draw),
                };
                if let Some(weight) = weight.map(f64::from) {
                    let above = batch.bytes_above_by_class(position, class);
                    repeats.looked_up.add(weight, one);
                    site.distances.add(above[above.len() - 1] as f32 + touch.previous_size, weight);
                    repeats.count_hits(&self.classes.sizes, above, class, f64::from(touch.previous_size), weight, one);
                }
            }
            batch.advance(own.class.into());
        }
    }

    /// Closes the last gap of each of `objects`.
    pub fn finish(&mut self, objects: &[Object]) {
        for ((object, entry), first) in objects.iter().zip(&self.entries).zip(&self.firsts) {
            let (gap, weight) = (self.clock - u64::from(entry.last.wrapping_sub(*first)), object.weight());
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
        for lane in class..top {
            let hits = above[lane - class] + own <= sizes[lane];
            if hits != has_hit {
                self.gains[lane].add(if hits { weight } else { -weight }, one);
                has_hit = hits;
            }
        }
        let distance = above[top - class] + own;
        self.gains[top].add(if has_hit { -weight } else { 0.0 }, one);
        self.gains[top + sizes[top..].partition_point(|&size| size < distance)].add(weight, one);
    }
}
