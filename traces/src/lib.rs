//! Access logs in, measured cache workloads out.
//!
//! A [`Reader`] turns logs into one stream of requests. It detects their format and compression,
//! parses on all cores, and merges several files by time. [`curve`] and [`fit`] keep a sample of that
//! stream, which is all of it unless it is very long. The first gives its hit ratio in an LRU cache of every size, and
//! the second makes it into sites for the cluster model.
//!
//! # Find a log's hit ratio at some cache sizes
//!
//! ```
//! use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, Source, curve};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("shop.tr");
//! std::fs::write(&path, "0 logo 600\n1 home 600\n2 logo 600\n3 logo 600\n")?;
//!
//! let reader = Reader::open(&[Source::new(&path)], &ReadOptions::default())?;
//! let found = curve(reader, &[1000.0, 2000.0], &MeasureOptions::default())?;
//! assert_eq!(found.points[0].hit_ratio, 0.25);
//! assert_eq!(found.points[1].hit_ratio, 0.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Evaluate a cluster on a log
//!
//! ```
//! use cacheplan_solver_core::cluster::Cluster;
//! use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, Source, fit};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("shop.tr");
//! # std::fs::write(&path, "0 logo 600\n1 home 600\n2 logo 600\n3 logo 600\n")?;
//! let reader = Reader::open(&[Source::new(&path)], &ReadOptions::default())?;
//! let fitted = fit(reader, &MeasureOptions::default())?;
//!
//! let mut cluster = Cluster::default();
//! cluster.sites.extend(fitted.sites.into_iter().map(|fitted| fitted.site));
//! assert_eq!(cluster.evaluate()?.hit_ratio, 0.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Go through the requests yourself
//!
//! ```
//! use cacheplan_traces::{ReadOptions, Reader, Source};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("access.log");
//! std::fs::write(&path, r#"shop.example:443 ::1 - - [20/Feb/2026:00:00:45 +0000] "GET / HTTP/2.0" 200 187"#)?;
//!
//! let mut reader = Reader::open(&[Source::new(&path)], &ReadOptions::default())?;
//! while let Some(batch) = reader.next_batch()? {
//!     for request in batch.requests {
//!         assert_eq!((batch.hosts[request.host()].as_str(), request.size), ("shop.example", 187));
//!     }
//! }
//! assert_eq!(reader.summary().cacheable_requests, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod curve;
mod error;
mod file_names;
mod fit;
mod formats;
mod hashed;
pub mod limits;
mod measure;
mod named;
#[doc(hidden)]
pub mod nodes;
mod policies;
#[doc(hidden)]
pub mod query;
mod read;
mod recent;
mod sampled;

pub use cacheplan_sample::{AnsweredBy, CacheStatus, Request};
pub use curve::*;
pub use error::Error;
pub use fit::*;
#[doc(hidden)]
pub use formats::CRAWLER_WORDS;
pub use formats::{Explanation, LabelledValue, Pin};
pub use measure::*;
#[doc(hidden)]
pub use named::{NamedLogs, SiteOutline};
pub use policies::{PolicyComparison, PolicyCurve, Saving};
pub use read::{Batch, FoundFormat, Inspection, Progress, ReadOptions, Reader, SkippedLine, Source, Summary, inspect};
#[doc(hidden)]
pub use read::{Pipes, UrlNotes};
#[doc(hidden)]
pub use recent::Recent;
#[doc(hidden)]
pub use sampled::SampledLogs;

/// The name of the site that small hosts are folded into.
pub const OTHER: &str = "other";
