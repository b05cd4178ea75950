//! Facts about a log, in words.

use cacheplan_scenario::human::{counted, number, time};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_traces::{Fit, FittedSite, Overview, Period};

/// `1,234 requests in 2 files (Squid)`.
pub fn input(overview: &Overview) -> String {
    let summary = &overview.summary;
    let (requests, files) = (counted(summary.requests as usize, "request"), counted(summary.files as usize, "file"));
    format!("{requests} in {files} ({})", summary.formats.join("; "))
}

/// Earlier times count from the start of a trace, and not from 1970.
pub const EARLIEST_CLOCK: f64 = 3e8;

/// `2016-02-20 05:00:00 UTC`.
pub fn moment(time: f64) -> String {
    let mut period = Period::default();
    period.start = time;
    if time >= EARLIEST_CLOCK { format!("{} UTC", period.start_text()) } else { format!("time {}", number(time)) }
}

/// `5 min from 2016-02-20 05:00:00 UTC`.
pub fn period(period: &Period) -> String {
    format!("{} from {}", time(period.seconds), moment(period.start))
}

/// The share of a site's requests that go to objects which change, and their changes per second.
pub fn changes(fitted: &FittedSite) -> Option<(f64, f64)> {
    let measured = fitted.site.measured()?;
    (measured.update_rate > 0.0).then_some((measured.changing, measured.update_rate))
}

/// What `fit` measured for the site called `name`.
pub fn logged<'a>(fit: &'a Fit, name: &str) -> Option<&'a FittedSite> {
    fit.sites.iter().find(|fitted| fitted.site.name.eq_ignore_ascii_case(name))
}

/// Whether some site from a log is predicted in a running cache.
pub fn has_warm_site(cluster: &Cluster) -> bool {
    cluster.sites.iter().any(|site| cluster.is_warm(site))
}
