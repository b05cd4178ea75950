//! Amounts over time, and their worst stretches.

use std::collections::BTreeMap;

use super::amounts::Amounts;
use crate::cluster::measured::{HOUR, HOURS};

/// The lengths that a busy time may have, in seconds. One minute is only for logs too short for five.
const BUSY_LENGTHS: [f64; 4] = [60.0, 300.0, 900.0, 3600.0];
/// A stretch needs this many requests, or its figures are more luck than load.
pub const ENOUGH_REQUESTS: f64 = 1000.0;

/// A stretch of time, in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Window {
    pub start: f64,
    pub seconds: f64,
}

impl Window {
    pub fn end(self) -> f64 {
        self.start + self.seconds
    }

    /// The same start, and every hour of the day.
    #[must_use]
    pub fn at_least_a_day(self) -> Self {
        Self { seconds: self.seconds.max(86_400.0), ..self }
    }

    /// Its seconds that fall, on any day, in the hour that begins at `start`.
    pub fn seconds_in_hour(self, start: f64) -> f64 {
        let day = HOURS as f64 * HOUR;
        let until = |time: f64| ((time - start) / day).floor() * HOUR + (time - start).rem_euclid(day).min(HOUR);
        until(self.end()) - until(self.start)
    }

    /// The part of it that lies in `other`.
    #[must_use]
    pub fn within(self, other: Self) -> Self {
        let start = self.start.max(other.start);
        Self { start, seconds: (self.end().min(other.end()) - start).max(0.0) }
    }

    /// The lengths to try for a busy time in it, if time is counted in steps of `step` seconds. Each fits twice.
    pub fn busy_lengths(self, step: f64) -> impl Iterator<Item = f64> {
        let fits = move |length: &f64| 2.0 * length <= self.seconds;
        BUSY_LENGTHS
            .into_iter()
            .skip(fits(&BUSY_LENGTHS[1]).into())
            .filter(move |length| fits(length) && *length >= step)
    }
}

/// The amounts of each step that has any.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// The seconds of a step.
    pub step: f64,
    /// By their numbers since 1970, which rise.
    pub steps: Vec<(i64, Amounts)>,
}

impl Series {
    /// The sum of `parts`, each at a weight, in steps of `step` seconds. That is a multiple of their own.
    pub fn sum<'a>(step: f64, parts: impl Iterator<Item = (f64, &'a Self)> + Clone) -> Self {
        let number = |part: &Self, own: i64| own.div_euclid((step / part.step).round() as i64);
        let ends = parts
            .clone()
            .filter_map(|(_, part)| Some([part.steps.first()?, part.steps.last()?].map(|end| number(part, end.0))));
        let [first, last] = ends.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default();
        let count: usize = parts.clone().map(|(_, part)| part.steps.len()).sum();
        let all = parts
            .flat_map(|(weight, part)| part.steps.iter().map(move |(own, more)| (number(part, *own), weight, more)));
        if last.abs_diff(first) > 2 * count as u64 {
            let mut steps = BTreeMap::<i64, Amounts>::new();
            all.for_each(|(number, weight, more)| steps.entry(number).or_default().add(weight, more));
            return Self { step, steps: steps.into_iter().collect() };
        }
        let mut steps: Vec<_> = (first..=last).map(|number| (number, Amounts::default())).collect();
        all.for_each(|(number, weight, more)| steps[(number - first) as usize].1.add(weight, more));
        steps.retain(|(_, amounts)| *amounts != Amounts::default());
        Self { step, steps }
    }

    /// The sum of all its steps.
    pub fn total(&self) -> Amounts {
        total(&self.steps)
    }

    /// The sum of the steps that `window` touches.
    pub fn within(&self, window: Window) -> Amounts {
        let from = self.steps.partition_point(|(number, _)| (number + 1) as f64 * self.step <= window.start);
        let count = self.steps[from..].partition_point(|(number, _)| (*number as f64 * self.step) < window.end());
        total(&self.steps[from..from + count])
    }

    /// The same, from as far around `window` as it takes to have enough requests.
    pub fn around(&self, mut window: Window, span: Window) -> Amounts {
        loop {
            let amounts = self.within(window);
            if amounts.logged >= ENOUGH_REQUESTS || (window.start <= span.start && window.end() >= span.end()) {
                return amounts;
            }
            let more = 0.5 * window.seconds.max(self.step);
            window = Window { start: window.start - more, seconds: window.seconds + 2.0 * more };
        }
    }

    /// The first window of so many `seconds` in which the sum of `figure` is greatest; the `span`, if that is no longer.
    pub fn worst(&self, seconds: f64, span: Window, mut figure: impl FnMut(&Amounts) -> f64) -> Window {
        let length = (seconds / self.step).ceil();
        if length * self.step >= span.seconds {
            return span;
        }
        let mut before = vec![0.0];
        self.steps.iter().enumerate().for_each(|(index, (_, amounts))| before.push(before[index] + figure(amounts)));
        let (mut worst, mut end) = ((f64::MIN, span.start), 0);
        for (index, &(start, _)) in self.steps.iter().enumerate() {
            end += self.steps[end..].iter().take_while(|(number, _)| ((number - start) as f64) < length).count();
            let sum = before[end] - before[index];
            // Sums that differ only by rounding are equal.
            worst = if sum > worst.0 + 1e-9 * sum.abs() { (sum, start as f64 * self.step) } else { worst };
        }
        Window { start: worst.1, seconds: length * self.step }
    }

    /// The shortest busiest time with enough requests, or else the longest.
    pub fn busy_time(&self, span: Window) -> Window {
        let mut chosen = span;
        for length in span.busy_lengths(self.step) {
            chosen = self.worst(length, span, |amounts| amounts.requests);
            if self.within(chosen).logged >= ENOUGH_REQUESTS {
                break;
            }
        }
        if self.rate_in(chosen, |own| own.requests) >= self.total().requests / span.seconds { chosen } else { span }
    }

    /// `figure` for each second of `window`.
    pub fn rate_in(&self, window: Window, figure: impl FnOnce(&Amounts) -> f64) -> f64 {
        figure(&self.within(window)) / window.seconds
    }

    /// `figure` for each of its worst so many `seconds`.
    pub fn worst_rate(&self, seconds: f64, span: Window, figure: fn(&Amounts) -> f64) -> f64 {
        self.rate_in(self.worst(seconds, span, figure), figure)
    }
}

fn total(steps: &[(i64, Amounts)]) -> Amounts {
    let mut total = Amounts::default();
    steps.iter().for_each(|(_, amounts)| total.add(1.0, amounts));
    total
}
