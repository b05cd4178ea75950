//! A request target's query, and the parameters of it that a cache's key leaves out.

use memchr::memchr;

/// The path of `target`, and its query if it has a `?`.
#[inline]
pub fn split(target: &[u8]) -> (&[u8], Option<&[u8]>) {
    memchr(b'?', target).map_or((target, None), |mark| (&target[..mark], Some(&target[mark + 1..])))
}

/// Each `name=value` of `query`.
#[inline]
pub fn parameters(query: &[u8]) -> impl Iterator<Item = &[u8]> {
    query.split(|&byte| byte == b'&')
}

/// The name of a `name=value`.
#[inline]
pub fn name_of(parameter: &[u8]) -> &[u8] {
    &parameter[..parameter.iter().position(|&byte| byte == b'=').unwrap_or(parameter.len())]
}

/// Whether `name` is `pattern`, in which `*` stands for any text.
pub fn matches(pattern: &[u8], name: &[u8]) -> bool {
    let mut parts = pattern.split(|&byte| byte == b'*');
    let Some(rest) = name.strip_prefix(parts.next().unwrap_or_default()) else { return false };
    let Some(last) = parts.next_back() else { return rest.is_empty() };
    let after = |rest: &'_ [u8], part: &[u8]| memchr::memmem::find(rest, part).map(|at| at + part.len());
    rest.strip_suffix(last)
        .is_some_and(|rest| parts.try_fold(0, |at, part| Some(at + after(&rest[at..], part)?)).is_some())
}

/// A change to the queries of a cache's keys.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rewrite {
    /// The parameters that are dropped.
    pub names: Vec<String>,
    /// Whether the others are put in order.
    pub sorts: bool,
}

impl Rewrite {
    /// Whether it drops the parameter with this `name`.
    pub fn drops(&self, name: &[u8]) -> bool {
        self.names.iter().any(|own| own.as_bytes() == name)
    }

    /// What it makes of `target`, which it may write in `room`.
    pub fn apply<'a>(&self, target: &'a [u8], room: &'a mut Vec<u8>) -> &'a [u8] {
        rewritten(target, |name| self.drops(name), self.sorts, room)
    }

    /// One that also does what `other` does.
    pub fn add(&mut self, other: &Self) {
        self.names.extend_from_slice(&other.names);
        self.sorts |= other.sorts;
    }
}

/// `target` without the parameters whose names are `dropped`, and with the others in order if it `sorts`.
pub(crate) fn rewritten<'a>(
    target: &'a [u8],
    mut dropped: impl FnMut(&[u8]) -> bool,
    sorts: bool,
    room: &'a mut Vec<u8>,
) -> &'a [u8] {
    let (path, Some(query)) = split(target) else { return target };
    room.clear();
    room.extend_from_slice(path);
    let mut mark = b'?';
    let append = |parameter: &[u8]| {
        room.push(std::mem::replace(&mut mark, b'&'));
        room.extend_from_slice(parameter);
    };
    let kept = parameters(query).filter(|parameter| !dropped(name_of(parameter)));
    if sorts {
        let mut kept: Vec<&[u8]> = kept.collect();
        kept.sort_unstable();
        kept.into_iter().for_each(append);
    } else {
        kept.for_each(append);
    }
    room
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_for_any_text() {
        for (pattern, yes, no) in [
            ("utm_*", &["utm_", "utm_source"][..], &["utm", "xutm_a"][..]),
            ("w", &["w"], &["", "ww", "W"]),
            ("*clid", &["clid", "fbclid"], &["clid2"]),
            ("a*b*a", &["aba", "axbyba"], &["a", "ab", "aa"]),
            ("*", &["", "any"], &[]),
        ] {
            assert!(yes.iter().all(|name| matches(pattern.as_bytes(), name.as_bytes())), "{pattern}");
            assert!(!no.iter().any(|name| matches(pattern.as_bytes(), name.as_bytes())), "{pattern}");
        }
    }

    #[test]
    fn only_whole_names_are_dropped() {
        for (target, left) in [
            ("/a", "/a"),
            ("/a?t=1", "/a"),
            ("/a?t", "/a"),
            ("/a?", "/a?"),
            ("/a?t=1&w=2&t=3&b=t", "/a?w=2&b=t"),
            ("/t=1?tt=2&u=?t=3", "/t=1?tt=2&u=?t=3"),
        ] {
            assert_eq!(rewritten(target.as_bytes(), |name| name == b"t", false, &mut Vec::new()), left.as_bytes());
        }
        assert_eq!(rewritten(b"/a?w=2&t=1&b=3", |name| name == b"t", true, &mut Vec::new()), b"/a?b=3&w=2");
    }
}
