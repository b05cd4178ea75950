//! A trace as the stacks take it: some accesses at a time, each with all that they need to know.

use cacheplan_engines::{AHEAD, prefetch, relay};
use cacheplan_sample::{Trace, Visit, scramble};

use crate::{Error, Progress};

/// The accesses in a step.
const STEP: usize = 64 * 1024;
const STEPS_AHEAD: usize = 4;
/// The resolution of an access's time.
pub const TICKS_PER_SECOND: f64 = 16.0;

/// A cacheable request.
#[derive(Clone, Copy)]
pub struct Access {
    pub object: u32,
    /// The object's size before this request, and after it.
    pub previous_size: f32,
    pub size: f32,
    /// The requests that it stands for, and the objects that its object does.
    pub weight: f32,
    pub object_weight: f32,
    /// The time; it wraps around.
    pub tick: u32,
    /// The site's cacheable requests so far; it wraps around.
    pub clock: u32,
    pub site: u16,
    /// Random bits.
    pub draw: u16,
}

impl Access {
    /// The bytes that the object stands for from now on.
    #[inline(always)]
    pub fn held(&self) -> f32 {
        (self.size * self.object_weight) as i64 as f32
    }
}

/// Some consecutive accesses.
#[derive(Default)]
pub struct Step {
    pub accesses: Vec<Access>,
    /// The low byte of each one's `draw`, which decides the node that sees it. More follow, to a multiple of 64.
    pub lots: Vec<u8>,
}

/// Hands every step of `trace` to `measure`, which runs while the next ones are made.
pub fn for_each_step(trace: &Trace<'_>, progress: &Progress, measure: impl FnMut(&Step) + Send) -> Result<(), Error> {
    // The requests that are not kept are taken to come evenly among those that are.
    let mut kept = vec![0.0; trace.cacheable.len()];
    trace.objects.iter().for_each(|object| kept[usize::from(object.site)] += f64::from(object.requests));
    let paces: Vec<f64> = trace.cacheable.iter().zip(kept).map(|(&all, kept)| all as f64 / kept).collect();
    let (mut seen, mut rest) = (vec![0.0; paces.len()], &trace.visits[..]);
    let fill = |step: &mut Step| {
        let visits: &[Visit];
        (visits, rest) = rest.split_at(rest.len().min(STEP));
        step.accesses.clear();
        step.accesses.extend(visits.iter().enumerate().map(|(index, visit)| {
            visits.get(index + AHEAD).into_iter().for_each(|far| prefetch(&trace.objects, far.object as usize));
            let (object, Visit { previous_size, size, .. }) = (&trace.objects[visit.object as usize], *visit);
            let site = usize::from(object.site);
            seen[site] += 1.0;
            let clock = (seen[site] * paces[site]) as i64 as u32;
            Access {
                object: visit.object,
                previous_size,
                size,
                weight: object.weight_of(visit),
                object_weight: object.weight,
                tick: (trace.request(visit).time * TICKS_PER_SECOND) as i64 as u32,
                clock,
                site: object.site,
                draw: scramble(u64::from(clock) << 32 | u64::from(visit.object)) as u16,
            }
        }));
        step.lots.clear();
        step.lots.extend(step.accesses.iter().map(|access| access.draw as u8));
        step.lots.resize(visits.len().next_multiple_of(64), 0);
        progress.check().map(|()| !rest.is_empty())
    };
    relay(STEPS_AHEAD, fill, measure)
}
