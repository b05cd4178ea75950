//! The CPU back end: chunks of points on every core, sixteen points to a vector.

mod chunk;

use std::ops::Range;

use fearless_simd::Level;
use rayon::prelude::*;

use crate::harvest::{Harvest, Table};
use crate::kernels::lanes::LANES;
use crate::sweep::Run;
use crate::{Device, DeviceKind, Error, Rows, Sweep};

/// The small steps in one chunk: enough to make setting it up negligible.
const CHUNK_WORK: usize = 1 << 25;
const LARGEST_CHUNK: usize = 4096;

pub(crate) fn device() -> Device {
    let threads = rayon::current_num_threads();
    let name = format!("CPU, {threads} thread{}", if threads == 1 { "" } else { "s" });
    Device { name, interface: instruction_set(Level::new()).into(), kind: DeviceKind::Cpu }
}

fn instruction_set(level: Level) -> &'static str {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let names = [
        (level.as_avx512().is_some(), "AVX-512"),
        (level.as_avx2().is_some(), "AVX2"),
        (level.as_sse2().is_some(), "SSE2"),
    ];
    #[cfg(target_arch = "aarch64")]
    let names = [(level.as_neon().is_some(), "NEON")];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    let names = [(!level.is_fallback(), "SIMD")];
    names.into_iter().find(|name| name.0).map_or("portable code", |name| name.1)
}

/// Evaluates `points` with the best instructions of `level`. SSE4.2 would add little but compile time.
fn evaluate(level: Level, sweep: &Sweep, points: Range<u64>) -> Table {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    match (level.as_avx512(), level.as_avx2(), level.as_sse2()) {
        (Some(simd), ..) => chunk::evaluate(simd, sweep, points),
        (_, Some(simd), _) => chunk::evaluate(simd, sweep, points),
        (.., Some(simd)) => chunk::evaluate(simd, sweep, points),
        _ => unreachable!("Rust's x86 targets all have SSE2"),
    }
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    fearless_simd::dispatch!(level, simd => chunk::evaluate(simd, sweep, points))
}

/// Evaluates the remaining points, a wave of chunks at a time.
pub(crate) fn run(run: &mut Run<'_>) -> Result<(), Error> {
    let (sweep, level) = (run.sweep, Level::new());
    // The chunks must not depend on the thread count, or the rounding of the means would.
    let chunk =
        (CHUNK_WORK / sweep.compiled.cost.work(sweep.options)).clamp(1, LARGEST_CHUNK).next_multiple_of(LANES) as u64;
    let threads = rayon::current_num_threads();
    let chunks = if run.selection.wants_rows { (4 * threads).clamp(16, 64).max(threads) } else { 32 * threads };
    while !run.remaining().is_empty() {
        let (Range { start, end }, selection) = (run.remaining(), &run.selection);
        let starts: Vec<u64> = (start..end).step_by(chunk as usize).take(chunks).collect();
        let harvest =
            |&start: &u64| Harvest::new(sweep, selection, evaluate(level, sweep, start..end.min(start + chunk)));
        let mut wave = Rows::default();
        for harvest in starts.par_iter().with_max_len(1).map(harvest).collect::<Vec<_>>() {
            let Harvest { tally, rows } = harvest?;
            wave.append(&rows);
            run.count(tally);
        }
        run.hand_over(&wave);
    }
    Ok(())
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use cacheplan_solver_core::cluster::{Cluster, Site};
    use cacheplan_solver_core::{Model, Options, Popularity};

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
        let expected = evaluate(best, &sweep, 0..40).numbers;
        for level in [best.as_avx2().map(Level::Avx2), best.as_sse2().map(Level::Sse2)].into_iter().flatten() {
            for (got, expected) in evaluate(level, &sweep, 0..40).numbers.iter().zip(&expected) {
                assert!((got - expected).abs() <= 5e-5 * expected, "{level:?}: {got} is not {expected}");
            }
        }
    }
}
