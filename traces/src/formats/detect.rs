//! Finds a file's layout from its first lines.

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

use super::column::{Field, Place, Zone};
use super::explain::Explanation;
use super::fields::is_nothing;
use super::infer::head::Head;
use super::infer::{Failure, Inference, NO_URL};
use super::layout::Shortcut;
use super::prefix::Prefixes;
use super::splitter::Splitter;
use super::table::Table;
use super::template::Template;
use super::vendors::{LINE_FORMATS, LineFormat};
use super::{Dialect, Flaw, Layout, common, content, first_line, json, kinds};
use crate::Error;
use crate::error::shown;
use crate::limits::is_too_long;

/// The lines that are looked at.
const HEAD_LINES: usize = 1000;
/// Those of them, evenly spread, on which a vendor's format or a prefix is tried.
const TRIAL_LINES: usize = 40;
const COMMON: &str = "common or combined";
const UNKNOWN: &str = "it is in no log format that cacheplan knows (for another layout, give option `log_format`)";

static VENDORS: LazyLock<Vec<(&LineFormat, Template)>> = LazyLock::new(|| {
    LINE_FORMATS.iter().filter_map(|vendor| Some((vendor, Template::new(vendor.format, None).ok()?))).collect()
});

pub struct Found {
    pub layout: Layout,
    /// The bytes of a table's title and header, which come before the data.
    pub preamble: usize,
    pub explanation: Explanation,
    /// What may make the reading wrong.
    pub warnings: Vec<String>,
    /// What could not be used.
    pub notes: Vec<String>,
    /// Whether some of the first requests have byte ranges.
    pub has_ranges: bool,
    pub optional: Optional,
    /// The fields that the lines have.
    fields: Vec<Field>,
    /// What to say if no line can be read so.
    misfit: Option<&'static str>,
}

impl Found {
    fn bare(layout: Layout) -> Self {
        let (explanation, warnings, notes, optional, fields) = Default::default();
        Self { layout, preamble: 0, explanation, warnings, notes, has_ranges: false, optional, fields, misfit: None }
    }
}

/// Those fields of some lines whose absence does not stop a reading, and is worth a warning.
#[derive(Default)]
pub struct Optional {
    format: &'static str,
    fields: Vec<Field>,
}

impl Optional {
    /// The names of those that `later` lines of the same format have, and these lack.
    pub fn lacks_of(&self, later: &Self) -> Vec<&'static str> {
        let gained = later.fields.iter().filter(|field| later.format == self.format && !self.fields.contains(field));
        gained.map(|field| field.name()).collect()
    }
}

/// Why a file is no log, with the line that shows it.
pub struct Refusal {
    problem: String,
    line: u64,
    text: String,
}

impl Refusal {
    /// Points at the line of `head` that starts at `offset`.
    fn at(head: &[u8], offset: usize, problem: impl Into<String>) -> Self {
        let line = 1 + memchr::memchr_iter(b'\n', &head[..offset]).count() as u64;
        Self { problem: problem.into(), line, text: shown(first_line(&head[offset..]).0.trim_ascii_end()) }
    }

    pub fn in_file(self, file: &str) -> Error {
        Error::Format { file: file.to_owned(), problem: self.problem, line: self.line, text: self.text }
    }
}

/// How a layout fares on the first lines.
#[derive(Default)]
struct Votes {
    requests: usize,
    has_ranges: bool,
    others: usize,
    damaged: usize,
    /// The offset and the reason of the first line that gave no request.
    first_flaw: Option<(usize, &'static str)>,
}

fn vote(layout: &Layout, head: &[u8], start: usize) -> Votes {
    let (mut votes, mut parser, mut rest) = (Votes::default(), layout.parser(), &head[start..]);
    while !rest.is_empty() && votes.requests + votes.others + votes.damaged < HEAD_LINES {
        let offset = head.len() - rest.len();
        let (line, _, after) = layout.next_record(rest);
        rest = after;
        let mut look = |entry: &super::Entry<'_>| {
            votes.has_ranges |= entry.status == 206 && entry.extras.is_some_and(|extras| extras.range.is_some());
        };
        match parser.parse(line, &mut look) {
            Ok(()) => votes.requests += 1,
            Err(Flaw::NotData) => {}
            Err(flaw @ (Flaw::NoRequest(reason) | Flaw::Damaged(reason))) => {
                *(if matches!(flaw, Flaw::Damaged(_)) { &mut votes.damaged } else { &mut votes.others }) += 1;
                votes.first_flaw.get_or_insert((offset, reason));
            }
        }
    }
    votes
}

