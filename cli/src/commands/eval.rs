//! `cacheplan eval`.

use cacheplan_solver_core::{Metrics, Options};
use miette::Result;
use serde_json::Value;

use super::Status;
use crate::input::{Input, Loaded, caveats};
use crate::report::{self, ReportOption};
use crate::terminal::{note, print, print_json, warn, while_spinning};
use crate::views::View;
use crate::views::figure::to_json;

const EXAMPLES: &str = "\
Examples:
  cacheplan eval fleet.toml --set load=1.5
  cacheplan eval /var/log/nginx --set cluster.ram=2GB --report today.html";

/// Predict hit ratios, latencies and utilisations for a scenario or logs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    input: Input,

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
    pub fn run(self) -> Result<Status> {
        let report = self.report.create(&self.input.paths())?;
        let loaded = self.input.load()?;
        let model = &loaded.scenario.model;
        let metrics = while_spinning("solving", || model.evaluate(Options::default()))
            .map_err(|error| loaded.scenario.locate(&error))?;
        caveats(model).iter().for_each(warn);
        loaded.notes.iter().for_each(note);
        let view = View::of(&loaded, &metrics);
        if let Some(file) = report {
            file.write_whole(&report::evaluation(&loaded, &metrics, &view))?;
        }
        if self.json { print_json(&with_observations(&metrics, &loaded)) } else { print(view.to_terminal(self.all)) }?;
        Ok(Status::Done)
    }
}

fn with_observations(metrics: &Metrics, loaded: &Loaded) -> Value {
    let mut object = to_json(metrics);
    for site in object.get_mut("sites").and_then(Value::as_array_mut).into_iter().flatten() {
        if let Some(observed) = site["name"].as_str().and_then(|name| loaded.observed_hit_ratios.get(name)) {
            site["observed_hit_ratio"] = (*observed).into();
        }
    }
    object
}
