//! Finds the query parameters that the cache which wrote a log leaves out of its keys, as it does a signature.
//!
//! A URL may hit at its first request because the cache had it before the log began. That does not explain a hit on
//! a new query of a path that has just missed, nor hits on values that each come only once.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::ignored::Ignored;
use super::parsed::Parsed;
use crate::formats::Layout;
use crate::hashed::ByHash;
use crate::{CacheStatus, Request, query};

/// So many files are searched, of those whose very first lines give cause, and so many bytes of each.
pub(super) const FILES: usize = 3;
pub(super) const BYTES: usize = 2 << 20;
/// Only the parameters with the most values are tried.
const MOST_NAMES: usize = 12;
/// So many new queries of paths that missed are evidence; or so many of any path, if they are nearly all different.
const ENOUGH_AFTER_MISSES: usize = 8;
const ENOUGH_UNIQUE: usize = 30;
/// The share of them that must hit. A cache that keys on the query hits next to none.
const MOST: f64 = 0.7;

/// The first request for each URL among some lines, with its target, if it is cacheable and has a cache status.
pub(super) struct Lookups(Vec<(Request, Vec<u8>)>);

/// How the URLs fared that were new, but would not have been without some parameters.
#[derive(Clone, Copy, Default)]
struct Trials {
    /// The trials and the hits: of all, and of those whose object missed at its first request.
    all: [usize; 2],
    after_misses: [usize; 2],
}

fn are_hits([trials, hits]: [usize; 2], enough: usize) -> bool {
    trials >= enough && hits as f64 >= MOST * trials as f64
}

impl Lookups {
    pub fn new(lines: &[u8], layout: &Layout, site: &str, ignored: &Arc<Ignored>) -> Self {
        let parsed = Parsed::reusing(Vec::new(), None).keying(ignored, true).with_lines(lines, layout, site);
        let target = |index| Some(parsed.targets.as_ref()?.get(index)?.to_vec());
        let known = parsed.requests.iter().enumerate();
        let known = known.filter(|(_, own)| own.cacheable && own.cache_status != CacheStatus::Unknown);
        let mut lookups: Vec<_> = known.filter_map(|(index, request)| Some((*request, target(index)?))).collect();
        if lookups.first().zip(lookups.last()).is_some_and(|(first, last)| first.0.time > last.0.time) {
            lookups.reverse();
        }
        let mut seen = HashSet::new();
        lookups.retain(|(own, _)| seen.insert((own.host, own.key)));
        Self(lookups)
    }

    /// Whether URLs with queries often hit at their first request.
    pub fn give_cause(&self) -> bool {
        let hits = self.0.iter().filter(|(own, target)| own.cache_status.is_hit() && target.contains(&b'?'));
        hits.count() >= ENOUGH_AFTER_MISSES / 2
    }

    fn trials(&self, dropped: &[&[u8]]) -> Trials {
        let (mut objects, mut room, mut trials) = (ByHash::default(), Vec::new(), Trials::default());
        for (request, target) in &self.0 {
            let rest = query::rewritten(target, |name| dropped.contains(&name), false, &mut room);
            // A variant is in the key beside the target.
            let object = xxh3_64_with_seed(rest, request.key ^ xxh3_64(target) ^ u64::from(request.host));
            let is_hit = request.cache_status.is_hit();
            match objects.get(&object) {
                None => _ = objects.insert(object, *request),
                Some(first @ Request { size, .. }) => {
                    let is_same = !(first.is_whole() && request.is_whole()) || size.abs_diff(request.size) <= size / 20;
                    let counts =
                        [Some(&mut trials.all), (!first.cache_status.is_hit()).then_some(&mut trials.after_misses)];
                    for [trials, hits] in counts.into_iter().flatten() {
                        (*trials, *hits) = (*trials + 1, *hits + usize::from(is_hit && is_same));
                    }
                }
            }
        }
        trials
    }

    /// Each name with how many values it has and how often it comes, those with the most values first.
    fn names(&self) -> Vec<(&[u8], usize, usize)> {
        let mut by_name: BTreeMap<&[u8], (HashSet<&[u8]>, usize)> = BTreeMap::new();
        for parameter in self.0.iter().filter_map(|(_, target)| query::split(target).1).flat_map(query::parameters) {
            let (values, count) = by_name.entry(query::name_of(parameter)).or_default();
            values.insert(parameter);
            *count += 1;
        }
        let mut names: Vec<_> =
            by_name.into_iter().map(|(name, (values, count))| (name, values.len(), count)).collect();
        names.retain(|(name, ..)| !name.is_empty());
        names.sort_by_key(|&(_, values, _)| std::cmp::Reverse(values));
        names.truncate(MOST_NAMES);
        names
    }

    /// The warning, if the log's hits show such parameters.
    pub fn warning(&self) -> Option<String> {
        let names = self.names();
        let mut dropped: Vec<&[u8]> = names.iter().map(|(name, ..)| *name).collect();
        let mut trials = self.trials(&dropped);
        // A name is put back unless it accounts for more hits than misses.
        for (name, ..) in names.iter().rev() {
            let others: Vec<&[u8]> = dropped.iter().copied().filter(|other| other != name).collect();
            let without = self.trials(&others);
            let merit = |own: Trials| 2 * own.all[1] as i64 - own.all[0] as i64;
            if merit(without) >= merit(trials) {
                (dropped, trials) = (others, without);
            }
        }
        let is_token = |&(name, values, count): &(&[u8], usize, usize)| {
            dropped.contains(&name) && values >= ENOUGH_UNIQUE && 10 * values >= 9 * count
        };
        let has_tokens = names.iter().any(is_token) && 10 * trials.all[1] >= 9 * trials.all[0];
        (are_hits(trials.after_misses, ENOUGH_AFTER_MISSES) || (has_tokens && are_hits(trials.all, ENOUGH_UNIQUE)))
            .then_some(())?;
        dropped.sort_unstable();
        let names = crate::error::shown(&dropped.join(&b','));
        Some(format!(
            "the log's own cache hit more than its URLs allow: it had URLs at their first request, once the same path \
             had come with another query, as signed URLs do. So it seems to ignore {names}, and too many objects are \
             counted: give option `ignore_query` {names}"
        ))
    }
}
