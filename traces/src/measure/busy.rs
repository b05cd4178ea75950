//! A site's busiest period.

use std::collections::BTreeMap;

use cacheplan_sample::{Tally, Volume};
use cacheplan_solver_core::internal::played::{ENOUGH_REQUESTS, Window};

/// A stretch of a log.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// Its start, in seconds since 1970.
    pub start: f64,
    /// Its length.
    pub seconds: f64,
    /// The requests in it.
    pub requests: u64,
}

impl Period {
    /// Requests per second.
    pub fn rate(&self) -> f64 {
        self.requests as f64 / self.seconds
    }

    /// Its start in UTC, as `2016-02-20 05:00:45`.
    pub fn start_text(&self) -> String {
        match jiff::Timestamp::from_second(self.start as i64) {
            Ok(start) => start.strftime("%Y-%m-%d %H:%M:%S").to_string(),
            Err(_) => self.start.to_string(),
        }
    }
}

/// From the first request to the last. Times in whole seconds cover their last second too.
pub fn span_of(counts: &Tally) -> Period {
    let [earliest, latest] = counts.times.unwrap_or_default();
    let (between, is_whole) = (latest - earliest, earliest.fract() == 0.0 && latest.fract() == 0.0);
    let last = if is_whole || between == 0.0 { 1.0 } else { between / (counts.requests.max(2) - 1) as f64 };
    Period { start: earliest, seconds: between + last, requests: counts.requests }
}

/// The period of so many `minutes` from each step of `timeline` on.
pub fn windows(timeline: &BTreeMap<i64, Volume>, minutes: i64) -> impl Iterator<Item = Period> {
    let (mut ahead, mut sum) = (timeline.iter().peekable(), 0);
    timeline.iter().map(move |(&start, volume)| {
        while let Some((_, more)) = ahead.next_if(|(minute, _)| minute.saturating_sub(start) < minutes) {
            sum += more.0;
        }
        let requests = sum;
        sum -= volume.0;
        Period { start: 60.0 * start as f64, seconds: 60.0 * minutes as f64, requests }
    })
}

/// The shortest period with enough requests that fits twice in the `whole`, or else the longest. The `timeline` has
/// steps of so many `minutes`.
pub fn busiest(timeline: &BTreeMap<i64, Volume>, minutes: i64, whole: Period) -> Period {
    let busier = |best: Period, next: Period| if next.requests > best.requests { next } else { best };
    let busiest_of = |length: i64| windows(timeline, length).reduce(busier).unwrap_or(whole);
    let lengths = Window { start: whole.start, seconds: whole.seconds }.busy_lengths(60.0 * minutes as f64);
    let periods: Vec<Period> = lengths.map(|seconds| busiest_of((seconds / 60.0) as i64)).collect();
    let chosen = periods.iter().find(|period| period.requests as f64 >= ENOUGH_REQUESTS).or(periods.last());
    chosen.copied().filter(|period| period.rate() >= whole.rate()).unwrap_or(whole)
}
