//! The cacheplan scenario file: units, defaults, key paths and diagnostics.
