//! What is counted over all of a site's requests, sampled or not.

use super::busy::{Minutes, Period};
use super::observed::Observed;
use super::origin_times::OriginTimes;
use crate::{CacheStatus, Request};

#[derive(Clone)]
pub struct RequestCounts {
    /// Here a request for several slices counts once for each, as a slicing cache looks each up.
    pub requests: u64,
    pub cacheable: u64,
    /// The second and later slices of a request. They are all cacheable.
    pub further_slices: u64,
    pub has_slices: bool,
    /// The uncacheable requests that the proxy answered itself.
    pub local: u64,
    /// The least and the greatest lifetime logged.
    pub lifetimes: Option<[f64; 2]>,
    /// The cacheable requests that have a cache status, and the hits among them.
    pub with_status: u64,
    pub hits: u64,
    pub observed: Observed,
    pub largest: u64,
    /// The bytes logged for the uncacheable requests, and for the cacheable ones.
    pub sent: [f64; 2],
    pub earliest: f64,
    pub latest: f64,
    pub minutes: Minutes,
    pub delays: OriginTimes,
}

impl Default for RequestCounts {
    fn default() -> Self {
        Self {
            requests: 0,
            cacheable: 0,
            further_slices: 0,
            has_slices: false,
            local: 0,
            lifetimes: None,
            with_status: 0,
            hits: 0,
            observed: Observed::default(),
            largest: 0,
            sent: [0.0; 2],
            earliest: f64::INFINITY,
            latest: f64::NEG_INFINITY,
            minutes: Minutes::default(),
            delays: OriginTimes::default(),
        }
    }
}

impl RequestCounts {
    #[inline(always)]
    pub fn count(&mut self, request: &Request) {
        self.requests += 1;
        if request.time < self.earliest {
            self.earliest = request.time;
        }
        if request.time > self.latest {
            self.latest = request.time;
        }
        if !request.is_bare() {
            if request.is_local() {
                self.local += 1;
                return;
            }
            self.count_extras(request);
        }
        self.minutes.count(request.time);
        self.sent[usize::from(request.cacheable)] += request.bytes_sent() as i64 as f64;
        if request.cacheable {
            self.cacheable += 1;
            self.largest = self.largest.max(request.size);
        }
    }

    #[inline(never)]
    fn count_extras(&mut self, request: &Request) {
        self.observed.count(request);
        let is_hit = request.cache_status.is_hit();
        if request.cacheable {
            let is_line = !request.is_further_slice();
            self.further_slices += u64::from(!is_line);
            self.has_slices |= request.is_slice();
            self.with_status += u64::from(is_line && request.cache_status != CacheStatus::Unknown);
            self.hits += u64::from(is_line && is_hit);
            if let Some(seconds) = request.lifetime() {
                self.add_lifetimes([seconds; 2]);
            }
        }
        if let Some(seconds) = request.origin_time() {
            self.delays.add(seconds, request.cacheable);
        }
    }

    fn add_lifetimes(&mut self, [least, greatest]: [f64; 2]) {
        self.lifetimes =
            Some(self.lifetimes.map_or([least, greatest], |own| [own[0].min(least), own[1].max(greatest)]));
    }

    /// The requests that make up a site's rate. Those that the proxy answered itself are left out, since
    /// they neither use the cache nor load the origin.
    pub fn modelled(&self) -> u64 {
        self.requests - self.local
    }

    /// Adds all but the minutes of `other`.
    pub fn merge(&mut self, other: &Self) {
        self.requests += other.requests;
        self.cacheable += other.cacheable;
        self.further_slices += other.further_slices;
        self.has_slices |= other.has_slices;
        self.local += other.local;
        other.lifetimes.into_iter().for_each(|lifetimes| self.add_lifetimes(lifetimes));
        self.with_status += other.with_status;
        self.hits += other.hits;
        self.observed.merge(&other.observed);
        self.largest = self.largest.max(other.largest);
        self.sent = [self.sent[0] + other.sent[0], self.sent[1] + other.sent[1]];
        self.earliest = self.earliest.min(other.earliest);
        self.latest = self.latest.max(other.latest);
        self.delays.merge(&other.delays);
    }

    /// From the first request to the last. Times in whole seconds cover their last second too.
    pub fn span(&self) -> Period {
        let between = self.latest - self.earliest;
        let is_whole = self.earliest.fract() == 0.0 && self.latest.fract() == 0.0;
        let last = if is_whole || between == 0.0 { 1.0 } else { between / (self.requests - 1) as f64 };
        Period { start: self.earliest, seconds: between + last, requests: self.requests }
    }
}
