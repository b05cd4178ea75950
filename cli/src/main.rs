//! The `cacheplan` command.

mod commands;
mod input;
mod interrupt;
mod logs;
mod output;
mod report;
mod terminal;
mod views;

use std::process::ExitCode;

use clap::Parser;
use commands::{Command, Status};

const EXAMPLES: &str = "\
Examples:
  cacheplan plan access.log.gz --set goal.minimize=ram --set goal.mean_latency=30ms
  cacheplan init fleet.toml && cacheplan eval fleet.toml

Exit status: 0 done, 1 no plan meets the goals, 2 bad input or no such device.";

/// A capacity planner for HTTP caches: from access logs and a latency goal to nodes, RAM and latency.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    interrupt::install();
    match cli.command.run() {
        Ok(Status::Done) => ExitCode::SUCCESS,
        Ok(Status::NoPlan) => ExitCode::from(1),
        Err(failure) => {
            terminal::print_failure(&failure);
            ExitCode::from(2)
        }
    }
}
