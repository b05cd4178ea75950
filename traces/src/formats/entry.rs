//! A request as a line gives it.

use super::Client;
use super::ranges::Range;
use super::target::HostIn;
use crate::{AnsweredBy, CacheStatus};

/// A longer time is that of a connection that stayed open.
const LONGEST_TIME: f64 = 3600.0;

/// What every format gives.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    /// Seconds since 1970; NaN if the log has no times.
    pub time: f64,
    /// As logged; empty if the line has none.
    pub host: &'a [u8],
    pub target: &'a [u8],
    /// The query, if it is logged apart from the target.
    pub query: &'a [u8],
    pub is_get: bool,
    pub status: u16,
    /// Whether the line has a place for that, which is otherwise assumed.
    pub has_status: bool,
    pub size: u64,
    pub client: Client,
    pub extras: Option<Extras<'a>>,
}

/// What only some formats give.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extras<'a> {
    /// The site, if the line has no host.
    pub service: &'a [u8],
    /// The machine that wrote the line, if that is looked for.
    pub node: &'a [u8],
    pub cache: CacheStatus,
    /// Whether the line shows a contact with an origin, if it has a field that would.
    pub is_forwarded: Option<bool>,
    /// The origin's seconds.
    pub upstream: Option<f64>,
    /// The whole request's seconds.
    pub elapsed: Option<f64>,
    /// Whether the connection stayed open for a tunnel or a stream of events.
    pub is_stream: bool,
    pub lifetime: Option<f64>,
    /// Whether the response's `Cache-Control` keeps it out of a shared cache.
    pub forbids_storing: bool,
    pub range: Option<Range<'a>>,
    /// The whole object's bytes, where they are logged beside those sent.
    pub object_size: Option<u64>,
    /// The further requests that the line stands for.
    pub repeats: u64,
    /// The requests for any URL that a sampled log left out for it.
    pub unlogged: f64,
    /// The logged cache key, until it takes the target's place.
    pub cache_key: &'a [u8],
    /// A hash of what tells its response from the others that are stored for its target, or 0.
    pub variant: u64,
}

impl<'a> Entry<'a> {
    /// A GET answered 200.
    #[inline]
    pub fn new(time: f64, target: &'a [u8], size: u64) -> Self {
        let (host, query, has_status, client, extras) = Default::default();
        Self { time, host, target, query, is_get: true, status: 200, has_status, size, client, extras }
    }

    /// Takes the host off the target, and makes it the site if the line names no other.
    #[inline]
    pub fn split_host(&mut self, form: HostIn) {
        if let Some((host, path)) = form.split(self.target) {
            self.target = path;
            self.host = if self.host.is_empty() { host } else { self.host };
        }
    }

    /// Whether its method and status let a cache answer it.
    #[inline]
    pub fn may_be_cached(&self) -> bool {
        self.is_get && matches!(self.status, 200 | 206 | 304)
    }
}

impl Extras<'_> {
    /// Whether the line shows that the response could not be stored.
    pub fn is_unstorable(&self) -> bool {
        matches!(self.cache, CacheStatus::Passed | CacheStatus::Generated)
            || (self.forbids_storing && !self.cache.is_hit())
    }

    pub fn answered_by(&self, entry: &Entry<'_>) -> AnsweredBy {
        match (self.cache, self.is_forwarded.or(self.upstream.map(|_| true))) {
            (CacheStatus::Hit, _) => AnsweredBy::Cache,
            (CacheStatus::Generated, _) => AnsweredBy::Proxy,
            (_, Some(true)) => AnsweredBy::Origin,
            // Some proxies log a miss for an answer that they make up after the lookup.
            (_, Some(false)) if !matches!(entry.status, 200..300 | 304 | 101 | 499..) => AnsweredBy::Proxy,
            // A hit and a file on the proxy's own disk look alike.
            (CacheStatus::Unknown, _) => AnsweredBy::Unknown,
            _ => AnsweredBy::Origin,
        }
    }

    /// The origin's seconds and the whole request's, where they measure the making of one response.
    pub fn times(&self, entry: &Entry<'_>) -> (Option<f64>, Option<f64>) {
        // 101 starts a WebSocket. 0, nginx's 499 and a load balancer's 460 mean that the client left.
        let is_answer = !self.is_stream && !matches!(entry.status, 0 | 101 | 460 | 499);
        let sound = |seconds: Option<f64>| seconds.filter(|&seconds| is_answer && seconds <= LONGEST_TIME);
        let origin = match self.is_forwarded {
            Some(false) => None,
            // A proxy may make these up itself, and still log a miss.
            None if matches!(entry.status, 301..=303 | 307 | 308 | 400 | 401 | 403 | 405 | 429) => self.upstream,
            _ => self.upstream.or(self.elapsed),
        };
        (sound(origin).filter(|_| self.answered_by(entry) == AnsweredBy::Origin), sound(self.elapsed))
    }
}
