//! Checking a prediction by replay or simulation.

mod comparison;
mod event;
mod feed;
mod moment;
mod protocols;
mod replay;
mod weights;

use cacheplan_report::views::View;
use cacheplan_scenario::human::percent;
use cacheplan_scenario::{Document, Scenario};
use cacheplan_simulator::{
    Settings, simulate_cluster, simulate_consistency, simulate_hierarchy, simulate_link, simulate_queue,
};
use cacheplan_solver_core::{Metrics, Model};
use comparison::Comparison;
pub use event::{EventKind, EventOptions};
use replay::Requests;
use serde::{Serialize, Serializer};

use crate::error::{Result, refuse};
use crate::input::Input;
use crate::remarks::{Remarks, WarningKind};
use crate::study::Study;
use crate::unused::{self, Call};

/// What [`simulate`] or [`compare_protocols`] measured, beside the model's prediction. Serialise it for the figures.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulated {
    #[serde(flatten)]
    runs: Runs,
    /// What the reader should know.
    #[serde(rename = "warnings", serialize_with = "as_messages")]
    pub remarks: Remarks,
}

fn as_messages<S: Serializer>(remarks: &Remarks, serializer: S) -> Result<S::Ok, S::Error> {
    remarks.messages().serialize(serializer)
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
enum Runs {
    Model(Box<Comparison>),
    Protocols { protocols: Vec<protocols::Row> },
    Event(Box<event::Replayed>),
}

/// Replays the logs of `input` through its cluster, or simulates its scenario if it has no logs.
///
/// ```
/// use cacheplan_api::{Input, SimulateOptions, simulate};
///
/// let input = Input::new(["../examples/access.log.gz"]).set("cluster.ram=64MB");
/// let figures = serde_json::to_value(simulate(&input, &SimulateOptions::default())?)?;
/// assert!(figures["difference"]["hit_ratio"].as_f64().unwrap().abs() < 0.03);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// As [`load`](crate::load), and if the model has no simulation or no request is for one of its sites.
pub fn simulate(input: &Input, options: &Settings) -> Result<Simulated> {
    let (document, logs) = input.split()?;
    let requests = (!logs.is_empty()).then(|| Requests::of(input, &document, &logs)).transpose()?;
    simulate_document(input, document, requests, options)
}

/// Replays the logs of `input` through caches that have been running, and that an event befalls.
///
/// ```
/// use cacheplan_api::{EventKind, EventOptions, Input, simulate_event};
///
/// let purged = simulate_event(&Input::new(["../examples/access.log.gz"]), &EventOptions::new(EventKind::Purge))?;
/// let event = &serde_json::to_value(purged)?["event"];
/// assert!(event["peak_origin_rate"].as_f64() > event["usual_peak_origin_rate"].as_f64());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// As [`load`](crate::load), and if some site has no requests or the time is outside the logs.
pub fn simulate_event(input: &Input, options: &EventOptions) -> Result<Simulated> {
    let (document, logs) = input.split()?;
    if document.has_measured_sites() {
        return Study::new(input, document, &[], &[])?.simulate_event(&logs, options);
    }
    Study::new(input, document, &logs, &[])?.simulate_event(&[], options)
}

impl Study {
    /// [`simulate_event`] for a study that is loaded already. With no `logs`, it replays those that it was measured from.
    ///
    /// # Errors
    ///
    /// If a log cannot be read, some site has no requests, or the time is outside the logs.
    pub fn simulate_event(&self, logs: &[String], options: &EventOptions) -> Result<Simulated> {
        let input = self.input.keyed_as_fleet(self.scenario().document());
        let given = (!logs.is_empty()).then(|| input.sample(logs)).transpose()?;
        let Some(logs) = given.as_ref().or(self.logs.as_ref()) else { refuse!("option `event` needs a log to replay") };
        let mut remarks = self.remarks().clone();
        if given.is_some() {
            remarks.add(crate::logs::remarks::on_lines(&logs.summary));
            remarks.warn(WarningKind::NoEffect, unused::without_measuring(&self.input));
            let cause =
                "the traffic is that of the logs, times `load`, whatever the sites' rates and uncacheable shares";
            let keys = self.input.overrides.iter().filter_map(|own| Some(own.split_once('=')?.0.trim()));
            let keys = keys.filter(|key| key.ends_with(".rate") || key.ends_with(".uncacheable"));
            remarks.warn(WarningKind::NoEffect, keys.map(|key| format!("`{key}` has no effect: {cause}")));
            remarks.notes.push(cause.into());
        }
        let runs = Runs::Event(Box::new(self.replay_event(logs, options, &mut remarks)?));
        remarks.warn(WarningKind::NoEffect, unused::keys(&self.input, self.scenario(), Call::Event, &[]));
        let unused = "option `logged_ram` has no effect: an event's replay extrapolates nothing";
        remarks
            .warn(WarningKind::NoEffect, self.input.measuring.logged_ram.filter(|_| given.is_none()).map(|_| unused));
        Ok(Simulated { remarks, runs })
    }

    /// [`simulate()`] for a study that is loaded already. With no `logs`, it replays those that it was measured from.
    ///
    /// # Errors
    ///
    /// If a log cannot be read, the model has no simulation, or no request is for one of its sites.
    pub fn simulate(&self, logs: &[String], options: &Settings) -> Result<Simulated> {
        let (input, document) = (self.input.without_overrides(), self.scenario().document().clone());
        let requests = match logs {
            [] => self.logs.clone().map(Requests::Sampled),
            logs => Some(Requests::of(&input, &document, logs)?),
        };
        simulate_document(&input, document, requests, options)
    }

    /// [`compare_protocols`] for a study that is loaded already.
    ///
    /// # Errors
    ///
    /// If its model is not `consistency`.
    pub fn compare_protocols(&self, options: &Settings) -> Result<Simulated> {
        let Model::Consistency(workload) = &self.scenario().model else {
            refuse!("option `compare` needs a scenario with `model = \"consistency\"`");
        };
        let runs = Runs::Protocols { protocols: protocols::compare(workload, options)? };
        let mut remarks = self.remarks().clone();
        remarks.warn(WarningKind::NoEffect, self.unused_by(Call::Compare, &[]));
        Ok(Simulated { remarks, runs })
    }
}

fn simulate_document(
    input: &Input,
    document: Document,
    requests: Option<Requests>,
    options: &Settings,
) -> Result<Simulated> {
    let (mut own_remarks, has_logs) = (Remarks::default(), requests.is_some());
    let (study, mut comparison) = if let Some(requests) = requests {
        replay::replay(input, document, requests, options, &mut own_remarks)?
    } else if options.hits_only {
        refuse!("option `hits_only` needs a log to replay");
    } else {
        let study = Study::new(input, document, &[], &[])?;
        let comparison = simulate_model(study.scenario(), options)?;
        (study, comparison)
    };
    let scenario = study.scenario();
    if options.eviction.is_none() && !options.hits_only {
        match lack_of_prediction(&scenario.model) {
            Some(cause) => own_remarks.notes.push(format!("there is no prediction to compare with: {cause}")),
            None if has_logs && options.warmup_requests.unwrap_or(0) == 0 => {
                own_remarks.notes.extend(predict_from_empty(&study, &mut comparison)?);
            }
            None => comparison.predicted = Some(study.eval()?),
        }
    }
    let mut remarks = match &scenario.model {
        Model::Cluster(cluster) => study.remarks_on(cluster, None),
        _ => study.remarks().clone(),
    };
    remarks.add(own_remarks);
    let call = if options.hits_only { Call::Hits } else { Call::Simulate };
    remarks.warn(WarningKind::NoEffect, unused::keys(input, scenario, call, &[]));
    if !has_logs {
        remarks.warn(WarningKind::NoEffect, unused::without_logs(input));
    } else if study.fit.is_none() {
        remarks.warn(WarningKind::NoEffect, unused::without_measuring(input));
    }
    let has_step = matches!(&scenario.model, Model::Queue(queue) if queue.step_rate.is_some());
    remarks.warn(WarningKind::NoEffect, has_step.then_some("only the steady state before the step is simulated"));
    let unsettled = "the warm-up ended before everything had settled; if the figures matter, raise option `warmup` or \
                     option `requests`";
    remarks.warn(WarningKind::Approximate, comparison.is_warmup_cut_short.then_some(unsettled));
    Ok(Simulated { remarks, runs: Runs::Model(Box::new(comparison)) })
}

/// Sets a replay from empty caches beside the prediction for empty caches. Returns a note if the scenario's own is another.
fn predict_from_empty(study: &Study, comparison: &mut Comparison) -> Result<Option<String>> {
    let cluster = study.cluster("simulate")?;
    if !cluster.sites.iter().any(|site| cluster.is_warm(site)) {
        comparison.predicted = Some(study.eval()?);
        return Ok(None);
    }
    comparison.predicted = Some(study.with(&["cluster.start=cold".into()])?.eval()?);
    let Metrics::Cluster(running) = study.eval()?.metrics else { return Ok(None) };
    Ok(Some(format!(
        "the replay starts with empty caches, so the prediction beside it is that for `cluster.start = \"cold\"`; \
         running caches are predicted to hit {}, which option `warmup` compares with the rest of the log",
        percent(running.hit_ratio)
    )))
}

/// Simulates every consistency protocol on the workload of `input`, side by side.
///
/// # Errors
///
/// As [`load`](crate::load), and if the input has a log or its model is not `consistency`.
pub fn compare_protocols(input: &Input, options: &Settings) -> Result<Simulated> {
    let (document, logs) = input.split()?;
    if let Some(log) = logs.first() {
        refuse!("option `compare` takes its workload from the scenario, and cannot use the log {log}");
    }
    Study::new(input, document, &[], &[])?.compare_protocols(options)
}

impl Simulated {
    #[doc(hidden)]
    pub fn view(&self) -> View {
        match &self.runs {
            Runs::Model(comparison) => comparison.view(),
            Runs::Protocols { protocols } => protocols::view(protocols),
            Runs::Event(replayed) => replayed.view(),
        }
    }
}

/// Why the model cannot say what the simulation should give, if it cannot.
fn lack_of_prediction(model: &Model) -> Option<String> {
    match model {
        Model::Consistency(model) if !model.protocol.has_closed_form() => Some("the protocol has no formula".into()),
        Model::Cluster(cluster) => cluster.validate_predictable().err().map(|error| error.to_string()),
        _ => None,
    }
}

fn simulate_model(scenario: &Scenario, settings: &Settings) -> Result<Comparison> {
    let simulated = match &scenario.model {
        Model::Cluster(model) => simulate_cluster(model, settings).map(Comparison::new),
        Model::Queue(model) => simulate_queue(model, settings).map(Comparison::new),
        Model::Link(model) => simulate_link(model, settings).map(Comparison::new),
        Model::Hierarchy(model) => simulate_hierarchy(model, settings).map(Comparison::new),
        Model::Consistency(model) => simulate_consistency(model, settings).map(Comparison::new),
        other => refuse!(
            "there is no simulation of the {} model, only of cluster, queue, link, hierarchy and consistency",
            other.name()
        ),
    };
    Ok(simulated.map_err(|error| scenario.locate(&error))?)
}
