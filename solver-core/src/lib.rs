//! Cache and queueing models for HTTP caches, in f64.
//!
//! A model is a pure function from a parameter struct to a metrics struct, in seconds, bytes and
//! events per second. Parameters outside its domain give an [`Error`] that names them.
//!
//! | To find | Use |
//! |---|---|
//! | Hit ratios and latency of sites on a fleet | [`cluster`] |
//! | Blocking, waits and percentiles of a server pool | [`queue`] |
//! | The size of an edge against a shield | [`hierarchy`] |
//! | The latency behind one congested link | [`link`] |
//! | What updates cost in hits, or in messages | [`coherence`], [`consistency`] |
//! | The origin's load while a node warms up | [`warmup`] |
//! | The steady state or transient of a Markov chain | [`ctmc`] |
//! | A distribution from its transform | [`laplace`] |
//!
//! # Evaluate whichever model a scenario names
//!
//! ```
//! use cacheplan_solver_core::queue::Queue;
//! use cacheplan_solver_core::{Metrics, Model, Options};
//!
//! let model = Model::Queue(Queue::new(50.0, 0.01, 1, None));
//! let Metrics::Queue(metrics) = model.evaluate(Options::default())? else { unreachable!() };
//! assert!((metrics.mean_latency.unwrap() - 0.02).abs() < 1e-12);
//! # Ok::<(), cacheplan_solver_core::Error>(())
//! ```

mod bottleneck;
pub mod cluster;
pub mod coherence;
pub mod consistency;
pub mod ctmc;
mod erlang;
mod error;
#[doc(hidden)]
pub mod figures;
mod fitted;
pub mod goal;
pub mod hierarchy;
pub mod laplace;
mod lasting;
pub mod limits;
pub mod link;
mod model;
mod object;
mod options;
mod outcome;
mod poisson;
mod policy;
mod popularity;
mod quadrature;
pub mod queue;
mod roots;
pub mod warmup;

pub use error::Error;
pub use model::{Metrics, Model};
pub use options::{Formulas, Options};
pub use policy::Policy;
pub use popularity::{Popularity, Sums, UpdateClass};

/// The pieces that the other cacheplan crates build on. They carry no promise of stability.
#[doc(hidden)]
pub mod internal {
    pub use crate::cluster::internal::*;
    pub use crate::erlang::Station;
    pub use crate::error::Check;
    pub use crate::fitted::{LONGEST_LENGTH, MEASURED_LENGTH, ROOM_FACTOR, swing};
    pub use crate::lasting::{lasting_name, lasting_names};
    pub use crate::outcome::Outcome;
    pub use crate::policy::ClosedForm;
    pub use crate::popularity::{Ranking, Term};
    pub use crate::quadrature::for_each_node;
    pub use crate::roots::{Bracket, find_crossing};
}
