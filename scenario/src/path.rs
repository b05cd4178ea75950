//! Key paths such as `site.www.example.com.origin.delay`.

use std::ops::Range;

use crate::error::suggest;

/// A path's first key, and the rest, which is empty at the end.
pub(crate) fn split_key(path: &str) -> (&str, &str) {
    path.split_once('.').unwrap_or((path, ""))
}

/// `key` inside the table at `path`.
pub(crate) fn join(path: &str, key: impl std::fmt::Display) -> String {
    if path.is_empty() { key.to_string() } else { format!("{path}.{key}") }
}

/// The items of a list that `path` starts with, and the rest of it. An item goes by its name, which may hold any
/// character and may be in quotes, by its position from 0, or by `*` for all.
pub(crate) fn select<'p>(path: &'p str, names: &[Option<&str>]) -> Result<(Range<usize>, &'p str), String> {
    let (first, after_first) = split_key(path);
    let longest_name = |same: fn(&str, &str) -> bool| {
        let matches = names.iter().enumerate().filter_map(|(index, name)| {
            let name = (*name)?;
            let after_name = |quote: &str| {
                let (head, rest) = path.strip_prefix(quote)?.split_at_checked(name.len())?;
                let rest = rest.strip_prefix(quote).filter(|_| same(head, name) && (head, quote) != ("*", ""))?;
                if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') }
            };
            Some((index..index + 1, ["", "\"", "'"].into_iter().find_map(after_name)?))
        });
        // Sites `a` and `a.rate` leave `a.rate` to mean the key, since a path must go on to one.
        matches.min_by_key(|(items, rest)| (rest.is_empty(), rest.len(), usize::MAX - items.start))
    };
    let by_name = longest_name(|a, b| a == b).or_else(|| longest_name(str::eq_ignore_ascii_case));
    if first == "*" && !names.is_empty() {
        // A host such as `*.example.com` is one site.
        return Ok(by_name.filter(|(_, rest)| !rest.is_empty()).unwrap_or((0..names.len(), after_first)));
    }
    let by_position = || {
        first.parse::<usize>().ok().filter(|&index| index < names.len()).map(|index| (index..index + 1, after_first))
    };
    by_name.or_else(by_position).ok_or_else(|| {
        let known: Vec<&str> = names.iter().flatten().copied().collect();
        if known.is_empty() {
            format!("there is no entry `{first}`: the list has {}, counted from 0", names.len())
        } else {
            format!(
                "nothing is named `{first}`; {}",
                suggest(path.rsplit_once('.').map_or(path, |split| split.0), &known)
            )
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_may_hold_dots() {
        let names = [Some("a"), Some("a.example"), None];
        assert_eq!(select("a.rate", &names), Ok((0..1, "rate")));
        assert_eq!(select("A.Example.origin.delay", &names), Ok((1..2, "origin.delay")));
        assert_eq!(select("\"a.example\".rate", &names), Ok((1..2, "rate")));
        assert_eq!(select("2.rate", &names), Ok((2..3, "rate")));
        assert_eq!(select("*.rate", &names), Ok((0..3, "rate")));
        assert!(select("b.rate", &names).is_err());
    }
}
