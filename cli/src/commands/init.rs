//! `cacheplan init`.

use std::path::PathBuf;

use cacheplan_api::internal::{OutputFile, is_standard_output};
use cacheplan_api::{Error, Result, STARTER};

use crate::terminal::{note, print};

const EXAMPLES: &str = "\
Examples:
  cacheplan init fleet.toml && cacheplan plan fleet.toml
  cacheplan init | less";

/// Write a short, commented scenario to start from
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The file to create; standard output if left out
    #[arg(value_name = "FILE")]
    file: Option<PathBuf>,

    /// The same, as the other commands spell it
    #[arg(long, value_name = "FILE", conflicts_with = "file")]
    out: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        match self.file.or(self.out).filter(|path| !is_standard_output(path)) {
            None => print(STARTER.trim_end())?,
            Some(path) if path.is_file() => {
                return Err(Error::input(format!("will not write {}: it exists already", path.display())));
            }
            Some(path) => {
                OutputFile::create(&path, &[])?.write_whole(STARTER)?;
                note(format!("wrote {0}; edit it, then run `cacheplan plan {0}`", path.display()));
            }
        }
        Ok(())
    }
}
