//! JSON that is not one request a line: an array, indented objects, or objects run together.

use std::io::{self, BufRead, Cursor, Read};

use super::Bytes;

const BLOCK_BYTES: u64 = 64 * 1024;
/// The keys under which services deliver a list of records.
const LISTS: [&str; 9] = ["records", "logs", "entries", "events", "logEvents", "data", "items", "results", "value"];

/// How deep the records lie in JSON that starts with `head`, unless it has one a line or is no JSON.
pub(super) fn depth_of_records(head: &[u8]) -> Option<usize> {
    let start: Vec<u8> = head.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(32).collect();
    let first_line = head.trim_ascii_start().split(|&byte| byte == b'\n').next()?.trim_ascii_end();
    let opens_list = |key: &&str| {
        let opening = format!("{{\"{key}\":[{{");
        start.get(..opening.len()).is_some_and(|start| start.eq_ignore_ascii_case(opening.as_bytes()))
    };
    if start.starts_with(b"[{\"") {
        Some(1)
    } else if LISTS.iter().any(opens_list) {
        Some(2)
    } else {
        let is_run_together = memchr::memmem::find(first_line, b"}{\"").is_some();
        (start.starts_with(b"{\"") && (first_line == b"{" || is_run_together)).then_some(0)
    }
}

/// Puts each object at some depth on a line of its own, and drops what is around them.
pub(super) struct Records {
    source: Bytes,
    wanted: usize,
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
    is_in_record: bool,
    lines: Cursor<Vec<u8>>,
}

impl Records {
    pub fn new(source: Bytes, depth: usize) -> Self {
        let (is_in_string, is_escaped, is_in_record, lines) = Default::default();
        Self { source, wanted: depth, depth: 0, is_in_string, is_escaped, is_in_record, lines }
    }

    fn scan(&mut self, byte: u8, lines: &mut Vec<u8>) {
        let was_escaped = std::mem::take(&mut self.is_escaped);
        match byte {
            b'\n' | b'\r' => return,
            _ if was_escaped => {}
            b'"' => self.is_in_string = !self.is_in_string,
            b'\\' => self.is_escaped = self.is_in_string,
            _ if self.is_in_string => {}
            b' ' | b'\t' => return,
            b'{' | b'[' => {
                self.is_in_record |= byte == b'{' && self.depth == self.wanted;
                self.depth += 1;
            }
            b'}' | b']' => {
                self.depth = self.depth.saturating_sub(1);
                if self.is_in_record && self.depth == self.wanted {
                    self.is_in_record = false;
                    lines.extend([byte, b'\n']);
                }
            }
            _ => {}
        }
        if self.is_in_record {
            lines.push(byte);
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
