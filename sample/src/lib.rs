//! The requests of some logs as a value. This crate knows no log format.
//!
//! A [`Sampler`] takes requests and gives a [`Sample`]: all of them, or those of some objects with exact counts of
//! the rest. A [`Trace`] is a sample with its objects numbered and weighted, ready for a replay or a stack.
//!
//! It serves the other cacheplan crates. Only what they re-export carries a promise of stability.

mod calibration;
mod excerpt;
mod keys;
mod numbering;
mod object;
mod request;
mod sample;
mod sampler;
pub mod saved;
mod strays;
mod tally;
mod timeline;
mod trace;

pub use excerpt::Excerpt;
pub use keys::{Salt, scramble};
pub use numbering::{Known, Numbering};
pub use object::{Object, Visit};
pub use request::{
    ALL_SENT, AnsweredBy, Bar, CacheStatus, Delay, Lifetime, Marks, OBJECT_BYTES, RECORD_BYTES, Request,
};
pub use sample::{LeftOut, Sample};
pub use sampler::Sampler;
pub use tally::{Ratio, Tally};
pub use timeline::{Timeline, Volume};
pub use trace::{ByteEstimate, Placing, Trace};
