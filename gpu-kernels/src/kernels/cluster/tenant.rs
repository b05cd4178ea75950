//! A site at one node: the bytes that it would hold, and where its requests are answered.

use fearless_simd::Simd;

use super::fill::Fill;
use super::lfu::{HeldSums, most_popular, objects_in};
use super::measured::MeasuredTenant;
use super::origin_ram::Cells;
use super::site_record;
use crate::kernels::lanes::{Mask, Real, vectorized};
use crate::kernels::point::Point;
use crate::kernels::policy::{Object, lru_occupancy, timed_occupancy};
use crate::kernels::zipf::{Law, Totals, summand};
use crate::layout::{LFU, LRU, UNBOUNDED};
use crate::models::cluster::layout::*;

/// An idle site has the ratios of this rate, as in the f64 model.
const SLOWEST_SITE: f32 = 1e-18;
/// An object that is asked for less often is beyond f32.
const SLOWEST_OBJECT: f32 = 1e-32;
/// So is a TTL of more requests than this, and a law so nearly flat that rounding decides LFU's ties.
const LONGEST_TTL: f32 = 1e12;
const FLATTEST: f32 = 1e-6;
/// A cache that holds everything is left with fewer misses than this, by the limits on times.
const NO_MISSES: f32 = 1e-13;

/// Where one site's cacheable requests are answered at one kind of node.
#[derive(Clone, Copy)]
pub(super) struct Resident<S: Simd> {
    pub ram_hits: Real<S>,
    pub disk_hits: Real<S>,
    pub misses: Real<S>,
    pub stale: Real<S>,
    /// For a Zipf site, the characteristic time of RAM and disk together; under LFU, the objects held.
    pub reach: Real<S>,
}

/// A site under a Zipf law.
#[derive(Clone, Copy)]
pub(super) struct ZipfTenant<S: Simd> {
    /// The requests per second that a node sees for the first rank.
    pub top_rate: Real<S>,
    /// What one object takes on average at a node; zero if it is too large to store.
    pub object_bytes: Real<S>,
    pub ttl: Option<Real<S>>,
}

/// Every site, made ready for the points in the lanes.
pub(super) struct Tenants<S: Simd> {
    laws: Vec<Law<S>>,
    /// Each site's position in `laws`; `None` if it is measured.
    law_of: Vec<Option<usize>>,
    /// For a measured site these hold its rate, its share of an object and its TTL.
    sites: Vec<ZipfTenant<S>>,
    held_sums: Vec<HeldSums<S>>,
    cells: Cells<S>,
    policy: usize,
    pub is_lfu: bool,
    pub unsure: Mask<S>,
    pub nearly_full: Mask<S>,
}

impl<S: Simd> Tenants<S> {
    pub fn new(point: &Point<'_, S>) -> Self {
        let addresses: Vec<usize> =
            (0..point.word(SITE_COUNT)).map(|site| point.word(site_record(point, site) + SITE_LAW)).collect();
        let (laws, positions) = Law::distinct(point, addresses.iter().copied().filter(|&address| address != 0));
        let mut positions = positions.into_iter();
        let law_of = addresses.iter().map(|&address| if address == 0 { None } else { positions.next() }).collect();
        let [unsure, nearly_full] = [Mask::splat(point.simd, false); 2];
        let held_sums = vec![HeldSums::new(); addresses.len()];
        Self {
            laws,
            law_of,
            sites: Vec::new(),
            held_sums,
            cells: Cells::new(),
            policy: LRU,
            is_lfu: false,
            unsure,
            nearly_full,
        }
    }

    pub fn prepare(&mut self, point: &Point<'_, S>) {
        vectorized!(point.simd, {
            (self.policy, self.is_lfu) = (point.choice(POLICY), point.choice(POLICY) == LFU);
            [self.unsure, self.nearly_full] = [Mask::splat(point.simd, false); 2];
            for law in &mut self.laws {
                self.unsure |= law.prepare(point);
            }
            self.sites.clear();
            let is_even = point.value(IS_EVEN).gt(0.0);
            for (site, law) in self.law_of.iter().enumerate() {
                let record = site_record(point, site);
                let rate = point.value(record + SITE_RATE) * point.value(LOAD) * point.value(record + SITE_CACHEABLE);
                let (rate, spread) = (rate.max(SLOWEST_SITE), point.value(record + SITE_SPREAD));
                let ttl = (point.choice(record + SITE_HAS_TTL) == 1).then_some(point.value(record + SITE_TTL));
                let mut tenant = ZipfTenant { top_rate: rate, object_bytes: is_even.pick(1.0, 1.0 / spread), ttl };
                if let Some(law) = law.map(|law| &self.laws[law]) {
                    let size = point.value(record + SITE_OBJECT_SIZE);
                    let stored = size.le(point.value(MAX_OBJECT_SIZE)).pick(size + point.value(OBJECT_OVERHEAD), 0.0);
                    tenant.top_rate = rate * law.top_probability / (point.value(POPS) * is_even.pick(spread, 1.0));
                    tenant.object_bytes = stored * tenant.object_bytes;
                    self.unsure |= (tenant.top_rate * law.least_popularity).lt(SLOWEST_OBJECT)
                        | (tenant.top_rate * point.value(record + SITE_TTL)).gt(LONGEST_TTL)
                        | (law.zipf.gt(0.0) & law.zipf.lt(FLATTEST));
                }
                self.sites.push(tenant);
            }
        })
    }

    pub fn set_estimating(&mut self, is_estimating: bool) {
        self.laws.iter_mut().for_each(|law| law.is_estimating = is_estimating);
    }

    #[inline(always)]
    pub fn is_measured(&self, site: usize) -> bool {
        self.law_of[site].is_none()
    }

