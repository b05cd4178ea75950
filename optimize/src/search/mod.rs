//! The best assignment and partitions on given hardware.

mod anneal;
mod attempt;
mod exhaustive;
mod packing;
mod reassign;
mod run;
mod shortlist;
mod starts;
mod task;
mod tune;

pub(crate) use run::{Found, Searched};
pub(crate) use starts::greedy_assignment;
pub(crate) use task::{Aim, Search};
