//! One open log, parsed on all cores and handed over in its own order.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::chunks::Chunks;
use super::clock_change::LocalClock;
use super::content::Stream;
use super::hosts::{Host, Hosts};
use super::ignored::Ignored;
use super::parsed::Parsed;
use super::settings::Settings;
use super::slices::{Expansion, USUAL_SLICE, push_slices, slice_key};
use super::unkeyed::{self, Lookups};
use super::urls::Urls;
use super::{FoundFormat, Summary, UrlNotes};
use crate::formats::{Dialect, Layout, Optional, detect, oracle};
use crate::{Error, Request};

/// A chunk stays in a core's own cache between its reading and its parsing.
pub(super) const CHUNK_BYTES: usize = 192 * 1024;
/// Past this share of damaged lines there is a warning.
const MANY_DAMAGED: f64 = 0.01;
/// With this many damaged lines, and nine for each request, the rest of the file is not waited for.
const HOPELESS_LINES: u64 = 1_000_000;

/// Past this many requests at a time, the further slices and copies of a chunk wait for the next call.
const MOST_AT_A_TIME: usize = 256 * 1024;

/// The bytes at the end of a stream, from which its format is found again.
const LAST_BYTES: usize = 8 * 1024;
/// In fewer lines than this, the first show what the last have.
const FEW_LINES: u64 = 200;

/// Buffers to use again: fresh ones would cost a page fault for every few requests.
#[derive(Default)]
struct Spare {
    chunks: Vec<Vec<u8>>,
    requests: Vec<Vec<Request>>,
    /// The last lines so far, of a log whose end cannot be looked at beforehand.
    last_lines: Option<Vec<u8>>,
}

impl Spare {
    fn keep_end(&mut self, chunk: &[u8]) {
        let Some(lines) = &mut self.last_lines else { return };
        lines.drain(..lines.len().saturating_sub(LAST_BYTES.saturating_sub(chunk.len())));
        lines.extend_from_slice(&chunk[chunk.len().saturating_sub(LAST_BYTES)..]);
    }
}

/// A chunk that is parsed, and not yet handed over in full.
struct Pending {
    parsed: Parsed,
    /// How many of its requests have been.
    taken: usize,
    /// The number of each of its hosts in the whole reading, and the mask for its keys.
    hosts: Vec<(Host, u64)>,
    /// The requests of the file before it.
    earlier: u64,
}

/// Where URLs are noted, if they are, and the hashes of the hosts.
struct Noting<'a>(Option<&'a mut Urls>, &'a [u64]);

impl Pending {
    /// The key to hand on for this `slice` of `request`, which is that at `index`.
    fn key(&self, index: usize, request: &Request, slice: u64, Noting(urls, hashes): &mut Noting<'_>) -> u64 {
        match urls.as_mut().zip(self.parsed.targets.as_ref().and_then(|targets| targets.get(index))) {
            Some((urls, target)) => urls.note(request, slice, target, hashes),
            None => slice_key(request.key, slice),
        }
    }

    /// The request at `index`, with its host and time numbered as in the whole file.
    #[inline]
    fn request(&self, index: usize) -> Request {
        let mut request = self.parsed.requests[index];
        self.renumber(index, &mut request);
        request
    }

    #[inline(always)]
    fn renumber(&self, index: usize, request: &mut Request) {
        let (host, mask) = self.hosts[request.host()];
        (request.host, request.key) = (host, request.key ^ mask);
        // A table with no time column has only its order.
        if request.time.is_nan() {
            request.time = (self.earlier + index as u64) as f64;
        }
    }

    fn take_until(&mut self, end: usize, noting: &mut Noting<'_>, requests: &mut Vec<Request>) {
        let start = requests.len();
        requests.extend_from_slice(&self.parsed.requests[self.taken..end]);
        (self.taken..).zip(&mut requests[start..]).for_each(|(index, request)| self.renumber(index, request));
        for (index, request) in (self.taken..).zip(&mut requests[start..]).take_while(|_| self.parsed.targets.is_some())
        {
            request.key = self.key(index, request, 0, noting);
        }
        self.taken = end;
    }
}

pub(super) struct LogFile {
    label: String,
    site: String,
    is_compressed: bool,
    is_plain: bool,
    chunks: Chunks,
    /// The layout at the next chunk; `None` for binary records.
    layout: Option<Arc<Layout>>,
    optional: Optional,
    dialect: Arc<Dialect>,
    /// Its clock, if that may change.
    clock: Option<LocalClock>,
    /// The bytes of a slice, unless objects stay whole.
    slice: Option<u64>,
    /// Whether a byte range has been seen, or slices were asked for. From then on, whole responses are sliced too.
    pub has_ranges: bool,
    ignored: Arc<Ignored>,
    urls: Option<UrlNotes>,
    /// Whether its lines have a sample interval.
    pub is_sampled: bool,
    pending: VecDeque<Pending>,
    summary: Summary,
    /// The lines that gave a request.
    numbered: u64,
    queries: u64,
    spare: Spare,
}

