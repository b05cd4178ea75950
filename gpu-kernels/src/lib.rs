//! Sweeps of cache models over a grid, on a GPU or with SIMD on the CPU.
