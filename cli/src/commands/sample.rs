//! `cacheplan sample`.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use cacheplan_api::{Error, Result, sample};

use crate::log_options::LogOptions;
use crate::outputs::{Output, Outputs};
use crate::progress::while_reading;
use crate::terminal::{StandardOutput, print_json, print_remarks, render, stdout_failure};

const EXAMPLE: &str = "\
Examples:
  cacheplan sample /var/log/nginx --salt \"$SECRET\" --out edge-1.parquet
  cacheplan sample edge-*.parquet --out all.parquet && cacheplan plan all.parquet";

/// Save the requests of logs in a small file with no URL or client address, which every command takes as a log
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Log files, directories, NAME=PATH, or saved samples to merge; `-` is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<String>,

    /// The Parquet file to write; `-` is standard output
    #[arg(long, value_name = "FILE")]
    out: PathBuf,

    /// Print what was kept as one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    log_options: LogOptions,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let input = self.log_options.input(&self.logs);
        let mut outputs = Outputs::new(&input, self.json);
        let out = outputs.create("--out", Some(&self.out))?;
        if matches!(out, Some(Output::Standard)) && std::io::stdout().is_terminal() {
            return Err(Error::input("a sample is not text: give `--out` a file, or send standard output to one"));
        }
        let sampled = while_reading(&input, "reading", || sample(&input))?;
        let _notes = print_remarks(&sampled.remarks);
        let mut view = sampled.view();
        if let Some(Output::File(file)) = out {
            sampled.save_into(*file)?;
            view.answer = format!("Wrote {}: {}", self.out.display(), view.answer);
        } else {
            sampled.write(StandardOutput).and_then(|()| StandardOutput.flush()).map_err(stdout_failure)?;
        }
        if self.json { print_json(&sampled) } else { outputs.print(render(&view, true)) }
    }
}
