//! Finds how many requests a line of a sampled log stands for.

use super::Inference;
use super::head::Cell;
use crate::formats::cache_status::flag;
use crate::formats::column::{Column, Field, Form};
use crate::formats::numbers::{real, sample_interval};

const SAMPLING: &str = "sample sampling sampled sampleinterval samplerate samplingrate";
const PERCENT: &str = "percent percentage pct";
/// These may count samples a second, as audio's do.
const RATES: &str = "rate frequency freq samplerate samplingrate";
const MEASURES: &str = "interval ratio weight factor fraction probability share multiplier adjusted in sampleinterval";
/// The only other words in a name that is about the log itself. Tracers and profilers log their own rates too.
const OF_THE_LOG: &str = "log logs logging access request requests req http edge cdn x one 1 n count \
                          json payload attributes fields properties labels meta metadata";
/// Audio has 8,000 samples a second or more.
const HIGHEST_RATE: f64 = 5000.0;

/// Whether `cell` may say that requests are missing. A flag does not, and nor does a rate of 1.
pub(super) fn speaks_of_sampling(cell: &Cell<'_>) -> bool {
    // Application Insights calls it `itemCount`.
    let is_item_count = || cell.name.eq_ignore_ascii_case("itemcount") && cell.distinct() <= 3;
    (cell.hints.has_word_from("sampl") || is_item_count()) && cell.values().any(|value| flag(value).is_none())
}

fn is_of_the_log(cell: &Cell<'_>) -> bool {
    let hints = &cell.hints;
    let is_plausible = |value: &[u8]| match real(value) {
        Some(number) if hints.has(RATES) => number > 0.0 && number <= HIGHEST_RATE,
        Some(number) => number > 0.0 && (number < 1.0 || hints.has(MEASURES) || hints.has(PERCENT)),
        None => sample_interval(value, false).is_some(),
    };
    hints.has(SAMPLING) && hints.has_only(&[SAMPLING, PERCENT, RATES, MEASURES, OF_THE_LOG]) && cell.is(is_plausible)
}

impl Inference<'_, '_> {
    /// Whether the log may be a sample of its requests, and the user has not spoken of that.
    pub(super) fn may_be_sampled(&self) -> bool {
        !self.dialect.names.is_settled(Field::SampleInterval)
            && !self.vendor.is_some_and(|vendor| vendor.samples_objects)
    }

    pub(super) fn find_sample_interval(&mut self) {
        if self.may_be_sampled() && !self.head.has(Field::SampleInterval) {
            let mut named = self.head.cells.iter().enumerate().filter(|(_, cell)| cell.column.is_none());
            if let Some((index, _)) = named.clone().find(|(_, cell)| is_of_the_log(cell)) {
                self.head.assign(index, Field::SampleInterval);
            } else if let Some((_, cell)) = named.find(|(_, cell)| speaks_of_sampling(cell)) {
                self.warnings.push(format!(
                    "{} may say that only some requests are logged, and is not used. If it does, give option \
                     `request_share`, or option `column` sample_interval={}; if all are logged, sample_interval=",
                    cell.label(),
                    cell.selector()
                ));
            }
        }
        let Some(cell) = self.head.best(Field::SampleInterval).map(|index| &mut self.head.cells[index]) else { return };
        let Some(column) = cell.column else { return };
        let most = cell.values().filter_map(real).fold(0.0, f64::max);
        if cell.hints.has(PERCENT) {
            cell.column = Some(Column { form: Form::Percent, ..column });
        } else if most > 1.0 && most <= 100.0 && !column.is_given() && cell.hints.has(RATES) {
            self.warnings.push(format!(
                "{} of {most} is taken for 1 request in {most}: if it is a percentage, give option `request_share` \
                 {most}%, and if not, option `column` sample_interval={}",
                cell.label(),
                cell.selector()
            ));
        }
    }
}
