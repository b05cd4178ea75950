//! `--report`: one self-contained HTML page, with no script and nothing to fetch.

mod assumptions;
mod chart;
mod curve;
mod evaluation;
mod fleet;
mod page;
mod plan;
mod response;
mod sweep;

use std::path::PathBuf;

pub use curve::curve;
pub use evaluation::evaluation;
pub use plan::plan;
pub use sweep::{SweptAxis, sweep};

use crate::output::OutputFile;

#[derive(clap::Args)]
pub struct ReportOption {
    /// Also write a self-contained page with charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl ReportOption {
    /// The report's file, if one is asked for. It must not be one of `inputs`.
    pub fn create(&self, inputs: &[PathBuf]) -> miette::Result<Option<OutputFile>> {
        OutputFile::create_if(self.report.as_deref(), inputs)
    }
}
