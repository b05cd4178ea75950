//! A replay of the logs, as they are or after some changes, counted by why its requests miss.

use std::borrow::Cow;

use cacheplan_replay::{Miss, OwnGrace, Rules, Script, ServedFrom, Tier, Topology, replay};
use cacheplan_sample::{CacheStatus, Object, Placing, Request, Sample, Tally, Trace};
use cacheplan_solver_core::cluster::Start;
use cacheplan_traces::query::Rewrite;
use cacheplan_traces::{NamedLogs, span_of};

use super::fleet::Fleet;
use crate::error::Result;
use crate::hosts::placings;
use crate::recording::Origins;

/// A change is worth advising if this share of all the requests would hit by it.
const LEAST_GAIN: f64 = 0.001;

/// The logs and the caches that every trial starts from.
pub struct Bench<'a> {
    pub fleet: &'a Fleet,
    pub named: &'a NamedLogs,
    pub placings: Vec<Option<Placing>>,
    pub trace: Trace<'a>,
    /// Each site's, of all its requests.
    pub counts: Vec<Tally>,
    /// The time that the logs take at the fleet's `load`.
    seconds: f64,
}

/// The objects of one site that have one lifetime.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Cohort {
    pub site: usize,
    pub lifetime: f64,
}

/// What a trial does differently.
#[derive(Clone, Default)]
pub struct Changes {
    /// Each with its site.
    pub rewrites: Vec<(usize, Rewrite)>,
    /// Each with its new seconds.
    pub lifetimes: Vec<(Cohort, f64)>,
    pub graces: Vec<(Cohort, f64)>,
    /// The site whose requests no longer bypass the cache.
    pub without_cookies: Option<usize>,
    pub passes_crawlers: bool,
    pub doubles_room: bool,
    pub admit_after: Option<u32>,
}

impl Changes {
    /// Those that give some cohorts `longer` lifetimes, or so many seconds `as_grace`.
    pub fn outliving(longer: Vec<(Cohort, f64)>, as_grace: bool) -> Self {
        if as_grace {
            Self { graces: longer, ..Self::default() }
        } else {
            Self { lifetimes: longer, ..Self::default() }
        }
    }

    /// Also makes those of `other`'s changes that can be combined.
    pub fn add(&mut self, other: &Self) {
        for (site, rewrite) in &other.rewrites {
            match self.rewrites.iter_mut().find(|own| own.0 == *site) {
                Some((_, own)) => own.add(rewrite),
                None => self.rewrites.push((*site, rewrite.clone())),
            }
        }
        self.lifetimes.extend(&other.lifetimes);
        self.graces.extend(&other.graces);
        self.passes_crawlers |= other.passes_crawlers;
    }
}

/// Why a cacheable request missed.
#[derive(Clone, Copy)]
pub enum Cause {
    /// Its object is above `max_object_size`.
    TooLarge,
    First,
    Expired,
    Evicted,
}

/// What became of the requests for one object.
#[derive(Clone, Copy, Default)]
pub struct Losses {
    pub misses: f32,
    /// Those among them that found an old copy.
    pub expired: f32,
    /// The misses, and the hits that fetched a new copy in the background.
    pub fetches: f32,
}

/// The sums over a replay.
#[derive(Default)]
pub struct Trial {
    /// By site and [`Cause`]: the requests, and the bytes that they were sent.
    pub misses: Vec<[[f64; 2]; 4]>,
    pub objects: Vec<Losses>,
    pub cacheable: f64,
    pub fetches: f64,
    pub fetches_for_crawlers: f64,
    /// The first requests that found their own copy from the first lap, still fresh.
    pub remembered: f64,
}

impl Trial {
    pub fn hits(&self) -> f64 {
        (self.cacheable - self.misses.iter().flatten().map(|[requests, _]| requests).sum::<f64>()).max(0.0)
    }
}

