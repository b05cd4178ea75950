//! Finds how each request was answered: its HTTP status, and what the cache did.

use super::head::Cell;
use super::{Inference, two_candidates};
use crate::formats::column::{Column, Field, Form};
use crate::formats::numbers::real;
use crate::formats::{cache_status, kinds};

/// Whether two cells get different verdicts on more than one line in twenty.
fn disagree(own: &Cell<'_>, rival: &Cell<'_>, verdict: impl Fn(&[u8]) -> Option<bool>) -> bool {
    let differs = |line| Some(verdict(own.value(line)?)? != verdict(rival.value(line)?)?);
    20 * (0..own.texts.len()).filter(|&line| differs(line) == Some(true)).count() > own.texts.len()
}

impl Inference<'_, '_> {
    pub(super) fn find_status(&mut self) {
        if !self.wants(Field::Status) || self.is_trace {
            return;
        }
        let head = &self.head;
        let after_request = head.best(Field::Request).and_then(|request| head.beside(request, 1));
        let is_served = |value: &[u8]| matches!(value, b"200" | b"206" | b"304");
        // Sizes can be 200 or 500 too, and then there is no other number for the size.
        let numbers =
            head.cells.iter().filter(|cell| !cell.holds(Field::Time) && cell.is(|value| real(value).is_some())).count();
        let may_be_size = numbers <= 1 && self.dialect.assumed_size.is_none() && !head.has(Field::Request);
        let is_likely = |(index, cell): &(usize, &Cell<'_>)| {
            cell.share(0.9, kinds::is_status).is_some()
                && (Some(*index) == after_request
                    || cell.hints.has("status code")
                    || (cell.values().any(is_served) && !may_be_size))
        };
        let mut likely: Vec<_> = head.free_for(Field::Status).filter(is_likely).collect();
        // An upstream's status is missing for a hit.
        likely.sort_by_key(|(index, cell)| (cell.presence() < 0.98, Some(*index) != after_request));
        let Some(&(index, own)) = likely.first() else {
            let is_unread =
                |cell: &&Cell<'_>| cell.name.eq_ignore_ascii_case("status") && !cell.is(kinds::is_cache_word);
            if let Some(cell) = head.cells.iter().find(is_unread) {
                self.warnings.push(format!(
                    "{} holds no HTTP status, so every request counts as answered 200: name the status with option `column` status=NAME",
                    cell.label()
                ));
            } else if [Field::Request, Field::Method]
                .iter()
                .filter_map(|&field| head.best(field))
                .any(|index| head.cells[index].name.is_empty())
            {
                self.warnings.push("no HTTP status was found, so every request counts as answered 200: say where it is with option `log_format`".into());
            }
            return;
        };
        let disagrees = |rival| disagree(own, rival, |value| Some(is_served(value)));
        if let Some((_, rival)) = likely[1..].iter().find(|(_, cell)| cell.presence() >= 0.98 && disagrees(cell))
            && Some(index) != after_request
        {
            self.warnings.push(two_candidates("status", Field::Status, own, rival));
        }
        self.head.assign(index, Field::Status);
    }

