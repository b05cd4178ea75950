//! Whether a point meets its goals.
//!
//! A figure's *excess* is how far it is above its limit, in units of the error that it may have. The worst excess
//! decides: below −1 every goal is met, above 1 one is missed, and between them the f64 model has to say.

use fearless_simd::Simd;

use super::records::{Goal, Site};
use super::tail::Mixture;
use crate::kernels::lanes::{Mask, Real, vectorized};
use crate::kernels::quantile::{Distribution, LONGEST_LATENCY};
use crate::kernels::row::Row;
use crate::layout::{ABSOLUTE_ERROR, ACCURATE_IDLE_SHARE, CPU_ERROR, UNBOUNDED};

/// The share of the requests that may take longer than p99.
const P99_TAIL: f32 = 0.01;

/// What a site gets, or the whole.
pub(super) struct Served<S: Simd> {
    pub mean_latency: Real<S>,
    pub misses: Real<S>,
    pub origin_rate: Real<S>,
    pub byte_misses: Real<S>,
    pub origin_bandwidth: Real<S>,
    /// The requests and bytes a second of which the origin gets a share, and so the scale of its errors.
    pub rate: Real<S>,
    pub bandwidth: Real<S>,
    /// No station that it visits is busier.
    pub utilization: Real<S>,
}

/// The goals that have been judged so far.
pub(super) struct Verdict<S: Simd> {
    worst_excess: Real<S>,
    is_too_peaked: Mask<S>,
}

#[inline(always)]
fn excess<S: Simd>(value: Real<S>, limit: Real<S>, relative_error: Real<S>, scale: Real<S>) -> Real<S> {
    let error = relative_error * limit + ABSOLUTE_ERROR * scale;
    limit.lt(UNBOUNDED).pick((value - limit) / error, -UNBOUNDED)
}

/// The excess of a p99, which needs no root: at most a hundredth of the requests may take longer than the limit.
/// A tail has cliffs, so it is read on both sides of the limit, and is in doubt unless both agree.
#[inline(always)]
fn tail_excess<S: Simd>(mixture: &Mixture<S>, limit: Real<S>, latency_error: Real<S>, is_asked: Mask<S>) -> Real<S> {
    let (one, mut sides) = (limit.constant(1.0), [1.0 - latency_error, 1.0 + latency_error]);
    for side in &mut sides {
        // A lane that is not asked takes a latency at which the tail is cheap.
        let above = mixture.tail_at(is_asked.pick(limit * *side, LONGEST_LATENCY)).above;
        *side = excess(above, one * P99_TAIL, one * CPU_ERROR, one);
    }
    is_asked.pick(sides[0].min(0.0).max(sides[1]), -UNBOUNDED)
}

impl<S: Simd> Verdict<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { worst_excess: Real::splat(simd, -UNBOUNDED), is_too_peaked: Mask::splat(simd, false) }
    }

    /// Judges the goals that a site has in common with the whole. A p99 needs the `mixture` of its requests.
    pub fn judge_service(&mut self, goal: Goal<'_, S>, served: &Served<S>, mixture: &Mixture<S>) {
        vectorized!(served.rate.simd(), {
            let (one, idle) = (served.rate.constant(1.0), 1.0 - served.utilization);
            let error = one * CPU_ERROR;
            let latency_error = error * (ACCURATE_IDLE_SHARE / idle.max(ABSOLUTE_ERROR)).max(1.0);
            self.worst_excess = self
                .worst_excess
                .max(excess(served.mean_latency, goal.mean_latency(), latency_error, one))
                .max(excess(served.misses, goal.misses(), error, one))
                .max(excess(served.origin_rate, goal.origin_rate(), error, served.rate))
                .max(excess(served.byte_misses, goal.byte_misses(), error, one))
                .max(excess(served.origin_bandwidth, goal.origin_bandwidth(), error, served.bandwidth));
            let is_asked = goal.p99_latency().lt(UNBOUNDED) & idle.gt(0.0);
            if is_asked.any() {
                self.worst_excess =
                    self.worst_excess.max(tail_excess(mixture, goal.p99_latency(), latency_error, is_asked));
                self.is_too_peaked |= is_asked & mixture.unsure;
            }
        })
    }

    /// Counts of nodes are exact.
    #[inline(always)]
    pub fn judge_nodes(&mut self, site: Site<'_, S>) {
        let is_missed = site.spread().lt(site.goal().min_nodes()) | site.spread().gt(site.goal().max_nodes());
        self.worst_excess = is_missed.pick(UNBOUNDED, self.worst_excess);
    }

    /// Judges the `utilization` of the busiest station against the `overall` goal, and adds the verdict to `row`.
    #[inline(always)]
    pub fn put(&self, overall: Goal<'_, S>, utilization: Real<S>, row: &mut Row<S>) {
        let one = utilization.constant(1.0);
        let worst = self.worst_excess.max(excess(utilization, overall.max_utilization(), one * CPU_ERROR, one));
        row.unsure |= !row.saturated & (self.is_too_peaked | !worst.abs().gt(1.0));
        row.put((!row.saturated & worst.lt(0.0)).pick(1.0, 0.0));
    }
}
