//! One open log, parsed on all cores and handed over in its own order.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::chunks::Chunks;
use super::decode::{self, Content};
use super::hosts::Hosts;
use super::parsed::Parsed;
use super::{Source, Summary};
use crate::formats::{Dialect, Format, Layout, detect, oracle};
use crate::{Error, Request};

/// A chunk stays in a core's own cache between its reading and its parsing.
pub(super) const CHUNK_BYTES: usize = 192 * 1024;
/// Past this share of damaged lines there is a warning.
const MANY_DAMAGED: f64 = 0.01;
/// With this many damaged lines, and nine for each request, the rest of the file is not waited for.
const HOPELESS_LINES: u64 = 1_000_000;

/// Buffers to use again: fresh ones would cost a page fault for every few requests.
#[derive(Default)]
struct Spare {
    chunks: Vec<Vec<u8>>,
    requests: Vec<Vec<Request>>,
}

pub(super) struct LogFile {
    label: String,
    site: String,
    is_compressed: bool,
    chunks: Chunks,
    /// The layout at the next chunk; `None` for binary records.
    layout: Option<Arc<Layout>>,
    summary: Summary,
    queries: u64,
    spare: Spare,
}

impl LogFile {
    /// Opens `source` and finds its format. A `guessed` file, which the user did not name, must
    /// be a log from its start.
    pub fn open(source: &Source, dialect: &Arc<Dialect>, is_guessed: bool) -> Result<Self, Error> {
        let label = source.label();
        let (content, is_compressed) =
            decode::open(source).map_err(|cause| Error::Io { file: label.clone(), cause })?;
        let mut summary = Summary { files: 1, ..Summary::default() };
        let (chunks, layout) = match content {
            Content::Records(stream) => {
                summary.formats.push("oracleGeneral");
                (Chunks::new(stream, Some(oracle::RECORD_BYTES)), None)
            }
            Content::Text(stream) => {
                let (mut chunks, mut buffer) = (Chunks::new(stream, None), Vec::new());
                let head = chunks.next(&mut buffer, CHUNK_BYTES);
                let found =
                    detect(head, chunks.is_done(), dialect, is_guessed).map_err(|refusal| refusal.in_file(&label))?;
                chunks.unread(&head[found.preamble..]);
                summary.lines = memchr::memchr_iter(b'\n', &head[..found.preamble]).count() as u64;
                summary.formats.extend(found.layout.format.name());
                (chunks, Some(Arc::new(found.layout)))
            }
        };
        Ok(Self {
            label,
            site: source.default_site(),
            is_compressed,
            chunks,
            layout,
            summary,
            queries: 0,
            spare: Spare::default(),
        })
    }

    pub fn is_done(&self) -> bool {
        self.chunks.is_done()
    }

    /// Appends the requests of about `bytes` more bytes to `requests`, with their hosts numbered by `hosts`.
    pub fn read(&mut self, bytes: usize, hosts: &mut Hosts, requests: &mut Vec<Request>) -> Result<(), Error> {
        for mut parsed in self.parse(bytes) {
            let numbers: Vec<u16> = parsed.hosts.names.iter().map(|name| hosts.named(name).index).collect();
            let counted = (self.summary.requests..).zip(&parsed.requests);
            requests.extend(counted.map(|(count, request)| Request {
                host: numbers[request.host()],
                // A table with no time column has only its order.
                time: if request.time.is_nan() { count as f64 } else { request.time },
                ..*request
            }));
            for example in &mut parsed.summary.examples {
                example.file.clone_from(&self.label);
                example.line += self.summary.lines;
            }
            self.queries += parsed.queries;
            self.summary.add(parsed.summary);
            self.spare.requests.push(parsed.requests);
        }
        let is_hopeless = self.summary.damaged > HOPELESS_LINES.max(9 * self.summary.requests);
        if is_hopeless { self.check_damage() } else { Ok(()) }
    }

    /// Each worker takes its turn to read a chunk, and parses it while the others read.
    fn parse(&mut self, bytes: usize) -> Vec<Parsed> {
        let (size, wanted) = (bytes.min(CHUNK_BYTES), bytes.div_ceil(CHUNK_BYTES));
        let site = &self.site;
        let shared = Mutex::new((0, &mut self.chunks, &mut self.layout, &mut self.spare));
        let work = |_| {
            let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
            let (mut buffer, mut done) = (lock().3.chunks.pop().unwrap_or_default(), Vec::new());
            loop {
                let mut turn = lock();
                let (taken, chunks, next_layout, spare) = &mut *turn;
                if *taken == wanted || chunks.is_done() {
                    spare.chunks.push(buffer);
                    return done;
                }
                *taken += 1;
                let (order, chunk, layout) = (*taken, chunks.next(&mut buffer, size), next_layout.clone());
                if let Some(changed) = layout.as_ref().and_then(|layout| layout.after(chunk)) {
                    **next_layout = Some(Arc::new(changed));
                }
                let parsed = Parsed::reusing(spare.requests.pop().unwrap_or_default());
                drop(turn);
                done.push(match layout {
                    Some(layout) => (order, parsed.with_lines(chunk, &layout, site)),
                    None => (order, parsed.with_records(chunk, site)),
                });
            }
        };
        let mut chunks: Vec<(usize, Parsed)> = match wanted.min(rayon::current_num_threads()) {
            1 => work(0),
            workers => (0..workers).into_par_iter().flat_map_iter(work).collect(),
        };
        chunks.sort_by_key(|(order, _)| *order);
        chunks.into_iter().map(|(_, parsed)| parsed).collect()
    }

    fn check_damage(&self) -> Result<(), Error> {
        let Summary { damaged, requests, examples, .. } = &self.summary;
        match examples.iter().find(|example| example.is_damaged) {
            Some(first) if damaged > requests => Err(Error::Format {
                file: self.label.clone(),
                problem: format!(
                    "most of its lines are unusable ({damaged} of {}), the first because {}",
                    damaged + requests,
                    first.reason
                ),
                line: first.line,
                text: first.text.clone(),
            }),
            _ => Ok(()),
        }
    }

    /// Ends the reading of a file that [is done](Self::is_done), and gives its counts and warnings.
    pub fn finish(mut self) -> Result<Summary, Error> {
        self.check_damage()?;
        let (label, summary) = (self.label, &mut self.summary);
        match self.chunks.failure {
            Some(cause) if self.is_compressed && cause.raw_os_error().is_none() => summary.warn(format!(
                "{label} is truncated or damaged ({cause}): only its first {} lines could be read",
                summary.lines
            )),
            Some(cause) => return Err(Error::Io { file: label, cause }),
            None => {}
        }
        let (damaged, lines) = (summary.damaged, summary.damaged + summary.requests);
        if damaged as f64 > MANY_DAMAGED * lines as f64 {
            summary.warn(format!("{label}: {damaged} of {lines} lines are damaged and were skipped"));
        }
        if self.queries == 0 && self.layout.is_some_and(|layout| matches!(layout.format, Format::Squid)) {
            summary.warn(
                "Squid strips queries from its log by default, so distinct objects may look like one and hit ratios \
                 too high: set `strip_query_terms off`"
                    .into(),
            );
        }
        Ok(self.summary)
    }
}
