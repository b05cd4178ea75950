//! What a reader of a result should know about the logs behind it.

use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning, Site, Workload};
use cacheplan_traces::{DelaySource, Fit, FittedSite, OTHER, Overview, Period};

use crate::terminal::human::{count, counted, number, percent, rate, size, time};

/// An object above this share of a cache is large next to it.
const LARGE_SHARE: f64 = 0.25;
/// A site's hit ratio depends on its neighbours if they move it by more than this.
const LARGE_SWAY: f64 = 0.03;
/// So many sites get a remark each; more get one between them.
const SITES_NAMED: usize = 5;

/// What may make any result from these logs wrong.
pub fn warnings(overview: &Overview) -> Vec<String> {
    let mut warnings = overview.summary.warnings.clone();
    if overview.traffic.cacheable_requests == 0 {
        warnings.push("no request is cacheable: none is a GET answered 200, 206 or 304 that was not passed".into());
    } else if overview.traffic.largest_object == 0 {
        warnings.push("every object has a size of 0, so any cache holds them all: check the log's size field".into());
    }
    warnings
}

/// The skipped lines, the sampling and the folding.
pub fn on_reading(overview: &Overview) -> Vec<String> {
    let (summary, mut remarks) = (&overview.summary, Vec::new());
    if let Some(example) = summary.examples.iter().find(|example| example.is_damaged).or(summary.examples.first()) {
        remarks.push(format!(
            "skipped {} of {}, such as line {} of {}, because {}: {}",
            count(summary.skipped),
            counted(summary.lines as usize, "line"),
            example.line,
            example.file,
            example.reason,
            example.text
        ));
    }
    if overview.sample_rate < 1.0 {
        remarks.push(format!(
            "the result is sampled: it follows the hottest objects and 1 in {} of the others (--max-objects keeps more)",
            number(1.0 / overview.sample_rate)
        ));
    }
    if overview.folded_hosts > 0 {
        let hosts = counted(overview.folded_hosts, "small host");
        remarks.push(format!("folded {hosts} into the site \"{OTHER}\" (--max-sites keeps more)"));
    }
    remarks
}

/// `5 min from 2016-02-20 05:00:00 UTC`.
pub fn period(period: &Period) -> String {
    /// Earlier times count from the start of a trace, and not from 1970.
    const EARLIEST_CLOCK: f64 = 3e8;
    match period.start {
        EARLIEST_CLOCK.. => format!("{} from {} UTC", time(period.seconds), period.start_text()),
        start => format!("{} from time {}", time(period.seconds), number(start)),
    }
}

/// Where a site's rate comes from, after the word "measured" or "assumed".
pub fn rate_source(fitted: &FittedSite) -> String {
    if fitted.has_counter_for_time {
        "assumed: the log's time is a counter, taken as seconds; set the real rate".into()
    } else if fitted.busy_period == fitted.traffic.span {
        format!("measured over the whole log, {}", period(&fitted.busy_period))
    } else {
        format!("measured in the busiest {}", period(&fitted.busy_period))
    }
}

pub fn delay_source(source: DelaySource) -> &'static str {
    match source {
        DelaySource::UpstreamTimes => "the mean upstream time",
        _ => "the median time of the requests that were not hits",
    }
}

/// The period behind each rate, and what the log's own cache did.
pub fn on_sites(fit: &Fit) -> Vec<String> {
    let on_rate =
        |fitted: &FittedSite| format!("{}: {} is {}", fitted.site.name, rate(fitted.site.rate), rate_source(fitted));
    let whole = &fit.overview.traffic;
    let mut remarks: Vec<String> =
        if fit.sites.len() > 1 && fit.sites.iter().all(|fitted| fitted.busy_period.seconds == whole.span.seconds) {
            vec![format!("the rates are measured over the whole log, {}", period(&whole.span))]
        } else if fit.sites.len() <= SITES_NAMED {
            fit.sites.iter().map(on_rate).collect()
        } else {
            vec![format!(
                "each rate is that of the site's own busiest period, which `fit` lists; {}",
                on_rate(&fit.sites[0])
            )]
        };
    if let Some(source) = fit.sites.iter().find_map(|fitted| fitted.delay_source) {
        remarks.push(format!(
            "where a log has times, the origin's delay is {} (--set origin.delay=… overrides it)",
            delay_source(source)
        ));
    }
    if let Some(observed) = whole.observed_hit_ratio {
        remarks.push(format!("the observed hit ratio, by the log's own cache status, is {}", percent(observed)));
    }
    remarks
}

