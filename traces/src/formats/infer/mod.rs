//! Finds what each place of a line holds, from a file's first lines.
//!
//! What the user gave comes first, then the usual names, then the words in other names. A name is
//! believed only if its values fit. The fields that are still missing are then found by their
//! values alone. Where two readings are likely, one is taken with a warning, or the file is refused.

mod durations;
pub mod head;
pub mod hints;
mod host;
mod size;
mod time;

use head::{Cell, Head, NEARLY_ALL};

use super::column::{Column, Field, Form, Place, Zone, name_hash};
use super::names::is_vague_url;
use super::numbers::{real, whole};
use super::ranges::{CacheControl, Range};
use super::splitter::Splitter;
use super::target::HostIn;
use super::time::Clock;
use super::vendors::{NAMED_FORMATS, NamedFormat};
use super::{Dialect, cache_status, domain, kinds};

/// Why the first lines could not be read in some way.
pub enum Failure {
    /// It is not of that kind. This continues the words "its header" or "the format".
    Lacks(&'static str),
    /// It is, but the user must say more. This is a whole clause about the file.
    Asks(String),
}

pub const NO_URL: &str = "has no URL or id: name its column with option `column` url=NAME";
pub const NO_SIZE: &str =
    "has no size: name its column with option `column` size=NAME, or give one for all with option `assume_size`";

/// The first lines, with a column for each cell that has one.
pub struct Inference<'a, 'd> {
    pub head: Head<'a>,
    dialect: &'d Dialect,
    clock: Clock<'d>,
    pub vendor: Option<&'static NamedFormat>,
    pub host_in: HostIn,
    /// Whether it is `time id size`, with nothing of HTTP.
    is_trace: bool,
    /// What may make the reading wrong.
    pub warnings: Vec<String>,
    /// What could not be used.
    pub notes: Vec<String>,
}

impl<'a, 'd> Inference<'a, 'd> {
    pub fn new(splitter: &Splitter, lines: &[&'a [u8]], dialect: &'d Dialect) -> Result<Self, Failure> {
        let mut found = Self::of_targets(splitter, lines, dialect)?;
        // A server's other messages must not vote on the other fields.
        let target = &found.head.cells[found.target().ok_or(Failure::Lacks(NO_URL))?];
        let requests: Vec<&[u8]> = (0..target.texts.len())
            .filter(|&line| target.value(line).is_some())
            .map(|line| found.head.lines[line])
            .collect();
        if (1..found.head.lines.len()).contains(&requests.len()) {
            found = Self::of_targets(splitter, &requests, dialect)?;
        }
        found.check_given()?;
        found.find_time()?;
        found.find_status();
        found.find_cache_status();
        found.find_headers();
        found.find_size()?;
        found.find_host();
        found.find_durations()?;
        found.doubt_cache_status();
        found.doubt_misfits();
        Ok(found)
    }

    /// With the columns that names give, and the request or URL.
    fn of_targets(splitter: &Splitter, lines: &[&'a [u8]], dialect: &'d Dialect) -> Result<Self, Failure> {
        let head = Head::new(splitter, lines);
        let has = |name: &&str| head.cells.iter().any(|cell| cell.name.eq_ignore_ascii_case(name));
        let vendor = NAMED_FORMATS.iter().find(|vendor| vendor.signature.iter().all(has));
        let (host_in, warnings, notes) = (HostIn::Nowhere, Vec::new(), Vec::new());
        let mut found =
            Self { head, dialect, clock: dialect.clock(), vendor, host_in, is_trace: false, warnings, notes };
        found.take_names();
        found.take_given();
        found.find_target();
        Ok(found)
    }

    /// The cell of the request, or else of the URL.
    fn target(&self) -> Option<usize> {
        let request = self.head.best(Field::Request).filter(|_| !self.dialect.names.is_settled(Field::Url));
        request.filter(|&index| !self.head.cells[index].is_blank()).or(self.head.best(Field::Url)).or(request)
    }

    /// Whether `field` is still to be found.
    fn wants(&self, field: Field) -> bool {
        !self.dialect.names.is_settled(field) && !self.head.has(field)
    }

    fn fits(&self, cell: &Cell<'_>, field: Field) -> bool {
        cell.is_blank() || cell.share(0.5, |value| kinds::fits(field, value, &self.clock)).is_some()
    }

    fn take_names(&mut self) {
        let names = &self.dialect.names;
        for index in 0..self.head.cells.len() {
            let cell = &self.head.cells[index];
            if cell.name.is_empty() || cell.is_unused() {
                continue;
            }
            // These are kept even if they do not fit, unless a better is found, so that the error says what is wrong.
            let is_needed = |column: &Column| matches!(column.field, Field::Time | Field::Date | Field::Size);
            let usual =
                names.get(cell.name.as_bytes()).filter(|column| is_needed(column) || self.fits(cell, column.field));
            let hinted = || cell.hints.column(&cell.name, names).filter(|column| self.fits(cell, column.field));
            self.head.cells[index].column = usual.or_else(hinted);
        }
    }

    /// The cell that the user means by `name`.
    fn named(&self, name: &str) -> Option<usize> {
        let cells = &self.head.cells;
        let is_like = |own: &str| !own.is_empty() && name_hash(0, own.as_bytes()) == name_hash(0, name.as_bytes());
        let by_position = || {
            let position = name.parse().ok()?;
            let mut numbered = (0..cells.len()).filter(|&index| cells[index].position == Some(position));
            let (from_start, from_end) = (numbered.next()?, numbered.next());
            // In lines of many lengths, the count that gives values of fewer kinds is the right one.
            let kinds = |index: usize| {
                let mut kinds: Vec<_> = cells[index]
                    .texts
                    .iter()
                    .map(|text| text.map(|text| real(text).is_some() || text == b"-"))
                    .collect();
                kinds.sort_unstable();
                kinds.dedup();
                kinds.len()
            };
            Some(from_end.filter(|&from_end| kinds(from_end) < kinds(from_start)).unwrap_or(from_start))
        };
        cells.iter().position(|cell| is_like(&cell.name)).or_else(by_position)
    }

    fn take_given(&mut self) {
        for given in &self.dialect.names.given {
            if let Some(index) = self.named(&given.name) {
                self.head.cells[index].column = Some(given.column);
            }
        }
    }

    /// Refuses a column that the user gave, if it is not there or cannot hold its field.
    fn check_given(&self) -> Result<(), Failure> {
        for given in &self.dialect.names.given {
            let (name, field) = (&given.name, given.column.field);
            let problem = match self.named(name).map(|index| &self.head.cells[index]) {
                None => format!("it has no column `{name}`"),
                Some(cell) if !cell.holds(field) => format!("{} is given for another field too", cell.label()),
                Some(cell) if !matches!(field, Field::Time | Field::Date | Field::Host) && !self.fits(cell, field) => {
                    format!("{} holds something else", cell.label())
                }
                Some(_) => continue,
            };
            return Err(Failure::Asks(format!("option `column` {}={name} does not fit: {problem}", field.name())));
        }
        Ok(())
    }

    fn find_target(&mut self) {
        let head = &self.head;
        let is_request = |cell: &Cell<'_>| cell.is(kinds::is_request);
        // A column named for the URL may hold the whole request.
        let misnamed = head.best(Field::Url).filter(|&index| is_request(&head.cells[index]));
        if let Some(index) = misnamed
            .or_else(|| head.likeliest(Field::Request, kinds::is_request).filter(|_| self.wants(Field::Request)))
        {
            self.head.assign(index, Field::Request);
        }
        if self.wants(Field::Method)
            && !self.head.has(Field::Request)
            && let Some(index) = self.head.likeliest(Field::Method, kinds::is_method)
        {
            self.head.assign(index, Field::Method);
        }
        if self.dialect.names.is_settled(Field::Url) {
            return;
        }
        let head = &self.head;
        let is_vague = |index: usize| is_vague_url(&head.cells[index].name) && !head.cells[index].is(kinds::is_url);
        let named = head.best(Field::Url);
        if head.best(Field::Request).is_some_and(|index| !head.cells[index].is_blank()) {
            if named.is_some_and(is_vague) {
                self.head.clear(Field::Url);
            }
        } else if named.is_none_or(is_vague) {
            self.find_url(named);
        }
    }

    /// Looks for URLs, which beat the `vague`ly named column if there is one.
    fn find_url(&mut self, vague: Option<usize>) {
        let head = &self.head;
        let after_method = head.best(Field::Method).and_then(|method| head.beside(method, 1));
        let is_unnamed_path = |&index: &usize| {
            let cell = &head.cells[index];
            cell.name.is_empty()
                && cell.column.is_none()
                && !cell.is(domain::is_domain)
                && !cell.is(kinds::is_address)
                && cell
                    .share(0.5, |value| value.contains(&b'/') && !value.contains(&b' ') && !value.starts_with(b"HTTP"))
                    .is_some()
        };
        let is_on_most = |index: &usize| vague.is_none() || head.cells[*index].presence() > 0.5;
        // A referer is a URL too, but seldom a bare path, and is often missing.
        let path = head.likeliest(Field::Url, kinds::is_path).filter(|&index| head.cells[index].distinct() > 1);
        let url = after_method.filter(is_unnamed_path).or(path).or_else(|| head.likeliest(Field::Url, kinds::is_url));
        if let Some(index) = url.filter(is_on_most) {
            let (own, is_path) = (&head.cells[index], head.cells[index].is(kinds::is_path));
            let is_rival = |cell: &Cell<'_>| {
                cell.presence() >= 0.9 * own.presence()
                    && !cell.repeats(own)
                    && cell.distinct() > 1
                    && cell.is(if is_path { kinds::is_path } else { kinds::is_url })
                    && cell.distinct() != own.distinct()
            };
            if let Some((_, rival)) =
                head.free_for(Field::Url).find(|(_, cell)| is_rival(cell)).filter(|_| url != after_method)
            {
                self.warnings.push(two_candidates("URL", Field::Url, own, rival));
            }
            self.head.assign(index, Field::Url);
        } else if vague.is_none() {
            self.find_trace_id();
        }
    }

    /// With no names and nothing of HTTP, a line is `time id size`.
    fn find_trace_id(&mut self) {
        let cells = &self.head.cells;
        let is_plain = |cell: &Cell<'_>| cell.name.is_empty() && cell.position.is_some();
        let is_time = |cell: &Cell<'_>| {
            cell.holds(Field::Time) || cell.share(0.5, |value| self.clock.parse(value).is_ok()).is_some()
        };
        let is_number = |cell: &Cell<'_>| cell.share(0.5, |value| whole(value).is_some()).is_some();
        if let [time, id, rest @ ..] = &cells[..]
            && is_plain(time)
            && is_plain(id)
            && is_time(time)
            && id.column.is_none()
            && (rest.first().is_some_and(is_number)
                || self.dialect.names.is_settled(Field::Size)
                || (rest.is_empty() && self.dialect.assumed_size.is_some()))
        {
            self.head.assign(1, Field::Url);
            self.is_trace = true;
        }
    }

