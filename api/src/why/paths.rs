//! A few patterns that name some of a site's objects: `/news/*` or `*.html`.

use std::collections::BTreeMap;

use cacheplan_traces::query;

pub const EVERYTHING: &str = "/*";
const MOST_PATTERNS: usize = 4;
/// Patterns name some objects if they cover this share of their requests,
const COVERED: f64 = 0.95;
/// and no more than this share of what they match is for others.
const STRAYS: f64 = 0.01;

/// The patterns that most of some objects' requests match.
#[derive(Clone, Default)]
pub struct Paths {
    pub patterns: Vec<String>,
    /// Whether they match nearly all of those objects, and hardly any other.
    pub are_exact: bool,
}

/// A path, or its start or end, and whether it is only that.
type Part<'a> = (&'a [u8], bool);

/// The start of `path`, as far as so many directories.
fn directory(path: &[u8], slashes: usize) -> Part<'_> {
    let ends = (0..path.len()).filter(|&at| path[at] == b'/').skip(1);
    ends.take(slashes).last().map_or((path, false), |end| (&path[..=end], true))
}

fn extension(path: &[u8]) -> Part<'_> {
    let dot = path.iter().rposition(|byte| b"./".contains(byte)).filter(|&at| path[at] == b'.');
    dot.map_or((path, false), |dot| (&path[dot..], true))
}

/// `objects` are all those of a site, each with its target, its requests and whether it is one of those to be named.
pub fn naming(objects: &[(&[u8], f64, bool)]) -> Paths {
    let own: f64 = objects.iter().filter(|object| object.2).map(|object| object.1).sum();
    if own > 0.0 && objects.iter().all(|object| object.2) {
        return Paths { patterns: vec![EVERYTHING.into()], are_exact: true };
    }
    let ways: [fn(&[u8]) -> Part<'_>; 3] = [|path| directory(path, 1), |path| directory(path, 2), extension];
    let mut most_frequent = None;
    for way in ways {
        let mut requests: BTreeMap<_, [f64; 2]> = BTreeMap::new();
        for &(target, count, is_own) in objects {
            requests.entry(way(query::split(target).0)).or_default()[usize::from(is_own)] += count;
        }
        let mut found: Vec<_> = requests
            .into_iter()
            .filter(|(_, [_, own])| *own > 0.0)
            .filter_map(|(part, counts)| Some((pattern(part)?, counts)))
            .collect();
        found.sort_by(|one, other| other.1[1].total_cmp(&one.1[1]));
        let pure: Vec<_> =
            found.iter().filter(|(_, [others, own])| *others <= STRAYS * own).take(MOST_PATTERNS).collect();
        if own > 0.0 && pure.iter().map(|(_, counts)| counts[1]).sum::<f64>() >= COVERED * own {
            return Paths { patterns: pure.into_iter().map(|(pattern, _)| pattern.clone()).collect(), are_exact: true };
        }
        most_frequent.get_or_insert(found);
    }
    let patterns = most_frequent.into_iter().flatten().take(MOST_PATTERNS).map(|(pattern, _)| pattern).collect();
    Paths { patterns, are_exact: false }
}

/// `None` unless it is short, and safe inside a server's settings.
fn pattern((text, is_partial): Part<'_>) -> Option<String> {
    let is_plain = text.len() <= 60 && text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"/._~-".contains(byte));
    match (str::from_utf8(text).ok().filter(|_| is_plain)?, is_partial) {
        (path, true) if path.starts_with('/') => Some(format!("{path}*")),
        (end, true) if end.starts_with('.') => Some(format!("*{end}")),
        (path, _) => path.starts_with('/').then(|| path.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(own: &[&str], others: &[&str]) -> (Vec<String>, bool) {
        let objects = own.iter().map(|path| (path.as_bytes(), 1.0, true));
        let paths = naming(&objects.chain(others.iter().map(|path| (path.as_bytes(), 1.0, false))).collect::<Vec<_>>());
        (paths.patterns, paths.are_exact)
    }

    #[test]
    fn a_pattern_is_exact_only_if_no_other_object_matches_it() {
        assert_eq!(named(&["/news/1", "/news/2?a=/b", "/"], &["/img/1"]), (vec!["/news/*".into(), "/".into()], true));
        assert_eq!(named(&["/a/1.html", "/b/2.html"], &["/a/1.png"]), (vec!["*.html".into()], true));
        assert_eq!(named(&["/v1/live/1"], &["/v1/old/1"]), (vec!["/v1/live/*".into()], true));
        assert_eq!(named(&["/a/1", "/a/2", "/a/3", "/a/4", "/a/5"], &["/a/6"]), (vec!["/a/*".into()], false));
        assert_eq!(named(&["/a;\"}/1"], &["/b/2"]), (vec![], false));
    }
}
