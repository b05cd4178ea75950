//! Benchmarks: readers.

fn main() {}
