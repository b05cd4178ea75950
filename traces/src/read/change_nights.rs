//! The nights on which clocks go to and from summer time.

use std::ops::RangeInclusive;

use jiff::civil::Weekday::{self, Friday, Saturday, Sunday, Thursday};
use jiff::tz::Offset;

pub(super) const HOUR: f64 = 3600.0;

/// A weekday, its month, the first day that it may fall on, and the hours that may be repeated or left out.
type Night = (Weekday, i8, i8, RangeInclusive<i8>);

/// Europe and Israel, North America, Australia and New Zealand, Chile, and Egypt.
const BACK: [Night; 5] = [
    (Sunday, 10, 25, 1..=3),
    (Sunday, 11, 1, 1..=3),
    (Sunday, 4, 1, 1..=3),
    (Saturday, 4, 1, 23..=23),
    (Thursday, 10, 25, 23..=23),
];
/// Europe, North America, Australia, New Zealand, Chile, Egypt and Israel.
const FORWARD: [Night; 7] = [
    (Sunday, 3, 25, 1..=3),
    (Sunday, 3, 8, 1..=3),
    (Sunday, 10, 1, 1..=3),
    (Sunday, 9, 24, 1..=3),
    (Sunday, 9, 2, 0..=0),
    (Friday, 4, 24, 0..=0),
    (Friday, 3, 23, 2..=2),
];
/// North America until 2006, and Mexico until 2022.
const FORMER_FORWARD: [Night; 1] = [(Sunday, 4, 1, 2..=2)];
const START_OF_2023: f64 = 1_672_531_200.0;

fn is_in(nights: &[Night], time: f64) -> bool {
    jiff::Timestamp::from_second(time as i64).map(|time| Offset::UTC.to_datetime(time)).is_ok_and(|time| {
        nights.iter().any(|(weekday, month, first, hours)| {
            (time.month() == *month && (*first..first + 7).contains(&time.day()))
                && (hours.contains(&time.hour()) && time.weekday() == *weekday)
        })
    })
}

/// Whether a local clock may show `time` twice.
pub(super) fn may_come_twice(time: f64) -> bool {
    is_in(&BACK, time)
}

/// Whether one may never show it.
pub(super) fn may_be_skipped(time: f64) -> bool {
    is_in(&FORWARD, time) || (time < START_OF_2023 && is_in(&FORMER_FORWARD, time))
}

pub(super) fn hour_of(time: f64) -> f64 {
    (time / HOUR).floor() * HOUR
}

pub(super) fn shown(time: f64) -> impl std::fmt::Display {
    jiff::Timestamp::from_second(time as i64).unwrap_or_default().strftime("%Y-%m-%d %H:%M")
}
