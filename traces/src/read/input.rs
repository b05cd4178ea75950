//! One source that is open: a log, or an archive whose logs are read in turn.

use std::path::Path;
use std::sync::Arc;

use super::archive::Members;
use super::decode::{self, Content, Origin};
use super::file::LogFile;
use super::hosts::Hosts;
use super::{Pipes, Progress, Source, Summary};
use crate::formats::Dialect;
use crate::{Error, Request, limits};

/// What all the files of a reading share.
#[derive(Clone)]
pub(super) struct Settings {
    pub dialect: Arc<Dialect>,
    pub progress: Progress,
    pub pipes: Pipes,
    /// The slice that the user gave.
    pub slice: Option<u64>,
    /// Whether some file starts with requests for byte ranges.
    pub has_ranges: bool,
}

pub(super) struct Input {
    source: Source,
    settings: Settings,
    pub file: Option<LogFile>,
    /// The archives that are open, each with its name, the innermost last.
    archives: Vec<(String, Members)>,
    /// Whether it may hold several logs, which can be in any order.
    pub may_hold_several: bool,
    /// Of the logs that are finished.
    summary: Summary,
}

impl Input {
    /// A `guessed` source, which the user did not name, must be a log from its start.
    pub fn open(source: &Source, settings: &Settings, is_guessed: bool) -> Result<Self, Error> {
        let label = source.label();
        let decoded = decode::open(source, &settings.pipes, &settings.progress)
            .map_err(|cause| Error::Io { file: label.clone(), cause })?;
        let (source, settings, summary) = (source.clone(), settings.clone(), Summary::default());
        let mut input = Self { source, settings, file: None, archives: Vec::new(), may_hold_several: false, summary };
        input.enter(label, input.source.default_site(), decoded, is_guessed)?;
        // Of an archive with several members, none need be looked at yet.
        if !input.may_hold_several {
            input.open_next_member()?;
        }
        Ok(input)
    }

    fn enter(&mut self, label: String, site: String, content: Content, is_guessed: bool) -> Result<(), Error> {
        match content {
            Content::Archive(_) if self.archives.len() == limits::ARCHIVE_DEPTH => {
                let limit = limits::ARCHIVE_DEPTH;
                return Err(Error::Request(format!("{label} is past the limit of {limit} archives inside each other")));
            }
            Content::Archive(members) => {
                self.may_hold_several |= !members.is_single;
                self.archives.push((label, members));
            }
            Content::Log(stream) => self.file = Some(LogFile::open(label, site, stream, &self.settings, is_guessed)?),
        }
        Ok(())
    }

    /// Opens the next member that is a log, unless a log is open. The others are left out with a warning.
    fn open_next_member(&mut self) -> Result<(), Error> {
        while self.file.is_none()
            && let Some((archive, members)) = self.archives.last_mut()
        {
            self.settings.progress.check()?;
            let (is_only, archive) = (members.is_single && !self.may_hold_several, archive.clone());
            match members.next() {
                None => drop(self.archives.pop()),
                Some(Err(cause)) => self.summary.warn(format!("{archive} could not be read to its end: {cause}")),
                Some(Ok((path, bytes))) => {
                    let member = Source { path: Path::new(".").join(&path), site: self.source.site.clone() };
                    let label = format!("{archive}:{path}");
                    let decoded = decode::unpack(bytes, Origin::Archive)
                        .map_err(|cause| Error::Io { file: label.clone(), cause });
                    match decoded.and_then(|decoded| self.enter(label, member.default_site(), decoded, !is_only)) {
                        Err(error) if !is_only => self.summary.warn(format!("left out a file: {error}")),
                        outcome => outcome?,
                    }
                }
            }
        }
        Ok(())
    }

    pub fn is_done(&self) -> bool {
        self.file.is_none() && self.archives.is_empty()
    }

    /// Appends the requests of about `bytes` more bytes to `requests`, with their hosts numbered by `hosts`.
    pub fn read(&mut self, bytes: usize, hosts: &mut Hosts, requests: &mut Vec<Request>) -> Result<(), Error> {
        self.open_next_member()?;
        if let Some(file) = &mut self.file {
            file.read(bytes, hosts, requests)?;
        }
        self.settings.progress.check()?;
        if let Some(file) = self.file.take_if(|file| file.is_done()) {
            self.summary.add(file.finish()?);
        }
        Ok(())
    }

    /// Ends the reading, and gives its counts and warnings.
    pub fn finish(mut self) -> Result<Summary, Error> {
        if let Some(file) = self.file {
            self.summary.add(file.finish()?);
        }
        Ok(self.summary)
    }
}
