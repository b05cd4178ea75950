//! What becomes of the requests today, as shares.

use std::collections::HashMap;

use cacheplan_sample::{Bar, CacheStatus, Request};
use cacheplan_traces::query;
use serde::Serialize;

use super::trial::{Bench, Trial};

/// Shares of all the requests, or of the bytes that they were sent. They add up to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Causes {
    /// Answered from a cache.
    pub hit: f64,
    /// No cache could answer them.
    pub uncacheable: f64,
    /// Their node had not been asked for the object before, and had no other reason to miss.
    pub first_request: f64,
    /// The copy was too old.
    pub expired: f64,
    /// There had been no room to keep a copy.
    pub evicted: f64,
}

/// Shares of all the requests. They add up to [`Causes::uncacheable`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UncacheableReasons {
    /// Not a GET.
    pub method: f64,
    /// Answered by the origin with another status than 200, 206 or 304.
    pub status: f64,
    /// The response's `Cache-Control` forbids storing it.
    pub no_store: f64,
    /// The cache passed them, and the log shows a cookie.
    pub cookie: f64,
    /// The cache passed them, and the log does not show why.
    pub bypass: f64,
    /// The proxy answered them itself, as with a denial or a redirect.
    pub answered_by_proxy: f64,
    /// The object is above `max_object_size`.
    pub too_large: f64,
    /// A saved sample does not say.
    pub unknown: f64,
}

/// What becomes of some requests.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Breakdown {
    /// How many they are. One for several slices counts once for each.
    pub requests: u64,
    /// The share of the cacheable ones that hit.
    pub hit_ratio: f64,
    /// The requests a second that reach the origins, as a mean over the logs.
    pub origin_rate: f64,
    /// By requests.
    pub causes: Causes,
    /// By the bytes that they were sent.
    pub byte_causes: Causes,
    /// Why some are uncacheable.
    pub uncacheable_reasons: UncacheableReasons,
}

/// What becomes of one site's requests.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SiteBreakdown {
    /// Its name.
    pub name: String,
    /// Its figures.
    #[serde(flatten)]
    pub breakdown: Breakdown,
}

/// The number of reasons that a request's own line can give.
pub const REASONS: usize = 6;
/// A path is named if it has this share of a reason's requests.
const USUAL: f64 = 0.25;
const LONGEST_PATH: usize = 80;

/// Those of a breakdown, before they are divided.
#[derive(Clone, Copy, Default)]
struct Sums {
    /// Requests and bytes: the uncacheable ones, the cacheable ones, and then the misses by their causes.
    amounts: [[f64; 2]; 6],
    reasons: [f64; REASONS],
    local: f64,
    fetches: f64,
}

fn reason_of(request: &Request) -> usize {
    match (request.bar(), request.cache_status) {
        (Some(Bar::Method), _) => 0,
        (Some(Bar::Status), _) => 1,
        (Some(Bar::NoStore), _) => 2,
        (None, CacheStatus::Passed) if request.has_cookie() => 3,
        (None, CacheStatus::Passed) => 4,
        (None, _) => 5,
    }
}

impl Sums {
    fn add(mut self, other: &Self) -> Self {
        let own = self.amounts.as_flattened_mut().iter_mut().chain(&mut self.reasons);
        own.zip(other.amounts.as_flattened().iter().chain(&other.reasons)).for_each(|(own, more)| *own += more);
        Self { local: self.local + other.local, fetches: self.fetches + other.fetches, ..self }
    }

    fn causes(&self, unit: usize) -> Causes {
        let [uncacheable, cacheable, too_large, first_request, expired, evicted] = self.amounts.map(|own| own[unit]);
        let (all, hit) =
            (uncacheable + cacheable, (cacheable - too_large - first_request - expired - evicted).max(0.0));
        let [hit, uncacheable, first_request, expired, evicted] =
            [hit, uncacheable + too_large, first_request, expired, evicted].map(|part| share(part, all));
        Causes { hit, uncacheable, first_request, expired, evicted }
    }

