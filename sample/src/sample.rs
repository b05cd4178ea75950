//! The requests that are kept of some logs, and the counts of the others.

use crate::request::Request;
use crate::tally::Tally;
use crate::timeline::Timeline;

/// Past this many steps in all the hosts' timelines, the steps get longer. They take about 60 bytes each.
const MOST_STEPS: usize = 1 << 20;

/// The requests of some logs: all of them, or all those of some objects.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    /// In order of time, as far as their logs are. A key is that of the target alone: an object is a host and a key.
    pub requests: Vec<Request>,
    /// The names of the hosts, by [`Request::host`].
    pub hosts: Vec<String>,
    /// The requests that are not kept.
    pub left_out: LeftOut,
}

/// The requests that a sample does not keep.
#[derive(Clone, Debug, PartialEq)]
pub struct LeftOut {
    /// They are those whose lot, a hash of the object, is this or more. `None` if there are none.
    pub threshold: Option<u64>,
    /// Their counts, by host, as far as the last that has any.
    pub counts: Vec<Tally>,
    /// The length of a step of their timelines.
    pub minutes: i64,
}

impl Default for LeftOut {
    fn default() -> Self {
        Self { threshold: None, counts: Vec::new(), minutes: 1 }
    }
}

/// The lengths that a step may have, in minutes. Each is a multiple of the one before.
pub(crate) fn step_lengths() -> impl Iterator<Item = i64> {
    [1, 5, 15].into_iter().chain((0..24).map(|power| 60 << (2 * power)))
}

impl LeftOut {
    /// Counts `request` if its `lot` leaves it out, and says whether it does.
    #[inline(always)]
    pub(crate) fn takes(&mut self, request: &Request, lot: u64) -> bool {
        let is_left_out = self.threshold.is_some_and(|threshold| lot >= threshold);
        if is_left_out {
            let minutes = self.minutes;
            let tally = self.of_host(request.host());
            tally.count(request, minutes);
            (!request.is_bare()).then(|| tally.count_delays(request));
        }
        is_left_out
    }

    #[inline(always)]
    fn of_host(&mut self, host: usize) -> &mut Tally {
        if host >= self.counts.len() {
            self.counts.resize_with(host + 1, Tally::default);
        }
        &mut self.counts[host]
    }

    /// Adds those of another sample, whose hosts have these `numbers` here.
    pub fn merge(&mut self, other: &Self, numbers: &[u16]) {
        self.threshold = self.threshold.into_iter().chain(other.threshold).min();
        self.lengthen_steps(other.minutes);
        let minutes = self.minutes;
        other.counts.iter().zip(numbers).for_each(|(counts, &host)| self.of_host(host.into()).merge(counts, minutes));
        self.bound_steps();
    }

    pub(crate) fn bound_steps(&mut self) {
        for minutes in step_lengths() {
            self.lengthen_steps(minutes);
            if self.counts.iter_mut().flat_map(Tally::timelines).map(Timeline::steps).sum::<usize>() <= MOST_STEPS {
                break;
            }
        }
    }

    fn lengthen_steps(&mut self, minutes: i64) {
        if minutes > self.minutes {
            self.minutes = minutes;
            for timeline in self.counts.iter_mut().flat_map(Tally::timelines) {
                let finer = std::mem::take(timeline);
                timeline.merge(&finer, minutes);
            }
        }
    }
}

impl Sample {
    /// Whether it has every request.
    pub fn is_whole(&self) -> bool {
        self.left_out.threshold.is_none()
    }

    /// The chance that an object had of being kept.
    pub fn rate(&self) -> f64 {
        self.left_out.threshold.map_or(1.0, |threshold| threshold.max(1) as f64 / 2f64.powi(64))
    }

    /// Each host that has requests, kept or not, with their count; the busiest first.
    pub fn busiest_hosts(&self) -> Vec<(usize, u64)> {
        let mut requests: Vec<u64> = self.left_out.counts.iter().map(|counts| counts.requests).collect();
        requests.resize(self.hosts.len(), 0);
        self.requests.iter().for_each(|request| requests[request.host()] += 1);
        let mut hosts: Vec<_> = requests.into_iter().enumerate().filter(|host| host.1 > 0).collect();
        hosts.sort_by_key(|&(host, requests)| (std::cmp::Reverse(requests), &self.hosts[host]));
        hosts
    }

    /// The exact counts of so many `sites`, of which each host is in the one that `site_of` gives, or in none.
    pub fn counts(&self, sites: usize, site_of: impl Fn(usize) -> Option<usize>) -> Vec<Tally> {
        let (mut counts, minutes) = (vec![Tally::default(); sites], self.left_out.minutes);
        for (host, left_out) in self.left_out.counts.iter().enumerate() {
            site_of(host).into_iter().for_each(|site| counts[site].merge(left_out, minutes));
        }
        for request in &self.requests {
            if let Some(site) = site_of(request.host()) {
                counts[site].count(request, minutes);
            }
        }
        counts
    }
}
