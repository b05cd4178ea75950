//! Tells a response's size from the other numbers of a line.
//!
//! A size is the same whenever a URL is served again, and differs widely between URLs. A request's
//! length, a duration, a port and a counter each lack one of the two.

use std::collections::HashMap;

use super::head::{Cell, median};
use super::{Failure, Inference, NO_SIZE, two_candidates};
use crate::formats::column::{Field, Form};
use crate::formats::numbers::{grouped, real, saved_size, whole};

/// So many repeats of URLs show whether a number goes with the URL.
const ENOUGH_REPEATS: usize = 5;
/// Two sizes that are this close differ by the response's headers.
const HEADER_BYTES: f64 = 2000.0;

/// How a cell's numbers behave.
#[derive(Clone, Copy)]
pub(super) struct Numbers {
    pub index: usize,
    mean: f64,
    /// Whether they range as widely as sizes do.
    pub is_wide: bool,
    /// Whether a URL keeps its number, if enough URLs repeat to tell.
    pub follows_url: Option<bool>,
}

impl Numbers {
    fn is_like_size(&self) -> bool {
        self.is_wide && self.follows_url != Some(false)
    }
}

fn number(cell: &Cell<'_>, line: usize) -> Option<f64> {
    cell.value(line).and_then(|value| saved_size(value).ok()).map(|size| size as f64)
}

impl Inference<'_, '_> {
    /// The pairs of lines on which one URL was served in full, one after the other.
    pub(super) fn repeats(&self) -> Vec<(usize, usize)> {
        let head = &self.head;
        let Some(target) = self.target().map(|index| &head.cells[index]) else { return Vec::new() };
        let (status, range) = (head.cell(Field::Status), head.cell(Field::Range));
        let is_served = |line: &usize| status.is_none_or(|status| matches!(status.value(*line), Some(b"200" | b"206")));
        // The host is not yet known, and the same path may have another size on another site.
        let names: Vec<&Cell<'_>> = head
            .cells
            .iter()
            .filter(|cell| cell.holds(Field::Host) || cell.is(crate::formats::domain::is_domain))
            .collect();
        let mut last = HashMap::new();
        let repeat = |line: usize| {
            let host = names.iter().find(|cell| cell.presence() > 0.9).and_then(|cell| cell.value(line));
            Some((last.insert((target.value(line), range.map(|range| range.value(line)), host), line)?, line))
        };
        (0..head.lines.len()).filter(is_served).filter_map(repeat).collect()
    }

