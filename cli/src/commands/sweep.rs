//! `cacheplan sweep`.

use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use cacheplan_api::internal::exit_cleanly;
use cacheplan_api::kernels::{Backend, DeviceKind};
use cacheplan_api::model::Sums;
use cacheplan_api::{Error, ErrorKind, Result, RowOutput, SweepOptions, Swept, sweep};
use indicatif::ProgressBar;

use crate::flags::with_flags;
use crate::input::InputArgs;
use crate::outputs::Outputs;
use crate::progress::{self, while_reading};
use crate::report_option::ReportOption;
use crate::terminal::{StandardOutput, human, note, print_remarks, render, stream_json};
use crate::usual_keys::UsualKeys;

/// With no `--out`, up to this many rows are shown as a table.
const SHOWN_ROWS: usize = 50;

const EXAMPLES: &str = "\
Examples:
  cacheplan sweep fleet.toml --vary cluster.ram=1GB..64GB:7:log --vary cluster.policy=lru,lfu
  cacheplan sweep fleet.toml --vary load=0.5..4:1000 --vary cluster.nodes=1..32 --out grid.csv
  cacheplan sweep access.log --vary cluster.ram=64MB..64GB:500:log --where 'mean_latency<20ms' --best cluster.ram
  cacheplan sweep fleet.toml --vary cluster.ram=1GB..64GB:500:log --p99 150ms --minimize ram
  cacheplan sweep fleet.toml --vary cluster.machine=small,large --vary cluster.nodes=1..40 --pareto cost,p99_latency --plot front.svg
  cacheplan sweep fleet.toml --vary load=1..5:9 --vary cluster.nodes=1..40 --p99 150ms --minimize nodes --per load
  cacheplan sweep fleet.toml --vary load=1..5 --vary cluster.ram=1GB..64GB:log --random 100000 --sensitivity mean_latency

