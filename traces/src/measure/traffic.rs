//! The plain facts about a site's requests, or a whole log's.

use cacheplan_sample::Tally;

use super::busy::{Period, span_of};
use super::changes::Versions;
use super::evidence::logged_first_misses;
use super::popularity::PopularityClasses;
use super::sampling::{SamplingError, sampling_errors};
use super::survey::Survey;
use super::times::RequestTimes;
use crate::Summary;

/// A site with less of the traffic than this does not decide whether the logs overlap.
const MAJOR_SHARE: f64 = 0.05;
/// A site that shares less of its span than this with the busiest was logged at another time.
const LEAST_OVERLAP: f64 = 0.1;
/// A log may show who answered only for one kind of request, so this share of them must show it.
const MOST: f64 = 0.9;

/// The facts about some requests. Those about objects are estimates if the log was sampled.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// All the requests.
    pub requests: u64,
    /// Those that a cache could answer.
    pub cacheable_requests: u64,
    /// The lookups that those make: one each, or one for each slice. Hit ratios are shares of these.
    pub lookups: u64,
    /// The uncacheable requests that the proxy answered itself, such as denials and redirects. A site's rate and
    /// the observed figures leave them out.
    pub local_requests: u64,
    /// The requests that were answered with a 5xx, by the origin or by the proxy itself.
    pub server_errors: u64,
    /// The least and the greatest lifetime in seconds, from a logged `max-age` or TTL.
    pub lifetimes: Option<[f64; 2]>,
    /// The distinct objects that the cacheable requests ask for.
    pub objects: u64,
    /// Their bytes: the cache that would hold them all.
    pub bytes: f64,
    /// The size of the largest.
    pub largest_object: u64,
    /// The share of the objects that are asked for once.
    pub asked_once: f64,
    /// The hit ratio of the cacheable requests by the log's own cache status, if it has one.
    pub observed_hit_ratio: Option<f64>,
    /// The same, by the bytes that they were sent.
    pub observed_byte_hit_ratio: Option<f64>,
    /// The share of all the requests that went to the origin, if the log shows it.
    pub observed_origin_share: Option<f64>,
    /// The mean seconds that a request took, if the log has them.
    pub observed_mean_latency: Option<f64>,
    /// Their 99th percentile.
    pub observed_p99_latency: Option<f64>,
    /// The bytes that all the requests were sent.
    pub bytes_sent: f64,
    /// The time that the requests cover.
    pub span: Period,
    /// How far a hit ratio may be off because only some objects were kept: half its 95% interval. 0 if all were.
    pub sampling_error: f64,
    /// Whether too few of them were kept for its figures to be trusted.
    pub is_thinly_sampled: bool,
}

impl Traffic {
    fn new(site: &LoggedSite, span: Period) -> Self {
        let LoggedSite { counts, times, popularity, sampling, .. } = site;
        let mean_latency = counts.total_time.get().filter(|_| times.has_fractions);
        let requests = counts.requests - counts.further_slices;
        Self {
            requests,
            cacheable_requests: counts.cacheable - counts.further_slices,
            lookups: counts.cacheable,
            local_requests: counts.local,
            server_errors: counts.errors.total().0,
            lifetimes: counts.lifetimes,
            objects: (popularity.objects().round() as u64).min(counts.cacheable),
            bytes: popularity.bytes(),
            largest_object: counts.largest,
            asked_once: popularity.asked_once(),
            observed_hit_ratio: counts.hits.get(),
            observed_byte_hit_ratio: counts.byte_hits.get(),
            observed_origin_share: (counts.origin_requests.get())
                .filter(|_| counts.origin_requests.whole >= MOST * counts.modelled() as f64),
            observed_mean_latency: mean_latency,
            observed_p99_latency: mean_latency.map(|_| times.p99()),
            bytes_sent: counts.sent.iter().sum(),
            span: Period { requests, ..span },
            sampling_error: sampling.margin,
            is_thinly_sampled: sampling.is_too_thin,
        }
    }

    /// The share of the requests that no cache could answer.
    pub fn uncacheable(&self) -> f64 {
        (self.requests - self.cacheable_requests) as f64 / self.requests.max(1) as f64
    }

