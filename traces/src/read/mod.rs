//! Logs as one stream of requests.
//!
//! A source is [decoded](decode), cut into [chunks], and [parsed] on all cores. The files are
//! [merged](merge) by time, and the stream is [sorted](order) if it turns out not to be in order.

mod archive;
mod chunks;
mod decode;
mod documents;
mod doubts;
mod file;
mod glance;
mod hosts;
mod input;
mod inspect;
mod merge;
mod order;
mod parsed;
mod pipes;
mod plan;
mod progress;
mod slices;
mod source;
mod summary;

use std::sync::Arc;

use input::Settings;
pub use inspect::{FoundFormat, Inspection, inspect};
use merge::Merge;
use order::{Disorder, Sorter, Window};
pub use pipes::Pipes;
use plan::Plan;
pub use progress::Progress;
pub use source::Source;
pub use summary::{SkippedLine, Summary};

use crate::formats::Dialect;
use crate::{Error, Request, limits};

const LEAST_BYTES_AT_A_TIME: usize = 16 * 1024;
/// The requests in a batch that is put together from several.
const BATCH: usize = 32 * 1024;

/// What a log does not say about itself.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// An nginx `log_format`, or an Apache or varnishncsa `%` string, with or without its directive.
    /// Without it the format is detected.
    pub log_format: Option<String>,
    /// Pairs of a field and where it is: the name of a column, JSON key or variable, or a position
    /// from 1, and perhaps a unit after a colon (`took:ms`). An empty name means that the field is to
    /// be ignored. The main fields are `time`, `date`, `host`, `request`, `method`, `url`, `query`,
    /// `status`, `size`, `cache`, `upstream`, `elapsed`, `range` and `ttl`.
    pub columns: Vec<(String, String)>,
    /// How to read times: a `strptime` pattern, or their unit (`s`, `ms`, `us`, `ns`, or a spreadsheet's `days`).
    pub time_format: Option<String>,
    /// The bytes of every object, for a log that records no sizes.
    pub assumed_size: Option<u64>,
    /// The bytes in a slice, or 0 to keep objects whole. Without it, slices have 1 MiB in a log
    /// with byte ranges, and other logs are not sliced.
    pub slice: Option<u64>,
    /// Whether to sort the requests by time, even if no disorder is seen before they are handed over.
    pub sort: bool,
    /// Where to count the bytes read, and to look for a request to stop.
    pub progress: Option<Progress>,
    /// The pipes among the sources that have been looked into.
    #[doc(hidden)]
    pub pipes: Pipes,
}

/// Some consecutive requests.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// The requests; at least one.
    pub requests: &'a [Request],
    /// [`Reader::hosts`], which by now has those of these requests.
    pub hosts: &'a [String],
}

/// How far a reading has come.
enum Stage {
    Unread,
    /// The requests are handed over as they come, and their order is watched.
    AsLogged(Disorder, Option<Window>),
    Sorted(Sorter),
    Ended,
}

/// The requests of some logs, in order of time.
///
/// A log that is nearly in order keeps its own, unless it times its requests to a fraction of a second.
/// Several are merged. Memory does not
/// grow with the logs' length, and a file is open only while its times are due.
pub struct Reader {
    merge: Merge,
    input: String,
    must_sort: bool,
    stage: Stage,
    batch: Vec<Request>,
}

/// An integer that sorts as `time` does, to the microsecond.
fn sort_key(time: f64) -> i64 {
    (time * 1e6) as i64
}

impl Reader {
    /// Finds the files and their formats. A file of a directory that is no log is left out with a warning.
    ///
    /// # Errors
    ///
    /// If an option makes no sense, or a file cannot be read, is no log, or cannot be read without a further option.
    pub fn open(sources: &[Source], options: &ReadOptions) -> Result<Self, Error> {
        Self::open_for(sources, options, None)
    }

    /// One that stops soon after `wanted` requests.
    fn open_for(sources: &[Source], options: &ReadOptions, wanted: Option<usize>) -> Result<Self, Error> {
        if let Some(slice) = options.slice.filter(|slice| *slice > 0 && !limits::SLICE_BYTES.contains(slice)) {
            return Err(Error::Request(format!("option `slice` must be from 4 KiB to 1 GiB, but is {slice} bytes")));
        }
        let progress = options.progress.clone().unwrap_or_default();
        progress.restart();
        let dialect = Arc::new(Dialect::new(options)?);
        let plan = Plan::new(
            sources,
            Settings {
                dialect,
                progress: progress.clone(),
                pipes: options.pipes.clone(),
                slice: options.slice,
                has_ranges: false,
            },
        );
        progress.check()?;
        let input = match sources {
            [only] => only.label(),
            _ => "the input".into(),
        };
        Ok(Self {
            merge: Merge::new(plan?, wanted),
            input,
            must_sort: options.sort,
            stage: Stage::Unread,
            batch: Vec::new(),
        })
    }

