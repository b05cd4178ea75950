//! The misses of a node that starts cold (Ciciani, Quaglia, Romano and Dias, eq. 16–19).
//!
//! ```
//! use cacheplan_solver_core::Popularity;
//! use cacheplan_solver_core::warmup::Warmup;
//!
//! // Two equally popular objects, after three requests.
//! let metrics = Warmup::new(1.0, Popularity::new(2, 0.0), 3.0).evaluate()?;
//! assert!((metrics.miss_ratio - 0.125).abs() < 1e-12);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

use crate::error::Check;
use crate::figures::metrics;
use crate::{Error, Options, Popularity};

/// The parameters of the warm-up model. The node has room for every object.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Warmup {
    /// Requests per second at the node.
    pub rate: f64,
    /// The objects, which do not change.
    pub popularity: Popularity,
    /// Seconds since the node started empty (δt).
    pub elapsed: f64,
}

metrics! {
    /// The results of the warm-up model, at the moment asked about.
    pub struct WarmupMetrics {
        /// The chance that a request is the first for its object.
        pub miss_ratio: f64 as Share,
        /// Requests per second that reach the origin.
        pub origin_rate: f64 as Rate,
    }
}

impl Warmup {
    /// A node that has had `rate` requests a second for `elapsed` seconds.
    pub fn new(rate: f64, popularity: Popularity, elapsed: f64) -> Self {
        Self { rate, popularity, elapsed }
    }

    /// Checks every parameter.
    pub fn validate(&self) -> Result<(), Error> {
        let check = Check::within("warmup");
        check.non_negative("rate", self.rate)?;
        check.non_negative("elapsed", self.elapsed)?;
        self.popularity.validate_unchanging(&check)
    }

    /// Evaluates the model.
    ///
    /// # Errors
    ///
    /// If a parameter is outside the model's domain. The error names it.
    pub fn evaluate(&self) -> Result<WarmupMetrics, Error> {
        self.evaluate_with(Options::default())
    }

    /// Evaluates the model with a choice of sums.
    pub fn evaluate_with(&self, options: Options) -> Result<WarmupMetrics, Error> {
        self.validate()?;
        let ranking = self.popularity.ranking(options.sums, &Check::within("warmup"))?;
        let requests = self.rate * self.elapsed;
        let never_asked_for =
            |probability: f64| if requests == 0.0 { 1.0 } else { (requests * (-probability.min(1.0)).ln_1p()).exp() };
        let misses: f64 =
            ranking.terms.iter().map(|term| term.weight * term.probability * never_asked_for(term.probability)).sum();
        let miss_ratio = misses.clamp(0.0, 1.0);
        Ok(WarmupMetrics { miss_ratio, origin_rate: self.rate * miss_ratio })
    }
}
