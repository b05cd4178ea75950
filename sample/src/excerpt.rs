//! The part of a sample's left-out counts that falls in some stretch of time.
//!
//! Their timelines give the requests, bytes and errors exactly. The other sums have no times, so each is divided as
//! the same sum over the requests that were kept.

use std::ops::RangeInclusive;

use crate::request::Request;
use crate::sample::LeftOut;
use crate::tally::{Ratio, Tally};

/// Some stretch of time, and the counts of a sample's kept requests by host.
#[derive(Default)]
pub struct Excerpt {
    all: Vec<Tally>,
    within: Vec<Tally>,
}

/// Their timelines are not read, so one step serves.
const ONE_STEP: i64 = 1 << 32;

fn count(tallies: &mut Vec<Tally>, requests: &[Request]) {
    for request in requests {
        tallies.resize_with(tallies.len().max(request.host() + 1), Tally::default);
        tallies[request.host()].count(request, ONE_STEP);
    }
}

impl Excerpt {
    /// Counts kept `requests` of any time.
    pub fn count_all(&mut self, requests: &[Request]) {
        count(&mut self.all, requests);
    }

    /// Counts those that are in the stretch, a second time.
    pub fn count_within(&mut self, requests: &[Request]) {
        count(&mut self.within, requests);
    }

    /// Those of `left_out` whose steps start within these `seconds`.
    pub fn of(&self, left_out: &LeftOut, seconds: &RangeInclusive<f64>) -> LeftOut {
        let none = Tally::default();
        let part = |(host, counts)| {
            part_of(counts, seconds, [&self.within, &self.all].map(|kept| kept.get::<usize>(host).unwrap_or(&none)))
        };
        LeftOut { counts: left_out.counts.iter().enumerate().map(part).collect(), ..*left_out }
    }
}

fn share(part: f64, whole: f64) -> Option<f64> {
    Ratio { part, whole }.get()
}

fn part_of(counts: &Tally, seconds: &RangeInclusive<f64>, [within, all]: [&Tally; 2]) -> Tally {
    let (timeline, local_timeline) = (counts.timeline.within(seconds), counts.local_timeline.within(seconds));
    let (volume, local) = (timeline.total(), local_timeline.total().0);
    let Some([first, last]) = counts.times.filter(|_| volume.0 + local > 0) else { return Tally::default() };
    let of_requests = share(volume.0 as f64, counts.modelled() as f64).unwrap_or(0.0);
    let of_cacheable = share(volume.1 as f64, counts.cacheable as f64).unwrap_or(0.0);
    let of_bytes = share(volume.2, counts.sent.iter().sum()).unwrap_or(0.0);
    let as_kept =
        |sum: &dyn Fn(&Tally) -> f64, otherwise: f64| sum(counts) * share(sum(within), sum(all)).unwrap_or(otherwise);
    // One hot object, in or out, swamps a count of hits, so the misses are divided.
    let hits = |ratio: fn(&Tally) -> Ratio, share: f64| {
        let (whole, misses) = (ratio(counts).whole * share, as_kept(&|own| ratio(own).whole - ratio(own).part, share));
        Ratio { part: (whole - misses).max(0.0), whole }
    };
    let sum = |ratio: fn(&Tally) -> Ratio, whole| Ratio { part: as_kept(&|own| ratio(own).part, of_requests), whole };
    let origin_requests = sum(|own| own.origin_requests, counts.origin_requests.whole * of_requests);
    let uncacheable_bytes = as_kept(&|own| own.sent[0], of_bytes).min(volume.2);
    let mut delays = counts.delays.clone();
    for count in delays.iter_mut().flat_map(|by_delay| by_delay.values_mut()) {
        *count = (*count as f64 * of_requests).round() as u64;
    }
    delays.iter_mut().for_each(|by_delay| by_delay.retain(|_, count| *count > 0));
    Tally {
        requests: volume.0 + local,
        cacheable: volume.1,
        further_slices: (counts.further_slices as f64 * of_cacheable) as u64,
        local,
        local_timeline,
        errors: counts.errors.within(seconds),
        times: Some([first, last].map(|time| time.max(*seconds.start()).min(*seconds.end()))),
        sent: [uncacheable_bytes, volume.2 - uncacheable_bytes],
        hits: hits(|own| own.hits, of_cacheable),
        byte_hits: hits(|own| own.byte_hits, of_bytes),
        origin_requests: Ratio { part: origin_requests.part.min(origin_requests.whole), ..origin_requests },
        origin_time: sum(|own| own.origin_time, as_kept(&|own| own.origin_time.whole, of_requests)),
        total_time: sum(|own| own.total_time, counts.total_time.whole * of_requests),
        timeline,
        delays,
        ..*counts
    }
}
