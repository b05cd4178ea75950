//! Notices files that have a stretch of requests in common.
//!
//! Each run of requests has a hash, and those whose hash is low enough are remembered with their file. So what is
//! remembered depends on the requests alone, and a stretch in two files is met twice wherever it lies in them.

use cacheplan_sample::{Request, scramble};

use crate::hashed::ByHash;

/// A run has this many requests.
const RUN: u32 = 16;
/// Past this many runs, half are forgotten. An overlap of one request in 5,000 is then still nearly sure to be seen.
const MOST_RUNS: usize = 1 << 16;

/// The runs of all the files.
#[derive(Default)]
pub(super) struct Overlaps {
    labels: Vec<String>,
    files_by_run: ByHash<usize>,
    /// A run is remembered if its hash has this many leading zeros.
    halvings: u32,
}

/// The last requests of one file.
pub(super) struct Run {
    file: usize,
    hash: u64,
    length: u32,
    recent_keys: [u64; 4],
}

impl Overlaps {
    /// Starts on a file.
    pub fn add_file(&mut self, label: &str) -> Run {
        self.labels.push(label.to_owned());
        Run { file: self.labels.len() - 1, hash: 0, length: 0, recent_keys: [0; 4] }
    }

    /// Takes the next `requests` of a file, and gives a warning if another has some of them. Hosts that are only named
    /// after their files do not set them apart.
    pub fn watch(&mut self, run: &mut Run, requests: &[Request], has_hosts: bool) -> Option<String> {
        let mut other = None;
        for request in requests {
            // Health checks reach all nodes at the same moments.
            if run.recent_keys.contains(&request.key) {
                continue;
            }
            let [first, second, third, _] = run.recent_keys;
            run.recent_keys = [request.key, first, second, third];
            let host = if has_hosts { request.host() as u64 } else { 0 };
            let own = scramble(request.key ^ request.time.to_bits()).wrapping_add(request.size << 16 | host);
            (run.hash, run.length) = ((run.hash << (u64::BITS / RUN)).wrapping_add(own), RUN.min(run.length + 1));
            let hash = scramble(run.hash);
            if run.length == RUN && hash.leading_zeros() >= self.halvings {
                // The map goes by a hash's highest bits too.
                let file = *self.files_by_run.entry(hash.rotate_left(32)).or_insert(run.file);
                other = other.or((file != run.file).then_some(file));
            }
            if self.files_by_run.len() > MOST_RUNS {
                self.halvings += 1;
                self.files_by_run.retain(|hash, _| hash.rotate_left(32).leading_zeros() >= self.halvings);
            }
        }
        let mut labels = [&self.labels[other?], &self.labels[run.file]];
        labels.sort();
        Some(format!(
            "{} and {} overlap: the requests that are in both count twice, so the hit ratios and rates are too high",
            labels[0], labels[1]
        ))
    }
}
