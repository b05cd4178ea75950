//! JSON that is not one request a line: an array, indented objects, objects run together, or the answer of
//! Elasticsearch, Loki or an OpenTelemetry collector.

use std::io::{self, BufRead, Cursor, Read};

use super::Bytes;
use crate::formats::envelopes::{LABELS, LOKI_ENTRY, OTLP_RECORD, site_member};
use crate::limits;

const BLOCK_BYTES: u64 = 64 * 1024;
/// The keys under which services deliver a list of records.
const LISTS: [&str; 8] = ["records", "logs", "entries", "events", "data", "items", "results", "value"];
const LOKI_VALUES: &str = r#""values":[["1"#;
/// Longer keys are none of those that are looked for.
const LONGEST_KEY: usize = 16;

/// Where in a document its records are.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// The objects at this depth.
    Depth(usize),
    /// The items of every list under the first key. Each is put under the second, if there is one.
    Listed(&'static str, Option<&'static str>),
}

/// The bytes of the comments and of Markdown's fence that `head` starts with.
pub(super) fn preamble(head: &[u8]) -> usize {
    let is_remark = |line: &&[u8]| [&b"#"[..], b"//", b"```"].iter().any(|mark| line.starts_with(mark));
    head.split_inclusive(|&byte| byte == b'\n').take_while(is_remark).map(<[u8]>::len).sum()
}

/// How many objects and lists are open at `offset` of `json`, if that is within its first value.
fn depth_at(json: &[u8], offset: usize) -> Option<usize> {
    let (mut depth, mut is_in_string, mut bytes) = (0_usize, false, json[..offset].iter());
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => is_in_string = !is_in_string,
            b'{' | b'[' if !is_in_string => depth += 1,
            b'}' | b']' if !is_in_string => depth = depth.checked_sub(1).filter(|&depth| depth > 0)?,
            _ => {}
        }
    }
    Some(depth)
}