    fn find_status(&mut self) {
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
        let disagrees = |rival: &Cell<'_>| {
            let differs = |&line: &usize| {
                own.value(line).zip(rival.value(line)).is_some_and(|(a, b)| is_served(a) != is_served(b))
            };
            20 * (0..own.texts.len()).filter(differs).count() > own.texts.len()
        };
        if let Some((_, rival)) = likely[1..].iter().find(|(_, cell)| cell.presence() >= 0.98 && disagrees(cell))
            && Some(index) != after_request
        {
            self.warnings.push(two_candidates("status", Field::Status, own, rival));
        }
        self.head.assign(index, Field::Status);
    }

    fn find_cache_status(&mut self) {
        if let Some(index) = self.head.best(Field::Backend)
            && self.head.cells[index].values().any(|server| server == b"<CACHE>")
        {
            self.head.cells[index].column.iter_mut().for_each(|column| column.form = Form::CacheOrServer);
        }
        let has_words = self.head.cells.iter().any(|cell| cell.holds(Field::Cache) && !cell.is_blank());
        if has_words || self.dialect.names.is_settled(Field::Cache) || self.is_trace {
            return;
        }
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
        let Some(&(_, _, std::cmp::Reverse(index))) = likely.first() else { return };
        let own = &self.head.cells[index];
        let is_hit = |cell: &Cell<'_>, line| Some(cache_status::parse(cell.value(line)?)?.is_hit());
        let disagrees = |rival: &&Cell<'_>| {
            let differs = |&line: &usize| is_hit(own, line).zip(is_hit(rival, line)).is_some_and(|(a, b)| a != b);
            20 * (0..own.texts.len()).filter(differs).count() > own.texts.len()
        };
        if let Some(rival) = likely[1..].iter().map(|(_, _, index)| &self.head.cells[index.0]).find(disagrees) {
            self.warnings.push(two_candidates("cache status", Field::Cache, own, rival));
        }
        self.head.assign(index, Field::Cache);
    }

    /// Finds the `Range` and `Cache-Control` headers, and a query that stands apart.
    fn find_headers(&mut self) {
        if self.wants(Field::Range)
            && let Some(index) = self.head.likeliest(Field::Range, Range::is_header)
        {
            self.head.assign(index, Field::Range);
        }
        // A request's header has `no-cache` or `max-age=0`, and never a lifetime.
        let has_lifetime = |value: &[u8]| CacheControl::parse(value).is_some_and(|header| header.lifetime > Some(0.0));
        if self.wants(Field::Lifetime)
            && let Some(index) = self.head.likeliest(Field::Lifetime, |value| CacheControl::parse(value).is_some())
            && self.head.cells[index].values().any(has_lifetime)
        {
            self.head.assign(index, Field::Lifetime);
        }
        let is_query = |value: &[u8]| value.contains(&b'=') && !value.contains(&b' ') && !kinds::is_url(value);
        if self.wants(Field::Query)
            && !self.head.has(Field::Request)
            && !self.is_trace
            && let Some(url) = self.head.best(Field::Url)
            && !self.head.cells[url].values().any(|url| url.contains(&b'?'))
            && let Some(index) = self.head.likeliest(Field::Query, is_query)
        {
            let cell = &self.head.cells[index];
            if self.head.beside(url, 1) == Some(index)
                || cell.hints.has("query args qs")
                || cell.is(|value| value[0] == b'?')
            {
                self.head.assign(index, Field::Query);
            } else if cell.name.is_empty() && cell.presence() < NEARLY_ALL {
                self.warnings.push(format!(
                    "{} may be the URL's query, and is not used: if it is, give option `column` query={}",
                    cell.label(),
                    cell.selector()
                ));
            }
        }
    }

    /// Warns of a column with the usual name of a missing field, whose values are not understood.
    fn doubt_misfits(&mut self) {
        for cell in self.head.cells.iter().filter(|cell| cell.column.is_none() && !cell.is_unused()) {
            let field = self.dialect.names.get(cell.name.as_bytes()).map(|column| column.field);
            let is_missing = |field: &Field| match field {
                Field::Method => self.wants(Field::Method) && !self.head.has(Field::Request),
                _ => matches!(field, Field::Cache | Field::Range) && self.wants(*field),
            };
            if let Some((field, value)) = field.filter(is_missing).zip(cell.values().next()) {
                self.warnings.push(format!(
                    "{} is not used, since values such as `{}` are not understood: give option `column` {name}=NAME, or {name}= for none",
                    cell.label(),
                    crate::error::shown(value),
                    name = field.name()
                ));
            }
        }
    }

    /// Warns of cache words that are not understood, or that stand where they cannot be taken from.
    fn doubt_cache_status(&mut self) {
        let head = &self.head;
        if let Some(cell) = head.best(Field::Cache).map(|index| &head.cells[index]) {
            let unknown: Vec<&[u8]> =
                cell.values().filter(|value| !kinds::fits(Field::Cache, value, &self.clock)).collect();
            if !unknown.is_empty() {
                self.warnings.push(format!(
                    "the cache status `{}` is not known, so such requests count as neither hits nor passes; option `column` cache= ignores all statuses",
                    crate::error::shown(unknown[0])
                ));
            }
        } else if !self.dialect.names.is_settled(Field::Cache) && !self.is_trace {
            let has_word = |value: &[u8]| {
                value
                    .split(|byte| !byte.is_ascii_alphabetic())
                    .any(|word| matches!(word, b"HIT" | b"MISS" | b"hit" | b"miss"))
            };
            let free: Vec<&Cell<'_>> =
                head.free_for(Field::Cache).map(|(_, cell)| cell).filter(|cell| !cell.is(kinds::is_url)).collect();
            let lines = (0..head.lines.len()).step_by(head.lines.len() / 100 + 1);
            let with_word = lines.clone().filter(|&line| free.iter().filter_map(|cell| cell.value(line)).any(has_word));
            if 4 * with_word.count() > lines.count() {
                self.warnings.push("the lines seem to have a cache status, but it could not be found: say where it is with option `log_format`".into());
            }
        }
    }

    /// Whether the lines start as the common format does: `[time] "request" status size`.
    pub fn is_common(&self) -> bool {
        let is_at = |field, offset| {
            self.head.best(field) == self.head.at(Place::At(Zone::Request, offset)) && self.head.has(field)
        };
        is_at(Field::Request, 0) && is_at(Field::Status, 1) && is_at(Field::Size, 2)
    }
}

/// The warning that `rival` could hold `field` as well as `chosen`.
fn two_candidates(what: &str, field: Field, chosen: &Cell<'_>, rival: &Cell<'_>) -> String {
    format!(
        "the {what} is taken from {}, but could be {}: say which with option `column` {}={}, or ={}",
        chosen.label(),
        rival.label(),
        field.name(),
        chosen.selector(),
        rival.selector()
    )
}