    /// The hit ratio that no cache which starts empty beats, since each object's first request misses.
    pub fn ceiling(&self) -> f64 {
        self.lookups.saturating_sub(self.objects) as f64 / self.lookups.max(1) as f64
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
    /// The share of the objects that were measured: 1 if the log was not sampled. Under
    /// [`max_objects`](crate::MeasureOptions::max_objects), more of the hottest were.
    pub sample_rate: f64,
    /// The share of them that [`keep`](crate::MeasureOptions::keep) left.
    pub kept_share: f64,
    /// A cache of fewer bytes holds too few of those for its figures to be trusted. 0 if all were left.
    pub thinly_sampled_below: f64,
    /// How many hosts were folded into the site [`OTHER`](crate::OTHER).
    pub folded_hosts: usize,
    /// Whether the busy sites were logged at the same time.
    pub is_concurrent: bool,
}

/// One site of a sample.
#[derive(Default)]
pub struct LoggedSite {
    /// Its number in the accesses.
    pub index: usize,
    pub name: String,
    pub traffic: Traffic,
    /// Whether it was logged at the same time as the busiest site.
    pub is_alongside: bool,
    pub counts: Tally,
    pub times: RequestTimes,
    pub popularity: PopularityClasses,
    pub sampling: SamplingError,
    /// The share of its cacheable requests that are first ones and missed the cache that wrote the log.
    pub logged_first_misses: Option<f64>,
}

impl Survey<'_> {
    /// The overview, and the sites by their numbers.
    pub fn describe(&self) -> (Overview, Vec<LoggedSite>) {
        let (trace, minutes, rate) = (&self.trace, self.logs.sample.left_out.minutes, self.logs.sample.rate());
        let (versions, errors) = rayon::join(|| Versions::of_objects(trace), || sampling_errors(trace, &self.counts));
        let first_misses = logged_first_misses(trace, &self.counts);
        let site = |(index, is_alongside): (usize, bool)| LoggedSite {
            index,
            name: self.folding.names[index].clone(),
            is_alongside,
            counts: self.counts[index].clone(),
            times: self.times[index].clone(),
            sampling: errors[1 + index],
            logged_first_misses: first_misses[index],
            ..LoggedSite::default()
        };
        let mut sites: Vec<LoggedSite> = alongside(&self.counts).into_iter().enumerate().map(site).collect();
        for (object, versions) in trace.objects.iter().zip(&versions) {
            sites[usize::from(object.site)].popularity.count(object, versions);
        }

        let (mut whole, mut together) = (LoggedSite::default(), Tally::default());
        whole.sampling = errors[0];
        for site in &sites {
            whole.counts.merge(&site.counts, minutes);
            whole.times.merge(&site.times);
            whole.popularity.merge(&site.popularity);
            whole.sampling.is_too_thin |= site.sampling.is_too_thin;
            site.is_alongside.then(|| together.merge(&site.counts, minutes));
        }
        for site in &mut sites {
            site.traffic = Traffic::new(site, span_of(if site.is_alongside { &together } else { &site.counts }));
        }
        let is_minor = |site: &LoggedSite| (site.counts.requests as f64) < MAJOR_SHARE * whole.counts.requests as f64;
        let overview = Overview {
            summary: self.logs.summary.clone(),
            traffic: Traffic::new(&whole, span_of(&whole.counts)),
            sample_rate: self.rate,
            kept_share: rate,
            thinly_sampled_below: whole.sampling.thin_below,
            folded_hosts: self.folding.folded_hosts,
            is_concurrent: sites.iter().all(|site| site.is_alongside || is_minor(site)),
        };
        (overview, sites)
    }
}

/// Whether each site was logged at the same time as the busiest.
fn alongside(counts: &[Tally]) -> Vec<bool> {
    /// The hosts of a short log come and go, and that is how they shared the cache.
    const NEARBY_SECONDS: f64 = 600.0;
    let Some(busiest) = counts.iter().max_by_key(|counts| counts.requests) else { return Vec::new() };
    let overlaps = |counts: &Tally| {
        let [own, other] = [counts, busiest].map(|counts| counts.times.unwrap_or_default());
        let shared = own[1].min(other[1]) - own[0].max(other[0]);
        shared + NEARBY_SECONDS >= LEAST_OVERLAP * span_of(counts).seconds.min(span_of(busiest).seconds)
    };
    counts.iter().map(overlaps).collect()
}
