//! A cache of the most popular objects in front of one link, after Takahashi and Takenaka.
//!
//! The paper is "Performance Modeling a Web-Server Access Operation with Proxy Server Caching Mechanism".
//!
//! ```
//! use cacheplan_solver_core::laplace::{RandomTime, TimeKind};
//! use cacheplan_solver_core::link::Link;
//!
//! // With nothing cached it is an M/M/1 queue.
//! let link = Link::new(0.25, RandomTime::new(TimeKind::Exponential, 2.0));
//! assert!((link.evaluate()?.mean_latency.unwrap() - 4.0).abs() < 1e-9);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

use crate::error::Check;
use crate::figures::metrics;
use crate::laplace::{Distribution, RandomTime};
use crate::{Error, Options, Popularity};

/// Whether a hit waits for the link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Discipline {
    /// A hit leaves at once (eq. 12, 18).
    #[default]
    Priority,
    /// A hit waits its turn, and then takes no time (eq. 11, 17).
    Fifo,
}

/// The parameters of the link model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// Requests per second (λ).
    pub rate: f64,
    /// The objects, which do not change.
    pub popularity: Popularity,
    /// How many of the most popular are cached (K).
    pub cached_objects: u64,
    /// Whether a hit waits for the link.
    pub discipline: Discipline,
    /// The time for which a miss holds the link (T).
    pub transfer: RandomTime,
}

metrics! {
    /// The results of the link model, over hits and misses. Times are in seconds, and `None` when saturated.
    pub struct LinkMetrics {
        /// The share of the requests that are cached.
        pub hit_ratio: f64 as Share,
        /// The load offered to the link (ρ).
        pub utilization: f64 as Share,
        /// The mean time before a request's turn.
        pub mean_wait: Option<f64> as Time,
        /// The mean of wait and transfer.
        pub mean_latency: Option<f64> as Time,
        /// The mean of the latency's square.
        pub latency_second_moment: Option<f64> as Plain,
        /// The median latency.
        pub p50_latency: Option<f64> as Time,
        /// The 95th percentile of latency.
        pub p95_latency: Option<f64> as Time,
        /// The 99th percentile of latency.
        pub p99_latency: Option<f64> as Time,
        /// Whether the utilisation is 1 or more.
        pub saturated: bool as Plain,
    }
}

impl Link {
    /// A link with nothing cached, under the default popularity.
    pub fn new(rate: f64, transfer: RandomTime) -> Self {
        Self { rate, popularity: Popularity::default(), cached_objects: 0, discipline: Discipline::default(), transfer }
    }

    /// Checks every parameter.
    pub fn validate(&self) -> Result<(), Error> {
        let check = Check::within("link");
        check.non_negative("rate", self.rate)?;
        self.popularity.validate_unchanging(&check)?;
        self.transfer.distribution().map(drop).map_err(|error| error.within("link.transfer"))
    }

    /// Evaluates the model, percentiles included.
    ///
    /// # Errors
    ///
    /// If a parameter is outside the model's domain. The error names it.
    pub fn evaluate(&self) -> Result<LinkMetrics, Error> {
        self.evaluate_with(Options::default())
    }

    /// Evaluates the model with a choice of sums and percentiles.
    pub fn evaluate_with(&self, options: Options) -> Result<LinkMetrics, Error> {
        self.validate()?;
        let ranking = self.popularity.ranking(options.sums, &Check::within("link"))?;
        let cached = self.cached_objects.min(ranking.objects);
        let (hits, misses) = (ranking.share_of(1, cached), ranking.share_of(cached + 1, ranking.objects));
        let (hit_ratio, miss_ratio) = (hits / (hits + misses), misses / (hits + misses));

        let transfer = self.transfer.distribution()?;
        let utilization = self.rate * miss_ratio * transfer.mean();
        if utilization >= 1.0 {
            return Ok(LinkMetrics { hit_ratio, utilization, saturated: true, ..LinkMetrics::default() });
        }
        let nothing = Distribution::constant(0.0)?;
        let backlog = Distribution::waiting_time(self.rate * miss_ratio, &transfer)?;
        let hit_wait = if self.discipline == Discipline::Fifo { &backlog } else { &nothing };
        let latency = Distribution::mixture(&[(hit_ratio, hit_wait), (miss_ratio, &backlog.plus(&transfer)?)])?;
        let quantile =
            |share| options.percentiles.then(|| latency.quantile(share).map(|estimate| estimate.value)).transpose();
        Ok(LinkMetrics {
            hit_ratio,
            utilization,
            mean_wait: Some(hit_ratio * hit_wait.mean() + miss_ratio * backlog.mean()),
            mean_latency: Some(latency.mean()),
            latency_second_moment: Some(latency.moment(2)),
            p50_latency: quantile(0.5)?,
            p95_latency: quantile(0.95)?,
            p99_latency: quantile(0.99)?,
            saturated: false,
        })
    }
}
