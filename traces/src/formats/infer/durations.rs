//! Finds how long the origin and the whole request took, and in what unit.

use super::head::{Cell, median};
use super::{Failure, Inference};
use crate::formats::column::{Column, Field, Form};
use crate::formats::numbers::{duration, real};
use crate::formats::{cache_status, kinds};

/// A usual request is quicker than this many seconds. If it seems not to be, the unit is another.
const SLOWEST_STATED: f64 = 20.0;
/// The same for a name that gives no unit at all.
const SLOWEST_UNSTATED: f64 = 2.0;
/// The same for a hit.
const SLOWEST_HIT: f64 = 0.1;
/// An upstream time below this share of the total may be that of connecting only.
const LEAST_ORIGIN_SHARE: f64 = 0.1;

fn seconds(cell: &Cell<'_>, line: usize) -> Option<f64> {
    duration(cell.value(line)?, 1.0)
}

fn states_unit(cell: &Cell<'_>) -> bool {
    cell.is(|value| value.ends_with(b"s"))
}

fn total(cell: &Cell<'_>) -> f64 {
    cell.values().filter_map(|value| duration(value, 1.0)).sum()
}

/// Whether `part` is usually a fair share of `all`, on the lines that have both.
fn is_fair_share(part: &Cell<'_>, all: &Cell<'_>) -> bool {
    let shares =
        (0..part.texts.len()).filter_map(|line| Some((seconds(part, line)? + 1e-3) / (seconds(all, line)? + 1e-3)));
    median(shares).is_none_or(|share| share >= LEAST_ORIGIN_SHARE)
}

impl Inference<'_, '_> {
    pub(super) fn find_durations(&mut self) -> Result<(), Failure> {
        for index in 0..self.head.cells.len() {
            self.settle_unit(index)?;
        }
        if !self.is_trace {
            self.find_by_values();
        }
        if self.wants(Field::Upstream) && self.wants(Field::Elapsed) && !self.is_trace && self.notes.is_empty() {
            let is_like_duration =
                |numbers: &super::size::Numbers| numbers.is_wide && numbers.follows_url == Some(false);
            let numbers = self.whole_numbers(Field::Elapsed).into_iter().filter(is_like_duration);
            if let Some(cell) = numbers.map(|numbers| &self.head.cells[numbers.index]).find(|cell| cell.name.is_empty())
            {
                self.notes.push(unknown_unit(cell, Field::Elapsed, "may be a duration"));
            }
        }
        Ok(())
    }

    /// The usual number in `cell` where it is not 0 and not a hit's, which is small in any unit.
    fn typical_miss(&self, cell: &Cell<'_>) -> f64 {
        let is_miss = |line: &usize| self.is_hit(*line) != Some(true);
        let numbers = (0..cell.texts.len()).filter(is_miss).filter_map(|line| seconds(cell, line));
        let any = || median(cell.values().filter_map(|value| duration(value, 1.0)).filter(|&number| number > 0.0));
        median(numbers.filter(|&number| number > 0.0)).or_else(any).unwrap_or(0.0)
    }

    /// The usual number in `cell` for a hit, if both that and a miss's would be slow in seconds.
    fn slow_hit(&self, cell: &Cell<'_>) -> Option<f64> {
        let hits = (0..cell.texts.len()).filter(|&line| self.is_hit(line) == Some(true));
        let is_slow = |hit: &f64| *hit > SLOWEST_HIT && self.typical_miss(cell) >= SLOWEST_UNSTATED;
        median(hits.filter_map(|line| seconds(cell, line))).filter(is_slow).filter(|_| !states_unit(cell))
    }

    /// Whether the numbers in `cell` are too large for seconds, although they have decimals as nginx's do.
    fn is_too_slow(&self, cell: &Cell<'_>) -> bool {
        // Slow clients hold up hits and misses alike. A hit that takes a small part of a miss was not held up.
        let slowest = self.slow_hit(cell).map_or(SLOWEST_STATED, |hit| (10.0 * hit).min(SLOWEST_STATED));
        !states_unit(cell) && self.typical_miss(cell) >= slowest
    }

    /// Gives the duration in cell `index`, if it is one, its unit, or else drops it.
    fn settle_unit(&mut self, index: usize) -> Result<(), Failure> {
        let cell = &self.head.cells[index];
        let Some(mut column) = cell.column.filter(|column| matches!(column.field, Field::Upstream | Field::Elapsed))
        else {
            return Ok(());
        };
        if self.dialect.names.given.iter().any(|given| given.column == column && given.has_unit) {
            return Ok(());
        }
        let by_vendor = self.vendor.and_then(|vendor| vendor.units.iter().find(|(name, _)| *name == cell.name));
        let stated = by_vendor.map(|(_, unit)| *unit).or(cell.hints.time_unit());
        let has_fractions = cell.values().any(|value| real(value).is_none_or(|number| number.fract() != 0.0));
        let typical = self.typical_miss(cell);
        // Whole numbers are not seconds, unless they are too coarse to use anyway.
        let in_seconds = |slowest| {
            let fits = typical == 0.0 || states_unit(cell) || (has_fractions && typical < slowest);
            (fits || (typical < slowest && cell.is(kinds::is_duration))).then_some(Form::Unit(1.0))
        };
        let form = match (column.form, stated) {
            (Form::Plain, Some(unit)) => Some(Form::Unit(unit)),
            (Form::Plain, None) => in_seconds(SLOWEST_UNSTATED).filter(|_| typical > 0.0),
            // nginx's names are borrowed by logs that count milliseconds.
            (Form::Unit(1.0), None) => in_seconds(SLOWEST_STATED),
            (Form::TimeTaken, _) if has_fractions => in_seconds(SLOWEST_STATED),
            // Cloudflare's name for nanoseconds is an ordinary one elsewhere.
            (Form::UnitOrZero(1e-9), _) if has_fractions => in_seconds(SLOWEST_UNSTATED),
            (Form::UnitOrZero(1e-9), _) if self.vendor.is_none() && typical > 0.0 && typical < 1e6 => None,
            (form, _) => Some(form),
        };
        match form {
            Some(form) => column.form = form,
            None if column.is_given() && !cell.is_blank() => {
                return Err(Failure::Asks(format!(
                    "the unit of {} is not known: give it, as in option `column` {}={}:ms (or s, us, ns)",
                    cell.label(),
                    column.field.name(),
                    cell.selector()
                )));
            }
            None if column.is_given() => column.form = Form::Unit(1.0),
            None if cell.is_blank() => {}
            None => self.notes.push(unknown_unit(cell, column.field, "is a duration")),
        }
        self.head.cells[index].column = (form.is_some() || column.is_given()).then_some(column);
        Ok(())
    }

