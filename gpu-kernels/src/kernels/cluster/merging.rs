//! The requests of a measured site that come while their object is being fetched, or in its grace. `solver-core`
//! derives these formulas.

use fearless_simd::Simd;

use super::outcome::Outcome;
use super::sheet::{blend, mix, sheet};
use super::stream::Stream;
use crate::kernels::lanes::{Real, vectorized};
use crate::kernels::math::{exp, ln, ratio};
use crate::layout::UNBOUNDED;
use crate::models::cluster::layout::*;

/// What a cache would miss if no copy expired.
pub(super) struct Eviction<S: Simd> {
    pub misses: Real<S>,
    pub byte_misses: Real<S>,
    /// The part of `misses` that only the size limit causes. Those are not merged.
    pub too_large: Real<S>,
}

/// The requests that come during fetches, as shares of all.
#[derive(Clone, Copy)]
struct During<S: Simd> {
    /// Those that come with the miss.
    early: Real<S>,
    /// Those that come at an even rate.
    even: Real<S>,
}

pub(super) struct Merging<'a, S: Simd> {
    pub curves: &'a [f32],
    pub stream: &'a Stream<S>,
    /// Requests of the log that pass in a second.
    pub rate: Real<S>,
    /// The share of the hits that are on copies which expire.
    pub mortal_share: Real<S>,
}

impl<S: Simd> Merging<'_, S> {
    /// The followers of one miss within `time`, in a cache that has these `misses`.
    fn followers(&self, misses: Real<S>, time: Real<S>) -> Real<S> {
        vectorized!(time.simd(), {
            let (counts, caches) = (sheet(self.curves, SHEET_FOLLOWERS), sheet(self.curves, SHEET_FOLLOWED_MISSES));
            let window = counts.place((self.rate * time).min(UNBOUNDED));
            blend(
                caches.place(misses).position(caches.rows),
                caches.rows - 1,
                #[inline(always)]
                |cache| counts.read(1 + cache, &window),
            )[0]
        })
    }

    /// The share of an unbounded cache's hits that remain under the TTL and the grace, if the TTL alone keeps `unexpired`.
    #[inline(always)]
    pub fn unexpired_with_grace(&self, unexpired: Real<S>) -> Real<S> {
        if !self.stream.grace.gt(0.0).any() {
            return unexpired;
        }
        let (gap, grace) =
            (sheet(self.curves, SHEET_GAPS).at(unexpired), (self.rate * self.stream.grace).min(UNBOUNDED));
        sheet(self.curves, SHEET_REPEATS_WITHIN).at(gap + grace * (1.0 + ratio(gap, gap + grace))).max(unexpired)
    }

    /// The outcome, given the `plain` one of a cache whose copies are there from the start of their fetch, and the
    /// miss ratio that it has with the grace.
    pub fn outcome(&self, plain: &Outcome<S>, eviction: &Eviction<S>, misses_with_grace: Real<S>) -> Outcome<S> {
        vectorized!(self.rate.simd(), {
            let (fetches, hits, coalescing) = (plain.misses, plain.hits(), self.stream.coalescing);
            let misses = self.stream.grace.gt(0.0).pick(misses_with_grace.min(fetches), fetches);
            let refreshes = fetches - misses;
            let refreshed_share = ratio(refreshes, fetches - eviction.misses).min(1.0);
            let byte_refreshes = refreshed_share * (plain.byte_misses - eviction.byte_misses).max(0.0);

            let During { early, even } = self.without_copy(fetches, misses, eviction);
            let followers = (early + even).min(hits);
            let (from_ram, on_disk) = (followers.min(plain.ram_hits), ratio(plain.disk_hits, hits));
            let duplicates = coalescing.pick(0.0, followers);
            Outcome {
                ram_hits: plain.ram_hits - from_ram + refreshes * (1.0 - on_disk),
                disk_hits: (plain.disk_hits - (followers - from_ram)).max(0.0) + refreshes * on_disk,
                delayed_hits: coalescing.pick(followers, 0.0),
                misses: misses + duplicates,
                early_hits: coalescing.pick(early.min(followers), 0.0),
                refreshes,
                stale: plain.stale + refreshes * ratio(2.0 * plain.stale, hits).min(1.0),
                byte_misses: plain.byte_misses - byte_refreshes + (1.0 - plain.byte_misses) * ratio(duplicates, hits),
                byte_refreshes,
            }
        })
    }

    /// The requests during `fetches` that get no old copy. Clients wait for `misses` of those fetches.
    #[inline(always)]
    fn without_copy(&self, fetches: Real<S>, misses: Real<S>, eviction: &Eviction<S>) -> During<S> {
        let Stream { fetch_time, stale_while_updating, fetch_in_grace, ttl, .. } = *self.stream;
        let stored = (stale_while_updating.pick(eviction.misses, fetches) - eviction.too_large).max(0.0);
        let mut all = self.during(stored);
        let Some(ttl) = ttl else { return all };
        // Every hit comes within its copy's life. Those that no burst explains are spread evenly over it.
        let unexplained = (1.0 - fetches - stored * self.followers(stored, ttl + fetch_time)).max(0.0);
        all.even += stale_while_updating.pick(0.0, self.mortal_share * unexplained * fetch_time / (ttl + fetch_time));
        // A refresh's followers get the old copy for as long as the grace lasts.
        let served = stale_while_updating.pick(0.0, ratio(fetch_in_grace, fetch_time));
        if !served.gt(0.0).any() {
            return all;
        }
        let own = self.during((misses - eviction.too_large).max(0.0));
        During { early: mix(all.early, own.early, served), even: mix(all.even, own.even, served) }
    }

    /// The followers of `misses`, from their counts at half and at twice the mean time of a fetch.
    fn during(&self, misses: Real<S>) -> During<S> {
        vectorized!(misses.simd(), {
            let fetch_time = self.stream.fetch_time;
            let (short, long) = (self.followers(misses, 0.5 * fetch_time), self.followers(misses, 2.0 * fetch_time));
            let even = (long - short) * (1.0 / 1.5);
            let early = (short - 0.5 * even).max(0.0);
            // The first requests of a burst are the misses that admit the object.
            let admitted = exp(self.stream.passed_over * ln(early / (1.0 + early)));
            During { early: misses * early * admitted, even: misses * even }
        })
    }
}
