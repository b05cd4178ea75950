//! Cuts a line of no stated format into values: bare, in quotes or brackets, or after a key.

use memchr::memchr;

use super::column::{Place, Zone, name_hash};
use super::search::find;
use super::{kinds, time};

/// How many words are also counted from the end of the line.
const LAST_WORDS: usize = 8;
const LONGEST_KEY: usize = 40;
const LONGEST_WEEKDAY: usize = "Wednesday,".len();

struct Word<'a> {
    /// Empty if it has none.
    key: &'a [u8],
    value: &'a [u8],
    /// The quote or bracket before the value, or 0.
    opening: u8,
}

/// Hands each word of `text` to `take`, with its place and its key. The first is at `start`.
/// With `counts_back`, the last few are handed over again, as counted from the end.
#[inline]
pub fn split<'a>(
    mut text: &'a [u8],
    start: (Zone, usize),
    counts_back: bool,
    take: &mut impl FnMut(Place, &[u8], &'a [u8]),
) {
    let (mut zone, mut index) = start;
    let (mut has_time, mut has_request) = (zone == Zone::Request, zone == Zone::Request);
    let (mut last, mut count) = ([None; LAST_WORDS], 0);
    let mut is_in_braces = false;
    while let Some(word) = next_word(&mut text, &mut is_in_braces) {
        if !word.key.is_empty() {
            take(Place::Key(name_hash(0, word.key)), word.key, word.value);
        } else {
            if !has_request && word.opening == b'"' && kinds::is_request(word.value) {
                (zone, index, has_request) = (Zone::Request, 0, true);
            } else if !has_time && word.opening == b'[' && kinds::is_written_time(word.value) {
                (zone, index, has_time) = (Zone::Time, 0, true);
            }
            take(Place::At(zone, index), b"", word.value);
        }
        last[count % LAST_WORDS] = word.key.is_empty().then_some(word.value);
        // Only those after the time and the request are counted back to.
        (index, count) = (index + 1, if index == 0 && zone != Zone::Start { 0 } else { count + 1 });
    }
    for back in (0..LAST_WORDS.min(count)).filter(|_| counts_back) {
        if let Some(value) = last[(count - 1 - back) % LAST_WORDS] {
            take(Place::At(Zone::End, back), b"", value);
        }
    }
}

#[inline]
fn is_gap(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'|')
}

#[inline]
fn next_word<'a>(text: &mut &'a [u8], is_in_braces: &mut bool) -> Option<Word<'a>> {
    if !*is_in_braces {
        *text = &text[text.iter().position(|byte| !is_gap(byte))?..];
        *is_in_braces = text[0] == b'{' && memchr(b'}', text).is_some();
        *text = &text[usize::from(*is_in_braces)..];
    }
    if *is_in_braces {
        // HAProxy's captured headers: `{one|two}`.
        let end = memchr::memchr2(b'|', b'}', text)?;
        let value = &text[..end];
        (*is_in_braces, *text) = (text[end] == b'|', &text[end + 1..]);
        return Some(Word { key: b"", value, opening: b'{' });
    }
    let (key, rest) = split_key(text);
    let closed = match rest.first() {
        Some(&quote @ (b'"' | b'\'')) => closing_quote(&rest[1..], quote),
        Some(b'(') => memchr(b')', &rest[1..]),
        // `[::1]:443` is an address.
        Some(b'[') => memchr(b']', &rest[1..]).filter(|&end| rest.get(end + 2) != Some(&b':')),
        _ => None,
    };
    let Some(length) = closed else {
        let mut length = bare_length(rest);
        if length <= LONGEST_WEEKDAY && matches!(rest, [b'A'..=b'Z', b'a'..=b'z', ..] | [b'0'..=b'3', _, b' ', ..]) {
            length = time::spelled_length(rest).unwrap_or(length);
        }
        let (value, after) = rest.split_at(length);
        *text = after;
        return Some(Word { key, value: value.strip_suffix(b",").unwrap_or(value), opening: 0 });
    };
    let (opening, value, after) = (rest[0], &rest[1..=length], &rest[length + 2..]);
    *text = after.strip_prefix(b",").or(after.strip_prefix(b";")).unwrap_or(after);
    let (key, value) = if opening == b'[' && key.is_empty() { split_label(value) } else { (key, value) };
    Some(Word { key, value, opening })
}

