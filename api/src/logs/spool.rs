//! Copies of the logs that can be read only once, for a command that reads them twice.

use std::fs::File;
use std::io;

use cacheplan_traces::{Pipes, Source};
use tempfile::TempDir;

use crate::error::{Error, Result};
use crate::temporary::Listed;

/// Log arguments that can be read again for as long as this lives.
pub struct Rereadable {
    pub arguments: Vec<String>,
    _copies: Vec<(TempDir, Listed)>,
}

impl Rereadable {
    /// Copies standard input and pipes to temporary files, under the names that their sites would have.
    pub fn new(arguments: &[String], pipes: &Pipes) -> Result<Self> {
        let (mut rereadable, mut copies) = (Vec::new(), Vec::new());
        for argument in arguments {
            let source = Source::parse(argument);
            if !source.is_stream() {
                rereadable.push(argument.clone());
                continue;
            }
            let (directory, path) = copy(&source, pipes)
                .map_err(|error| Error::io(format_args!("cannot keep a copy of {argument}"), &error))?;
            rereadable.push(source.site.map_or_else(|| path.clone(), |site| format!("{site}={path}")));
            copies.push(directory);
        }
        Ok(Self { arguments: rereadable, _copies: copies })
    }
}

fn copy(source: &Source, pipes: &Pipes) -> io::Result<((TempDir, Listed), String)> {
    let directory = tempfile::Builder::new().prefix("cacheplan-").tempdir()?;
    let listed = Listed::new(directory.path());
    let name = source.path.file_name().filter(|_| !source.is_standard_input());
    let path = directory.path().join(name.unwrap_or("stdin".as_ref()));
    io::copy(&mut pipes.open(source)?, &mut File::create(&path)?)?;
    Ok(((directory, listed), path.display().to_string()))
}