impl<'a> Bench<'a> {
    pub fn new(fleet: &'a Fleet, named: &'a NamedLogs) -> Self {
        let (sample, sites) = (&named.logs.sample, fleet.cluster().sites.len());
        let placings = placings(fleet.cluster(), sample);
        let (trace, counts) = rayon::join(
            || Trace::new(sample, &placings, sites),
            || sample.counts(sites, |host| placings[host].map(|placing| placing.site.into())),
        );
        let mut all = Tally::default();
        counts.iter().for_each(|own| all.merge(own, sample.left_out.minutes));
        Self { fleet, named, placings, trace, counts, seconds: span_of(&all).seconds / fleet.cluster().load }
    }

    pub fn site_of(&self, host: usize) -> Option<usize> {
        self.placings[host].map(|placing| placing.site.into())
    }

    /// All of them, cacheable or not.
    pub fn requests(&self) -> f64 {
        self.counts.iter().map(|counts| counts.requests as f64).sum()
    }

    /// The fewest further hits that are worth advising.
    pub fn least_gain(&self) -> f64 {
        LEAST_GAIN * self.requests()
    }

    /// So many `requests` of the logs, as a mean rate.
    pub fn rate(&self, requests: f64) -> f64 {
        requests / self.seconds / self.named.logs.summary.request_share()
    }

    /// That of `object`, if its copies expire.
    pub fn cohort_of(&self, object: &Object) -> Option<Cohort> {
        let (site, own) = (usize::from(object.site), &self.fleet.cluster().sites[usize::from(object.site)]);
        let lifetime = own.ttl.or(object.lifetime.seconds().filter(|_| own.heeds_lifetimes()))?;
        Some(Cohort { site, lifetime })
    }

    /// Whether nothing but the cache's own choice, perhaps for a cookie, kept `request` out of it.
    pub fn may_be_cookie_bound(&self, request: &Request) -> bool {
        let is_bypass = request.cache_status == CacheStatus::Passed && request.bar().is_none();
        is_bypass && (request.has_cookie() || !self.named.logs.summary.has_cookies())
    }

    pub fn today(&self) -> Trial {
        self.play(&self.trace, &Changes::default())
    }

    pub fn after(&self, changes: &Changes) -> Result<Trial> {
        self.fleet.progress.check()?;
        let rewrite_of = |host| Some(&changes.rewrites.iter().find(|(site, _)| Some(*site) == self.site_of(host))?.1);
        let sample = match changes.without_cookies {
            Some(site) => Some(self.without_cookies(site)),
            None => (!changes.rewrites.is_empty()).then(|| self.named.under(rewrite_of)).transpose()?,
        };
        let mut trace = match &sample {
            Some(sample) => Cow::Owned(Trace::new(sample, &self.placings, self.counts.len())),
            None => Cow::Borrowed(&self.trace),
        };
        if !changes.lifetimes.is_empty() {
            for object in &mut trace.to_mut().objects {
                let longer = changes.lifetimes.iter().find(|(cohort, _)| Some(*cohort) == self.cohort_of(object));
                longer
                    .into_iter()
                    .for_each(|&(_, seconds)| object.lifetime = cacheplan_sample::Lifetime::new(Some(seconds)));
            }
        }
        Ok(self.play(&trace, changes))
    }

    fn without_cookies(&self, site: usize) -> Sample {
        let mut sample = self.trace.sample.clone();
        // By host: the requests that are freed, and all that are uncacheable.
        let mut kept = vec![[0.0_f64; 2]; sample.hosts.len()];
        for request in sample.requests.iter_mut().filter(|own| !own.cacheable && self.site_of(own.host()) == Some(site))
        {
            kept[request.host()][1] += f64::from(!request.is_local());
            if self.may_be_cookie_bound(request) {
                (request.cacheable, request.cache_status) = (true, CacheStatus::Unknown);
                kept[request.host()][0] += 1.0;
            }
        }
        for (counts, [freed, all]) in sample.left_out.counts.iter_mut().zip(kept) {
            counts.cacheable +=
                ((counts.modelled() - counts.cacheable) as f64 * (freed / all.max(1.0)).min(1.0)) as u64;
        }
        sample
    }

