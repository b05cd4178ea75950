//! The replays that show how a site's hits go through the day, and what its lifetimes cost.

use cacheplan_replay::Miss;
use cacheplan_sample::Trace;
use cacheplan_solver_core::internal::{HOUR, HOURS};
use rayon::prelude::*;

use crate::Traffic;
use crate::measure::{for_each_miss, thinned_to};

/// The caches, as shares of the distinct bytes. The first shows the day.
const ROOMS: [f64; 5] = [1.0 / 8.0, 1.0 / 128.0, 1.0 / 32.0, 1.0 / 2.5, 1.0];
const VISITS: usize = 400_000;

/// Shares of one site's cacheable requests in one cache.
#[derive(Clone, Copy, Default)]
pub struct Expired {
    /// Those that found their copy too old.
    pub expired: f64,
    pub other_misses: f64,
}

/// What they show of one site.
#[derive(Clone, Default)]
pub struct Running {
    /// Its misses in each hour of the day, from midnight UTC.
    pub hourly_misses: [f64; HOURS],
    pub caches: Vec<Expired>,
}

pub fn hour_of(time: f64) -> usize {
    (time / HOUR).floor().rem_euclid(HOURS as f64) as usize
}

/// Those of each site of a log that has this `traffic`. Without `lifetimes` to fit, only the day is replayed.
pub fn by_site(trace: &Trace<'_>, traffic: &Traffic, has_lifetimes: bool) -> Vec<Running> {
    let (trace, sites) = (&*thinned_to(VISITS, trace, traffic.span.seconds), trace.cacheable.len());
    let replayed = |share: &f64| {
        let mut own = vec![([0.0; HOURS], Expired::default()); sites];
        for_each_miss(trace, share * traffic.bytes, 1.0, |visit, site, cause, weight| {
            let (hours, Expired { expired, other_misses }) = &mut own[site];
            hours[hour_of(trace.request(visit).time)] += weight;
            *if cause == Miss::Expired { expired } else { other_misses } += weight / trace.cacheable[site] as f64;
        });
        own
    };
    let caches: Vec<_> = ROOMS[..if has_lifetimes { ROOMS.len() } else { 1 }].par_iter().map(replayed).collect();
    let site = |site: usize| Running {
        hourly_misses: caches[0][site].0,
        caches: caches.iter().map(|cache| cache[site].1).collect(),
    };
    (0..sites).map(site).collect()
}
