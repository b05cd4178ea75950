//! `cacheplan sweep`.

use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use cacheplan_api::internal::exit_cleanly;
use cacheplan_api::kernels::{Backend, DeviceKind};
use cacheplan_api::model::Sums;
use cacheplan_api::{ErrorKind, Result, RowOutput, SweepOptions, Swept, sweep};
use indicatif::ProgressBar;

use crate::input::InputArgs;
use crate::outputs::Outputs;
use crate::progress::{self, while_reading};
use crate::report_option::ReportOption;
use crate::terminal::{StandardOutput, human, note, print_json, print_remarks, render};
use crate::usual_keys::UsualKeys;

/// With no `--out`, up to this many rows are shown as a table.
const SHOWN_ROWS: usize = 50;

const EXAMPLES: &str = "\
Examples:
  cacheplan sweep fleet.toml --vary cluster.ram=1GB..64GB:7:log --vary cluster.policy=lru,lfu
  cacheplan sweep fleet.toml --vary load=0.5..4:1000 --vary cluster.nodes=1..32 --out grid.csv
  cacheplan sweep access.log --vary cluster.ram=64MB..64GB:500:log --where 'mean_latency<20ms' --best cluster.ram
  cacheplan sweep fleet.toml --vary cluster.ram=1GB..64GB:500:log --p99 150ms --minimize ram

Goals (--p99, --mean and --hit-ratio for each site, and the scenario's) choose the best row and drop none.
A last column, meets_goals, says which rows meet them and the utilisation cap.
--minimize is latency, or ram or nodes where that is an axis.";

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
    #[arg(long = "vary", required = true, value_name = "KEY=VALUES")]
    axes: Vec<String>,

    /// Write the rows to FILE.csv or FILE.parquet; `-` is CSV on standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    report: ReportOption,

    /// Keep only the rows where a metric or an axis compares so: 'mean_latency<30ms', 'hit_ratio>=90%'
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,

    /// Of the kept rows that meet the goals, report the best in this metric or axis; `min:` or `max:` in front sets the direction
    #[arg(long, value_name = "COLUMN")]
    best: Option<String>,

    /// Evaluate only part K of N, counted from 1. The parts in order are the whole sweep
    #[arg(long, value_name = "K/N", value_parser = parse_shard)]
    shard: Option<(u64, u64)>,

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
        let mut outputs = Outputs::new(&input, self.json);
        // `--out rows.parquet > rows.parquet` still goes by its name.
        let is_parquet =
            |path: &&Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet"));
        let has_stdout = self.out.as_deref().map_or(Ok(false), |path| outputs.takes_stdout("--out", path))?;
        let writes_to_stdout = has_stdout && self.out.as_deref().filter(is_parquet).is_none();
        let report = self.report.create(&mut outputs)?;
        let grid = while_reading(&input, "measuring", || sweep(&input, &self.options()))?;

        let bar = if writes_to_stdout { ProgressBar::hidden() } else { progress::of_points(grid.points()) };
        // When the rows' reader leaves, only a report is worth the rest of the sweep.
        let stdout: &mut (dyn io::Write + Send) =
            if report.is_wanted() { &mut StandardOutput } else { &mut io::stdout() };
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
        let swept = match swept {
            Err(error) if writes_to_stdout && error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) => {
                exit_cleanly(0)
            }
            swept => swept?,
        };
        let _notes = print_remarks(&swept.remarks);
        note_speed(&swept);
        report.write(|| swept.report())?;
        if self.json {
            print_json(&swept)?;
        } else if !writes_to_stdout {
            outputs.print(self.text(&swept))?;
        } else if self.best.is_some() || input.overrides.iter().any(|assignment| assignment.starts_with("goal.")) {
            // Standard output has the rows, but these ask for an answer.
            note(swept.view(0).answer);
        }
        Ok(())
    }

    fn options(&self) -> SweepOptions {
        let mut options = SweepOptions::new(&self.axes);
        (options.conditions, options.best) = (self.conditions.clone(), self.best.clone());
        (options.shard, options.percentiles) = (self.shard, self.percentiles);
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
