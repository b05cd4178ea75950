//! Cache and queueing models for HTTP caches, in f64.
