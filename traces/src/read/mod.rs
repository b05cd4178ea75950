//! Logs as one stream of requests.
//!
//! A source is [decoded](decode), cut into [chunks], and [parsed] on all cores. The files are
//! [merged](merge) by time, and the stream is [sorted](order) if it turns out not to be in order.

mod archive;
mod change_nights;
mod chunks;
mod clock_change;
mod content;
mod decode;
mod documents;
mod doubts;
mod file;
mod glance;
mod hosts;
mod ignored;
mod input;
mod inspect;
mod listing;
mod merge;
mod night_hours;
mod options;
mod order;
mod overlaps;
#[cfg(feature = "parquet")]
mod parquet;
mod parsed;
mod pipes;
mod plan;
mod progress;
mod saved;
mod settings;
mod slices;
mod snapshot;
mod source;
mod summary;
mod unkeyed;
mod urls;

use cacheplan_sample::LeftOut;
pub use inspect::{Inspection, inspect};
pub(crate) use listing::Listed;
use merge::Merge;
pub use options::ReadOptions;
use order::{Disorder, Sorter, Window};
pub use pipes::Pipes;
use plan::Plan;
pub use progress::Progress;
pub(crate) use saved::Facts;
use settings::Settings;
pub use source::Source;
pub use summary::{FoundFormat, SkippedLine, Summary};
pub use urls::UrlNotes;
pub(crate) use urls::Urls;

use crate::nodes::Writers;
use crate::{Error, Request};

const LEAST_BYTES_AT_A_TIME: usize = 16 * 1024;
/// The requests in a batch that is put together from several.
const BATCH: usize = 32 * 1024;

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

/// The bytes of a file, a pipe or a member of an archive.
type Bytes = Box<dyn std::io::Read + Send>;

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
        let (settings, mut summary) = (Settings::new(options)?, Summary::default());
        let files = listing::list(sources, &settings.progress, &mut summary)?;
        let mut reader = Self::of_files(files, settings, summary, options, wanted)?;
        if let [only] = sources {
            reader.input = only.label();
        }
        Ok(reader)
    }

    /// One of the same `files` as an earlier one, as they were then.
    pub(crate) fn open_again(files: Vec<Listed>, options: &ReadOptions) -> Result<Self, Error> {
        Self::of_files(files, Settings::new(options)?, Summary::default(), options, None)
    }

    fn of_files(
        files: Vec<Listed>,
        settings: Settings,
        summary: Summary,
        options: &ReadOptions,
        wanted: Option<usize>,
    ) -> Result<Self, Error> {
        let (progress, plan) = (settings.progress.clone(), Plan::new(files, settings, summary));
        progress.check()?;
        let mut plan = plan?;
        if !plan.samples.is_empty() && plan.samples.len() == plan.waiting.len() {
            doubts::about_options_for_lines(&mut plan.summary, options);
        }
        let (merge, input) = (Merge::new(plan, wanted), "the input".into());
        Ok(Self { merge, input, must_sort: options.sort, stage: Stage::Unread, batch: Vec::new() })
    }

    /// The next requests, or `None` at the end. The batches' sizes depend on the number of cores;
    /// the stream does not.
    ///
    /// # Errors
    ///
    /// If a file cannot be read or is mostly damaged, if there is no request at all, or if the reading was cancelled.
    pub fn next_batch(&mut self) -> Result<Option<Batch<'_>>, Error> {
        self.advance()?;
        let hashes = &self.merge.plan.hosts.hashes;
        self.batch.iter_mut().for_each(|request| request.key ^= hashes[request.host()]);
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

    /// Whether it gives every request of its logs. A saved sample may have only some.
    pub fn is_whole(&self) -> bool {
        self.merge.plan.left_out.threshold.is_none()
    }

    /// Whether its logs may be a sample of the requests. [`Summary::request_share`] tells at the end.
    #[doc(hidden)]
    pub fn may_lack_requests(&self) -> bool {
        let plan = &self.merge.plan;
        plan.has_sampled_logs || plan.settings.request_share.is_some()
    }

    /// Takes what it noted under [`ReadOptions::watches_nodes`], once it has been read to its end.
    pub(crate) fn take_writers(&mut self) -> Writers {
        std::mem::take(&mut self.merge.plan.summary.writers)
    }

    /// Takes the counts of the requests that it will not give.
    pub(crate) fn take_left_out(&mut self) -> LeftOut {
        let left_out = &mut self.merge.plan.left_out;
        LeftOut { counts: std::mem::take(&mut left_out.counts), ..*left_out }
    }

    /// Its files, if they have every request and none is a stream. It must not have been read from.
    pub(crate) fn files_to_read_again(&self) -> Option<Vec<Listed>> {
        let files = self.merge.plan.waiting.iter().rev().map(|file| &file.listed);
        files.map(|file| (file.snapshot.is_some() && self.is_whole()).then(|| file.clone())).collect()
    }

    pub(crate) fn progress(&self) -> &Progress {
        &self.merge.plan.settings.progress
    }

    /// Swaps the next batch into `requests`, which is left empty at the end. Their keys are those of a sample: of the
    /// target alone, without the host.
    #[doc(hidden)]
    pub fn swap_batch(&mut self, requests: &mut Vec<Request>) -> Result<(), Error> {
        requests.clear();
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
        if !matches!(self.stage, Stage::Ended) {
            self.merge.plan.agree_on_ignored_query()?;
            self.merge.plan.settle_request_share();
            doubts::about_options(&mut self.merge.plan.summary, &self.merge.plan.settings);
        }
        let summary = &mut self.merge.plan.summary;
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
