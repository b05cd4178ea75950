//! Sweeps against the f64 models, on both back ends.

mod cluster;
mod days;
mod extremes;
mod goals;
mod measured;
mod models;
mod queries;
mod random;
mod support;
