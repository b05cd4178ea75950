//! What a reader of a result should know about the logs behind it.

use cacheplan_report::views::logs::period;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_traces::{DelaySource, Fit, FittedSite, OTHER, Overview, SkippedLine, Summary};

use cacheplan_scenario::human::{count, counted, number, percent, rate, size};

use crate::remarks::{Remarks, WarningKind};

/// So many sites get a remark each; more get one between them.
const SITES_NAMED: usize = 5;

/// The budget of a sample's requests.
pub const KEEP: &str = "option `keep`";

/// The options that made these logs leave objects out.
pub fn budgets(overview: &Overview) -> &'static str {
    match (overview.kept_share < 1.0, overview.sample_rate < overview.kept_share) {
        (_, false) => KEEP,
        (false, true) => "option `max_objects`",
        (true, true) => "option `keep` and option `max_objects`",
    }
}

/// What any result from these logs comes with.
pub fn on_reading(overview: &Overview) -> Remarks {
    let mut remarks = on_lines(&overview.summary);
    if overview.sample_rate < 1.0 {
        let (kept, measured) = (overview.kept_share, overview.sample_rate);
        let objects = match (kept < 1.0, measured < kept) {
            (true, false) => format!("1 in {} of the objects", number(1.0 / kept)),
            (false, _) => format!("the hottest objects and 1 in {} of the others", number(1.0 / measured)),
            (true, true) => format!("1 in {} of the objects, and more of the hottest", number(1.0 / measured)),
        };
        let options = budgets(overview);
        remarks.notes.push(format!(
            "the result is sampled: it counts every request and follows {objects}, so a hit ratio may be off by {} points \
             (see {options})",
            number((1e4 * overview.traffic.sampling_error).ceil() / 100.0)
        ));
    }
    remarks.warn(WarningKind::NoEffect, on_salt(&overview.summary).filter(|_| overview.sample_rate == 1.0));
    if overview.folded_hosts > 0 {
        let hosts = counted(overview.folded_hosts, "small host");
        remarks.notes.push(format!("folded {hosts} into the site \"{OTHER}\" (option `max_sites` keeps more)"));
    }
    remarks
}

/// The warning for a salt that was given for logs of which nothing is saved or left out.
pub fn on_salt(summary: &Summary) -> Option<&'static str> {
    summary
        .is_salted_afresh()
        .then_some("option `salt` matters only to a sample that is saved, or that leaves objects out")
}

/// What the reading of their lines found.
pub fn on_lines(summary: &Summary) -> Remarks {
    let mut remarks = Remarks::default();
    remarks.notes.extend([summary.fields_line()].into_iter().chain(summary.notes.iter().cloned()));
    let example = summary.examples.iter().find(|example| example.is_damaged).or(summary.examples.first());
    let example = example.map(|SkippedLine { line, file, reason, text, .. }| {
        format!(", such as line {line} of {file}, because {reason}: {text}")
    });
    let skipped = format!("skipped {} of {}", count(summary.skipped), counted(summary.lines as usize, "line"));
    remarks.notes.extend((summary.skipped > 0).then(|| skipped + &example.unwrap_or_default()));
    let uncacheable = "no request is cacheable: none is a GET answered 200, 206 or 304 that was not passed";
    remarks.warn(WarningKind::Log, &summary.warnings);
    remarks.warn(WarningKind::Log, (summary.cacheable_requests == 0).then_some(uncacheable));
    remarks
}

/// The warning for the sites with these `names`, of which the `budgets` left too few objects.
pub fn on_thin_sites<'a>(names: impl Iterator<Item = &'a str>, budgets: &str) -> Option<String> {
    let names: Vec<&str> = names.collect();
    let others = names.len().checked_sub(SITES_NAMED).filter(|&others| others > 0);
    (!names.is_empty()).then(|| {
        format!(
            "the sample is too thin for {}{}, whose figures may be far off: read the logs themselves with a higher \
             {budgets}",
            names[..names.len().min(SITES_NAMED)].join(", "),
            others.map(|others| format!(" and {}", counted(others, "other site"))).unwrap_or_default()
        )
    })
}

pub fn on_thin_fit(fit: &Fit) -> Option<String> {
    on_thin_sites(
        fit.sites.iter().filter(|fitted| fitted.traffic.is_thinly_sampled).map(|fitted| fitted.site.name.as_str()),
        budgets(&fit.overview),
    )
}

