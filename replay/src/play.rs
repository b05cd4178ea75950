//! A trace through a tier.

use cacheplan_engines::{AHEAD, Eviction, Item, prefetch};
use cacheplan_sample::{Trace, Visit, scramble};

use crate::lookup::{Lookup, Outcome, Upstream};
use crate::tier::{Event, Tier};

const DAY: f64 = 86_400.0;
/// A log that lacks no more than this share of some whole days has them.
const NEARLY_WHOLE: f64 = 0.01;
/// An object's requests within this share of a lap are taken for one visit.
const VISIT: f64 = 1.0 / 50.0;

/// How a replay goes.
#[derive(Clone, Debug, Default)]
pub struct Script {
    /// Whether the caches have been running. If not, they start empty.
    pub is_running: bool,
    /// What befalls them, and at which of the log's times; the earliest first.
    pub events: Vec<(f64, Event)>,
}

/// Serves every request of `trace` at `tier`, and gives `seen` each with its outcome.
///
/// For a running start the log is played twice, and only the second lap is seen. While a cache remembers less than the
/// whole log, no request meets its own copy. One that does is a first request, so a cache that holds every object gives
/// a floor. The laps lie end to end, in whole days if the log has them.
pub fn replay<U: Upstream>(
    trace: &Trace<'_>,
    tier: &mut Tier,
    upstream: &mut U,
    script: &Script,
    mut seen: impl FnMut(&Visit, Outcome<U::Trip>),
) {
    let time = |visit: &Visit| trace.request(visit).time;
    // A running cache has seen every object at its full size.
    let at_full_size = |visit: &Visit| Visit { size: trace.objects[visit.object as usize].size, ..*visit };
    let of_running: Vec<Visit> = trace.visits.iter().filter(|_| script.is_running).map(at_full_size).collect();
    let mut rest = if script.is_running { &of_running[..] } else { &trace.visits[..] };
    let times = trace.visits.iter().map(time);
    let (start, end) = (times.clone().fold(f64::INFINITY, f64::min), times.fold(f64::NEG_INFINITY, f64::max));
    tier.keep_history();
    if script.is_running && start <= end {
        let days = ((end - start) / DAY / (1.0 - NEARLY_WHOLE)).floor();
        let lap = if days >= 1.0 { days * DAY } else { end - start + 1.0 };
        tier.expect_second_lap(start, (1.0 - VISIT) * lap);
        for first_lap in rest.split(|visit| time(visit) >= start + lap) {
            play(trace, first_lap, -lap, tier, upstream, |_, _| {});
        }
    }
    for (at, event) in script.events.iter().map(|&(at, event)| (at, Some(event))).chain([(f64::INFINITY, None)]) {
        let (before, after) = rest.split_at(rest.iter().take_while(|visit| time(visit) < at).count());
        play(trace, before, 0.0, tier, upstream, &mut seen);
        event.into_iter().for_each(|event| tier.undergo(event));
        rest = after;
    }
}

/// Serves some `visits` of `trace`, with their times moved by `shift`. Each meets the same node whenever it is played.
#[inline]
pub fn play<U: Upstream>(
    trace: &Trace<'_>,
    visits: &[Visit],
    shift: f64,
    tier: &mut Tier,
    upstream: &mut U,
    mut seen: impl FnMut(&Visit, Outcome<U::Trip>),
) {
    let ranks_by_bytes = tier.rules().eviction == Eviction::Gdsp;
    for (index, visit) in visits.iter().enumerate() {
        if let Some(far) = visits.get(index + AHEAD) {
            prefetch(&trace.objects, far.object as usize);
            tier.prefetch(visits[index + AHEAD / 2].object, far.object);
        }
        let object = &trace.objects[visit.object as usize];
        // GDSP divides by the size, which has the weight in it.
        let frequency = f64::from(visit.count) * if ranks_by_bytes { object.weight.into() } else { 1.0 };
        let item = Item { id: visit.object, size: visit.size as i64 as u64, frequency };
        let mut lookup = Lookup::new(object.site.into(), item, 0.0);
        (lookup.objects, lookup.requests) = (object.weight, object.weight_of(visit));
        if !tier.is_simple(lookup.site) {
            let request = trace.request(visit);
            (lookup.time, lookup.lifetime) = (request.time + shift, request.lifetime());
        }
        let below = |count: usize| (scramble(visit.row.into()) % count as u64) as usize;
        // The hash's high bits decide which objects are kept, so a node is picked by all of them.
        let tenant = tier.stores.topology.route(lookup.site, Some(scramble(object.hash.into())), below);
        seen(visit, tier.serve(tenant, &lookup, upstream));
    }
}
