//! Access logs in, measured cache workloads out.

mod error;
mod formats;
pub mod limits;
mod read;
mod request;

pub use error::Error;
pub use read::{Batch, ReadOptions, Reader, SkippedLine, Source, Summary};
pub use request::{CacheStatus, Request};

/// The name of the site that small hosts are folded into.
pub const OTHER: &str = "other";