Goals (--p99, --mean and --hit-ratio for each site, and the scenario's) choose the best row and drop none.
A last column, meets_goals, says which rows meet them and the utilisation cap.
--minimize is latency, cost where a [[machine]] gives a price, or ram or nodes where that is an axis.";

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
    keys: UsualKeys,

    #[command(flatten)]
    input: InputArgs,

    /// An axis: KEY=A..B:N, KEY=A..B:N:log or KEY=A,B,C. The last runs fastest
    #[arg(long = "vary", required_unless_present = "points", value_name = "KEY=VALUES")]
    axes: Vec<String>,

    /// Take the points from a CSV or Parquet file with a column for each key, each with every combination of --vary
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,

    /// Draw N points of a Latin hypercube from the axes' ranges, in place of their grid
    #[arg(long, value_name = "N", conflicts_with = "points")]
    random: Option<u64>,

    /// The seed of --random [default: 0]
    #[arg(long, value_name = "NUMBER")]
    seed: Option<u64>,

    /// Add a column of your own: 'total=cluster.ram*cluster.nodes', 'slack=30ms-mean_latency'
    #[arg(long = "let", value_name = "NAME=FORMULA")]
    lets: Vec<String>,

    /// Write the rows to FILE.csv or FILE.parquet; `-` is CSV on standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    report: ReportOption,

    /// Also save the report's first picture; `-` is standard output
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// Hold an axis here in the charts, and not at the scenario's own value
    #[arg(long, value_name = "KEY=VALUE")]
    at: Vec<String>,

    /// Keep only the rows where a metric or an axis compares so: 'mean_latency<30ms', 'hit_ratio>=90%'
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,

    /// Of the kept rows that meet the goals, report the best in this metric or axis; `min:` or `max:` in front sets the direction
    #[arg(long, value_name = "COLUMN")]
    best: Option<String>,

    /// Report the best row for each value of these axes
    #[arg(long, value_name = "AXIS,…")]
    per: Vec<String>,

    /// Count a design only if it is kept at all values of these axes, and judge it at its worst
    #[arg(long, value_name = "AXIS,…")]
    across: Vec<String>,

    /// Report the kept rows that no other beats in all of two or three columns, each written as for --best
    #[arg(long, value_name = "COLUMN,COLUMN[,COLUMN]")]
    pareto: Option<String>,

    /// Report the share of this column's variance that each axis explains alone
    #[arg(long, value_name = "COLUMN")]
    sensitivity: Option<String>,

    /// Evaluate only part K of N, counted from 1. The parts in order are the whole sweep
    #[arg(long, value_name = "K/N", value_parser = parse_shard)]
    shard: Option<(u64, u64)>,

    /// Add p50, p95 and p99 of latency, which cost more than the means
    #[arg(long)]
    percentiles: bool,

    /// Add the utilisations of each node's CPU and disk
    #[arg(long)]
    per_node: bool,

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

fn parse_shard(text: &str) -> Result<(u64, u64), String> {
    let numbers =
        text.split_once('/').and_then(|(part, parts)| Some((part.trim().parse().ok()?, parts.trim().parse().ok()?)));
    numbers
        .filter(|(part, parts)| (1..=*parts).contains(part))
        .ok_or_else(|| "expected K/N with K from 1 to N, such as 3/16".into())
}

impl Args {
    pub fn run(self) -> Result<()> {
        let input = self.keys.added_to(self.input.input());
        let mut outputs = Outputs::new(&input, self.json).sparing(self.points.clone());
        // `--out rows.parquet > rows.parquet` still goes by its name.
        let is_parquet =
            |path: &&Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet"));
        let has_stdout = self.out.as_deref().map_or(Ok(false), |path| outputs.takes_stdout("--out", path))?;
        let writes_to_stdout = has_stdout && self.out.as_deref().filter(is_parquet).is_none();
        let report = self.report.create(&mut outputs)?;
        let is_svg = |path: &&Path| path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg"));
        if let Some(path) = self.plot.as_deref().filter(|path| !is_svg(path)) {
            return Err(Error::input(format!("cannot write {}: `--plot` writes .svg", path.display())));
        }
        let plot = outputs.create("--plot", self.plot.as_deref())?;
        let is_drawn = report.is_wanted() || plot.is_some();
        let grid = while_reading(&input, "measuring", || sweep(&input, &self.options()))?;

        let bar = if writes_to_stdout { ProgressBar::hidden() } else { progress::of_points(grid.points()) };
        // When the rows' reader leaves, only a picture is worth the rest of the sweep.
        let stdout: &mut (dyn io::Write + Send) = if is_drawn { &mut StandardOutput } else { &mut io::stdout() };
        let output = match &self.out {
            _ if writes_to_stdout => RowOutput::Csv(stdout),
            Some(path) => RowOutput::File(path),
            None => RowOutput::Memory(if self.json { 0 } else { SHOWN_ROWS }),
        };
        let swept = grid.run(output, |done| {
            bar.set_position(done);
            ControlFlow::Continue(())
        });
        bar.finish_and_clear();
        let mut swept = match swept {
            Err(error) if writes_to_stdout && error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) => {
                exit_cleanly(0)
            }
            swept => swept?,
        };
        swept.will_draw(report.is_wanted(), plot.is_some());
        let remarks = swept.remarks.clone();
        let _notes = print_remarks(&remarks);
        note_speed(&swept);
        report.write(|| swept.report())?;
        plot.map_or(Ok(()), |file| file.write_whole(&swept.plot()?))?;
        if self.json {
            swept.remarks.warnings.iter_mut().for_each(|warning| warning.message = with_flags(&warning.message));
            stream_json(&swept)?;
        } else if !writes_to_stdout {
            outputs.print(self.text(&swept))?;
        } else if !self.per.is_empty() || self.pareto.is_some() || self.sensitivity.is_some() {
            // Standard output has the rows, but these ask for an answer.
            outputs.print(render(&swept.view(SHOWN_ROWS), true))?;
        } else if self.best.is_some()
            || !self.across.is_empty()
            || input.overrides.iter().any(|assignment| assignment.starts_with("goal."))
        {
            note(swept.view(0).answer);
        }
        Ok(())
    }

    fn options(&self) -> SweepOptions {
        let mut options = SweepOptions::new(&self.axes);
        (options.conditions, options.best) = (self.conditions.clone(), self.best.clone());
        (options.shard, options.percentiles) = (self.shard, self.percentiles);
        (options.points, options.random, options.seed) = (self.points.clone(), self.random, self.seed);
        (options.lets, options.per_node, options.at) = (self.lets.clone(), self.per_node, self.at.clone());
        (options.per, options.across) = (self.per.clone(), self.across.clone());
        (options.pareto, options.sensitivity) = (Vec::from_iter(self.pareto.clone()), self.sensitivity.clone());
        options.sums = match self.sums {
            SumsChoice::Quadrature => Sums::Quadrature,
            SumsChoice::Direct => Sums::Direct,
        };
        options.backend = self.device.map(Backend::Device).unwrap_or(match self.backend {
            BackendChoice::Auto => Backend::Auto,
            BackendChoice::Cpu => Backend::Cpu,
            BackendChoice::Gpu => Backend::Gpu,
        });
        options
    }

    fn text(&self, swept: &Swept) -> String {
        let (mut view, rows) = (swept.view(SHOWN_ROWS), swept.summary.matched as usize);
        view.remarks[0] += &match &self.out {
            Some(path) => format!(" Wrote {} to {}.", human::counted(rows, "row"), path.display()),
            None if rows > SHOWN_ROWS => " `--out FILE.csv` writes the rows.".into(),
            None => String::new(),
        };
        render(&view, true)
    }
}

/// Times go to standard error, so that standard output is the same on every run.
fn note_speed(Swept { summary, seconds, .. }: &Swept) {
    let device = &summary.device;
    if device.kind == DeviceKind::SoftwareGpu {
        note(format!("{} is a software device: it checks the shaders, and `--backend cpu` is faster", device.name));
    }
    if *seconds >= 0.1 {
        let (rate, time) = (human::number(summary.points as f64 / seconds), human::time(*seconds));
        note(format!("{rate} points a second for {time}, on {} ({})", device.name, device.interface));
    }
}
