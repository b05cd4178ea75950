//! Benchmarks: simulation.

fn main() {}
