//! `cacheplan sweep`.

mod csv_file;
mod parquet_file;
mod query;
mod sink;
mod study;
mod summary;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use cacheplan_gpu_kernels::{Backend, Column, DeviceKind, Query, Rows, Summary};
use cacheplan_solver_core::{Options, Sums};
use indicatif::{ProgressBar, ProgressStyle};
use miette::{Result, bail};
use query::{QueryArgs, Selection};
use serde_json::Value;
use sink::Sink;
pub use study::Study;

use super::Status;
use crate::input::{Input, Loaded};
use crate::report::{self, ReportOption, SweptAxis};
use crate::terminal::{human, note, print, print_json, warn};

/// With no `--out`, up to this many rows are shown as a table.
const SHOWN_ROWS: usize = 50;

const EXAMPLES: &str = "\
Examples:
  cacheplan sweep fleet.toml --vary cluster.ram=1GB..64GB:7:log --vary cluster.policy=lru,lfu
  cacheplan sweep fleet.toml --vary load=0.5..4:1000 --vary cluster.nodes=1..32 --out grid.csv
  cacheplan sweep access.log --vary cluster.ram=64MB..64GB:500:log --where 'mean_latency<20ms' --best cluster.ram";

#[derive(Clone, Copy, clap::ValueEnum)]
enum BackendChoice {
    /// A hardware GPU if there is one and the grid is large, and otherwise the CPU
    Auto,
    /// SIMD on every core
    Cpu,
    /// Any graphics adapter, even a software one
    Gpu,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SumsChoice {
    /// A few dozen terms for each Zipf law
    Quadrature,
    /// A term for every object, as a check
    Direct,
}

/// Evaluate a scenario or logs over a grid of parameters, on a GPU or with SIMD on the CPU
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    /// An axis: KEY=A..B:N, KEY=A..B:N:log or KEY=A,B,C. The last runs fastest
    #[arg(long = "vary", required = true, value_name = "KEY=VALUES")]
    axes: Vec<String>,

    /// Write the rows to FILE.csv or FILE.parquet; `-` is CSV on standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    report: ReportOption,

    #[command(flatten)]
    query: QueryArgs,

    /// Add p50, p95 and p99 of latency, which cost more than the means
    #[arg(long)]
    percentiles: bool,

    /// Where to evaluate the grid
    #[arg(long, value_enum, default_value = "auto")]
    backend: BackendChoice,

    /// Use this device of those that `cacheplan devices` lists
    #[arg(long, value_name = "NUMBER", conflicts_with = "backend")]
    device: Option<usize>,

    /// How to sum over the objects of a Zipf law
    #[arg(long, value_enum, default_value = "quadrature")]
    sums: SumsChoice,

    /// Print one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let writes_to_stdout = self.out.as_deref().is_some_and(sink::is_stdout);
        if writes_to_stdout && self.json {
            bail!("`--out -` and `--json` both want standard output: write the rows to a file");
        }
        let report = self.report.create(&self.input.paths())?;
        let loaded = self.input.load_to_vary(&self.axes)?;
        loaded.notes.iter().for_each(note);
        let study = Study::new(&loaded.scenario, &self.axes, self.options())?;
        study.warn_of_idle_axes();
        let selection = self.query.resolve(&study)?;
        let sink = self.out.as_deref().map(|path| sink::create(path, &self.input.paths(), &study)).transpose()?;

