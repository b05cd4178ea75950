//! Which nodes wrote some logs: the machines that their lines name, or else their files.

use std::path::Path;

use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_traces::OTHER;
use cacheplan_traces::nodes::{Activity, LoggedFile, Writers};

/// Two files follow one another if at most this share of their requests overlap, as slow requests do,
const STRAGGLERS: f64 = 0.02;
/// or this share, if their names say that one is the other rotated.
const ROTATED_OVERLAP: f64 = 0.5;
/// Files with unrelated names must also be at most these seconds apart,
const HANDOVER_SECONDS: f64 = 120.0;
/// or this many times the mean gap between the first one's requests.
const HANDOVER_GAPS: f64 = 10.0;
/// The empty log of a site is that of a quiet site, unless the scenario gives it this share of the busiest's rate.
const BUSY_SITE: f64 = 0.2;

/// One node, and when it had requests.
pub(super) struct Node {
    /// A machine's name, or that of its latest file.
    pub name: String,
    pub activity: Activity,
}

/// A file that has requests.
struct Piece<'a> {
    label: &'a str,
    unrotated: String,
    pattern: String,
    activity: Activity,
    span: [f64; 2],
}

impl Piece<'_> {
    fn is_followed_by(&self, next: &Self) -> bool {
        let ([first, last], [start, end]) = (self.span, next.span);
        if start <= first || end <= last {
            return false;
        }
        let requests = self.activity.requests() as f64;
        let overlap = self.activity.between(start, last).min(next.activity.between(start, last));
        let allowed = if self.unrotated == next.unrotated { ROTATED_OVERLAP } else { STRAGGLERS };
        let is_after = start >= last || overlap <= allowed * requests.min(next.activity.requests() as f64);
        let is_soon = start - last <= HANDOVER_SECONDS.max(HANDOVER_GAPS * (last - first) / requests);
        is_after && (is_soon || self.unrotated == next.unrotated || self.pattern == next.pattern)
    }

    /// Of several files that end together, a file continues the one whose name is most like its own.
    fn likeness(&self, other: &Self) -> (bool, usize) {
        let (own, others) = (self.label.bytes(), other.label.bytes());
        let start = own.clone().zip(others.clone()).take_while(|(a, b)| a == b).count();
        (self.unrotated == other.unrotated, start + own.rev().zip(others.rev()).take_while(|(a, b)| a == b).count())
    }
}

fn without_digits(name: &str) -> String {
    name.replace(|letter: char| letter.is_ascii_digit(), "")
}

fn file_name(path: &str) -> String {
    Path::new(path).file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The nodes of logs that `end` then, by name. `None` if a service delivered the files, which then stand for no node.
pub(super) fn of_logs(writers: &Writers, end: f64, cluster: &Cluster) -> Option<Vec<Node>> {
    let delivered = writers.files.iter().filter(|file| is_delivered(&file_name(&file.label))).count();
    let has_node_files = 2 * delivered <= writers.files.len();
    let machines = writers.machines.iter().map(|(name, own)| Node { name: name.clone(), activity: own.until(end) });
    let mut nodes: Vec<Node> = machines.collect();
    if has_node_files {
        let (empty, filled): (Vec<_>, Vec<_>) = writers.files.iter().partition(|file| file.activity.span().is_none());
        let chains = chains(filled.iter().copied().filter(|file| !file.names_machines), end);
        let is_node = |file: &&LoggedFile| !is_piece(file, &filled, &chains) && is_node_log(file, &filled, cluster);
        let mut empty: Vec<&LoggedFile> = empty.into_iter().filter(is_node).collect();
        empty.sort_by_cached_key(|file| (file.unrotated(), file.label.len()));
        empty.dedup_by_key(|file| file.unrotated());
        nodes.extend(empty.iter().map(|file| Node { name: file.label.clone(), activity: Activity::default() }));
        nodes.extend(chains.iter().map(|chain| {
            let mut activity = Activity::default();
            chain.iter().for_each(|piece| activity.add(&piece.activity));
            Node { name: chain[chain.len() - 1].label.to_owned(), activity }
        }));
    }
    nodes.sort_by(|one, other| one.name.cmp(&other.name));
    // One file may be given for two sites.
    nodes.dedup_by(|again, first| (again.name == first.name).then(|| first.activity.add(&again.activity)).is_some());
    (has_node_files || !nodes.is_empty()).then_some(nodes)
}

/// The `files` of each node, which follow one another in time.
fn chains<'a>(files: impl Iterator<Item = &'a LoggedFile>, end: f64) -> Vec<Vec<Piece<'a>>> {
    let piece = |file: &'a LoggedFile| {
        let (activity, unrotated) = (file.activity.until(end), file.unrotated());
        let (span, pattern) = (activity.span()?, without_digits(&unrotated));
        Some(Piece { label: &file.label, unrotated, pattern, activity, span })
    };
    let mut pieces: Vec<Piece<'_>> = files.filter_map(piece).collect();
    pieces.sort_by(|one, other| one.span[0].total_cmp(&other.span[0]).then(one.label.cmp(other.label)));
    let mut chains: Vec<Vec<Piece<'_>>> = Vec::new();
    for piece in pieces {
        let mut ends: Vec<_> = chains.iter().filter_map(|chain| chain.last()).enumerate().collect();
        ends.retain(|(_, last)| last.span[1] < piece.span[1] && last.span[0] + last.span[1] <= 2.0 * piece.span[0]);
        ends.sort_by_cached_key(|(_, last)| std::cmp::Reverse(last.likeness(&piece)));
        match ends.into_iter().find(|(_, last)| last.is_followed_by(&piece)) {
            Some((chain, _)) => chains[chain].push(piece),
            None => chains.push(vec![piece]),
        }
    }
    chains
}

