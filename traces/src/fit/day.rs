//! From a site's timeline to its daily shape.

use std::collections::BTreeMap;

use cacheplan_sample::Volume;
use cacheplan_solver_core::internal::played::Window;
use cacheplan_solver_core::internal::{Day, HOUR, HOURS, angle_of};

use super::knots::rounded;
use super::running::hour_of;
use crate::Period;
use crate::measure::windows;

const DIGITS: i32 = 3;

/// One hour of the day, over all the days of a log.
#[derive(Clone, Copy, Default)]
struct Hour {
    requests: f64,
    cacheable: f64,
    sent: f64,
    /// The rate of its busiest period.
    peak: f64,
}

/// That of a site with this `timeline` over `span`, whose rate is that of its `busy` period, and which has these
/// `misses` in each hour of the day.
pub fn day(timeline: &BTreeMap<i64, Volume>, [span, busy]: [Period; 2], misses: &[f64; HOURS]) -> Option<Day> {
    let (mut hours, mut whole) = ([Hour::default(); HOURS], Hour::default());
    for (&minute, &Volume(requests, cacheable, sent)) in timeline {
        for own in [&mut hours[hour_of(60.0 * minute as f64)], &mut whole] {
            (own.requests, own.cacheable) = (own.requests + requests as f64, own.cacheable + cacheable as f64);
            own.sent += sent;
        }
    }
    let is_steady = busy.seconds == span.seconds;
    for window in (!is_steady).then(|| windows(timeline, (busy.seconds / 60.0) as i64)).into_iter().flatten() {
        let middle = (window.start + 0.5 * window.seconds).min((span.start + span.seconds).next_down());
        let peak = &mut hours[hour_of(middle.max(span.start))].peak;
        *peak = peak.max(window.rate());
    }

    let start = (span.start / HOUR).floor() * HOUR;
    let count = (((span.start + span.seconds - start) / HOUR).ceil() as usize).clamp(1, HOURS);
    let column = |figure: &dyn Fn(&Hour, f64) -> Option<f64>, otherwise: f64| -> Vec<f64> {
        let starts = (0..count).map(|entry| start + entry as f64 * HOUR);
        starts
            .map(|start| figure(&hours[hour_of(start)], start).filter(|own| own.is_finite()).unwrap_or(otherwise))
            .collect()
    };
    let of_busy = |rate: f64| rounded((rate / busy.rate()).min(1.0), DIGITS);
    let logged = Window { start: span.start, seconds: span.seconds };
    let rate = |hour: &Hour, start: f64| hour.requests / logged.seconds_in_hour(start);
    let change = |by: f64| (by * 1e3).round() / 1e3 + 0.0;
    let angle = |misses: f64, hour: &Hour| (hour.cacheable > 0.0).then(|| angle_of(1.0 - misses / hour.cacheable));
    (whole.requests > 0.0).then(|| Day {
        start: start as i64,
        peaks: column(&|hour, start| (!is_steady).then(|| of_busy(hour.peak.max(rate(hour, start)))), 1.0),
        rates: column(&|hour, start| Some(of_busy(rate(hour, start))), 0.0),
        uncacheable: column(
            &|hour, _| Some(change(whole.cacheable / whole.requests - hour.cacheable / hour.requests)),
            0.0,
        ),
        sizes: column(&|hour, _| Some(rounded(hour.sent / hour.requests * whole.requests / whole.sent, DIGITS)), 1.0),
        hits: column(
            &|hour, start| Some(change(angle(misses[hour_of(start)], hour)? - angle(misses.iter().sum(), &whole)?)),
            0.0,
        ),
    })
}
