//! From a log to sites that the cluster model can evaluate.

mod admission;
mod curves;
mod day;
mod delays;
mod distances;
mod expiry;
mod followers;
mod knots;
mod level;
mod lifetime;
mod reach;
mod replayed;
mod running;
mod stacks;
mod thinning;
mod variation;

use std::collections::BTreeMap;
use std::sync::Arc;

use cacheplan_solver_core::cluster::{Measured, Site, Workload};
use cacheplan_solver_core::internal::{Curve, swing};
use curves::{Levels, bytes_of, lengths};
pub use delays::DelaySource;
use delays::OriginDelays;
use followers::FollowerCounts;
use knots::rounded;
use level::ThinningLevel;
use rayon::prelude::*;
use replayed::PolicyReplays;
use running::Running;
use thinning::Thinning;

use crate::measure::{LoggedSite, Survey, busiest, for_each_step, span_of};
use crate::policies::Miniatures;
use crate::{Error, MeasureOptions, Overview, Period, Progress, Reader, SampledLogs, Traffic, ZipfFit};

/// The levels that are measured: a node sees one request in so many. The flag says whether TTLs are measured there.
const SHORT_LOG_LEVELS: &[(u16, bool)] = &[(1, true), (2, false), (4, true), (16, true), (64, false), (256, true)];
/// One in two is left out: it costs as much as all the higher levels, and is well interpolated from them.
const LONG_LOG_LEVELS: &[(u16, bool)] = &[(1, true), (4, true), (16, false), (64, true)];
/// A short log is followed through as many nodes as see this many requests between them.
const THINNED_REQUESTS: f64 = 200e3;
/// Those nodes are limited so that they track no more than this many objects between them at each level.
const THINNED_OBJECTS: f64 = 1.6e6;
const MOST_NODES: f64 = 16.0;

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
    /// The site, with its rate, its uncacheable share, its curves, its daily shape, and its origin's delay and its
    /// objects' lifetimes if the log has them. It has a `ttl` if they all have the same.
    pub site: Site,
    /// The facts about its requests.
    pub traffic: Traffic,
    /// The period that its rate is that of. Its requests are those logged: see [`Summary::request_share`](crate::Summary::request_share).
    pub busy_period: Period,
    /// Whether it has no times, or they rise by one a request, so that its rate means nothing.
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
    SampledLogs::with(reader, options, |logs, progress| logs.fit(options, progress))
}

impl SampledLogs {
    /// [`fit`] for logs that have been read.
    ///
    /// # Errors
    ///
    /// If `options` are out of range, or `progress` is cancelled.
    pub fn fit(&self, options: &MeasureOptions, progress: &Progress) -> Result<Fit, Error> {
        let survey = Survey::new(self, options)?;
        let describe = || {
            let (overview, sites) = survey.describe();
            let running = running::by_site(&survey.trace, &overview.traffic, sites.iter().any(lifetime::has_several));
            (overview, sites, running)
        };
        let (measured, (mut overview, sites, running)) = rayon::join(|| measure(&survey, progress), describe);
        let ((lru, followers), trace) = (measured?, survey.trace);
        let shared_bytes = match sites.len() > 1 && overview.is_concurrent {
            true => lru.par_iter().map(|level| shared_bytes(level, &trace.cacheable)).collect(),
            false => Vec::new(),
        };
        let levels = Levels { lru, shared_bytes };

        let policies: Vec<_> =
            options.policies.iter().copied().filter(|policy| policy.closed_form().is_none()).collect();
        let policies = (!policies.is_empty())
            .then(|| PolicyReplays::new(Miniatures::new(trace), &policies, sites.len(), overview.is_concurrent));

        let delays = OriginDelays::new(&mut overview.summary, &sites);
        let measured = |site: &LoggedSite| {
            let mut measured = levels.measured(site);
            measured.followers = followers.followers(site.index, site.counts.cacheable);
            measured.policies = policies.as_ref().map_or_else(Vec::new, |policies| policies.of_site(site));
            measured.slice = overview.summary.slice_bytes.filter(|_| site.counts.has_slices).map(|bytes| bytes as f64);
            measured
        };
        let mut measured: Vec<Measured> = sites.par_iter().map(measured).collect();
        reach::extend(&mut measured, &sites, options.logged_ram);
        let logging = Logging {
            minutes: self.sample.left_out.minutes,
            request_share: self.summary.request_share(),
            has_counter_for_time: overview.has_counter_for_time(),
        };
        let fitted = |(site, measured): (LoggedSite, Measured)| {
            let running = &running[site.index];
            let mut fitted = fit_site(site, measured, running, &delays, logging);
            fitted.site.ignore_query = self.summary.ignored_by(&fitted.site.name);
            fitted
        };
        Ok(Fit { overview, sites: sites.into_par_iter().zip(measured).map(fitted).collect() })
    }
}

