//! Notices a change of the clock by the requests of each hour, where sorting or rotation hides it from any one file.

use std::collections::BTreeMap;

use super::change_nights::{HOUR, hour_of, may_be_skipped, may_come_twice, shown};
use crate::Request;
use crate::nodes::Stretch;

/// An hour that came twice has about twice the rate of those beside it. A burst of traffic may have any.
const ABOUT_TWICE: std::ops::Range<f64> = 1.5..2.7;
/// An hour that is covered for fewer seconds shows no rate.
const LEAST_COVER: f64 = 600.0;
/// An hour with no request is odd between hours that have so many.
const BUSY: f64 = 30.0;

/// The hours that may come twice or never, and those beside them, by their starts, in logs with no zone.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct NightHours(BTreeMap<i64, Stretch>);

impl NightHours {
    pub fn count(&mut self, mut requests: &[Request]) {
        while let Some(first) = requests.first() {
            let start = hour_of(first.time);
            let others = requests[1..].iter().take_while(|own| (start..start + HOUR).contains(&own.time)).count();
            let (run, rest) = requests.split_at(1 + others);
            if [-HOUR, 0.0, HOUR].iter().any(|step| may_come_twice(start + step) || may_be_skipped(start + step)) {
                let times = || run.iter().map(|request| request.time);
                let (first, last) = (times().fold(f64::MAX, f64::min), times().fold(f64::MIN, f64::max));
                Stretch { requests: run.len() as u64, first, last }.add_to(&mut self.0, start as i64);
            }
            requests = rest;
        }
    }

    pub fn add(&mut self, other: Self) {
        other.0.into_iter().for_each(|(start, hour)| hour.add_to(&mut self.0, start));
    }

    /// The requests an hour, in the hours before and after the one from `start`.
    fn rates_beside(&self, start: i64) -> Option<[f64; 2]> {
        let rate = |start: i64| {
            let hour = self.0.get(&start).filter(|hour| hour.last - hour.first >= LEAST_COVER)?;
            Some(hour.requests as f64 * HOUR / (hour.last - hour.first))
        };
        Some([rate(start - HOUR as i64)?, rate(start + HOUR as i64)?])
    }

    /// What is odd about the hour from `start`, if anything.
    fn oddity(&self, start: i64) -> Option<&'static str> {
        let usual = self.rates_beside(start)?;
        let Some(requests) = self.0.get(&start).map(|hour| hour.requests as f64) else {
            return (may_be_skipped(start as f64) && usual.iter().all(|&usual| usual >= BUSY))
                .then_some("no request. If summer time began then, the logs are an hour shorter than they seem");
        };
        let is_twice = |usual: &f64| {
            ABOUT_TWICE.contains(&(requests / usual)) && requests - usual > 3.0 * (requests + usual).sqrt()
        };
        (may_come_twice(start as f64) && usual.iter().all(is_twice)).then_some(
            "about twice the requests of those beside it. If summer time ended then, two hours count as one and the \
             busy rate is too high",
        )
    }

    pub fn warnings(&self) -> Vec<String> {
        let warning = |start: i64| {
            Some(format!(
                "the logs have no time zone, and the hour from {} has {}: log a zone, or leave that night out. If the \
                 clock did not change, give option `sort`, which takes times as they stand",
                shown(start as f64),
                self.oddity(start)?
            ))
        };
        self.0.keys().map(|before| before + HOUR as i64).filter_map(warning).collect()
    }
}
