//! `cacheplan eval`.

use cacheplan_solver_core::Options;

use super::Status;
use crate::input::Input;
use crate::terminal::print_json;

/// Predict hit ratios, latencies and utilisations for a scenario or logs
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    /// Print one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> miette::Result<Status> {
        let scenario = self.input.load()?.scenario;
        let metrics = scenario.model.evaluate(Options::default()).map_err(|error| scenario.locate(&error))?;
        print_json(&metrics)?;
        Ok(Status::Done)
    }
}
