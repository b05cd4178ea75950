//! A scenario beside a later log.

mod compare;
mod drift;
mod errors;
mod figures;
mod nodes;
mod prometheus;
mod refit;
mod seen;
mod silence;
mod view;
mod window;

use cacheplan_optimize::Reading;
use cacheplan_scenario::human::counted;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_traces::{Fit, FittedSite};
use compare::Compared;
pub use drift::{Drift, Drifted};
pub use figures::Figures;
use serde::Serialize;
use serde_json::{Value, json};
pub use silence::NodeCheck;
pub use window::CheckOptions;

use crate::error::{Result, refuse};
use crate::json::serialize_as_json;
use crate::remarks::{Remarks, WarningKind};
use crate::study::Study;
use crate::unused::Call;
use crate::{logs, plan};

/// What [`Study::check`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked {
    /// The goals that do not hold, errors and then the worst first. A figure that the logs do not show is predicted for their traffic.
    pub missed_goals: Vec<Reading>,
    /// What the scenario predicts for all sites together, in the hours of the day that the logs cover.
    pub predicted: Figures,
    /// What the logs record.
    pub observed: Figures,
    /// The scenario's sites, in its order.
    pub sites: Vec<SiteCheck>,
    /// The nodes that wrote the logs, by name.
    pub nodes: Vec<NodeCheck>,
    /// The time of the logs' last request, in seconds since 1970; `None` if they have no times.
    pub last_request: Option<f64>,
    /// What the reader should know.
    pub remarks: Remarks,
    cluster: Cluster,
    /// Whether a drift shows in a sample that is too thin to confirm it.
    has_doubts: bool,
}

/// One site, as predicted and as it turned out.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SiteCheck {
    /// Its name.
    pub name: String,
    /// What the scenario predicts for the hours of the day that the logs cover.
    pub predicted: Figures,
    /// The range of that hit ratio.
    pub hit_ratio_range: [f64; 2],
    /// What the logs record; `None` if they have no request for it.
    pub observed: Option<Figures>,
    /// What the same fleet should do with the logs' traffic.
    pub refitted: Figures,
    /// The inputs that have changed.
    pub drift: Vec<Drift>,
}

impl Study {
    /// Sets the prediction beside later `logs` of all the nodes, and finds what has drifted and which goals are missed.
    ///
    /// ```
    /// use cacheplan_api::{Drifted, Input, load};
    ///
    /// let log = "../examples/access.log.gz";
    /// let checked = load(&Input::new([log]).set("load=2"))?.check(&[log.into()])?;
    /// assert_eq!(checked.sites[0].drift[0].input, Drifted::Rate);
    /// # Ok::<(), cacheplan_api::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the scenario is not a cluster that can be evaluated, a log cannot be read, or no request is for its sites.
    pub fn check(&self, logs: &[String]) -> Result<Checked> {
        self.check_with(logs, &CheckOptions::default())
    }

