//! From values to positions along an axis, and its ticks.

use crate::views::figure::{Unit, in_unit};
use crate::views::logs::{EARLIEST_CLOCK, moment};

#[derive(Clone)]
pub struct Scale {
    low: f64,
    high: f64,
    is_logarithmic: bool,
    pub unit: Unit,
    /// If not empty, the values are positions in this list.
    names: Vec<String>,
    is_whole: bool,
    /// Whether the values are times since 1970.
    is_clock: bool,
}

const DAY: f64 = 86_400.0;
/// The seconds between the ticks of a clock, below a day.
const CLOCK_STEPS: [f64; 15] =
    [1.0, 2.0, 5.0, 15.0, 30.0, 60.0, 120.0, 300.0, 900.0, 1800.0, 3600.0, 7200.0, 14_400.0, 21_600.0, 43_200.0];

/// The least of 1, 2 and 5 times a power of ten that is at least `size`.
fn round_step(size: f64) -> f64 {
    let power = 10f64.powf(size.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= size * (1.0 - 1e-9)).unwrap_or(10.0)
}

impl Scale {
    pub fn linear(low: f64, high: f64, unit: Unit) -> Self {
        let high = if high > low { high } else { low + low.abs().max(1.0) };
        Self { low, high, is_logarithmic: false, unit, names: Vec::new(), is_whole: false, is_clock: false }
    }

    /// From zero to a round value at or above `high`.
    pub fn up_to(high: f64, unit: Unit) -> Self {
        let step = round_step(high / 5.0);
        Self::linear(0.0, if high > 0.0 { (high / step - 1e-9).ceil() * step } else { 1.0 }, unit)
    }

    /// From zero over `values`, of which `None` are unbounded. The climb to saturation is cut off,
    /// since it would flatten the rest.
    pub fn for_metric(values: impl Iterator<Item = Option<f64>> + Clone, unit: Unit) -> Self {
        let mut bounded: Vec<f64> = values.clone().flatten().collect();
        bounded.sort_by(f64::total_cmp);
        let (median, highest) = bounded.last().map_or((0.0, 0.0), |highest| (bounded[bounded.len() / 2], *highest));
        if let Some(&lowest) = bounded.first().filter(|lowest| **lowest < 0.0) {
            return Self::linear(lowest, highest.max(0.0), unit);
        }
        Self::up_to(if values.count() > bounded.len() { highest.min(6.0 * median) } else { highest }, unit)
    }

    /// Over `values`, and logarithmic if they span more than a decade.
    pub fn for_colours(values: &[Option<f64>], unit: Unit) -> Self {
        let (low, high) =
            values.iter().flatten().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
        if low > high {
            Self::linear(0.0, 1.0, unit)
        } else if low > 0.0 && high > 10.0 * low && unit != Unit::Share {
            Self::logarithmic(low, high, unit)
        } else {
            Self::linear(low, high, unit)
        }
    }

    /// `low` is above zero.
    pub fn logarithmic(low: f64, high: f64, unit: Unit) -> Self {
        Self { high: if high > low { high } else { 2.0 * low }, is_logarithmic: true, ..Self::linear(low, high, unit) }
    }

    /// The same, with this `share` of its length added at each end.
    pub fn padded(self, share: f64) -> Self {
        if self.is_named() { self } else { Self { low: self.at(-share), high: self.at(1.0 + share), ..self } }
    }

    pub fn is_logarithmic(&self) -> bool {
        self.is_logarithmic
    }

    /// The values 0, 1, … stand for `names`.
    pub fn named(names: Vec<String>) -> Self {
        Self { high: names.len() as f64 - 0.5, names, ..Self::linear(-0.5, 0.5, Unit::Plain) }
    }

    /// Over these times of a log.
    pub fn clock(start: f64, end: f64) -> Self {
        Self { is_clock: start >= EARLIEST_CLOCK, ..Self::linear(start, end, Unit::Plain) }
    }

    pub fn clock_title(&self) -> String {
        if self.is_clock { format!("from {}", moment(self.low)) } else { "the log's time".into() }
    }

    fn clock_step(&self, most: usize) -> f64 {
        let least = (self.high - self.low) / most as f64;
        CLOCK_STEPS.into_iter().find(|step| *step >= least).unwrap_or_else(|| DAY * round_step((least / DAY).max(1.0)))
    }

    /// The same scale, with ticks only on whole numbers if `is_whole`.
    pub fn whole(self, is_whole: bool) -> Self {
        Self { is_whole, ..self }
    }

    pub fn is_named(&self) -> bool {
        !self.names.is_empty()
    }

    /// 0 at the low end and 1 at the high end.
    pub fn along(&self, value: f64) -> f64 {
        if self.is_logarithmic {
            (value / self.low).ln() / (self.high / self.low).ln()
        } else {
            (value - self.low) / (self.high - self.low)
        }
    }

    /// The inverse of [`along`](Self::along).
    pub fn at(&self, along: f64) -> f64 {
        if self.is_logarithmic {
            self.low * (self.high / self.low).powf(along)
        } else {
            self.low + along * (self.high - self.low)
        }
    }

    pub fn show(&self, value: f64) -> String {
        if self.is_clock {
            let is_date = self.high - self.low > 1.5 * DAY && value.rem_euclid(DAY) == 0.0;
            let part = if is_date { 5..10 } else { 11..if self.high - self.low < 600.0 { 19 } else { 16 } };
            return moment(value).get(part).unwrap_or_default().to_owned();
        }
        self.names.get(value as usize).cloned().unwrap_or_else(|| in_unit(value, self.unit).replace(".0%", "%"))
    }

    /// About `most` round values, or fewer.
    pub fn ticks(&self, most: usize) -> Vec<f64> {
        let candidates: Vec<f64> = if self.is_named() {
            (0..self.names.len()).step_by(self.names.len().div_ceil(most)).map(|index| index as f64).collect()
        } else if self.is_logarithmic && self.high / self.low > 8.0 {
            let decades = (self.high / self.low).log10();
            let steps: &[f64] = if 3.0 * decades <= most as f64 + 1.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let powers = (self.low.log10().floor() as i32..=self.high.log10() as i32 + 1)
                .filter(|power| power % (decades / most as f64).ceil() as i32 == 0);
            powers.flat_map(|power| steps.iter().map(move |step| step * 10f64.powi(power))).collect()
        } else {
            let step = round_step((self.high - self.low) / most as f64).max(if self.is_whole { 1.0 } else { 0.0 });
            let step = if self.is_clock { self.clock_step(most) } else { step };
            (0..=most + 1).map(|index| ((self.low / step).floor() + index as f64) * step).collect()
        };
        candidates.into_iter().filter(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.along(value))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_inside_the_scale() {
        assert_eq!(Scale::up_to(37.0, Unit::Plain).ticks(5), [0.0, 10.0, 20.0, 30.0, 40.0]);
        assert_eq!(Scale::logarithmic(3e5, 2e9, Unit::Size).ticks(5), [1e6, 1e7, 1e8, 1e9]);
        assert_eq!(Scale::linear(1.0, 3.0, Unit::Plain).whole(true).ticks(6), [1.0, 2.0, 3.0]);
    }
}
