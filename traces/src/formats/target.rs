//! Request lines and URLs.

use super::Flaw;

pub const NO_REQUEST: Flaw = Flaw::NoRequest("its request is empty or is not HTTP");

/// Whether `GET /a b HTTP/1.1` is a GET, and its target. The protocol may be missing.
#[inline]
pub fn split_request(request: &[u8]) -> Result<(bool, &[u8]), Flaw> {
    let (is_get, rest) = match request.strip_prefix(b"GET ") {
        Some(rest) => (true, rest),
        None => {
            let method = request.iter().take_while(|byte| matches!(byte, b'A'..=b'Z' | b'-' | b'_')).count();
            match &request[method..] {
                [b' ', rest @ ..] if method >= 3 => (false, rest),
                _ => return Err(NO_REQUEST),
            }
        }
    };
    let target = match rest {
        [target @ .., b' ', b'H', b'T', b'T', b'P', b'/', _, b'.', _]
        | [target @ .., b' ', b'H', b'T', b'T', b'P', b'/', _] => target,
        _ => rest,
    };
    Some((is_get, target.trim_ascii())).filter(|(_, target)| !target.is_empty()).ok_or(NO_REQUEST)
}

/// The host and the rest of an absolute URL. JSON may have escaped its slashes.
#[inline]
pub fn split_url(target: &[u8]) -> Option<(&[u8], &[u8])> {
    if target.starts_with(b"/") {
        return None;
    }
    let scheme = target.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let rest = target[scheme..].strip_prefix(b"://").or_else(|| target[scheme..].strip_prefix(br":\/\/"))?;
    let (host, path) = rest.split_at(rest.iter().position(|byte| b"/?\\".contains(byte)).unwrap_or(rest.len()));
    Some((host, if path.is_empty() { b"/" } else { path }))
}
