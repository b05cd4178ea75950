//! A check as Prometheus metrics, for the textfile collector of node_exporter.

use std::fmt::Write;

use cacheplan_report::views::goals;
use cacheplan_scenario::human::safe;

use super::{Checked, Figures};

type Labels = Vec<(&'static str, String)>;
type Figure = fn(&Figures) -> Option<f64>;

/// Each is a metric for all sites together, and another for each.
const FIGURES: [(&str, &str, Figure); 6] = [
    ("requests_per_second", "The request rate", |figures| Some(figures.rate)),
    ("hit_ratio", "The share of the cacheable requests that hit", |figures| figures.hit_ratio),
    ("byte_hit_ratio", "The share of the cacheable bytes that hit", |figures| figures.byte_hit_ratio),
    ("origin_requests_per_second", "The rate of requests that reach the origin", |figures| figures.origin_rate),
    ("mean_latency_seconds", "The mean latency", |figures| figures.mean_latency),
    ("p99_latency_seconds", "The 99th percentile of latency", |figures| figures.p99_latency),
];

#[derive(Default)]
struct Metrics(String);

impl Metrics {
    /// Writes those of the `series` whose values are known.
    fn gauge(&mut self, name: &str, help: &str, series: impl IntoIterator<Item = (Labels, Option<f64>)>) {
        let mut heading = Some(format!("# HELP cacheplan_{name} {help}.\n# TYPE cacheplan_{name} gauge\n"));
        for (labels, value) in series {
            let Some(value) = value.filter(|value| value.is_finite()) else { continue };
            let pairs: Vec<String> = labels.iter().map(|(key, text)| format!("{key}=\"{}\"", escaped(text))).collect();
            let labels = if pairs.is_empty() { String::new() } else { format!("{{{}}}", pairs.join(",")) };
            _ = writeln!(self.0, "{}cacheplan_{name}{labels} {value}", heading.take().unwrap_or_default());
        }
    }
}

/// What is safe has no line break.
fn escaped(text: &str) -> String {
    safe(text).replace('\\', r"\\").replace('"', "\\\"")
}

impl Checked {
    /// The result in the text format of Prometheus. A figure that is not known is left out.
    pub fn to_prometheus(&self) -> String {
        let mut metrics = Metrics::default();
        self.add_health(&mut metrics);
        self.add_figures(&mut metrics);
        metrics.0
    }

    fn add_health(&self, metrics: &mut Metrics) {
        let alone = |value| [(Labels::new(), value)];
        let (met, help) = (f64::from(self.meets_goals()), "1 if every goal holds and no node is silent, and else 0");
        metrics.gauge("goals_met", help, alone(Some(met)));
        let missed = self.missed_goals.iter().map(|reading| {
            let goal = ("goal", goals::goal_key(&self.cluster, reading));
            let site = reading.site.map(|site| ("site", self.cluster.sites[site].name.clone()));
            let subject = ("subject", goals::subject(&self.cluster, reading));
            ([goal].into_iter().chain(site).chain([subject]).collect(), Some(1.0))
        });
        metrics.gauge("goal_missed", "1 for each goal that is missed", missed);

        let help = "The share of the requests that were answered with a 5xx";
        metrics.gauge("error_ratio", help, alone(self.observed.error_ratio));
        let of_sites = self.sites.iter().map(|site| {
            (vec![("site", site.name.clone())], site.observed.as_ref().and_then(|observed| observed.error_ratio))
        });
        metrics.gauge("site_error_ratio", help, of_sites);

        let help = "The time of the last request in the logs";
        metrics.gauge("last_request_timestamp_seconds", help, alone(self.last_request));
        let nodes = || self.nodes.iter().map(|node| (vec![("node", node.name.clone())], node));
        let silent = nodes().map(|(labels, node)| (labels, Some(f64::from(node.is_silent))));
        metrics.gauge("node_silent", "1 if the node has fallen silent, and else 0", silent);
        let last = nodes().map(|(labels, node)| (labels, node.last_request));
        metrics.gauge("node_last_request_timestamp_seconds", "The time of the node's last request", last);
    }

    fn add_figures(&self, metrics: &mut Metrics) {
        for (name, help, figure) in FIGURES {
            let both = |labels: Labels, predicted: &Figures, observed: Option<&Figures>| {
                [("predicted", figure(predicted)), ("observed", observed.and_then(figure))]
                    .map(|(source, value)| ([labels.clone(), vec![("source", source.into())]].concat(), value))
            };
            metrics.gauge(name, help, both(Labels::new(), &self.predicted, Some(&self.observed)));
            let of_sites = (self.sites.iter())
                .flat_map(|site| both(vec![("site", site.name.clone())], &site.predicted, site.observed.as_ref()));
            metrics.gauge(&format!("site_{name}"), help, of_sites);
        }
        let drifts = self.sites.iter().flat_map(|site| site.drift.iter().map(move |drift| (site, drift)));
        let drifts = drifts.map(|(site, drift)| {
            let input = serde_json::json!(drift.input).as_str().unwrap_or_default().to_owned();
            (vec![("site", site.name.clone()), ("input", input)], Some(1.0))
        });
        metrics.gauge("drift", "1 for each input of a site that has drifted", drifts);
    }
}
