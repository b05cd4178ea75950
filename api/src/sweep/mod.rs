//! A scenario over a grid of parameters.

mod answers;
mod arithmetic;
mod asked;
mod asked_axes;
mod axes;
mod cautions;
mod columns;
mod csv_file;
mod derived;
mod digits;
mod goals;
mod grid;
mod json;
mod notes;
mod options;
#[cfg(feature = "parquet")]
mod parquet_file;
mod points_file;
mod query;
mod sink;
mod slice;
mod swept;
mod tables;
mod unused;
mod words;

use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use asked::Asked;
use cacheplan_gpu_kernels::Rows;
pub use columns::Values;
use csv_file::{CsvFile, Destination};
pub use grid::Grid;
pub use options::SweepOptions;
use sink::Sink;
pub use swept::Swept;

use crate::error::{Error, ErrorKind, Result, refuse};
use crate::input::Input;
use crate::output::OutputFile;
use crate::remarks::WarningKind;
use crate::study::Study;

/// Where the rows of a sweep go.
#[non_exhaustive]
pub enum RowOutput<'a> {
    /// Into [`Swept::rows`], if there are at most so many. With 0, the sweep is only summarised.
    Memory(usize),
    /// Into a `.csv` or `.parquet` file, in bounded memory.
    File(&'a Path),
    /// Into a stream, as CSV.
    Csv(&'a mut (dyn Write + Send)),
}

/// A checked grid, ready to [`run`](Self::run).
#[derive(Debug)]
pub struct Sweep {
    asked: Asked,
    points: u64,
}

/// Loads `input` for a sweep. Its logs are measured once, for all that the axes need.
///
/// If it gives goals, a last column `meets_goals` says which rows meet them, and only those can be best.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use cacheplan_api::{Input, RowOutput, SweepOptions, sweep};
///
/// let input = Input::new(["../examples/access.log.gz"]);
/// let grid = sweep(&input, &SweepOptions::new(["cluster.ram=16MB..1GB:20:log", "load=1,2"]))?;
/// let swept = grid.run(RowOutput::Memory(usize::MAX), |_| ControlFlow::Continue(()))?;
/// assert_eq!(swept.rows.unwrap().len(), 40);
/// # Ok::<(), cacheplan_api::Error>(())
/// ```
///
/// # Errors
///
/// As [`load`](crate::load), and if an axis or condition makes no sense or the model refuses a point of the grid.
pub fn sweep(input: &Input, options: &SweepOptions) -> Result<Sweep> {
    let (document, logs) = input.split()?;
    let mut asked = Asked::new(options, |axes| Study::new(input, document, &logs, axes))?;
    // The overrides of a study that is loaded already may serve other calls, but these were given for this sweep.
    asked.remarks.warn(WarningKind::NoEffect, unused::replaced_overrides(&input.overrides, &asked.grid));
    Sweep::new(asked)
}

impl Study {
    /// [`sweep`] for a study that is loaded already.
    ///
    /// # Errors
    ///
    /// If an axis or condition makes no sense, or the model refuses a point of the grid.
    pub fn sweep(&self, options: &SweepOptions) -> Result<Sweep> {
        Sweep::new(Asked::new(options, |axes| self.changed(&[], axes))?)
    }
}

impl Sweep {
    fn new(asked: Asked) -> Result<Self> {
        let points = asked.selection.query.points(&asked.grid.sweep).map_err(|error| asked.grid.failure(error))?;
        // A slice that cannot be drawn should not wait for the sweep to say so.
        if !asked.options.at.is_empty() {
            let context = format!("option `at` {}", asked.options.at.join(", "));
            if slice::slice(&asked, 0).map_err(|error| error.within(&context))?.0.is_none() {
                refuse!("{context} leaves no axis to draw");
            }
        }
        Ok(Self { asked, points: points.end - points.start })
    }

    /// The number of points to evaluate.
    pub fn points(&self) -> u64 {
        self.points
    }

    /// Evaluates the grid. `progress` gets the number of points done so far, and may stop the sweep.
    ///
    /// # Errors
    ///
    /// If the device that was asked for is missing, the rows cannot be written, or `progress` breaks.
    /// A file is then left as it was.
    pub fn run(self, output: RowOutput<'_>, mut progress: impl FnMut(u64) -> ControlFlow<()>) -> Result<Swept> {
        let Asked { grid, selection, options, .. } = &self.asked;
        let (mut sink, most_kept): (Option<Box<dyn Sink + '_>>, _) = match output {
            RowOutput::Memory(most) => (None, most),
            RowOutput::File(path) => (Some(self.file(path)?), 0),
            RowOutput::Csv(stream) => (Some(Box::new(CsvFile::new(Destination::Stream(stream), grid))), 0),
        };
        let may_be_kept = most_kept > 0 && (self.points <= most_kept as u64 || !options.conditions.is_empty());
        let query = selection.query.clone();
        let query = if sink.is_some() || may_be_kept { query } else { query.without_rows() };
        let (mut kept, mut written, started) = (may_be_kept.then(Rows::default), Ok(()), Instant::now());
        let summary = grid.sweep.run(&query, options.backend, |rows, done| {
            kept.take_if(|kept| kept.len() + rows.len() > most_kept);
            kept.iter_mut().for_each(|kept| kept.append(rows));
            written = match progress(done) {
                ControlFlow::Continue(()) => sink.as_mut().map_or(Ok(()), |sink| sink.write(rows)),
                ControlFlow::Break(()) => Err(Error::new(ErrorKind::Stopped, "the sweep was stopped")),
            };
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        written?;
        let summary = summary.map_err(|error| grid.failure(error))?;
        sink.map_or(Ok(()), Sink::finish)?;

        let (seconds, remarks) = (started.elapsed().as_secs_f64(), self.asked.remarks_on(&summary));
        let parts = vec![options.shard.map_or(1, |(part, _)| part)];
        Ok(Swept { summary, rows: kept, seconds, remarks, asked: Arc::new(self.asked), parts })
    }

    /// The sink for `path`, in the format that its extension names.
    fn file(&self, path: &Path) -> Result<Box<dyn Sink + '_>> {
        let Asked { grid, options, .. } = &self.asked;
        let inputs: Vec<_> = grid.study().input.paths().into_iter().chain(options.points.clone()).collect();
        let file = OutputFile::create(path, &inputs)?;
        Ok(match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            None | Some("csv" | "txt") => Box::new(CsvFile::new(Destination::File(file), grid)),
            #[cfg(feature = "parquet")]
            Some("parquet") => Box::new(parquet_file::ParquetFile::new(file, path, grid)?),
            #[cfg(not(feature = "parquet"))]
            Some("parquet") => refuse!("cannot write {}: this build's `parquet` feature is off", path.display()),
            Some(other) => refuse!("cannot write {}: a sweep writes .csv or .parquet, not .{other}", path.display()),
        })
    }
}
