//! One column of some rows of a sweep.

use cacheplan_scenario::Kind;

use crate::pages::chart::Scale;
use crate::pages::page::shorten;
use crate::views::figure::{Unit, capitalized, in_column, label, unit_of};

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub kind: Kind,
    /// Infinite where unbounded.
    pub values: Vec<f64>,
}

impl Column {
    fn is_worded(&self) -> bool {
        matches!(self.kind, Kind::Choice(_) | Kind::Flag)
    }

    pub(super) fn show(&self, value: f64) -> String {
        if self.is_worded() || value.is_infinite() { self.kind.format(value) } else { in_column(value, self.kind) }
    }

    /// A metric's name in words. A key stays as it was typed.
    pub(super) fn title(&self) -> String {
        if self.name.contains('.') { self.name.clone() } else { capitalized(&label(&self.name)) }
    }

    pub(super) fn bounded(&self) -> Vec<Option<f64>> {
        self.values.iter().map(|&value| value.is_finite().then_some(value)).collect()
    }

    pub(super) fn changes(&self) -> bool {
        let first = self.values[0];
        self.values
            .iter()
            .any(|&value| value != first && (first.is_infinite() || (value - first).abs() > 1e-6 * first.abs()))
    }

    /// Its values, each once and in order.
    pub(super) fn distinct(&self) -> Vec<f64> {
        let mut values = self.values.clone();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// A scale of names, and the place on it of each value, if the values are not all numbers.
    pub(super) fn as_names(&self) -> Option<(Scale, Vec<f64>)> {
        let distinct =
            (self.is_worded() || self.values.iter().any(|value| value.is_infinite())).then(|| self.distinct())?;
        let places = self.values.iter().map(|value| distinct.partition_point(|other| other < value) as f64).collect();
        Some((Scale::named(distinct.iter().map(|&value| shorten(&self.show(value), 13)).collect()), places))
    }

    /// The scale for an axis with these values, and their places on it.
    pub(super) fn as_axis(&self) -> (Scale, Vec<f64>) {
        self.as_names().unwrap_or_else(|| {
            let (values, unit) = (self.distinct(), unit_of(self.kind));
            let (low, high) = (values[0], values[values.len() - 1]);
            let scale = match low > 0.0 && values[values.len() / 2] < low + 0.3 * (high - low) {
                true => Scale::logarithmic(low, high, unit),
                false => Scale::linear(low, high, unit).whole(self.kind.is_count()),
            };
            (scale, self.values.clone())
        })
    }

    /// The same for a result, whose scale also reaches `others`, and is logarithmic if it spans more than a decade.
    pub(super) fn as_result(&self, others: &[f64]) -> (Scale, Vec<f64>) {
        self.as_names().unwrap_or_else(|| {
            // A chance such as blocking spans many decades, which percentages cannot label, and ends in zeros.
            let least = self.values.iter().copied().filter(|&value| value > 0.0).fold(f64::INFINITY, f64::min);
            let is_tiny = least < if self.kind == Kind::Share { 1e-4 } else { 1e-12 }
                && self.values.iter().all(|&value| value >= 0.0);
            let places: Vec<f64> =
                self.values.iter().map(|&value| if is_tiny { value.max(least) } else { value }).collect();
            let all: Vec<_> = places.iter().chain(others).copied().map(Some).collect();
            let unit = if is_tiny { Unit::Plain } else { unit_of(self.kind) };
            (Scale::for_colours(&all, unit).whole(self.kind.is_count()), places)
        })
    }
}
