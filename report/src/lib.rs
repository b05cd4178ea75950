//! Results of cacheplan as self-contained HTML pages, with no script and nothing to fetch.
//!
//! `cacheplan-api` calls these for each of its results. To draw one yourself:
//!
//! ```
//! use cacheplan_report::{Basis, evaluation_page};
//! use cacheplan_scenario::Document;
//! use cacheplan_solver_core::Options;
//!
//! let scenario = Document::parse("shop.toml", b"[[site]]\nrate = '20/s'")?.read()?;
//! let metrics = scenario.model.evaluate(Options::default())?;
//! assert!(evaluation_page(&Basis::new(&scenario), &metrics).contains("<svg"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod basis;
mod pages;
/// Sentences and tables that the pages share with the terminal. They carry no promise of stability.
#[doc(hidden)]
pub mod views;

pub use basis::Basis;
pub use pages::{curve_page, evaluation_page, plan_page};
#[doc(hidden)]
pub use pages::{sweep, why};
