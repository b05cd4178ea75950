//! The `cacheplan` command, as a function for the Python wheel. Programs use `cacheplan-api`.

mod commands;
mod flags;
mod input;
mod interrupt;
mod log_options;
mod outputs;
mod policy_option;
mod progress;
mod report_option;
mod status;
mod suggestion;
mod terminal;
mod usual_keys;

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use commands::Command;
use status::Status;

const EXAMPLES: &str = "\
Examples:
  cacheplan plan access.log.gz --server varnish --minimize ram --p99 500ms
  cacheplan init fleet.toml && cacheplan eval fleet.toml

Exit status: 0 done, 1 if `plan` or `check` finds a goal missed or a node silent, 2 bad input or no such device.";

/// A capacity planner for HTTP caches: from access logs and a latency goal to nodes, RAM and latency.
#[derive(Parser)]
#[command(name = "cacheplan", bin_name = "cacheplan", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// Runs the command with these `arguments`, the first of which is its name, and returns its exit status.
/// It takes over Ctrl-C and the other signals, and may end the process. It carries no promise of stability.
#[doc(hidden)]
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(error) => {
            let is_unknown = error.kind() == ErrorKind::InvalidSubcommand;
            terminal::print_failure(
                &suggestion::for_file(&arguments).filter(|_| is_unknown).unwrap_or_else(|| error.exit()),
            );
            return 2;
        }
    };
    interrupt::install();
    match cli.command.run(Cli::command) {
        Ok(Status::Done) => 0,
        Ok(Status::GoalMissed) => 1,
        Err(failure) => {
            terminal::print_failure(&failure);
            2
        }
    }
}
