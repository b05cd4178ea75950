//! Finds when each request came.

use super::head::{Cell, median};
use super::{Failure, Inference};
use crate::formats::column::{Column, Field, Form, Place, Zone};
use crate::formats::fields::Values;
use crate::formats::numbers::real;
use crate::formats::{kinds, months, time};

/// The days of the years 2000 to 2050, as a spreadsheet counts them.
const DAY_NUMBERS: std::ops::Range<f64> = 36_526.0..55_000.0;
/// The first times of a file lie closer together than this, and sizes and ids of that magnitude do not.
const WIDEST_SPREAD: f64 = 1e8;
/// Two times of one request are no further apart than this.
const SAME_REQUEST: f64 = 300.0;
/// Past this [`disorder`], times are in no order.
const NO_ORDER: f64 = 0.3;

/// The share of the steps between `times` that go the less usual way.
fn disorder(times: &[f64]) -> f64 {
    let steps = |is_step: fn(&&[f64]) -> bool| times.windows(2).filter(is_step).count();
    steps(|pair| pair[1] < pair[0]).min(steps(|pair| pair[1] > pair[0])) as f64 / times.len() as f64
}

impl Inference<'_, '_> {
    fn times(&self, cell: &Cell<'_>) -> Vec<f64> {
        cell.values().filter_map(|value| self.clock.parse(value).ok()).collect()
    }

    /// The time of each line, or NaN.
    pub(super) fn line_times(&self) -> Vec<f64> {
        let cells = [Field::Time, Field::Date].map(|field| self.head.cell(field));
        let mut clock = self.dialect.clock();
        let time = |line: usize| {
            let mut values = Values::default();
            let logged = cells.iter().flatten().filter_map(|cell| cell.column.as_ref().zip(cell.texts[line]));
            logged.for_each(|(column, text)| values.set(column, text));
            values.time(&mut clock).unwrap_or(f64::NAN)
        };
        (0..self.head.lines.len()).map(time).collect()
    }

    pub fn has_local_times(&self) -> bool {
        self.head.cell(Field::Time).is_some_and(|cell| cell.is(time::lacks_zone))
    }