    /// The next requests, or `None` at the end. The batches' sizes depend on the number of cores;
    /// the stream does not.
    ///
    /// # Errors
    ///
    /// If a file cannot be read or is mostly damaged, if there is no request at all, or if the reading was cancelled.
    pub fn next_batch(&mut self) -> Result<Option<Batch<'_>>, Error> {
        self.advance()?;
        Ok((!self.batch.is_empty()).then_some(Batch { requests: &self.batch, hosts: self.hosts() }))
    }

    /// The names of the sites seen so far, by [`Request::host`]. A name keeps its position.
    pub fn hosts(&self) -> &[String] {
        &self.merge.plan.hosts.names
    }

    /// The counts and warnings of the files that have been read to their end.
    pub fn summary(&self) -> &Summary {
        &self.merge.plan.summary
    }

    /// Swaps the next batch into `requests`, which is left empty at the end.
    pub(crate) fn swap_batch(&mut self, requests: &mut Vec<Request>) -> Result<(), Error> {
        self.advance()?;
        std::mem::swap(&mut self.batch, requests);
        Ok(())
    }

    fn advance(&mut self) -> Result<(), Error> {
        self.merge.plan.settings.progress.check()?;
        self.batch.clear();
        match &mut self.stage {
            Stage::Unread => self.start()?,
            Stage::AsLogged(disorder, _) => {
                self.merge.advance(&mut self.batch)?;
                disorder.watch(self.batch.iter().map(|request| request.time));
            }
            Stage::Sorted(sorter) => sorter.fill(&mut self.batch, BATCH).map_err(sorting_failed)?,
            Stage::Ended => {}
        }
        while let Stage::AsLogged(disorder, Some(window)) = &mut self.stage {
            let is_end = self.batch.is_empty();
            window.pass(&mut self.batch);
            if is_end || !self.batch.is_empty() {
                break;
            }
            self.merge.advance(&mut self.batch)?;
            disorder.watch(self.batch.iter().map(|request| request.time));
        }
        self.merge.plan.settings.progress.add_requests(self.batch.len());
        if !self.batch.is_empty() {
            return Ok(());
        }
        let Plan { summary, settings, .. } = &mut self.merge.plan;
        if !matches!(self.stage, Stage::Ended) {
            doubts::about_options(summary, settings);
        }
        match std::mem::replace(&mut self.stage, Stage::Ended) {
            _ if summary.requests == 0 => return Err(self.emptiness()),
            Stage::AsLogged(disorder, _) => doubts::at_the_end(summary, Some(&disorder)),
            Stage::Sorted(_) => doubts::at_the_end(summary, None),
            Stage::Unread | Stage::Ended => {}
        }
        Ok(())
    }

    /// Reads ahead, to see whether the requests must be sorted, and gives the first batch.
    fn start(&mut self) -> Result<(), Error> {
        let plan = &self.merge.plan;
        let (is_out_of_order, is_unordered) = (plan.is_out_of_order, self.must_sort || plan.has_archives);
        let ahead = if plan.has_streams { order::RUN / 2 } else { BATCH };
        if is_unordered {
            self.merge.stop_merging();
        }
        let mut more = Vec::new();
        self.merge.advance(&mut self.batch)?;
        while self.batch.len() < ahead && {
            self.merge.advance(&mut more)?;
            !more.is_empty()
        } {
            self.batch.extend_from_slice(&more);
        }
        let (first, rest) = self.batch.split_at(self.batch.len().min(ahead));
        doubts::at_the_start(&first[..first.len().min(BATCH)], &mut self.merge.plan.summary);
        let mut disorder = Disorder::default();
        disorder.watch(first.iter().map(|request| request.time));
        let is_out_of_order = is_out_of_order || disorder.is_serious();
        if !is_out_of_order && !is_unordered {
            disorder.watch(rest.iter().map(|request| request.time));
            self.stage = Stage::AsLogged(disorder, Window::for_log(&self.batch));
            return Ok(());
        }
        let mut sorter = Sorter::new(disorder.is_newest_first());
        if is_out_of_order && !is_unordered {
            let how = if disorder.is_newest_first() {
                "came newest first"
            } else {
                "were out of order, as in logs that were joined"
            };
            self.merge.plan.summary.notes.push(format!("the requests {how}, and were sorted by time"));
        }
        while !self.batch.is_empty() {
            sorter.add(&self.batch).map_err(sorting_failed)?;
            self.merge.advance(&mut self.batch)?;
        }
        sorter.close().and_then(|()| sorter.fill(&mut self.batch, BATCH)).map_err(sorting_failed)?;
        self.stage = Stage::Sorted(sorter);
        Ok(())
    }

    fn emptiness(&self) -> Error {
        let summary = self.summary();
        let detail = match (summary.warnings.first(), summary.examples.first()) {
            (Some(warning), _) => format!(": {warning}"),
            (None, Some(first)) => format!(": line {} is skipped because {}: {}", first.line, first.reason, first.text),
            (None, None) if summary.lines > 0 => ": it has only headers, comments or blank lines".into(),
            (None, None) => ": it is empty".into(),
        };
        Error::Empty { input: self.input.clone(), detail }
    }
}

fn sorting_failed(cause: std::io::Error) -> Error {
    Error::Request(format!(
        "cannot sort the requests through a temporary file in {}: {cause}",
        std::env::temp_dir().display()
    ))
}
