//! A fast, incremental stand-in for the cluster model.
//!
//! Each site's curve is tabulated once, so filling a node's cache is a few table look-ups, and a
//! change to a layout recomputes only the nodes and sites that it touches. Loads and latencies are
//! the model's own formulas.

mod curve;
mod fleet;
mod offer;
mod probe;
mod problem;
mod score;
mod table;
mod view;
mod workloads;

pub(crate) use curve::{private_point, shared_point};
pub(crate) use fleet::{Fleet, Split};
pub(crate) use offer::lower_hull;
pub(crate) use problem::{Problem, Traffic};
pub(crate) use score::{Penalty, Standing, outcome_of, rate_site};
pub(crate) use table::Point;
pub(crate) use workloads::Workloads;
