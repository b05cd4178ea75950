//! The CPU back end: chunks of points on every core, sixteen points to a vector.

mod chunk;
mod instructions;

use std::ops::Range;

use cacheplan_solver_core::Sums;
use fearless_simd::Level;
pub use instructions::evaluate_with;
use instructions::{evaluate, instruction_set};
use rayon::prelude::*;

use crate::batch::BatchResult;
use crate::exact::all_or_first_error;
use crate::exact::{exact_rows, unsure_rows};
use crate::layout::LANES;
use crate::run::{Finished, Run};
use crate::{Device, DeviceKind, Error, Sweep};

/// The small steps in one chunk: enough to make setting it up negligible.
const CHUNK_WORK: usize = 1 << 25;
pub(crate) const LARGEST_CHUNK: usize = 4096;

pub(crate) fn device() -> Device {
    let threads = rayon::current_num_threads();
    let name = format!("CPU, {threads} thread{}", if threads == 1 { "" } else { "s" });
    Device { name, interface: instruction_set(Level::new()).into(), kind: DeviceKind::Cpu }
}

/// The metrics of one point. Its sums are by quadrature, since a direct one may take seconds.
pub(crate) fn row(sweep: &Sweep, point: u64) -> Result<Vec<f32>, Error> {
    let options = sweep.options.with_sums(Sums::Quadrature);
    let mut table = evaluate(Level::new(), sweep, options, (point..point + 1).into());
    table.derive();
    exact_rows(&table, unsure_rows(&table))?.iter().for_each(|(row, numbers)| table.set_row(*row, numbers));
    Ok(table.row(0).collect())
}

/// Evaluates the first `chunks` of the remaining points, on every core.
fn wave(run: &Run<'_>, chunks: usize) -> Result<Vec<BatchResult>, Error> {
    let (sweep, selection, front, level) = (run.sweep, run.selection, &run.front, Level::new());
    // The chunks must not depend on the thread count, or the rounding of the means would.
    let chunk =
        (CHUNK_WORK / sweep.compiled.cost.work(sweep.options)).clamp(1, LARGEST_CHUNK).next_multiple_of(LANES) as u64;
    let Range { start, end } = run.remaining();
    let starts: Vec<u64> = (start..end).step_by(chunk as usize).take(chunks).collect();
    let result = |&start: &u64| {
        let points = selection.order.points(start..end.min(start + chunk));
        BatchResult::new(selection, front, evaluate(level, sweep, sweep.options, points))
    };
    all_or_first_error(starts.par_iter().with_max_len(1).map(result))
}

/// Times the first of the remaining points, and throws their rows away.
#[cfg(feature = "gpu")]
pub(crate) fn points_per_second(run: &Run<'_>) -> Result<f64, Error> {
    let started = std::time::Instant::now();
    let points: u64 = wave(run, 4 * rayon::current_num_threads())?.iter().map(|result| result.summary.points).sum();
    Ok(points as f64 / started.elapsed().as_secs_f64())
}

/// Evaluates the remaining points.
pub(crate) fn finish(mut run: Run<'_>) -> Result<Finished, Error> {
    let threads = rayon::current_num_threads();
    let chunks = if run.selection.wants_rows { (4 * threads).clamp(16, 64).max(threads) } else { 32 * threads };
    while !run.remaining().is_empty() {
        let results = wave(&run, chunks)?;
        run.deliver(results);
    }
    Ok(run.finish(device()))
}