    pub(super) fn find_cache_status(&mut self) {
        if let Some(index) = self.head.best(Field::Backend)
            && self.head.cells[index].values().any(cache_status::is_own_cache)
        {
            self.head.cells[index].column.iter_mut().for_each(|column| column.form = Form::CacheOrServer);
        }
        if self.dialect.names.is_settled(Field::Cache) || self.is_trace {
            return;
        }
        // A counter of hits is 0 for a stale copy and for a pass, so words beat it, whatever their column's name.
        let is_counter = |cell: &Cell<'_>| {
            cell.column.is_some_and(|own| own.field == Field::Cache && own.form == Form::Plain)
                && cell.is(|value| !kinds::is_cache_word(value))
        };
        let has_words = |cell: &Cell<'_>| cell.holds(Field::Cache) && cell.is(kinds::is_cache_word);
        if !self.head.cells.iter().any(has_words) {
            let Some(index) = self.cache_words() else { return };
            self.head.cells[index].column = Some(Column::inferred(Field::Cache));
        }
        let words = self.head.cells.iter().filter(|cell| has_words(cell)).map(Cell::presence).fold(0.0, f64::max);
        for cell in self.head.cells.iter_mut().filter(|cell| is_counter(cell)) {
            // Where the words are often missing, the counter stands in for them.
            cell.column = cell.column.filter(|_| words < 0.9).map(|own| Column { rank: Column::INFERRED + 1, ..own });
        }
    }

    /// Whether `line` was a hit, if it says.
    pub(super) fn is_hit(&self, line: usize) -> Option<bool> {
        let cell = self.head.cells.iter().find(|cell| {
            cell.column.is_some_and(|own| own.field == Field::Cache && own.form == Form::Plain) && !cell.is_blank()
        });
        let text = cell?.value(line)?;
        cache_status::parse(text).map(|status| status.is_hit()).or(cache_status::flag(text))
    }

    /// The free cell that is likeliest to have a cache's words.
    fn cache_words(&mut self) -> Option<usize> {
        let statuses = |cell: &Cell<'_>| {
            let mut statuses: Vec<u8> =
                cell.values().filter_map(cache_status::parse).map(|status| status as u8).collect();
            statuses.sort_unstable();
            statuses.dedup();
            statuses.len()
        };
        let is_plain_pass = |cell: &Cell<'_>| {
            !cell.name.is_empty() && !cell.hints.has("cache") && cell.is(|value| value.eq_ignore_ascii_case(b"pass"))
        };
        let scored = self.head.free_for(Field::Cache).filter_map(|(index, cell)| {
            let share = cell.share(0.6, kinds::is_cache_word)?;
            let words = (share * cell.presence() * 20.0).round() as usize;
            (cell.values().any(kinds::is_hit_or_miss) && !is_plain_pass(cell))
                .then(|| (words, statuses(cell), std::cmp::Reverse(index)))
        });
        let mut likely: Vec<_> = scored.collect();
        likely.sort_unstable_by(|a, b| b.cmp(a));
        let &(_, _, std::cmp::Reverse(index)) = likely.first()?;
        let own = &self.head.cells[index];
        let disagrees = |rival: &&Cell<'_>| disagree(own, rival, |value| Some(cache_status::parse(value)?.is_hit()));
        if let Some(rival) = likely[1..].iter().map(|(_, _, index)| &self.head.cells[index.0]).find(disagrees) {
            self.warnings.push(two_candidates("cache status", Field::Cache, own, rival));
        }
        Some(index)
    }

    /// Warns of cache words that are not understood, or that stand where they cannot be taken from.
    pub(super) fn doubt_cache_status(&mut self) {
        let head = &self.head;
        if let Some(cell) = head.cell(Field::Cache) {
            let unknown: Vec<&[u8]> =
                cell.values().filter(|value| !kinds::fits(Field::Cache, value, &self.clock)).collect();
            if !unknown.is_empty() {
                self.warnings.push(format!(
                    "the cache status `{}` is not known, so such requests count as neither hits nor passes; option `column` cache= ignores all statuses",
                    crate::error::shown(unknown[0])
                ));
            }
        } else if !self.dialect.names.is_settled(Field::Cache) {
            let has_word = |value: &[u8]| {
                value
                    .split(|byte| !byte.is_ascii_alphabetic())
                    .any(|word| matches!(word, b"HIT" | b"MISS" | b"hit" | b"miss"))
            };
            let free: Vec<&Cell<'_>> =
                head.free_for(Field::Cache).map(|(_, cell)| cell).filter(|cell| !cell.is(kinds::is_url)).collect();
            let lines = (0..head.lines.len()).step_by(head.lines.len() / 100 + 1);
            let with_word = lines.clone().filter(|&line| free.iter().filter_map(|cell| cell.value(line)).any(has_word));
            if !self.is_trace && 4 * with_word.count() > lines.count() {
                self.warnings.push("the lines seem to have a cache status, but it could not be found: say where it is with option `log_format`".into());
            }
            self.doubt_flags();
        }
    }

    /// Speaks of a column of 1 and 0 that may say which requests hit. It is likely to if it goes with the repeats of URLs.
    fn doubt_flags(&mut self) {
        let is_flag = |cell: &Cell<'_>| {
            cell.presence() > 0.5
                && cell.share(1.0, |value| cache_status::flag(value).is_some()).is_some()
                && cell.distinct() == 2
        };
        let flags: Vec<_> = self.head.free_for(Field::Cache).filter(|(_, cell)| is_flag(cell)).collect();
        let repeats = if flags.is_empty() { Vec::new() } else { self.repeats() };
        let goes_with_repeats = |cell: &Cell<'_>| {
            let flag = |line| cell.value(line).and_then(cache_status::flag);
            let steps = |from| {
                repeats.iter().filter(|(first, next)| flag(*first) == Some(from) && flag(*next) == Some(!from)).count()
            };
            // A miss is followed by a hit far more often than a hit by a miss, and by chance they are as common.
            let (up, down) = (steps(false) as f64, steps(true) as f64);
            up - down > 2.5 * (up + down).sqrt()
        };
        let remark = |cell: &Cell<'_>| {
            format!(
                "{} may say which requests hit the cache, and is not used: if it does, give option `column` cache={}",
                cell.label(),
                cell.selector()
            )
        };
        match flags.iter().find(|(_, cell)| goes_with_repeats(cell)) {
            Some((_, cell)) => self.warnings.push(remark(cell)),
            None => {
                self.notes.extend(flags.iter().find(|(_, cell)| cell.name.is_empty()).map(|(_, cell)| remark(cell)))
            }
        }
    }
}
