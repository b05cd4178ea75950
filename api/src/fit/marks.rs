//! The comments of a fitted scenario, which say whether each value is measured, given or assumed.

use std::collections::HashMap;

use cacheplan_scenario::Document;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Server, Site, Workload};
use cacheplan_traces::{Fit, FittedSite};

use cacheplan_report::views::logs::{logged, period};

use crate::logs::remarks::{delay_source, rate_source};
use cacheplan_scenario::human::{count, number, percent, size, time};

pub struct Marks<'a> {
    fit: &'a Fit,
    given: &'a Document,
    /// By key path; an empty mark is none.
    of_sites: HashMap<String, String>,
}

impl<'a> Marks<'a> {
    /// `given` has the keys that the user gave.
    pub fn new(fit: &'a Fit, model: &Model, given: &'a Document) -> Self {
        let sites = if let Model::Cluster(cluster) = model { &cluster.sites[..] } else { &[] };
        let mut of_sites = HashMap::new();
        for site in sites {
            if let Some(fitted) = logged(fit, &site.name) {
                let with_path = |(key, mark)| (format!("site.{}{key}", site.name), mark);
                of_sites.extend(site_marks(fitted, site).into_iter().map(with_path));
            }
        }
        Self { fit, given, of_sites }
    }

    pub fn heading(&self) -> String {
        let overview = &self.fit.overview;
        let mut sampling = match overview.sample_rate {
            1.0 => String::new(),
            rate => format!("# The curves are sampled: they follow 1 in {} of the objects.\n", number(1.0 / rate)),
        };
        if let share @ ..1.0 = overview.summary.request_share() {
            sampling += &format!(
                "# The logs have 1 in {} of the requests: the rates are scaled, and the curves are a floor.\n",
                number(1.0 / share)
            );
        }
        format!(
            "# Fitted by cacheplan to {} requests, {}.\n{sampling}\
             # Values are marked as measured in the log, given by you, or assumed. Check the assumed ones.\n",
            count(overview.traffic.requests),
            period(&overview.traffic.span)
        )
    }

    /// The comment for the key or table at `path`.
    pub fn of(&self, path: &str) -> Option<String> {
        if let Some(mark) = self.of_sites.get(path) {
            return Some(mark.clone());
        }
        let is_setting = path == "load" || ["cluster.", "origin.", "goal."].iter().any(|table| path.starts_with(table));
        let is_the_servers = self.given.gives("cluster.server")
            && path.strip_prefix("cluster.").is_some_and(|key| Server::KEYS.contains(&key));
        let source = if is_the_servers { "the server's, as cacheplan measured it" } else { "assumed" };
        is_setting.then(|| if self.given.gives(path) { "given" } else { source }.to_owned())
    }
}

/// The marks of `site`, which is `fitted` with the user's keys, by the ends of their paths.
fn site_marks(fitted: &FittedSite, site: &Site) -> Vec<(&'static str, String)> {
    let (traffic, own) = (&fitted.traffic, &fitted.site);
    let unless_given = |is_kept: bool, mark: String| if is_kept { mark } else { "given".into() };
    let mut curves = format!(
        "measured: {} objects, {}; no cache that starts empty hits more than {}",
        count(traffic.objects),
        size(traffic.bytes),
        percent(traffic.ceiling())
    );
    curves
        .extend(traffic.observed_hit_ratio.map(|observed| format!("; the log's own cache hit {}", percent(observed))));
    let pace = match fitted.has_counter_for_time {
        true => "assumed: the log's time is a counter",
        false => "measured: the log's mean rate over the busy rate",
    };
    let mut marks = vec![
        (".rate", unless_given(site.rate == own.rate, rate_source(fitted))),
        (".uncacheable", unless_given(site.uncacheable == own.uncacheable, "measured".into())),
        (
            ".ttl",
            unless_given(
                site.ttl == own.ttl,
                if own.ttl.is_some() { "measured: from the logged lifetimes" } else { "assumed" }.into(),
            ),
        ),
        (".measured", curves),
        (".measured.variation", "measured: how much the miss ratio differs within the log".into()),
        (".measured.swing", "from that and the log's length: it sets the range".into()),
        (".measured.lifetimes", "measured: what stands in the formulas for the objects' own lifetimes".into()),
        (".measured.reach", "measured: from the first requests that were logged as hits".into()),
        (".measured.day", "measured: the daily shape, by the hour from `start`".into()),
        (".measured.sampling_error", "measured: how far the sample may be off, which widens the range".into()),
        (".measured.pace", pace.into()),
    ];
    if site.origin.delay.is_some() {
        let source = fitted.delay_source.filter(|_| site.origin.delay == own.origin.delay);
        marks.push((
            ".origin.delay",
            source.map_or("given".into(), |source| format!("measured: {}", delay_source(source))),
        ));
    }
    if let (Workload::Measured(measured), Workload::Measured(logged)) = (&site.workload, &own.workload) {
        let (share, rate) = match logged.update_rate {
            0.0 => ("assumed: no object was seen to change".into(), "assumed".into()),
            rate => (
                "measured: the share of requests for objects whose size changed, or that a revalidation found changed"
                    .into(),
                format!("measured, per second: each changes every {}", time(1.0 / rate)),
            ),
        };
        marks.extend([
            (".measured.changing", unless_given(measured.changing == logged.changing, share)),
            (".measured.update_rate", unless_given(measured.update_rate == logged.update_rate, rate)),
            (
                ".measured.purged",
                unless_given(!measured.purged, "assumed: a change does not purge the cached copy".into()),
            ),
        ]);
    }
    marks
}