        let rows_to_keep = if sink.is_none() && !self.json { SHOWN_ROWS } else { 0 };
        let (summary, kept) = self.evaluate(&study, &selection.query, sink, rows_to_keep)?;
        if let Some(file) = report {
            file.write_whole(&self.page(&loaded, &study, &selection, &summary)?)?;
        }
        if self.json {
            print_json(&summary::json(&study, &selection, &summary))?;
        } else if !writes_to_stdout {
            print(summary::text(&study, &selection, &summary, kept.as_ref(), self.out.as_deref()))?;
        }
        Ok(Status::Done)
    }

    /// The report, which holds the axes that it cannot draw at the best point.
    fn page(&self, loaded: &Loaded, study: &Study<'_>, selection: &Selection, summary: &Summary) -> Result<String> {
        let best = study.sweep.values(summary.best.as_ref().map_or(0, |best| best.point));
        let axes = study.sweep.axes().iter().zip(&study.keys).zip(best);
        let axes: Vec<_> = axes
            .map(|((axis, key), held_at)| SweptAxis { name: axis.name(), key, values: axis.values(), held_at })
            .collect();
        let passes = |point: &[f64], metrics: &Value| {
            selection.conditions.iter().all(|&(column, comparison, bound)| {
                let value = match (column, &metrics[study.name(column)]) {
                    (Column::Axis(axis), _) => point[axis],
                    (_, Value::Bool(flag)) => f64::from(u8::from(*flag)),
                    (_, metric) => metric.as_f64().unwrap_or(f64::INFINITY),
                };
                comparison.holds(value, bound)
            })
        };
        let answer = summary::answer(study, selection, summary);
        report::sweep(loaded, &answer, &axes, self.options().percentiles, &self.query.conditions, &passes)
    }

    fn options(&self) -> Options {
        let sums = match self.sums {
            SumsChoice::Quadrature => Sums::Quadrature,
            SumsChoice::Direct => Sums::Direct,
        };
        Options::default().with_sums(sums).with_percentiles(self.percentiles || self.query.names_a_percentile())
    }

    fn backend(&self) -> Backend {
        self.device.map(Backend::Device).unwrap_or(match self.backend {
            BackendChoice::Auto => Backend::Auto,
            BackendChoice::Cpu => Backend::Cpu,
            BackendChoice::Gpu => Backend::Gpu,
        })
    }

    /// Runs the sweep into `sink`. Also gives all the rows, if there are at most `rows_to_keep`.
    fn evaluate(
        &self,
        study: &Study,
        query: &Query,
        mut sink: Option<Box<dyn Sink + '_>>,
        rows_to_keep: usize,
    ) -> Result<(Summary, Option<Rows>)> {
        let points = query.points(&study.sweep).map_err(|error| study.failure(error))?;
        let count = points.end - points.start;
        let may_be_few = rows_to_keep > 0 && (count <= rows_to_keep as u64 || self.query.has_conditions());
        let query = if sink.is_some() || may_be_few { query.clone() } else { query.clone().without_rows() };
        let (mut kept, mut written) = (may_be_few.then(Rows::default), Ok(()));
        let (bar, started) = (progress_bar(count, self.out.as_deref().is_some_and(sink::is_stdout)), Instant::now());
        let summary = study.sweep.run(&query, self.backend(), |rows, done| {
            bar.set_position(done);
            kept.take_if(|kept| kept.len() + rows.len() > rows_to_keep);
            kept.iter_mut().for_each(|kept| kept.append(rows));
            written = sink.as_mut().map_or(Ok(()), |sink| sink.write(rows));
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        bar.finish_and_clear();
        written?;
        let summary = summary.map_err(|error| study.failure(error))?;
        sink.map_or(Ok(()), Sink::finish)?;
        report_run(&summary, started.elapsed().as_secs_f64());
        Ok((summary, kept))
    }
}

fn progress_bar(points: u64, shares_the_terminal: bool) -> ProgressBar {
    let bar = if shares_the_terminal { ProgressBar::hidden() } else { ProgressBar::new(points) };
    let style = ProgressStyle::with_template("{wide_bar} {human_pos} of {human_len} points, {eta} left");
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// Times go to standard error, so that standard output is the same on every run.
fn report_run(summary: &Summary, seconds: f64) {
    if let Some(cause) = &summary.fallback {
        warn(format!("the GPU failed, so the CPU finished the sweep: {cause}"));
    }
    let device = &summary.device;
    if device.kind == DeviceKind::SoftwareGpu {
        note(format!("{} is a software device: it checks the shaders, and `--backend cpu` is faster", device.name));
    }
    if seconds >= 0.1 {
        let (rate, time) = (human::number(summary.points as f64 / seconds), human::time(seconds));
        note(format!("{rate} points a second for {time}, on {} ({})", device.name, device.interface));
    }
}
