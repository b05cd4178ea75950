//! Undoes the changes to and from summer time, in a log whose times have no zone.

use std::sync::{Arc, Mutex, PoisonError};

use super::change_nights::{HOUR, hour_of, may_be_skipped, may_come_twice, shown};
use crate::Request;

/// An hour with no request shows a change only in a log that has one every so many seconds.
const LONGEST_USUAL_GAP: f64 = 300.0;
/// The gaps over which that is averaged.
const GAPS: f64 = 16.0;
/// So many steps in one direction show which way a log runs.
const LEAST_TREND: i64 = 8;
/// The step that a log takes when its clock goes back.
const AN_HOUR_BACK: std::ops::Range<f64> = -1.02 * HOUR..-0.75 * HOUR;

#[derive(Clone, Copy, PartialEq)]
struct Change {
    /// The start of the hour that is repeated or left out.
    hour: f64,
    /// What is added to later times.
    shift: f64,
}

/// The changes that the files of a reading have shown, so that a file which starts after one joins on.
#[derive(Clone, Default)]
pub(super) struct KnownChanges(Arc<Mutex<Vec<Change>>>);

/// Follows the times of one file.
pub(super) struct LocalClock {
    known: KnownChanges,
    /// Those within the file.
    changes: Vec<Change>,
    /// What is added to a time now, and the last time as logged.
    shift: f64,
    last: Option<f64>,
    usual_gap: f64,
    /// The steps forward, less those back.
    trend: i64,
    /// The long steps against the trend that are no change.
    jumps: i64,
    /// The time and the trend at a step of an hour back, on no known night, after which the log has not caught up at once.
    setback: Option<(f64, i64)>,
}

impl LocalClock {
    pub fn new(known: KnownChanges) -> Self {
        Self { known, changes: Vec::new(), shift: 0.0, last: None, usual_gap: 0.0, trend: 0, jumps: 0, setback: None }
    }

    /// Moves the times of the next `requests` so that they run on evenly.
    pub fn steady(&mut self, requests: &mut [Request]) {
        for request in requests.iter_mut().filter(|request| !request.time.is_nan()) {
            match self.last.replace(request.time) {
                None => self.shift = self.shift_at(request.time),
                Some(last) if last != request.time => self.step(last, request.time),
                Some(_) => {}
            }
            request.time += self.shift;
        }
    }

    fn shift_at(&self, time: f64) -> f64 {
        let known = self.known.0.lock().unwrap_or_else(PoisonError::into_inner);
        known.iter().filter(|change| change.hour + HOUR <= time).map(|change| change.shift).sum()
    }

    #[inline]
    fn step(&mut self, last: f64, time: f64) {
        if (time - last).abs() > 0.5 * HOUR {
            return self.leap(last, time);
        }
        self.usual_gap += ((time - last).abs() - self.usual_gap) / GAPS;
        self.trend += if time > last { 1 } else { -1 };
    }

    #[cold]
    fn leap(&mut self, last: f64, time: f64) {
        let direction = if self.trend < 0 { -1.0 } else { 1.0 };
        let (step, skipped) = (direction * (time - last), hour_of(last.min(time)) + HOUR);
        // In a log that is in no order, a leap says nothing.
        let is_orderly = 100 * self.jumps + LEAST_TREND <= self.trend.abs();
        let is_in_repeated_hour = hour_of(last) == hour_of(time) && may_come_twice(time);
        let change = if is_in_repeated_hour {
            Change { hour: hour_of(time), shift: HOUR }
        } else {
            Change { hour: skipped, shift: -HOUR }
        };
        let skips_an_hour = hour_of(last.max(time)) == skipped + HOUR
            && (HOUR..HOUR + 8.0 * LONGEST_USUAL_GAP).contains(&step)
            && self.usual_gap <= LONGEST_USUAL_GAP
            && may_be_skipped(skipped);
        let is_known = self.changes.contains(&change);
        let is_new = !is_known && is_orderly && ((is_in_repeated_hour && step < 0.0) || skips_an_hour);
        let mut known = self.known.0.lock().unwrap_or_else(PoisonError::into_inner);
        if is_new {
            self.shift += direction * change.shift;
            self.changes.push(change);
            if !known.contains(&change) && direction > 0.0 {
                known.push(change);
            }
        } else if is_known && is_in_repeated_hour && step > 0.0 {
            // It was a slow request that is logged with the time of its start.
            self.shift -= direction * change.shift;
            self.changes.retain(|own| *own != change);
            known.retain(|own| *own != change);
        } else if step < 0.0 {
            self.jumps += 1;
            self.setback = self.setback.or((is_orderly && AN_HOUR_BACK.contains(&step)).then_some((last, self.trend)));
        } else {
            self.setback.take_if(|(left, _)| (time - *left).abs() < 0.5 * HOUR);
            self.usual_gap += (step - self.usual_gap) / GAPS;
        }
    }

    /// What was done to the times of the file with this `label`.
    pub fn warnings(&self, label: &str) -> impl Iterator<Item = String> {
        let is_lasting = |(_, trend): &(f64, i64)| (self.trend - trend).abs() >= LEAST_TREND;
        let setback = self.setback.filter(is_lasting).map(|(time, _)| {
            format!(
                "{label} has no time zone, and goes back by about an hour at {}. If its clock changed, two hours \
                 count as one and the busy rate is too high: log a zone, or split it there. If logs were joined, give \
                 option `sort`",
                shown(time)
            )
        });
        setback.into_iter().chain(self.changes.iter().map(move |change| {
            let (what, way) = if change.shift > 0.0 { ("repeats", "end") } else { ("skips", "start") };
            let hour = shown(change.hour);
            format!(
                "{label} has no time zone, and {what} the hour from {hour}. That is taken for the {way} of summer \
                 time, and undone: if the clock did not change, give option `sort`, which takes times as they stand"
            )
        }))
    }
}
