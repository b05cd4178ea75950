//! When something had requests, by the minute.

use std::collections::BTreeMap;

use cacheplan_sample::{Request, Tally};

/// So many requests at either end of some logs may have a wrong time.
pub(crate) const MOST_STRAYS: u64 = 5;
/// They come after a pause of at least these seconds,
const STRAY_SECONDS: f64 = 600.0;
/// which is this many times as long as any other.
const STRAY_PAUSES: f64 = 5.0;

/// The requests of one minute or hour, and the times of the first and the last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stretch {
    pub requests: u64,
    pub first: f64,
    pub last: f64,
}

impl Stretch {
    /// Adds it to the one with this `number` among `stretches`.
    pub fn add_to(self, stretches: &mut BTreeMap<i64, Self>, number: i64) {
        let own = stretches.entry(number).or_insert(Self { requests: 0, ..self });
        own.requests = own.requests.saturating_add(self.requests);
        (own.first, own.last) = (own.first.min(self.first), own.last.max(self.last));
    }
}

/// The times of some requests.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Activity(BTreeMap<i64, Stretch>);

fn minute_of(time: f64) -> i64 {
    (time / 60.0).floor() as i64
}

impl Activity {
    /// Counts so many `requests` at `time`, unless that is unknown.
    pub fn count(&mut self, time: f64, requests: u64) {
        if time.is_finite() {
            self.add_minute(Stretch { requests, first: time, last: time });
        }
    }

    fn add_minute(&mut self, more: Stretch) {
        more.add_to(&mut self.0, minute_of(more.first));
    }

    pub(crate) fn add_requests(&mut self, requests: &[Request]) {
        for run in requests.chunk_by(|one, next| one.time == next.time) {
            self.count(run[0].time, run.iter().filter(|request| !request.is_further_slice()).count() as u64);
        }
    }

    /// Adds the requests of `counts`, whose timelines have steps of so many `minutes`.
    pub(crate) fn add_tally(&mut self, counts: &Tally, minutes: i64) {
        let Some([first, last]) = counts.times else { return };
        for (minute, volume) in [&counts.timeline, &counts.local_timeline].into_iter().cloned().flat_map(BTreeMap::from)
        {
            let start = 60.0 * minute as f64;
            let [first, last] = [start, start + 60.0 * minutes as f64 - 1e-3].map(|time| time.max(first).min(last));
            self.add_minute(Stretch { requests: volume.0, first, last });
        }
    }

    /// Adds the requests of `other`.
    pub fn add(&mut self, other: &Self) {
        other.0.values().for_each(|&minute| self.add_minute(minute));
    }

    /// The same without the minutes after that of `end`.
    #[must_use]
    pub fn until(&self, end: f64) -> Self {
        Self(self.0.range(..=minute_of(end)).map(|(&number, &minute)| (number, minute)).collect())
    }

    /// The times of the first request and of the last, if there is any.
    pub fn span(&self) -> Option<[f64; 2]> {
        Some([self.0.first_key_value()?.1.first, self.0.last_key_value()?.1.last])
    }

    /// All the requests.
    pub fn requests(&self) -> u64 {
        self.0.values().fold(0, |sum, minute| sum.saturating_add(minute.requests))
    }

    /// Those from `start` to `end`. Within a minute, they are taken to be evenly spread.
    pub fn between(&self, start: f64, end: f64) -> f64 {
        let within = |Stretch { requests, first, last }: &Stretch| {
            let shared = last.min(end) - first.max(start);
            let share = if last > first { shared.max(0.0) / (last - first) } else { f64::from(shared >= 0.0) };
            *requests as f64 * share
        };
        if start > end {
            0.0
        } else {
            self.0.range(minute_of(start)..=minute_of(end)).map(|(_, own)| within(own)).sum()
        }
    }

    /// The start and the end of each time with no request that reaches from one minute into another.
    pub fn pauses(&self) -> impl Iterator<Item = [f64; 2]> {
        self.0.values().zip(self.0.values().skip(1)).map(|(before, after)| [before.last, after.first])
    }

    /// Whether the times only number the requests, as in a log with no clock.
    pub fn is_counter(&self) -> bool {
        let is_numbered = |[first, last]: [f64; 2]| first <= 1.0 && last - first + 1.0 == self.requests() as f64;
        self.span().is_some_and(is_numbered)
    }

    /// The time of the last request, but for a few that lie far ahead of all the others.
    pub fn end(&self) -> Option<f64> {
        fn few<'a>(minutes: impl Iterator<Item = &'a Stretch>) -> usize {
            let mut requests = 0_u64;
            let is_few = |minute: &&Stretch| {
                requests = requests.saturating_add(minute.requests);
                requests <= MOST_STRAYS
            };
            minutes.take_while(is_few).count()
        }
        let (pauses, [_, last]) = (self.pauses().collect::<Vec<_>>(), self.span()?);
        if self.requests() < 10 * MOST_STRAYS {
            return Some(last);
        }
        let (inner, trailing) = pauses.split_at(pauses.len().saturating_sub(few(self.0.values().rev())));
        let longest = inner.iter().skip(few(self.0.values())).map(|[start, end]| end - start).fold(0.0, f64::max);
        let is_stray = |[start, end]: &&[f64; 2]| end - start > STRAY_SECONDS.max(STRAY_PAUSES * longest);
        Some(trailing.iter().find(is_stray).map_or(last, |[start, _]| *start))
    }
}
