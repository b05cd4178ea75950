//! The questions that are asked of all the rows. Each has a state that takes a chunk at a time, and that merges.

mod by_key;
mod front;
mod leaders;
mod variance;

pub(crate) use front::{Corner, Front, front_of};
pub(crate) use leaders::{Contenders, Groups, Leader, Leaders};
pub(crate) use variance::{ChunkVariance, Variance};
