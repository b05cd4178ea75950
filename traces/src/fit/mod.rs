//! From a log to sites that the cluster model can evaluate.

mod curves;
mod expiry;
mod knots;
mod probe;
mod thinning;

use std::sync::Arc;

use cacheplan_solver_core::cluster::{Site, Workload};
use cacheplan_solver_core::internal::Curve;
use curves::{Probes, bytes_of, lengths};
use knots::rounded;
use probe::{Ending, Probe};
use rayon::prelude::*;
use thinning::Thinning;

use crate::measure::{Delays, Intake, SiteCounts};
use crate::{Error, MeasureOptions, Overview, Period, Reader, Traffic, ZipfFit};

/// The thinnings that are measured, and whether TTLs are too.
const SHORT_LOG_PROBES: &[(u16, bool)] = &[(1, true), (2, false), (4, true), (16, true), (64, false), (256, true)];
/// Halving costs as much as all the other thinnings, and lies close to the curve through them.
const LONG_LOG_PROBES: &[(u16, bool)] = &[(1, true), (4, true), (16, false), (64, true)];
/// A short log is followed through as many nodes as see this many requests between them.
const THINNED_REQUESTS: f64 = 200e3;
/// Those nodes are limited so that they have no more than this many places for objects at each thinning.
const THINNED_PLACES: f64 = 1.6e6;
const MOST_NODES: f64 = 16.0;
/// A site with fewer timed requests than this takes the delay of the whole log.
const ENOUGH_DELAYS: u64 = 5;

/// The sites of some logs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// What the reading found.
    pub overview: Overview,
    /// The sites, from the busiest down.
    pub sites: Vec<FittedSite>,
}

/// A site, and how it was measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedSite {
    /// The site, with its rate, its uncacheable share, its curves, and its origin's delay if the log has times.
    pub site: Site,
    /// The facts about its requests.
    pub traffic: Traffic,
    /// The period that its rate is that of.
    pub busy_period: Period,
    /// Whether its times rise by one a request, so that its rate means nothing.
    pub has_counter_for_time: bool,
    /// Where its origin's delay comes from.
    pub delay_source: Option<DelaySource>,
    /// The nearest Zipf law, unless there are too few objects.
    pub zipf: Option<ZipfFit>,
}

/// What a log says about the time that an origin takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DelaySource {
    /// The mean of the upstream times.
    UpstreamTimes,
    /// The median time of the requests that were not hits. A mean would count slow clients' downloads.
    RequestTimes,
}

/// Measures each site of the logs in one pass, in memory that does not grow with their length.
pub fn fit(reader: Reader, options: &MeasureOptions) -> Result<Fit, Error> {
    let mut intake = Intake::new(reader, options)?;
    let has_company = intake.ahead.len() > 1;
    let ahead = intake.ahead.iter().sum::<u64>() as f64;
    let nodes_for = |one_in: u16| {
        let wanted = (THINNED_REQUESTS * f64::from(one_in)).min(THINNED_PLACES) / ahead;
        if intake.is_short { wanted.min(MOST_NODES).clamp(1.0, f64::from(one_in)) as usize } else { 1 }
    };
    let probe =
        |(one_in, has_expiry)| Probe::new(Thinning { one_in, nodes: nodes_for(one_in) }, has_company, has_expiry);
    let wanted = if intake.is_short { SHORT_LOG_PROBES } else { LONG_LOG_PROBES };
    let mut lru: Vec<Probe> = wanted.iter().copied().map(probe).collect();
    intake.run(|step| lru.par_iter_mut().with_max_len(1).for_each(|probe| probe.measure(step)))?;

    let endings = intake
        .objects
        .tracked
        .iter()
        .map(|object| Ending { weight: object.weight(), requests: object.requests as f32 });
    let endings: Vec<Ending> = endings.collect();
    let clocks: Vec<u64> = intake.tallies.iter().map(|tally| tally.cacheable).collect();
    let ((overview, sites), ()) =
        rayon::join(|| intake.finish(), || lru.par_iter_mut().for_each(|probe| probe.finish(&endings, &clocks)));
    let shared_bytes = match has_company && overview.is_concurrent {
        true => lru.par_iter().map(|probe| shared_bytes(probe, &clocks)).collect(),
        false => Vec::new(),
    };
    let probes = Probes { lru, shared_bytes };

    let mut delays = Delays::default();
    sites.iter().for_each(|site| delays.merge(&site.tally.delays));
    let source =
        if overview.summary.upstream_times > 0 { DelaySource::UpstreamTimes } else { DelaySource::RequestTimes };
    let sites = sites.into_par_iter().map(|site| fit_site(site, &probes, &delays, source)).collect();
    Ok(Fit { overview, sites })
}

/// The footprint of all sites together at one of the probe's nodes.
fn shared_bytes(probe: &Probe, clocks: &[u64]) -> Vec<f64> {
    let lengths = lengths(clocks.iter().copied().max().unwrap_or(0));
    let mut total = vec![0.0; lengths.len()];
    for (seen, clock) in probe.sites().iter().zip(clocks).filter(|(_, clock)| **clock > 0) {
        let own = bytes_of(&seen.classes, &lengths, *clock as f64, probe.thinning.nodes as f64);
        total.iter_mut().zip(own).for_each(|(total, own)| *total += own);
    }
    total
}

fn fit_site(mut counts: SiteCounts, probes: &Probes, all_delays: &Delays, source: DelaySource) -> FittedSite {
    let span = counts.traffic.span;
    let busy_period = counts.tally.minutes.busiest(span);
    let rate = rounded(busy_period.rate(), 5);
    let mut measured = probes.measured(&counts);
    measured.pace = rounded(span.rate() / rate, 5);
    if let Some((share, changes)) = counts.popularity.changes() {
        (measured.changing, measured.update_rate) = (rounded(share, 3), rounded(changes / span.seconds, 3));
    }
    let zipf = measured.bands.last().and_then(|whole| {
        let misses = Curve { xs: whole.bytes.clone(), ys: whole.misses.clone() };
        ZipfFit::new(&measured.popularity, |size| 1.0 - misses.at(size))
    });

    let mut site = Site::new(counts.name, rate, Workload::Measured(Arc::new(measured)));
    site.uncacheable = rounded(counts.traffic.uncacheable(), 6);
    let delays = Some(&counts.tally.delays).filter(|own| own.count() >= ENOUGH_DELAYS).unwrap_or(all_delays);
    // A site whose own log has no times must not borrow those of another log.
    let could_be_timed = counts.tally.delays.count() > 0 || counts.tally.hits == counts.tally.requests;
    let delay_source = (could_be_timed && delays.count() > 0).then_some(source);
    site.origin.delay = delay_source.map(|source| match source {
        DelaySource::UpstreamTimes => rounded(delays.mean(), 3),
        DelaySource::RequestTimes => rounded(delays.median(), 3),
    });
    let own = counts.tally.span();
    let has_counter_for_time = own.requests >= 100 && own.seconds == own.requests as f64;
    FittedSite { site, traffic: counts.traffic, busy_period, has_counter_for_time, delay_source, zipf }
}
