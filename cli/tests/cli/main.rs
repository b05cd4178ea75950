//! The binary, run as a user would.

mod checks;
mod context;
mod days;
mod exports;
mod handovers;
mod health;
mod logs;
mod manual;
#[cfg(target_os = "linux")]
mod memory;
mod options;
mod papers;
mod plain_cache;
mod plans;
mod references;
mod reports;
mod running;
mod safety;
mod samples;
mod saved;
mod simulations;
#[cfg(target_os = "linux")]
mod streams;
mod support;
mod sweeps;
mod why;
