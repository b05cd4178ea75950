//! Request lines and URLs.

use super::{Flaw, domain};

pub const NO_REQUEST: Flaw = Flaw::NoRequest("its request is empty or is not HTTP");

/// Whether `GET /a b HTTP/1.1` is a GET, and its target. The protocol may be missing.
#[inline(always)]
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
        | [target @ .., b' ', b'H', b'T', b'T', b'P', b'/', _]
        | [target @ .., b' ', b'H', b'T', b'T', b'P', b'\\', b'/', _, b'.', _] => target,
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

/// The host and the rest of `www.example.com/logo.png`.
pub fn split_host(target: &[u8]) -> Option<(&[u8], &[u8])> {
    let (host, path) = target.split_at(target.iter().position(|byte| b"/\\".contains(byte))?);
    domain::is_domain(host).then_some((host, path))
}

/// Where in their targets a log's requests name their host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HostIn {
    /// Nowhere. In an origin's log the odd absolute URL is a probe for an open proxy.
    Nowhere,
    /// `https://www.example.com/logo.png`.
    Url,
    /// `www.example.com/logo.png`.
    Start,
    /// `/www.example.com/logo.png`.
    Path,
}

impl HostIn {
    /// The host in `target`, and the rest.
    #[inline]
    pub fn split(self, target: &[u8]) -> Option<(&[u8], &[u8])> {
        match self {
            Self::Nowhere => None,
            Self::Url => split_url(target),
            Self::Start => split_host(target),
            Self::Path => split_host(target.strip_prefix(b"/")?),
        }
    }
}
