//! Confidence intervals by batch means.

use crate::settings::Warmup;

/// A run of unknown length keeps between half this many batches and this many.
pub(crate) const MOST_BATCHES: usize = 32;
const FIRST_BATCH_LENGTH: u64 = 16;
/// Fewer batches give no interval.
const FEWEST_BATCHES: usize = 8;

/// What a simulation measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Simulation<M> {
    /// The metrics over all measured requests.
    pub metrics: M,
    /// The metrics of consecutive, equally long parts of the run.
    pub batches: Vec<M>,
    /// The number of measured requests.
    pub requests: u64,
    /// The number of requests before them.
    pub warmup_requests: u64,
    /// Whether the warm-up reached its limit before the caches had settled.
    pub is_warmup_cut_short: bool,
    /// For a cluster, the share of the cacheable requests' bytes that hit.
    pub byte_hit_ratio: Option<f64>,
}

impl<M> Simulation<M> {
    /// Half the width of the 95% confidence interval of one `figure` of the metrics.
    pub fn margin(&self, figure: impl Fn(&M) -> Option<f64>) -> Option<f64> {
        margin_of(&self.batches.iter().map(figure).collect::<Option<Vec<_>>>()?)
    }
}

/// Half the width of the 95% confidence interval for the mean of independent `batch_means`;
/// `None` for fewer than eight.
pub fn margin_of(batch_means: &[f64]) -> Option<f64> {
    if batch_means.len() < FEWEST_BATCHES {
        return None;
    }
    let count = batch_means.len() as f64;
    let mean = batch_means.iter().sum::<f64>() / count;
    let variance = batch_means.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    // The Cornish–Fisher series of Student's t at 97.5%.
    let t = 1.959_964 + 2.372_3 / (count - 1.0) + 2.822_5 / (count - 1.0).powi(2) + 2.555_8 / (count - 1.0).powi(3);
    Some(t * (variance / count).sqrt())
}

/// Sums over some requests.
pub(crate) trait Sums: Clone {
    fn merge(&mut self, other: &Self);
}

/// The sums of consecutive requests. Neighbours merge as the run grows.
pub(crate) struct Batches<T> {
    blank: T,
    batches: Vec<T>,
    length: u64,
    requests: u64,
}

impl<T: Sums> Batches<T> {
    pub fn new(blank: T) -> Self {
        Self { blank, batches: Vec::new(), length: FIRST_BATCH_LENGTH, requests: 0 }
    }

    /// Batches that have their final length from the start.
    pub fn for_requests(blank: T, requests: u64) -> Self {
        Self {
            length: requests.div_ceil(MOST_BATCHES as u64).next_power_of_two().max(FIRST_BATCH_LENGTH),
            ..Self::new(blank)
        }
    }

    pub fn requests(&self) -> u64 {
        self.requests
    }

    /// The requests in one batch, which is a power of two.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Counts a request, and returns its batch.
    #[inline]
    pub fn next(&mut self) -> &mut T {
        if self.requests == self.batches.len() as u64 * self.length {
            self.open_batch();
        }
        self.requests += 1;
        self.of_request(self.requests - 1)
    }

    /// The batch of a request that has been counted, by its position from 0.
    #[inline]
    pub fn of_request(&mut self, position: u64) -> &mut T {
        &mut self.batches[(position >> self.length.trailing_zeros()) as usize]
    }

    #[cold]
    fn open_batch(&mut self) {
        if self.batches.len() == MOST_BATCHES {
            self.batches = self.batches.chunks(2).map(|pair| self.total(pair)).collect();
            self.length *= 2;
        }
        self.batches.push(self.blank.clone());
    }

    pub fn total(&self, batches: &[T]) -> T {
        let mut total = self.blank.clone();
        batches.iter().for_each(|batch| total.merge(batch));
        total
    }

    pub fn whole(&self) -> T {
        self.total(&self.batches)
    }

    pub fn finish<M>(&self, warmup: Warmup, metrics: impl Fn(&T) -> M) -> Simulation<M> {
        Simulation {
            metrics: metrics(&self.whole()),
            batches: self.batches[..(self.requests / self.length) as usize].iter().map(&metrics).collect(),
            requests: self.requests,
            warmup_requests: warmup.requests,
            is_warmup_cut_short: warmup.is_cut_short,
            byte_hit_ratio: None,
        }
    }
}

/// `part` over `whole`, and 0 where there is no whole.
pub(crate) fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// `sums!(Type { a, b } { c })` merges by adding fields `a` and `b` and merging field `c`.
macro_rules! sums {
    ($type:ty { $($sum:ident),* } $({ $($part:ident),* })?) => {
        impl $crate::batches::Sums for $type {
            fn merge(&mut self, other: &Self) {
                $(self.$sum += other.$sum;)*
                $($($crate::batches::Sums::merge(&mut self.$part, &other.$part);)*)?
            }
        }
    };
}
pub(crate) use sums;

impl<T: Sums> Sums for Vec<T> {
    fn merge(&mut self, other: &Self) {
        self.iter_mut().zip(other).for_each(|(own, other)| own.merge(other));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_margin_uses_students_t() {
        let values: Vec<f64> = (0..16).map(|index| f64::from(index % 2)).collect();
        assert!((margin_of(&values).unwrap() - 2.131_45 * (0.25f64 / 15.0).sqrt()).abs() < 1e-4);
    }
}
