//! How a sweep is cut into batches and dispatches that fill a device without overrunning it.

use crate::layout::layout;
use crate::models::cost::{Cost, Effort, TEAM};
use crate::{Error, Sweep};

layout! {
    HEADER { HEADER_ROWS, HEADER_UNFINISHED }
    // Columns past the metrics are axes, whose ranks are in `words`.
    READING {
        READING_COLUMN, READING_RANKS, READING_LEAST, READING_MOST, READING_BOUND, READING_ERROR, READING_UTILIZATION,
    }
}

/// A team is one workgroup.
pub(super) const WORKGROUP: usize = TEAM;
/// The workgroups that sum up one column.
pub(super) const GROUPS: usize = 32;
/// The invocations that keep a large GPU busy.
pub(super) const FULL_DISPATCH: usize = 16_384;

/// The small steps in one dispatch: tens of milliseconds on a modest GPU, far below a driver's watchdog.
const DISPATCH_WORK: usize = 1 << 29;
const LARGEST_BATCH: usize = 1 << 17;
/// A device does not say how much of its memory is free, so no buffer is larger, whatever it allows.
const LARGEST_BUFFER: u64 = 512 << 20;
/// The loop turns of one invocation: half of what Mesa's software device allows.
const MOST_TURNS: usize = 32_000;
/// The turns that a point spends in one dispatch when it takes several: `FUEL` in the shader, and a last step.
const RESUMED_TURNS: usize = 16_000;
/// The objects that one invocation adds in a direct sum.
const OBJECTS_PER_WORKER: usize = 512;
const SLOT_BYTES: usize = 16;

/// Whether the turns that an invocation cannot put off are few enough.
fn is_short(effort: &Effort) -> bool {
    effort.turns_at_once <= 3 * MOST_TURNS / 2
}

/// Whether a shader can loop over all of one point.
pub(super) fn fits(cost: &Cost) -> bool {
    is_short(&cost.alone) || cost.in_team.as_ref().is_some_and(is_short)
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    /// The most points in a batch.
    pub capacity: usize,
    /// The invocations that share a point: 1 or [`TEAM`].
    pub team: usize,
    /// The results that an invocation can save between dispatches; none if a point takes one dispatch.
    pub checkpoints: usize,
    /// The workgroups that share a direct sum; none for quadrature.
    pub slices: usize,
    /// Slots of scratch memory for each point.
    pub slots: usize,
}

impl Plan {
    /// The plan for `points` of `sweep` on a device with these `limits`.
    pub fn new(sweep: &Sweep, points: u64, limits: &wgpu::Limits) -> Result<Self, Error> {
        let cost = &sweep.compiled.cost;
        let plan = |team, effort: Option<Effort>| {
            let plan = Self::with_team(sweep, team, effort.filter(is_short)?, limits);
            (plan.capacity > 0).then(|| Self { capacity: (plan.capacity as u64).min(points).max(1) as usize, ..plan })
        };
        // A direct sum is shared out by a dispatch of its own.
        let in_team = cost.in_team.filter(|_| !cost.is_direct(sweep.options));
        // Members of a team may stand idle, so a point is shared only if it keeps a quarter of them busy, or if
        // there is no other way to fill a dispatch.
        let keeps_busy = in_team.is_some_and(|member| cost.alone.turns >= member.turns * TEAM / 4);
        let is_cramped = Self::with_team(sweep, 1, cost.alone, limits).capacity < FULL_DISPATCH;
        let (alone, shared) = (plan(1, Some(cost.alone)), plan(TEAM, in_team));
        let chosen = if keeps_busy || is_cramped { shared.or(alone) } else { alone.or(shared) };
        chosen.ok_or_else(|| Error::Device("one point has more sites, nodes or servers than a shader can take".into()))
    }

    fn with_team(sweep: &Sweep, team: usize, effort: Effort, limits: &wgpu::Limits) -> Self {
        let (cost, options) = (&sweep.compiled.cost, sweep.options);
        let slices = if cost.is_direct(options) { cost.objects.div_ceil(WORKGROUP * OBJECTS_PER_WORKER) } else { 0 };
        let checkpoints = if slices > 0 || effort.turns > MOST_TURNS { effort.checkpoints.max(1) } else { 0 };
        // The checkpoints have a slot before them, and the slices of a direct sum after them.
        let slots = (cost.slots + if checkpoints > 0 { team * (1 + checkpoints + slices) } else { 0 }).max(1);
        let by_work = match () {
            () if cost.needs_host => DISPATCH_WORK / cost.work(options),
            () if slices > 0 => DISPATCH_WORK / (effort.turns_at_once + cost.objects + RESUMED_TURNS),
            () if checkpoints > 0 => FULL_DISPATCH.max(DISPATCH_WORK / (effort.turns_at_once + RESUMED_TURNS)) / team,
            () => DISPATCH_WORK / (1 + effort.turns) / team,
        };
        let bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(LARGEST_BUFFER) as usize;
        let per_workgroup = if slices > 0 { 1 } else { WORKGROUP / team };
        let by_workgroups = limits.max_compute_workgroups_per_dimension as usize * per_workgroup;
        let capacity = by_work.max(1).min(bytes / (SLOT_BYTES * slots)).min(by_workgroups).min(LARGEST_BATCH);
        Self { capacity, team, checkpoints, slices, slots }
    }

    /// Whether a point takes several dispatches.
    pub fn is_resumable(&self) -> bool {
        self.checkpoints > 0
    }
}

/// The words of the results before the first row.
pub(super) fn summary_words(metrics: usize) -> usize {
    HEADER + GROUPS * (4 * (metrics + 1) + metrics)
}
