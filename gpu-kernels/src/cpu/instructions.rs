//! The instruction sets that the kernels are compiled for.
//!
//! Each is a whole copy of the kernels, and those copies are most of the time that this crate takes to compile.
//! So a debug build for x86 has AVX2 alone, and on a processor without it the f64 models evaluate every point.

use std::{panic, thread};

use cacheplan_solver_core::Options;
use fearless_simd::{Level, Simd};

use super::chunk;
use crate::Sweep;
use crate::points::Points;
use crate::table::Table;

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
const HAS_EVERY_SET: bool = !cfg!(debug_assertions);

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

/// Unoptimised, a kernel takes more stack than the 2 MB that most threads have.
fn with_enough_stack<'a>(kernel: impl FnOnce() -> Table<'a> + Send) -> Table<'a> {
    if !cfg!(debug_assertions) {
        return kernel();
    }
    thread::scope(|scope| {
        let running = thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, kernel);
        running.expect("a thread can be started").join().unwrap_or_else(|cause| panic::resume_unwind(cause))
    })
}

/// Evaluates `points` with the best instructions of `level`.
pub(super) fn evaluate(level: Level, sweep: &Sweep, options: Options, points: Points) -> Table<'_> {
    if !sweep.compiled.has_kernel {
        return Table::unsure(sweep, points);
    }
    with_enough_stack(|| dispatch(level, sweep, options, points))
}

/// SSE4.2 would add little but compile time.
fn dispatch(level: Level, sweep: &Sweep, options: Options, points: Points) -> Table<'_> {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    match (level.as_avx512(), level.as_avx2(), level.as_sse2()) {
        #[cfg(not(debug_assertions))]
        (Some(simd), ..) => chunk::evaluate(simd, sweep, options, points),
        (_, Some(simd), _) => chunk::evaluate(simd, sweep, options, points),
        #[cfg(not(debug_assertions))]
        (.., Some(simd)) => chunk::evaluate(simd, sweep, options, points),
        _ => Table::unsure(sweep, points),
    }
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    fearless_simd::dispatch!(level, simd => chunk::evaluate(simd, sweep, options, points))
}

/// The numbers of all the points of `sweep`, by the instructions of `simd`. The caller's crate compiles that copy.
#[doc(hidden)]
pub fn evaluate_with<S: Simd>(simd: S, sweep: &Sweep) -> Vec<f32> {
    with_enough_stack(|| chunk::evaluate(simd, sweep, sweep.options, (0..sweep.points()).into())).numbers
}
