//! The other eviction policies, from the popularity counts and the LRU curves.

use super::Counts;
use super::lru::{Columns, chance_seen, repeats};
use crate::policy::mean_rise;

/// The curves of a policy other than LRU, in a cache that admits every object. Each has one entry for each window.
pub(super) struct SizeCurve {
    pub windows: Vec<f64>,
    pub objects: Vec<f64>,
    /// As [`Tables::others`](super::Tables::others); empty if sharing is taken to change nothing.
    pub others: Vec<f64>,
    pub columns: Columns,
}

impl SizeCurve {
    /// Adds a knot at `factor` times the last window, where the cache holds more and hits the same.
    pub fn extend(&mut self, factor: f64, bytes: f64, objects: f64) {
        let (last, columns) = (self.windows.len() - 1, &mut self.columns);
        self.windows.push(factor * self.windows[last]);
        self.objects.push(objects.max(self.objects[last]));
        self.others.extend(self.others.last().copied());
        columns.bytes.push(bytes.max(columns.bytes[last]));
        for misses in [&mut columns.misses, &mut columns.shared_misses, &mut columns.byte_misses] {
            misses.push(misses[last]);
        }
    }
}

/// LFU with the counts of the whole log known in advance. A class earns its place when the window
/// reaches the mean gap between a node's requests for one of its objects.
pub(super) fn lfu(popularity: &Counts, thinning: f64) -> SizeCurve {
    let (total, total_bytes) = (popularity.total_requests(), popularity.total_bytes().max(f64::MIN_POSITIVE));
    let (mut windows, mut objects, mut bytes) = (vec![0.0], vec![0.0], vec![0.0]);
    let (mut misses, mut byte_misses) = (vec![1.0], vec![1.0]);
    for (last, (requests, members, size)) in popularity.classes().enumerate() {
        let (seen, hits) = (chance_seen(requests, thinning), repeats(requests, thinning));
        windows.push(thinning * total / requests);
        objects.push(objects[last] + seen * members);
        bytes.push(bytes[last] + seen * size);
        misses.push(f64::max(misses[last] - members * hits / total, 0.0));
        byte_misses.push(f64::max(byte_misses[last] - size * hits / total_bytes, 0.0));
    }
    SizeCurve {
        windows,
        objects,
        others: Vec::new(),
        columns: Columns { bytes, shared_misses: misses.clone(), misses, byte_misses },
    }
}

/// Random eviction is LRU with an exponentially distributed window, because its eviction time has
/// no memory. FIFO is taken to be the same, which it is for independent requests.
pub(super) struct RandomWindows {
    /// The mean windows.
    pub means: Vec<f64>,
    /// For each mean, the part of each LRU segment's rise that it reaches on average.
    reach: Vec<Vec<f64>>,
}

impl RandomWindows {
    pub fn new(windows: &[f64]) -> Self {
        let (first, last) = (windows[1], windows[windows.len() - 1]);
        // The curves near their limits as 1/mean, so the knots go on far past the log's length.
        const STEPS: i32 = 56;
        let steps = (0..=STEPS).map(|step| first * (4.0 * last / first).powf(f64::from(step) / f64::from(STEPS)));
        let tail = [8.0, 16.0, 64.0, 256.0, f64::INFINITY].map(|factor| factor * last);
        let mut random = Self::with_means(windows, [0.0].into_iter().chain(steps).chain(tail).collect());
        random.means.pop();
        random.means.push(4096.0 * last);
        random
    }

    pub fn with_means(windows: &[f64], means: Vec<f64>) -> Self {
        let reach_of = |mean: &f64| {
            let segment = |ends: &[f64]| (-ends[0] / mean).exp() * (1.0 - mean_survival_loss(ends, *mean));
            windows.windows(2).map(|ends| if *mean == 0.0 { 0.0 } else { segment(ends) }).collect()
        };
        Self { reach: means.iter().map(reach_of).collect(), means }
    }

    /// The mean of an LRU `column` under each mean window.
    pub fn smooth(&self, column: &[f64]) -> Vec<f64> {
        let mean = |reach: &Vec<f64>| {
            column[0] + reach.iter().zip(column.windows(2)).map(|(part, ends)| part * (ends[1] - ends[0])).sum::<f64>()
        };
        self.reach.iter().map(|reach| mean(reach).max(0.0)).collect()
    }
}

/// The mean chance, along a segment, that a window which reached its start has ended.
fn mean_survival_loss(ends: &[f64], mean: f64) -> f64 {
    mean_rise((ends[1] - ends[0]) / mean)
}
