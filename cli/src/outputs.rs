//! A command's output files, and which one thing has standard output.

use std::io::Write;
use std::path::{Path, PathBuf};

use cacheplan_api::internal::{OutputFile, is_standard_output};
use cacheplan_api::{Error, Input, Result};

use crate::terminal::{StandardOutput, print, print_aside, stdout_failure};

pub struct Outputs {
    inputs: Vec<PathBuf>,
    /// The option that has standard output, as it was typed.
    holder: Option<String>,
}

/// Where one document goes.
pub enum Output {
    File(Box<OutputFile>),
    Standard,
}

impl Outputs {
    pub fn new(input: &Input, prints_json: bool) -> Self {
        Self { inputs: input.paths(), holder: prints_json.then(|| "--json".into()) }
    }

    /// The same, which also keeps from writing over a `further` input.
    pub fn sparing(mut self, further: Option<PathBuf>) -> Self {
        self.inputs.extend(further);
        self
    }

    /// Whether the `path` given to `flag` is standard output, which nothing else may then have.
    pub fn takes_stdout(&mut self, flag: &str, path: &Path) -> Result<bool> {
        if !is_standard_output(path) {
            return Ok(false);
        }
        if path.as_os_str() != "-" {
            OutputFile::check_is_no_input(path, &self.inputs)?;
        }
        let claimant = format!("{flag} {}", path.display());
        match self.holder.replace(claimant.clone()) {
            Some(holder) => Err(Error::input(format!(
                "`{claimant}` and `{holder}` both want standard output: give `{flag}` a file of its own"
            ))),
            None => Ok(true),
        }
    }

    /// Opens the `path` given to `flag`, if any. Call it before the work, so that a bad path fails at once.
    pub fn create(&mut self, flag: &str, path: Option<&Path>) -> Result<Option<Output>> {
        let Some(path) = path else { return Ok(None) };
        Ok(Some(match self.takes_stdout(flag, path)? {
            true => Output::Standard,
            false => Output::File(Box::new(OutputFile::create(path, &self.inputs)?)),
        }))
    }

    /// Prints the text for people: on standard error if a document has standard output.
    pub fn print(&self, text: impl AsRef<str>) -> Result<()> {
        if self.holder.is_none() {
            return print(text);
        }
        print_aside(text.as_ref());
        Ok(())
    }
}

impl Output {
    pub fn write_whole(self, text: &str) -> Result<()> {
        match self {
            Self::File(file) => file.write_whole(text),
            Self::Standard => {
                StandardOutput.write_all(text.as_bytes()).and_then(|()| StandardOutput.flush()).map_err(stdout_failure)
            }
        }
    }
}
