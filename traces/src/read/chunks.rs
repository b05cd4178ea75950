//! Cuts a stream into chunks of whole lines or records, which can be parsed side by side.

use std::io::{self, ErrorKind, Read};

use memchr::{memchr, memchr_iter, memrchr};

use super::Bytes;
use crate::limits::{CUT_MARK, FIRST_LINE_BYTES, LINE_BYTES};

/// How much of a line that is too long is kept, to be shown.
const KEPT_OF_LONG_LINE: usize = 1024;
/// A head is read on until it has this many lines, or this many bytes.
const FEWEST_HEAD_LINES: usize = 40;
const MOST_HEAD_BYTES: usize = 4 * LINE_BYTES;

pub(super) struct Chunks {
    stream: Bytes,
    /// The size of a record, or `None` for lines.
    record_bytes: Option<usize>,
    /// What was read beyond the last chunk.
    carried: Vec<u8>,
    /// Whether the stream is in the middle of a line that is too long.
    is_in_long_line: bool,
    has_ended: bool,
    /// The error that ended the stream.
    pub failure: Option<io::Error>,
}

impl Chunks {
    pub fn new(stream: Bytes, record_bytes: Option<usize>) -> Self {
        Self { stream, record_bytes, carried: Vec::new(), is_in_long_line: false, has_ended: false, failure: None }
    }

    pub fn is_done(&self) -> bool {
        self.has_ended && self.carried.is_empty()
    }

    /// Puts `bytes` back in front of the stream.
    pub fn unread(&mut self, bytes: &[u8]) {
        self.carried = [bytes, &self.carried].concat();
    }

    /// The first chunk of lines, with as many more as it takes to get past long ones.
    pub fn head(&mut self, size: usize) -> Vec<u8> {
        let (mut head, mut buffer) = (Vec::new(), Vec::new());
        loop {
            head.extend_from_slice(self.next(&mut buffer, size));
            if self.is_in_long_line {
                let filled = self.skip_long_line(&mut buffer, 0, size, FIRST_LINE_BYTES);
                self.unread(&buffer[..filled]);
            }
            let is_enough = head.len() >= MOST_HEAD_BYTES || memchr_iter(b'\n', &head).count() >= FEWEST_HEAD_LINES;
            if is_enough || self.is_done() || self.is_in_long_line {
                return head;
            }
        }
    }

    /// The next chunk, of about `size` bytes, in `buffer`, which is reused so that it is cleared only once.
    pub fn next<'a>(&mut self, buffer: &'a mut Vec<u8>, size: usize) -> &'a [u8] {
        let mut filled = self.carried.len();
        grow(buffer, filled + size);
        buffer[..filled].copy_from_slice(&self.carried);
        self.carried.clear();
        if self.is_in_long_line {
            filled = self.skip_long_line(buffer, filled, size, usize::MAX);
        }
        let end = loop {
            let wanted = if filled < size { size } else { filled + size };
            filled = self.fill(buffer, filled, wanted);
            let whole = match self.record_bytes {
                Some(record) => filled - filled % record,
                None => memrchr(b'\n', &buffer[..filled]).map_or(0, |last| last + 1),
            };
            if self.has_ended {
                // After a failure the last line is surely cut short.
                return &buffer[..if self.failure.is_some() { whole } else { filled }];
            } else if whole > 0 {
                break whole;
            } else if filled > LINE_BYTES {
                self.is_in_long_line = true;
                buffer[KEPT_OF_LONG_LINE..][..CUT_MARK.len()].copy_from_slice(CUT_MARK);
                return &buffer[..KEPT_OF_LONG_LINE + CUT_MARK.len()];
            }
        };
        self.carried.extend_from_slice(&buffer[end..filled]);
        &buffer[..end]
    }

    /// Reads past the next line feed, keeps what follows it after the first `kept` bytes, and gives the new length.
    /// It stays in the line if that goes on for more than `most` bytes.
    fn skip_long_line(&mut self, buffer: &mut Vec<u8>, kept: usize, size: usize, most: usize) -> usize {
        for _ in (0..most).step_by(size) {
            let filled = self.fill(buffer, kept, kept + size);
            let end = memchr(b'\n', &buffer[kept..filled]);
            self.is_in_long_line = end.is_none() && !self.has_ended;
            if let Some(end) = end {
                buffer.copy_within(kept + end + 1..filled, kept);
                return filled - end - 1;
            } else if self.has_ended {
                break;
            }
        }
        kept
    }

    /// Reads until `buffer` has `wanted` bytes or the stream ends, and gives how many it has.
    fn fill(&mut self, buffer: &mut Vec<u8>, mut filled: usize, wanted: usize) -> usize {
        grow(buffer, wanted);
        while filled < wanted && !self.has_ended {
            match self.stream.read(&mut buffer[filled..wanted]) {
                Ok(0) => self.has_ended = true,
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => (self.failure, self.has_ended) = (Some(error), true),
            }
        }
        filled
    }
}

fn grow(buffer: &mut Vec<u8>, length: usize) {
    if buffer.len() < length {
        buffer.resize(length, 0);
    }
}
