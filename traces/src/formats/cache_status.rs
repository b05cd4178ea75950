//! The words that caches use for what they did with a request.

use super::numbers::whole;
use crate::CacheStatus::{self, Changed, Generated, Hit, Miss, Passed, Revalidated, Unknown};

/// Longer words are none of the known ones.
const LONGEST_WORD: usize = 48;

/// The status that `text` states, or `None` if it is in no vendor's words.
#[inline]
pub fn parse(text: &[u8]) -> Option<CacheStatus> {
    match text {
        b"HIT" | b"hit" | b"Hit" | b"TCP_HIT" | b"TCP_MEM_HIT" => Some(Hit),
        b"MISS" | b"miss" | b"Miss" | b"TCP_MISS" => Some(Miss),
        b"BYPASS" | b"pass" => Some(Passed),
        _ => sentence(text).or_else(|| structured(text).map(|(status, _)| status)).or_else(|| listed(text)),
    }
}

/// A yes or a no, as a column named for hits or for being cacheable has it.
pub fn flag(text: &[u8]) -> Option<bool> {
    let is_any = |words: [&str; 4]| words.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()));
    match text {
        b"1" | b"1.0" => Some(true),
        b"0" | b"0.0" => Some(false),
        _ if is_any(["true", "yes", "t", "y"]) => Some(true),
        _ => is_any(["false", "no", "f", "n"]).then_some(false),
    }
}

/// Whether HAProxy's `server` is its own cache: `<CACHE>`, or nuster's `<NUSTER.CACHE.ENGINE>`.
pub fn is_own_cache(server: &[u8]) -> bool {
    server == b"<CACHE>" || server.starts_with(b"<NUSTER.CACHE.ENGINE")
}

/// `MISS, HIT` or `Hit from cloudfront`. Of a chain of caches, the last is the one that wrote the log.
fn listed(text: &[u8]) -> Option<CacheStatus> {
    let last = text.rsplit(|&byte| byte == b',').next()?.trim_ascii();
    let mut words = last.split(|&byte| byte == b' ');
    match (words.next()?, words.next()) {
        (only, None | Some(b"from")) => word(only),
        (status, Some(detail)) if detail.starts_with(b"(") => word(status),
        // Wikimedia names the server first: `cp3050 hit/4`.
        (_, Some(status)) if words.next().is_none() => word(status.split(|&byte| byte == b'/').next()?),
        _ => None,
    }
}

/// One word, in any letter case and with `-` for `_`.
fn word(text: &[u8]) -> Option<CacheStatus> {
    let mut buffer = [0; LONGEST_WORD];
    let lower = buffer.get_mut(..text.len())?;
    for (slot, byte) in lower.iter_mut().zip(text) {
        *slot = if *byte == b'-' { b'_' } else { byte.to_ascii_lowercase() };
    }
    // Squid's `:HIER_DIRECT` and `/200` are no part of the word.
    let mut word = lower.split(|byte| matches!(byte, b':' | b'/')).next().filter(|word| !word.is_empty())?;
    if word.len() < text.len() && !word.contains(&b'_') {
        return None;
    }
    // Fastly, Squid and Wikimedia add how the answer was delivered.
    const MANNERS: [&[u8]; 9] =
        [b"_cluster", b"_wait", b"_refresh", b"_aborted", b"_timedout", b"_ignored", b"_front", b"_local", b"_remote"];
    while let Some(stem) = MANNERS.iter().find_map(|manner| word.strip_suffix(*manner)) {
        word = stem;
    }
    Some(match word.strip_prefix(b"tcp_").or(word.strip_prefix(b"udp_")).unwrap_or(word) {
        b"hit" | b"stale" | b"updating" | b"hit_stale" | b"stale_hit" | b"cached" | b"cache_hit" | b"prerender"
        | b"mem_hit" | b"ims_hit" | b"inm_hit" | b"offline_hit" | b"negative_hit" | b"cf_hit" | b"remote_hit"
        | b"originshieldhit" | b"refresh_fail_old" | b"refresh_fail_hit" | b"ref_fail_hit" | b"grace"
        | b"stream_hit" | b"disk_hit" | b"ram_hit" => Hit,
        b"revalidated" | b"refreshhit" | b"refresh_hit" | b"refresh_unmodified" | b"expired_hit" => Revalidated,
        b"refresh_modified" | b"refresh_miss" | b"expired_miss" => Changed,
        b"miss"
        | b"expired"
        | b"cache_miss"
        | b"ims_miss"
        | b"cf_miss"
        | b"client"
        | b"client_refresh_miss"
        | b"swapfail_miss"
        | b"swapfail"
        | b"refresh_fail_err"
        | b"partial_hit"
        | b"remote_miss"
        | b"stream_miss"
        | b"refreshmiss" => Miss,
        b"pass" | b"bypass" | b"pipe" | b"dynamic" | b"hitpass" | b"hitmiss" | b"hit_for_pass" | b"hit_for_miss"
        | b"config_nocache" | b"cache_nocache" | b"private_nostore" | b"nocache" | b"no_cache" | b"uncacheable"
        | b"not_cacheable" | b"uncached" | b"ignored" | b"disabled" => Passed,
        b"synth"
        | b"hit_synth"
        | b"int"
        | b"denied"
        | b"denied_reply"
        | b"redirect"
        | b"limitexceeded"
        | b"capacityexceeded"
        | b"functiongeneratedresponse"
        | b"lambdageneratedresponse"
        | b"tag_none"
        | b"none_none" => Generated,
        b"none" | b"unknown" | b"error" | b"bg_error" | b"tunnel" | b"deferred" | b"n_a" => Unknown,
        b"err_proxy_denied" | b"err_invalid_req" => Generated,
        [b'e', b'r', b'r', b'_', ..] => Unknown,
        _ => return None,
    })
}

