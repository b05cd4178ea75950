//! `cacheplan check`.

use cacheplan_api::{Result, load};

use crate::log_options::LogOptions;
use crate::progress::while_reading;
use crate::status::Status;
use crate::terminal::{print, print_json, print_remarks, render};
use crate::usual_keys::UsualKeys;

const EXAMPLES: &str = "\
Example:
  cacheplan check plan.toml deploy/node-*/access.log

Give the logs of all the nodes, for one period. The exit status is 1 if a goal is missed.";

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
        let checked = while_reading(&input, "measuring", || load(&input)?.check(&self.logs))?;
        let _notes = print_remarks(&checked.remarks);
        if self.json { print_json(&checked) } else { print(render(&checked.view(), self.all)) }?;
        Ok(if checked.meets_goals() { Status::Done } else { Status::GoalMissed })
    }
}
