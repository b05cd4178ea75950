//! How a sweep is cut into batches and dispatches that any device can take.

use crate::layout::layout;
use crate::models::Cost;
use crate::{Error, Sweep};

layout! {
    HEADER { HEADER_ROWS, HEADER_UNFINISHED }
    // Columns past the metrics are axes, whose ranks are in `values`.
    READING { READING_COLUMN, READING_RANKS, READING_LEAST, READING_MOST }
}

pub(super) const WORKGROUP: usize = 64;
/// The workgroups that sum up one column.
pub(super) const GROUPS: usize = 32;

/// The small steps in one dispatch: tens of milliseconds on a modest GPU, far below a driver's watchdog.
const DISPATCH_WORK: usize = 1 << 28;
const LARGEST_BATCH: usize = 1 << 17;
const SCRATCH_BYTES: usize = 32 << 20;
/// The loop turns of one invocation: half of what Mesa's software device allows.
const MOST_TURNS: usize = 32_000;
/// The turns that a point spends in one dispatch when it takes several, as `FUEL` in the shader.
const TAPED_TURNS: usize = 16_000;
/// The objects that one invocation adds in a direct sum.
const OBJECTS_PER_WORKER: usize = 512;

/// Whether the turns that a point cannot put off are few enough.
pub(super) fn fits(cost: &Cost) -> bool {
    cost.turns_at_once <= 3 * MOST_TURNS / 2
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    /// The most points in a batch.
    pub capacity: usize,
    /// Whether a point takes several dispatches.
    pub is_taped: bool,
    /// The workgroups that share a direct sum; none for quadrature.
    pub slices: usize,
    /// Slots of scratch memory for each point.
    pub slots: usize,
}

impl Plan {
    pub fn new(sweep: &Sweep, points: u64) -> Result<Self, Error> {
        let (cost, options) = (sweep.compiled.cost, sweep.options);
        if !fits(&cost) {
            return Err(Error::Device("one point has more sites, nodes or servers than a shader can loop over".into()));
        }
        let slices = if cost.is_direct(options) { cost.objects.div_ceil(WORKGROUP * OBJECTS_PER_WORKER) } else { 0 };
        let is_taped = slices > 0 || cost.turns > MOST_TURNS;
        // The tape has a slot before it, and a posted sum after it.
        let slots = (cost.slots + if is_taped { 3 + cost.tape + slices } else { 0 }).max(1);
        let work = match () {
            () if cost.needs_host => cost.work(options),
            () if is_taped => cost.turns_at_once + if slices > 0 { cost.objects + TAPED_TURNS } else { TAPED_TURNS },
            () => cost.work(options),
        };
        let capacity = (DISPATCH_WORK / work).min(SCRATCH_BYTES / (16 * slots)).min(LARGEST_BATCH);
        Ok(Self { capacity: (capacity as u64).min(points).max(1) as usize, is_taped, slices, slots })
    }
}

/// The words of the results before the first row.
pub(super) fn summary_words(metrics: usize) -> usize {
    HEADER + GROUPS * (4 * (metrics + 1) + metrics)
}