    /// nginx logs no upstream time for a hit, and the upstream time is part of the total.
    fn find_by_values(&mut self) {
        let head = &self.head;
        // A table's fractions may be anything, unless their name is a time's.
        let is_in_text = |cell: &Cell<'_>| {
            let name = cell.name.to_lowercase();
            name.is_empty() || name.contains("time") || (name.len() <= 4 && name.ends_with('t'))
        };
        let is_duration = |cell: &Cell<'_>| {
            // A retry is rare, so a cell that always has a list is several fields.
            is_in_text(cell)
                && cell.share(0.97, kinds::is_duration).is_some()
                && cell.share(0.5, |value| value.contains(&b' ')).is_none()
        };
        let mut found: Vec<(usize, &Cell<'_>)> = Vec::new();
        for (index, cell) in head.free_for(Field::Elapsed).filter(|(_, cell)| is_duration(cell)) {
            // One that is seldom in its place is a stray word, or is counted from the wrong end.
            let places = |cell: &Cell<'_>| cell.texts.iter().flatten().count();
            match found.iter_mut().find(|(_, other)| cell.repeats(other)) {
                Some(other) if places(cell) > places(other.1) => *other = (index, cell),
                None if 2 * places(cell) > cell.texts.len() || cell.presence() > 0.05 => found.push((index, cell)),
                _ => {}
            }
        }
        let too_slow: Vec<_> = found.extract_if(.., |(_, cell)| self.is_too_slow(cell)).collect();
        let lacks_all = found.is_empty() && self.wants(Field::Upstream) && self.wants(Field::Elapsed);
        if let Some((_, cell)) = too_slow.first().filter(|_| lacks_all) {
            self.notes.push(unknown_unit(cell, Field::Elapsed, "may be a duration"));
        }
        found.sort_by(|a, b| total(b.1).total_cmp(&total(a.1)));
        let (always, sometimes): (Vec<_>, Vec<_>) =
            found.into_iter().partition(|(_, cell)| cell.values().count() == cell.texts.iter().flatten().count());
        let mut always = always.into_iter();
        let elapsed = if self.wants(Field::Elapsed) { always.next() } else { None };
        let total = elapsed.map(|(_, cell)| cell).or(head.cell(Field::Elapsed));
        let statuses = head.cell(Field::Cache);
        let has_hits =
            statuses.is_some_and(|cell| cell.values().filter_map(cache_status::parse).any(|status| status.is_hit()));
        let is_nginx_time = |cell: &Cell<'_>| cell.is(|value| value.len() > 4 && value[value.len() - 4] == b'.');
        let upstream =
            sometimes.first().copied().or(always.next().filter(|(_, cell)| !has_hits && is_nginx_time(cell)));
        let upstream = upstream.filter(|_| self.wants(Field::Upstream));
        if let Some(((_, own), total)) = upstream.zip(total)
            && total.column.is_none_or(|column| column.form == Form::Unit(1.0))
            && !is_fair_share(own, total)
        {
            self.warnings.push(format!(
                "the origin's time is taken from {}, which is far below the total and may be only that of connecting: \
                 say which it is with option `column` upstream={}",
                own.label(),
                own.selector()
            ));
        }
        if let Some((_, cell)) = elapsed.filter(|(_, cell)| self.slow_hit(cell).is_some()) {
            self.notes.push(format!(
                "{} is taken for seconds, although even hits are slow then: if it is not, give option `column` elapsed={}:ms",
                cell.label(),
                cell.selector()
            ));
        }
        let chosen = [(elapsed, Field::Elapsed), (upstream, Field::Upstream)]
            .map(|(cell, field)| (cell.map(|(index, _)| index), field));
        for (index, field) in chosen {
            if let Some(index) = index {
                self.head.cells[index].column = Some(Column { form: Form::Unit(1.0), ..Column::inferred(field) });
            }
        }
    }
}

fn unknown_unit(cell: &Cell<'_>, field: Field, what: &str) -> String {
    format!(
        "{} {what} in an unknown unit, and is not used: to use it, give option `column` {}={}:ms (or s, us, ns)",
        cell.label(),
        field.name(),
        cell.selector()
    )
}
