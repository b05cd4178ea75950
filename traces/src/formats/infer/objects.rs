//! Finds what names an object better than its URL does: a logged cache key, and the variants under `Vary`.

use std::collections::{HashMap, HashSet};

use super::Inference;
use super::head::Cell;
use crate::error::shown;
use crate::formats::column::{Column, Field, name_hash};
use crate::formats::kinds;
use crate::formats::numbers::real;
use crate::formats::variants::{MOST_HEADERS, Variants, listed};
use crate::query;

/// So many first requests for a variant show whether the cache stores it apart.
const ENOUGH_VARIANTS: usize = 5;
/// Headers make one object's logged size differ by up to this share.
const SIZE_WOBBLE: f64 = 0.05;
/// The response's header that shows what became of a request's. Many requests' values get one response.
const ANSWERS: [(&str, &str); 3] =
    [("acceptencoding", "contentencoding"), ("acceptlanguage", "contentlanguage"), ("accept", "contenttype")];

fn letters(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase()
}

fn is_url_of_address(url: &[u8]) -> bool {
    url.rsplit(|&byte| byte == b'/').next().is_some_and(kinds::is_address)
}

pub(super) fn is_named_for_key(cell: &Cell<'_>) -> bool {
    (letters(&cell.name).ends_with("cachekey") || (cell.hints.has("cache") && cell.hints.has("hash")))
        && !cell.is_blank()
}

impl Inference<'_, '_> {
    pub(super) fn find_cache_key(&mut self) {
        let (cells, target, names) = (&self.head.cells, self.target(), &self.dialect.names);
        if names.is_settled(Field::CacheKey) || names.is_settled(Field::Url) {
            return;
        }
        let is_open = |cell: &Cell<'_>| cell.column.is_none_or(|own| own.field == Field::Url && !own.is_given());
        let is_named =
            |&index: &usize| Some(index) != target && is_open(&cells[index]) && is_named_for_key(&cells[index]);
        let named: Vec<usize> = (0..cells.len()).filter(is_named).collect();
        if let Some(&index) = named.iter().find(|&&index| self.names_objects(&cells[index])) {
            let label = cells[index].label();
            self.notes.push(format!("an object is named by {label}, where a line has it, and not by its URL"));
            self.head.assign(index, Field::CacheKey);
        } else if let Some(cell) = named.first().map(|&index| &cells[index]) {
            self.notes.push(format!(
                "{} does not seem to name whole objects, and is not used: to use it, give option `column` cache_key={}",
                cell.label(),
                cell.selector()
            ));
        }
    }

    fn names_objects(&self, cell: &Cell<'_>) -> bool {
        let repeats = self.repeats();
        let kept = repeats.iter().filter(|&&(first, second)| cell.value(first) == cell.value(second)).count();
        let is_constant =
            cell.distinct() == 1 && self.target().is_some_and(|target| self.head.cells[target].distinct() > 5);
        let is_unique = repeats.len() >= 20 && kept == 0;
        // A slicing cache logs the key of a request's first slice only.
        let is_of_slice = cell.values().any(|key| memchr::memmem::find(key, b"bytes=").is_some());
        !(is_constant || is_unique || is_of_slice || self.spans_objects(cell))
    }

    /// Whether one value of `cell` often comes with other paths of other sizes, as a shard's or a tag's does.
    fn spans_objects(&self, cell: &Cell<'_>) -> bool {
        let Some(target) = self.target().map(|index| &self.head.cells[index]) else { return false };
        let (status, sizes) = (self.head.cell(Field::Status), self.head.cell(Field::Size));
        let path = |line| target.value(line).map(|text| query::split(text).0);
        // Where sizes say nothing, other paths are other objects.
        let sizes = sizes.filter(|sizes| sizes.distinct() > 1);
        let size = |line| sizes?.value(line).and_then(real);
        let differ = |one, other| {
            let is_other_size = |(one, other): (f64, f64)| (one - other).abs() > SIZE_WOBBLE * one.max(other);
            path(one) != path(other) && size(one).zip(size(other)).is_none_or(is_other_size)
        };
        let is_whole = |line: &usize| status.is_none_or(|status| status.value(*line) == Some(b"200"));
        let mut last = HashMap::new();
        let changes = (0..cell.texts.len()).filter(is_whole);
        let changes: Vec<bool> =
            changes.filter_map(|line| Some(differ(last.insert(cell.value(line)?, line)?, line))).collect();
        10 * changes.iter().filter(|&&differs| differs).count() > changes.len()
    }

