//! The M/M/m/q queue (Lam and Truong, eq. 1–6): m servers, and q slots to wait in.
//!
//! The paper is "Performance Analysis of Hybrid Web Caching Architecture", American Journal of Networks
//! and Communications 4(3), 2015.
//!
//! ```
//! use cacheplan_solver_core::queue::Queue;
//!
//! // At ρ = 1 with one server, the ten states are equally likely.
//! let metrics = Queue::new(500.0, 0.002, 1, Some(8)).evaluate()?;
//! assert!((metrics.blocking - 0.1).abs() < 1e-12);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

mod metrics;
mod response;

pub use metrics::{QueueMetrics, StepMetrics};
use response::Response;

use crate::ctmc::{birth_death, birth_death_transient};
use crate::erlang::Station;
use crate::error::Check;
use crate::{Error, Formulas, Options, limits};

/// The metrics list the probabilities of up to this many states.
const MOST_LISTED_STATES: usize = 10_001;

/// The parameters of a queue.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Queue {
    /// Requests per second (λ).
    pub rate: f64,
    /// The mean service time, in seconds (1/μ).
    pub service_time: f64,
    /// The number of servers (m).
    pub servers: u32,
    /// The places to wait in (q); `None` for no limit.
    pub slots: Option<u32>,
    /// `Published` divides the queue's length by all arrivals (eq. 5) and not by those admitted,
    /// which understates the mean wait.
    pub formulas: Formulas,
    /// A rate that the arrivals jump to from the steady state. It needs `elapsed`, and a limit on `slots`.
    pub step_rate: Option<f64>,
    /// Seconds since that jump.
    pub elapsed: Option<f64>,
}

impl Queue {
    /// A queue under exact formulas, with no step.
    pub fn new(rate: f64, service_time: f64, servers: u32, slots: Option<u32>) -> Self {
        Self { rate, service_time, servers, slots, formulas: Formulas::Exact, step_rate: None, elapsed: None }
    }

    /// Checks every parameter.
    pub fn validate(&self) -> Result<(), Error> {
        let check = Check::within("queue");
        self.validate_in(&check)?;
        match (self.step_rate, self.elapsed) {
            (None, None) => Ok(()),
            (Some(_), None) => Err(check.error("step_rate", "needs `elapsed`, the time since the step")),
            (None, Some(_)) => Err(check.error("elapsed", "needs `step_rate`, the rate after the step")),
            (Some(step_rate), Some(elapsed)) => {
                check.that(self.slots.is_some(), "step_rate", "needs a finite number of `slots`")?;
                check.non_negative("step_rate", step_rate)?;
                check.non_negative("elapsed", elapsed)
            }
        }
    }

    pub(crate) fn validate_in(&self, check: &Check) -> Result<(), Error> {
        check.non_negative("rate", self.rate)?;
        check.positive("service_time", self.service_time)?;
        check.count("servers", self.servers, 1, limits::SERVERS)?;
        check.count("slots", self.slots.unwrap_or(0), 0, limits::SLOTS)
    }

    /// The steady probability of each number of requests present, from 0 to m + q. It needs a limit on `slots`.
    pub fn state_probabilities(&self) -> Result<Vec<f64>, Error> {
        self.validate()?;
        let slots =
            self.slots.ok_or_else(|| Check::within("queue").error("slots", "must be finite to list the states"))?;
        Ok(self.states(slots))
    }

    /// Evaluates the model, percentiles included.
    ///
    /// # Errors
    ///
    /// If a parameter is outside the model's domain. The error names it.
    pub fn evaluate(&self) -> Result<QueueMetrics, Error> {
        self.evaluate_with(Options::default())
    }

    /// Evaluates the model with or without percentiles.
    pub fn evaluate_with(&self, options: Options) -> Result<QueueMetrics, Error> {
        self.validate()?;
        let step = match (self.step_rate, self.elapsed, self.slots) {
            (Some(rate), Some(elapsed), Some(slots)) => Some(self.after_step(rate, elapsed, slots)?),
            _ => None,
        };
        Ok(QueueMetrics { step, ..self.solve(options) })
    }

