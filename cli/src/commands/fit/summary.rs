//! What `fit` says about the sites that it saved.

use std::path::Path;

use cacheplan_solver_core::cluster::Workload;
use cacheplan_traces::{Fit, FittedSite};
use serde_json::{Value, json};

use crate::logs::facts;
use crate::logs::remarks::period;
use crate::terminal::human::{count, counted, number, percent, rate, size, time};
use crate::terminal::{Table, strong};

const HEADER: [&str; 13] = [
    "site",
    "rate taken over",
    "rate",
    "requests",
    "uncacheable",
    "objects",
    "bytes",
    "ceiling",
    "observed",
    "origin",
    "changes every",
    "Zipf",
    "its error",
];

/// The share of a site's requests that go to objects which change, and their changes per second.
fn changes(fitted: &FittedSite) -> Option<(f64, f64)> {
    let Workload::Measured(measured) = &fitted.site.workload else { return None };
    (measured.update_rate > 0.0).then_some((measured.changing, measured.update_rate))
}

pub fn text(fit: &Fit, path: &Path) -> String {
    let mut table = Table::new(HEADER).with_text_columns(2);
    for fitted in &fit.sites {
        let (site, traffic) = (&fitted.site, &fitted.traffic);
        table.row([
            site.name.clone(),
            if fitted.has_counter_for_time { "a counter (assumed)".into() } else { period(&fitted.busy_period) },
            rate(site.rate),
            count(traffic.requests),
            percent(traffic.uncacheable()),
            count(traffic.objects),
            size(traffic.bytes),
            percent(traffic.ceiling()),
            traffic.observed_hit_ratio.map(percent).unwrap_or_default(),
            site.origin.delay.map(time).unwrap_or_default(),
            changes(fitted).map(|(_, rate)| time(1.0 / rate)).unwrap_or_default(),
            fitted.zipf.map(|zipf| number((zipf.exponent * 100.0).round() / 100.0)).unwrap_or_default(),
            fitted.zipf.map(|zipf| format!("{:+.1} pt", 100.0 * zipf.error)).unwrap_or_default(),
        ]);
    }
    facts::drop_empty_columns(&mut table);
    let answer =
        format!("Wrote {}: {} from {}.", path.display(), counted(fit.sites.len(), "site"), facts::input(&fit.overview));
    format!(
        "{}\n\n{table}\n\nThe ceiling is the hit ratio that no cache size beats. The scenario holds measured curves; the \
         Zipf law is\nshown only with its worst error in hit ratio. The nodes' hardware is assumed: check it in the file.",
        strong(&answer)
    )
}

pub fn json(fit: &Fit) -> Value {
    let site = |fitted: &FittedSite| {
        let busy = &fitted.busy_period;
        let own = json!({
            "rate": fitted.site.rate,
            "rate_is_measured": !fitted.has_counter_for_time,
            "busy_period": { "start": busy.start, "duration": busy.seconds, "requests": busy.requests },
            "origin_delay": fitted.site.origin.delay,
            "changing": changes(fitted).map(|(share, _)| share),
            "update_rate": changes(fitted).map(|(_, rate)| rate),
            "zipf": facts::zipf_json(fitted.zipf),
        });
        facts::joined([json!({ "name": fitted.site.name }), facts::traffic_json(&fitted.traffic), own])
    };
    facts::joined([
        facts::overview_json(&fit.overview),
        json!({ "sites": fit.sites.iter().map(site).collect::<Value>() }),
    ])
}