/// The warning for a cache of `room` bytes that a log with `distinct` bytes never fills.
pub fn too_short(distinct: f64, room: f64) -> Option<String> {
    (room > distinct && room.is_finite() && distinct > 0.0).then(|| {
        format!(
            "the log is too short to fill a cache of {}: its objects come to {}, and a longer log may hit more",
            size(room),
            size(distinct)
        )
    })
}

/// The warning for a cache of `room` bytes that an object of `largest` bytes is large next to.
pub fn too_large(largest: f64, room: f64) -> Option<String> {
    (room > 0.0 && largest > LARGE_SHARE * room).then(|| {
        format!(
            "the largest object, {}, is large next to a cache of {}: single objects sway the hit ratio, and any \
             larger than the cache is never stored",
            size(largest),
            size(room)
        )
    })
}

/// Where the logs behind a cluster's measured sites say little about caches of its size.
pub fn on_cluster(cluster: &Cluster) -> Vec<String> {
    let (mut per_node, mut largest) = (vec![0.0; cluster.nodes], 0.0_f64);
    for site in &cluster.sites {
        let Workload::Measured(measured) = &site.workload else {
            cluster.nodes_of(site).into_iter().for_each(|node| per_node[node] = f64::INFINITY);
            continue;
        };
        let shards = if cluster.balancing == Balancing::Hash { cluster.spread_of(site) } else { 1 };
        cluster.nodes_of(site).into_iter().for_each(|node| per_node[node] += measured.distinct_bytes() / shards as f64);
        largest = largest.max(measured.largest_object().min(cluster.max_object_size));
    }
    let fullest = per_node.into_iter().fold(0.0, f64::max);
    let unfilled = too_short(fullest, cluster.ram).or_else(|| too_short(fullest, cluster.disk));
    let crowded = too_large(largest, cluster.ram).filter(|_| fullest > cluster.ram);
    let in_partition = || cluster.sites.iter().find_map(|site| on_partition(cluster, site));
    unfilled.into_iter().chain(crowded.or_else(in_partition)).chain(on_neighbours(cluster)).collect()
}

/// The warning for a site whose hits depend on when its neighbours are busy, and which shares a cache
/// with only some of those that it was logged with.
fn on_neighbours(cluster: &Cluster) -> Option<String> {
    let logged = cluster.sites.iter().filter_map(|site| match &site.workload {
        Workload::Measured(measured) if !measured.shared_misses.is_empty() => Some((site, measured)),
        _ => None,
    });
    let mut present = vec![0; cluster.nodes];
    logged.clone().flat_map(|(site, _)| cluster.nodes_of(site)).for_each(|node| present[node] += 1);
    let all = logged.clone().count();
    logged.filter(|_| cluster.partitioning == Partitioning::Dynamic).find_map(|(site, measured)| {
        let alone = &measured.bands.last()?.misses;
        let sway = alone.iter().zip(&measured.shared_misses).map(|(alone, shared)| (alone - shared).abs()).fold(0.0, f64::max);
        let has_other_company = cluster.nodes_of(site).into_iter().any(|node| (2..all).contains(&present[node]));
        (sway > LARGE_SWAY && has_other_company).then(|| {
            format!(
                "the hit ratio of {} depends by up to {:.0} points on when its neighbours are busy, and here it has other \
                 neighbours than in the log: check with `simulate`",
                site.name,
                100.0 * sway
            )
        })
    })
}

/// The warning for a measured site whose objects are large next to its smallest fixed partition.
fn on_partition(cluster: &Cluster, site: &Site) -> Option<String> {
    let Workload::Measured(measured) = &site.workload else { return None };
    let partition = site.ram.as_ref().filter(|_| cluster.partitioning == Partitioning::Fixed)?;
    let room = (0..cluster.spread_of(site)).filter_map(|position| partition.size_at(position)).reduce(f64::min)?;
    let warning = too_large(measured.largest_object().min(cluster.max_object_size), room)?;
    (measured.distinct_bytes() > room).then(|| format!("in the partition of {}, {warning}", site.name))
}
