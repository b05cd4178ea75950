//! A sample with the URLs of its objects, so that it can be replayed under other keys.

use cacheplan_sample::{Request, Salt, Sample};
use xxhash_rust::xxh3::xxh3_64;

use crate::read::{UrlNotes, Urls};
use crate::{Error, MeasureOptions, ReadOptions, Reader, SampledLogs, Source, limits};

/// The sample of some logs, and the URLs of those of its objects that came from lines.
pub struct NamedLogs {
    /// The requests.
    pub logs: SampledLogs,
    /// Whether it has all the URLs that other keys would join, or none of them.
    pub keeps_families: bool,
    urls: Urls,
    host_hashes: Vec<u64>,
}

fn budget(measuring: &MeasureOptions) -> usize {
    measuring.keep.min(limits::KEPT_REQUESTS)
}

impl NamedLogs {
    /// Reads `sources` to their end.
    ///
    /// # Errors
    ///
    /// As [`Reader::open`] and [`SampledLogs::read`].
    pub fn read(sources: &[Source], reading: &ReadOptions, measuring: &MeasureOptions) -> Result<Self, Error> {
        let notes = UrlNotes::new(budget(measuring), reading.salt.as_deref().map(Salt::new), None);
        let reader = Reader::open(sources, &ReadOptions { urls: Some(notes.clone()), ..reading.clone() })?;
        Ok(Self::new(SampledLogs::read(reader, measuring)?, &notes))
    }

    fn new(logs: SampledLogs, notes: &UrlNotes) -> Self {
        let host_hashes = logs.sample.hosts.iter().map(|host| xxh3_64(host.as_bytes())).collect();
        Self { keeps_families: logs.sample.is_whole(), logs, urls: std::mem::take(&mut notes.lock()), host_hashes }
    }

    /// The same logs read again, so that URLs which differ only in the `loose` parameters are kept together. A stream
    /// stays as it is.
    ///
    /// # Errors
    ///
    /// If a file can no longer be read.
    pub fn in_families(
        self,
        loose: Vec<String>,
        reading: &ReadOptions,
        measuring: &MeasureOptions,
    ) -> Result<Self, Error> {
        let notes = UrlNotes::new(budget(measuring), None, Some(loose));
        let reading = ReadOptions { urls: Some(notes.clone()), salt: None, ..reading.clone() };
        let Some(reader) = self.logs.read_again(&reading)? else { return Ok(self) };
        let summary = self.logs.summary.clone();
        drop(self);
        let mut named = Self::new(SampledLogs::read(reader, measuring)?, &notes);
        named.urls.restore_keys(&mut named.logs.sample.requests, &named.host_hashes);
        (named.logs.summary, named.keeps_families) = (summary, true);
        Ok(named)
    }

    /// Its requests.
    pub fn sample(&self) -> &Sample {
        &self.logs.sample
    }

    /// The path and query of one of them.
    pub fn target(&self, request: &Request) -> Option<&[u8]> {
        self.urls.get(request.lot(&self.host_hashes)).map(|url| self.urls.target(url))
    }

    /// The key that one would have had with another `target`.
    pub fn key_with(&self, request: &Request, target: &[u8]) -> u64 {
        self.urls.get(request.lot(&self.host_hashes)).map_or(request.key, |url| self.urls.key(url, target))
    }
}
