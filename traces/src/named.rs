//! A sample with the URLs of its objects, so that it can be replayed under other keys.

use cacheplan_sample::{LeftOut, Request, Salt, Sample, Sampler};
use xxhash_rust::xxh3::xxh3_64;

use crate::measure::Survey;
use crate::query::Rewrite;
use crate::read::{UrlNotes, Urls};
use crate::sampled::too_many_kept;
use crate::{Error, MeasureOptions, Overview, ReadOptions, Reader, SampledLogs, Source, Traffic, limits};

const BATCH: usize = 4096;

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

/// What `sampler` keeps of the requests of `all`, each after this `change`.
fn resampled(all: &Sample, mut sampler: Sampler, mut change: impl FnMut(&Request) -> Request) -> Result<Sample, Error> {
    for requests in all.requests.chunks(BATCH) {
        sampler.add(&Vec::from_iter(requests.iter().map(&mut change)), &all.hosts).map_err(too_many_kept)?;
    }
    Ok(sampler.finish(all.hosts.clone()))
}

impl NamedLogs {
    /// Reads `sources` to their end.
    ///
    /// # Errors
    ///
    /// As [`Reader::open`] and [`SampledLogs::read`].
    pub fn read(sources: &[Source], reading: &ReadOptions, measuring: &MeasureOptions) -> Result<Self, Error> {
        let notes = UrlNotes::new(
            measuring.keep.min(limits::KEPT_REQUESTS),
            reading.salt.as_deref().map(Salt::new),
            Vec::new(),
        );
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

    /// The same logs within a `budget` of requests, ready to be tried under any of `rewrites`, alone or together. Other
    /// keys would put other requests in a sample, so files that were not kept whole are read again. A stream cannot be.
    ///
    /// # Errors
    ///
    /// If a file can no longer be read, or there is too little memory.
    pub fn for_trials(mut self, budget: usize, rewrites: Vec<Rewrite>, reading: &ReadOptions) -> Result<Self, Error> {
        let (mut has_all, is_needed) = (self.logs.sample.is_whole(), !rewrites.is_empty());
        let notes = UrlNotes::new(budget, None, rewrites);
        let reading = ReadOptions { urls: Some(notes.clone()), salt: None, ..reading.clone() };
        if is_needed && let Some(reader) = self.logs.read_again(&reading)? {
            drop(self);
            self = Self::new(
                SampledLogs::read(reader, &MeasureOptions { keep: budget, ..MeasureOptions::default() })?,
                &notes,
            );
            self.urls.restore_keys(&mut self.logs.sample, &self.host_hashes);
            has_all = true;
        }
        let all = std::mem::take(&mut self.logs.sample);
        self.logs.sample = resampled(&all, Sampler::new(budget, all.left_out.clone()), |request| *request)?;
        Ok(Self { for_any_key: has_all.then_some(all), ..self })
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
        // Under one threshold, the objects whose keys stay are in both samples or in neither.
        let left_out = LeftOut { threshold: self.logs.sample.left_out.threshold, ..all.left_out.clone() };
        resampled(all, Sampler::new(all.requests.len(), left_out), |request| rekeyed(request).unwrap_or(*request))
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
