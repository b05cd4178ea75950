//! Which query parameters each host's keys leave out.

use std::sync::atomic::{AtomicBool, Ordering};

use cacheplan_solver_core::internal::flaw_in_parameter;

use crate::formats::raise;
use crate::{Error, OTHER, ReadOptions, query};

/// The patterns that `entries`, each `NAME` or `SITE=NAME`, give to `host`. One that has no entry gets those of `other`.
pub(crate) fn patterns_of<'a>(entries: &'a [String], host: &str) -> Vec<&'a str> {
    let parts = || entries.iter().map(|entry| site_and_name(entry));
    let is_named = parts().any(|(site, _)| site.is_some_and(|site| site.eq_ignore_ascii_case(host)));
    let applies = |site: &str| site.eq_ignore_ascii_case(if is_named { host } else { OTHER });
    let own = parts().filter(|(site, name)| site.is_none_or(applies) && !name.is_empty());
    let mut patterns: Vec<&str> = own.map(|(_, name)| name).collect();
    patterns.sort_unstable();
    patterns.dedup();
    patterns
}

fn site_and_name(entry: &str) -> (Option<&str>, &str) {
    entry.rsplit_once('=').map_or((None, entry), |(site, name)| (Some(site), name))
}

/// Those of one reading.
pub(super) struct Ignored {
    /// The option's entries, and then a scenario's.
    pub entries: Vec<String>,
    /// Whether each of the option's has dropped a parameter.
    has_matched: Vec<AtomicBool>,
}

/// Those of one host, each with the positions of the option's entries that gave it.
pub(super) struct OfHost(Vec<(Vec<u8>, Vec<usize>)>);

impl Ignored {
    pub fn new(options: &ReadOptions) -> Result<Self, Error> {
        for entry in &options.ignore_query {
            if site_and_name(entry).0 == Some(OTHER) {
                let problem = format!("{OTHER} is no one host: name each host, or give the name alone for all");
                return Err(Error::Request(format!("option `ignore_query` {entry:?}: {problem}")));
            } else if let Some(flaw) = flaw_in_parameter(site_and_name(entry).1) {
                return Err(Error::Request(format!("option `ignore_query` {entry:?}: the name {flaw}")));
            }
        }
        Ok(Self {
            entries: [&options.ignore_query[..], &options.saved_ignore_query].concat(),
            has_matched: options.ignore_query.iter().map(|_| AtomicBool::default()).collect(),
        })
    }

    pub fn of_host(&self, host: &str) -> OfHost {
        let gives = |entry: &str, pattern| {
            let (site, name) = site_and_name(entry);
            name == pattern && site.is_none_or(|site| site.eq_ignore_ascii_case(host))
        };
        let given = |pattern| (0..self.has_matched.len()).filter(|&at| gives(&self.entries[at], pattern)).collect();
        OfHost(patterns_of(&self.entries, host).into_iter().map(|pattern| (pattern.into(), given(pattern))).collect())
    }

    /// `target` without the parameters of `own`.
    pub fn apply<'a>(&self, own: &OfHost, target: &'a [u8], room: &'a mut Vec<u8>) -> &'a [u8] {
        let is_dropped = |name: &[u8]| {
            let mut matching = own.0.iter().filter(|(pattern, _)| query::matches(pattern, name)).peekable();
            let is_dropped = matching.peek().is_some();
            matching.flat_map(|(_, entries)| entries).for_each(|&at| raise(&self.has_matched[at]));
            is_dropped
        };
        if own.0.is_empty() { target } else { query::rewritten(target, is_dropped, false, room) }
    }

    /// The option's entries that have dropped nothing.
    pub fn unmatched(&self) -> Vec<&str> {
        let unmatched = self.entries.iter().zip(&self.has_matched).filter(|(_, flag)| !flag.load(Ordering::Relaxed));
        unmatched.map(|(entry, _)| entry.as_str()).collect()
    }
}
