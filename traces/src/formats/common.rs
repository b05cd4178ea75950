//! The common and combined formats of Apache, nginx and varnishncsa:
//! `[host] client ident user [time] "request" status size ...`.

use memchr::{memchr, memchr_iter};

use super::numbers::{logged_size, whole};
use super::target::split_request;
use super::time::{COMMON_TIME_BYTES, Clock};
use super::{Entry, Flaw};

#[inline]
pub fn parse<'a>(line: &'a [u8], clock: &mut Clock<'_>) -> Result<Entry<'a>, Flaw> {
    let (before, time, after) = split_at_time(line).ok_or(Flaw::Damaged("it has no [time]"))?;
    let time = clock.read(time)?;
    let opening = if after.starts_with(b" \"") { Some(1) } else { memchr(b'"', after) };
    let quoted = &after[opening.ok_or(Flaw::Damaged("it has no quoted request"))? + 1..];
    let (request, status, rest) = split_at_status(quoted).ok_or(Flaw::Damaged("it has no status after its request"))?;
    let (is_get, target) = split_request(request)?;
    let size = match &rest[..rest.iter().position(|&byte| byte == b' ').unwrap_or(rest.len())] {
        // Old servers log no size for an error.
        [] if status >= 300 => 0,
        size => logged_size(size)?,
    };
    Ok(Entry { host: leading_host(before), is_get, status, ..Entry::new(time, target, size) })
}

/// What stands before the bracketed time, the time, and what follows it.
#[inline]
fn split_at_time(line: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    // An IPv6 address or a tag may have brackets too, but only a time has a date's marks.
    let is_time = |text: &[u8]| matches!(text, [b'0'..=b'9', _, b'/', ..] | [b'0'..=b'9', _, _, _, b'-', ..]);
    let mut opening = memchr(b'[', line)?;
    while !is_time(&line[opening + 1..]) {
        opening += 1 + memchr(b'[', &line[opening + 1..])?;
    }
    let rest = &line[opening + 1..];
    let closing = if rest.get(COMMON_TIME_BYTES) == Some(&b']') { COMMON_TIME_BYTES } else { memchr(b']', rest)? };
    Some((&line[..opening], &rest[..closing], &rest[closing + 1..]))
}

/// The request ends at the first unescaped quote that a status follows.
#[inline]
fn split_at_status(quoted: &[u8]) -> Option<(&[u8], u16, &[u8])> {
    memchr_iter(b'"', quoted).find_map(|quote| {
        let (status, rest) = match &quoted[quote + 1..] {
            [b' ', a, b, c, b' ', rest @ ..] => (whole(&[*a, *b, *c])?, rest),
            [b' ', a, b, c] => (whole(&[*a, *b, *c])?, &[][..]),
            _ => return None,
        };
        let backslashes = quoted[..quote].iter().rev().take_while(|&&byte| byte == b'\\').count();
        (backslashes % 2 == 0).then_some((&quoted[..quote], status as u16, rest))
    })
}

/// The first word of `host client - user `. Without a host the second word is the ident, `-`.
#[inline]
fn leading_host(before: &[u8]) -> &[u8] {
    let Some(end) = memchr(b' ', before) else { return b"" };
    let (host, rest) = (&before[..end], &before[end + 1..]);
    if matches!(rest, [] | [b'-' | b'|' | b' ', ..]) {
        // A container's name comes first: `web-1  | host client - user `.
        return match rest.trim_ascii_start() {
            [b'|', b' ', rest @ ..] if !rest.contains(&b'|') => leading_host(rest),
            _ => b"",
        };
    }
    let has_ident = memchr(b' ', rest).is_some_and(|end| rest[end..].starts_with(b" - ") && rest.len() > end + 3);
    let is_address_list = host.ends_with(b",");
    let is_tag = host.ends_with(b":") || (host.starts_with(b"[") && !host.contains(&b':'));
    if has_ident && !is_address_list && !is_tag { host } else { b"" }
}