impl LogFile {
    /// Finds the format of `stream`. A `guessed` file, which the user did not name, must be a log from its start.
    pub fn open(
        label: String,
        site: String,
        stream: Stream,
        settings: &Settings,
        is_guessed: bool,
    ) -> Result<Self, Error> {
        let mut file = Self {
            label,
            site,
            is_compressed: stream.is_compressed,
            is_plain: stream.is_plain,
            chunks: Chunks::new(stream.bytes, stream.has_records.then_some(oracle::RECORD_BYTES)),
            layout: None,
            optional: Optional::default(),
            dialect: Arc::clone(&settings.dialect),
            clock: None,
            slice: Some(settings.slice.unwrap_or(USUAL_SLICE)).filter(|&slice| slice > 0),
            has_ranges: settings.slice.is_some(),
            ignored: Arc::clone(&settings.ignored),
            urls: settings.urls.clone(),
            is_sampled: false,
            pending: VecDeque::new(),
            summary: Summary { files: 1, ..Summary::default() },
            numbered: 0,
            queries: 0,
            spare: Spare::default(),
        };
        let (format, explanation) = if stream.has_records {
            ("oracleGeneral", Default::default())
        } else {
            let head = &file.chunks.head(CHUNK_BYTES);
            let found = detect(head, file.chunks.is_done(), &settings.dialect, is_guessed)
                .map_err(|refusal| refusal.of_rows_in(stream.container).in_file(&file.label))?;
            file.chunks.unread(&head[found.preamble..]);
            file.is_sampled = found.is_sampled();
            file.summary.lines = memchr::memchr_iter(b'\n', &head[..found.preamble]).count() as u64;
            (file.summary.warnings, file.summary.notes, file.optional) = (found.warnings, found.notes, found.optional);
            file.has_ranges |= found.has_ranges || (settings.has_ranges && found.layout.has_range_field);
            file.clock = settings.clock_changes.clone().filter(|_| found.layout.has_local_times).map(LocalClock::new);
            file.spare.last_lines = (!file.is_plain && file.optional.may_grow()).then(Vec::new);
            if found.has_queries_that_hit && settings.searches_left.load(Relaxed) > 0 {
                file.doubt_queries(&head[found.preamble..], &found.layout, settings);
            }
            let name = file.layout.insert(Arc::new(found.layout)).name;
            (stream.container.unwrap_or(name), found.explanation)
        };
        if !format.is_empty() {
            file.summary.formats.push(format);
            file.summary.layouts.push(FoundFormat { format, file: file.label.clone(), files: 1, explanation });
        }
        Ok(file)
    }

    /// The layout, if the lines can be read from anywhere in the file.
    pub fn plain_layout(&self) -> Option<&Layout> {
        self.layout.as_deref().filter(|_| self.is_plain)
    }

    /// Warns if its first lines, which start with `head`, show that their cache ignores part of the query.
    fn doubt_queries(&mut self, head: &[u8], layout: &Layout, settings: &Settings) {
        if Lookups::new(head, layout, &self.site, &self.ignored).give_cause() {
            settings.searches_left.fetch_sub(1, Relaxed);
            let lines = self.chunks.head(unkeyed::BYTES);
            self.chunks.unread(&lines);
            self.summary.warnings.extend(Lookups::new(&lines, layout, &self.site, &self.ignored).warning());
        }
    }

    /// The warning, if its `last_lines` have optional fields that its first lack.
    pub fn doubt_format(&self, last_lines: &[u8]) -> Option<String> {
        self.optional.may_grow().then_some(())?;
        let later = detect(last_lines, true, &self.dialect, true).ok()?;
        let gained = Some(self.optional.lacks_of(&later.optional)).filter(|gained| !gained.is_empty())?;
        Some(format!(
            "{} changes its format: its last lines have fields that its first lack ({}), which are not read. Split it \
             there, or give option `log_format`",
            self.label,
            gained.join(", ")
        ))
    }

    pub fn has_hosts(&self) -> bool {
        self.summary.seen.hosts
    }

    pub fn names_machines(&self) -> bool {
        !self.summary.writers.machines.is_empty()
    }

    pub fn is_done(&self) -> bool {
        self.chunks.is_done() && self.pending.is_empty()
    }

