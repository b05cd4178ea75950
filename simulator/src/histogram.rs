//! Latencies in buckets under 1% wide.

use crate::batches::{Sums, ratio};

/// A float's bits rise with its value, and those left after this shift make 128 buckets an octave.
const SHIFT: u32 = 45;
/// Anything shorter counts as no time. It is a millionth of the shortest mean that a scenario may give.
const SHORTEST: f64 = 1e-24;
/// Up to this many latencies are only listed. Buckets from a hit's time to a miss's take 10 kB, for each site and batch.
const MOST_LISTED: usize = 256;

#[derive(Clone, Default)]
pub(crate) struct Histogram {
    /// The bucket and weight of each latency, for as long as there are no `weights`.
    listed: Vec<(usize, f64)>,
    first_bucket: usize,
    weights: Vec<f64>,
    zero_weight: f64,
    pub weight: f64,
    sum: f64,
    sum_of_squares: f64,
}

impl Histogram {
    #[inline]
    pub fn add(&mut self, latency: f64, weight: f64) {
        self.weight += weight;
        self.sum += weight * latency;
        self.sum_of_squares += weight * latency * latency;
        if latency < SHORTEST {
            self.zero_weight += weight;
        } else {
            self.add_to((latency.to_bits() >> SHIFT) as usize, weight);
        }
    }

    #[inline]
    fn add_to(&mut self, bucket: usize, weight: f64) {
        if !self.weights.is_empty() {
            return *self.bucket(bucket) += weight;
        }
        self.listed.push((bucket, weight));
        if self.listed.len() > MOST_LISTED {
            self.fill_buckets();
        }
    }

    fn fill_buckets(&mut self) {
        std::mem::take(&mut self.listed).into_iter().for_each(|(bucket, weight)| *self.bucket(bucket) += weight);
    }

    #[inline]
    fn bucket(&mut self, bucket: usize) -> &mut f64 {
        if self.weights.is_empty() {
            self.first_bucket = bucket;
        }
        if bucket < self.first_bucket {
            self.weights.splice(..0, std::iter::repeat_n(0.0, self.first_bucket - bucket));
            self.first_bucket = bucket;
        }
        let index = bucket - self.first_bucket;
        if index >= self.weights.len() {
            self.weights.resize(index + 1, 0.0);
        }
        &mut self.weights[index]
    }

    pub fn mean(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }

    pub fn second_moment(&self) -> f64 {
        ratio(self.sum_of_squares, self.weight)
    }

    /// The median, and the 95th and 99th percentiles.
    pub fn percentiles(&self) -> [Option<f64>; 3] {
        let mut in_buckets = self.clone();
        in_buckets.fill_buckets();
        [0.5, 0.95, 0.99].map(|share| in_buckets.quantile(share))
    }

    fn quantile(&self, share: f64) -> Option<f64> {
        let mut left = share * self.weight - self.zero_weight;
        if left <= 0.0 {
            return (self.weight > 0.0).then_some(0.0);
        }
        let edge = |index: usize| f64::from_bits(((self.first_bucket + index) as u64) << SHIFT);
        self.weights.iter().enumerate().find_map(|(index, &weight)| {
            left -= weight;
            (left <= 0.0).then(|| edge(index + 1) + left / weight * (edge(index + 1) - edge(index)))
        })
    }
}

impl Sums for Histogram {
    fn merge(&mut self, other: &Self) {
        let in_buckets = (other.first_bucket..).zip(other.weights.iter().copied());
        other.listed.iter().copied().chain(in_buckets).for_each(|(bucket, weight)| self.add_to(bucket, weight));
        self.zero_weight += other.zero_weight;
        self.weight += other.weight;
        self.sum += other.sum;
        self.sum_of_squares += other.sum_of_squares;
    }
}
