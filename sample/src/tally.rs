//! What is counted over every request of a site, kept or not.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::request::{AnsweredBy, CacheStatus, Delay, Request};
use crate::timeline::{Timeline, Volume};

/// The bits of a [`Delay`] of 2^32 seconds.
const LONGEST_DELAY: u16 = (127 + 32) << 8;

/// A part of some whole, which is known only for the requests that show it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ratio {
    /// What is divided.
    pub part: f64,
    /// What it is divided by.
    pub whole: f64,
}

impl Ratio {
    #[inline]
    fn add(&mut self, part: f64, whole: f64) {
        *self = Self { part: self.part + part, whole: self.whole + whole };
    }

    /// `None` if no request shows it.
    pub fn get(self) -> Option<f64> {
        (self.whole > 0.0).then(|| self.part / self.whole)
    }
}

/// Sums over some requests. One for several slices counts once for each, as a slicing cache looks each up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    /// All of them.
    pub requests: u64,
    /// Those that a cache could answer.
    pub cacheable: u64,
    /// The second and later slices of a request. They are all cacheable.
    pub further_slices: u64,
    /// Whether any is for a slice.
    pub has_slices: bool,
    /// The uncacheable requests that the proxy answered itself. Only `requests`, `times` and `errors` count them.
    pub local: u64,
    /// When those came.
    #[serde(default, skip_serializing_if = "Timeline::is_empty")]
    pub local_timeline: Timeline,
    /// Those that were answered with a 5xx, by when they came.
    #[serde(default, skip_serializing_if = "Timeline::is_empty")]
    pub errors: Timeline,
    /// The earliest time and the latest.
    pub times: Option<[f64; 2]>,
    /// The least and the greatest lifetime logged.
    pub lifetimes: Option<[f64; 2]>,
    /// The size of the largest cacheable object.
    pub largest: u64,
    /// The bytes sent for the uncacheable requests, and for the cacheable ones.
    pub sent: [f64; 2],
    /// The hits, of the cacheable requests that have a cache status.
    pub hits: Ratio,
    /// The same by their bytes.
    pub byte_hits: Ratio,
    /// Those that went to the origin, of those that show who answered.
    pub origin_requests: Ratio,
    /// The seconds that the origin took, over the requests that have them.
    pub origin_time: Ratio,
    /// The same for the whole request.
    pub total_time: Ratio,
    /// When they came.
    pub timeline: Timeline,
    /// Of those that a sample leaves out, how many took each [`Delay`]: uncacheable ones at the origin, cacheable ones
    /// there, and any in all.
    pub delays: [BTreeMap<u16, u64>; 3],
}

#[inline(always)]
fn widen(range: &mut Option<[f64; 2]>, [least, greatest]: [f64; 2]) {
    let own = range.get_or_insert([least, greatest]);
    *own = [if least < own[0] { least } else { own[0] }, if greatest > own[1] { greatest } else { own[1] }];
}

impl Tally {
    /// Counts `request`. The timeline has steps of so many `minutes`.
    #[inline(always)]
    pub fn count(&mut self, request: &Request, minutes: i64) {
        self.requests += 1;
        widen(&mut self.times, [request.time; 2]);
        if !request.is_bare() {
            if request.is_server_error() {
                self.errors.count(request.time, Volume(1, 0, 0.0), minutes);
            }
            if request.is_local() {
                self.local += 1;
                self.local_timeline.count(request.time, Volume(1, 0, 0.0), minutes);
                return;
            }
            self.count_extras(request);
        }
        let sent = request.bytes_sent() as i64 as f64;
        self.timeline.count(request.time, Volume(1, request.cacheable.into(), sent), minutes);
        self.sent[usize::from(request.cacheable)] += sent;
        if request.cacheable {
            self.cacheable += 1;
            self.largest = self.largest.max(request.size);
        }
    }

