//! One replay of a recording, counted by site and step.

use cacheplan_replay::{
    Event, Lookup, Miss, Outcome, Response, Rules, Script, ServedFrom, Stamp, Tier, Topology, Upstream, replay,
};
use cacheplan_sample::{AnsweredBy, CacheStatus, Visit};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::played::{Amounts, PEAK_SECONDS, Series};
use cacheplan_solver_core::internal::route::Service;
use cacheplan_traces::{Chances, Unshown};

use super::Recording;

/// Some requests, and their objects' bytes.
#[derive(Clone, Copy, Default)]
struct Part([f64; 2]);

impl Part {
    #[inline(always)]
    fn add(&mut self, requests: f64, size: f64) {
        self.0 = [self.0[0] + requests, self.0[1] + requests * size];
    }
}

/// What became of one site's cacheable requests in one step. The rest were plain hits in RAM.
#[derive(Clone, Copy, Default)]
struct Served {
    misses: Part,
    refreshes: Part,
    disk_hits: f64,
    delayed_hits: f64,
    early_hits: f64,
    /// The misses that a longer past might have hit: those that were logged as hits, and the other fresh ones.
    open: [Part; 2],
    /// The delayed hits that wait for their fetches, and the early ones among those.
    behind_open: [[f64; 2]; 2],
    /// The hits that a cache would have missed which had just started.
    if_cold: Part,
}

pub struct Replayed {
    /// By site and step.
    served: Vec<Vec<Served>>,
    pub unshown: Vec<Unshown>,
    /// The misses that met only their own copy, while it was fresh.
    remembered: f64,
}

impl Replayed {
    /// Whether a cache remembered the whole log for a notable share of the requests that missed.
    pub fn is_a_floor(&self) -> bool {
        self.remembered > 0.05 * self.served.iter().flatten().map(|own| own.misses.0[0]).sum::<f64>()
    }
}

/// Origins whose fetches all take their site's mean time.
pub struct Origins(Vec<f64>);

impl Origins {
    /// Those of the sites of `cluster`. They answer at once if its `rules` have no use for the time.
    pub fn of(cluster: &Cluster, rules: &Rules) -> Self {
        let fetch_time = |site| if rules.fetches_take_time { Service::fetch_time(cluster, site) } else { 0.0 };
        Self(cluster.sites.iter().map(fetch_time).collect())
    }
}

impl Upstream for Origins {
    type Trip = ();

    #[inline(always)]
    fn fetch(&mut self, lookup: &Lookup) -> Response<()> {
        let (ready, lifetime) = (lookup.time + self.0[lookup.site], lookup.lifetime.unwrap_or(f64::INFINITY));
        Response { trip: (), ready, stamp: Stamp { fetched: ready, lifetime, changes: f64::INFINITY } }
    }
}

/// What befalls the caches in a replay.
#[derive(Clone, Copy)]
pub enum Fate {
    Usual,
    /// The same, and it is also counted what a start at any time would cost.
    UsualOrCold,
    At(f64, Event),
    /// It happened long before.
    LongAfter(Event),
}

