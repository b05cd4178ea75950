//! `cacheplan check`.

use std::path::PathBuf;

use cacheplan_api::scenario::Kind;
use cacheplan_api::{CheckOptions, Input, Result, load};

use crate::log_options::LogOptions;
use crate::outputs::Outputs;
use crate::progress::while_reading;
use crate::status::Status;
use crate::terminal::{print_json, print_remarks, render};
use crate::usual_keys::UsualKeys;

const EXAMPLES: &str = "\
Examples:
  cacheplan check plan.toml deploy/node-*/access.log
  cacheplan check plan.toml logs/ --since 1h --prometheus /var/lib/prometheus/node-exporter/cacheplan.prom

Give the logs of all the nodes, for one period. The exit status is 1 if a goal is missed,
if over 1% of the responses are 5xx (goal.max_error_ratio), or if a node has fallen silent.";

/// Set a scenario or plan beside later logs: what has drifted, and whether the goals still hold
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A saved scenario or plan
    #[arg(value_name = "SCENARIO")]
    scenario: String,

    /// Log files, directories or NAME=PATH; `-` is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<String>,

    /// Check only so much of the logs, counted back from their last request: 1h
    #[arg(long, value_name = "TIME", value_parser = |text: &str| Kind::Time.parse(text))]
    since: Option<f64>,

    /// Also write metrics for the textfile collector of node_exporter; `-` is standard output
    #[arg(long, value_name = "FILE.prom")]
    prometheus: Option<PathBuf>,

    #[command(flatten)]
    keys: UsualKeys,

    /// Override a key of the scenario: goal.p99_latency=300ms
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,

    /// Print one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,

    /// List every site, however many there are
    #[arg(long)]
    all: bool,

    #[command(flatten)]
    log_options: LogOptions,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let mut input = self.log_options.input(&[self.scenario]);
        input.overrides = self.overrides;
        let input = self.keys.added_to(input);
        let mut outputs = Outputs::new(&Input::new(input.sources.iter().chain(&self.logs)), self.json);
        let metrics = outputs.create("--prometheus", self.prometheus.as_deref())?;
        let mut options = CheckOptions::default();
        options.since = self.since;
        let checked = while_reading(&input, "measuring", || load(&input)?.check_with(&self.logs, &options))?;
        metrics.map_or(Ok(()), |file| file.write_whole(&checked.to_prometheus()))?;
        let _notes = print_remarks(&checked.remarks);
        if self.json { print_json(&checked) } else { outputs.print(render(&checked.view(), self.all)) }?;
        Ok(if checked.meets_goals() { Status::Done } else { Status::GoalMissed })
    }
}
