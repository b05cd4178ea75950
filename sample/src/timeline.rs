//! A site's requests by when they came.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

/// The requests of some stretch of time, the cacheable ones among them, and the bytes that all were sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Volume(pub u64, pub u64, pub f64);

impl Volume {
    #[inline(always)]
    fn add(&mut self, other: Self) {
        *self = Self(self.0 + other.0, self.1 + other.1, self.2 + other.2);
    }
}

/// Volumes by the minute since 1970 in which their step starts.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "BTreeMap<i64, Volume>", into = "BTreeMap<i64, Volume>")]
pub struct Timeline {
    steps: BTreeMap<i64, Volume>,
    /// The seconds of the step being counted, and what is not yet in `steps`. It spares most lookups.
    current: (Range<f64>, Volume),
}

impl Timeline {
    /// Counts `volume` at `time`, in steps of so many `minutes`.
    #[inline(always)]
    pub(crate) fn count(&mut self, time: f64, volume: Volume, minutes: i64) {
        if !self.current.0.contains(&time) {
            self.flush();
            let seconds = 60.0 * minutes as f64;
            let start = (time / seconds).floor() * seconds;
            self.current.0 = start..start + seconds;
        }
        self.current.1.add(volume);
    }

    #[cold]
    fn flush(&mut self) {
        let (seconds, volume) = std::mem::take(&mut self.current);
        if volume.0 > 0 {
            self.steps.entry((seconds.start / 60.0) as i64).or_default().add(volume);
        }
    }

    /// Adds `other`, whose steps are no longer, in steps of so many `minutes`.
    pub(crate) fn merge(&mut self, other: &Self, minutes: i64) {
        for (minute, volume) in BTreeMap::from(other.clone()) {
            self.steps.entry(minute.saturating_sub(minute.rem_euclid(minutes))).or_default().add(volume);
        }
    }

    /// Whether it has no request.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty() && self.current.1.0 == 0
    }

    /// The sum of all its steps.
    pub fn total(&self) -> Volume {
        let add = |sum: Volume, step: &Volume| {
            Volume(sum.0.saturating_add(step.0), sum.1.saturating_add(step.1), sum.2 + step.2)
        };
        self.steps.values().fold(self.current.1, add)
    }

    /// The steps that start within these `seconds`.
    pub(crate) fn within(&self, seconds: &RangeInclusive<f64>) -> Self {
        let mut steps = BTreeMap::from(self.clone());
        steps.retain(|&minute, _| seconds.contains(&(60.0 * minute as f64)));
        steps.into()
    }

    /// Moves the steps outside these `seconds` to their nearer end, in steps of so many `minutes`.
    pub(crate) fn gather(&mut self, [first, last]: [f64; 2], minutes: i64) {
        for (minute, volume) in BTreeMap::from(std::mem::take(self)) {
            self.count((60.0 * minute as f64).clamp(first, last), volume, minutes);
        }
    }

    /// How many steps have a request.
    pub(crate) fn steps(&mut self) -> usize {
        self.flush();
        self.steps.len()
    }
}

impl PartialEq for Timeline {
    fn eq(&self, other: &Self) -> bool {
        BTreeMap::from(self.clone()) == BTreeMap::from(other.clone())
    }
}

impl From<Timeline> for BTreeMap<i64, Volume> {
    fn from(mut timeline: Timeline) -> Self {
        timeline.flush();
        timeline.steps
    }
}

impl From<BTreeMap<i64, Volume>> for Timeline {
    fn from(steps: BTreeMap<i64, Volume>) -> Self {
        Self { steps, ..Self::default() }
    }
}
