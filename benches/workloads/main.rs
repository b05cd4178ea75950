//! Benchmarks: workloads.

fn main() {}