/// The position of the first `quote` that is not escaped.
#[inline]
fn closing_quote(text: &[u8], quote: u8) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + find(quote, &text[from..])?;
        if text[..at].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 0 {
            return Some(at);
        }
        from = at + 1;
    }
}

/// The key of `key=value` or `key:value`, or nothing, and the rest.
#[inline]
pub fn split_key(text: &[u8]) -> (&[u8], &[u8]) {
    if !text.first().is_some_and(|byte| byte.is_ascii_alphabetic() || *byte == b'_') {
        return (b"", text);
    }
    let is_in_key = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
    let (key, rest) = text.split_at(text.iter().take(LONGEST_KEY).take_while(is_in_key).count());
    let is_key = match rest {
        [b'=', value @ ..] => key != b"bytes" || !value.iter().take_while(|byte| !is_gap(byte)).any(|&b| b == b'-'),
        // No key starts a URL, an address, a label for the next word, a host with its port, or `TCP_HIT:HIER_NONE`.
        [b':', b'/', b'/', ..] | [b':', b':' | b' ', ..] | [b':'] => false,
        [b':', ..] => {
            let is_name = key.iter().any(u8::is_ascii_lowercase) && !key.iter().all(u8::is_ascii_hexdigit);
            is_name && key.len() > 1 && !key.contains(&b'.')
        }
        _ => false,
    };
    if is_key { (key, &rest[1..]) } else { (b"", text) }
}

/// The key and the value in `[Length 17]` or `[cache=HIT]`.
fn split_label(inner: &[u8]) -> (&[u8], &[u8]) {
    let label = inner.iter().take_while(|byte| byte.is_ascii_alphabetic() || matches!(byte, b'-' | b'_')).count();
    match &inner[label..] {
        [b' ', value @ ..] | [b':', b' ', value @ ..] if label > 1 && !value.contains(&b' ') => {
            (&inner[..label], value)
        }
        _ => split_key(inner),
    }
}

/// The length of a value with no quotes. A list, a date with its hour, and a `Content-Range` have spaces.
#[inline]
fn bare_length(text: &[u8]) -> usize {
    let end_from = |start: usize| text[start..].iter().position(is_gap).map_or(text.len(), |end| start + end);
    let mut end = end_from(0);
    loop {
        let (value, rest) = text.split_at(end);
        let is_item = |byte: &u8| byte.is_ascii_hexdigit() || matches!(byte, b'-' | b'[' | b'u');
        let joined = match rest {
            [b' ', b':', b' ', next, ..] if value.first().is_some_and(is_item) && is_item(next) => 3,
            [b' ', next, ..] if value.ends_with(b",") => {
                usize::from(is_item(&value[0]) && is_item(next) && split_key(&rest[1..]).0.is_empty())
                    | usize::from(matches!(value, b"HIT," | b"MISS,") && matches!(next, b'H' | b'M'))
            }
            [b' ', b'+' | b'-', b'0'..=b'9', ..] | [b' ', b'U', b'T', b'C', ..] => {
                usize::from(kinds::is_written_time(value) && matches!(end_from(end + 1) - end, 4 | 6 | 7))
            }
            [b' ', b'0'..=b'9', b'0'..=b'9', b':', ..] if kinds::is_date(value) => 1,
            [b' ', b'0'..=b'9', ..] => {
                usize::from(value == b"bytes" && rest[..end_from(end + 1) - end].contains(&b'/'))
            }
            _ => 0,
        };
        if joined == 0 {
            return end;
        }
        end = end_from(end + joined);
    }
}
