//! How long a simulation runs.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::internal::Check;

use crate::Eviction;

/// The most pairs of a Zipf object and a cache that may hold it.
pub const MAX_COPIES: u64 = 200_000_000;

/// The shortest automatic warm-up, as a share of the measured requests.
const LEAST_WARMUP: f64 = 0.2;
/// The longest, as a multiple of them.
const MOST_WARMUP: u64 = 10;

/// The settings of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The seed of all randomness.
    pub seed: u64,
    /// The requests to measure. `None` takes a whole log, or else 2 million; 40 million for a
    /// consistency protocol, whose updates are rare.
    pub requests: Option<u64>,
    /// The requests before those, which are not measured. `None` is none for a log, and otherwise
    /// as many as the caches need to settle, up to ten times the measured ones.
    pub warmup_requests: Option<u64>,
    /// An eviction policy in place of the cluster's.
    pub eviction: Option<Eviction>,
    /// Whether a replay leaves out the queues, and so all latencies, rates and utilisations.
    pub hits_only: bool,
}

impl Settings {
    /// The same settings with this many measured requests.
    #[must_use]
    pub fn with_requests(self, requests: u64) -> Self {
        Self { requests: Some(requests), ..self }
    }

    /// The same settings with another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The most requests that a run draws, its warm-up included.
    pub(crate) fn most_requests(&self) -> f64 {
        let measured = self.requests.unwrap_or(USUAL_REQUESTS) as f64;
        measured + self.warmup_requests.map_or(measured * MOST_WARMUP as f64, |warmup| warmup as f64)
    }

    /// The length of a run that draws its own requests, `usual` of them unless told otherwise.
    pub(crate) fn length(&self, usual: u64) -> Result<Length, Error> {
        let measured = self.requests.unwrap_or(usual);
        Check::within("").count("requests", measured, 1, u64::MAX / (2 * MOST_WARMUP))?;
        let least_warmup = self.warmup_requests.unwrap_or((measured as f64 * LEAST_WARMUP) as u64);
        Ok(Length { measured, least_warmup, most_warmup: self.warmup_requests.unwrap_or(measured * MOST_WARMUP) })
    }
}

pub(crate) const USUAL_REQUESTS: u64 = 2_000_000;

#[derive(Clone, Copy)]
pub(crate) struct Length {
    pub measured: u64,
    pub least_warmup: u64,
    pub most_warmup: u64,
}

/// How a warm-up went.
#[derive(Clone, Copy, Default)]
pub(crate) struct Warmup {
    pub requests: u64,
    pub is_cut_short: bool,
}

impl Length {
    /// Takes warm-up `step`s in `system` until it `is_settled`, within this length's bounds.
    pub fn warm_up<S>(&self, system: &mut S, mut step: impl FnMut(&mut S), is_settled: impl Fn(&S) -> bool) -> Warmup {
        let mut requests = 0;
        loop {
            let more = self.least_warmup.max(1).min(self.most_warmup - requests);
            (0..more).for_each(|_| step(system));
            requests += more;
            let is_settled = is_settled(system);
            if is_settled || requests == self.most_warmup {
                return Warmup { requests, is_cut_short: !is_settled };
            }
        }
    }
}
