//! What a kernel writes: the rows of sixteen points.

use fearless_simd::Simd;

use super::inputs::Inputs;
use super::lanes::{Mask, Real};
use crate::layout::{NEGLIGIBLE, SATURATED, SATURATION_MARGIN, STEADY, UNBOUNDED, UNSURE};

/// A model, with the memory that it reuses from one vector of points to the next.
pub(crate) trait Kernel<S: Simd> {
    fn evaluate(&mut self, inputs: &Inputs<'_, S>, row: &mut Row<S>);
}

/// The metrics of the points in the lanes.
pub(crate) struct Row<S: Simd> {
    pub metrics: Vec<Real<S>>,
    pub saturated: Mask<S>,
    /// Where f32 is not enough, so that the f64 model has to answer.
    pub unsure: Mask<S>,
}

impl<S: Simd> Row<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { metrics: Vec::new(), saturated: Mask::splat(simd, false), unsure: Mask::splat(simd, false) }
    }

    #[inline(always)]
    pub fn clear(&mut self, simd: S) {
        self.metrics.clear();
        (self.saturated, self.unsure) = (Mask::splat(simd, false), Mask::splat(simd, false));
    }

    /// Notes the utilisation of the busiest station.
    #[inline(always)]
    pub fn limit_by(&mut self, utilization: Real<S>) {
        self.saturated |= utilization.ge(1.0);
        self.unsure |= (utilization - 1.0).abs().lt(SATURATION_MARGIN);
    }

    /// Adds the next metric.
    #[inline(always)]
    pub fn put(&mut self, value: Real<S>) {
        self.unsure |= !value.abs().lt(UNBOUNDED);
        self.metrics.push(value.lt(NEGLIGIBLE).pick(0.0, value));
    }

    /// Adds a metric that is unbounded at saturation.
    #[inline(always)]
    pub fn put_bounded(&mut self, value: Real<S>) {
        self.unsure |= !(value.abs().lt(UNBOUNDED) | self.saturated);
        self.metrics.push(self.saturated.pick(UNBOUNDED, value.lt(NEGLIGIBLE).pick(0.0, value)));
    }

    #[inline(always)]
    pub fn put_saturated(&mut self) {
        self.metrics.push(self.saturated.pick(1.0, 0.0));
    }

    #[inline(always)]
    pub fn status(&self) -> Real<S> {
        self.unsure.pick(UNSURE as f32, self.saturated.pick(SATURATED as f32, STEADY as f32))
    }
}
