//! `cacheplan fit`.

use std::path::PathBuf;

use cacheplan_api::internal::views;
use cacheplan_api::scenario::Kind;
use cacheplan_api::{FitOptions, Result, fit};

use crate::input::InputArgs;
use crate::outputs::{Output, Outputs};
use crate::policy_option::{Policies, parse_policies};
use crate::progress::while_reading;
use crate::terminal::{print, print_json, print_remarks, render};
use crate::usual_keys::UsualKeys;

const EXAMPLE: &str = "\
Example:
  cacheplan fit /var/log/nginx --out fleet.toml && cacheplan plan fleet.toml";

const FOOTNOTE: &str = "\
A cache that starts empty cannot beat the ceiling, but a running one can. The scenario holds measured curves;
the Zipf law is shown only with its worst error in hit ratio. Check the values that the file marks as assumed.";

/// Measure logs, and save their sites as a scenario that holds no URL or client address
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The scenario file to write; without it, the scenario is printed
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// The nodes' CPU utilisation in the logs' busiest period: 35%. The CPU costs are scaled to it, so also give
    /// --nodes and cluster.cores
    #[arg(long, value_name = "SHARE", value_parser = |text: &str| Kind::Share.parse(text))]
    cpu_utilization: Option<f64>,

    /// Also keep curves for these policies: s3-fifo, sieve, w-tinylfu, gdsp
    #[arg(long, value_name = "POLICY,...", value_parser = parse_policies)]
    policy: Option<Policies>,

    /// Print what was measured as one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    keys: UsualKeys,

    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let input = self.keys.added_to(self.input.input());
        let out = Outputs::new(&input, self.json).create("--out", self.out.as_deref())?;
        let out = out.filter(|out| matches!(out, Output::File(_)));
        let path = self.out.as_deref().filter(|_| out.is_some());
        let mut options = FitOptions::default();
        options.policies = self.policy.clone().unwrap_or_default().0;
        options.cpu_utilization = self.cpu_utilization;
        let fitted = while_reading(&input, "measuring", || fit(&input, &options))?;
        let _notes = print_remarks(&fitted.remarks);
        out.map(|out| out.write_whole(&fitted.toml)).transpose()?;
        match path {
            _ if self.json => print_json(&fitted),
            Some(path) => {
                let mut view = views::fit::view(&fitted.fit);
                view.answer = format!("Wrote {}: {}", path.display(), view.answer);
                print(format!("{}\n\n{FOOTNOTE}", render(&view, true)))
            }
            None => print(fitted.toml.trim_end()),
        }
    }
}
