//! Continuous-time Markov chains: steady state, transients and mean times to reach a state.
//!
//! ```
//! use cacheplan_solver_core::ctmc::Chain;
//!
//! let chain = Chain::from_transitions([("up", "down", 1.0), ("down", "up", 9.0)])?;
//! let (up, down) = (chain.state("up").unwrap(), chain.state("down").unwrap());
//!
//! assert!((chain.steady_state()?.probabilities[up] - 0.9).abs() < 1e-15);
//! assert!((chain.mean_time_to_reach(up, &[down])?.unwrap() - 1.0).abs() < 1e-15);
//!
//! let later = chain.transient(&[1.0, 0.0], 0.1)?;
//! assert!((later.probabilities[up] - (0.9 + 0.1 * (-1.0f64).exp())).abs() <= later.error_bound);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

mod aggregation;
mod anderson;
mod chain;
mod classes;
mod direct;
mod model;
mod multilevel;
mod rates;
mod steady;
mod transient;

pub use chain::Chain;
pub(crate) use direct::birth_death;
pub use model::{Ctmc, CtmcMetrics, Transition};
pub use steady::{Method, SteadyState};
pub use transient::Transient;
pub(crate) use transient::birth_death_transient;
