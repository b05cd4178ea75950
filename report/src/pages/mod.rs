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
mod sweep;

pub use curve::curve_page;
pub use evaluation::evaluation_page;
pub use plan::plan_page;
pub use sweep::{SweptAxis, sweep_page};
