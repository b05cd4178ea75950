//! From a log to sites that the cluster model can evaluate.

mod admission;
mod curves;
mod delays;
mod distances;
mod expiry;
mod followers;
mod knots;
mod level;
mod lifetime;
mod replayed;
mod stacks;
mod thinning;
mod variation;

use std::sync::Arc;

use cacheplan_solver_core::cluster::{Measured, Site, Workload};
use cacheplan_solver_core::internal::Curve;
use curves::{Replays, bytes_of, lengths};
pub use delays::DelaySource;
use delays::OriginDelays;
use distances::FinalObject;
use followers::FollowerReplay;
use knots::rounded;
use level::LevelReplay;
use rayon::prelude::*;
use replayed::PolicyReplays;
use stacks::Classes;
use thinning::Thinning;

use crate::measure::{Intake, LoggedSite};
use crate::policies::Recording;
use crate::{Error, MeasureOptions, Overview, Period, Reader, Traffic, Unneeded, ZipfFit};

/// The levels that are measured: a node sees one request in so many. The flag says whether TTLs are measured there.
const SHORT_LOG_LEVELS: &[(u16, bool)] = &[(1, true), (2, false), (4, true), (16, true), (64, false), (256, true)];
/// One in two is left out: it costs as much as all the higher levels, and is well interpolated from them.
const LONG_LOG_LEVELS: &[(u16, bool)] = &[(1, true), (4, true), (16, false), (64, true)];
/// A short log is followed through as many nodes as see this many requests between them.
const THINNED_REQUESTS: f64 = 200e3;
/// Those nodes are limited so that they track no more than this many objects between them at each level.
const THINNED_OBJECTS: f64 = 1.6e6;
const MOST_NODES: f64 = 16.0;
/// An object is seldom this many times as large as any of a log's first.
const SIZE_MARGIN: u64 = 16;

/// The sites of some logs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// What the reading found.
    pub overview: Overview,
    /// The sites, from the busiest down.
    pub sites: Vec<FittedSite>,
    /// What was left out of them, of all that [`MeasureOptions::unneeded`] allowed.
    #[doc(hidden)]
    pub left_out: Unneeded,
}

/// A site, and how it was measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedSite {
    /// The site, with its rate, its uncacheable share, its curves, and its origin's delay and its TTL if the log has them.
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

/// Measures each site of the logs in one pass, in memory that does not grow with their length.
///
/// The [crate's page](crate) has an example.
///
/// # Errors
///
/// If a log cannot be read, or `options` are out of range.
pub fn fit(reader: Reader, options: &MeasureOptions) -> Result<Fit, Error> {
    let mut intake = Intake::new(reader, options)?;
    let has_several_sites = intake.ahead.len() > 1;
    let ahead = intake.ahead.iter().sum::<u64>() as f64;
    let nodes_for = |one_in: u16| {
        let wanted = (THINNED_REQUESTS * f64::from(one_in)).min(THINNED_OBJECTS) / ahead;
        if intake.is_short { wanted.min(MOST_NODES).clamp(1.0, f64::from(one_in)) as usize } else { 1 }
    };
    let left_out = to_leave_out(options.unneeded, &intake);
    let classes = if left_out.sizes_within > 0 { Classes::ONE } else { Classes::for_log(intake.is_short) };
    let replay = |&(one_in, has_expiry): &(u16, bool)| {
        let has_expiry = has_expiry && !left_out.expiry;
        LevelReplay::new(Thinning { one_in, nodes: nodes_for(one_in) }, classes, has_several_sites, has_expiry)
    };
    let levels = if intake.is_short { SHORT_LOG_LEVELS } else { LONG_LOG_LEVELS };
    let mut lru: Vec<LevelReplay> =
        levels[..if left_out.thinning { 1 } else { levels.len() }].iter().map(replay).collect();
    let mut followers = (!left_out.followers).then(FollowerReplay::default);
    let policies: Vec<_> = options.policies.iter().copied().filter(|policy| policy.closed_form().is_none()).collect();
    let mut recording = (!policies.is_empty()).then(Recording::default);
    intake.run(|step| {
        recording.iter_mut().for_each(|recording| recording.measure(step));
        rayon::join(
            || lru.par_iter_mut().with_max_len(1).for_each(|replay| replay.measure(step)),
            || followers.iter_mut().for_each(|followers| followers.measure(step)),
        );
    })?;

    let trace = recording.map(|recording| recording.finish(&intake));
    let objects = intake.objects.tracked.iter().map(|object| FinalObject {
        weight: object.weight(),
        requests: object.requests as f32,
        site: object.site,
    });
    let objects: Vec<FinalObject> = objects.collect();
    let clocks: Vec<u64> = intake.counts.iter().map(|counts| counts.cacheable).collect();
    let ((mut overview, sites), ()) =
        rayon::join(|| intake.finish(), || lru.par_iter_mut().for_each(|replay| replay.finish(&objects, &clocks)));
    let shared_bytes = match has_several_sites && overview.is_concurrent {
        true => lru.par_iter().map(|replay| shared_bytes(replay, &clocks)).collect(),
        false => Vec::new(),
    };
    let replays = Replays { lru, shared_bytes, is_for_saving: !left_out.few_knots };

    let policies = trace.map(|trace| PolicyReplays::new(trace, &policies, sites.len(), overview.is_concurrent));

    let delays = OriginDelays::new(&mut overview.summary, &sites);
    let fitted = |site: LoggedSite| {
        let mut measured = replays.measured(&site);
        measured.followers =
            followers.as_ref().and_then(|followers| followers.followers(site.index, site.counts.cacheable));
        measured.policies = policies.as_ref().map_or_else(Vec::new, |policies| policies.of_site(&site));
        measured.slice = overview.summary.slice_bytes.filter(|_| site.counts.has_slices).map(|bytes| bytes as f64);
        fit_site(site, measured, &delays)
    };
    let sites = sites.into_par_iter().map(fitted).collect();
    Ok(Fit { overview, sites, left_out })
}

