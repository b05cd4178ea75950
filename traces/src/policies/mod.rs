//! Hit ratios under the policies that have no formula, from replays at many sizes.
//!
//! A long trace is played through a scaled-down cache, after Carl Waldspurger, Trausti Saemundsson, Irfan Ahmad and
//! Nohhyun Park, "Cache Modeling and Optimization using Miniature Simulations", USENIX ATC 2017.

mod comparison;
mod hindsight;
mod knots;
mod miniatures;
#[cfg(test)]
mod tests;

pub(crate) use comparison::compare;
pub use comparison::{PolicyComparison, PolicyCurve, Saving};
pub(crate) use miniatures::{Miniatures, Replayed, Shares};
