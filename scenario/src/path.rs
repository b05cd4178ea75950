//! Key paths such as `site.www.example.com.origin.delay`.

use crate::error::suggest;

/// A path's first key, and the rest, which is empty at the end.
pub(crate) fn split_key(path: &str) -> (&str, &str) {
    path.split_once('.').unwrap_or((path, ""))
}

/// `key` inside the table at `path`.
pub(crate) fn join(path: &str, key: impl std::fmt::Display) -> String {
    if path.is_empty() { key.to_string() } else { format!("{path}.{key}") }
}

/// The tables of an item. A pattern never ends in one, so `*.origin.delay` is that key of every site.
const TABLES: [&str; 4] = ["origin", "goal", "measured", "updates"];

/// Whether `name` fits `pattern`, in any letter case. A `*` stands for any characters.
fn fits(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.to_ascii_lowercase(), name.to_ascii_lowercase());
    let mut parts = pattern.split('*');
    let ends = parts.next().and_then(|first| name.strip_prefix(first)?.strip_suffix(parts.next_back()?));
    ends.and_then(|middle| parts.try_fold(middle, |left, part| Some(left.split_once(part)?.1))).is_some()
}

/// The items that the longest pattern at the start of `path` selects, if a key follows it.
fn by_pattern<'p>(path: &'p str, names: &[Option<&str>]) -> Option<(Vec<usize>, &'p str)> {
    let splits = path.rmatch_indices('.').map(|(dot, _)| (path[..dot].trim_matches(['"', '\'']), &path[dot + 1..]));
    let mut patterns =
        splits.filter(|(pattern, _)| !pattern.rsplit('.').next().is_some_and(|last| TABLES.contains(&last)));
    patterns.find_map(|(pattern, rest)| {
        let selected =
            Vec::from_iter((0..names.len()).filter(|&index| fits(pattern, names[index].unwrap_or_default())));
        (!selected.is_empty()).then_some((selected, rest))
    })
}

/// The items of a list that `path` starts with, and the rest of it. An item goes by its name, which may hold any
/// character and may be in quotes, by its position from 0, or by a pattern such as `*` or `shop*.example`.
pub(crate) fn select<'p>(path: &'p str, names: &[Option<&str>]) -> Result<(Vec<usize>, &'p str), String> {
    let (first, after_first) = split_key(path);
    let longest_name = |same: fn(&str, &str) -> bool| {
        let matches = names.iter().enumerate().filter_map(|(index, name)| {
            let name = (*name)?;
            let after_name = |quote: &str| {
                let (head, rest) = path.strip_prefix(quote)?.split_at_checked(name.len())?;
                let rest = rest.strip_prefix(quote).filter(|_| same(head, name) && (head, quote) != ("*", ""))?;
                if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') }
            };
            Some((vec![index], ["", "\"", "'"].into_iter().find_map(after_name)?))
        });
        // Sites `a` and `a.rate` leave `a.rate` to mean the key, since a path must go on to one.
        matches.min_by_key(|(items, rest)| (rest.is_empty(), rest.len(), usize::MAX - items[0]))
    };
    let by_name = longest_name(|a, b| a == b).or_else(|| longest_name(str::eq_ignore_ascii_case));
    if first == "*" && !names.is_empty() {
        // A host such as `*.example.com` is one site.
        let some = by_name.filter(|(_, rest)| !rest.is_empty()).or_else(|| by_pattern(path, names));
        return Ok(some.unwrap_or_else(|| ((0..names.len()).collect(), after_first)));
    }
    let by_position =
        || first.parse::<usize>().ok().filter(|&index| index < names.len()).map(|index| (vec![index], after_first));
    by_name.or_else(by_position).or_else(|| by_pattern(path, names)).ok_or_else(|| {
        let known: Vec<&str> = names.iter().flatten().copied().collect();
        if known.is_empty() {
            format!("there is no entry `{first}`: the list has {}, counted from 0", names.len())
        } else if first.contains('*') {
            format!("no name fits the pattern that starts with `{first}`; there is `{}`, for one", known[0])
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
        assert_eq!(select("a.rate", &names), Ok((vec![0], "rate")));
        assert_eq!(select("A.Example.origin.delay", &names), Ok((vec![1], "origin.delay")));
        assert_eq!(select("\"a.example\".rate", &names), Ok((vec![1], "rate")));
        assert_eq!(select("2.rate", &names), Ok((vec![2], "rate")));
        assert_eq!(select("*.rate", &names), Ok((vec![0, 1, 2], "rate")));
        assert!(select("b.rate", &names).is_err());
    }

    #[test]
    fn a_pattern_selects_the_names_that_fit_it() {
        let names = ["shop1.example", "Shop2.test", "blog.example", "a.origin"].map(Some);
        assert_eq!(select("shop*.goal.min_ram", &names), Ok((vec![0, 1], "goal.min_ram")));
        assert_eq!(select("*.example.goal.min_ram", &names), Ok((vec![0, 2], "goal.min_ram")));
        assert_eq!(select("shop*.example.rate", &names), Ok((vec![0], "rate")));
        assert_eq!(select("'*o*.e*'.rate", &names), Ok((vec![0, 2], "rate")));
        assert_eq!(select("*.origin.delay", &names), Ok((vec![0, 1, 2, 3], "origin.delay")));
        assert!(select("news*.rate", &names).unwrap_err().contains("no name fits"));
        assert!(!fits("ab*ba", "aba"));
    }
}