/// Those of the `unneeded` measurements that are worth leaving out, and that a log's first requests do not call for.
fn to_leave_out(unneeded: Unneeded, intake: &Intake) -> Unneeded {
    if intake.is_short {
        return Unneeded::default();
    }
    let is_far_within = intake.largest_ahead.saturating_mul(SIZE_MARGIN) < unneeded.sizes_within;
    Unneeded {
        expiry: unneeded.expiry && !intake.has_lifetimes,
        sizes_within: if is_far_within { unneeded.sizes_within } else { 0 },
        ..unneeded
    }
}

/// The footprint of all sites together at one node of a level.
fn shared_bytes(replay: &LevelReplay, clocks: &[u64]) -> Vec<f64> {
    let lengths = lengths(clocks.iter().copied().max().unwrap_or(0));
    let mut total = vec![0.0; lengths.len()];
    for (seen, clock) in replay.sites.iter().zip(clocks).filter(|(_, clock)| **clock > 0) {
        let own = bytes_of(&seen.classes, &lengths, *clock as f64, replay.thinning.nodes as f64);
        total.iter_mut().zip(own).for_each(|(total, own)| *total += own);
    }
    total
}

/// The site that has the curves of `measured`.
fn fit_site(mut logged: LoggedSite, mut measured: Measured, delays: &OriginDelays) -> FittedSite {
    let span = Period { requests: logged.counts.modelled(), ..logged.traffic.span };
    let busy_period = logged.counts.minutes.busiest(span);
    let rate = rounded(busy_period.rate(), 5);
    measured.pace = if rate > 0.0 { rounded(span.rate() / rate, 5) } else { 1.0 };
    if let Some((share, changes)) = logged.popularity.changes() {
        (measured.changing, measured.update_rate) = (rounded(share, 3), rounded(changes / span.seconds, 3));
    }
    let zipf = measured.bands.last().and_then(|whole| {
        let misses = Curve { xs: whole.bytes.clone(), ys: whole.misses.clone() };
        ZipfFit::new(&measured.popularity, |size| 1.0 - misses.at(size))
    });

    let mut delay = delays.of_site(&logged.counts);
    measured.delays = delay.as_mut().and_then(|delay| delay.shapes.take());

    let ttl = lifetime::ttl(&logged, &measured);
    let mut site = Site::new(logged.name, rate, Workload::Measured(Arc::new(measured)));
    site.uncacheable = rounded((span.requests - logged.counts.cacheable) as f64 / span.requests.max(1) as f64, 6);
    site.ttl = ttl;
    site.origin.delay = delay.as_ref().map(|delay| delay.mean);
    let delay_source = delay.map(|delay| delay.source);
    let own = logged.counts.span();
    let has_counter_for_time = own.requests >= 100 && own.seconds == own.requests as f64;
    FittedSite { site, traffic: logged.traffic, busy_period, has_counter_for_time, delay_source, zipf }
}