    fn tier(&self, changes: &Changes) -> Tier {
        let cluster = self.fleet.cluster();
        let (mut topology, mut rules) = (Topology::of(cluster), Rules::of(cluster));
        topology.rooms.iter_mut().filter(|_| changes.doubles_room).for_each(|room| *room *= 2.0);
        for &(Cohort { site, .. }, seconds) in &changes.lifetimes {
            rules.sites[site].ttl = rules.sites[site].ttl.and(Some(seconds));
        }
        let own = |&(Cohort { site, lifetime }, seconds): &(Cohort, f64)| OwnGrace { site, lifetime, seconds };
        (rules.own_graces, rules.stores_for_crawlers) =
            (changes.graces.iter().map(own).collect(), !changes.passes_crawlers);
        for admission in rules.sites.iter_mut().map(|site| &mut site.admission) {
            admission.admit_after = admission.admit_after.max(changes.admit_after.unwrap_or(1));
        }
        let mut seeds = 0..;
        Tier::new(topology, rules, || seeds.next().unwrap_or_default())
    }

    fn play(&self, trace: &Trace<'_>, changes: &Changes) -> Trial {
        let (cluster, mut tier) = (self.fleet.cluster(), self.tier(changes));
        let (rules, is_running) = (tier.rules().clone(), cluster.start == Start::Warm);
        let mut origins = Origins::of(cluster, &rules);
        let mut trial = Trial {
            misses: vec![Default::default(); cluster.sites.len()],
            objects: vec![Losses::default(); trace.objects.len()],
            cacheable: trace.cacheable.iter().sum::<u64>() as f64,
            ..Trial::default()
        };
        // A log of some of the requests is played at the pace of them all.
        let script =
            Script { is_running, speed: cluster.load / self.named.logs.summary.request_share(), events: Vec::new() };
        replay(trace, &mut tier, &mut origins, &script, |visit, outcome| {
            if outcome.trip.is_none() {
                return;
            }
            let (object, request) = (&trace.objects[visit.object as usize], trace.request(visit));
            let site = usize::from(object.site);
            let cause = match outcome.source {
                // The log shows what came before it, as long as copies live as they did then.
                ServedFrom::Upstream(Miss::MetItself { is_fresh })
                    if request.cache_status.is_hit() && (is_fresh || cluster.sites[site].ttl.is_none()) =>
                {
                    return;
                }
                ServedFrom::Upstream(Miss::First | Miss::MetItself { .. }) => Some(Cause::First),
                ServedFrom::Upstream(Miss::Expired) => Some(Cause::Expired),
                ServedFrom::Upstream(Miss::TooLarge) if !rules.sites[site].admission.allows_size(visit.size as u64) => {
                    Some(Cause::TooLarge)
                }
                ServedFrom::Upstream(_) => Some(Cause::Evicted),
                _ => None,
            };
            let weight = if cause.is_some() { outcome.weight } else { object.weight.into() };
            let losses = &mut trial.objects[visit.object as usize];
            losses.fetches += weight as f32;
            trial.fetches += weight;
            trial.fetches_for_crawlers += weight * f64::from(request.is_from_crawler());
            trial.remembered += weight * f64::from(outcome.miss() == Some(Miss::MetItself { is_fresh: true }));
            if let Some(cause) = cause {
                losses.misses += weight as f32;
                losses.expired += weight as f32 * f32::from(matches!(cause, Cause::Expired));
                let [requests, bytes] = &mut trial.misses[site][cause as usize];
                (*requests, *bytes) = (*requests + weight, *bytes + weight * request.bytes_sent() as f64);
            }
        });
        trial
    }
}
