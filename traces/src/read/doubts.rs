//! Signs in the requests themselves that a log was misread, or does not say enough.

use super::Summary;
use super::order::Disorder;
use super::settings::Settings;
use super::summary::SAMPLE;
use crate::{ReadOptions, Request};

/// Among fewer requests than this, it means little if no URL repeats.
const ENOUGH_REQUESTS: usize = 100;
/// Past this share of the cacheable requests, responses of 206 with no range get a warning.
const MANY_BLIND_RANGES: f64 = 0.1;
/// Past this deviation, as a share of their mean, the lines' sample intervals get a warning.
const UNEVEN_SAMPLING: f64 = 0.1;

/// Looks at the `first` requests.
pub(super) fn at_the_start(first: &[Request], summary: &mut Summary) {
    let keys = || first.iter().filter(|request| request.cacheable).map(|request| request.key ^ request.host() as u64);
    let mut seen = crate::hashed::ByHash::default();
    if keys().all(|key| seen.insert(key, ()).is_none()) && seen.len() >= ENOUGH_REQUESTS {
        summary.warn(format!(
            "no URL comes twice in the first {} cacheable requests. If a request's id was taken for its URL, give \
             option `column` url=NAME; if the cache ignores queries, give option `column` query=",
            seen.len()
        ));
    }
}

/// Looks at the counts of the whole reading, and at its `disorder` if it was not sorted.
pub(super) fn at_the_end(summary: &mut Summary, disorder: Option<&Disorder>) {
    let (totals, seen) = (summary.totals, summary.seen);
    if let Some(disorder) = disorder.filter(|disorder| disorder.is_serious()) {
        summary.warn(format!(
            "{:.0}% of the requests are out of order, as in logs that were joined, so the hit ratios are wrong: \
             give option `sort`, or give each log on its own",
            100.0 * disorder.late_share()
        ));
    }
    if summary.cacheable_requests > 0 && totals.bytes == 0 {
        summary.warn(
            "every object has a size of 0, so any cache holds them all: name the size with option `column` size=NAME, \
             or give option `column` size= and option `assume_size`"
                .into(),
        );
    }
    let share = totals.blind_ranges as f64 / summary.cacheable_requests as f64;
    if share > MANY_BLIND_RANGES || (share > 0.1 * MANY_BLIND_RANGES && totals.blind_bytes > totals.bytes / 2) {
        summary.warn(format!(
            "{:.0}% of the cacheable responses are partial (206) and their byte ranges are not logged, so all the parts \
             of a file count as one small object and the figures may be far too good: log the Range header, and if \
             it is not found then, give option `column` range=NAME",
            100.0 * share
        ));
    }
    if let Some(slice) = summary.slice_bytes {
        let size = if slice % (1 << 20) == 0 { format!("{} MiB", slice >> 20) } else { format!("{slice} bytes") };
        summary
            .notes
            .push(format!("an object is a slice of {size} of a URL, as in a slicing cache (see option `slice`)"));
    }
    summary.night_hours.warnings().into_iter().for_each(|warning| summary.warn(warning));
    about_sampling(summary);
    if seen.total_times && !seen.origin_times && !seen.cache_statuses {
        summary.notes.push(
            "the log has times, but does not show which requests went to the origin, so the origin's delay stays \
             assumed; if all did, give option `column` upstream=NAME"
                .into(),
        );
    }
}

fn about_sampling(summary: &mut Summary) {
    let (interval, logged, unlogged) = (1.0 / summary.request_share(), summary.requests as f64, summary.unlogged);
    if unlogged.is_empty() {
        return;
    }
    let mut pins = summary.layouts.iter().flat_map(|layout| &layout.explanation.pins);
    let field = pins.find_map(|pin| pin.value.strip_prefix("sample_interval="));
    let source = field.map(|name| format!(", as `{name}` says")).unwrap_or_default();
    summary.warn_of_needless(format!(
        "the logs are a sample of 1 request in {}{source}, and the rates are scaled by that (see option `request_share`). A \
         sample of requests understates reuse, so the hit ratios and the curve are a floor, and objects and bytes \
         are only those seen",
        (interval * 100.0).round() / 100.0
    ));
    let variance = unlogged.squares / logged - (unlogged.requests / logged).powi(2);
    if variance > (UNEVEN_SAMPLING * interval).powi(2) {
        summary.warn_of_needless(
            "the lines stand for different numbers of requests, and all are scaled by the mean. So the sites and the \
             hours that were sampled most thinly have too low a rate, and the others too high a one: read them apart"
                .into(),
        );
    }
}

/// The options that the whole reading had no use for.
pub(super) fn about_options(summary: &mut Summary, settings: &Settings) {
    if settings.dialect.is_assumed_size_unused() {
        summary.warn_of_needless("option `assume_size` has no effect: the logs record sizes".into());
    }
    if !settings.watches_nodes && settings.dialect.is_node_given() {
        summary.warn_of_needless("option `column` node has no effect: only `check` tells nodes apart".into());
    }
    for field in settings.dialect.unused_client_fields() {
        summary.warn_of_needless(format!("option `column` {field} has no effect: only `why` and `sample` use it"));
    }
    if settings.request_share == Some(1.0) {
        summary
            .notes
            .push("option `request_share` of 1 says that every request is logged, so no rate is scaled".into());
    }
    if settings.dialect.is_choice_unused() && summary.formats != [SAMPLE] {
        summary.warn_of_needless("option `only` has no effect: it leaves no line out".into());
    }
    if settings.slice.is_some() && summary.slice_bytes.is_none() && !summary.seen.ranges {
        summary.warn_of_needless(
            "option `slice` has no effect: the logs have no byte range, and no object is sliced".into(),
        );
    }
}

/// The options that say how to read lines, where there are only saved samples.
pub(super) fn about_options_for_lines(summary: &mut Summary, options: &ReadOptions) {
    let ReadOptions { log_format, columns, time_format, only, .. } = options;
    let given = [
        ("log_format", log_format.is_some()),
        ("column", !columns.is_empty()),
        ("time_format", time_format.is_some()),
        ("only", !only.is_empty()),
    ];
    for (name, _) in given.into_iter().filter(|option| option.1) {
        summary.warn_of_needless(format!("option `{name}` has no effect: a saved sample has no lines"));
    }
}
