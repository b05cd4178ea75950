//! The instruction sets that the kernels are compiled for.
//!
//! Each is a whole copy of the kernels, and those copies are most of the time that this crate takes to compile.
//! So a debug build for x86 has AVX2 alone, and on a processor without it the f64 models evaluate every point.

use std::ops::Range;

use cacheplan_solver_core::Options;
use fearless_simd::Level;

use super::chunk;
use crate::Sweep;
use crate::table::Table;

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
const HAS_EVERY_SET: bool = cfg!(any(test, not(debug_assertions)));

/// The name of the set that [`evaluate`] uses.
pub(super) fn instruction_set(level: Level) -> &'static str {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let names = [
        (HAS_EVERY_SET && level.as_avx512().is_some(), "AVX-512"),
        (level.as_avx2().is_some(), "AVX2"),
        (HAS_EVERY_SET && level.as_sse2().is_some(), "SSE2"),
    ];
    #[cfg(target_arch = "aarch64")]
    let names = [(level.as_neon().is_some(), "NEON")];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    let names = [(!level.is_fallback(), "SIMD")];
    names.into_iter().find(|name| name.0).map_or("portable code", |name| name.1)
}

/// Evaluates `points` with the best instructions of `level`. SSE4.2 would add little but compile time.
pub(super) fn evaluate(level: Level, sweep: &Sweep, options: Options, points: Range<u64>) -> Table {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    match (level.as_avx512(), level.as_avx2(), level.as_sse2()) {
        #[cfg(any(test, not(debug_assertions)))]
        (Some(simd), ..) => chunk::evaluate(simd, sweep, options, points),
        (_, Some(simd), _) => chunk::evaluate(simd, sweep, options, points),
        #[cfg(any(test, not(debug_assertions)))]
        (.., Some(simd)) => chunk::evaluate(simd, sweep, options, points),
        _ => Table::unsure(points.start, (points.end - points.start) as usize, sweep.metrics().len()),
    }
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    fearless_simd::dispatch!(level, simd => chunk::evaluate(simd, sweep, options, points))
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use cacheplan_solver_core::cluster::{Cluster, Site};
    use cacheplan_solver_core::{Model, Popularity};

    use super::*;
    use crate::Axis;

    #[test]
    fn older_instruction_sets_give_the_same_rows() {
        let mut cluster = Cluster::default();
        cluster.sites.push(Site::zipf("shop", 900.0, Popularity::new(1_000_000, 0.9), 20e3));
        let sizes = Axis::new("ram", (1..=40).map(|step| f64::from(step) * 1e8).collect(), |model, ram| {
            if let Model::Cluster(cluster) = model {
                cluster.ram = ram;
            }
        });
        let sweep = Sweep::new(Model::Cluster(cluster), vec![sizes], Options::default()).unwrap();
        let best = Level::new();
        let expected = evaluate(best, &sweep, sweep.options, 0..40).numbers;
        for level in [best.as_avx2().map(Level::Avx2), best.as_sse2().map(Level::Sse2)].into_iter().flatten() {
            for (got, expected) in evaluate(level, &sweep, sweep.options, 0..40).numbers.iter().zip(&expected) {
                assert!((got - expected).abs() <= 5e-5 * expected, "{level:?}: {got} is not {expected}");
            }
        }
    }
}
