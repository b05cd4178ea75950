//! Sweeps against the f64 models, on both back ends.

mod close_cases;
mod cluster;
mod days;
mod extremes;
mod goals;
mod listings;
mod measured;
mod models;
mod queries;
mod random;
mod reductions;
mod support;
