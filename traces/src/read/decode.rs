//! From a file's bytes to UTF-8 lines or binary records: compression, archives, encodings and line ends.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use bzip2::bufread::MultiBzDecoder;
use cacheplan_sample::saved::{self, Stored};
use flate2::bufread::MultiGzDecoder;
use liblzma::bufread::XzDecoder;

use super::archive::Members;
use super::content::{Content, Stream};
#[cfg(feature = "parquet")]
use super::parquet::open as open_parquet;
use super::snapshot::Snapshot;
use super::{Bytes, Pipes, Progress, Source, documents};
use crate::formats::oracle;

/// How much of a stream tells its kind.
const HEAD_BYTES: u64 = 4096;
const BUFFER_BYTES: usize = 64 * 1024;
/// Log shippers sometimes compress what logrotate has compressed already.
const MOST_COMPRESSIONS: usize = 2;
/// Four times what `xz -9` needs.
const XZ_MEMORY: u64 = 256 << 20;

/// The reader of samples says which feature is missing.
#[cfg(not(feature = "parquet"))]
fn open_parquet(stored: Stored) -> io::Result<Content> {
    Ok(Content::Sample(stored))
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

pub(super) fn open_stream(source: &Source, pipes: &Pipes, progress: &Progress) -> io::Result<Content> {
    unpack(Box::new(progress.counting(pipes.open(source)?)), Origin::Pipe)
}

pub(super) fn open_file(snapshot: &Snapshot, progress: &Progress) -> io::Result<Content> {
    let stream = Peeked::new(Box::new(progress.counting(snapshot.bytes()?)));
    if stream.head.starts_with(ZIP) {
        Members::of_zip_file(progress.counting(snapshot.bytes()?)).map(Content::Archive)
    } else if stream.head.starts_with(saved::MAGIC) {
        open_parquet(Stored::File(snapshot.file()?))
    } else {
        unpack(stream.after(0), Origin::File)
    }
}

/// Where some bytes come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    File,
    /// A pipe or a device, which may never end.
    Pipe,
    Archive,
}

const ZIP: &[u8] = b"PK\x03\x04";

pub(super) fn unpack(raw: Bytes, origin: Origin) -> io::Result<Content> {
    let (mut stream, mut is_compressed) = (Peeked::new(raw), origin == Origin::Archive);
    for _ in 0..MOST_COMPRESSIONS {
        let inner: Bytes = match stream.head[..] {
            [0x1F, 0x8B, 0x08, ..] => Box::new(MultiGzDecoder::new(stream.buffered())),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                Box::new(zstd::Decoder::with_buffer(stream.buffered())?)
            }
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Box::new(MultiBzDecoder::new(stream.buffered())),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => {
                let decoder = liblzma::stream::Stream::new_stream_decoder(XZ_MEMORY, liblzma::stream::CONCATENATED)?;
                Box::new(XzDecoder::new_stream(stream.buffered(), decoder))
            }
            _ => break,
        };
        (stream, is_compressed) = (Peeked::new(inner), true);
    }
    if stream.head.starts_with(ZIP) {
        return Members::of_zip_stream(Box::new(stream.buffered())).map(Content::Archive);
    } else if matches!(stream.head.get(257..263), Some(b"ustar\0" | b"ustar ")) {
        return Members::of_tar(Box::new(stream.buffered())).map(Content::Archive);
    } else if stream.head.starts_with(saved::MAGIC) {
        let mut bytes = Vec::new();
        stream.after(0).read_to_end(&mut bytes)?;
        return match open_parquet(Stored::Memory(bytes))? {
            Content::Sample(_) if origin == Origin::Archive => {
                Err(io::Error::other("it is a saved sample or a damaged Parquet file, in an archive: unpack it first"))
            }
            content => Ok(content),
        };
    } else if oracle::is_plausible(&stream.head) {
        return Ok(Content::Log(Stream { has_records: true, is_compressed, ..Stream::new(stream.after(0)) }));
    }
    if stream.head.starts_with(&[0; 4]) && origin != Origin::Pipe {
        stream = past_the_hole(stream.buffered())?;
    }
    let head = stream.head.clone();
    let (text, has_other_line_ends) = as_text(stream);
    let is_plain = origin == Origin::File && !is_compressed && text.head == head;
    let preamble = documents::preamble(&text.head);
    let (bytes, is_plain): (Bytes, _) = match documents::place_of_records(&text.head[preamble..]) {
        Some(place) => (Box::new(documents::Records::new(text.after(preamble), place)), false),
        None if has_other_line_ends => (Box::new(Returns(text.after(0))), false),
        None => (text.after(0), is_plain),
    };
    Ok(Content::Log(Stream { is_compressed, is_plain, ..Stream::new(bytes) }))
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

/// In UTF-8, and whether its lines end in carriage returns alone.
fn as_text(stream: Peeked) -> (Peeked, bool) {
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
    (stream, ends_lines_in_returns)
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