/// The layout of a file that starts with `head`, and ends there if `is_whole`. If `is_strict`, most
/// of its first lines must be sound.
pub fn detect(head: &[u8], is_whole: bool, dialect: &Arc<Dialect>, is_strict: bool) -> Result<Found, Refusal> {
    let with_shortcut = |name, shortcut| {
        let mut layout = Layout::new(name, Splitter::Words, dialect);
        layout.shortcut = shortcut;
        Found::bare(layout)
    };
    let blank = with_shortcut("", Shortcut::Blank);
    let Some(first_text) = first_text(head) else { return Ok(blank) };
    let detector = Detector { dialect, is_strict };
    let mut found = match detector.of_head(head, first_text) {
        Ok(found) => found,
        Err((offset, Failure::Asks(problem))) => return Err(Refusal::at(head, offset, problem)),
        Err((_, Failure::Lacks(_))) if json::is_object(first_line(&head[first_text..]).0) => Found {
            misfit: Some("its JSON lines are not requests"),
            ..Found::bare(Layout::new("JSON lines", Splitter::Json, dialect))
        },
        // Lines that all have empty or damaged requests give nothing to infer from.
        Err((_, Failure::Lacks(NO_URL))) if dialect.names.given.is_empty() => {
            with_shortcut(COMMON, Shortcut::Common { may_have_host: true, has_tail: false })
        }
        Err((offset, Failure::Lacks(problem))) => return Err(Refusal::at(head, offset, format!("it {problem}"))),
    };
    let votes = vote(&found.layout, head, found.preamble);
    found.has_ranges = votes.has_ranges;
    // A JSON key is read whenever it comes.
    if !matches!(found.layout.splitter, Splitter::Json) {
        let fields =
            [Field::Host, Field::Cache, Field::Elapsed].into_iter().filter(|field| found.fields.contains(field));
        found.optional = Optional { format: found.layout.name, fields: fields.collect() };
    }

    // A server may start with any number of other messages.
    let may_start_later = !is_whole && votes.others > votes.damaged;
    let is_log = votes.requests > 0 && (!is_strict || votes.requests >= votes.damaged);
    match (votes.first_flaw, found.misfit) {
        _ if is_log || may_start_later => Ok(found),
        (None, _) => Ok(found),
        (Some((offset, reason)), Some(problem)) => {
            Err(Refusal::at(head, offset, format!("{problem}, because {reason}")))
        }
        (Some(_), None) if votes.others > votes.damaged => Ok(found),
        (Some(_), None) => Err(Refusal::at(head, first_text, unknown_kind(head))),
    }
}

/// The offset of the first line that is no blank and no comment.
fn first_text(head: &[u8]) -> Option<usize> {
    let line = head.split(|&byte| byte == b'\n').find(|line| content(line).is_some_and(|text| text[0] != b'#'))?;
    head.element_offset(&line[0])
}

/// The first records of `text` that are no blanks and no comments.
fn records<'a>(mut text: &'a [u8], layout: &Layout) -> Vec<&'a [u8]> {
    let all = std::iter::from_fn(|| {
        let (line, _, rest) = (!text.is_empty()).then(|| layout.next_record(text))?;
        text = rest;
        Some(line)
    });
    let mut directives = 0;
    // Further `#Fields` may name other columns.
    let is_under_first = |line: &&[u8]| {
        directives += usize::from(line.starts_with(b"#Fields:"));
        directives == 0
    };
    let mut lines: Vec<&[u8]> =
        all.take_while(is_under_first).filter_map(content).filter(|line| line[0] != b'#').take(HEAD_LINES).collect();
    // A line that will be skipped says nothing of the others.
    if !lines.iter().all(|line| is_too_long(line)) {
        lines.retain(|line| !is_too_long(line));
    }
    lines
}

fn spread<'a, 'l>(lines: &'l [&'a [u8]]) -> impl Iterator<Item = &'a [u8]> + Clone + 'l {
    lines.iter().copied().step_by(lines.len() / TRIAL_LINES + 1)
}

