//! `cacheplan eval`.

use cacheplan_api::{Result, load};

use crate::input::InputArgs;
use crate::outputs::Outputs;
use crate::progress::{while_reading, while_spinning};
use crate::report_option::ReportOption;
use crate::terminal::{print_json, print_remarks, render};
use crate::usual_keys::UsualKeys;

const EXAMPLES: &str = "\
Examples:
  cacheplan eval fleet.toml --load 1.5
  cacheplan eval /var/log/nginx --server nginx --ram 2GB --report today.html

The exit status is 0 even if a goal is missed: `meets_goals` in the JSON says whether one is.";

/// Predict hit ratios, latencies and utilisations for a scenario or logs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    keys: UsualKeys,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    report: ReportOption,

    /// Print one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,

    /// List every site, node and state, however many there are
    #[arg(long)]
    all: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let input = self.keys.added_to(self.input.input());
        let mut outputs = Outputs::new(&input, self.json);
        let report = self.report.create(&mut outputs)?;
        let study = while_reading(&input, "measuring", || load(&input))?;
        let evaluated = while_spinning("solving", || study.eval())?;
        let _notes = print_remarks(&evaluated.remarks);
        report.write(|| Ok(evaluated.report()))?;
        if self.json { print_json(&evaluated) } else { outputs.print(render(&evaluated.view(), self.all)) }
    }
}
