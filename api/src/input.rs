//! What a call is given: a scenario, logs, or both.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cacheplan_scenario::{Document, MAX_FILE_BYTES, looks_like_scenario};
use cacheplan_traces::{MeasureOptions, OTHER, Progress, ReadOptions, Reader, SampledLogs, Source};

use crate::error::{Error, Result, refuse};
use crate::output::OutputFile;

/// A short, commented scenario to start from.
pub const STARTER: &str = include_str!("starter.toml");

/// Enough of a file to get past a scenario's opening comments.
const HEAD_BYTES: u64 = 64 * 1024;

/// A scenario file, logs, or both, with the keys to override.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Input {
    /// At most one scenario, and any number of logs: files, directories or `NAME=PATH`. `-` is standard input.
    pub sources: Vec<String>,
    /// Keys to override, in order: `cluster.ram=8GB`, `site.*.zipf=0.9`.
    pub overrides: Vec<String>,
    /// How to read the logs.
    pub reading: ReadOptions,
    /// The bounds on keeping and measuring their requests.
    pub measuring: MeasureOptions,
    /// Whether all this is given for one call, which then warns of what only another would use.
    #[doc(hidden)]
    pub is_for_one_call: bool,
}

impl Input {
    /// An input of these [`sources`](Self::sources), with the default options.
    pub fn new(sources: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { sources: sources.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// The same input with one more override, given as `KEY=VALUE`.
    #[must_use]
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.overrides.push(assignment.into());
        self
    }

    /// The files and directories that an output must not overwrite.
    pub fn paths(&self) -> Vec<PathBuf> {
        let named = self.sources.iter().map(|source| Source::parse(source)).filter(|source| source.site.is_some());
        self.sources.iter().map(PathBuf::from).chain(named.map(|source| source.path)).collect()
    }

    /// Writes `text` to `path`, whole or not at all.
    ///
    /// # Errors
    ///
    /// If the file cannot be written, or is one of the sources.
    pub fn save(&self, path: &Path, text: &str) -> Result<()> {
        OutputFile::create(path, &self.paths())?.write_whole(text)
    }

    /// The same input, for a scenario that has the overrides in it already.
    pub(crate) fn without_overrides(&self) -> Self {
        Self { overrides: Vec::new(), ..self.clone() }
    }

    /// The same input, whose logs are read with the keys that the sites of `document` have.
    pub(crate) fn keyed_as(&self, document: &Document) -> Self {
        let (mut input, mut document) = (self.clone(), document.clone());
        // One that names a site which is yet to be measured finds nothing here.
        self.overrides.iter().for_each(|assignment| drop(document.set(assignment)));
        let entries = |(site, names): (&str, Vec<&str>)| -> Vec<String> {
            names.into_iter().chain([""]).map(|name| format!("{site}={name}")).collect()
        };
        input.reading.saved_ignore_query = document.ignored_queries().into_iter().flat_map(entries).collect();
        input
    }

    /// The same for later logs of its fleet. As in an export, an only site takes every host.
    pub(crate) fn keyed_as_fleet(&self, document: &Document) -> Self {
        let mut input = self.keyed_as(document);
        if document.has_measured_sites() && document.ignored_queries().len() == 1 {
            let names = input.reading.saved_ignore_query.iter().filter_map(|entry| entry.rsplit('=').next());
            input.reading.saved_ignore_query.extend(names.map(|name| format!("{OTHER}={name}")).collect::<Vec<_>>());
        }
        input
    }

    /// The scenario file's keys (none if there is no file), and the sources that are logs.
    pub(crate) fn split(&self) -> Result<(Document, Vec<String>)> {
        let (mut scenario, mut logs) = (None, Vec::new());
        for argument in &self.sources {
            match &scenario {
                _ if !self.is_scenario(&Source::new(argument)) => logs.push(argument.clone()),
                // It is read at once, since the next pipe may not be written until this one is done.
                None => scenario = Some((argument, self.read_document(&Source::new(argument))?)),
                Some((first, _)) => {
                    refuse!("{first} and {argument} are both scenarios: give one, and any number of logs")
                }
            }
        }
        Ok((scenario.map(|(_, document)| document).unwrap_or_default(), logs))
    }

    fn is_scenario(&self, source: &Source) -> bool {
        source.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
            || self.reading.pipes.peek(source, HEAD_BYTES).is_ok_and(|head| looks_like_scenario(&head))
    }

    fn read_document(&self, source: &Source) -> Result<Document> {
        let (name, mut bytes) = (source.label(), Vec::new());
        (self.reading.pipes.open(source))
            .and_then(|stream| stream.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::io(format_args!("cannot read {name}"), &error))?;
        Ok(Document::parse(&name, &bytes)?)
    }

    /// The requests of `logs`.
    pub(crate) fn reader(&self, logs: &[String]) -> Result<Reader> {
        let sources: Vec<Source> = logs.iter().map(|log| Source::parse(log)).collect();
        Ok(Reader::open(&sources, &self.reading)?)
    }

    /// Those of them that are kept.
    pub(crate) fn sample(&self, logs: &[String]) -> Result<Arc<SampledLogs>> {
        Ok(Arc::new(SampledLogs::read(self.reader(logs)?, &self.measuring)?))
    }

    pub(crate) fn progress(&self) -> Progress {
        self.reading.progress.clone().unwrap_or_default()
    }
}

/// The value of the last of `assignments` that is to `key`.
pub(crate) fn last_value<'a>(assignments: &'a [String], key: &str) -> Option<&'a str> {
    // A key may hold an equals sign, in a site's name.
    assignments.iter().rev().find_map(|text| {
        let (own, rest) = text.trim_start().split_at_checked(key.len())?;
        rest.trim_start().strip_prefix('=').filter(|_| own.eq_ignore_ascii_case(key))
    })
}