    fn breakdown(&self, bench: &Bench<'_>) -> Breakdown {
        let ([uncacheable, cacheable, too_large, ..], causes) = (self.amounts.map(|own| own[0]), self.causes(0));
        let all = uncacheable + cacheable;
        let [method, status, no_store, cookie, bypass, unknown] = self.reasons.map(|part| share(part, all));
        let [answered_by_proxy, too_large] = [self.local, too_large].map(|part| share(part, all));
        Breakdown {
            requests: all.round() as u64,
            hit_ratio: share(causes.hit * all, cacheable),
            origin_rate: bench.rate(self.fetches + uncacheable - self.local),
            causes,
            byte_causes: self.causes(1),
            uncacheable_reasons: UncacheableReasons {
                method,
                status,
                no_store,
                cookie,
                bypass,
                answered_by_proxy,
                too_large,
                unknown,
            },
        }
    }
}

pub fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// The uncacheable requests that reach an origin, each with its site.
fn passed_on<'a>(bench: &'a Bench<'_>) -> impl Iterator<Item = (usize, &'a Request)> {
    let requests = bench.trace.sample.requests.iter().filter(|request| !request.cacheable && !request.is_local());
    requests.filter_map(|request| Some((bench.site_of(request.host())?, request)))
}

/// For each reason, in the order of [`reason_of`], the path that much of it is for and that path's share.
/// In a thinned sample that would be luck.
pub fn usual_paths(bench: &Bench<'_>) -> [Option<(String, f64)>; REASONS] {
    let mut counts: [HashMap<&[u8], u32>; REASONS] = Default::default();
    for (_, request) in passed_on(bench).take_while(|_| bench.named.has_urls() && bench.trace.sample.is_whole()) {
        *counts[reason_of(request)]
            .entry(query::split(bench.named.target(request).unwrap_or_default()).0)
            .or_default() += 1;
    }
    counts.map(|by_path| {
        let (path, &most) = by_path.iter().max_by_key(|&(path, count)| (count, path))?;
        let part = share(most.into(), by_path.values().sum::<u32>().into());
        (part >= USUAL && most > 1 && path.len() <= LONGEST_PATH).then(|| (String::from_utf8_lossy(path).into(), part))
    })
}

/// That of the whole, and that of each site that has requests.
pub fn of(bench: &Bench<'_>, today: &Trial) -> (Breakdown, Vec<SiteBreakdown>) {
    let mut sites = vec![Sums::default(); bench.counts.len()];
    passed_on(bench).for_each(|(site, request)| sites[site].reasons[reason_of(request)] += 1.0);
    for (object, losses) in bench.trace.objects.iter().zip(&today.objects) {
        sites[usize::from(object.site)].fetches += f64::from(losses.fetches);
    }
    let estimates = bench.trace.byte_estimates();
    for (((sums, counts), misses), bytes) in sites.iter_mut().zip(&bench.counts).zip(&today.misses).zip(estimates) {
        // A sample counts the uncacheable requests exactly, and shows the reasons of those that it keeps.
        let (to_origin, kept) = ((counts.modelled() - counts.cacheable) as f64, sums.reasons.iter().sum::<f64>());
        sums.reasons = sums.reasons.map(|own| to_origin * share(own, kept));
        sums.reasons[REASONS - 1] += if kept > 0.0 { 0.0 } else { to_origin };
        sums.local = counts.local as f64;
        let cacheable = [counts.cacheable as f64, counts.sent[1]];
        sums.amounts[..2].copy_from_slice(&[[to_origin + sums.local, counts.sent[0]], cacheable]);
        for (unit, scale) in [1.0, bytes.miss_scale / bytes.share].into_iter().enumerate() {
            // The misses of a thin sample can stand for more than there was.
            let scale = scale.min(share(cacheable[unit], misses.iter().map(|own| own[unit]).sum()));
            sums.amounts[2..].iter_mut().zip(misses).for_each(|(own, missed)| own[unit] = scale * missed[unit]);
        }
    }
    let named = |(site, sums): (usize, &Sums)| SiteBreakdown {
        name: bench.fleet.name_of(site).into(),
        breakdown: sums.breakdown(bench),
    };
    let with_requests = sites.iter().enumerate().map(named).filter(|site| site.breakdown.requests > 0);
    (sites.iter().fold(Sums::default(), Sums::add).breakdown(bench), with_requests.collect())
}
