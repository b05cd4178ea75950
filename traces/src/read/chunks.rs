//! Cuts a stream into chunks of whole lines or records, which can be parsed side by side.

use std::io::{self, ErrorKind, Read};

use memchr::{memchr, memrchr};

use super::decode::Bytes;
use crate::limits::LINE_BYTES;

/// What stands for the rest of a line that is too long.
pub(super) const CUT_MARK: &[u8] = b"\0...\n";
/// How much of such a line is kept, to be shown.
const KEPT_OF_LONG_LINE: usize = 1024;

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
        self.carried.splice(..0, bytes.iter().copied());
    }

    /// The next chunk, of about `size` bytes, in `buffer`, which is reused so that it is cleared only once.
    pub fn next<'a>(&mut self, buffer: &'a mut Vec<u8>, size: usize) -> &'a [u8] {
        let mut filled = self.carried.len();
        grow(buffer, filled + size);
        buffer[..filled].copy_from_slice(&self.carried);
        self.carried.clear();
        if self.is_in_long_line {
            filled = self.skip_long_line(buffer, filled, size);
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
    fn skip_long_line(&mut self, buffer: &mut Vec<u8>, kept: usize, size: usize) -> usize {
        self.is_in_long_line = false;
        while !self.has_ended {
            let filled = self.fill(buffer, kept, kept + size);
            if let Some(end) = memchr(b'\n', &buffer[kept..filled]) {
                buffer.copy_within(kept + end + 1..filled, kept);
                return filled - end - 1;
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