    fn busy_servers(&self, present: usize) -> f64 {
        present.min(self.servers as usize) as f64
    }

    fn states(&self, slots: u32) -> Vec<f64> {
        let load = self.rate * self.service_time;
        birth_death(self.servers as usize + slots as usize + 1, |present| load / self.busy_servers(present + 1))
    }

    /// The mean number of requests waiting, and the share of the servers that are busy.
    fn occupation(&self, states: &[f64]) -> (f64, f64) {
        let mean = |of: &dyn Fn(usize) -> f64| {
            states.iter().enumerate().map(|(present, chance)| chance * of(present)).sum::<f64>()
        };
        let busy = mean(&|present| self.busy_servers(present));
        (mean(&|present| present as f64 - self.busy_servers(present)), (busy / f64::from(self.servers)).min(1.0))
    }

    /// The steady state of a valid queue.
    pub(crate) fn solve(&self, options: Options) -> QueueMetrics {
        let (mut metrics, response) = match self.slots {
            Some(slots) => self.solve_finite(self.states(slots), options),
            None => self.solve_unbounded(),
        };
        let divisor = if self.formulas == Formulas::Published { self.rate } else { metrics.throughput };
        metrics.mean_wait = metrics.mean_queue_length.map(|length| if length > 0.0 { length / divisor } else { 0.0 });
        metrics.mean_latency = metrics.mean_wait.map(|wait| wait + self.service_time);
        if let Some(response) = response.filter(|_| options.percentiles) {
            [metrics.p50_latency, metrics.p95_latency, metrics.p99_latency] =
                [0.5, 0.95, 0.99].map(|share| Some(response.quantile(share) * self.service_time));
        }
        metrics
    }

    fn solve_finite(&self, states: Vec<f64>, options: Options) -> (QueueMetrics, Option<Response>) {
        let (open, full) = states.split_at(states.len() - 1);
        let admitted: f64 = open.iter().sum();
        let (length, utilization) = self.occupation(&states);
        let response = options.percentiles.then(|| Response::finite(self.servers, open));
        let metrics = QueueMetrics {
            blocking: full[0],
            mean_queue_length: Some(length),
            utilization,
            throughput: self.rate * admitted,
            wait_probability: open[self.servers as usize..].iter().fold(0.0, |sum, chance| sum + chance) / admitted,
            state_probabilities: (states.len() <= MOST_LISTED_STATES).then_some(states),
            ..QueueMetrics::default()
        };
        (metrics, response)
    }

    fn solve_unbounded(&self) -> (QueueMetrics, Option<Response>) {
        let station = Station::new(self.servers, self.rate * self.service_time);
        let Station { utilization, all_busy, .. } = station;
        let saturated = station.is_saturated();
        let metrics = QueueMetrics {
            mean_queue_length: (!saturated).then(|| all_busy * utilization / (1.0 - utilization)),
            utilization,
            throughput: self.rate / utilization.max(1.0),
            wait_probability: all_busy,
            saturated,
            ..QueueMetrics::default()
        };
        (metrics, (!saturated).then_some(Response::Unbounded(station)))
    }

    fn after_step(&self, rate: f64, elapsed: f64, slots: u32) -> Result<StepMetrics, Error> {
        let before = self.states(slots);
        let departures = |present| self.busy_servers(present) / self.service_time;
        let after = birth_death_transient(&before, rate, departures, elapsed).map_err(|error| error.within("queue"))?;
        let (mean_queue_length, utilization) = self.occupation(&after.probabilities);
        Ok(StepMetrics {
            blocking: after.probabilities[before.len() - 1],
            mean_queue_length,
            utilization,
            error_bound: after.error_bound,
        })
    }
}
