//! Cache and queueing models for HTTP caches, in f64.

pub mod cluster;
mod erlang;
mod error;
pub mod goal;
pub mod limits;
mod model;
mod policy;
mod popularity;
mod quadrature;
mod roots;

pub use error::Error;
pub use model::{Formulas, Metrics, Model, Options};
pub use policy::Policy;
pub use popularity::{Popularity, Sums, UpdateClass};

/// The pieces that the other cacheplan crates build on. They carry no promise of stability.
#[doc(hidden)]
pub mod internal {
    pub use crate::cluster::internal::*;
    pub use crate::erlang::Station;
    pub use crate::error::Check;
    pub use crate::policy::Outcome;
    pub use crate::popularity::{Ranking, Term};
    pub use crate::quadrature::for_each_node;
    pub use crate::roots::{Bracket, find_crossing};
}
