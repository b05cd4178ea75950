//! Finds a file's outer form: a table, JSON, lines of text, or lines inside a shipper's records.

use super::{Detector, Found, HEAD_LINES, NO_TIME, mentions_request};
use crate::error::shown;
use crate::formats::column::Field;
use crate::formats::envelopes::Opened;
use crate::formats::infer::head::{Cell, Head};
use crate::formats::infer::{Failure, NO_URL, node};
use crate::formats::layout::Shortcut;
use crate::formats::prefix::Prefixes;
use crate::formats::splitter::Splitter;
use crate::formats::table::Table;
use crate::formats::target::HostIn;
use crate::formats::{Layout, content, envelopes, first_line, json, kinds, names};
use crate::limits::is_too_long;

impl Detector<'_> {
    /// A failure comes with the offset of the line to show.
    pub(super) fn of_head(&self, head: &[u8], first_text: usize) -> Result<Found, (usize, Failure)> {
        let lines = records(&head[first_text..], &Layout::new("", Splitter::Words, self.dialect));
        // A title has no JSON and no requests, though either may have words that pass for a header.
        let is_header = |(_, offset): &(Table, usize)| {
            let (title, header) = (&head[..*offset], first_line(&head[*offset..]).0);
            let has = |text: &[u8], mark: &[u8]| memchr::memmem::find(text, mark).is_some();
            !has(title, b"{\"") && !has(header, b"{\"") && !json::is_object(header) && !has(title, b" HTTP/")
        };
        let opened: Vec<_> = lines.iter().map(|line| envelopes::opened(line)).collect();
        let lines = lines.iter().zip(&opened).map(|(line, opened)| opened.as_ref().map_or(*line, |own| &own.line));
        let lines: Vec<&[u8]> = lines.filter_map(content).collect();
        let header = || Table::from_header(head, &self.dialect.names).filter(is_header);
        let Some((table, offset)) = Table::from_w3c_head(head).or_else(header) else {
            let mut found = self.of_lines(&lines, true).map_err(|failure| (first_text, failure))?;
            let mut opened = opened.iter().flatten();
            self.heed_wrapper(
                &mut found,
                opened.clone().any(|own| own.time().is_some()),
                opened.find_map(Opened::site),
            );
            return Ok(found);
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
            None => self.of_objects(&objects),
        };
        let attempt =
            attempt.map(|found| Found { misfit: found.misfit.or(Some("its JSON lines are not requests")), ..found });
        attempt.or_else(
            |failure| if may_wrap { self.of_wrapped(&Splitter::Json, &objects, failure) } else { Err(failure) },
        )
    }

    /// Of JSON objects. What stands before one is passed over unread, unless it has braces of its own.
    fn of_objects(&self, objects: &[&[u8]]) -> Result<Found, Failure> {
        let mut layout = Layout::new("JSON lines", Splitter::Json, self.dialect);
        let has_braces = |line: &&[u8]| line[..line.len() - Prefixes::Headers.strip(line).1.len()].contains(&b'{');
        if objects.iter().any(has_braces) {
            layout.prefixes = Prefixes::Headers;
        }
        let stripped: Vec<&[u8]> = objects.iter().map(|line| layout.prefixes.strip(line).1).collect();
        self.infer(layout, &stripped, None)
    }

    /// Of the lines that a log shipper has put into `records`, or else the `failure` to read those themselves.
    fn of_wrapped(&self, outer: &Splitter, records: &[&[u8]], failure: Failure) -> Result<Found, Failure> {
        let head = Head::new(outer, records);
        let messages = |cell: &&Cell<'_>| {
            cell.values()
                .filter(|value| value.len() > 30 && mentions_request(value) && !kinds::is_request(value))
                .count()
        };
        let Some(cell) = head.cells.iter().max_by_key(messages).filter(|cell| messages(cell) > 0) else {
            return Err(failure);
        };
        cell.check_single(outer)?;
        let inner: Vec<Vec<u8>> = records.iter().filter_map(|record| outer.inner_line(record, cell.place)).collect();
        let mut found = self.of_lines(&inner.iter().filter_map(|line| content(line)).collect::<Vec<_>>(), false)?;
        found.layout.wrapper = Some((outer.clone(), cell.place));
        let machine = head.cells.iter().find(|cell| self.dialect.looks_for_node() && node::is_named_so(cell));
        found.layout.node_in_wrapper = machine.map(|cell| cell.place);
        let clock = self.dialect.clock();
        let is_time = |cell: &&Cell<'_>| {
            names::usual(cell.name.as_bytes()) == Some(Field::Time)
                && cell.presence() > 0.9
                && cell.is(|value| clock.parse(value).is_ok_and(|time| kinds::CLOCK.contains(&time)))
        };
        let time = head.cells.iter().find(is_time).filter(|_| !found.layout.has_time);
        let is_site = |cell: &&Cell<'_>| {
            let name = cell.name.strip_prefix("labels.").filter(|_| !found.fields.contains(&Field::Host));
            name.is_some_and(|name| cell.is(|value| envelopes::is_site_label(name, value)))
        };
        let site = head.cells.iter().filter(is_site).min_by_key(|cell| cell.name == "labels.host");
        (found.layout.time_in_wrapper, found.layout.site_in_wrapper) =
            (time.map(|own| own.place), site.map(|own| own.place));
        self.heed_wrapper(&mut found, time.is_some(), site.and_then(|cell| cell.values().next()));
        found.explanation.passed_over.insert(0, format!("the record around {}", cell.label()));
        Ok(found)
    }

    /// Says what follows if the records around the lines have a time, or a label with a `site`.
    fn heed_wrapper(&self, found: &mut Found, has_time: bool, site: Option<&[u8]>) {
        found.warnings.retain(|warning| !has_time || warning != NO_TIME);
        let has_hosts = found.fields.contains(&Field::Host) || found.layout.host_in != HostIn::Nowhere;
        let is_wanted = !has_hosts && !self.dialect.names.is_settled(Field::Host);
        found.warnings.extend(site.filter(|_| is_wanted).map(|site| {
            format!(
                "the lines have no host, so the sites are taken from their labels, such as `{}`: if those name \
                 machines, give option `column` host=",
                shown(site)
            )
        }));
    }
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