/// That of the records in JSON that starts with `head`, unless it has one a line or is no JSON.
pub(super) fn place_of_records(head: &[u8]) -> Option<Place> {
    matches!(head.trim_ascii_start().first()?, b'{' | b'[').then_some(())?;
    let start: Vec<u8> = head.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let has = |text: &str| memchr::memmem::find(&start, text.as_bytes()).is_some();
    let first_line = head.trim_ascii_start().split(|&byte| byte == b'\n').next()?.trim_ascii_end();
    let opens_list = |key: &&str| {
        let opening = format!("{{\"{key}\":[{{");
        start.get(..opening.len()).is_some_and(|start| start.eq_ignore_ascii_case(opening.as_bytes()))
    };
    // A request's own line may have a member with any of these names.
    let depth_of = |text: &str| depth_at(&start, memchr::memmem::find(&start, text.as_bytes())?);
    let is_search = depth_of(r#""hits":{"#).is_some_and(|depth| {
        depth == 1 || has(r#""responses":[{"#) || has(r#""rawResponse":{"#) || start[0] == b'[' && depth == 2
    });
    let is_in_nanoseconds = |at: usize| start[at..].iter().skip(LOKI_VALUES.len()).take(18).all(u8::is_ascii_digit);
    let has_streams = memchr::memmem::find(&start, LOKI_VALUES.as_bytes()).is_some_and(|at| {
        has(r#""resultType":"streams""#) || (is_in_nanoseconds(at) && depth_at(&start, at).is_some())
    });
    if depth_of(r#"{"resourceLogs":["#).is_some() {
        Some(Place::Listed("logRecords", Some(OTLP_RECORD)))
    } else if is_search && has(r#""hits":[{"_"#) {
        Some(Place::Listed("hits", None))
    } else if has_streams {
        Some(Place::Listed("values", Some(LOKI_ENTRY)))
    } else if depth_of(r#""logEvents":[{"#).is_some() {
        Some(Place::Listed("logEvents", None))
    } else if start.starts_with(b"[{\"") {
        Some(Place::Depth(1))
    } else if LISTS.iter().any(opens_list) {
        Some(Place::Depth(2))
    } else {
        let is_run_together = memchr::memmem::find(first_line, b"}{\"").is_some();
        (start.starts_with(b"{\"") && (first_line == b"{" || is_run_together)).then_some(Place::Depth(0))
    }
}

/// Puts each record on a line of its own, and drops what is around them.
pub(super) struct Records {
    source: Bytes,
    place: Place,
    /// The depth at which a record may start now.
    wanted: Option<usize>,
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
    is_in_record: bool,
    /// The start of the last string outside the records.
    key: Vec<u8>,
    /// The labels that are being read, and their depth.
    labels: Option<(Vec<u8>, usize)>,
    /// What the last labels add to each record, and their depth.
    site: Option<(String, usize)>,
    lines: Cursor<Vec<u8>>,
}

impl Records {
    pub fn new(source: Bytes, place: Place) -> Self {
        let (is_in_string, is_escaped, is_in_record, key, labels, site, lines) = Default::default();
        let wanted = if let Place::Depth(depth) = place { Some(depth) } else { None };
        Self { source, place, wanted, depth: 0, is_in_string, is_escaped, is_in_record, key, labels, site, lines }
    }

    fn scan(&mut self, byte: u8, lines: &mut Vec<u8>) {
        if let Some((labels, _)) = self.labels.as_mut().filter(|(labels, _)| labels.len() < limits::LINE_BYTES) {
            labels.push(byte);
        }
        let was_escaped = std::mem::take(&mut self.is_escaped);
        match byte {
            b'\n' | b'\r' => return,
            _ if was_escaped => {}
            b'"' => {
                self.is_in_string = !self.is_in_string;
                self.is_in_string.then(|| self.key.clear());
            }
            b'\\' => self.is_escaped = self.is_in_string,
            _ if self.is_in_string && !self.is_in_record && self.key.len() < LONGEST_KEY => self.key.push(byte),
            _ if self.is_in_string => {}
            b' ' | b'\t' => return,
            b'{' | b'[' => self.open(byte, lines),
            b'}' | b']' => return self.close(byte, lines),
            _ => {}
        }
        if self.is_in_record {
            lines.push(byte);
        }
    }

    fn open(&mut self, byte: u8, lines: &mut Vec<u8>) {
        match self.place {
            _ if self.is_in_record => {}
            Place::Depth(depth) => self.is_in_record = byte == b'{' && self.depth == depth,
            Place::Listed(_, outer) if self.wanted == Some(self.depth) => {
                self.is_in_record = true;
                lines.extend(outer.into_iter().flat_map(|key| ["{\"", key, "\":"]).flat_map(str::bytes));
            }
            Place::Listed(key, _) if byte == b'[' && self.key == key.as_bytes() => self.wanted = Some(self.depth + 1),
            Place::Listed(_, Some(_)) if byte == b'{' && LABELS.iter().any(|key| self.key == key.as_bytes()) => {
                self.labels.get_or_insert((vec![byte], self.depth));
            }
            Place::Listed(..) => {}
        }
        self.depth += 1;
    }

    fn close(&mut self, byte: u8, lines: &mut Vec<u8>) {
        self.depth = self.depth.saturating_sub(1);
        if self.is_in_record {
            lines.push(byte);
            self.is_in_record = self.wanted != Some(self.depth);
            if !self.is_in_record {
                lines.extend(self.site.iter().flat_map(|(member, _)| member.bytes()));
                lines.extend_from_slice(if let Place::Listed(_, Some(_)) = self.place { b"}\n" } else { b"\n" });
            }
        } else if let Place::Listed(..) = self.place {
            self.wanted = None;
            self.site.take_if(|(_, depth)| self.depth < *depth);
            if let Some((labels, depth)) = self.labels.take_if(|(_, depth)| self.depth == *depth) {
                self.site = site_member(&labels).map(|member| (member, depth));
            }
        }
    }
}

impl Read for Records {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.lines.fill_buf()?.is_empty() {
            let (mut block, mut lines) = (Vec::new(), Vec::new());
            if self.source.by_ref().take(BLOCK_BYTES).read_to_end(&mut block)? == 0 {
                return Ok(0);
            }
            block.into_iter().for_each(|byte| self.scan(byte, &mut lines));
            self.lines = Cursor::new(lines);
        }
        self.lines.read(buffer)
    }
}
