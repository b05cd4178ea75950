//! Saving the sites of logs as a scenario.

mod json;
mod marks;

use std::sync::Arc;

use cacheplan_report::views::logs::logged;
use cacheplan_scenario::human::{counted, number, percent};
use cacheplan_scenario::{Document, to_toml_leaving_out};
use cacheplan_solver_core::{Model, Policy};
use cacheplan_traces::Fit;
use marks::Marks;
use serde_json::Value;

use crate::error::{Error, Result, refuse};
use crate::input::Input;
use crate::json::serialize_as_json;
use crate::logs;
use crate::remarks::Remarks;
use crate::study::Study;

/// The keys that an observed CPU utilisation scales.
const CPU_KEYS: [&str; 5] = ["request_cpu", "byte_cpu", "disk_cpu", "fetch_cpu", "fetch_byte_cpu"];

/// What [`fit`] is told beside its input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FitOptions {
    /// The nodes' mean CPU utilisation in the logs' busiest period, from 0 to 1. The CPU costs are scaled to it, so
    /// the input must give the nodes and cores that wrote the logs.
    pub cpu_utilization: Option<f64>,
    /// Policies beside the scenario's own, for which to keep curves too.
    pub policies: Vec<Policy>,
}

/// What [`fit`] measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The sites, and how each was measured.
    pub fit: Arc<Fit>,
    /// The scenario file, in which each value is marked as measured, given or assumed.
    /// It holds no URL and no client address.
    pub toml: String,
    /// The same scenario, ready for other calls.
    pub study: Study,
    /// What the reader should know.
    pub remarks: Remarks,
}

/// Measures the logs of `input`, and writes their sites into its scenario.
///
/// ```
/// use cacheplan_api::{FitOptions, Input, fit};
///
/// let fitted = fit(&Input::new(["../examples/access.log.gz"]), &FitOptions::default())?;
/// assert_eq!(fitted.toml.matches("[[site]]").count(), fitted.fit.sites.len());
/// # Ok::<(), cacheplan_api::Error>(())
/// ```
///
/// # Errors
///
/// As [`load`](crate::load), and if the input has no log.
pub fn fit(input: &Input, options: &FitOptions) -> Result<Fitted> {
    let input = &mut input.clone();
    input.measuring.policies =
        options.policies.iter().copied().filter(|policy| policy.closed_form().is_none()).collect();
    let (document, logs) = input.split()?;
    // What the user gives is told from what is measured by a document that has only the former.
    let mut given = document.clone();
    for assignment in &input.overrides {
        // One that names a logged site finds nothing here, and is told by its value.
        let _ = given.set(assignment);
    }
    let study = (!logs.is_empty()).then(|| Study::new(input, document, &logs, &[])).transpose()?;
    let Some((fit, study)) = study.and_then(|study| Some((study.fit.clone()?, study))) else {
        refuse!("`fit` needs a log, and {} is a scenario", input.sources.join(" "));
    };
    let mut model = study.scenario().model.clone();
    let mut remarks = Remarks { notes: logs::remarks::on_reading(&fit.overview).notes, ..study.remarks().clone() };
    let scaling = options.cpu_utilization.map(|seen| scale_cpu(&mut model, &fit, seen)).transpose()?;
    remarks.add(study.remarks_on_logged_ram());
    remarks.notes.extend(scaling.as_ref().map(|scaling| format!("the CPU costs are {scaling}")));
    let marks = Marks::new(&fit, &model, &given);
    let is_scaled = |path: &str| path.strip_prefix("cluster.").is_some_and(|key| CPU_KEYS.contains(&key));
    let mark = |path: &str| scaling.clone().filter(|_| is_scaled(path)).or_else(|| marks.of(path));
    // `plan` keeps a partitioning that the file gives, so one that nobody has chosen is left out.
    let left_out = Some(("cluster.partitioning", "`plan` chooses this while it is left out"));
    let toml = marks.heading() + &to_toml_leaving_out(&model, &mark, left_out.filter(|key| !given.gives(key.0)))?;
    let study =
        if scaling.is_some() { study.succeeded_by(Document::of_model("the fit", &model, &mark))? } else { study };
    Ok(Fitted { fit, toml, study, remarks })
}

/// Scales the CPU costs of `model` to the utilisation that was `seen`, and says how.
fn scale_cpu(model: &mut Model, fit: &Fit, seen: f64) -> Result<String> {
    let Model::Cluster(cluster) = model else { refuse!("option `cpu_utilization` needs a cluster") };
    let hit_ratios: Vec<_> =
        cluster.sites.iter().map(|site| logged(fit, &site.name)?.traffic.observed_hit_ratio).collect();
    let factor = cluster.scale_cpu_to(seen, &hit_ratios).map_err(Error::input)?;
    let (nodes, kinds) = (counted(cluster.nodes, "node"), cluster.node_kinds().kinds);
    let cores = if let [only] = kinds[..] {
        format!(" of {}", counted(only.hardware.cores as usize, "core"))
    } else {
        String::new()
    };
    Ok(format!("scaled by {} to the {} seen on {nodes}{cores}", number(factor), percent(seen)))
}

impl Fitted {
    fn to_json(&self) -> Value {
        json::object(&self.fit)
    }
}
serialize_as_json!(Fitted);
