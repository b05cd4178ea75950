//! `cacheplan fit`.

mod marks;
mod summary;

use std::path::PathBuf;

use cacheplan_scenario::to_toml_with_notes;
use marks::Marks;
use miette::{Result, bail};

use super::Status;
use crate::input::Input;
use crate::logs::remarks;
use crate::output::OutputFile;
use crate::terminal::{note, print, print_json};

const EXAMPLE: &str = "\
Example:
  cacheplan fit /var/log/nginx --out fleet.toml && cacheplan plan fleet.toml";

/// Measure logs, and save their sites as a scenario that holds no URL or client address
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The scenario file to write; without it, the scenario is printed
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Print what was measured as one JSON object, in seconds, bytes and requests per second
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    input: Input,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let path = self.out.as_deref().filter(|path| path.as_os_str() != "-");
        let out = OutputFile::create_if(path, &self.input.paths())?;
        let (mut document, logs) = self.input.split()?;
        if logs.is_empty() {
            bail!("`fit` needs a log, and {} is a scenario", self.input.arguments[0]);
        }
        // What the user gives is told from what is measured by a document that has only the former.
        let mut given = document.clone();
        let fit = self.input.log_options.fit_into(&logs, &self.input.overrides, &mut document)?;
        for assignment in &self.input.overrides {
            // One that names a logged site finds nothing here, and is told by its value.
            let _ = given.set(assignment);
        }
        let scenario = self.input.finish(document)?;
        let marks = Marks::new(&fit, &scenario.model, &given);
        let mut text = marks.heading() + &to_toml_with_notes(&scenario.model, &|path| marks.of(path))?;
        if !given.gives("cluster.partitioning") {
            // `plan` keeps a partitioning that the file gives, and nobody has chosen this one.
            text =
                text.replacen("\npartitioning = ", "\n# `plan` chooses this while it is left out: partitioning = ", 1);
        }

        remarks::on_reading(&fit.overview).iter().for_each(note);
        match out {
            Some(out) => out.write_whole(&text)?,
            None if !self.json => return print(text.trim_end()).map(|()| Status::Done),
            None => {}
        }
        match path {
            Some(path) if !self.json => print(summary::text(&fit, path))?,
            _ => print_json(&summary::json(&fit))?,
        }
        Ok(Status::Done)
    }
}