    /// Heeds the unit in a name such as `timestamp (ms)`, where the numbers do not count from 1970 and so cannot tell it.
    fn take_stated_unit(&mut self) {
        let counts_up = |cell: &Cell<'_>| {
            let numbers: Vec<f64> = cell.values().filter_map(real).collect();
            let steps_back = numbers.windows(2).filter(|pair| pair[1] < pair[0]).count();
            cell.hints.has("timestamp ts")
                || (cell.hints.has("time offset") && cell.distinct() > 2 && 10 * steps_back < numbers.len())
        };
        let is_open = |cell: &Cell<'_>| cell.column.is_none_or(|own| own.field == Field::Elapsed && !own.is_given());
        let may_look = self.wants(Field::Time) && !self.head.has(Field::Date);
        let found = self.head.cells.iter().position(|cell| {
            may_look && is_open(cell) && cell.hints.time_unit().is_some() && cell.presence() > 0.9 && counts_up(cell)
        });
        found.into_iter().for_each(|index| self.head.assign(index, Field::Time));
        let Some(index) = self.head.best(Field::Time).filter(|_| self.dialect.time_format.is_none()) else { return };
        let cell = &self.head.cells[index];
        if let Some((column, unit)) = cell.column.filter(|own| own.form == Form::Plain).zip(cell.hints.time_unit())
            && cell.is(|value| real(value).is_some())
            && !self.is_clock(cell)
        {
            self.head.cells[index].column = Some(Column { form: Form::Unit(unit), ..column });
        }
    }

    /// Whether `cell` holds readings of a clock.
    pub(super) fn is_clock(&self, cell: &Cell<'_>) -> bool {
        let mut clock = self.dialect.clock();
        let is_written = cell.is(|value| kinds::is_written_time(value) && clock.read(value).is_ok());
        is_written
            || cell.is(|value| clock.read(value).is_ok_and(|time| kinds::CLOCK.contains(&time))) && {
                let times = self.times(cell);
                let middle = median(times.iter().copied()).unwrap_or_default();
                !cell.is(kinds::is_date)
                    && 10 * times.iter().filter(|&time| (time - middle).abs() > WIDEST_SPREAD).count() < times.len()
            }
    }

    pub(super) fn find_time(&mut self) -> Result<(), Failure> {
        if !self.dialect.names.is_settled(Field::Time) {
            self.choose_time();
        }
        self.take_stated_unit();
        let Some(cell) = self.head.cell(Field::Time) else { return Ok(()) };
        let dates = self.head.cell(Field::Date).unwrap_or(cell);
        if self.dialect.time_format.is_none()
            && months::are_croatian([dates.values().next(), dates.values().last()].into_iter().flatten())
        {
            let problem = "its months seem to be Croatian, which option `time_format` cannot read either: write them in English or as numbers";
            return Err(Failure::Asks(problem.into()));
        }
        if self.wants(Field::Date)
            && cell.is(kinds::is_hour)
            && let Some(date) = self.head.likeliest(Field::Date, kinds::is_date)
        {
            self.head.assign(date, Field::Date);
            return Ok(());
        }
        if self.dialect.time_format.is_some()
            || cell.column.is_some_and(|column| column.unit().is_some())
            || self.is_clock(cell)
        {
            return Ok(());
        }
        let times = self.times(cell);
        let is_named = !cell.name.is_empty();
        if is_named
            && times.iter().all(|time| DAY_NUMBERS.contains(time))
            && times.iter().any(|time| time.fract() != 0.0)
        {
            let problem = "its times could be seconds or a spreadsheet's days: give option `time_format` s, or days";
            return Err(Failure::Asks(problem.into()));
        }
        if times.len() >= 50 && disorder(&times) > NO_ORDER {
            self.warnings.push(format!(
                "the time is taken from {}, whose values are in no order: if that is wrong, give option `column` time=NAME",
                cell.label()
            ));
        }
        Ok(())
    }

    fn choose_time(&mut self) {
        let head = &self.head;
        let is_usable = |cell: &Cell<'_>| cell.presence() > 0.5 && self.is_clock(cell);
        let has_date = head.has(Field::Date);
        let is_sound =
            |cell: &Cell<'_>| self.is_clock(cell) || cell.is_blank() || (has_date && cell.is(kinds::is_hour));
        let named: Vec<usize> = (0..head.cells.len()).filter(|&index| head.cells[index].holds(Field::Time)).collect();
        let (sound, unsound): (Vec<usize>, Vec<usize>) = named.iter().partition(|&&index| is_sound(&head.cells[index]));
        let mut found = None;
        if sound.iter().all(|&index| head.cells[index].is_blank()) && !self.is_trace {
            // A name such as `request_time` may have been taken for a duration's.
            let is_open =
                |cell: &Cell<'_>| cell.column.is_none_or(|column| column.field == Field::Elapsed && !column.is_given());
            let is_free = |cell: &Cell<'_>| is_open(cell) && !cell.is_unused() && !cell.hints.rules_out(Field::Time);
            let mut clocks: Vec<usize> = (0..head.cells.len())
                .filter(|&index| is_free(&head.cells[index]) && is_usable(&head.cells[index]))
                .collect();
            // A header such as `Last-Modified` is a time too, but does not move on with the lines.
            let runs = |index: &usize| {
                let (times, cell) = (self.times(&head.cells[*index]), &head.cells[*index]);
                disorder(&times) <= NO_ORDER && cell.distinct() > 1
            };
            if clocks.len() > 1 && clocks.iter().any(runs) {
                clocks.retain(|index| head.cells[*index].place == Place::At(Zone::Time, 0) || runs(index));
            }
            found = self.finest(&clocks);
        }
        if found.is_some() || sound.iter().any(|&index| !head.cells[index].is_blank()) {
            // `time=0.003` beside a clock is a duration.
            for index in unsound {
                let cell = &mut self.head.cells[index];
                cell.column = cell
                    .hints
                    .column(&cell.name, &self.dialect.names)
                    .filter(|_| cell.is(|value| kinds::fits(Field::Elapsed, value, &self.clock)));
            }
        } else if named.is_empty() && !has_date {
            // A time that cannot be read is still the time, and its lines then say what is wrong.
            let first = (head.free_for(Field::Time).next()).filter(|(index, cell)| {
                *index == 0
                    && cell.name.is_empty()
                    && (self.is_trace || head.best(Field::Url) == Some(1))
                    && self.fits(cell, Field::Time)
            });
            found = (first.map(|(index, _)| index))
                .or_else(|| head.likeliest(Field::Time, kinds::is_written_time))
                .or_else(|| head.likeliest(Field::Time, kinds::is_hour));
        }
        if let Some(index) = found {
            self.head.assign(index, Field::Time);
        }
    }

    /// Of some `clocks`, the one in brackets or else the first, unless another gives the same time with fractions.
    fn finest(&self, clocks: &[usize]) -> Option<usize> {
        let cells = &self.head.cells;
        let usual = *clocks.iter().find(|&&index| cells[index].place == Place::At(Zone::Time, 0)).or(clocks.first())?;
        if clocks.len() == 1 {
            return Some(usual);
        }
        let has_fractions = |index: usize| self.times(&cells[index]).iter().any(|time| time.fract() != 0.0);
        let middle = |index: usize| median(self.times(&cells[index]).into_iter()).unwrap_or_default();
        let is_finer = |index: &usize| has_fractions(*index) && (middle(*index) - middle(usual)).abs() < SAME_REQUEST;
        Some(clocks.iter().copied().find(is_finer).filter(|_| !has_fractions(usual)).unwrap_or(usual))
    }
}
