//! A site's busiest period.

use std::collections::BTreeMap;

/// The lengths tried, in minutes. One minute is only for logs too short for five.
const LENGTHS: [i64; 4] = [1, 5, 15, 60];
/// A period needs this many requests, or its count is more luck than load.
const ENOUGH_REQUESTS: u64 = 1000;
/// Past this many minutes, the old ones are summed up and forgotten.
const MINUTES_KEPT: usize = 16 * 1024;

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

#[derive(Clone, Default)]
pub struct Minutes {
    counts: BTreeMap<i64, u64>,
    /// The minute being counted, as its first and its end second, and its requests not yet in `counts`.
    current: (f64, f64, u64),
    /// The most requests in a period of each length so far, and its first minute.
    best: [(u64, i64); LENGTHS.len()],
}

impl Minutes {
    #[inline(always)]
    pub fn count(&mut self, time: f64) {
        if !(self.current.0..self.current.1).contains(&time) {
            self.flush();
            let start = (time / 60.0).floor() * 60.0;
            self.current = (start, start + 60.0, 0);
        }
        self.current.2 += 1;
    }

    #[cold]
    fn flush(&mut self) {
        let minute = (self.current.0 / 60.0) as i64;
        if self.current.2 > 0 {
            *self.counts.entry(minute).or_default() += std::mem::take(&mut self.current.2);
        }
        if self.counts.len() > MINUTES_KEPT {
            self.find_best();
            self.counts.retain(|other, _| other.abs_diff(minute) <= 120);
        }
    }

    fn find_best(&mut self) {
        let minutes: Vec<(i64, u64)> = self.counts.iter().map(|(minute, count)| (*minute, *count)).collect();
        for (length, best) in LENGTHS.iter().zip(&mut self.best) {
            let (mut end, mut sum) = (0, 0);
            for &(start, count) in &minutes {
                while end < minutes.len() && minutes[end].0 - start < *length {
                    (sum, end) = (sum + minutes[end].1, end + 1);
                }
                *best = if sum > best.0 { (sum, start) } else { *best };
                sum -= count;
            }
        }
    }

    /// The shortest period with enough requests that fits twice in the `whole`, or else the longest.
    pub fn busiest(&mut self, whole: Period) -> Period {
        self.flush();
        self.find_best();
        let periods = LENGTHS.iter().zip(self.best).map(|(length, (requests, minute))| Period {
            start: 60.0 * minute as f64,
            seconds: 60.0 * *length as f64,
            requests,
        });
        let mut periods: Vec<Period> = periods.filter(|period| 2.0 * period.seconds <= whole.seconds).collect();
        if periods.len() > 1 {
            periods.remove(0);
        }
        let chosen = periods.iter().find(|period| period.requests >= ENOUGH_REQUESTS).or(periods.last());
        chosen.copied().filter(|period| period.rate() >= whole.rate()).unwrap_or(whole)
    }
}