/// The one pass through the stacks of every level.
fn measure(survey: &Survey<'_>, progress: &Progress) -> Result<(Vec<ThinningLevel>, FollowerCounts), Error> {
    let trace = &survey.trace;
    let level = |&(one_in, has_expiry): &(u16, bool)| {
        let wanted = (THINNED_REQUESTS * f64::from(one_in)).min(THINNED_OBJECTS) / trace.visits.len() as f64;
        let nodes = if survey.is_short { wanted.min(MOST_NODES).clamp(1.0, f64::from(one_in)) as usize } else { 1 };
        ThinningLevel::new(Thinning { one_in, nodes }, survey, has_expiry)
    };
    let mut levels: Vec<_> =
        if survey.is_short { SHORT_LOG_LEVELS } else { LONG_LOG_LEVELS }.iter().map(level).collect();
    let mut followers = FollowerCounts::new(trace.objects.len(), trace.cacheable.len());
    for_each_step(trace, progress, |step| {
        rayon::join(
            || levels.par_iter_mut().with_max_len(1).for_each(|level| level.measure(step)),
            || followers.measure(step),
        );
    })?;
    levels.par_iter_mut().for_each(|level| level.finish(trace));
    Ok((levels, followers))
}

/// The footprint of all sites together at one node of a level.
fn shared_bytes(level: &ThinningLevel, clocks: &[u64]) -> Vec<f64> {
    let lengths = lengths(clocks.iter().copied().max().unwrap_or(0));
    let mut total = vec![0.0; lengths.len()];
    for (seen, clock) in level.sites.iter().zip(clocks).filter(|(_, clock)| **clock > 0) {
        let own = bytes_of(&seen.classes, &lengths, *clock as f64, level.thinning.nodes as f64);
        total.iter_mut().zip(own).for_each(|(total, own)| *total += own);
    }
    total
}

/// How all the sites were logged.
#[derive(Clone, Copy)]
struct Logging {
    /// The length of a step of their timelines.
    minutes: i64,
    request_share: f64,
    has_counter_for_time: bool,
}

/// Whether the time rises by one a request.
fn is_counted(span: Period) -> bool {
    span.requests >= 100 && span.seconds == span.requests as f64
}

impl Overview {
    /// Whether the logs' time only counts their requests.
    #[doc(hidden)]
    pub fn has_counter_for_time(&self) -> bool {
        self.summary.lacks_times() || is_counted(self.traffic.span)
    }
}

/// The site that has the curves of `measured`.
fn fit_site(
    mut logged: LoggedSite,
    mut measured: Measured,
    running: &Running,
    delays: &OriginDelays,
    Logging { minutes, request_share, has_counter_for_time }: Logging,
) -> FittedSite {
    let span = Period { requests: logged.counts.modelled(), ..logged.traffic.span };
    let timeline = BTreeMap::from(std::mem::take(&mut logged.counts.timeline));
    let busy_period = busiest(&timeline, minutes, span);
    let has_counter_for_time = has_counter_for_time || is_counted(span_of(&logged.counts));
    measured.day = day::day(&timeline, [span, busy_period], &running.hourly_misses).filter(|_| !has_counter_for_time);
    let seconds = (!has_counter_for_time).then_some(span.seconds);
    measured.swing = measured.variation.map(|variation| rounded(swing(variation, seconds), 2).min(1.0));
    let rate = rounded(busy_period.rate(), 5);
    measured.sampling_error = Some(rounded(logged.sampling.angle, 2)).filter(|&error| error > 0.0);
    measured.pace = if rate > 0.0 { rounded(span.rate() / rate, 5) } else { 1.0 };
    if let Some((share, changes)) = logged.popularity.changes() {
        (measured.changing, measured.update_rate) = (rounded(share, 3), rounded(changes / span.seconds, 3));
    }
    let zipf = measured.bands.last().and_then(|whole| {
        let misses = Curve { xs: whole.bytes.clone(), ys: whole.misses.clone() };
        ZipfFit::new(&measured.popularity, |size| 1.0 - misses.at(size))
    });

    let mut delay = delays.of_site(&logged);
    measured.delays = delay.as_mut().and_then(|delay| delay.shapes.take());

    let mut site =
        Site::new(&logged.name, rounded(busy_period.rate() / request_share, 5), Workload::Measured(Arc::new(measured)));
    let lifetimes = lifetime::has_several(&logged).then(|| lifetime::two_kinds(&logged, &site, &running.caches));
    if let Workload::Measured(measured) = &mut site.workload {
        Arc::make_mut(measured).lifetimes = lifetimes.flatten();
    }
    site.uncacheable = rounded((span.requests - logged.counts.cacheable) as f64 / span.requests.max(1) as f64, 6);
    site.ttl = lifetime::common_ttl(&logged);
    site.origin.delay = delay.as_ref().map(|delay| delay.mean);
    let delay_source = delay.map(|delay| delay.source);
    FittedSite { site, traffic: logged.traffic, busy_period, has_counter_for_time, delay_source, zipf }
}
