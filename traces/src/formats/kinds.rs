//! What a value looks like.

use std::net::IpAddr;

use super::column::Field;
use super::domain::is_among;
use super::numbers::{duration, real, sample_interval, saved_size, whole};
use super::ranges::{CacheControl, Range};
use super::time::Clock;
use super::{cache_status, target};
use crate::CacheStatus;

/// The seconds from 1995 to 2100. A number outside them is a counter, or no time at all.
pub const CLOCK: std::ops::Range<f64> = 7.9e8..4.1e9;

/// An HTTP method, or an operation of a key-value store.
pub fn is_method(text: &[u8]) -> bool {
    const METHODS: &str = "GET POST HEAD PUT DELETE OPTIONS PATCH CONNECT TRACE PURGE BAN PROPFIND PRI";
    is_among(text, METHODS) || is_among(text, "gets get_lease set set_lease add replace cas append prepend incr decr")
}

#[inline]
pub fn is_request(text: &[u8]) -> bool {
    let has_method = |end| is_method(&text[..end]) || memchr::memmem::find(text, b" HTTP/").is_some();
    text.starts_with(b"GET ")
        || (target::split_request(text).is_ok() && text.iter().position(|&byte| byte == b' ').is_some_and(has_method))
}

pub fn is_path(text: &[u8]) -> bool {
    text.starts_with(b"/") || text.starts_with(br"\/")
}

/// A path, or a URL with or without its scheme.
pub fn is_url(text: &[u8]) -> bool {
    is_path(text) || target::split_url(text).is_some() || target::split_host(text).is_some()
}

/// A status that servers do send.
pub fn is_status(text: &[u8]) -> bool {
    let code = whole(text).filter(|_| text.len() == 3);
    matches!(code, Some(0 | 101 | 200..=207 | 301..=304 | 307 | 308 | 400..=418 | 421..=431 | 444 | 451 | 460))
        || matches!(code, Some(494..=505 | 520..=530))
}

/// An IP address, perhaps with a port, or the first of a list.
pub fn is_address(text: &[u8]) -> bool {
    let first = str::from_utf8(text).unwrap_or_default().split(',').next().unwrap_or_default();
    let portless = first.rsplit_once(':').map_or(first, |(host, _)| host.trim_matches(['[', ']']));
    first.parse::<IpAddr>().is_ok() || portless.parse::<IpAddr>().is_ok()
}

/// A name such as `web-2` or `cache03.fra.example.net`.
pub fn is_machine(text: &[u8]) -> bool {
    const ROLES: &str = "web edge node cache ip srv server lb proxy nginx varnish pod vm fe cp ingress haproxy worker";
    let first = text.split(|&byte| byte == b'.' || byte == b':').next().unwrap_or_default();
    let mut parts = first.split(|byte| !byte.is_ascii_alphabetic());
    first.iter().any(u8::is_ascii_digit) && parts.any(|part| is_among(part, ROLES))
}

/// `2026-01-31`, `31/01/2026` or `31/Jan/2026`.
#[inline]
pub fn is_date(text: &[u8]) -> bool {
    let has_marks = |mark: u8| text.iter().filter(|&&byte| byte == mark).count() == 2;
    (8..=11).contains(&text.len())
        && text[0].is_ascii_digit()
        && text[text.len() - 1].is_ascii_digit()
        && !text.contains(&b':')
        && [b'-', b'/', b'.'].into_iter().any(has_marks)
}

/// `23:59:59`.
pub fn is_hour(text: &[u8]) -> bool {
    matches!(text, [b'0'..=b'9', _, b':', _, _, b':', _, _] | [b'0'..=b'9', _, b':', _, _, b':', _, _, b'.' | b',', ..])
}

/// A date with a time of day, whether or not it can be read.
#[inline]
pub fn is_written_time(text: &[u8]) -> bool {
    let is_minute = |part: &[u8]| matches!(part, [b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9']);
    let hour = (12..=48).contains(&text.len()).then(|| text.windows(4).position(is_minute)).flatten();
    hour.is_some_and(|hour| {
        let date = &text[..hour];
        let marks = date.iter().filter(|byte| b"/-. ".contains(byte)).count();
        // An address with a port has dots too, and nothing else.
        let is_address = date.iter().filter(|&&byte| byte == b'.').count() == 3 && marks == 3;
        date.len() >= 7 && marks >= 2 && text[0].is_ascii_alphanumeric() && !is_address && !is_url(text)
    })
}

/// A word of some vendor's for what its cache did.
pub fn is_cache_word(text: &[u8]) -> bool {
    cache_status::parse(text).is_some()
}

/// One of those that only a cache would log.
pub fn is_hit_or_miss(text: &[u8]) -> bool {
    let status = cache_status::parse(text);
    let is_plain_pass = status == Some(CacheStatus::Passed) && is_among(text, "bypass hitpass hitmiss dynamic pass");
    is_plain_pass || matches!(status, Some(CacheStatus::Hit | CacheStatus::Miss | CacheStatus::Revalidated))
}

/// Seconds with three decimals or more, as nginx and Varnish write them, or a number with a unit of time.
pub fn is_duration(text: &[u8]) -> bool {
    let first = text.split(|byte| matches!(byte, b',' | b' ')).find(|part| !matches!(*part, [] | b"-" | b":"));
    let has_decimals = |part: &[u8]| part.iter().rev().position(|&byte| byte == b'.').is_some_and(|count| count >= 3);
    duration(text, 1.0).is_some_and(|seconds| seconds < 1e6)
        && first.is_some_and(|part| part.ends_with(b"s") || has_decimals(part))
}

/// Whether `text` could be a value of `field`.
pub fn fits(field: Field, text: &[u8], clock: &Clock<'_>) -> bool {
    match field {
        Field::Time => clock.parse(text).is_ok() || is_hour(text),
        Field::Date => clock.parse(text).is_ok() || is_date(text),
        Field::Host => !is_address(text) && !text.contains(&b' '),
        Field::Request => is_request(text) || is_url(text),
        Field::Method => is_method(text),
        Field::Status => super::fields::status(text).is_some_and(|code| code == 0 || (100..600).contains(&code)),
        Field::Size | Field::ObjectSize => saved_size(text).is_ok(),
        Field::Cache => {
            is_cache_word(text) || cache_status::flag(text).is_some() || whole(text).is_some_and(|n| n < 100)
        }
        Field::Upstream | Field::Elapsed => duration(text, 1.0).is_some(),
        Field::Range => Range::parse(text).is_some() || Range::is_header(text),
        Field::RangeStart | Field::RangeEnd | Field::Count => whole(text).is_some(),
        Field::Lifetime => real(text).is_some() || CacheControl::parse(text).is_some(),
        Field::SampleInterval => sample_interval(text, false).is_some(),
        Field::Service | Field::Url | Field::Query | Field::Backend | Field::ContentType | Field::Node => true,
        Field::CacheKey | Field::Variant | Field::Agent | Field::Cookie | Field::Authorization => true,
    }
}