/// The sentences of Apache's mod_cache.
fn sentence(text: &[u8]) -> Option<CacheStatus> {
    const OPENINGS: [(&str, CacheStatus); 13] = [
        ("cache hit", Hit),
        ("conditional cache hit", Revalidated),
        ("cache miss: cache unwilling to store", Passed),
        ("cache miss", Miss),
        ("cache invalidated", Passed),
        ("Cache-Control: no-store present", Passed),
        ("Cache-Control: private present", Passed),
        ("Authorization required", Passed),
        ("Vary header contains", Passed),
        ("Query string present but no explicit expiration", Passed),
        ("No Last-Modified; Etag; Expires", Passed),
        ("Expires header already expired", Passed),
        ("Response status ", Passed),
    ];
    OPENINGS.iter().find(|(opening, _)| text.starts_with(opening.as_bytes())).map(|(_, status)| *status)
}

/// The parts of `text` between the `mark`s that are outside quotes.
fn unquoted_split(text: &[u8], mark: u8) -> impl Iterator<Item = &[u8]> {
    let mut is_quoted = false;
    let is_mark = move |byte: &u8| {
        is_quoted ^= *byte == b'"';
        *byte == mark && !is_quoted
    };
    text.split(is_mark).map(<[u8]>::trim_ascii)
}

/// The status in a `Cache-Status` header, and the lifetime of a response that was just stored.
///
/// M. Nottingham, "The Cache-Status HTTP Response Header Field", RFC 9211, 2022. The last cache in
/// the list is the nearest to the client.
pub fn structured(text: &[u8]) -> Option<(CacheStatus, Option<f64>)> {
    memchr::memchr(b';', text)?;
    // A cache's key may hold a bare comma, but what follows it then has no `hit` or `fwd`.
    unquoted_split(text, b',').filter_map(member).last()
}

fn member(text: &[u8]) -> Option<(CacheStatus, Option<f64>)> {
    let (mut status, mut is_unchanged, mut is_refused, mut lifetime) = (None, false, false, None);
    for parameter in unquoted_split(text, b';').skip(1) {
        let mut halves = parameter.splitn(2, |&byte| byte == b'=');
        match (halves.next()?, halves.next().unwrap_or(b"?1")) {
            (b"hit", b"?1") => status = Some(Hit),
            (b"fwd", b"bypass" | b"method") => status = Some(Passed),
            (b"fwd", _) => status = Some(Miss),
            (b"fwd-status", code) => is_unchanged = code == b"304",
            (b"stored", b"?0") => is_refused = true,
            // Souin, which is Caddy's and Traefik's cache, says why it stored nothing.
            (b"detail", why) => {
                is_refused |= [&b"UNCACHEABLE"[..], b"PRIVATE", b"NO-STORE"].iter().any(|word| why.starts_with(word))
            }
            (b"ttl", seconds) => lifetime = whole(seconds).map(|seconds| seconds as f64),
            _ => {}
        }
    }
    Some(match status? {
        // A hit's `ttl` is only what is left of the lifetime.
        Hit => (Hit, None),
        Miss if is_unchanged && memchr::memmem::find(text, b"fwd=stale").is_some() => (Revalidated, lifetime),
        Miss if !is_refused => (Miss, lifetime),
        _ => (Passed, None),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_vendor_is_understood() {
        let words = [
            (
                Hit,
                "STALE|HIT-STALE-CLUSTER|MISS, HIT|Hit from cloudfront|TCP_MEM_HIT:HIER_NONE|REMOTE_HIT|cp3050 hit/4",
            ),
            (
                Hit,
                "stream_hit|cache hit|edge; hit; key=/compass|origin; fwd=miss, \"a, b\"; hit|edge; hit; key=GET-/a,b",
            ),
            (Miss, "EXPIRED|MISS-CLUSTER|TCP_MISS_ABORTED|HIT, MISS|edge; fwd=stale; fwd-status=200; key=/white"),
            (Miss, "cache miss: attempting entity save|edge; fwd=uri-miss; key=\"/a; hit\"|TCP_CLIENT_REFRESH_MISS"),
            (Revalidated, "RefreshHit|TCP_REFRESH_UNMODIFIED|edge; fwd=stale; fwd-status=304"),
            (Passed, "hitmiss|HITPASS|CONFIG_NOCACHE|PRIVATE_NOSTORE|edge; fwd=bypass|edge; fwd=miss; stored=?0"),
            (Generated, "TCP_DENIED|Redirect|synth|HIT-SYNTH|NONE_NONE"),
        ];
        for (status, texts) in words {
            texts.split('|').for_each(|text| assert_eq!(parse(text.as_bytes()), Some(status), "{text}"));
        }
        for text in ["/compass", "white", "Mississippi", "pass/word", "Mozilla/5.0 (X11; Linux)", ""] {
            assert_eq!(parse(text.as_bytes()), None, "{text}");
        }
    }
}
