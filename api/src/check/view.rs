//! A check, for people.

use cacheplan_report::views::{Table, View, goals};
use cacheplan_scenario::human::{counted, latency, percent, rate, size, time};

use super::{Checked, Drift, Drifted, Figures};

/// So many drifts and missed goals get a line each; the JSON has all.
pub(super) const MOST_LINES: usize = 12;

impl Drift {
    pub(super) fn sentence(&self, site: &str) -> String {
        let (what, show): (&str, fn(f64) -> String) = match self.input {
            Drifted::Rate => ("the request rate", rate),
            Drifted::Uncacheable => ("the uncacheable share", percent),
            Drifted::OriginDelay => ("the origin's delay", time),
            Drifted::ObjectSize => ("the mean object size", size),
            Drifted::Popularity => ("the objects asked for have changed: the hit ratio that they allow", percent),
            Drifted::Cache => {
                let [was, now] = [self.was, self.now].map(percent);
                return format!(
                    "{site}: the cache hit {now} where this traffic should give {was}. Check its size and lifetimes \
                     against the scenario, and whether it was restarted."
                );
            }
        };
        format!("{site}: {what} is {}, and was {}.", show(self.now), show(self.was))
    }
}

fn cells(predicted: &Figures, observed: Option<&Figures>) -> [[String; 2]; 5] {
    let seen = |figure: fn(&Figures) -> Option<f64>, show: fn(f64) -> String| {
        observed.and_then(figure).map_or_else(|| "-".into(), show)
    };
    let shown = |figure: Option<f64>, show: fn(f64) -> String| figure.map(show).unwrap_or_default();
    [
        [rate(predicted.rate), seen(|figures| Some(figures.rate), rate)],
        [shown(predicted.hit_ratio, percent), seen(|figures| figures.hit_ratio, percent)],
        [shown(predicted.origin_rate, rate), seen(|figures| figures.origin_rate, rate)],
        [latency(predicted.mean_latency), seen(|figures| figures.mean_latency, time)],
        [latency(predicted.p99_latency), seen(|figures| figures.p99_latency, time)],
    ]
}

impl Checked {
    /// The first silent node and the first missed goal, if there is either.
    fn alarm(&self) -> Option<String> {
        let silent = self.silent_nodes().next().map(|first| match self.silent_nodes().count() {
            1 => format!("A node is silent: {}.", first.sentence()),
            all => format!("{all} nodes are silent: {}.", first.sentence()),
        });
        let missed = goals::worst(&self.cluster, &self.missed_goals);
        silent.into_iter().chain(missed).reduce(|silent, missed| format!("{silent} {missed}"))
    }

    #[doc(hidden)]
    pub fn view(&self) -> View {
        let drifts = self.sites.iter().flat_map(|site| site.drift.iter().map(|drift| drift.sentence(&site.name)));
        let drifts: Vec<String> = drifts.collect();
        let absent = self.sites.iter().filter(|site| site.observed.is_none()).count();
        let answer = self.alarm().unwrap_or_else(|| match drifts.len() {
            0 if self.has_doubts => "No goal is missed, but an input may have drifted: see the warnings.".into(),
            0 if absent > 0 => {
                format!("No goal is missed, and no input has drifted, but the logs lack {}.", counted(absent, "site"))
            }
            0 => "No goal is missed, and no input has drifted.".into(),
            1 => "No goal is missed, but one input has drifted.".into(),
            many => format!("No goal is missed, but {} have drifted.", counted(many, "input")),
        });
        let missed =
            self.missed_goals.iter().skip(1).map(|goal| format!("Missed: {}.", goals::statement(&self.cluster, goal)));
        let silent = self.silent_nodes().skip(1).map(|node| format!("Silent: {}.", node.sentence()));
        let more = drifts.len().checked_sub(MOST_LINES).filter(|more| *more > 0);
        let more = more.map(|more| format!("The JSON lists {more} more."));
        let remarks = silent
            .take(MOST_LINES)
            .chain(missed.take(MOST_LINES))
            .chain(drifts.into_iter().take(MOST_LINES))
            .chain(more)
            .collect();

        let pairs = ["requests", "hit ratio", "to origin", "mean", "p99"].map(|predicted| [predicted, "observed"]);
        let mut table = Table::new(["site"].into_iter().chain(pairs.into_iter().flatten()).chain(["5xx"]));
        let sites = self.sites.iter().map(|site| (site.name.as_str(), &site.predicted, site.observed.as_ref()));
        let whole = (self.sites.len() > 1).then_some(("all", &self.predicted, Some(&self.observed)));
        for (name, predicted, observed) in sites.chain(whole) {
            let errors = observed.and_then(|observed| observed.error_ratio).map_or_else(|| "-".into(), percent);
            table.row(
                [name.to_owned()].into_iter().chain(cells(predicted, observed).into_iter().flatten()).chain([errors]),
            );
        }
        View { answer, remarks, tables: vec![(String::new(), table)] }
    }
}
