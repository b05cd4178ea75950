//! The binary, run as a user would.

mod exports;
mod logs;
mod plans;
mod references;
mod support;
mod sweeps;
