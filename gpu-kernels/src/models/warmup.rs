//! The warm-up model, packed for its kernel.

use cacheplan_solver_core::internal::Check;
use cacheplan_solver_core::warmup::{Warmup, WarmupMetrics};
use cacheplan_solver_core::{self as solver_core, Options};

use super::cost::Cost;
use super::law;
use super::packing::{Packing, shaders};
use crate::layout::layout;
use crate::program::Packer;

layout! {
    WARMUP { RATE, ELAPSED, POPULARITY_LAW }
}

/// Late in a warm-up, the misses crowd into the last ranks.
const FINENESS: usize = 2;

pub(crate) struct WarmupPacking;

impl Packing for WarmupPacking {
    type Model = Warmup;
    type Metrics = WarmupMetrics;

    const CONSTANTS: &[(&str, usize)] = CONSTANTS;
    const SHADERS: &[&str] = shaders!["zipf", "quadrature", "direct", "warmup"];

    fn check(&self, warmup: &Warmup, options: Options) -> Result<(), solver_core::Error> {
        warmup.validate()?;
        law::check(&warmup.popularity, options, &Check::within("warmup"))
    }

    fn pack(&self, warmup: &Warmup, packer: &mut Packer) {
        let record = packer.reserve(WARMUP);
        packer.values(record, [(RATE, warmup.rate), (ELAPSED, warmup.elapsed)]);
        law::pack(&warmup.popularity, FINENESS, POPULARITY_LAW, packer);
    }

    fn cost(&self, warmup: &Warmup, _: Options) -> Cost {
        let mut cost = Cost::alone(0, 0, 4);
        cost.add_sums(&warmup.popularity, FINENESS, 2);
        cost
    }
}
