//! Finds how many requests a line of a sampled log stands for.

use super::Inference;
use crate::formats::column::{Column, Field, Form};
use crate::formats::numbers::real;

impl Inference<'_, '_> {
    pub(super) fn find_sample_interval(&mut self) {
        if self.wants(Field::SampleInterval) && !self.vendor.is_some_and(|vendor| vendor.samples_objects) {
            let is_positive = |value: &[u8]| real(value).is_some_and(|number| number > 0.0);
            let named = self.head.free_for(Field::SampleInterval).find(|(_, cell)| {
                cell.hints.has("sample sampling sampled sampleinterval samplerate samplingrate")
                    && cell.hints.has(
                        "interval rate ratio weight factor fraction probability share percent percentage pct \
                         sampleinterval samplerate samplingrate",
                    )
                    && !cell.hints.has("trace tracing span audio")
                    && cell.is(is_positive)
            });
            let Some((index, _)) = named else { return };
            self.head.assign(index, Field::SampleInterval);
        }
        let Some(cell) = self.head.best(Field::SampleInterval).map(|index| &mut self.head.cells[index]) else { return };
        let Some(column) = cell.column else { return };
        let most = cell.values().filter_map(real).fold(0.0, f64::max);
        if cell.hints.has("percent percentage pct") {
            cell.column = Some(Column { form: Form::Percent, ..column });
        } else if most > 1.0 && most <= 100.0 && !column.is_given() && cell.hints.has("rate samplerate samplingrate") {
            self.warnings.push(format!(
                "{} of {most} is taken for 1 request in {most}: if it is a percentage, give option `request_share` \
                 {most}%, and if not, option `column` sample_interval={}",
                cell.label(),
                cell.selector()
            ));
        }
    }
}
