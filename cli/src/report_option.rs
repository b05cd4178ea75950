//! `--report`.

use std::path::PathBuf;

use cacheplan_api::Result;

use crate::flags::with_flags;
use crate::outputs::{Output, Outputs};

#[derive(clap::Args)]
pub struct ReportOption {
    /// Also write a self-contained page with charts; `-` is standard output
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

/// The file for a report, if one is asked for.
pub struct ReportFile(Option<Output>);

impl ReportOption {
    /// Opens the file before the work, so that a bad path fails at once.
    pub fn create(&self, outputs: &mut Outputs) -> Result<ReportFile> {
        outputs.create("--report", self.report.as_deref()).map(ReportFile)
    }
}

impl ReportFile {
    pub fn is_wanted(&self) -> bool {
        self.0.is_some()
    }

    pub fn write(self, page: impl FnOnce() -> Result<String>) -> Result<()> {
        self.0.map_or(Ok(()), |file| file.write_whole(&with_flags(&page()?)))
    }
}
