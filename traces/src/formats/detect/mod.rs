//! Finds a file's layout from its first lines, and puts it to their vote.

mod complete;
mod optional;
mod records;
mod text;

use std::sync::Arc;

pub use optional::Optional;

use super::choice::{NOT_CHOSEN, OTHER_VIEW};
use super::column::Field;
use super::infer::{Failure, NO_SIZE, NO_URL};
use super::layout::Shortcut;
use super::splitter::Splitter;
use super::{Dialect, Explanation, Flaw, Layout, content, first_line, json};
use crate::Error;
use crate::error::shown;
use crate::limits::is_too_long;

/// The lines that are looked at.
const HEAD_LINES: usize = 1000;
/// Those of them, evenly spread, on which a vendor's format or a prefix is tried.
const TRIAL_LINES: usize = 40;
const COMMON: &str = "common or combined";
const NO_TIME: &str =
    "no time was found in the lines, so their rate is not known: see option `column` and option `time_format`";
const UNKNOWN: &str = "it is in no log format that cacheplan knows (for another layout, give option `log_format`)";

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
    /// Whether some have a query and were hits.
    pub has_queries_that_hit: bool,
    pub optional: Optional,
    /// The fields that the lines have.
    fields: Vec<Field>,
    /// What to say if no line can be read so.
    misfit: Option<&'static str>,
}

impl Found {
    pub fn is_sampled(&self) -> bool {
        self.fields.contains(&Field::SampleInterval)
    }

    fn bare(layout: Layout) -> Self {
        let (preamble, explanation, warnings, notes, optional, fields, misfit) = Default::default();
        let (has_ranges, has_queries_that_hit) = (false, false);
        Self {
            layout,
            preamble,
            explanation,
            warnings,
            notes,
            has_ranges,
            has_queries_that_hit,
            optional,
            fields,
            misfit,
        }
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

    /// The same for lines that were made from the rows of a `container`, if they were.
    pub fn of_rows_in(self, container: Option<&str>) -> Self {
        let Some(container) = container else { return self };
        let problem = self.problem.replace("JSON lines", "rows");
        Self { problem: format!("it is {container}, but no sample that cacheplan saved, and {problem}"), ..self }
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
    has_queries_that_hit: bool,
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
            votes.has_queries_that_hit |= entry.extras.is_some_and(|extras| extras.cache.is_hit())
                && (!entry.query.is_empty() || entry.target.contains(&b'?'));
        };
        match parser.parse(line, &mut look) {
            Ok(()) | Err(NOT_CHOSEN | OTHER_VIEW) => votes.requests += 1,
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
    let starts_as_json = json::is_object(first_line(&head[first_text..]).0);
    let has_requests = || {
        let lines: Vec<&[u8]> = head[first_text..].split(|&byte| byte == b'\n').take(HEAD_LINES).collect();
        2 * lines.iter().filter(|line| mentions_request(line)).count() >= lines.len()
    };
    let mut found = match detector.of_head(head, first_text) {
        Ok(found) => found,
        Err((offset, Failure::Asks(problem))) => return Err(Refusal::at(head, offset, problem)),
        Err((_, Failure::Lacks(problem))) if starts_as_json && !(problem == NO_SIZE && has_requests()) => Found {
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
    (found.has_ranges, found.has_queries_that_hit) = (votes.has_ranges, votes.has_queries_that_hit);
    found.optional.are_all_lines = is_whole && votes.requests + votes.others + votes.damaged < HEAD_LINES;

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

/// Names the kinds of file that are often given by mistake.
fn unknown_kind(head: &[u8]) -> &'static str {
    match head {
        [b'P', b'A', b'R', b'1', ..] => "it is a damaged Parquet file",
        [b'7', b'z', 0xBC, 0xAF, ..] | [b'R', b'a', b'r', b'!', ..] => "it is a 7z or RAR archive: unpack it",
        [0x04, 0x22, 0x4D, 0x18, ..] => "it is compressed with LZ4: pipe it in through lz4cat",
        _ if is_too_long(first_line(head).0) => "its first line is longer than the limit of 1 MiB",
        _ => UNKNOWN,
    }
}
