//! A fast, incremental stand-in for the cluster model.
//!
//! Each site's curve is tabulated once, so filling a node's cache is a few table look-ups, and a
//! change to an assignment recomputes only the nodes and sites that it touches. Loads and latencies
//! are the model's own formulas.

mod curve;
mod demand;
mod excess;
mod grid;
mod held;
mod planned;
mod problem;
mod score;
mod seat;
mod sensitivity;
mod solve;
mod state;
mod traffic;
mod typical;
mod update;
mod workloads;

pub(crate) use curve::{Tier, private_point, shared_point};
pub(crate) use demand::{RamDemands, TypicalNode, lower_hull};
pub(crate) use excess::{AIM, Figures, Penalty, Standing, allowance};
pub(crate) use grid::{CurvePoint, LAST, Level, TABLE_ERROR, UNIT, threshold};
pub(crate) use problem::Problem;
pub(crate) use score::{SiteScore, TenantOutcome, score_site, utilization_cap};
pub(crate) use seat::{BySeat, Seat, Span};
pub(crate) use state::{Draft, Split};
pub(crate) use traffic::{SiteTraffic, Traffic};
pub(crate) use workloads::Workloads;
