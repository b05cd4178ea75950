//! Replays of an unbounded cache under a ladder of TTLs, all at once.

use cacheplan_solver_core::internal::Expiry;

use crate::measure::{AHEAD, Step, TICKS_PER_SECOND, keep_survivors, prefetch};

const HOUR: u32 = 3600;
const DAY: u32 = 24 * HOUR;
/// In seconds: the usual settings, about a factor of three apart. One object's copies fill a cache line.
const TTLS: [u32; 16] =
    [1, 3, 10, 30, 60, 180, 600, 1800, HOUR, 3 * HOUR, 8 * HOUR, DAY, 3 * DAY, 7 * DAY, 30 * DAY, 120 * DAY];

type PerTtl<T> = [T; TTLS.len()];

/// The tick at which an object was last fetched, under each TTL.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Fetches(PerTtl<u32>);

#[derive(Clone, Copy)]
enum Held {
    Never,
    /// Asked for once, at this tick. Most objects get no further.
    Once(u32),
    /// Its position among the fetches.
    Repeated(u32),
}

/// One site's hits, and the sum of their ages in ticks.
#[derive(Clone, Copy, Default)]
struct Hits<T> {
    count: PerTtl<T>,
    ages: PerTtl<T>,
}

#[derive(Default)]
pub struct ExpiryProbe {
    copies: Vec<Held>,
    fetches: Vec<Fetches>,
    sites: Vec<Hits<f64>>,
}

impl ExpiryProbe {
    pub fn measure(&mut self, step: &Step) {
        if let Some(fates) = &step.fates {
            keep_survivors(&mut self.copies, fates);
            self.drop_orphans();
        }
        self.copies.resize(step.objects, Held::Never);
        // One step's sums are short enough for f32, which is twice as fast.
        let mut recent = vec![Hits::<f32>::default(); step.known.len()];
        for (index, access) in step.accesses.iter().enumerate() {
            if let Some(far) = step.accesses.get(index + AHEAD) {
                prefetch(&self.copies, far.touch.object as usize);
                if let Held::Repeated(position) = self.copies[step.accesses[index + AHEAD / 2].touch.object as usize] {
                    prefetch(&self.fetches, position as usize);
                }
            }
            if let Some(position) = self.position_of(access.touch.object as usize, access.tick) {
                let fetches = &mut self.fetches[position as usize];
                recent[usize::from(access.site)].request(fetches, access.tick, access.touch.weight);
            }
        }
        self.sites.resize_with(recent.len(), Hits::default);
        for (site, recent) in self.sites.iter_mut().zip(recent) {
            for ttl in 0..TTLS.len() {
                site.count[ttl] += f64::from(recent.count[ttl]);
                site.ages[ttl] += f64::from(recent.ages[ttl]);
            }
        }
    }

    /// The position of the object's fetches, unless this is its first request.
    #[inline]
    fn position_of(&mut self, object: usize, tick: u32) -> Option<u32> {
        match self.copies[object] {
            Held::Repeated(position) => return Some(position),
            Held::Never => {
                self.copies[object] = Held::Once(tick);
                return None;
            }
            Held::Once(first) => self.fetches.push(Fetches([first; TTLS.len()])),
        }
        self.copies[object] = Held::Repeated(self.fetches.len() as u32 - 1);
        Some(self.fetches.len() as u32 - 1)
    }

    fn drop_orphans(&mut self) {
        let mut kept = Vec::new();
        for copy in &mut self.copies {
            if let Held::Repeated(position) = copy {
                kept.push(self.fetches[*position as usize]);
                *position = kept.len() as u32 - 1;
            }
        }
        self.fetches = kept;
    }

    /// The table of a `site` that spans `seconds`, with `requests` in it. `misses` turns hits into a miss ratio.
    pub fn table(&self, site: usize, seconds: f64, requests: f64, misses: impl Fn(f64) -> f64, least: f64) -> Expiry {
        let (hits, mut table) = (&self.sites[site], Expiry::default());
        for (index, ttl) in TTLS.map(f64::from).into_iter().enumerate() {
            // Nothing expires within the log under the last TTL.
            let is_last = 1.001 * ttl >= seconds || index + 1 == TTLS.len();
            let ttl = if is_last { seconds } else { ttl };
            table.ttls.push(ttl * requests / seconds);
            table.misses.push(if is_last { least } else { misses(hits.count[index]).max(least) });
            table.ages.push((hits.ages[index] / (hits.count[index].max(1.0) * ttl * TICKS_PER_SECOND)).min(1.0));
            if is_last {
                break;
            }
        }
        table
    }
}

impl Hits<f32> {
    /// On its own, the loop becomes a few vector instructions.
    #[inline(never)]
    fn request(&mut self, fetches: &mut Fetches, tick: u32, weight: f32) {
        const TICKS: PerTtl<f32> = {
            let (mut ticks, mut index) = ([0.0; TTLS.len()], 0);
            while index < TTLS.len() {
                ticks[index] = TTLS[index] as f32 * TICKS_PER_SECOND as f32;
                index += 1;
            }
            ticks
        };
        for (index, ttl) in TICKS.into_iter().enumerate() {
            // A log that runs backwards, or was joined out of order, ages its copies all the same.
            let age = (tick.wrapping_sub(fetches.0[index]) as i32 as f32).abs();
            let is_fresh = u32::from(age < ttl).wrapping_neg();
            let hit = f32::from_bits(weight.to_bits() & is_fresh);
            self.count[index] += hit;
            self.ages[index] += hit * age;
            fetches.0[index] = fetches.0[index] & is_fresh | tick & !is_fresh;
        }
    }
}
