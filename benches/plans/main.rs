//! Benchmarks: plans.

fn main() {}