    /// The free cells that have a whole number on most lines.
    pub(super) fn whole_numbers(&self, field: Field) -> Vec<Numbers> {
        let is_number = |cell: &Cell<'_>| {
            cell.presence() > 0.5 && cell.is(|value| whole(value).is_some() && saved_size(value).is_ok())
        };
        let cells: Vec<_> =
            self.head.free_for(field).filter(|(_, cell)| is_number(cell) && !self.is_clock(cell)).collect();
        let repeats = if cells.is_empty() { Vec::new() } else { self.repeats() };
        let describe = |&(index, cell): &(usize, &Cell<'_>)| {
            let values: Vec<f64> = (0..cell.texts.len()).filter_map(|line| number(cell, line)).collect();
            let (least, most) =
                values.iter().fold((f64::MAX, 0.0_f64), |(least, most), &value| (least.min(value), most.max(value)));
            let same = repeats
                .iter()
                .filter_map(|&(first, second)| Some((number(cell, first)? - number(cell, second)?).abs()));
            // Headers make a size wobble by a few bytes.
            let same: Vec<bool> = same.map(|change| change <= 0.001 * (most - least)).collect();
            let is_counter = values.len() > 20
                && 10 * values.windows(2).filter(|pair| pair[1] < pair[0]).count() < values.len()
                && cell.distinct() > 10;
            Numbers {
                index,
                mean: values.iter().sum::<f64>() / values.len() as f64,
                is_wide: most >= 3.0 * least && most > HEADER_BYTES && !is_counter,
                follows_url: (same.len() >= ENOUGH_REPEATS)
                    .then(|| 2 * same.iter().filter(|&&same| same).count() > same.len()),
            }
        };
        cells.iter().map(describe).collect()
    }

    /// Whether two cells give the same size, but for headers.
    fn are_alike(&self, one: usize, other: usize) -> bool {
        let (one, other) = (&self.head.cells[one], &self.head.cells[other]);
        let gaps = (0..one.texts.len()).filter_map(|line| Some((number(one, line)? - number(other, line)?).abs()));
        let mut gaps: Vec<f64> = gaps.collect();
        gaps.sort_by(f64::total_cmp);
        gaps.get(gaps.len() * 9 / 10).is_none_or(|&gap| gap <= HEADER_BYTES)
    }

    pub(super) fn find_size(&mut self) -> Result<(), Failure> {
        // Where the common format has it, or a trace.
        let before = self.head.best(Field::Status).or(self.head.best(Field::Url));
        let usual = before.and_then(|before| self.head.beside(before, 1)).filter(|&index| {
            let cell = &self.head.cells[index];
            cell.name.is_empty()
                && cell.column.is_none()
                && (cell.is_blank() || cell.share(0.5, |value| whole(value).is_some()).is_some())
        });
        if !self.dialect.names.is_settled(Field::Size) {
            self.weed_named_sizes(usual);
        }
        if self.wants(Field::Size) && !self.head.has(Field::ObjectSize) {
            match self.size_by_values(usual) {
                Some(index) => self.head.assign(index, Field::Size),
                None if self.dialect.assumed_size.is_some() => {}
                None => return Err(Failure::Lacks(NO_SIZE)),
            }
        }
        self.settle_fractions()
    }

    /// Drops the named sizes that do not count, and warns if two with unusual names disagree.
    fn weed_named_sizes(&mut self, usual: Option<usize>) {
        let named: Vec<usize> =
            (0..self.head.cells.len()).filter(|&index| self.head.cells[index].holds(Field::Size)).collect();
        let after_request = usual.is_some_and(|index| {
            self.head.beside(index, -2) == self.head.best(Field::Request) && self.head.has(Field::Request)
        });
        let fitting: Vec<usize> =
            named.iter().copied().filter(|&index| self.fits(&self.head.cells[index], Field::Size)).collect();
        if after_request || !fitting.is_empty() {
            // In a common line, a `size=` further on is someone else's.
            named
                .iter()
                .filter(|index| after_request || !fitting.contains(index))
                .for_each(|&index| self.head.cells[index].column = None);
        }
        let Some(best) = self.head.best(Field::Size) else { return };
        let is_hinted = |index: usize| self.dialect.names.get(self.head.cells[index].name.as_bytes()).is_none();
        // A bare `size` may be the request's or the record's, where another is named for the response.
        let is_bare = self.head.cells[best].name.eq_ignore_ascii_case("size");
        let may_rival = |index: usize| {
            is_hinted(index)
                || (is_bare && self.head.cells[index].hints.has("response body") && !self.are_alike(index, best))
        };
        let hinted: Vec<usize> = fitting.into_iter().filter(|&index| may_rival(index)).collect();
        let total = |index: usize| {
            (0..self.head.lines.len()).filter_map(|line| number(&self.head.cells[index], line)).sum::<f64>()
        };
        let is_vague = is_hinted(best) || self.head.cells[best].hints.has("length");
        let rivals = hinted
            .iter()
            .copied()
            .filter(|&index| index != best && (is_vague || !is_hinted(index)) && !self.are_alike(index, best));
        let mut chosen = best;
        if let Some(rival) = rivals.max_by(|&a, &b| total(a).total_cmp(&total(b))) {
            let (larger, smaller) = if total(rival) > total(best) { (rival, best) } else { (best, rival) };
            self.warnings.push(two_candidates(
                "size",
                Field::Size,
                &self.head.cells[larger],
                &self.head.cells[smaller],
            ));
            chosen = larger;
        }
        hinted
            .into_iter()
            .chain([best])
            .filter(|&index| index != chosen)
            .for_each(|index| self.head.cells[index].column = None);
    }

    fn size_by_values(&mut self, usual: Option<usize>) -> Option<usize> {
        let is_conventional = self.is_trace
            || usual
                .and_then(|index| self.head.beside(index, -2))
                .is_some_and(|index| self.head.cells[index].holds(Field::Request));
        if self.dialect.assumed_size.is_some() && !is_conventional {
            return None;
        }
        let is_only_number = |usual| {
            self.head
                .free_for(Field::Size)
                .all(|(index, cell)| index == usual || !cell.is(|value| whole(value).is_some()))
        };
        if usual.is_some_and(is_only_number) {
            return usual;
        }
        let mut numbers = self.whole_numbers(Field::Size);
        let own = numbers.iter().copied().find(|numbers| Some(numbers.index) == usual);
        // The likeliest first: shown to follow the URL, like a size, in the usual place, large.
        numbers.sort_by(|a, b| {
            let merit =
                |n: &Numbers| (n.is_like_size() && n.follows_url.is_some(), n.is_like_size(), Some(n.index) == usual);
            merit(b).cmp(&merit(a)).then(b.mean.total_cmp(&a.mean))
        });
        let Some(&best) = numbers.first() else { return usual };
        let is_proven = best.is_like_size() && best.follows_url.is_some();
        if is_conventional && (own.is_some_and(|own| own.is_like_size()) || !is_proven) {
            // It stays where the format has it. Only a number that can hardly be a size raises a doubt.
            let index = usual?;
            if best.is_wide
                && !own.is_some_and(|own| own.is_wide)
                && self.head.lines.len() >= 20
                && best.follows_url != Some(false)
            {
                self.warnings.push(two_candidates(
                    "size",
                    Field::Size,
                    &self.head.cells[index],
                    &self.head.cells[best.index],
                ));
            }
            return usual;
        }
        let is_unlike = |other: &&Numbers| !self.are_alike(other.index, best.index) || !other.is_wide;
        let is_rival = |other: &&Numbers| {
            other.is_like_size() || !best.is_like_size() || (is_conventional && Some(other.index) == usual)
        };
        let rival = numbers[1..]
            .iter()
            .filter(is_unlike)
            .find(is_rival)
            .map(|rival| rival.index)
            .or(usual.filter(|_| is_conventional));
        // Of two that differ by the headers, the body is the smaller.
        let alike = numbers.iter().filter(|other| other.is_wide && self.are_alike(other.index, best.index));
        let index = alike.min_by(|a, b| a.mean.total_cmp(&b.mean)).map_or(best.index, |smallest| smallest.index);
        let cell = &self.head.cells[index];
        if !cell.name.is_empty() && !best.is_like_size() {
            return None;
        } else if let Some(rival) = rival {
            self.warnings.push(two_candidates("size", Field::Size, cell, &self.head.cells[rival]));
        } else if !is_proven || !cell.name.is_empty() {
            self.warnings.push(format!(
                "the size is taken from {}: if that is right, say so with option `column` size={}",
                cell.label(),
                cell.selector()
            ));
        }
        Some(index)
    }

    /// In a column with fractions, `1.234` is one too. Small fractions are in some larger unit.
    fn settle_fractions(&mut self) -> Result<(), Failure> {
        let Some(index) = self.head.best(Field::Size) else { return Ok(()) };
        let cell = &mut self.head.cells[index];
        let is_fraction =
            |value: &[u8]| grouped(value).is_none() && real(value).is_some_and(|size| size.fract() != 0.0);
        if cell.column.is_some_and(|column| column.form == Form::Plain) && cell.share(0.1, is_fraction).is_some() {
            if median(cell.values().filter_map(real)).is_some_and(|size| size < 500.0) {
                return Err(Failure::Asks(format!(
                    "its sizes are not whole numbers of bytes: give their unit, as in option `column` size={}:kB",
                    cell.selector()
                )));
            }
            cell.column.iter_mut().for_each(|column| column.form = Form::Unit(1.0));
        }
        Ok(())
    }
}
