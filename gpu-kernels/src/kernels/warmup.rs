//! The warm-up model: the misses of a node that starts cold.

use fearless_simd::Simd;

use super::inputs::Inputs;
use super::lanes::vectorized;
use super::math::{decay, ln_1p};
use super::row::{Kernel, Row};
use super::terms::summand;
use super::zipf::Law;
use crate::layout::NEGLIGIBLE;
use crate::models::warmup::*;

/// Once the last rank has had more requests, the misses fall too steeply for the quadrature.
const LATE: f32 = 6.0;
/// Fewer misses a second do not matter.
const FEW: f32 = 1e-7;

pub(crate) struct WarmupKernel<S: Simd>(Law<S>);

impl<S: Simd> WarmupKernel<S> {
    pub fn new(inputs: &Inputs<'_, S>) -> Self {
        Self(Law::new(inputs, inputs.word(POPULARITY_LAW), 1))
    }
}

impl<S: Simd> Kernel<S> for WarmupKernel<S> {
    fn evaluate(&mut self, inputs: &Inputs<'_, S>, row: &mut Row<S>) {
        vectorized!(inputs.simd, {
            let law = &mut self.0;
            row.unsure |= law.prepare(inputs);
            let (rate, top) = (inputs.value(RATE), law.top_probability);
            let requests = rate * inputs.value(ELAPSED);
            let never_asked_for =
                summand!(inputs.simd, |popularity, _| per_request * [decay(-requests * ln_1p(-top * popularity))]);
            let miss_ratio = (top * law.total(never_asked_for)[0]).min(1.0);
            row.put(miss_ratio);
            row.put(miss_ratio.lt(NEGLIGIBLE).pick(0.0, rate * miss_ratio));
            row.unsure |=
                top.gt(0.99) | ((requests * top * law.least_popularity).gt(LATE) & (rate * miss_ratio).gt(FEW));
        })
    }
}
