//! Three days of a morning site and an evening one, and a plain LRU cache to play them through.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::plain_cache::PlainCache;

pub const HOUR: u32 = 3600;
pub const DAY: u32 = 24 * HOUR;
pub const MIDNIGHT: u32 = 20_000 * DAY;
/// The RAM of the cache that writes the logs.
pub const LOGGED_RAM: u64 = 40_000_000;
const SITES: [(&str, f64); 2] = [("morning.example", 8.0), ("evening.example", 20.0)];

#[derive(Clone, Copy)]
pub struct Request {
    pub time: u32,
    pub site: usize,
    pub object: u64,
}

impl Request {
    fn size(self) -> u64 {
        2000 + self.object % 17 * 1000
    }

    fn lifetime(self) -> u32 {
        if self.object.is_multiple_of(3) { 120 } else { 30 * DAY }
    }
}

pub static REQUESTS: LazyLock<Vec<Request>> = LazyLock::new(|| {
    let (mut random, mut requests) = (Xoshiro256PlusPlus::seed_from_u64(1), Vec::new());
    for time in 0..3 * DAY {
        for (site, (_, peak)) in SITES.into_iter().enumerate() {
            let phase = (f64::from(time) / f64::from(HOUR) - peak) * TAU / 24.0;
            let chance = 0.02 + 0.2 * (3.0 * (phase.cos() - 1.0)).exp();
            for _ in 0..6 {
                let object = 200_000_f64.powf(random.random()) as u64;
                requests.extend(random.random_bool(chance).then_some(Request { time, site, object }));
            }
        }
    }
    requests
});

/// Whether each request hits, if `cache_of` says which cache it meets and how large that is.
pub fn replay(cache_of: impl Fn(&Request) -> (usize, u64)) -> Vec<bool> {
    let mut caches = HashMap::new();
    let serve = |request: &Request| {
        let (cache, room) = cache_of(request);
        let cache = caches.entry(cache).or_insert_with(|| PlainCache::new(room));
        cache.serve((request.site, request.object), request.size(), request.time, request.lifetime())
    };
    REQUESTS.iter().map(serve).collect()
}

pub static LOGGED: LazyLock<Vec<bool>> = LazyLock::new(|| replay(|_| (0, LOGGED_RAM)));

/// The requests from `start` for so many `seconds`, each with whether it hit.
pub fn during(hits: &[bool], start: u32, seconds: u32) -> impl Iterator<Item = (Request, bool)> {
    let all = REQUESTS.iter().copied().zip(hits.iter().copied());
    all.filter(move |(request, _)| (start..start + seconds).contains(&request.time))
}

pub fn hit_ratio(requests: impl Iterator<Item = (Request, bool)>) -> f64 {
    let (hits, all) = requests.fold((0, 0), |(hits, all), (_, is_hit)| (hits + u32::from(is_hit), all + 1));
    f64::from(hits) / f64::from(all)
}

/// The most of `requests` in five minutes, for each second.
pub fn peak(requests: impl Iterator<Item = (Request, bool)>) -> f64 {
    let times: Vec<u32> = requests.map(|(request, _)| request.time).collect();
    let from = |(index, start): (usize, &u32)| times.partition_point(|&time| time < start + 300) - index;
    times.iter().enumerate().map(from).max().unwrap() as f64 / 300.0
}

pub fn origin_peak(requests: impl Iterator<Item = (Request, bool)>) -> f64 {
    peak(requests.filter(|(_, is_hit)| !is_hit))
}

pub fn log(requests: impl Iterator<Item = (Request, bool)>) -> String {
    let line = |(request, is_hit): (Request, bool)| {
        let (time, host, status) =
            (MIDNIGHT + request.time, SITES[request.site].0, if is_hit { "HIT" } else { "MISS" });
        format!("{time},{host},/{},200,{},{status},max-age={}\n", request.object, request.size(), request.lifetime())
    };
    "time,host,url,status,size,cache_status,cache_control\n".to_owned() + &requests.map(line).collect::<String>()
}

/// The log of the second day.
pub fn day_log() -> String {
    log(during(&LOGGED, DAY, DAY))
}

#[track_caller]
pub fn assert_near(found: &serde_json::Value, truth: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() - truth).abs() <= tolerance, "{found} is not {truth}");
}
