//! Distributions of times through their Laplace–Stieltjes transforms, with numerical inversion.
//!
//! # The response time of an M/G/1 queue
//!
//! ```
//! use cacheplan_solver_core::laplace::Distribution;
//!
//! let service = Distribution::exponential(0.5)?;
//! let response = Distribution::waiting_time(1.0, &service)?.plus(&service)?;
//!
//! // M/M/1: exponential with a mean of 1 s.
//! assert!((response.mean() - 1.0).abs() < 1e-12);
//! assert!((response.quantile(0.99)?.value - 100f64.ln()).abs() < 1e-7);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

mod distribution;
mod factor;
mod inversion;
mod part;
mod random_time;

pub use distribution::Distribution;
pub use inversion::{Estimate, invert};
pub use random_time::{RandomTime, TimeKind};

/// A complex number, as the argument or value of a transform.
pub type Complex = nalgebra::Complex<f64>;
