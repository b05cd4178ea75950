//! A sample with the URLs of its objects, so that it can be replayed under other keys.

use cacheplan_sample::{LeftOut, Request, Salt, Sample, Sampler};
use xxhash_rust::xxh3::xxh3_64;

use crate::measure::Survey;
use crate::query::Rewrite;
use crate::read::{UrlNotes, Urls};
use crate::sampled::too_many_kept;
use crate::{Error, MeasureOptions, Overview, ReadOptions, Reader, SampledLogs, Source, Traffic, limits};

/// The sample of some logs, and the URLs of those of its objects that came from lines.
pub struct NamedLogs {
    /// The requests.
    pub logs: SampledLogs,
    /// If that lacks some: those that it would keep under its own keys or under any that are to be tried.
    for_any_key: Option<Sample>,
    urls: Urls,
    host_hashes: Vec<u64>,
}

/// One site of some logs, as far as it is known without measuring its curves.
pub struct SiteOutline {
    /// Its name.
    pub name: String,
    /// The facts about its requests.
    pub traffic: Traffic,
    /// The mean seconds that its origin took, if the logs show that.
    pub origin_delay: Option<f64>,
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
        let notes = UrlNotes::new(budget(measuring), reading.salt.as_deref().map(Salt::new), Vec::new());
        let reader = Reader::open(sources, &ReadOptions { urls: Some(notes.clone()), ..reading.clone() })?;
        Ok(Self::new(SampledLogs::read(reader, measuring)?, &notes))
    }

    fn new(logs: SampledLogs, notes: &UrlNotes) -> Self {
        let host_hashes = logs.sample.hosts.iter().map(|host| xxh3_64(host.as_bytes())).collect();
        Self { logs, for_any_key: None, urls: std::mem::take(&mut notes.lock()), host_hashes }
    }

    /// Whether all its requests came from lines. A saved sample has no URLs.
    pub fn has_urls(&self) -> bool {
        !self.logs.summary.formats.contains(&"sample")
    }

    /// Whether [`under`](Self::under) has the requests that it needs.
    pub fn can_try_keys(&self) -> bool {
        self.logs.sample.is_whole() || self.for_any_key.is_some()
    }

    /// The same logs, ready to be tried under any of `rewrites`, alone or together. Other keys would put other requests
    /// in a sample, so files that are too long to be kept whole are read again. A stream stays as it is.
    ///
    /// # Errors
    ///
    /// If a file can no longer be read.
    pub fn ready_for(
        self,
        rewrites: Vec<Rewrite>,
        reading: &ReadOptions,
        measuring: &MeasureOptions,
    ) -> Result<Self, Error> {
        if rewrites.is_empty() {
            return Ok(self);
        }
        let notes = UrlNotes::new(budget(measuring), None, rewrites);
        let reading = ReadOptions { urls: Some(notes.clone()), salt: None, ..reading.clone() };
        let Some(reader) = self.logs.read_again(&reading)? else { return Ok(self) };
        let summary = self.logs.summary.clone();
        drop(self);
        let mut named = Self::new(SampledLogs::read(reader, measuring)?, &notes);
        let mut all = std::mem::take(&mut named.logs.sample);
        named.urls.restore_keys(&mut all, &named.host_hashes);
        named.for_any_key = Some(all);
        (named.logs.sample, named.logs.summary) = (named.under(|_| None)?, summary);
        Ok(named)
    }

    /// The sample that the logs would have given if each host's targets had had the rewrite that `of_host` gives.
    ///
    /// # Errors
    ///
    /// If there is too little memory.
    pub fn under<'a>(&self, of_host: impl Fn(usize) -> Option<&'a Rewrite>) -> Result<Sample, Error> {
        let (all, mut room) = (self.for_any_key.as_ref().unwrap_or(&self.logs.sample), Vec::new());
        let rewrites: Vec<_> = (0..all.hosts.len()).map(of_host).collect();
        let mut rekeyed = |request: &Request| {
            let rewrite = rewrites[request.host()]?;
            let url = self.urls.get(request.lot(&self.host_hashes))?;
            Some(Request { key: self.urls.key(url, rewrite.apply(self.urls.target(url), &mut room)), ..*request })
        };
        let requests: Vec<Request> = all.requests.iter().map(|request| rekeyed(request).unwrap_or(*request)).collect();
        if all.is_whole() {
            return Ok(Sample { requests, hosts: all.hosts.clone(), left_out: LeftOut::default() });
        }
        let mut sampler = Sampler::new(requests.len(), all.left_out.clone());
        sampler.add(&requests, &all.hosts).map_err(too_many_kept)?;
        Ok(sampler.finish(all.hosts.clone()))
    }

    /// The path and query of one of its requests.
    pub fn target(&self, request: &Request) -> Option<&[u8]> {
        self.urls.get(request.lot(&self.host_hashes)).map(|url| self.urls.target(url))
    }

    /// The key that one would have had with another `target`.
    pub fn key_with(&self, request: &Request, target: &[u8]) -> u64 {
        self.urls.get(request.lot(&self.host_hashes)).map_or(request.key, |url| self.urls.key(url, target))
    }

    /// What the reading found, and the sites from the busiest down.
    ///
    /// # Errors
    ///
    /// If `options` are out of range.
    pub fn outline(&self, options: &MeasureOptions) -> Result<(Overview, Vec<SiteOutline>), Error> {
        let options = MeasureOptions { max_objects: limits::TRACKED_OBJECTS, ..options.clone() };
        let (overview, sites) = Survey::new(&self.logs, &options)?.describe();
        let sites = sites.into_iter().map(|site| SiteOutline {
            origin_delay: site.counts.origin_time.get(),
            name: site.name,
            traffic: site.traffic,
        });
        Ok((overview, sites.collect()))
    }
}
