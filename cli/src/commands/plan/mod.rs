//! `cacheplan plan`.

mod text;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use cacheplan_api::scenario::Kind;
use cacheplan_api::{PlanOptions, Result, WarningKind, load};

use crate::input::InputArgs;
use crate::interrupt;
use crate::outputs::Outputs;
use crate::progress::{while_reading, while_spinning};
use crate::report_option::ReportOption;
use crate::status::Status;
use crate::terminal::{note, print_json, print_remarks};
use crate::usual_keys::UsualKeys;

const EXAMPLES: &str = "\
Examples:
  cacheplan plan access.log.gz --server varnish --minimize ram --p99 500ms
  cacheplan plan fleet.toml --minimize nodes --set goal.survive_node_loss=true --out plan.toml
  cacheplan plan running.toml --minimize moves --out plan.toml --steps steps

Ctrl-C ends the search and prints the best plan so far. The exit status is 1 if no plan meets the goals.";

/// Choose each site's nodes and share of the RAM, and the least hardware that meets the goals
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    keys: UsualKeys,

    #[command(flatten)]
    input: InputArgs,

    /// Save the plan as a scenario, for `eval`, `simulate` and `export`; `-` is standard output
    #[arg(long, value_name = "plan.toml")]
    out: Option<PathBuf>,

    /// Save the fleet after each step of the change, as step-1.toml and so on, for `export`
    #[arg(long, value_name = "DIR")]
    steps: Option<PathBuf>,

    #[command(flatten)]
    report: ReportOption,

    /// Print one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,

    /// List every site, node and move, however many there are
    #[arg(long)]
    all: bool,

    /// End after this long, with the best plan so far: 30s, 5min
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    time_limit: Option<Duration>,

    /// Multiply the work that the search may do
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = |text: &str| Kind::Number.parse(text))]
    effort: f64,

    /// Seed the search's random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

fn parse_duration(text: &str) -> Result<Duration, String> {
    let seconds = Kind::Number.parse(text).or_else(|_| Kind::Time.parse(text))?;
    Duration::try_from_secs_f64(seconds).map_err(|_| format!("`{text}` is too long"))
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let started = Instant::now();
        let input = self.keys.added_to(self.input.input());
        let mut outputs = Outputs::new(&input, self.json);
        let out = outputs.create("--out", self.out.as_deref())?;
        let report = self.report.create(&mut outputs)?;
        let study = while_reading(&input, "measuring", || load(&input))?;

        let mut options = PlanOptions::default();
        (options.seed, options.effort) = (self.seed, self.effort);
        options.time_limit = self.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
        options.stop = Some(interrupt::stop_flag());
        let mut planned = while_spinning("planning; Ctrl-C gives the best plan so far", || study.plan(&options))?;

        match out {
            Some(out) if planned.plan.feasible => out.write_whole(&planned.to_toml()?)?,
            Some(_) => note("no plan was saved, since none meets the goals"),
            None => {}
        }
        match &self.steps {
            Some(directory) if !planned.plan.steps.is_empty() => planned.write_steps(directory)?,
            Some(_) => planned.remarks.warn(WarningKind::NoEffect, ["option `steps` has no effect: the plan has none"]),
            None => {}
        }
        report.write(|| Ok(planned.report()))?;
        let _notes = print_remarks(&planned.remarks);
        if self.json { print_json(&planned) } else { outputs.print(text::render(&planned, self.all)) }?;
        Ok(if planned.plan.feasible { Status::Done } else { Status::GoalMissed })
    }
}