/// Whether `line` has a request line in it, or a URL.
fn mentions_request(line: &[u8]) -> bool {
    [&b"GET"[..], b"POST", b"HEAD", b"PUT", b"CONNECT"]
        .iter()
        .any(|method| memchr::memmem::find(line, method).is_some())
}

struct Detector<'d> {
    dialect: &'d Arc<Dialect>,
    is_strict: bool,
}

impl Detector<'_> {
    /// A failure comes with the offset of the line to show.
    fn of_head(&self, head: &[u8], first_text: usize) -> Result<Found, (usize, Failure)> {
        let lines = records(&head[first_text..], &Layout::new("", Splitter::Words, self.dialect));
        // A title has no JSON and no requests, though either may have words that pass for a header.
        let is_header = |(_, offset): &(Table, usize)| {
            let (title, header) = (&head[..*offset], first_line(&head[*offset..]).0);
            let has = |text: &[u8], mark: &[u8]| memchr::memmem::find(text, mark).is_some();
            !has(title, b"{\"") && !has(header, b"{\"") && !json::is_object(header) && !has(title, b" HTTP/")
        };
        let unwrapped: Vec<Cow<'_, [u8]>> =
            lines.iter().map(|line| json::container_output(line).map_or(Cow::Borrowed(*line), Cow::Owned)).collect();
        let lines: Vec<&[u8]> = unwrapped.iter().filter_map(|line| content(line)).collect();
        let header = || Table::from_header(head, &self.dialect.names).filter(is_header);
        let Some((table, offset)) = Table::from_w3c_head(head).or_else(header) else {
            return self.of_lines(&lines, true).map_err(|failure| (first_text, failure));
        };
        let (name, heading, misfit) = match table.is_w3c {
            true => ("W3C", "its #Fields line", "its lines do not fit its #Fields"),
            false => ("CSV or TSV", "its header", "its rows do not fit its header"),
        };
        let preamble = head.len() - first_line(&head[offset..]).1.len();
        let layout = Layout::new(name, Splitter::Table(table), self.dialect);
        let rows = records(&head[preamble..], &layout);
        let as_table = || {
            if rows.is_empty() { Ok(Found::bare(layout.by_names())) } else { self.infer(layout.clone(), &rows, None) }
        };
        let attempt = match self.dialect.template {
            Some(_) => Err(Failure::Lacks(NO_URL)),
            None => as_table(),
        };
        match attempt.or_else(|failure| self.of_wrapped(&layout.splitter, &rows, failure)) {
            Ok(found) => Ok(Found { preamble, misfit: Some(misfit), ..found }),
            Err(Failure::Lacks(problem)) => {
                // What looked like a header may be a title, or a stray line.
                let headerless = self.of_lines(&lines, true).map_err(|failure| (first_text, failure));
                let is_sure =
                    |found: &Found| found.fields.contains(&Field::Status) || found.layout.shortcut == Shortcut::Triple;
                match self.dialect.template.is_some() || headerless.as_ref().is_ok_and(is_sure) {
                    true => headerless,
                    false => Err((offset, Failure::Asks(format!("{heading} {problem}")))),
                }
            }
            Err(failure) => Err((offset, failure)),
        }
    }

    /// Of lines with no header. They may each hold another line, if they `may_wrap`.
    fn of_lines(&self, lines: &[&[u8]], may_wrap: bool) -> Result<Found, Failure> {
        let is_json = |line: &[u8]| {
            memchr::memmem::find(line, b"{\"")
                .or(json::is_object(line).then_some(0))
                .is_some_and(|start| !mentions_request(&line[..start]) && line.trim_ascii_end().ends_with(b"}"))
        };
        let (objects, texts): (Vec<&[u8]>, Vec<&[u8]>) = lines.iter().partition(|line| is_json(line));
        let requests = |lines: &[&[u8]]| lines.iter().filter(|line| mentions_request(line)).count();
        if objects.is_empty() || (requests(&texts) > requests(&objects) && 2 * objects.len() < 3 * lines.len()) {
            return self.of_text(&texts);
        }
        let attempt = match self.dialect.template {
            Some(_) => self.of_text(lines),
            None => self.infer(Layout::new("JSON lines", Splitter::Json, self.dialect), &objects, None),
        };
        let attempt =
            attempt.map(|found| Found { misfit: found.misfit.or(Some("its JSON lines are not requests")), ..found });
        attempt.or_else(
            |failure| if may_wrap { self.of_wrapped(&Splitter::Json, &objects, failure) } else { Err(failure) },
        )
    }

    /// Of the lines that a log shipper has put into `records`, or else the `failure` to read those themselves.
    fn of_wrapped(&self, outer: &Splitter, records: &[&[u8]], failure: Failure) -> Result<Found, Failure> {
        let head = Head::new(outer, records);
        let messages = |cell: &&super::infer::head::Cell<'_>| {
            cell.values()
                .filter(|value| value.len() > 30 && mentions_request(value) && !kinds::is_request(value))
                .count()
        };
        let Some(cell) = head.cells.iter().max_by_key(messages).filter(|cell| messages(cell) > 0) else {
            return Err(failure);
        };
        let inner: Vec<Vec<u8>> = records.iter().filter_map(|record| outer.inner_line(record, cell.place)).collect();
        let mut found = self.of_lines(&inner.iter().filter_map(|line| content(line)).collect::<Vec<_>>(), false)?;
        found.layout.wrapper = Some((outer.clone(), cell.place));
        found.explanation.passed_over.insert(0, format!("the record around {}", cell.label()));
        Ok(found)
    }

    fn of_text(&self, lines: &[&[u8]]) -> Result<Found, Failure> {
        // A server's other messages are left out, where there are requests to go by.
        let is_request =
            |line: &&[u8]| mentions_request(line) && memchr::memmem::find(line, b", request: \"").is_none();
        let requests: Vec<&[u8]> = lines.iter().copied().filter(is_request).collect();
        let is_trace = spread(lines).all(|line| line.len() < 80 && !line.contains(&b'"'));
        let lines = if requests.is_empty() || is_trace { lines } else { &requests };
        let prefixes = self.prefixes(lines);
        let stripped: Vec<&[u8]> = lines.iter().map(|line| prefixes.strip(line).1).collect();
        let mut found = self.of_bare_text(&stripped)?;
        found.layout.prefixes = prefixes;
        if let Some(line) = lines
            .iter()
            .zip(&stripped)
            .find(|(line, rest)| rest.len() < line.len())
            .map(|(line, rest)| &line[..line.len() - rest.len()])
        {
            found.explanation.passed_over.push(format!("a prefix such as `{}`", shown(line.trim_ascii_end())));
        }
        if !found.layout.has_time
            && !lines.iter().any(|line| prefixes.strip(line).0.is_some())
            && !self.dialect.names.is_settled(Field::Time)
        {
            found.warnings.push("no time was found in the lines, so their rate is not known: see option `column` and option `time_format`".into());
        }
        Ok(found)
    }

    /// The prefixes that most of `lines` have.
    fn prefixes(&self, lines: &[&[u8]]) -> Prefixes {
        let most =
            |test: &dyn Fn(&[u8]) -> bool| 2 * spread(lines).filter(|line| test(line)).count() > spread(lines).count();
        if let Some((template, _)) = &self.dialect.template
            && most(&|line| self.fits(template, line))
        {
            return Prefixes::None;
        }
        // A time that stands first is the line's own, unless the line has another.
        let has_two_times = |line: &[u8]| {
            let (rest, mut has_time) = (Prefixes::HeadersAndTimes.strip(line).1, false);
            let is_time = |text: &[u8]| {
                kinds::is_written_time(text)
                    || super::time::epoch(text).is_some_and(|time| kinds::CLOCK.contains(&time) && text.contains(&b'.'))
            };
            Splitter::Words.split_fully(rest, &mut |_, _, text| has_time |= is_time(text));
            rest.len() < Prefixes::Headers.strip(line).1.len() && has_time
        };
        if most(&has_two_times) {
            Prefixes::HeadersAndTimes
        } else if most(&|line| Prefixes::Headers.strip(line).1.len() < line.len()) {
            Prefixes::Headers
        } else {
            Prefixes::None
        }
    }

    /// Whether `line` has the text of `template`, and each variable that is used a value of its kind.
    fn fits(&self, template: &Template, line: &[u8]) -> bool {
        let (clock, mut is_sound) = (self.dialect.clock(), true);
        let mut check = |_, name: &[u8], value: &[u8]| {
            let field = match super::names::usual(name) {
                _ if name.starts_with(b"_") || !is_sound || is_nothing(value) => return,
                Some(Field::Host | Field::Service | Field::Cache) => return is_sound = !value.contains(&b' '),
                Some(field) => field,
                None if name.ends_with(b"_ms") => {
                    return is_sound = super::numbers::whole(value.strip_prefix(b"+").unwrap_or(value)).is_some();
                }
                None => return,
            };
            is_sound = kinds::fits(field, value, &clock);
        };
        template.split(line, &mut check).is_some() && is_sound
    }

    /// Of lines with no prefix.
    fn of_bare_text(&self, lines: &[&[u8]]) -> Result<Found, Failure> {
        let layout = |name, splitter| Layout::new(name, splitter, self.dialect);
        if let Some((template, text)) = &self.dialect.template {
            return self.of_given_format(template, text, lines);
        }
        for (vendor, template) in VENDORS.iter() {
            if 2 * spread(lines).filter(|line| self.fits(template, line)).count() > spread(lines).count() {
                match self.infer(layout(vendor.name, Splitter::Template(template.clone())), lines, Some(vendor.format))
                {
                    Err(Failure::Lacks(_)) => {}
                    outcome => return outcome,
                }
            }
        }
        let tables = Table::without_header(lines).map(|table| layout("columns with no header", Splitter::Table(table)));
        let attempts = tables
            .chain([layout("inferred from its values", Splitter::Words)])
            .map(|layout| self.infer(layout, lines, None));
        // The reading that finds the most fields wins, and the first among equals.
        let merit = |attempt: &Result<Found, Failure>| match attempt {
            Ok(found) => 3 + found.fields.len(),
            Err(Failure::Asks(_)) => 2,
            Err(Failure::Lacks(problem)) => usize::from(*problem != NO_URL),
        };
        let found = attempts
            .reduce(|best, next| if merit(&next) > merit(&best) { next } else { best })
            .unwrap_or(Err(Failure::Lacks(NO_URL)))?;
        // Any text has a path and a number in it somewhere.
        let has = |field| found.fields.contains(&field);
        let is_log = has(Field::Status)
            || found.layout.shortcut == Shortcut::Triple
            || (has(Field::Time) && found.warnings.is_empty());
        if is_log || !self.is_strict && (has(Field::Time) || !self.dialect.names.given.is_empty()) {
            Ok(found)
        } else {
            Err(Failure::Lacks(NO_URL))
        }
    }

    /// Of lines in the user's `template`, which was typed as `text`.
    fn of_given_format(&self, template: &Template, text: &str, lines: &[&[u8]]) -> Result<Found, Failure> {
        const MISFIT: &str = "it does not fit option `log_format`";
        let names_target =
            |name: &str| matches!(super::names::usual(name.as_bytes()), Some(Field::Url | Field::Request));
        let layout = Layout::new("the given log format", Splitter::Template(template.clone()), self.dialect);
        let problem = if !template.names().any(names_target) && self.dialect.names.given.is_empty() {
            "option `log_format` needs $request, $request_uri or $uri (%r or %U)".into()
        } else if !lines.iter().any(|line| template.split(line, &mut |_, _, _| ()).is_some()) {
            format!("{MISFIT}, because it lacks some of the format's text")
        } else {
            match self.infer(layout, lines, Some(text)) {
                Ok(found) => return Ok(Found { misfit: Some(MISFIT), ..found }),
                Err(Failure::Asks(problem)) => problem,
                Err(Failure::Lacks(NO_URL)) => format!("{MISFIT}, because its request is not where the format has it"),
                Err(_) => {
                    "option `log_format` needs $body_bytes_sent or $bytes_sent (%b), or else option `assume_size`"
                        .into()
                }
            }
        };
        Err(Failure::Asks(problem))
    }

    /// Completes `layout` from `lines`, which are in `format` if they have a stated one.
    fn infer(&self, mut layout: Layout, lines: &[&[u8]], format: Option<&str>) -> Result<Found, Failure> {
        let mut found = Inference::new(&layout.splitter, lines, self.dialect)?;
        layout.adopt(&found);
        if let Some(vendor) = found.vendor.filter(|_| format.is_none()) {
            layout.name = vendor.name;
        }
        if matches!(layout.splitter, Splitter::Words) {
            layout.shortcut = self.shortcut(&mut found);
            layout.name = match layout.shortcut {
                Shortcut::Common { .. } => COMMON,
                Shortcut::Triple => "time id size",
                _ => layout.name,
            };
        }
        let mut fields: Vec<Field> = found
            .head
            .cells
            .iter()
            .filter(|cell| !cell.is_blank())
            .filter_map(|cell| Some(cell.column?.field))
            .collect();
        fields.sort_by_key(|field| *field as usize);
        fields.dedup();
        let explanation = Explanation::new(&found, format);
        let misfit = Some("its lines do not fit the fields that were found in them");
        Ok(Found { explanation, warnings: found.warnings, notes: found.notes, fields, misfit, ..Found::bare(layout) })
    }

    /// The fast parser that reads words as they were `found` to be, if there is one.
    fn shortcut(&self, found: &mut Inference<'_, '_>) -> Shortcut {
        let head = &found.head;
        let used = || head.cells.iter().filter_map(|cell| Some((cell, cell.column?)));
        let plain: Vec<_> = used().map(|(cell, column)| (cell.place, column.field, column.unit())).collect();
        let at = |index, field| (Place::At(Zone::Start, index), field, None);
        let starts_with_number =
            spread(&head.lines).any(|line| super::triple::parse(line, &self.dialect.clock()).is_ok());
        if plain == [at(0, Field::Time), at(1, Field::Url), at(2, Field::Size)] && starts_with_number {
            return Shortcut::Triple;
        }
        let request = head.best(Field::Request).and_then(|index| head.cells[index].position);
        let is_in_tail = |cell: &super::infer::head::Cell<'_>| match cell.place {
            Place::At(Zone::Request, index) => index > 2,
            Place::At(zone, _) => zone == Zone::End,
            Place::Key(_) => cell.position.is_none() || cell.position > request,
        };
        let is_core = |place, field| {
            matches!(
                (place, field),
                (Place::At(Zone::Start, 0), Field::Host)
                    | (Place::At(Zone::Time, 0), Field::Time)
                    | (Place::At(Zone::Request, ..=2), _)
            )
        };
        let is_plain = used().all(|(cell, column)| {
            (is_core(cell.place, column.field) && column.unit().is_none())
                || (is_in_tail(cell) && column.field != Field::Url)
        });
        let may_have_host = found.may_start_with_host();
        let first = head.at(Place::At(Zone::Start, 0));
        let mut clock = self.dialect.clock();
        let hosts: Vec<Option<&[u8]>> = spread(&head.lines)
            .map(|line| common::parse(line, may_have_host, &mut clock).ok().map(|(entry, _)| entry.host))
            .collect();
        let most = |test: fn(&&Option<&[u8]>) -> bool| 2 * hosts.iter().filter(test).count() > hosts.len();
        let has_hosts = most(|host| host.is_some_and(|host| !host.is_empty()));
        let needs_hosts = first.is_some_and(|index| head.cells[index].holds(Field::Host));
        if !(found.is_common() && is_plain && most(|host| host.is_some()) && (has_hosts || !needs_hosts)) {
            return Shortcut::None;
        }
        let has_tail = used().any(|(cell, _)| is_in_tail(cell));
        // A host need have no dot, where the common format has one.
        if let Some(index) = first.filter(|_| has_hosts && !needs_hosts) {
            found.head.assign(index, Field::Host);
        }
        Shortcut::Common { may_have_host, has_tail }
    }
}

/// Names the kinds of file that are often given by mistake.
fn unknown_kind(head: &[u8]) -> &'static str {
    match head {
        [b'P', b'A', b'R', b'1', ..] => "it is a Parquet file: save it as CSV",
        [b'7', b'z', 0xBC, 0xAF, ..] | [b'R', b'a', b'r', b'!', ..] => "it is a 7z or RAR archive: unpack it",
        [0x04, 0x22, 0x4D, 0x18, ..] => "it is compressed with LZ4: pipe it in through lz4cat",
        _ if is_too_long(first_line(head).0) => "its first line is longer than the limit of 1 MiB",
        _ => UNKNOWN,
    }
}
