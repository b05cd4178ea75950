//! The common and combined formats of Apache, nginx and varnishncsa:
//! `[host] client ident user [time] "request" status size ...`.

use memchr::memchr;

use super::numbers::{leading_number, logged_size, within_limit, words};
use super::search::{Marks, find};
use super::target::split_request;
use super::time::{COMMON_TIME_BYTES, Clock};
use super::{Entry, Flaw};

/// The request in `line`, and what follows its size. A host is looked for if it `may_have_host`.
#[inline(always)]
pub fn parse<'a>(line: &'a [u8], may_have_host: bool, clock: &mut Clock<'_>) -> Result<(Entry<'a>, &'a [u8]), Flaw> {
    let (before, time, after) = split_at_time(line).ok_or(Flaw::Damaged("it has no [time]"))?;
    let time = clock.read(time)?;
    let opening = if after.starts_with(b" \"") { Some(1) } else { memchr(b'"', after) };
    let quoted = &after[opening.ok_or(Flaw::Damaged("it has no quoted request"))? + 1..];
    let (request, status, rest) = split_at_status(quoted).ok_or(Flaw::Damaged("it has no status after its request"))?;
    let (is_get, target) = split_request(request)?;
    let (size, tail) = match leading_number(rest) {
        (size, tail @ ([] | [b' ' | b'\t' | b'|', ..])) if tail.len() < rest.len() => (within_limit(Some(size))?, tail),
        // Old servers log no size for an error.
        _ if rest.is_empty() && status >= 300 => (0, rest),
        _ => {
            let word = words(rest).next().unwrap_or_default();
            (logged_size(word)?, &rest.trim_ascii_start()[word.len().min(rest.trim_ascii_start().len())..])
        }
    };
    let host = if may_have_host { leading_host(line, before.len()) } else { b"" };
    Ok((Entry { host, is_get, status, has_status: true, ..Entry::new(time, target, size) }, tail))
}

/// What stands before the bracketed time, the time, and what follows it.
#[inline(always)]
fn split_at_time(line: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    // An IPv6 address or a tag may have brackets too, but only a time has a date's marks.
    let is_time = |text: &[u8]| matches!(text, [b'0'..=b'9', _, b'/', ..] | [b'0'..=b'9', _, _, _, b'-', ..]);
    let mut opening = find(b'[', line)?;
    while !is_time(&line[opening + 1..]) {
        opening += 1 + memchr(b'[', &line[opening + 1..])?;
    }
    let rest = &line[opening + 1..];
    let closing = if rest.get(COMMON_TIME_BYTES) == Some(&b']') { COMMON_TIME_BYTES } else { memchr(b']', rest)? };
    Some((&line[..opening], &rest[..closing], &rest[closing + 1..]))
}

/// The request ends at the first unescaped quote that a status follows.
#[inline(always)]
fn split_at_status(quoted: &[u8]) -> Option<(&[u8], u16, &[u8])> {
    let mut from = 0;
    loop {
        let quote = from + find(b'"', &quoted[from..])?;
        let (digits, rest) = match &quoted[quote + 1..] {
            [b' ', a, b, c, b' ', rest @ ..] => ([*a, *b, *c], rest),
            [b' ', a, b, c] => ([*a, *b, *c], &[][..]),
            _ => Default::default(),
        };
        let backslashes = || quoted[..quote].iter().rev().take_while(|&&byte| byte == b'\\').count();
        let [a, b, c] = digits.map(|digit| u16::from(digit.wrapping_sub(b'0')));
        if a.max(b).max(c) < 10 && backslashes() % 2 == 0 {
            return Some((&quoted[..quote], 100 * a + 10 * b + c, rest));
        }
        from = quote + 1;
    }
}

/// The first word of `host client - user `, which is the first `length` bytes of `line`. Without a
/// host the second word is the ident, `-`.
#[inline(always)]
fn leading_host(line: &[u8], length: usize) -> &[u8] {
    // Nearly always, the third word is the ident and no word has a mark at its edge.
    if let Some([end, client_end]) = Marks::of(b' ', line).and_then(Marks::first_two)
        && let (Some([.., last, b' ', first]), Some([client_last, b' ', b'-', b' ', _, ..])) =
            (line.get(..end + 2), line[..length].get(client_end - 1..))
        && line[0] != b'['
        && !matches!((last, first, client_last), (b',' | b':', ..) | (_, b'-' | b'|' | b' ', _) | (.., b','))
    {
        return &line[..end];
    }
    leading_host_in_full(line, length)
}

#[inline(never)]
fn leading_host_in_full(line: &[u8], length: usize) -> &[u8] {
    let Some(end) = find(b' ', line).filter(|&end| end < length) else { return b"" };
    let (host, rest) = (&line[..end], &line[end + 1..length]);
    if matches!(rest, [] | [b'-' | b'|' | b' ', ..]) {
        // A container's name comes first: `web-1  | host client - user `.
        return match rest.trim_ascii_start() {
            [b'|', b' ', rest @ ..] if !rest.contains(&b'|') => leading_host_in_full(rest, rest.len()),
            _ => b"",
        };
    }
    let mut client_end = find(b' ', &line[end + 1..]);
    // The client may be a list from X-Forwarded-For.
    while let Some(gap) = client_end.filter(|&gap| gap < rest.len() && rest[..gap].ends_with(b",")) {
        client_end = find(b' ', &rest[gap + 1..]).map(|next| gap + 1 + next);
    }
    let after_client = client_end.and_then(|client| rest.get(client..));
    let has_ident = matches!(after_client, Some([b' ', b'-', b' ', _, ..]));
    let is_address_list = host.ends_with(b",");
    let is_tag = host.ends_with(b":") || (host.starts_with(b"[") && !host.contains(&b':'));
    if has_ident && !is_address_list && !is_tag { host } else { b"" }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cacheplan_sample::scramble;

    #[test]
    fn the_quick_way_to_a_host_agrees_with_the_full_one() {
        let words = ["a.example", "1.2.3.4", "1.2.3.4,", "-", "-", "-", "|", "", "tag:", "[tag]", "[::1]:80", "-x"];
        let mut hosts = 0;
        for seed in 0..50_000_u64 {
            let word = |place: u64| words[scramble(8 * seed + place) as usize % words.len()];
            let start: String = (0..seed % 6).map(|place| format!("{} ", word(place))).collect();
            let line = format!("{start}[20/Feb/2016:00:00:45 -0500] - - \"GET /a/long/enough/path HTTP/1.1\" 200 1");
            let (line, length) = (line.as_bytes(), start.len());
            assert_eq!(leading_host(line, length), leading_host_in_full(line, length), "{start}");
            hosts += usize::from(!leading_host(line, length).is_empty());
        }
        assert!(hosts > 500);
    }
}