/// Whether an `empty` file is one of several that a node wrote in turn, such as the one that rotation has just made.
fn is_piece(empty: &LoggedFile, filled: &[&LoggedFile], chains: &[Vec<Piece<'_>>]) -> bool {
    let (unrotated, pattern) = (empty.unrotated(), without_digits(&empty.unrotated()));
    let has_name = |chain: &&Vec<Piece<'_>>| chain.iter().any(|piece| piece.unrotated == unrotated);
    // `10.0.0.1.log` and `10.0.0.2.log` look rotated too, but are written at the same time.
    let is_rotated =
        chains.iter().filter(has_name).count() < 2 && filled.iter().any(|own| own.unrotated() == unrotated);
    let is_numbered = |pair: &[Piece<'_>]| pair[0].unrotated != pair[1].unrotated && pair[0].pattern == pattern;
    is_rotated || chains.iter().any(|chain| chain.windows(2).any(is_numbered))
}

/// Whether an `empty` file should have had requests. A directory of logs has others, and a quiet site's may be empty.
fn is_node_log(empty: &LoggedFile, filled: &[&LoggedFile], cluster: &Cluster) -> bool {
    let name_of = |file: &LoggedFile| file_name(&file.unrotated());
    let name = name_of(empty);
    let site_in = |name: &str| {
        let is_word = |site: &str| format!(".{name}.").replace(['-', '_'], ".").contains(&format!(".{site}."));
        let named = cluster.sites.iter().filter(|site| is_word(&site.name.to_lowercase().replace(['-', '_'], ".")));
        named.max_by_key(|site| site.name.len()).filter(|site| cluster.sites.len() > 1 && site.name != OTHER)
    };
    let is_like_others = filled.iter().any(|file| without_digits(&name_of(file)) == without_digits(&name));
    let logged: Vec<&Site> = filled.iter().filter_map(|file| site_in(&name_of(file))).collect();
    match site_in(&name) {
        _ if name.contains("error") => is_like_others,
        Some(site) if !logged.iter().any(|own| own.name == site.name) => {
            cluster.sites.iter().all(|other| site.rate >= BUSY_SITE * other.rate)
        }
        _ => is_like_others || (!empty.is_guessed && logged.is_empty()),
    }
}

/// Whether `name` has a date and then a random part, as the files of a CDN or a load balancer do:
/// `E2ABC.2026-01-01-12.a1b2c3d4.gz`.
fn is_delivered(name: &str) -> bool {
    let words: Vec<&str> = name.split(|letter: char| !letter.is_ascii_alphanumeric()).collect();
    let digits = |word: &str| word.bytes().take_while(u8::is_ascii_digit).count();
    let is_date = |word: &&str| word.starts_with("20") && matches!(digits(word), 4 | 8..);
    let is_random = |word: &&str| {
        let stem = word.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let is_numbered_name = without_digits(stem) == stem && word.len() - stem.len() <= 3;
        word.len() >= 8 && !is_date(word) && !is_numbered_name && !stem.is_empty()
    };
    words.iter().skip_while(|word| !is_date(word)).any(is_random)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_random_part_after_a_date_tells_a_delivered_file() {
        for name in ["e2abc.2026-01-01-12.a1b2c3d4.gz", "1_elb_app.20260101t1200z_10.0.0.1_2soosksg.log.gz"] {
            assert!(is_delivered(name), "{name}");
        }
        for name in ["access.log-20260101.gz", "20260101-cacheserver01.log", "nginx-7d9f8b6c5-x2k4p.log"] {
            assert!(!is_delivered(name), "{name}");
        }
    }
}
