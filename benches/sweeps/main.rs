//! Benchmarks: sweeps.

fn main() {}
