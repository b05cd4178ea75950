//! The `cacheplan` command.

fn main() {}
