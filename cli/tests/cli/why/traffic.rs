//! Two days of two sites with something to fix in each, and what a plain cache makes of the second.

use std::collections::HashSet;
use std::sync::LazyLock;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::plain_cache::PlainCache;

pub const DAY: u32 = 86_400;
pub const ROOM: u64 = 60_000_000;
pub const SITES: [&str; 2] = ["www.example", "files.example"];
pub const SHORT_LIFETIME: u32 = 120;

pub struct Request {
    time: u32,
    site: usize,
    path: String,
    query: Vec<(&'static str, u64)>,
    pub size: u64,
    lifetime: u32,
    has_cookie: bool,
    is_crawler: bool,
}

impl Request {
    fn target(&self, ignored: &[&str]) -> String {
        let kept = self.query.iter().filter(|(name, _)| !ignored.contains(name));
        kept.zip(0..).fold(self.path.clone(), |target, ((name, value), at)| {
            format!("{target}{}{name}={value}", if at == 0 { '?' } else { '&' })
        })
    }
}

/// `clk` and `kx` change nothing, and `px` changes the size, though no list knows their names.
pub static REQUESTS: LazyLock<Vec<Request>> = LazyLock::new(|| {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let request = |time| {
        let (site, kind, token) =
            (usize::from(random.random_bool(0.4)), random.random_range(0..10), random.random_range(1 << 24..1 << 30));
        let is_crawler = site == 0 && kind == 9;
        let object =
            if is_crawler { random.random_range(1..100_000) } else { 100_000_f64.powf(random.random()) as u64 };
        let query = match (site, kind) {
            (0, 0) => vec![("utm_source", 1), ("utm_campaign", token % 8)],
            (0, 1) => vec![("clk", token)],
            (1, 0..3) => vec![("px", 2 + token % 3)],
            (1, 3..5) => vec![("until", 1_800_000_000), ("kx", token)],
            _ => vec![],
        };
        let (is_news, shrunk) = (site == 0 && object.is_multiple_of(3), query.iter().find(|(name, _)| *name == "px"));
        Request {
            time,
            site,
            path: format!("/{}/{object}", if is_news { "news" } else { "static" }),
            size: (2000 + object * 7919 % 16_000) / shrunk.map_or(1, |(_, by)| *by),
            query,
            lifetime: if is_news { SHORT_LIFETIME } else { 30 * DAY },
            has_cookie: site == 0 && kind == 2,
            is_crawler,
        }
    };
    (0..2 * DAY).map(request).collect()
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Hit,
    /// A hit that fetches a new copy.
    Stale,
    Bypass,
    First,
    Expired,
    Evicted,
}

/// How a cache differs from the one that writes the log.
#[derive(Clone, Default)]
pub struct Settings<'a> {
    pub ignored: Vec<&'a str>,
    pub longer_lifetime: Option<u32>,
    pub grace: u32,
    pub ignores_cookies: bool,
    pub passes_crawlers: bool,
    pub more_room: u64,
}

/// The second day's requests, each with what became of it.
pub fn replay(settings: &Settings<'_>) -> Vec<(&'static Request, Outcome)> {
    let (mut cache, mut seen) = (PlainCache::new(ROOM + settings.more_room), HashSet::new());
    let serve = |request: &'static Request| {
        if request.has_cookie && !settings.ignores_cookies {
            return (request, Outcome::Bypass);
        }
        let (key, is_short) = ((request.site, request.target(&settings.ignored)), request.lifetime == SHORT_LIFETIME);
        let outcome = match (cache.expiry(&key), seen.insert(key.clone())) {
            (Some(expiry), _) if request.time < expiry => Outcome::Hit,
            (Some(expiry), _) if is_short && request.time < expiry + settings.grace => Outcome::Stale,
            (Some(_), _) => Outcome::Expired,
            (None, true) => Outcome::First,
            (None, false) => Outcome::Evicted,
        };
        if outcome == Outcome::Hit || !(request.is_crawler && settings.passes_crawlers) {
            cache.serve(
                key,
                request.size,
                request.time,
                settings.longer_lifetime.filter(|_| is_short).unwrap_or(request.lifetime),
            );
        }
        (request, outcome)
    };
    REQUESTS.iter().map(serve).filter(|(request, _)| request.time >= DAY).collect()
}

/// The hit ratio of `outcomes`, and the requests a second that reach the origins.
pub fn score(outcomes: &[(&Request, Outcome)]) -> [f64; 2] {
    let count = |counted: &[Outcome]| outcomes.iter().filter(|(_, outcome)| counted.contains(outcome)).count() as f64;
    let all = outcomes.len() as f64;
    [
        count(&[Outcome::Hit, Outcome::Stale]) / (all - count(&[Outcome::Bypass])),
        (all - count(&[Outcome::Hit])) / f64::from(DAY),
    ]
}

pub fn crawlers_origin_rate() -> f64 {
    let outcomes = replay(&Settings::default());
    outcomes.iter().filter(|(request, outcome)| request.is_crawler && *outcome != Outcome::Hit).count() as f64
        / f64::from(DAY)
}

pub static LOG: LazyLock<String> = LazyLock::new(|| {
    let line = |(request, outcome): (&Request, Outcome)| {
        let Request { time, site, size, lifetime, .. } = request;
        let status = match outcome {
            Outcome::Hit => "HIT",
            Outcome::Bypass => "BYPASS",
            _ => "MISS",
        };
        let (agent, cookie) = (
            if request.is_crawler { "ExampleBot/1.0" } else { "Mozilla/5.0" },
            if request.has_cookie { "id=7" } else { "-" },
        );
        let (time, host, target) = (20_000 * DAY + time, SITES[*site], request.target(&[]));
        format!("{time},{host},{target},200,{size},{status},max-age={lifetime},{agent},{cookie}\n")
    };
    let lines: String = replay(&Settings::default()).into_iter().map(line).collect();
    "time,host,url,status,size,cache_status,cache_control,user_agent,cookie\n".to_owned() + &lines
});
