//! One chunk, turned into requests.

use std::sync::Arc;

use memchr::memchr;
use xxhash_rust::xxh3::xxh3_64;

use super::hosts::{Host, Hosts};
use super::ignored::{Ignored, OfHost};
use super::slices::{self, Expansion, Span};
use super::urls::Targets;
use crate::error::shown;
use crate::formats::{Entry, Extras, Flaw, Layout, oracle};
use crate::nodes::Machines;
use crate::{CacheStatus, Request, SkippedLine, Summary, limits};
use cacheplan_sample::{ALL_SENT, Bar, Delay, Lifetime, Marks, scramble};

const TOO_MANY: &str = "its count is above the limit of 10 million";

/// A chunk's requests, whose hosts and line numbers count from the chunk's start.
#[derive(Default)]
pub(super) struct Parsed {
    pub requests: Vec<Request>,
    /// The requests that stand for several, by their positions.
    pub expansions: Vec<(usize, Expansion)>,
    pub hosts: Hosts,
    pub summary: Summary,
    /// The requests whose target has a query.
    pub queries: u64,
    /// The targets of `requests`, if URLs are noted.
    pub targets: Option<Targets>,
    /// The bytes of a slice; the largest value if objects stay whole.
    slice: u64,
    /// The site of the requests that name no host.
    unnamed: Option<Host>,
    machines: Machines,
    /// Room to join a path and its query.
    joined: Vec<u8>,
    /// The parameters to drop if there are any, those of each host so far, and room for what is left of a target.
    ignored: Option<(Arc<Ignored>, Vec<OfHost>, Vec<u8>)>,
}

impl Parsed {
    pub fn reusing(mut requests: Vec<Request>, slice: Option<u64>) -> Self {
        requests.clear();
        Self { requests, slice: slice.unwrap_or(u64::MAX), ..Self::default() }
    }

    /// The same, which drops what is `ignored` from its targets, and keeps those if it `notes_urls`.
    pub fn keying(self, ignored: &Arc<Ignored>, notes_urls: bool) -> Self {
        let ignored = (!ignored.entries.is_empty()).then(|| (Arc::clone(ignored), Vec::new(), Vec::new()));
        Self { ignored, targets: notes_urls.then(Targets::default), ..self }
    }

    pub fn with_records(mut self, chunk: &[u8], site: &str) -> Self {
        let host = self.hosts.named(site);
        let (records, rest) = chunk.as_chunks();
        let request = |record: oracle::Record| {
            Request::new(f64::from(record.time), scramble(!record.id), u64::from(record.size), host)
        };
        let mut bytes = 0;
        self.requests.extend(records.iter().map(oracle::parse).map(request).enumerate().map(|(index, request)| {
            bytes += request.size;
            if request.size > self.slice {
                let span = Span { first: 0, length: request.size, object_size: None };
                self.expansions.push((index, Expansion::Whole(span)));
            }
            request
        }));
        let count = records.len() as u64;
        (self.summary.lines, self.summary.requests, self.summary.cacheable_requests) = (count, count, count);
        self.summary.totals.bytes = bytes;
        if !rest.is_empty() {
            self.summary.lines += 1;
            self.skip(rest, Flaw::Damaged("the record is cut short"));
        }
        self
    }

    pub fn with_lines(mut self, chunk: &[u8], layout: &Layout, site: &str) -> Self {
        let (mut parser, is_squid, mut rest) = (layout.parser(), layout.is_squid(), chunk);
        while !rest.is_empty() {
            let (line, lines, after) = layout.next_record(rest);
            rest = after;
            self.summary.lines += 1;
            let taken = if limits::is_too_long(line) {
                Err(Flaw::Damaged("it is longer than the limit of 1 MiB"))
            } else {
                let mut counted = Ok(());
                let parsed = parser.parse(line, &mut |entry| {
                    self.queries += u64::from(is_squid && has_query(entry.target));
                    match &entry.extras {
                        Some(extras) if extras.repeats >= limits::COUNT => counted = Err(Flaw::Damaged(TOO_MANY)),
                        _ => self.push(entry, site),
                    }
                });
                parsed.and(counted)
            };
            if let Err(flaw) = taken {
                self.skip(line, flaw);
            }
            self.summary.lines += lines - 1;
        }
        self.summary.writers = std::mem::take(&mut self.machines).into();
        self
    }