    pub(super) fn find_variants(&mut self) -> Variants {
        let (cells, names) = (&self.head.cells, &self.dialect.names);
        if names.is_settled(Field::Variant) {
            let given = cells.iter().filter(|cell| cell.holds(Field::Variant));
            return Variants {
                vary: None,
                headers: (0..).zip(given.map(|cell| cell.place)).take(MOST_HEADERS).collect(),
            };
        }
        let vary = cells.iter().find(|cell| cell.hints.has("vary") && !cell.is_blank());
        let mut headers: Vec<&[u8]> = match vary {
            Some(vary) => vary.values().flat_map(|list| list.split(|&byte| byte == b',')).collect(),
            None => vec![b"Accept-Encoding"],
        };
        // Such a log lacks only the headers that no request had.
        let has_all_headers = cells.iter().any(|cell| letters(&cell.name).ends_with("headersuseragent"));
        let mut seen = HashSet::from([0]);
        headers.retain(|header| seen.insert(name_hash(0, header)));
        let (mut variants, mut used) =
            (Variants { vary: vary.map(|cell| cell.place), headers: Vec::new() }, Vec::new());
        for header in headers.into_iter().take(MOST_HEADERS).map(|header| shown(header.trim_ascii())) {
            let Some(index) = self.cell_for_header(&header) else {
                self.warnings.extend(vary.filter(|_| !has_all_headers).map(|_| {
                    format!(
                        "responses vary by {header}, which is not logged, so their variants count as one object: log \
                         it, or give option `column` variant=NAME, or variant= for none"
                    )
                }));
                continue;
            };
            // A proxy that compresses as it sends has one copy, and still says `Vary`.
            if self.stores_apart(&cells[index]).unwrap_or(vary.is_some()) {
                variants.headers.extend(listed(header.as_bytes()).map(|header| (header, cells[index].place)));
                used.push(index);
            }
        }
        for index in used {
            let cell = &mut self.head.cells[index];
            cell.column.get_or_insert(Column::inferred(Field::Variant));
            self.notes.push(format!(
                "each value of {} is another object of its URL, as under `Vary` (see option `column` variant=)",
                cell.label()
            ));
        }
        variants
    }

    /// The cell that shows which response a request's `header` chose.
    fn cell_for_header(&self, header: &str) -> Option<usize> {
        let header = letters(header);
        // An upstream goes by the name of the `Origin` header too, which has a scheme and a site's name.
        let fits = |cell: &Cell<'_>| {
            let is_of_client = || cell.is(|value| value.starts_with(b"http")) && !cell.is(is_url_of_address);
            header != "origin" || cell.is_blank() || cell.hints.has("http header headers cs") || is_of_client()
        };
        let ending_in = |ending: &str, others: &str| {
            let is_own =
                |cell: &Cell<'_>| letters(&cell.name).ends_with(ending) && !cell.hints.has(others) && fits(cell);
            self.head.cells.iter().position(is_own)
        };
        let answer = ANSWERS.iter().find(|(asked, _)| *asked == header);
        let answer = answer.and_then(|(_, answer)| ending_in(answer, "request req cs"));
        answer.or_else(|| ending_in(&header, "response resp sent allow sc"))
    }

    /// Whether a URL that was just fetched misses again under another value of `cell`, if enough lines show it.
    fn stores_apart(&self, cell: &Cell<'_>) -> Option<bool> {
        let mut fetched: HashMap<usize, Vec<Option<&[u8]>>> = HashMap::new();
        let (mut first_of, mut outcomes) = (HashMap::new(), Vec::new());
        for (earlier, line) in self.repeats() {
            let first = first_of.get(&earlier).copied().unwrap_or(earlier);
            first_of.insert(line, first);
            let values = fetched.entry(first).or_insert_with(|| vec![cell.value(first)]);
            if !values.contains(&cell.value(line)) {
                values.push(cell.value(line));
                outcomes.extend(self.is_hit(line).filter(|_| self.is_hit(first) == Some(false)));
            }
        }
        let hits = outcomes.iter().filter(|&&is_hit| is_hit).count();
        (outcomes.len() >= ENOUGH_VARIANTS).then_some(2 * hits < outcomes.len())
    }
}
