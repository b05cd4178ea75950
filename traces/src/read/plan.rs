//! Which files to read, and in what order.

use std::collections::HashSet;
use std::sync::Arc;

use super::file::LogFile;
use super::hosts::Hosts;
use super::{LEAST_BYTES_AT_A_TIME, Open, Source, Summary, sort_key};
use crate::Error;
use crate::formats::Dialect;

/// A file whose first request is not yet due.
pub(super) struct Waiting {
    /// The [`sort_key`] of that request's time.
    pub start: i64,
    source: Source,
    /// The open file, if it could not be opened a second time.
    held: Option<Box<Open>>,
}

impl Waiting {
    pub fn open(self, dialect: &Arc<Dialect>) -> Result<Box<Open>, Error> {
        self.held.map_or_else(|| open(&self.source, dialect, false), Ok)
    }
}

fn open(source: &Source, dialect: &Arc<Dialect>, is_guessed: bool) -> Result<Box<Open>, Error> {
    Ok(Box::new(Open { file: LogFile::open(source, dialect, is_guessed)?, requests: Vec::new(), taken: 0 }))
}

/// The files of `sources`, the one that starts earliest last.
pub(super) fn files_by_time(
    sources: &[Source],
    dialect: &Arc<Dialect>,
    hosts: &mut Hosts,
    summary: &mut Summary,
) -> Result<Vec<Waiting>, Error> {
    let (mut waiting, mut seen) = (Vec::new(), HashSet::new());
    for given in sources {
        let is_directory = !given.is_standard_input() && given.path.is_dir();
        for source in if is_directory { given.files_within()? } else { vec![given.clone()] } {
            // One file may stand for two sites, under two names. A stream can be read only once.
            let name = source.site.clone().filter(|_| source.path.is_file());
            if !seen.insert((source.path.canonicalize().unwrap_or_else(|_| source.path.clone()), name)) {
                summary.warn(format!("{} is given twice, and is read once", source.label()));
                continue;
            }
            match peek(source, dialect, is_directory, hosts) {
                Ok(file) => waiting.push(file),
                Err(error) if is_directory => summary.warn(format!("left out a file: {error}")),
                Err(error) => return Err(error),
            }
        }
    }
    waiting.sort_by_key(|file| file.start);
    waiting.reverse();
    Ok(waiting)
}

/// Reads `source` as far as its first request.
fn peek(source: Source, dialect: &Arc<Dialect>, is_guessed: bool, hosts: &mut Hosts) -> Result<Waiting, Error> {
    let can_reopen = !source.is_standard_input() && source.path.is_file();
    let (mut first, mut unused) = (open(&source, dialect, is_guessed)?, Hosts::default());
    let hosts = if can_reopen { &mut unused } else { hosts };
    while first.requests.is_empty() && !first.file.is_done() {
        first.file.read(LEAST_BYTES_AT_A_TIME, hosts, &mut first.requests)?;
    }
    let start = first.requests.first().map_or(i64::MIN, |request| sort_key(request.time));
    Ok(Waiting { start, source, held: (!can_reopen).then_some(first) })
}
