//! A trace through one LRU cache that has been running, in which each object has its logged lifetime.

use std::borrow::Cow;

use cacheplan_engines::Eviction;
use cacheplan_replay::{IdealOrigin, Miss, Rules, Script, Tier, Topology, replay};
use cacheplan_sample::{Object, Trace, Visit};

/// An object with this many requests sways the misses if it expires.
const HOT_REQUESTS: u32 = 32;

/// `trace` with about so many `visits`, beside those for the hot objects that expire within so many `seconds`.
pub fn thinned_to<'a, 'b>(visits: usize, trace: &'b Trace<'a>, seconds: f64) -> Cow<'b, Trace<'a>> {
    let sways =
        |object: &Object| object.requests >= HOT_REQUESTS && object.lifetime.seconds().is_some_and(|own| own < seconds);
    match visits as f32 / trace.visits.len() as f32 {
        0.5.. => Cow::Borrowed(trace),
        share => Cow::Owned(trace.thinned(|object| if sways(object) { 1.0 } else { share * object.chance })),
    }
}

/// Gives `missed` each visit that misses a cache of `room` bytes, with its site, the cause and its weight. The trace is
/// played at `speed` times its pace.
pub fn for_each_miss(trace: &Trace<'_>, room: f64, speed: f64, mut missed: impl FnMut(&Visit, usize, Miss, f64)) {
    let sites = trace.cacheable.len();
    let mut tier = Tier::new(Topology::single(room, sites), Rules::plain(Eviction::Lru, sites), || 0);
    let script = Script { is_running: true, speed, ..Script::default() };
    replay(trace, &mut tier, &mut IdealOrigin, &script, |visit, outcome| {
        if let Some(cause) = outcome.miss() {
            missed(visit, trace.objects[visit.object as usize].site.into(), cause, outcome.weight);
        }
    });
}
