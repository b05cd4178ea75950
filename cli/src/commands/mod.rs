//! One module for each subcommand.

mod check;
mod completions;
mod curve;
mod devices;
mod eval;
mod export;
mod fit;
mod init;
mod inspect;
mod plan;
mod sample;
mod simulate;
mod sweep;
mod why;

use crate::status::Status;

#[derive(clap::Subcommand)]
pub enum Command {
    Why(why::Args),
    Plan(plan::Args),
    Eval(eval::Args),
    Sweep(sweep::Args),
    Fit(fit::Args),
    Curve(curve::Args),
    Inspect(inspect::Args),
    Sample(sample::Args),
    Simulate(simulate::Args),
    Export(export::Args),
    Check(check::Args),
    Devices(devices::Args),
    Init(init::Args),
    Completions(completions::Args),
}

impl Command {
    /// `whole` describes the whole command line.
    pub fn run(self, whole: fn() -> clap::Command) -> cacheplan_api::Result<Status> {
        match self {
            Self::Plan(args) => return args.run(),
            Self::Check(args) => return args.run(),
            Self::Why(args) => args.run(),
            Self::Eval(args) => args.run(),
            Self::Sweep(args) => args.run(),
            Self::Fit(args) => args.run(),
            Self::Curve(args) => args.run(),
            Self::Inspect(args) => args.run(),
            Self::Sample(args) => args.run(),
            Self::Simulate(args) => args.run(),
            Self::Export(args) => args.run(),
            Self::Devices(args) => args.run(),
            Self::Init(args) => args.run(),
            Self::Completions(args) => args.run(whole()),
        }?;
        Ok(Status::Done)
    }
}
