//! A scenario over a grid of parameters.

mod columns;
mod csv_file;
mod digits;
mod goals;
mod grid;
mod notes;
mod options;
#[cfg(feature = "parquet")]
mod parquet_file;
mod query;
mod sink;
mod summary;
mod swept;
mod unused;

use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use cacheplan_gpu_kernels::{Rows, Summary};
use cacheplan_solver_core::Options;
pub use columns::Values;
use csv_file::{CsvFile, Destination};
pub use grid::Grid;
pub use options::SweepOptions;
use query::Selection;
use sink::Sink;
pub use swept::Swept;

use crate::error::{Error, ErrorKind, Result, refuse};
use crate::input::Input;
use crate::output::OutputFile;
use crate::remarks::{Remarks, WarningKind};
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
    grid: Grid,
    selection: Selection,
    options: SweepOptions,
    points: u64,
    remarks: Remarks,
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
    let mut sweep = Sweep::new(&Study::new(input, document, &logs, &options.axes)?, options)?;
    // The overrides of a study that is loaded already may serve other calls, but these were given for this sweep.
    sweep.remarks.warn(WarningKind::NoEffect, unused::replaced_overrides(&input.overrides, &options.axes));
    Ok(sweep)
}

impl Study {
    /// [`sweep`] for a study that is loaded already.
    ///
    /// # Errors
    ///
    /// If an axis or condition makes no sense, or the model refuses a point of the grid.
    pub fn sweep(&self, options: &SweepOptions) -> Result<Sweep> {
        Sweep::new(&self.changed(&[], &options.axes)?, options)
    }
}

impl Sweep {
    fn new(study: &Study, options: &SweepOptions) -> Result<Self> {
        let options =
            SweepOptions { percentiles: options.percentiles || options.names_a_percentile(), ..options.clone() };
        let work = Options::default().with_sums(options.sums).with_percentiles(options.percentiles);
        let grid = Grid::new(study, &options.axes, work)?;
        let mut remarks = study.remarks().clone();
        remarks.add(study.remarks_on_logged_ram());
        remarks.notes.extend(notes::on_logged_sites(&grid));
        let selection = options.resolve(&grid, &mut remarks)?;
        let points = selection.query.points(&grid.sweep).map_err(|error| grid.failure(error))?;
        Ok(Self { grid, selection, options, points: points.end - points.start, remarks })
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
        let (mut sink, most_kept): (Option<Box<dyn Sink + '_>>, _) = match output {
            RowOutput::Memory(most) => (None, most),
            RowOutput::File(path) => (Some(self.file(path)?), 0),
            RowOutput::Csv(stream) => (Some(Box::new(CsvFile::new(Destination::Stream(stream), &self.grid))), 0),
        };
        let may_be_kept = most_kept > 0 && (self.points <= most_kept as u64 || !self.options.conditions.is_empty());
        let query = self.selection.query.clone();
        let query = if sink.is_some() || may_be_kept { query } else { query.without_rows() };
        let (mut kept, mut written, started) = (may_be_kept.then(Rows::default), Ok(()), Instant::now());
        let summary = self.grid.sweep.run(&query, self.options.backend, |rows, done| {
            kept.take_if(|kept| kept.len() + rows.len() > most_kept);
            kept.iter_mut().for_each(|kept| kept.append(rows));
            written = match progress(done) {
                ControlFlow::Continue(()) => sink.as_mut().map_or(Ok(()), |sink| sink.write(rows)),
                ControlFlow::Break(()) => Err(Error::new(ErrorKind::Stopped, "the sweep was stopped")),
            };
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        written?;
        let summary = summary.map_err(|error| self.grid.failure(error))?;
        sink.map_or(Ok(()), Sink::finish)?;

        let (seconds, remarks) = (started.elapsed().as_secs_f64(), self.remarks_on(&summary));
        let Self { grid, selection, options, .. } = self;
        Ok(Swept { summary, rows: kept, seconds, remarks, grid, selection, options })
    }

    fn remarks_on(&self, summary: &Summary) -> Remarks {
        let (grid, mut remarks) = (&self.grid, self.remarks.clone());
        remarks.warn(WarningKind::Deployment, summary::over_the_cap(grid, summary));
        remarks.warn(
            WarningKind::NoEffect,
            (0..grid.keys.len()).filter_map(|axis| unused::idle_axis(grid, axis, summary)),
        );
        remarks.warn(WarningKind::NoEffect, goals::left_out(&grid.study().scenario().model));
        remarks.warn(WarningKind::NoEffect, unused::keys(grid));
        remarks.warn(WarningKind::NoEffect, unused::options(grid, &self.options, summary));
        remarks
    }

    /// The sink for `path`, in the format that its extension names.
    fn file(&self, path: &Path) -> Result<Box<dyn Sink + '_>> {
        let file = OutputFile::create(path, &self.grid.study().input.paths())?;
        Ok(match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            None | Some("csv" | "txt") => Box::new(CsvFile::new(Destination::File(file), &self.grid)),
            #[cfg(feature = "parquet")]
            Some("parquet") => Box::new(parquet_file::ParquetFile::new(file, path, &self.grid)?),
            #[cfg(not(feature = "parquet"))]
            Some("parquet") => refuse!("cannot write {}: this build's `parquet` feature is off", path.display()),
            Some(other) => refuse!("cannot write {}: a sweep writes .csv or .parquet, not .{other}", path.display()),
        })
    }
}
