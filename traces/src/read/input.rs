//! One source that is open: a log, a saved sample, or an archive whose logs are read in turn.

use std::path::Path;
use std::sync::PoisonError;

use super::archive::Members;
use super::content::Content;
use super::decode::{self, Origin};
use super::file::LogFile;
use super::hosts::Hosts;
use super::listing::Listed;
use super::overlaps::Run;
use super::saved::SavedSample;
use super::settings::Settings;
use super::snapshot::Snapshot;
use super::{Source, Summary};
use crate::nodes::LoggedFile;
use crate::{Error, Request, limits};

pub(super) struct Input {
    source: Source,
    snapshot: Option<Snapshot>,
    settings: Settings,
    pub file: Option<LogFile>,
    pub saved: Option<SavedSample>,
    /// The last requests of either, unless there is nothing that it could overlap.
    run: Option<Run>,
    /// When either had requests, if that is watched.
    watched: Option<LoggedFile>,
    /// The archives that are open, each with its name, the innermost last.
    archives: Vec<(String, Members)>,
    /// Whether it may hold several logs, which can be in any order.
    pub may_hold_several: bool,
    /// Of the logs that are finished.
    summary: Summary,
}

impl Input {
    /// A source that the user did not name must be a log from its start.
    pub fn open(listed: &Listed, settings: &Settings) -> Result<Self, Error> {
        let (source, label) = (listed.source.clone(), listed.source.label());
        let failed = |cause| Error::Io { file: label.clone(), cause };
        let snapshot = listed.snapshot.as_ref().map(Snapshot::opened).transpose().map_err(failed)?;
        let decoded = match &snapshot {
            Some(snapshot) => decode::open_file(snapshot, &settings.progress),
            None => decode::open_stream(&source, &settings.pipes, &settings.progress),
        };
        let (decoded, settings) = (decoded.map_err(failed)?, settings.clone());
        let (file, saved, run, watched, archives, may_hold_several, summary) = Default::default();
        let mut input =
            Self { source, snapshot, settings, file, saved, run, watched, archives, may_hold_several, summary };
        input.enter(label, input.source.default_site(), decoded, listed.is_guessed)?;
        // Of an archive with several members, none need be looked at yet.
        if !input.may_hold_several {
            input.open_next_member()?;
        }
        Ok(input)
    }

    fn enter(&mut self, label: String, site: String, content: Content, is_guessed: bool) -> Result<(), Error> {
        if self.may_hold_several || !self.settings.is_alone {
            self.run = Some(self.settings.overlaps.lock().unwrap_or_else(PoisonError::into_inner).add_file(&label));
        }
        let watched = (self.settings.watches_nodes && !matches!(content, Content::Archive(_)))
            .then(|| LoggedFile::new(label.clone(), is_guessed));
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
            Content::Sample(stored) => self.saved = Some(SavedSample::open(label, self.source.site.clone(), stored)?),
        }
        let activity = || self.saved.as_ref().map(SavedSample::left_out_activity).unwrap_or_default();
        self.watched = watched.map(|file| LoggedFile { activity: activity(), ..file });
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
        self.file.is_none() && self.saved.is_none() && self.archives.is_empty()
    }

    /// Appends the requests of about `bytes` more bytes to `requests`, with their hosts numbered by `hosts`.
    pub fn read(&mut self, bytes: usize, hosts: &mut Hosts, requests: &mut Vec<Request>) -> Result<(), Error> {
        self.open_next_member()?;
        let (start, mut has_hosts) = (requests.len(), self.source.site.is_some());
        if let Some(file) = &mut self.file {
            file.read(bytes, hosts, requests)?;
            has_hosts |= file.has_hosts();
            if let Some(salt) = self.settings.salt {
                requests[start..].iter_mut().for_each(|request| request.key = salt.apply(request.key));
            }
        } else if let Some(mut saved) = self.saved.take() {
            has_hosts |= saved.has_hosts();
            if saved.read(hosts, requests)? { self.saved = Some(saved) } else { self.summary.add(saved.finish()) }
        }
        if let Some(watched) = &mut self.watched {
            watched.activity.add_requests(&requests[start..]);
            watched.names_machines |= self.file.as_ref().is_some_and(LogFile::names_machines);
        }
        if let Some(run) = &mut self.run {
            let mut overlaps = self.settings.overlaps.lock().unwrap_or_else(PoisonError::into_inner);
            overlaps
                .watch(run, &requests[start..], has_hosts)
                .into_iter()
                .for_each(|warning| self.summary.warn(warning));
        }
        self.settings.progress.check()?;
        if let Some(file) = self.file.take_if(|file| file.is_done()) {
            self.summary.add(file.finish()?);
        }
        if self.file.is_none() && self.saved.is_none() {
            self.summary.writers.files.extend(self.watched.take());
        }
        if self.is_done() {
            self.close();
        }
        Ok(())
    }

    /// Ends the reading, and gives its counts and warnings.
    pub fn finish(mut self) -> Result<Summary, Error> {
        if let Some(file) = self.file.take() {
            self.summary.add(file.finish()?);
        }
        self.saved.take().into_iter().for_each(|saved| self.summary.add(saved.finish()));
        self.close();
        Ok(self.summary)
    }

    /// A short file is read to its end long before its last request is due, and need not stay open.
    fn close(&mut self) {
        if self.snapshot.take().is_some_and(|snapshot| snapshot.has_changed()) {
            self.summary.warn(format!(
                "{} was truncated or replaced while it was read, so some of its requests are lost: run this again",
                self.source.label()
            ));
        }
    }
}