    /// Adds the request of `entry`, which is for `site` if it names no host.
    #[inline(always)]
    fn push(&mut self, entry: &Entry<'_>, site: &str) {
        let host = match entry.host {
            [] => *self.unnamed.get_or_insert_with(|| self.hosts.named(site)),
            spelling => self.hosts.spelled(spelling, site),
        };
        let mut target = entry.target;
        if !entry.query.is_empty() {
            self.joined.clear();
            [target, b"?", entry.query].iter().for_each(|part| self.joined.extend_from_slice(part));
            target = &self.joined;
        }
        if let Some((ignored, by_host, room)) = &mut self.ignored {
            by_host.extend(self.hosts.names[by_host.len()..].iter().map(|name| ignored.of_host(name)));
            target = ignored.apply(&by_host[usize::from(host)], target, room);
        }
        self.targets.iter_mut().for_each(|targets| targets.push(target));
        let key = xxh3_64(target);
        self.summary.seen.hosts |= !entry.host.is_empty();
        self.summary.seen.agents |= entry.client.has_agent;
        self.summary.seen.cookies |= entry.client.has_cookie;
        self.summary.requests += 1;
        self.summary.with_status += u64::from(entry.has_status);
        // The usual request never has an address, so that it goes from registers straight into the list.
        match entry.extras.is_some() || entry.status == 206 || entry.size > self.slice {
            true => self.push_in_full(key, host, entry),
            false => self.push_counted(bare_request(key, host, entry), entry),
        }
    }

    #[inline(never)]
    fn push_in_full(&mut self, key: u64, host: Host, entry: &Entry<'_>) {
        let mut request = bare_request(key, host, entry);
        if let Some(extras) = &entry.extras {
            self.add_extras(&mut request, entry, extras);
        }
        if request.cacheable && (entry.status == 206 || request.size > self.slice) {
            self.add_spans(&mut request, entry);
        }
        self.push_counted(request, entry);
    }

    #[inline(always)]
    fn push_counted(&mut self, request: Request, entry: &Entry<'_>) {
        if request.cacheable {
            self.summary.cacheable_requests += 1;
            self.summary.totals.bytes = self.summary.totals.bytes.saturating_add(entry.size);
        }
        self.requests.push(request);
    }

    fn add_extras(&mut self, request: &mut Request, entry: &Entry<'_>, extras: &Extras<'_>) {
        let (origin_time, total_time) = extras.times(entry);
        if request.cacheable && extras.is_unstorable() {
            request.cacheable = false;
            request.marks.0 |= u16::from(extras.forbids_storing) * Bar::NoStore as u16 * Marks::BAR;
        }
        request.key ^= extras.variant;
        request.cache_status = extras.cache;
        request.marks.0 |= extras.answered_by(entry) as u16;
        request.delay = Delay::new(origin_time.map(|seconds| seconds as f32));
        request.elapsed = Delay::new(total_time.map(|seconds| seconds as f32));
        request.lifetime = Lifetime::new(extras.lifetime);
        if let Some(whole) = extras.object_size.filter(|&whole| request.cacheable && whole > entry.size) {
            resize(request, whole);
        }
        if extras.repeats > 0 {
            self.expansions.push((self.requests.len(), Expansion::Repeats(extras.repeats)));
            self.summary.requests += extras.repeats;
            self.summary.with_status += extras.repeats * u64::from(entry.has_status);
            self.summary.cacheable_requests += extras.repeats * u64::from(request.cacheable);
        }
        self.summary.unlogged.add(extras.unlogged, 1 + extras.repeats);
        if !extras.node.is_empty() {
            self.machines.count(extras.node, entry.time, 1 + extras.repeats);
        }
        self.summary.upstream_times += u64::from(origin_time.and(extras.upstream).is_some());
        let seen = &mut self.summary.seen;
        seen.cache_statuses |= extras.cache != CacheStatus::Unknown;
        seen.origin_times |= origin_time.is_some();
        seen.total_times |= total_time.is_some();
        seen.lifetimes |= extras.lifetime.is_some();
    }