    #[inline(always)]
    fn measured<'a>(&self, point: &'a Point<'_, S>, site: usize) -> MeasuredTenant<'a, S> {
        let ZipfTenant { top_rate, object_bytes, ttl } = self.sites[site];
        MeasuredTenant::new(point, site_record(point, site), top_rate, object_bytes, ttl)
    }

    /// The bytes that the site would hold in the end, and about how many it asks for in a second.
    #[inline(always)]
    pub fn appetite(&self, point: &Point<'_, S>, site: usize, room: Real<S>) -> (Real<S>, Real<S>) {
        let Some(law) = self.law_of[site] else { return self.measured(point, site).appetite(room) };
        let (law, tenant) = (&self.laws[law], &self.sites[site]);
        (law.objects * tenant.object_bytes, tenant.top_rate / law.top_probability * tenant.object_bytes)
    }

    /// The bytes that the site holds at characteristic `time`, and their slope against ln(time).
    #[inline(always)]
    pub fn bytes_held(&mut self, point: &Point<'_, S>, site: usize, time: Real<S>, room: Real<S>) -> [Real<S>; 2] {
        let Some(law) = self.law_of[site] else {
            let [bytes, slope] = self.measured(point, site).bytes_held(time, room);
            return [bytes, slope];
        };
        let (law, tenant) = (&mut self.laws[law], &self.sites[site]);
        let requests = (tenant.top_rate * time).min(UNBOUNDED);
        let [objects, slope, ..] = match self.policy {
            LFU => [most_popular(law, requests), time.constant(0.0), time, time],
            LRU => law.total(summand!(point.simd, |popularity, _| per_object * lru_occupancy(requests * popularity))),
            _ => law.total(summand!(point.simd, |popularity, _| per_object * timed_occupancy(requests * popularity))),
        };
        [objects * tenant.object_bytes, slope * tenant.object_bytes]
    }

    /// Where the site's requests are answered, given its two caches.
    pub fn resident(&mut self, point: &Point<'_, S>, site: usize, ram: &Fill<S>, disk: &Fill<S>) -> Resident<S> {
        vectorized!(point.simd, {
            let Some(law) = self.law_of[site] else {
                return self.measured(point, site).resident(ram, disk, &mut self.unsure);
            };
            let (law, tenant) = (&mut self.laws[law], &self.sites[site]);
            let ([ram_hits, disk_hits, misses, stale], reach) = if self.is_lfu {
                let in_ram = objects_in(tenant, law, ram);
                let held = in_ram.max(objects_in(tenant, law, disk));
                (self.held_sums[site].outcome(tenant, law, [in_ram, held], point.choice(IS_PUBLISHED) == 1), held)
            } else {
                let time = ram.time.low.max(disk.time.low);
                (tenant.timed_outcome(law, self.policy, ram.time.low, time), time)
            };
            let is_stored = tenant.object_bytes.gt(0.0) & reach.gt(0.0);
            let scale = is_stored.pick(law.top_probability, 0.0);
            Resident {
                ram_hits: (scale * ram_hits).clamp(0.0, 1.0),
                disk_hits: (scale * disk_hits).clamp(0.0, 1.0),
                misses: is_stored.pick((scale * misses).lt(NO_MISSES).pick(0.0, scale * misses).min(1.0), 1.0),
                stale: (scale * stale).clamp(0.0, 1.0),
                reach: is_stored.pick(reach, 0.0),
            }
        })
    }

    /// The share of the site's misses that its origin reads from disk (q).
    #[inline(always)]
    pub fn origin_disk_share(
        &mut self,
        point: &Point<'_, S>,
        site: usize,
        residents: &[Resident<S>],
        miss_ratio: Real<S>,
    ) -> Real<S> {
        let record = site_record(point, site);
        let ram = point.value(record + ORIGIN_RAM);
        match self.law_of[site] {
            _ if ram.ge(UNBOUNDED).all() => point.constant(0.0),
            Some(law) => self.cells.disk_share(point, record, &self.laws[law], &self.sites[site], residents),
            None => self.measured(point, site).origin_disk_share(miss_ratio, ram),
        }
    }
}

impl<S: Simd> ZipfTenant<S> {
    #[inline(always)]
    pub fn object(&self, popularity: Real<S>, update_rate: Real<S>) -> Object<S> {
        Object { rate: self.top_rate * popularity, update_rate, ttl: self.ttl }
    }

    /// The outcome under any policy but LFU, in units of popularity.
    #[inline(always)]
    fn timed_outcome(&self, law: &mut Law<S>, policy: usize, ram_time: Real<S>, time: Real<S>) -> Totals<S> {
        let (simd, top_rate, is_tiered) = (time.simd(), self.top_rate, ram_time.lt(time));
        if policy != LRU || self.ttl.is_some() {
            let ram_time = is_tiered.any().then_some(ram_time);
            return law.total(summand!(simd, |popularity, update_rate| per_request
                * self.object(popularity, update_rate).outcome(policy, ram_time, time)));
        }
        // The usual case has a loop of its own, which is several times as fast.
        let mut in_one_tier = |time: Real<S>| {
            law.total(summand!(simd, |popularity, update_rate| per_request * {
                let answers = Object { rate: top_rate * popularity, update_rate, ttl: None }.lru(time);
                [answers.hits, answers.misses]
            }))
        };
        let [hits, misses, zero, _] = in_one_tier(time);
        let [ram_hits, ram_misses, ..] =
            if is_tiered.any() { in_one_tier(ram_time) } else { [hits, misses, zero, zero] };
        [ram_hits, ram_misses - misses, misses, zero]
    }
}
