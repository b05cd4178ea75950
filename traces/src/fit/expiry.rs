//! The hits of an unbounded cache under 16 TTLs, all at once.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, u32x16};

use crate::measure::{AHEAD, Access, TICKS_PER_SECOND, prefetch};

const HOUR: u32 = 3600;
const DAY: u32 = 24 * HOUR;
/// In seconds: the usual settings, about a factor of three apart.
const TTLS: [u32; 16] =
    [1, 3, 10, 30, 60, 180, 600, 1800, HOUR, 3 * HOUR, 8 * HOUR, DAY, 3 * DAY, 7 * DAY, 30 * DAY, 120 * DAY];

type PerTtl<T> = [T; TTLS.len()];

/// The tick at which an object was last fetched, under each TTL.
type Fetches = PerTtl<u32>;

/// An object at one node, in 32 bits: most are asked for once, and need no more.
#[derive(Clone, Copy)]
struct Held(u32);

impl Held {
    const NEVER: Self = Self(u32::MAX - 1);

    /// Asked for once. All ticks are made odd, which leaves the even numbers for positions.
    fn once(tick: u32) -> Self {
        Self(tick | 1)
    }

    fn repeated(position: usize) -> Self {
        Self(2 * position as u32)
    }

    /// Its position among the fetches, which is out of their range unless it was repeated.
    #[inline]
    fn position(self) -> usize {
        self.0.rotate_right(1) as usize
    }
}

/// One site's hits, and the sum of their ages in ticks.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Hits<T> {
    count: PerTtl<T>,
    ages: PerTtl<T>,
}

/// The copies at one node.
struct Copies {
    held: Vec<Held>,
    fetches: Vec<Fetches>,
}

pub struct ExpiryHits {
    nodes: Vec<Copies>,
    pub sites: Vec<Hits<f64>>,
}

impl ExpiryHits {
    pub fn new(nodes: usize, objects: usize, sites: usize) -> Self {
        let copies = || Copies { held: vec![Held::NEVER; objects], fetches: Vec::new() };
        Self { nodes: std::iter::repeat_with(copies).take(nodes).collect(), sites: vec![Hits::default(); sites] }
    }

    pub fn follow(&mut self, node: usize, accesses: &[Access]) {
        // These sums are short enough for f32, which is twice as fast.
        let mut recent = vec![Hits::<f32>::default(); self.sites.len()];
        dispatch!(Level::new(), simd => self.nodes[node].follow(simd, accesses, &mut recent));
        for (site, recent) in self.sites.iter_mut().zip(recent) {
            for ttl in 0..TTLS.len() {
                site.count[ttl] += f64::from(recent.count[ttl]);
                site.ages[ttl] += f64::from(recent.ages[ttl]);
            }
        }
    }
}

impl Copies {
    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, accesses: &[Access], sites: &mut [Hits<f32>]) {
        let ttls = f32x16::from_fn(simd, |ttl| TTLS[ttl] as f32 * TICKS_PER_SECOND as f32);
        for (index, access) in accesses.iter().enumerate() {
            if let Some(far) = accesses.get(index + AHEAD) {
                prefetch(&self.held, far.object as usize);
                let position = self.held[accesses[index + AHEAD / 2].object as usize].position();
                // They may lie across two cache lines. Aligned, they would be copied whenever their list grows.
                let ticks = self.fetches.as_flattened();
                [0, TTLS.len() - 1]
                    .into_iter()
                    .for_each(|ttl| prefetch(ticks, position.min(self.fetches.len()) * TTLS.len() + ttl));
            }
            if let Some(fetches) = self.fetches_of(access) {
                sites[usize::from(access.site)].request(simd, fetches, access, ttls);
            }
        }
    }

    /// The object's fetches, unless this is its first request.
    #[inline(always)]
    fn fetches_of(&mut self, access: &Access) -> Option<&mut Fetches> {
        let held = &mut self.held[access.object as usize];
        if held.position() >= self.fetches.len() {
            if held.0 == Held::NEVER.0 {
                *held = Held::once(access.tick);
                return None;
            }
            self.fetches.push([held.0; TTLS.len()]);
            *held = Held::repeated(self.fetches.len() - 1);
        }
        self.fetches.get_mut(held.position())
    }
}

/// The TTLs that tell apart the caches of a log of so many `seconds`. Nothing expires under the last.
pub fn ttls_within(seconds: f64) -> Vec<f64> {
    let shorter = TTLS[..TTLS.len() - 1].iter().map(|&ttl| f64::from(ttl)).take_while(|ttl| 1.001 * ttl < seconds);
    shorter.chain([seconds]).collect()
}

impl Hits<f64> {
    /// The hits under each of `ttls`, of which the last keeps all the `repeats`.
    pub fn under(&self, ttls: &[f64], repeats: f64) -> impl Iterator<Item = f64> {
        self.count[..ttls.len() - 1].iter().map(move |hits| hits.min(repeats)).chain([repeats])
    }

    /// The mean age of a hit under each of `ttls`, as a share of it.
    pub fn ages(&self, ttls: &[f64]) -> Vec<f64> {
        let share =
            |((ttl, ages), hits): ((&f64, f64), f64)| (ages / (hits.max(1.0) * ttl * TICKS_PER_SECOND)).min(1.0);
        ttls.iter().zip(self.ages).zip(self.count).map(share).collect()
    }
}

impl Hits<f32> {
    /// `ttls` are in ticks.
    #[inline(always)]
    fn request<S: Simd>(&mut self, simd: S, fetches: &mut Fetches, access: &Access, ttls: f32x16<S>) {
        let (fetched, now) = (u32x16::load_array_ref(simd, fetches), u32x16::splat(simd, Held::once(access.tick).0));
        // A log that runs backwards, or was joined out of order, ages its copies all the same.
        let ages = (now - fetched).cast_signed().to_float::<f32x16<S>>().abs();
        let is_fresh = ages.simd_lt(ttls);
        let hits = is_fresh.select(f32x16::splat(simd, access.weight), f32x16::splat(simd, 0.0));
        // An object expires no more often for standing in for a hotter one: the further requests would hit.
        let further = f32x16::splat(simd, access.weight - access.object_weight);
        (f32x16::load_array_ref(simd, &self.count) + is_fresh.select(hits, further)).store_array(&mut self.count);
        (f32x16::load_array_ref(simd, &self.ages) + hits * ages).store_array(&mut self.ages);
        is_fresh.select(fetched, now).store_array(fetches);
    }
}