    /// Notes which bytes a cacheable request covered, if it is for a range or for more than a slice.
    #[inline(never)]
    fn add_spans(&mut self, request: &mut Request, entry: &Entry<'_>) {
        let extras = entry.extras.unwrap_or_default();
        let range = extras.range.filter(|_| entry.status == 206);
        let stated = range.and_then(|range| range.object_size()).or(extras.object_size);
        let object_size = stated.filter(|&size| (entry.size.max(1)..=limits::OBJECT_BYTES).contains(&size));
        let expansion = match range {
            Some(range) => {
                let spans = slices::spans(range, entry.size, object_size);
                resize(request, spans.iter().map(Span::least_object_size).max().unwrap_or(entry.size));
                self.summary.seen.ranges = true;
                Expansion::Ranges(spans)
            }
            None => {
                if entry.status == 206 && object_size.is_none() {
                    let totals = &mut self.summary.totals;
                    totals.blind_ranges += 1;
                    totals.blind_bytes = totals.blind_bytes.saturating_add(entry.size);
                }
                Expansion::Whole(Span { first: 0, length: entry.size, object_size })
            }
        };
        let is_sliced = self.slice < u64::MAX && (range.is_some() || request.size > self.slice);
        if is_sliced && entry.size / self.slice < limits::SLICES && extras.repeats == 0 {
            self.expansions.push((self.requests.len(), expansion));
        }
    }

    #[cold]
    fn skip(&mut self, line: &[u8], flaw: Flaw) {
        let (reason, is_damaged) = match flaw {
            Flaw::NotData => return,
            Flaw::NoRequest(reason) => (reason, false),
            Flaw::Damaged(reason) => (reason, true),
        };
        if reason == TOO_MANY {
            self.summary.warn(format!("a line is left out because {TOO_MANY}: see option `column` count="));
        }
        self.summary.skipped += 1;
        self.summary.damaged += u64::from(is_damaged);
        if self.summary.wants_example(is_damaged) {
            let (file, number) = (String::new(), self.summary.lines);
            self.summary.examples.push(SkippedLine { file, line: number, reason, text: shown(line), is_damaged });
        }
    }
}

#[inline(always)]
fn bare_request(key: u64, host: Host, entry: &Entry<'_>) -> Request {
    let cacheable = entry.may_be_cached();
    let bar = u16::from(!cacheable) * if entry.is_get { Bar::Status } else { Bar::Method } as u16;
    let logged_host = if matches!(entry.host, [] | b"-") { 0 } else { Marks::HOST };
    let error = u16::from(matches!(entry.status, 500..600)) * Marks::ERROR;
    let client =
        (u16::from(entry.client.is_crawler) * Marks::CRAWLER) | (u16::from(entry.client.has_cookie) * Marks::COOKIE);
    let marks =
        Marks(logged_host | error | client | (u16::from(entry.status != 200) * Marks::NOT_WHOLE) | (bar * Marks::BAR));
    Request { cacheable, marks, ..Request::new(entry.time, key, entry.size, host) }
}

/// Gives `request` its object's `size`, and keeps the bytes that were sent.
fn resize(request: &mut Request, size: u64) {
    let sent = request.bytes_sent();
    request.sent = if sent == size { ALL_SENT } else { sent.min(u64::from(ALL_SENT - 1)) as u32 };
    request.size = size;
}

fn has_query(target: &[u8]) -> bool {
    memchr(b'?', target).is_some_and(|mark| mark + 1 < target.len())
}
