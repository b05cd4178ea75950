//! Text for people, which exports, reports, warnings and the terminal share. It carries no promise of stability.

mod escaping;
mod numbers;
mod table;

pub use escaping::safe;
pub use numbers::{bandwidth, count, counted, latency, listed, node_list, number, percent, rate, size, time};
pub use table::Table;
