//! One replay of a recording, counted by site and step.

use cacheplan_replay::{
    Event, Lookup, Miss, Outcome, Response, Rules, Script, ServedFrom, Stamp, Tier, Topology, Upstream, replay,
};
use cacheplan_sample::{AnsweredBy, CacheStatus, Visit};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::played::{Amounts, Series};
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
struct Origins(Vec<f64>);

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
        let fetch_time = |site| if rules.fetches_take_time { Service::fetch_time(cluster, site) } else { 0.0 };
        let fetch_times: Vec<f64> = cluster.sites.iter().map(fetch_time).collect();
        let mut seeds = 0..;
        let mut tier = Tier::new(Topology::of(cluster), rules, || seeds.next().unwrap_or_default());
        let mut script = Script { is_running: self.is_running, speed: self.speed, events: Vec::new() };
        match fate {
            Fate::At(time, event) => script.events.push((time, event)),
            Fate::LongAfter(event) => tier.undergo(event),
            Fate::Usual | Fate::UsualOrCold => {}
        }

        let (trace, mut steps) = (&self.trace, self.steps.of_visits.iter());
        let mut replayed = self.nothing_served();
        // For each object, the stretch in which it was last asked for, and how often there.
        let mut recent =
            vec![(i64::MIN, 0_u32); if matches!(fate, Fate::UsualOrCold) { trace.objects.len() } else { 0 }];
        replay(trace, &mut tier, &mut Origins(fetch_times.clone()), &script, |visit: &Visit, outcome: Outcome<()>| {
            let (object, step) = (&trace.objects[visit.object as usize], *steps.next().unwrap_or(&0) as usize);
            let (site, weight, size) = (usize::from(object.site), outcome.weight, f64::from(visit.size));
            let served = &mut replayed.served[site][step];
            if let Some((stretch, count)) = recent.get_mut(visit.object as usize) {
                let now = (trace.request(visit).time / self.peak_seconds).floor() as i64;
                (*count, *stretch) = (if now == *stretch { *count + 1 } else { 1 }, now);
                let needs_copy = *count <= cluster.admit_after_of(&cluster.sites[site]) && outcome.miss().is_none();
                served.if_cold.add(f64::from(needs_copy) * f64::from(object.weight), size);
            }
            match outcome.source {
                ServedFrom::Upstream(cause) => {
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
                    Unshown::kind_of(cause, is_logged_hit)
                        .into_iter()
                        .for_each(|kind| served.open[kind].add(weight, size));
                    return;
                }
                ServedFrom::Ram => {}
                ServedFrom::Disk => served.disk_hits += weight,
                // One that comes at any time waits for half a fetch on average, and one that comes with the miss for all.
                ServedFrom::Delayed(wait) => {
                    served.delayed_hits += weight;
                    served.early_hits += weight * (2.0 * wait / fetch_times[site] - 1.0).min(1.0);
                }
            }
            outcome.trip.into_iter().for_each(|()| served.refreshes.add(object.weight.into(), size));
        });
        replayed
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
            let gained = |unit: usize| {
                chances.of_logged_hit * served.open[0].0[unit] + chances.of_other * served.open[1].0[unit]
            };
            let misses =
                |unit| served.misses.0[unit] - (1.0 - cold_share) * gained(unit) + cold_share * served.if_cold.0[unit];
            let Served { disk_hits, delayed_hits, early_hits, refreshes: Part([refreshes, byte_refreshes]), .. } =
                *served;
            let (misses, byte_misses, byte_refreshes) = (misses(0), scale * misses(1), scale * byte_refreshes);
            (
                number,
                Amounts {
                    disk_hits,
                    delayed_hits,
                    early_hits,
                    misses,
                    refreshes,
                    byte_misses,
                    byte_refreshes,
                    ..asked
                },
            )
        });
        Series { step: asked.step, steps: steps.collect() }
    }
}
