//! One chunk, turned into requests.

use memchr::memchr;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::chunks::CUT_MARK;
use super::hosts::{Host, Hosts};
use crate::error::shown;
use crate::formats::{Entry, Flaw, Format, Layout, oracle};
use crate::request::{Delay, scramble};
use crate::{CacheStatus, Request, SkippedLine, Summary, limits};

/// A chunk's requests, whose hosts and line numbers count from the chunk's start.
#[derive(Default)]
pub(super) struct Parsed {
    pub requests: Vec<Request>,
    pub hosts: Hosts,
    pub summary: Summary,
    /// The requests whose target has a query.
    pub queries: u64,
}

impl Parsed {
    pub fn reusing(mut requests: Vec<Request>) -> Self {
        requests.clear();
        Self { requests, ..Self::default() }
    }

    pub fn with_records(mut self, chunk: &[u8], site: &str) -> Self {
        let host = self.hosts.named(site);
        let (records, rest) = chunk.as_chunks();
        self.requests.extend(records.iter().map(oracle::parse).map(|record| Request {
            time: f64::from(record.time),
            key: scramble(record.id ^ host.seed),
            size: u64::from(record.size),
            cacheable: true,
            cache_status: CacheStatus::Unknown,
            host: host.index,
            is_whole: true,
            delay: Delay::NONE,
        }));
        let count = records.len() as u64;
        (self.summary.lines, self.summary.requests, self.summary.cacheable_requests) = (count, count, count);
        if !rest.is_empty() {
            self.summary.lines += 1;
            self.skip(rest, Flaw::Damaged("the record is cut short"));
        }
        self
    }

    pub fn with_lines(mut self, chunk: &[u8], layout: &Layout, site: &str) -> Self {
        let mut parser = layout.parser();
        let is_squid = matches!(layout.format, Format::Squid);
        let (mut rest, mut unnamed, mut joined) = (chunk, None, Vec::new());
        while !rest.is_empty() {
            let (line, lines, after) = layout.next_record(rest);
            rest = after;
            self.summary.lines += 1;
            let is_too_long = line.len() > limits::LINE_BYTES || line.ends_with(CUT_MARK.trim_ascii_end());
            let taken = if is_too_long {
                Err(Flaw::Damaged("it is longer than the limit of 1 MiB"))
            } else {
                parser.parse(line, &mut |entry| {
                    let host = match entry.host {
                        [] => *unnamed.get_or_insert_with(|| self.hosts.named(site)),
                        spelling => self.hosts.spelled(spelling, site),
                    };
                    self.queries += u64::from(is_squid && has_query(entry.target));
                    self.push(entry, host, &mut joined);
                })
            };
            if let Err(flaw) = taken {
                self.skip(line, flaw);
            }
            self.summary.lines += lines - 1;
        }
        self.summary.requests = self.requests.len() as u64;
        self
    }

    #[inline]
    fn push(&mut self, entry: &Entry<'_>, host: Host, joined: &mut Vec<u8>) {
        let mut target = entry.target;
        if !entry.query.is_empty() {
            joined.clear();
            [target, b"?", entry.query].iter().for_each(|part| joined.extend_from_slice(part));
            target = joined;
        }
        let cacheable = entry.is_get && matches!(entry.status, 200 | 206 | 304) && entry.cache != CacheStatus::Passed;
        self.summary.cacheable_requests += u64::from(cacheable);
        self.summary.upstream_times += u64::from(entry.is_upstream_delay);
        self.requests.push(Request {
            time: entry.time,
            key: xxh3_64_with_seed(target, host.seed),
            size: entry.size,
            cacheable,
            cache_status: entry.cache,
            host: host.index,
            is_whole: entry.status == 200,
            delay: Delay::new(entry.delay),
        });
    }

    #[cold]
    fn skip(&mut self, line: &[u8], flaw: Flaw) {
        let (reason, is_damaged) = match flaw {
            Flaw::NotData => return,
            Flaw::NoRequest(reason) => (reason, false),
            Flaw::Damaged(reason) => (reason, true),
        };
        self.summary.skipped += 1;
        self.summary.damaged += u64::from(is_damaged);
        if self.summary.wants_example(is_damaged) {
            let (file, number) = (String::new(), self.summary.lines);
            self.summary.examples.push(SkippedLine { file, line: number, reason, text: shown(line), is_damaged });
        }
    }
}

fn has_query(target: &[u8]) -> bool {
    memchr(b'?', target).is_some_and(|mark| mark + 1 < target.len())
}
