//! `cacheplan devices`.

use super::Status;

/// Not built yet
#[derive(clap::Args)]
pub struct Args {}

impl Args {
    pub fn run(self) -> miette::Result<Status> {
        miette::bail!("`devices` is not built yet")
    }
}
