//! Lines that stand for several requests: one for each slice that they cover, or each time that they were repeated.

use crate::formats::ranges::{Part, Range};
use crate::limits;
use cacheplan_sample::{Delay, Marks, Request, scramble};

/// The slice of nginx's own example, and of lancache.
pub(super) const USUAL_SLICE: u64 = 1 << 20;
/// Further ranges of one request are passed over.
const MOST_RANGES: usize = 32;
/// Where the end of an object is taken to start, if its size is not known.
const UNKNOWN_END: u64 = 2 * limits::OBJECT_BYTES;

/// Some bytes of an object that were sent.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub first: u64,
    pub length: u64,
    pub object_size: Option<u64>,
}

/// What a request is to be replaced by.
pub(super) enum Expansion {
    /// The slices of these ranges.
    Ranges(Vec<Span>),
    /// The slices of a whole response, if the log turns out to have ranges.
    Whole(Span),
    /// Itself, and so many copies.
    Repeats(u64),
}

/// The bytes of `range` that a response of `sent` bytes covered. A client that left early got only the first.
pub(super) fn spans(range: Range<'_>, mut sent: u64, object_size: Option<u64>) -> Vec<Span> {
    let span = |part| {
        let (first, asked) = match part {
            Part::From(first, last) => (first, last.map_or(sent, |last| (last - first).saturating_add(1))),
            Part::Suffix(length) => (object_size.map_or(UNKNOWN_END, |size| size.saturating_sub(length)), length),
        };
        let length = asked.min(sent);
        sent -= length;
        Span { first: first.min(UNKNOWN_END), length, object_size }
    };
    let all = range.parts().take(MOST_RANGES).map(span).enumerate();
    all.filter(|(index, span)| *index == 0 || span.length > 0).map(|(_, span)| span).collect()
}

impl Span {
    /// The least size that its object can have.
    pub fn least_object_size(&self) -> u64 {
        self.object_size.unwrap_or(self.first % UNKNOWN_END + self.length).min(limits::OBJECT_BYTES)
    }
}

/// The key of the slice with this `number`, of the object with this `key`. The first slice of a small object is the object.
#[inline]
pub(super) fn slice_key(key: u64, number: u64) -> u64 {
    if number == 0 { key } else { scramble(key ^ scramble(number)) }
}

/// Appends to `requests` one for each slice of `slice` bytes that the `spans` of `whole` cover. `key_of` gives each
/// one's key, by its number.
pub(super) fn push_slices(
    whole: Request,
    spans: &[Span],
    slice: u64,
    mut key_of: impl FnMut(u64) -> u64,
    requests: &mut Vec<Request>,
) {
    let start = requests.len();
    for span in spans {
        let end = span.first + span.length;
        for number in span.first / slice..=(end.max(span.first + 1) - 1) / slice {
            let (from, to) = (number * slice, (number + 1) * slice);
            // A slice has at least the bytes up to the last that was sent.
            let size = span.object_size.unwrap_or(0).max(end).min(to) - from;
            let further = if requests.len() > start { Marks::FURTHER } else { 0 };
            requests.push(Request {
                key: key_of(number),
                size,
                marks: Marks(whole.marks.0 | Marks::SLICE | Marks::NOT_WHOLE | further),
                sent: (end.min(to) - span.first.max(from)) as u32,
                ..whole
            });
        }
    }
    if let several @ [_, _, ..] = &mut requests[start..] {
        several.iter_mut().for_each(|request| (request.delay, request.elapsed) = (Delay::NONE, Delay::NONE));
    }
}
