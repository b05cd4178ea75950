//! The plain facts about a site's requests, or a whole log's.

use super::busy::Period;
use super::intake::Intake;
use super::popularity::Popularity;
use super::tally::Tally;
use crate::{OTHER, Summary};

/// A site with less of the traffic than this does not decide whether the logs overlap.
const MAJOR_SHARE: f64 = 0.05;
/// A site that shares less of its span than this with the busiest was logged at another time.
const LEAST_OVERLAP: f64 = 0.1;

/// The facts about some requests. Those about objects are estimates if the log was sampled.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// All the requests.
    pub requests: u64,
    /// Those that a cache could answer.
    pub cacheable_requests: u64,
    /// The distinct objects that those ask for.
    pub objects: u64,
    /// Their bytes: the cache that would hold them all.
    pub bytes: f64,
    /// The size of the largest.
    pub largest_object: u64,
    /// The share of the objects that are asked for once.
    pub asked_once: f64,
    /// The hit ratio of the cacheable requests by the log's own cache status, if it has one.
    pub observed_hit_ratio: Option<f64>,
    /// The time that the requests cover.
    pub span: Period,
}

impl Traffic {
    fn new(tally: &Tally, popularity: &Popularity, span: Period) -> Self {
        Self {
            requests: tally.requests,
            cacheable_requests: tally.cacheable,
            objects: (popularity.objects().round() as u64).min(tally.cacheable),
            bytes: popularity.bytes(),
            largest_object: tally.largest,
            asked_once: popularity.asked_once(),
            observed_hit_ratio: (tally.with_status > 0).then(|| tally.hits as f64 / tally.with_status as f64),
            span: Period { requests: tally.requests, ..span },
        }
    }

    /// The share of the requests that no cache could answer.
    pub fn uncacheable(&self) -> f64 {
        (self.requests - self.cacheable_requests) as f64 / self.requests.max(1) as f64
    }

    /// The hit ratio that no cache size beats, since each object's first request misses.
    pub fn ceiling(&self) -> f64 {
        (self.cacheable_requests - self.objects) as f64 / self.cacheable_requests.max(1) as f64
    }
}

/// What a reading of some logs found, whatever was measured.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Overview {
    /// The lines, and the warnings.
    pub summary: Summary,
    /// All the sites together.
    pub traffic: Traffic,
    /// The share of the objects, beside the hottest, that were tracked: 1 if the log was not sampled.
    pub sample_rate: f64,
    /// How many hosts were folded into the site [`OTHER`].
    pub folded_hosts: usize,
    /// Whether the busy sites were logged at the same time.
    pub is_concurrent: bool,
}

/// One site at the end of a log.
pub struct SiteCounts {
    /// Its number in the accesses.
    pub index: usize,
    pub name: String,
    pub traffic: Traffic,
    /// Whether it was logged at the same time as the busiest site.
    pub is_alongside: bool,
    pub tally: Tally,
    pub popularity: Popularity,
}

impl Intake {
    /// The overview, and the sites from the busiest down, with [`OTHER`] last.
    pub fn finish(self) -> (Overview, Vec<SiteCounts>) {
        let mut popularities = vec![Popularity::default(); self.tallies.len()];
        self.objects.tracked.iter().for_each(|object| popularities[usize::from(object.site)].count(object));
        let (mut whole, mut all) = (Tally::default(), Popularity::default());
        self.tallies.iter().for_each(|tally| whole.merge(tally));
        popularities.iter().for_each(|popularity| all.merge(popularity));

        let (alongside, mut together, mut is_concurrent) = (alongside(&self.tallies), Tally::default(), true);
        for (tally, &is_alongside) in self.tallies.iter().zip(&alongside) {
            if is_alongside {
                together.merge(tally);
            } else {
                is_concurrent &= (tally.requests as f64) < MAJOR_SHARE * whole.requests as f64;
            }
        }
        let overview = Overview {
            summary: self.reader.summary().clone(),
            traffic: Traffic::new(&whole, &all, whole.span()),
            sample_rate: self.objects.sample_rate(),
            folded_hosts: self.folding.folded_hosts(),
            is_concurrent,
        };
        let parts = self.folding.names.into_iter().zip(self.tallies).zip(popularities).enumerate();
        let site = |(index, ((name, tally), popularity)): (usize, ((String, Tally), Popularity))| {
            let is_alongside = alongside[index];
            let span = if is_alongside { together.span() } else { tally.span() };
            SiteCounts {
                index,
                name,
                traffic: Traffic::new(&tally, &popularity, span),
                is_alongside,
                tally,
                popularity,
            }
        };
        let mut sites: Vec<SiteCounts> = parts.map(site).filter(|site| site.tally.requests > 0).collect();
        sites
            .sort_by_cached_key(|site| (site.name == OTHER, std::cmp::Reverse(site.tally.requests), site.name.clone()));
        (overview, sites)
    }
}

/// Whether each site was logged at the same time as the busiest.
fn alongside(tallies: &[Tally]) -> Vec<bool> {
    /// The hosts of a short log come and go, and that is how they shared the cache.
    const NEARBY_SECONDS: f64 = 600.0;
    let Some(busiest) = tallies.iter().max_by_key(|tally| tally.requests) else { return Vec::new() };
    let overlaps = |tally: &Tally| {
        let shared = tally.latest.min(busiest.latest) - tally.earliest.max(busiest.earliest);
        shared + NEARBY_SECONDS >= LEAST_OVERLAP * tally.span().seconds.min(busiest.span().seconds)
    };
    tallies.iter().map(overlaps).collect()
}