/// The warning for a cache of `room` bytes. Under `thin_below`, it holds too few of the objects that were kept.
pub fn on_thin_size(thin_below: f64, room: f64) -> Option<String> {
    (room > 0.0 && room < thin_below).then(|| {
        format!(
            "the sample is too thin for caches under {}, whose figures may be further off than its error: read the \
             logs themselves with a higher {KEEP}",
            size(thin_below)
        )
    })
}

/// The same for all the caches of `cluster` together.
pub fn on_thin_cluster(thin_below: f64, cluster: &Cluster) -> Option<String> {
    on_thin_size(thin_below, cluster.node_hardware().iter().map(|node| node.room()).sum())
}

/// A predicted hit ratio disagrees with the observed one if it is further off than this.
const NOTABLE_GAP: f64 = 0.02;
const WHY_IT_HIT_MORE: &str = "it may keep copies for longer than their logged lifetimes, serve stale ones, ignore part of \
                               the query, or count another tier's hits as its own";
const WHY_IT_HIT_LESS: &str = "it may have been restarted or purged, expire copies sooner than the log shows, keep several \
                               copies of an object (Vary, several nodes), or have less room for bodies than that";

/// The warning for a cache of `room` bytes that the logs do not fill, if it is `predicted` to hit less than was `observed`.
pub fn on_gap(predicted: f64, observed: Option<f64>, room: f64) -> Option<String> {
    let observed = percent(observed.filter(|observed| *observed > predicted + NOTABLE_GAP)?);
    let gap = format!("the cache that wrote the log hit {observed}, more than the {} predicted", percent(predicted));
    Some(match room.is_finite() {
        true => format!("{gap}: it is probably larger, so give its size as option `logged_ram`; or {WHY_IT_HIT_MORE}"),
        false => format!("{gap} for an unbounded one: {WHY_IT_HIT_MORE}"),
    })
}

/// How the hit ratio that is `predicted` for the `room` of the cache that wrote the logs stands to the `observed` one.
pub fn on_logged_ram(room: f64, predicted: Option<f64>, observed: Option<f64>) -> Remarks {
    let mut remarks = Remarks::default();
    let Some(observed) = observed else {
        remarks.warn(WarningKind::NoEffect, ["option `logged_ram` has no effect: the logs have no cache status"]);
        return remarks;
    };
    let Some(predicted) = predicted else { return remarks };
    let both = format!(
        "the cache that wrote the log hit {}, and {} is predicted for its {} (option `logged_ram`)",
        percent(observed),
        percent(predicted),
        size(room)
    );
    match observed - predicted {
        gap if gap > NOTABLE_GAP => {
            remarks.warn(WarningKind::Log, [format!("{both}: it may be larger; or {WHY_IT_HIT_MORE}")])
        }
        gap if gap < -NOTABLE_GAP => remarks.warn(WarningKind::Log, [format!("{both}: {WHY_IT_HIT_LESS}")]),
        _ => remarks.notes.push(both),
    }
    remarks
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
        _ => "the mean time of the requests that went to the origin",
    }
}

/// What any result from these sites comes with.
pub fn on_fit(fit: &Fit) -> Remarks {
    let mut remarks = on_reading(&fit.overview);
    remarks.warn(WarningKind::Log, on_thin_fit(fit));
    let apart = "the logs cover different periods; their sites are taken to run side by side, each at its own pace";
    remarks.warn(WarningKind::Approximate, (!fit.overview.is_concurrent).then_some(apart));
    remarks.notes.extend(on_sites(fit));
    remarks
}

/// The period behind each rate, and what the log's own cache did.
fn on_sites(fit: &Fit) -> Vec<String> {
    let on_rate =
        |fitted: &FittedSite| format!("{}: {} is {}", fitted.site.name, rate(fitted.site.rate), rate_source(fitted));
    let whole = &fit.overview.traffic;
    let is_measured_throughout =
        |fitted: &FittedSite| fitted.busy_period.seconds == whole.span.seconds && !fitted.has_counter_for_time;
    let mut remarks: Vec<String> = if fit.sites.len() > 1 && fit.sites.iter().all(is_measured_throughout) {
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
            "where a log has times, the origin's delay is {} (a given `origin.delay` overrides it)",
            delay_source(source)
        ));
    }
    if let Some(observed) = whole.observed_hit_ratio {
        remarks.push(format!("the observed hit ratio, by the log's own cache status, is {}", percent(observed)));
    }
    remarks
}
