//! Capacity planning for HTTP caches: every `cacheplan` command as a call.
//!
//! A call takes an [`Input`], or a [`Study`] that was [`load`]ed from one, and prints nothing. Its result serialises
//! as the command's JSON, in seconds, bytes and requests per second, and has its warnings in a field `remarks`.
//!
//! | To | Call |
//! |---|---|
//! | See why a cache misses, and what would help | [`why()`] |
//! | See how a log is read | [`inspect()`] |
//! | See a log's hit ratio at each cache size | [`curve()`] |
//! | Save or merge the requests of logs | [`sample()`] |
//! | Save logs as a scenario | [`fit()`] |
//! | Predict a fleet as it is | [`Study::eval`] |
//! | Choose nodes, RAM and partitions | [`Study::plan`] |
//! | Evaluate a grid of parameters | [`sweep()`], [`Study::sweep`] |
//! | Check a prediction by replay | [`simulate()`] |
//! | Replay a purge, a restart or the loss of a node | [`simulate_event`] |
//! | Set a plan beside a later log | [`Study::check`], [`Study::check_with`] |
//! | Get settings for Varnish or nginx | [`Planned::export`], [`Study::export`] |
//! | Draw a result | its `report` method |
//!
//! # From a log to a deployed plan
//!
//! ```
//! use cacheplan_api::servers::Server;
//! use cacheplan_api::{ExportOptions, Input, PlanOptions, load};
//!
//! let input = Input::new(["../examples/access.log.gz"]).set("goal.minimize=ram").set("goal.min_hit_ratio=0.5");
//! let planned = load(&input)?.plan(&PlanOptions::default())?;
//! for warning in &planned.remarks.warnings {
//!     eprintln!("{}", warning.message);
//! }
//! # let directory = tempfile::tempdir()?;
//! # let deploy = directory.path();
//! planned.export(&ExportOptions::new(Server::Varnish))?.write(deploy)?;
//! assert!(deploy.join("node-0/default.vcl").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! `gpu` (sweeps through wgpu) and `parquet` (their rows as Parquet, and saved samples) are on by default.

mod caveats;
mod check;
mod context;
mod curve;
mod destination;
mod error;
mod eval;
mod export;
mod file_fleet;
mod fit;
mod hosts;
mod input;
mod inspect;
mod json;
mod logs;
mod output;
mod parameter_names;
mod plan;
mod policies;
mod recording;
mod remarks;
mod replaying;
mod sample;
mod simulate;
mod study;
mod sweep;
mod temporary;
mod unused;
mod why;

pub use cacheplan_export::{self as servers, Options as ExportOptions};
pub use cacheplan_gpu_kernels as kernels;
pub use cacheplan_optimize::{self as optimize, Settings as PlanOptions};
pub use cacheplan_scenario as scenario;
pub use cacheplan_simulator::{self as simulator, Settings as SimulateOptions};
pub use cacheplan_solver_core as model;
pub use cacheplan_traces as traces;
pub use check::{CheckOptions, Checked, Drift, Drifted, Figures, NodeCheck, SiteCheck};
pub use curve::{Curve, CurveOptions, curve};
pub use error::{Error, ErrorKind, Result};
pub use eval::Evaluated;
pub use export::Exported;
pub use fit::{FitOptions, Fitted, fit};
pub use input::{Input, STARTER};
pub use inspect::{Inspected, inspect};
pub use plan::Planned;
pub use remarks::{Remarks, Warning, WarningKind};
pub use sample::{Sampled, SampledSite, sample};
pub use simulate::{EventKind, EventOptions, Simulated, compare_protocols, simulate, simulate_event};
pub use study::{Study, load};
pub use sweep::{RowOutput, Sweep, SweepOptions, Swept, Values, sweep};
pub use why::{Breakdown, Causes, Explained, Fix, FixKind, SiteBreakdown, Together, UncacheableReasons, why};

/// What the command line and the Python package build on. It carries no promise of stability.
#[doc(hidden)]
pub mod internal {
    pub use cacheplan_report::views;

    pub use crate::destination::is_standard_output;
    pub use crate::output::OutputFile;
    pub use crate::policies::named as policies_named;
    pub use crate::sample::parse_budget;
    pub use crate::sweep::Grid;
    pub use crate::temporary::exit_cleanly;
}
