//! A Zipf site under LFU, which holds its top ranks.

use fearless_simd::Simd;

use super::fill::Fill;
use super::tenant::ZipfTenant;
use crate::kernels::lanes::{Real, vectorized};
use crate::kernels::math::{exp, ln};
use crate::kernels::zipf::{Law, Terms, Totals, summand};
use crate::layout::UNBOUNDED;

/// How many objects are asked for at least once, when the first rank is asked for `requests` times.
#[inline(always)]
pub(super) fn most_popular<S: Simd>(law: &Law<S>, requests: Real<S>) -> Real<S> {
    requests
        .ge(1.0)
        .pick(law.zipf.gt(0.0).pick(exp(ln(requests) / law.zipf.max(1e-9)).floor(), UNBOUNDED), 0.0)
        .min(law.objects)
}

/// The ranks that an LFU cache of `objects` covers, and the share of the time that it holds each.
/// Under a flat law all objects tie.
#[inline(always)]
pub(super) fn lfu_cut<S: Simd>(law: &Law<S>, objects: Real<S>) -> (Real<S>, Real<S>) {
    let is_flat = law.zipf.eq(0.0);
    (is_flat.pick(law.objects, objects), is_flat.pick(objects / law.objects, 1.0))
}

/// The objects that `tenant` has in a filled cache.
#[inline(always)]
pub(super) fn objects_in<S: Simd>(tenant: &ZipfTenant<S>, law: &Law<S>, fill: &Fill<S>) -> Real<S> {
    if !fill.room.gt(0.0).any() {
        return fill.room;
    }
    if fill.is_private {
        return (fill.room / tenant.object_bytes.max(1e-6)).min(law.objects);
    }
    let low = most_popular(law, (tenant.top_rate * fill.time.low).min(UNBOUNDED));
    let high = most_popular(law, (tenant.top_rate * fill.time.high).min(UNBOUNDED));
    fill.time.mix.mul_add(high - low, low)
}

/// One site's sums over whole update classes. They do not depend on the cache's size, so they are
/// kept until an axis moves the site's law, rate or TTL.
#[derive(Clone)]
pub(super) struct HeldSums<S: Simd> {
    /// The law's revision, the first rank's rate, and the TTL or zero.
    made_for: Option<(usize, Real<S>, Real<S>)>,
    through: Vec<Totals<S>>,
}

impl<S: Simd> HeldSums<S> {
    pub fn new() -> Self {
        Self { made_for: None, through: Vec::new() }
    }

    /// The outcome with `in_ram` and `held` objects, in units of popularity.
    #[inline(always)]
    pub fn outcome(
        &mut self,
        tenant: &ZipfTenant<S>,
        law: &mut Law<S>,
        [in_ram, held]: [Real<S>; 2],
        is_published: bool,
    ) -> Totals<S> {
        let ttl = tenant.ttl.unwrap_or(held.constant(0.0));
        match self.made_for {
            Some(old) if old.0 == law.revision && (old.1.eq(tenant.top_rate) & old.2.eq(ttl)).all() => {}
            _ => {
                self.made_for = Some((law.revision, tenant.top_rate, ttl));
                self.through.clear();
            }
        }
        let whole = self.held(tenant, law, held);
        let ram = if in_ram.lt(held).any() { self.held(tenant, law, in_ram) } else { whole };
        let unheld = law.popularity(lfu_cut(law, held).0, law.objects);
        // Eq. 2 takes staleness and popularity as independent.
        let ram_hits = if is_published { whole[0] * ram[3] * law.top_probability } else { ram[0] };
        [ram_hits, whole[0] - ram_hits, whole[1] + unheld, whole[2]]
    }

    /// Hits, misses, stale hits and all requests for the top `objects`, in units of popularity.
    fn held(&mut self, tenant: &ZipfTenant<S>, law: &mut Law<S>, objects: Real<S>) -> Totals<S> {
        let (simd, top_rate) = (objects.simd(), tenant.top_rate);
        vectorized!(simd, {
            let (ranks, share) = lfu_cut(law, objects);
            let [hits, misses, stale, _] = if tenant.ttl.is_none() {
                let summand = |terms: &Terms<'_, S>, totals: &mut Totals<S>| add_without_ttl(top_rate, terms, totals);
                let [hits, misses, zero, _] = law.top_sum(ranks, &summand, &mut self.through);
                [top_rate * hits, misses, zero, zero]
            } else {
                let summand = summand!(simd, |popularity, update_rate| per_request * {
                    let held = tenant.object(popularity, update_rate).always_held();
                    [held.hits, held.misses, held.stale]
                });
                law.top_sum(ranks, summand, &mut self.through)
            };
            [share * hits, misses + (1.0 - share) * hits, share * stale, share * (hits + misses)]
        })
    }
}

/// Adds the hits, over `top_rate`, and the misses of objects that are always held. This loop is most
/// of a direct sum, so it has no multiplication to spare.
fn add_without_ttl<S: Simd>(top_rate: Real<S>, terms: &Terms<'_, S>, totals: &mut Totals<S>) {
    vectorized!(top_rate.simd(), {
        let [mut hits, mut misses, ..] = *totals;
        for (&weight, (&popularity, &update_rate)) in
            terms.weights.iter().zip(terms.popularities.iter().zip(terms.update_rates))
        {
            let per_event = weight * popularity / top_rate.mul_add(popularity, update_rate);
            (hits, misses) = (per_event.mul_add(popularity, hits), per_event.mul_add(update_rate, misses));
        }
        (totals[0], totals[1]) = (hits, misses);
    })
}