impl Recording<'_> {
    /// Plays the requests through `cluster`.
    pub fn replay(&self, cluster: &Cluster, fate: Fate) -> Replayed {
        // The model adds a lock's polling to the waits.
        let rules = Rules { lock_poll: 0.0, ..Rules::of(cluster) };
        let Origins(fetch_times) = Origins::of(cluster, &rules);
        let mut seeds = 0..;
        let mut tier = Tier::new(Topology::of(cluster), rules, || seeds.next().unwrap_or_default());
        let mut script = Script { is_running: self.is_running, speed: self.speed, events: Vec::new() };
        match fate {
            Fate::At(time, event) => script.events.push((time * self.time_unit, event)),
            Fate::LongAfter(event) => tier.undergo(event),
            Fate::Usual | Fate::UsualOrCold => {}
        }

        let (trace, mut steps) = (&self.trace, self.steps.of_visits.iter());
        let mut replayed = self.nothing_served();
        // For each object, the stretch in which it was last asked for, and how often there.
        let mut recent =
            vec![(i64::MIN, 0_u32); if matches!(fate, Fate::UsualOrCold) { trace.objects.len() } else { 0 }];
        // For each object whose last fetch was for an open miss: until when others may follow that, and its kind.
        let mut opened =
            vec![(f64::MIN, 0); if cluster.coalescing || cluster.duplicate_fetches { trace.objects.len() } else { 0 }];
        replay(trace, &mut tier, &mut Origins(fetch_times.clone()), &script, |visit: &Visit, outcome: Outcome<()>| {
            let (object, step) = (&trace.objects[visit.object as usize], *steps.next().unwrap_or(&0) as usize);
            let (site, weight, size) = (usize::from(object.site), outcome.weight, f64::from(visit.size));
            let served = &mut replayed.served[site][step];
            if let Some((stretch, count)) = recent.get_mut(visit.object as usize) {
                let now = self.first_minutes_of(trace.request(visit).time);
                (*count, *stretch) = (if now == *stretch { *count + 1 } else { 1 }, now);
                let needs_copy = *count <= cluster.admit_after_of(&cluster.sites[site]) && outcome.miss().is_none();
                served.if_cold.add(f64::from(needs_copy) * f64::from(object.weight), size);
            }
            let leader = opened.get(visit.object as usize).filter(|(until, _)| trace.request(visit).time <= *until);
            let leader = leader.map(|(_, kind)| *kind);
            match (outcome.source, leader) {
                (ServedFrom::Upstream(Miss::Evicted | Miss::Expired), Some(kind)) => {
                    [&mut served.misses, &mut served.open[kind]].into_iter().for_each(|part| part.add(weight, size));
                    return;
                }
                (ServedFrom::Upstream(cause), _) => {
                    served.misses.add(weight, size);
                    replayed.remembered += weight * f64::from(cause == Miss::MetItself { is_fresh: true });
                    // With a longer past, an object may have had the requests that its admission needs.
                    let counts_uses = cluster.admit_after_of(&cluster.sites[site]) > 1;
                    let is_unadmitted = counts_uses && matches!(cause, Miss::First | Miss::Evicted);
                    let cause = if is_unadmitted { Miss::MetItself { is_fresh: true } } else { cause };
                    // The log's cache hit under its own lifetimes, and its own admission.
                    let is_evidence =
                        matches!(cause, Miss::MetItself { .. }) && self.has_logged_ttl[site] && !counts_uses;
                    let is_logged_hit = is_evidence && trace.request(visit).cache_status.is_hit();
                    replayed.unshown[site].count(cause, is_logged_hit, weight);
                    if let Some(kind) = Unshown::kind_of(cause, is_logged_hit) {
                        served.open[kind].add(weight, size);
                        // The replay spreads the requests of one logged second over it.
                        let until = trace.request(visit).time + fetch_times[site] * self.speed + 1.0;
                        opened.get_mut(visit.object as usize).into_iter().for_each(|own| *own = (until, kind));
                    }
                    return;
                }
                (ServedFrom::Ram, _) => {
                    opened.get_mut(visit.object as usize).into_iter().for_each(|own| own.0 = f64::MIN)
                }
                (ServedFrom::Disk, _) => served.disk_hits += weight,
                // One that comes at any time waits for half a fetch on average, and one that comes with the miss for all.
                (ServedFrom::Delayed(wait), _) => {
                    let early = weight * (2.0 * wait / fetch_times[site] - 1.0).min(1.0);
                    (served.delayed_hits, served.early_hits) =
                        (served.delayed_hits + weight, served.early_hits + early);
                    if let Some(behind) = leader.map(|kind| &mut served.behind_open[kind]) {
                        *behind = [behind[0] + weight, behind[1] + early];
                    }
                }
            }
            outcome.trip.into_iter().for_each(|()| served.refreshes.add(object.weight.into(), size));
        });
        if matches!(fate, Fate::UsualOrCold) && self.pace() > 1.0 {
            self.spread_cold_misses(&mut replayed);
        }
        replayed
    }

    /// The number of the stretch of the logs in which `time` falls. Each takes the caches five minutes.
    fn first_minutes_of(&self, time: f64) -> i64 {
        let (span, length) = (self.steps.span, PEAK_SECONDS * self.speed);
        // What is left at the end belongs to the last.
        ((time - span.start) / length).min(span.seconds / length - 1.0).max(0.0) as i64
    }

    /// Under a higher load those five minutes are longer than a peak of the logs, so every step gets its share of them.
    fn spread_cold_misses(&self, replayed: &mut Replayed) {
        for (asked, mut served) in self.steps.sites.iter().zip(replayed.served.iter_mut().map(Vec::as_mut_slice)) {
            let stretch = |step: &(i64, Amounts)| self.first_minutes_of(step.0 as f64 * asked.step);
            for steps in asked.steps.chunk_by(|one, next| stretch(one) == stretch(next)) {
                let own;
                (own, served) = served.split_at_mut(steps.len());
                let cacheable = steps.iter().map(|step| step.1.cacheable).sum::<f64>().max(1.0);
                let sums = [0, 1].map(|unit| own.iter().map(|own| own.if_cold.0[unit]).sum::<f64>());
                for (own, (_, step)) in own.iter_mut().zip(steps) {
                    own.if_cold = Part(sums.map(|sum| sum * step.cacheable / cacheable));
                }
            }
        }
    }

    fn nothing_served(&self) -> Replayed {
        let served = self.steps.sites.iter().map(|own| vec![Served::default(); own.steps.len()]).collect();
        Replayed { served, unshown: vec![Unshown::default(); self.steps.sites.len()], remembered: 0.0 }
    }

    /// What the cache that wrote the logs did with the requests, as far as they show who answered.
    pub fn as_logged(&self) -> Replayed {
        let mut logged = self.nothing_served();
        for (visit, &step) in self.trace.visits.iter().zip(&self.steps.of_visits) {
            let (object, request) = (&self.trace.objects[visit.object as usize], self.trace.request(visit));
            let served = &mut logged.served[usize::from(object.site)][step as usize];
            let part = match (request.cache_status, request.answered_by()) {
                (status, AnsweredBy::Origin) if status.is_hit() => &mut served.refreshes,
                (_, AnsweredBy::Origin) | (CacheStatus::Miss | CacheStatus::Changed, _) => &mut served.misses,
                _ => continue,
            };
            part.add(object.weight.into(), if self.is_running { object.size } else { visit.size }.into());
        }
        logged
    }

    /// The steps of `site`, if its open misses have these `chances` and `cold_share` of its requests meet a cache that
    /// has just started.
    pub fn series(&self, replayed: &Replayed, site: usize, chances: Chances, cold_share: f64) -> Series {
        let (asked, scale) = (&self.steps.sites[site], self.steps.byte_scales[site]);
        let steps = asked.steps.iter().zip(&replayed.served[site]).map(|(&(number, asked), served)| {
            let gained = |[logged, other]: [f64; 2]| {
                (1.0 - cold_share) * (chances.of_logged_hit * logged + chances.of_other * other)
            };
            let [misses, byte_misses] = [0, 1].map(|unit| {
                served.misses.0[unit] - gained(served.open.map(|own| own.0[unit])) + cold_share * served.if_cold.0[unit]
            });
            let amounts = Amounts {
                disk_hits: served.disk_hits,
                delayed_hits: served.delayed_hits - gained(served.behind_open.map(|own| own[0])),
                early_hits: served.early_hits - gained(served.behind_open.map(|own| own[1])),
                misses,
                refreshes: served.refreshes.0[0],
                byte_misses: scale * byte_misses,
                byte_refreshes: scale * served.refreshes.0[1],
                ..asked
            };
            (number, amounts)
        });
        Series { step: asked.step, steps: steps.collect() }
    }
}