    /// [`check`](Self::check) with `options`.
    ///
    /// # Errors
    ///
    /// The same, or if an option is out of range.
    pub fn check_with(&self, logs: &[String], options: &CheckOptions) -> Result<Checked> {
        let cluster = self.cluster("check")?;
        if logs.is_empty() {
            refuse!("`check` needs a log to set the scenario beside");
        }
        let locate = |error| self.scenario().locate(&error);
        cluster.validate().map_err(locate)?;
        let mut measuring = self.input.measuring.clone();
        let is_unused = measuring.logged_ram.take().is_some() && self.measured.is_none();
        measuring.policies = Vec::from_iter(cluster.policy.closed_form().is_none().then_some(cluster.policy));
        let window = window::read(&self.input.keyed_as_fleet(self.scenario().document()), logs, options)?;
        let fit = window.logs.fit(&measuring, &self.input.progress())?;
        let (hosts, strays) = refit::hosts_by_site(cluster, &fit);
        if hosts.iter().all(Vec::is_empty) {
            let name = &cluster.sites[0].name;
            refuse!(
                "no request in the logs is for a site of the scenario, such as {name}: name a log's site with NAME=PATH"
            );
        }
        let compared = Compared::new(self, cluster, &window, (&fit, &hosts)).map_err(locate)?;
        let (sites, doubts): (Vec<SiteCheck>, Vec<_>) = (0..hosts.len()).map(|index| compared.site(index)).unzip();
        let doubts = sites.iter().zip(doubts).filter_map(|(site, drift)| Some(drift?.sentence(&site.name)));
        let (doubts, observed): (Vec<String>, _) = (doubts.collect(), compared.observed());
        let missed_goals = [errors::missed_goals(cluster, &fit, &hosts), compared.missed_goals(&observed, &sites)];

        let mut remarks = remarks(&fit, &sites, &strays, &observed);
        remarks.warn(WarningKind::NoEffect, self.unused_by(Call::Check, &[]));
        let unused = "option `logged_ram` has no effect: the scenario says what caches wrote the later logs";
        remarks.warn(WarningKind::NoEffect, is_unused.then_some(unused));
        remarks.add(self.remarks_on_logged_ram());
        let (nodes, on_nodes) = silence::check_nodes(&window, cluster);
        remarks.add(on_nodes);
        remarks.add(window.remarks);
        let has_doubts = !doubts.is_empty();
        let doubts = doubts.into_iter().take(view::MOST_LINES);
        remarks.warn(
            WarningKind::Log,
            doubts.map(|doubt| format!("the sample is too thin to confirm this drift. {doubt}")),
        );
        Ok(Checked {
            has_doubts,
            missed_goals: missed_goals.concat(),
            nodes,
            last_request: window.end,
            predicted: Figures::of_whole(&compared.hours.metrics, compared.hours.rate),
            observed,
            remarks,
            sites,
            cluster: cluster.clone(),
        })
    }
}

fn remarks(fit: &Fit, sites: &[SiteCheck], strays: &[&FittedSite], observed: &Figures) -> Remarks {
    let mut remarks = logs::remarks::on_reading(&fit.overview);
    remarks.warn(WarningKind::Log, logs::remarks::on_thin_fit(fit));
    remarks.warn(WarningKind::Log, errors::on_missing_statuses(&fit.overview.summary));
    let stray = strays.first().map(|first| {
        format!(
            "the scenario has no site for {} in the logs, such as {}",
            counted(strays.len(), "host"),
            first.site.name
        )
    });
    let absent: Vec<_> = sites.iter().filter(|site| site.observed.is_none()).collect();
    let absent = absent.first().map(|first| {
        format!(
            "the logs have no request for {}, such as {}, taken to be as predicted",
            counted(absent.len(), "site"),
            first.name
        )
    });
    let counter = fit.sites.iter().any(|fitted| fitted.has_counter_for_time);
    let counter = counter.then(|| "the logs' time is a counter, so their rates mean nothing".to_owned());
    remarks.warn(WarningKind::Log, stray.into_iter().chain(absent).chain(counter));
    for (figure, field, goals) in
        [(observed.hit_ratio, "cache status", "hits"), (observed.mean_latency, "request times", "latency")]
    {
        let note =
            format!("the logs have no {field}, so goals for {goals} are judged by the prediction for their traffic");
        remarks.notes.extend(figure.is_none().then_some(note));
    }
    remarks
}

impl Checked {
    /// Whether every goal holds, and no node is silent.
    pub fn meets_goals(&self) -> bool {
        self.missed_goals.is_empty() && self.silent_nodes().next().is_none()
    }

    /// The nodes that have fallen silent.
    pub fn silent_nodes(&self) -> impl Iterator<Item = &NodeCheck> {
        self.nodes.iter().filter(|node| node.is_silent)
    }

    fn to_json(&self) -> Value {
        let missed = self.missed_goals.iter().map(|reading| plan::json::reading(&self.cluster, reading));
        json!({
            "answer": self.view().answer,
            "meets_goals": self.meets_goals(),
            "missed_goals": missed.collect::<Value>(),
            "silent_nodes": self.silent_nodes().collect::<Vec<_>>(),
            "last_request": self.last_request,
            "predicted": self.predicted,
            "observed": self.observed,
            "sites": self.sites,
            "warnings": self.remarks.messages(),
        })
    }
}
serialize_as_json!(Checked);