    #[inline(never)]
    fn count_extras(&mut self, request: &Request) {
        let (is_line, hit) = (!request.is_further_slice(), f64::from(request.cache_status.is_hit()));
        if request.cacheable {
            self.further_slices += u64::from(!is_line);
            self.has_slices |= request.is_slice();
            if let Some(seconds) = request.lifetime() {
                widen(&mut self.lifetimes, [seconds; 2]);
            }
        }
        if request.cacheable && request.cache_status != CacheStatus::Unknown {
            let bytes = request.bytes_sent() as f64;
            self.hits.add(hit * f64::from(is_line), is_line.into());
            self.byte_hits.add(hit * bytes, bytes);
        }
        if request.answered_by() != AnsweredBy::Unknown {
            self.origin_requests.add(f64::from(request.answered_by() == AnsweredBy::Origin), 1.0);
        }
        if let Some(seconds) = request.origin_time() {
            self.origin_time.add(seconds.into(), 1.0);
        }
        if let Some(seconds) = request.total_time().filter(|_| is_line) {
            self.total_time.add(seconds.into(), 1.0);
        }
    }

    /// Counts the delays of `request`, to within 2%.
    #[inline(never)]
    pub(crate) fn count_delays(&mut self, request: &Request) {
        let total = if request.is_further_slice() { Delay::NONE } else { request.elapsed };
        for (kind, delay) in [(usize::from(request.cacheable), request.delay), (2, total)] {
            if delay != Delay::NONE && !request.is_local() {
                *self.delays[kind].entry(delay.0.saturating_add(4).min(LONGEST_DELAY) & !7).or_default() += 1;
            }
        }
    }

    /// Adds `other`. The timeline has steps of so many `minutes`, and those of `other` are no longer.
    pub fn merge(&mut self, other: &Self, minutes: i64) {
        self.requests += other.requests;
        self.cacheable += other.cacheable;
        self.further_slices += other.further_slices;
        self.has_slices |= other.has_slices;
        self.local += other.local;
        other.times.into_iter().for_each(|times| widen(&mut self.times, times));
        other.lifetimes.into_iter().for_each(|lifetimes| widen(&mut self.lifetimes, lifetimes));
        self.largest = self.largest.max(other.largest);
        self.sent = [self.sent[0] + other.sent[0], self.sent[1] + other.sent[1]];
        let own = [
            &mut self.hits,
            &mut self.byte_hits,
            &mut self.origin_requests,
            &mut self.origin_time,
            &mut self.total_time,
        ];
        own.into_iter().zip(other.ratios()).for_each(|(own, more)| own.add(more.part, more.whole));
        self.timeline.merge(&other.timeline, minutes);
        self.local_timeline.merge(&other.local_timeline, minutes);
        self.errors.merge(&other.errors, minutes);
        for (own, more) in self.delays.iter_mut().zip(&other.delays) {
            more.iter().for_each(|(&delay, count)| *own.entry(delay).or_default() += count);
        }
    }

    pub(crate) fn timelines(&mut self) -> [&mut Timeline; 3] {
        [&mut self.timeline, &mut self.local_timeline, &mut self.errors]
    }

    fn ratios(&self) -> [Ratio; 5] {
        [self.hits, self.byte_hits, self.origin_requests, self.origin_time, self.total_time]
    }

    /// The requests that make up a site's rate. Those that the proxy answered itself are left out, since
    /// they neither use the cache nor load the origin.
    pub fn modelled(&self) -> u64 {
        self.requests - self.local
    }

    /// Whether some requests could have given them.
    pub fn are_possible(&self) -> bool {
        let steps = BTreeMap::from(self.timeline.clone());
        let over_time = steps.values().fold(self.local, |sum, volume| sum.saturating_add(volume.0));
        let amounts = self.ratios().into_iter().flat_map(|ratio| [ratio.part, ratio.whole]).chain(self.sent);
        (self.requests < 1 << 44 && over_time == self.requests && self.times.is_some())
            && (self.further_slices <= self.cacheable && self.cacheable <= self.modelled())
            && self.local_timeline.total().0 <= self.local
            && self.errors.total().0 <= self.requests - self.cacheable
            && steps.values().all(|volume| volume.1 <= volume.0)
            && self.times.iter().chain(&self.lifetimes).all(|[least, greatest]| least <= greatest)
            && self.delays.iter().flatten().all(|(&delay, &count)| delay <= LONGEST_DELAY && count <= self.requests)
            && amounts.into_iter().all(|amount| amount >= 0.0)
    }
}
