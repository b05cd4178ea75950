//! From a file's bytes to UTF-8 lines or binary records: compression, encodings and line ends.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::MultiGzDecoder;

use super::Source;
use crate::formats::oracle;

pub(super) type Bytes = Box<dyn Read + Send>;

/// How much of a stream tells its kind.
const HEAD_BYTES: u64 = 4096;
const BUFFER_BYTES: usize = 64 * 1024;
/// Log shippers sometimes compress what logrotate has compressed already.
const MOST_COMPRESSIONS: usize = 2;

/// A source's content.
pub(super) enum Content {
    /// Lines that end in a line feed.
    Text(Bytes),
    /// libCacheSim's oracleGeneral records.
    Records(Bytes),
}

/// A stream whose start has been looked at.
struct Peeked {
    head: Vec<u8>,
    rest: Bytes,
}

/// Gives an error that a peek met, when the reading gets there.
struct Failed(Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

impl Peeked {
    fn new(mut rest: Bytes) -> Self {
        let mut head = Vec::new();
        match rest.by_ref().take(HEAD_BYTES).read_to_end(&mut head) {
            Ok(_) => Self { head, rest },
            Err(error) => Self { head, rest: Box::new(Failed(Some(error))) },
        }
    }

    fn after(mut self, skipped: usize) -> Bytes {
        self.head.drain(..skipped);
        Box::new(Cursor::new(self.head).chain(self.rest))
    }

    fn buffered(self) -> BufReader<Bytes> {
        BufReader::with_capacity(BUFFER_BYTES, self.after(0))
    }
}

/// Opens `source`, and says whether it is compressed.
pub(super) fn open(source: &Source) -> io::Result<(Content, bool)> {
    let raw: Bytes =
        if source.is_standard_input() { Box::new(io::stdin()) } else { Box::new(File::open(&source.path)?) };
    let (mut stream, mut is_compressed) = (Peeked::new(raw), false);
    for _ in 0..MOST_COMPRESSIONS {
        let inner: Bytes = match stream.head[..] {
            [0x1F, 0x8B, 0x08, ..] => Box::new(MultiGzDecoder::new(stream.buffered())),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                Box::new(zstd::Decoder::with_buffer(stream.buffered())?)
            }
            _ => break,
        };
        (stream, is_compressed) = (Peeked::new(inner), true);
    }
    if oracle::is_plausible(&stream.head) {
        return Ok((Content::Records(stream.after(0)), is_compressed));
    }
    if stream.head.starts_with(&[0; 4]) && source.path.is_file() {
        stream = past_the_hole(stream.buffered())?;
    }
    Ok((Content::Text(as_text(stream)), is_compressed))
}

/// A log that was truncated under its writer starts with zeros.
fn past_the_hole(mut stream: BufReader<Bytes>) -> io::Result<Peeked> {
    loop {
        match stream.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(Peeked::new(Box::new(stream))),
            zeros => stream.consume(zeros),
        }
    }
}

fn as_text(stream: Peeked) -> Bytes {
    let utf16 = |bytes, unit| Peeked::new(Box::new(Utf16::new(bytes, unit)));
    let stream = match stream.head[..] {
        [0xEF, 0xBB, 0xBF, ..] => Peeked::new(stream.after(3)),
        [0xFF, 0xFE, ..] => utf16(stream.after(2), u16::from_le_bytes),
        [0xFE, 0xFF, ..] => utf16(stream.after(2), u16::from_be_bytes),
        [1..=127, 0, 1..=127, 0, 1..=127, 0, ..] => utf16(stream.after(0), u16::from_le_bytes),
        [0, 1..=127, 0, 1..=127, 0, 1..=127, ..] => utf16(stream.after(0), u16::from_be_bytes),
        _ => stream,
    };
    let ends_lines_in_returns =
        !stream.head.contains(&b'\n') && stream.head.split_last().is_some_and(|(_, head)| head.contains(&b'\r'));
    if ends_lines_in_returns { Box::new(Returns(stream.after(0))) } else { stream.after(0) }
}

/// Turns carriage returns into line feeds.
struct Returns(Bytes);

impl Read for Returns {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        buffer[..count].iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        Ok(count)
    }
}

/// Turns UTF-16 into UTF-8.
struct Utf16 {
    source: Bytes,
    unit: fn([u8; 2]) -> u16,
    /// The first half of a surrogate pair, held until the second is read.
    half: Option<u16>,
    decoded: Cursor<Vec<u8>>,
}

impl Utf16 {
    fn new(source: Bytes, unit: fn([u8; 2]) -> u16) -> Self {
        Self { source, unit, half: None, decoded: Cursor::default() }
    }
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.fill_buf()?.is_empty() {
            let mut bytes = Vec::new();
            self.source.by_ref().take(BUFFER_BYTES as u64).read_to_end(&mut bytes)?;
            let fresh = bytes.as_chunks().0.iter().map(|pair| (self.unit)(*pair));
            let mut units: Vec<u16> = self.half.take().into_iter().chain(fresh).collect();
            self.half = units.pop_if(|last| (0xD800..0xDC00).contains(last));
            self.decoded = Cursor::new(String::from_utf16_lossy(&units).into_bytes());
        }
        self.decoded.read(buffer)
    }
}
