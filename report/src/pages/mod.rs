//! One page for each kind of result.

mod assumptions;
mod chart;
mod curve;
mod day;
mod evaluation;
mod fleet;
mod page;
mod plan;
mod response;
#[allow(missing_docs, reason = "only `cacheplan-api` uses it")]
pub mod sweep;
#[allow(missing_docs, reason = "only `cacheplan-api` uses it")]
pub mod why;

pub use curve::curve_page;
pub use evaluation::evaluation_page;
pub use plan::plan_page;
