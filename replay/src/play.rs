//! A trace through a tier.

use cacheplan_engines::{AHEAD, Eviction, Item, prefetch};
use cacheplan_sample::{Trace, Visit, scramble};

use crate::lookup::{Lookup, Outcome, Upstream};
use crate::tier::{Event, Tier};

const DAY: f64 = 86_400.0;
/// A log that lacks no more than this share of some whole days has them.
const NEARLY_WHOLE: f64 = 0.01;
/// A request that is logged up to this many seconds out of order stays with its neighbours.
const LONGEST_STEP_BACK: f64 = 60.0;

/// How a replay goes.
#[derive(Clone, Debug)]
pub struct Script {
    /// Whether the caches have been running. If not, they start empty.
    pub is_running: bool,
    /// How many of the log's seconds pass in one of the caches'.
    pub speed: f64,
    /// What befalls them, and at which of the log's times; the earliest first.
    pub events: Vec<(f64, Event)>,
}

impl Default for Script {
    fn default() -> Self {
        Self { is_running: false, speed: 1.0, events: Vec::new() }
    }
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
    &Script { is_running, speed, ref events }: &Script,
    mut seen: impl FnMut(&Visit, Outcome<U::Trip>),
) {
    let mut times: Vec<f64> = trace.visits.iter().map(|visit| trace.request(visit).time).collect();
    let (start, end) = times.iter().fold((f64::MAX, f64::MIN), |(start, end), &time| (start.min(time), end.max(time)));
    if tier.rules().fetches_take_time {
        spread_over_seconds(&mut times);
    }
    // A running cache has seen every object at its full size.
    let mut play_part = |tier: &mut Tier, part: std::ops::Range<usize>, shift: f64, is_seen: bool| {
        let time = |index: usize| (times[part.start + index] + shift) / speed;
        serve_all(trace, &trace.visits[part.clone()], (time, is_running), tier, upstream, |visit, outcome| {
            is_seen.then(|| seen(visit, outcome));
        });
    };
    tier.keep_history();
    if is_running && start <= end {
        let in_days = ((end - start) / DAY / (1.0 - NEARLY_WHOLE)).floor() * DAY;
        // A stray line can make a log seem to span days in which it has next to nothing.
        let has_days = 2 * times.iter().filter(|&&time| time < start + in_days).count() >= times.len();
        let lap = if has_days { in_days } else { end - start + 1.0 };
        tier.in_first_lap((start - lap) / speed, |tier| {
            let mut from = 0;
            for within in times.split(|&time| time >= start + lap) {
                play_part(tier, from..from + within.len(), -lap, false);
                from += within.len() + 1;
            }
        });
    }
    let mut from = 0;
    for (at, event) in events.iter().map(|&(at, event)| (at, Some(event))).chain([(f64::INFINITY, None)]) {
        let to = from + times[from..].iter().take_while(|&&time| time < at).count();
        play_part(tier, from..to, 0.0, true);
        event.into_iter().for_each(|event| tier.undergo(event));
        from = to;
    }
}

/// Spreads the `times` of each second evenly over it, if all are whole. Otherwise every repeat within a second would
/// wait for the whole of a fetch.
fn spread_over_seconds(mut times: &mut [f64]) {
    if times.iter().any(|time| time.fract() != 0.0) {
        return;
    }
    while let Some(&second) = times.first() {
        let count = times.iter().take_while(|&&time| (0.0..LONGEST_STEP_BACK).contains(&(second - time))).count();
        let own;
        (own, times) = times.split_at_mut(count);
        own.iter_mut().enumerate().for_each(|(turn, time)| *time = second + turn as f64 / count as f64);
    }
}

/// Serves some `visits` of `trace` at their logged times. Each meets the same node whenever it is played.
#[inline]
pub fn play<U: Upstream>(
    trace: &Trace<'_>,
    visits: &[Visit],
    tier: &mut Tier,
    upstream: &mut U,
    seen: impl FnMut(&Visit, Outcome<U::Trip>),
) {
    serve_all(trace, visits, (|index| trace.request(&visits[index]).time, false), tier, upstream, seen);
}

/// `time` gives that of each of `visits`.
#[inline]
fn serve_all<U: Upstream>(
    trace: &Trace<'_>,
    visits: &[Visit],
    (time, is_at_full_size): (impl Fn(usize) -> f64, bool),
    tier: &mut Tier,
    upstream: &mut U,
    mut seen: impl FnMut(&Visit, Outcome<U::Trip>),
) {
    let (ranks_by_bytes, stores_for_crawlers) =
        (tier.rules().eviction == Eviction::Gdsp, tier.rules().stores_for_crawlers);
    for (index, visit) in visits.iter().enumerate() {
        if let Some(far) = visits.get(index + AHEAD) {
            prefetch(&trace.objects, far.object as usize);
            tier.prefetch(visits[index + AHEAD / 2].object, far.object);
        }
        let object = &trace.objects[visit.object as usize];
        let visit = &Visit { size: if is_at_full_size { object.size } else { visit.size }, ..*visit };
        // GDSP divides by the size, which has the weight in it.
        let frequency = f64::from(visit.count) * if ranks_by_bytes { object.weight.into() } else { 1.0 };
        let item = Item { id: visit.object, size: visit.size as i64 as u64, frequency };
        let mut lookup = Lookup::new(object.site.into(), item, 0.0);
        (lookup.objects, lookup.requests) = (object.weight, object.weight_of(visit));
        if !tier.is_simple(lookup.site) {
            (lookup.time, lookup.lifetime) = (time(index), object.lifetime.seconds());
        }
        lookup.stores = stores_for_crawlers || !trace.request(visit).is_from_crawler();
        let below = |count: usize| (scramble(visit.row.into()) % count as u64) as usize;
        // The hash's high bits decide which objects are kept, so a node is picked by all of them.
        let tenant = tier.stores.topology.route(lookup.site, Some(scramble(object.hash.into())), below);
        seen(visit, tier.serve(tenant, &lookup, upstream));
    }
}
