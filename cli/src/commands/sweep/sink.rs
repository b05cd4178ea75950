//! Where a sweep's rows go.

use std::path::{Path, PathBuf};

use cacheplan_gpu_kernels::Rows;
use miette::{Result, bail};

use super::Study;
use super::csv_file::{CsvFile, Destination};
use super::parquet_file::ParquetFile;
use crate::output::OutputFile;

pub trait Sink {
    fn write(&mut self, rows: &Rows) -> Result<()>;

    /// Puts the finished file in place.
    fn finish(self: Box<Self>) -> Result<()>;
}

pub fn is_stdout(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The sink for `path`, in the format that its extension names.
pub fn create<'a>(path: &Path, inputs: &[PathBuf], study: &'a Study<'_>) -> Result<Box<dyn Sink + 'a>> {
    if is_stdout(path) {
        return Ok(Box::new(CsvFile::new(Destination::Stdout, study)));
    }
    let file = OutputFile::create(path, inputs)?;
    Ok(match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        None | Some("csv" | "txt") => Box::new(CsvFile::new(Destination::File(file), study)),
        Some("parquet") => Box::new(ParquetFile::new(file, path, study)?),
        Some(other) => bail!("cannot write {}: a sweep writes .csv or .parquet, not .{other}", path.display()),
    })
}
