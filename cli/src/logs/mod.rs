//! Logs as a command's input.

use cacheplan_scenario::Document;

/// How to read logs.
#[derive(clap::Args)]
pub struct LogOptions {}

impl LogOptions {
    /// Measures the logs that `arguments` name (`PATH`, `NAME=PATH` or `-`), adds each site to
    /// `document`, and returns what a reader of the result should know about the measurement.
    ///
    /// `overrides` are the `--set` arguments, which are applied afterwards.
    pub fn add_sites(
        &self,
        _arguments: &[String],
        _overrides: &[String],
        _document: &mut Document,
    ) -> miette::Result<Vec<String>> {
        miette::bail!("logs are not read yet")
    }
}
