//! `cacheplan export`.

use super::Status;

/// Not built yet
#[derive(clap::Args)]
pub struct Args {}

impl Args {
    pub fn run(self) -> miette::Result<Status> {
        miette::bail!("`export` is not built yet")
    }
}
