//! Hosts' names.

use super::numbers::whole;

/// Whether `text` is one of `words`, in any case.
pub fn is_among(text: &[u8], words: &str) -> bool {
    words.split(' ').any(|word| text.eq_ignore_ascii_case(word.as_bytes()))
}

/// The last label of a name such as `www.example.com:443`, if `text` is one and no file's name.
pub fn top_level_domain(text: &[u8]) -> Option<&[u8]> {
    const EXTENSIONS: &str =
        "html htm php js css jpg jpeg png gif svg webp ico json xml txt gz bin ts log sock pdf woff";
    let mut halves = text.splitn(2, |&byte| byte == b':');
    let (name, port) = (halves.next()?, halves.next());
    let name = name.strip_suffix(b".").unwrap_or(name);
    let last = &name[name.iter().rposition(|&byte| byte == b'.')? + 1..];
    let is_name = name.iter().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(byte));
    let is_ending = last.len() >= 2 && (last.iter().all(u8::is_ascii_alphabetic) || last.starts_with(b"xn--"));
    (is_name && is_ending && port.is_none_or(|port| whole(port).is_some()) && !is_among(last, EXTENSIONS))
        .then_some(last)
}

pub fn is_domain(text: &[u8]) -> bool {
    top_level_domain(text).is_some()
}

/// A name that is surely no person's, as `ann.lee` could be.
pub fn is_usual_domain(text: &[u8]) -> bool {
    const USUAL: &str = "com org net edu gov info biz dev app example test local internal";
    top_level_domain(text).is_some_and(|last| last.len() == 2 || is_among(last, USUAL))
}