    /// Appends the requests of about `bytes` more bytes to `requests`, with their hosts numbered by `hosts`.
    pub fn read(&mut self, bytes: usize, hosts: &mut Hosts, requests: &mut Vec<Request>) -> Result<(), Error> {
        if self.pending.is_empty() {
            for parsed in self.parse(bytes) {
                self.accept(parsed, hosts);
            }
        }
        let notes = self.urls.clone();
        let mut urls = notes.as_ref().map(UrlNotes::lock);
        let noting = &mut Noting(urls.as_deref_mut(), &hosts.hashes);
        while requests.len() < MOST_AT_A_TIME
            && let Some(mut chunk) = self.pending.pop_front()
        {
            while requests.len() < MOST_AT_A_TIME
                && let Some((index, expansion)) = chunk.parsed.expansions.pop()
            {
                chunk.take_until(index, noting, requests);
                let request = chunk.request(index);
                match self.expand(request, &expansion, |slice| chunk.key(index, &request, slice, noting), requests) {
                    Some(rest) => chunk.parsed.expansions.push((index, rest)),
                    None => chunk.taken += 1,
                }
            }
            if chunk.parsed.expansions.is_empty() {
                chunk.take_until(chunk.parsed.requests.len(), noting, requests);
                self.spare.requests.push(chunk.parsed.requests);
            } else {
                self.pending.push_front(chunk);
            }
        }
        let is_hopeless = self.summary.damaged > HOPELESS_LINES.max(9 * self.summary.requests);
        if is_hopeless { self.check_damage() } else { Ok(()) }
    }

    /// Counts the next chunk, and numbers its hosts and lines as in the whole file.
    fn accept(&mut self, mut parsed: Parsed, hosts: &mut Hosts) {
        let hosts = parsed.hosts.names.iter().map(|name| hosts.named_with_mask(name)).collect();
        if let Some(clock) = &mut self.clock {
            clock.steady(&mut parsed.requests);
            self.summary.night_hours.count(&parsed.requests);
        }
        parsed.summary.seen.untimed = parsed.requests.first().is_some_and(|request| request.time.is_nan());
        let earlier = self.numbered;
        self.numbered += parsed.requests.len() as u64;
        for example in &mut parsed.summary.examples {
            example.file.clone_from(&self.label);
            example.line += self.summary.lines;
        }
        self.queries += parsed.queries;
        self.summary.add(std::mem::take(&mut parsed.summary));
        parsed.expansions.reverse();
        self.pending.push_back(Pending { parsed, taken: 0, hosts, earlier });
    }

    /// Gives what is left to do for `request`, if it stands for too many at a time. `key_of` gives a slice's key.
    fn expand(
        &mut self,
        request: Request,
        expansion: &Expansion,
        mut key_of: impl FnMut(u64) -> u64,
        requests: &mut Vec<Request>,
    ) -> Option<Expansion> {
        let mut copy = |count: u64| {
            let now = count.min(MOST_AT_A_TIME as u64);
            requests.extend(std::iter::repeat_n(Request { key: key_of(0), ..request }, now as usize));
            (count - now).checked_sub(1).map(Expansion::Repeats)
        };
        let spans = match expansion {
            Expansion::Repeats(copies) => return copy(1 + copies),
            Expansion::Whole(_) if !self.has_ranges => return copy(1),
            Expansion::Whole(span) => std::slice::from_ref(span),
            Expansion::Ranges(spans) => spans,
        };
        (self.has_ranges, self.summary.slice_bytes) = (true, self.slice);
        push_slices(request, spans, self.slice.unwrap_or(USUAL_SLICE), key_of, requests);
        None
    }

    /// Each worker takes its turn to read a chunk, and parses it while the others read.
    fn parse(&mut self, bytes: usize) -> Vec<Parsed> {
        let (size, wanted) = match self.layout {
            Some(_) => (bytes.min(CHUNK_BYTES), bytes.div_ceil(CHUNK_BYTES)),
            // Records take less time to parse than to pass from one core to another.
            None => (bytes.min(CHUNK_BYTES / 2), 1),
        };
        let (site, slice, ignored, notes_urls) = (&self.site, self.slice, &self.ignored, self.urls.is_some());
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
                spare.keep_end(chunk);
                let parsed =
                    Parsed::reusing(spare.requests.pop().unwrap_or_default(), slice).keying(ignored, notes_urls);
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

    /// Ends the reading of the file, and gives its counts and warnings.
    pub fn finish(mut self) -> Result<Summary, Error> {
        self.check_damage()?;
        let last_lines = self.spare.last_lines.as_deref().filter(|_| self.summary.lines >= FEW_LINES);
        let changed = last_lines.and_then(|text| self.doubt_format(&text[memchr::memchr(b'\n', text)? + 1..]));
        let (label, summary) = (self.label, &mut self.summary);
        let of_clock = self.clock.iter().flat_map(|clock| clock.warnings(&label));
        changed.into_iter().chain(of_clock).for_each(|warning| summary.warn(warning));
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
        if self.queries == 0 && self.layout.is_some_and(|layout| layout.is_squid()) {
            summary.warn(
                "Squid strips queries from its log by default, so distinct objects may look like one and hit ratios \
                 too high: set `strip_query_terms off`"
                    .into(),
            );
        }
        Ok(self.summary)
    }
}
