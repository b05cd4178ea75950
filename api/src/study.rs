//! A scenario put together from a file, logs and overrides.

use std::collections::BTreeSet;
use std::sync::Arc;

use cacheplan_report::Basis;
use cacheplan_report::views::logs::logged;
use cacheplan_scenario::{Document, Scenario, to_toml_with_notes};
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Server, Site};
use cacheplan_traces::{Fit, FittedSite, Progress, SampledLogs};

use crate::error::{Error, Result, refuse};
use crate::file_fleet::FileFleet;
use crate::input::{Input, last_value};
use crate::remarks::{Remarks, WarningKind};
use crate::unused::{self, Call};
use crate::{logs, policies};

pub const DELAY: &str = "origin.delay";

/// A checked scenario, with the sites measured from its logs. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Study {
    pub(crate) input: Arc<Input>,
    /// The requests of the sources that are logs.
    pub(crate) logs: Option<Arc<SampledLogs>>,
    scenario: Arc<Scenario>,
    pub(crate) fit: Option<Arc<Fit>>,
    /// What was measured of `logs`, also once its sites have become the scenario's own.
    pub(crate) measured: Option<Arc<Fit>>,
    /// The scenario file before the sites of `fit` were added.
    pub(crate) unfitted: Option<Arc<Document>>,
    /// The fleet that the scenario file describes, before any override.
    pub(crate) file_fleet: FileFleet,
    remarks: Remarks,
}

/// Reads the scenario, measures the logs and adds their sites, and applies the overrides.
///
/// ```
/// use cacheplan_api::{Input, load};
///
/// let study = load(&Input::new(["../examples/edge-and-shield.toml"]).set("hierarchy.rate=100/s"))?;
/// assert_eq!(study.scenario().model.name(), "hierarchy");
/// # Ok::<(), cacheplan_api::Error>(())
/// ```
///
/// # Errors
///
/// If a file cannot be read, a log is in no known form, or a key is unknown or out of its range.
pub fn load(input: &Input) -> Result<Study> {
    let (document, logs) = input.split()?;
    Study::new(input, document, &logs, &[])
}

/// Whether one of `assignments` is to `key`.
fn sets(assignments: &[String], key: &str) -> bool {
    last_value(assignments, key).is_some()
}

/// A warning for each of `overrides` that more particular keys of the scenario win over.
fn overruled(scenario: &Scenario, overrides: &[String]) -> Vec<String> {
    let Model::Cluster(cluster) = &scenario.model else { return Vec::new() };
    let own_delay = cluster.sites.iter().find(|site| site.origin.delay.is_some_and(|own| own != cluster.origin.delay));
    let delay = own_delay.filter(|_| sets(overrides, DELAY)).map(|site| {
        format!("sites such as {} keep their own delay; `site.*.origin.delay` sets every site's", site.name)
    });
    let paths = Server::KEYS.iter().map(|key| format!("cluster.{key}"));
    let kept: Vec<String> = paths.filter(|path| scenario.gives(path) && !sets(overrides, path)).collect();
    let server = (sets(overrides, "cluster.server") && !kept.is_empty())
        .then(|| format!("the scenario gives {}, which the server's own values do not replace", kept.join(", ")));
    delay.into_iter().chain(server).collect()
}

/// The sites of `document`, if any is from a log.
fn saved_sites(document: &Document) -> Result<Vec<Site>> {
    let model = document
        .has_measured_sites()
        .then(|| document.with_measured_sites_only().read())
        .transpose()?
        .map(|own| own.model);
    Ok(if let Some(Model::Cluster(cluster)) = model { cluster.sites } else { Vec::new() })
}

/// Whether two sites were fitted to the same requests. A saved one then keeps its keys, and the logs only replay it.
fn is_from_same_logs(one: &Site, other: &Site) -> bool {
    let measured = one.measured().zip(other.measured());
    measured.is_some_and(|(a, b)| (a.requests, &a.popularity, a.reach) == (b.requests, &b.popularity, b.reach))
}

/// Refuses a `site` whose `ignore_query` is not the one that its logs were `read_with`, since they would belie it.
pub fn require_keys(site: &Site, read_with: &[String]) -> Result<()> {
    if BTreeSet::from_iter(&site.ignore_query) != BTreeSet::from_iter(read_with) {
        refuse!(
            "`site.{0}.ignore_query` is not what its logs were read with: give all its names in one place, as in option \
             `ignore_query` {0}=NAME",
            site.name
        );
    }
    Ok(())
}

impl Study {
    /// `axes` are those of a sweep, which win over what the logs say as overrides do.
    pub(crate) fn new(input: &Input, document: Document, logs: &[String], axes: &[String]) -> Result<Self> {
        let logs = (!logs.is_empty()).then(|| input.keyed_as(&document).sample(logs)).transpose()?;
        Self::measuring(input, document, logs, axes)
    }

    /// The same for `logs` that have been read.
    pub(crate) fn measuring(
        input: &Input,
        document: Document,
        logs: Option<Arc<SampledLogs>>,
        axes: &[String],
    ) -> Result<Self> {
        let input = &mut input.clone();
        policies::add_needed(&mut input.measuring.policies, &document, &input.overrides, axes);
        let fit = logs.as_ref().map(|logs| logs.fit(&input.measuring, &input.progress())).transpose()?;
        Ok(Self { logs, ..Self::assemble(input, document, fit.map(Arc::new), axes)? })
    }

    /// The same study with more keys overridden, each given as `KEY=VALUE`. Its logs are not read again.
    ///
    /// # Errors
    ///
    /// If a key is unknown, or its value out of range.
    pub fn with(&self, overrides: &[String]) -> Result<Self> {
        self.changed(overrides, &[])
    }

    pub(crate) fn changed(&self, overrides: &[String], axes: &[String]) -> Result<Self> {
        let mut input = Input::clone(&self.input);
        input.overrides.extend_from_slice(overrides);
        let document = self.unfitted.as_deref().unwrap_or(self.scenario.document());
        policies::add_needed(&mut input.measuring.policies, document, &input.overrides, axes);
        if self.fit.is_some() && input.measuring != self.input.measuring {
            return Self::measuring(&input, document.clone(), self.logs.clone(), axes);
        }
        let changed = Self::assemble(&input, document.clone(), self.fit.clone(), axes)?;
        Ok(Self {
            logs: self.logs.clone(),
            measured: self.measured.clone(),
            file_fleet: self.file_fleet.clone(),
            ..changed
        })
    }

    fn assemble(input: &Input, mut document: Document, mut fit: Option<Arc<Fit>>, axes: &[String]) -> Result<Self> {
        let (mut remarks, unfitted) = (Remarks::default(), fit.as_ref().map(|_| Arc::new(document.clone())));
        let file_fleet = FileFleet::of(&document);
        if let Some(fit) = &mut fit {
            // A delay for all origins would otherwise lose to each site's measured one.
            let is_given = document.gives(DELAY) || sets(&input.overrides, DELAY) || sets(axes, DELAY);
            if is_given && fit.sites.iter().any(|fitted| fitted.site.origin.delay.is_some()) {
                let sites = Arc::make_mut(fit).sites.iter_mut();
                sites.for_each(|fitted| (fitted.site.origin.delay, fitted.delay_source) = (None, None));
            }
            let saved = saved_sites(&document)?;
            for FittedSite { site, .. } in &fit.sites {
                match saved.iter().find(|own| own.name == site.name) {
                    None => document.add_site(site)?,
                    Some(own) if is_from_same_logs(own, site) => {}
                    Some(_) => refuse!(
                        "the scenario already has a site {}, which was not fitted to these logs with these options: \
                         `check` and `simulate` set a scenario beside other logs",
                        site.name
                    ),
                }
            }
            remarks = logs::remarks::on_fit(fit);
        }
        input.overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        let scenario = document.read()?;
        if let (Some(fit), Model::Cluster(cluster)) = (&fit, &scenario.model) {
            let mut pairs = cluster.sites.iter().filter_map(|site| Some((site, logged(fit, &site.name)?)));
            pairs.try_for_each(|(site, fitted)| require_keys(site, &fitted.site.ignore_query))?;
        }
        remarks.warn(WarningKind::NoEffect, overruled(&scenario, &input.overrides));
        Ok(Self {
            input: Arc::new(input.clone()),
            logs: None,
            scenario: Arc::new(scenario),
            measured: fit.clone(),
            fit,
            unfitted,
            file_fleet,
            remarks,
        })
    }

    /// A study of a scenario that is in memory.
    ///
    /// # Errors
    ///
    /// If a key is unknown, or its value out of range.
    pub fn from_document(document: Document) -> Result<Self> {
        Self::assemble(&Input::default(), document, None, &[])
    }

    /// The study of `document`, which was worked out from this one and has its logs' sites.
    pub(crate) fn succeeded_by(&self, document: Document) -> Result<Self> {
        let next = Self::assemble(&self.input.without_overrides(), document, None, &[])?;
        Ok(Self { logs: self.logs.clone(), measured: self.measured.clone(), remarks: self.remarks.clone(), ..next })
    }

    /// The same study, whose later work on logs can be followed and cancelled through `progress`.
    #[must_use]
    pub fn watched_by(&self, progress: Progress) -> Self {
        let mut input = Input::clone(&self.input);
        input.reading.progress = Some(progress);
        Self { input: Arc::new(input), ..self.clone() }
    }

    /// The model's parameters.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The scenario as a file, with every default written out.
    ///
    /// # Errors
    ///
    /// If it is above the size limit for a file.
    pub fn to_toml(&self) -> Result<String> {
        Ok(to_toml_with_notes(&self.scenario.model, &|path| self.note_on(path, &[]))?)
    }

    /// The mark on a value that nobody gave, in a model that was worked out from this study.
    /// The `chosen` keys are results, and get none.
    pub(crate) fn note_on(&self, path: &str, chosen: &[&str]) -> Option<String> {
        let is_setting = ["cluster.", "origin."].iter().any(|table| path.starts_with(table));
        (is_setting && !self.scenario.gives(path) && !chosen.contains(&path)).then(|| "assumed".into())
    }

    /// What loading found. Every result of this study repeats it.
    pub fn remarks(&self) -> &Remarks {
        &self.remarks
    }

    /// The cluster, for a `call` that works on no other model.
    pub(crate) fn cluster(&self, call: &str) -> Result<&Cluster> {
        match &self.scenario.model {
            Model::Cluster(cluster) => Ok(cluster),
            other => refuse!("`{call}` needs `model = \"cluster\"`, but the scenario's model is \"{}\"", other.name()),
        }
    }

    /// The `error` of a model, at its place in the scenario, unless the work was cancelled.
    pub(crate) fn failure(&self, error: &cacheplan_solver_core::Error) -> Error {
        match self.input.progress().is_cancelled() {
            true => cacheplan_traces::Error::Cancelled.into(),
            false => self.scenario.locate(error).into(),
        }
    }

    /// The study's own remarks, with the caveats of these `metrics` of `cluster`.
    pub(crate) fn remarks_on(&self, cluster: &Cluster, metrics: Option<&ClusterMetrics>) -> Remarks {
        let mut remarks = self.remarks.clone();
        remarks.add(crate::caveats::of_cluster(cluster, metrics));
        let thin_below = self.fit.as_ref().map_or(0.0, |fit| fit.overview.thinly_sampled_below);
        remarks.warn(WarningKind::Log, logs::remarks::on_thin_cluster(thin_below, cluster));
        remarks
    }

    /// The warnings for what was given and is of no use to `call`, here or in any of the `variants` of the model.
    pub(crate) fn unused_by(&self, call: Call, variants: &[Model]) -> Vec<String> {
        let mut warnings = unused::keys(&self.input, &self.scenario, call, variants);
        if self.logs.is_none() && call != Call::Check {
            warnings.extend(unused::without_logs(&self.input));
        }
        warnings
    }

    /// What a report of a result with these `remarks` rests on.
    pub(crate) fn basis(&self, remarks: &Remarks, machine_memory: Option<f64>) -> Basis<'_> {
        let mut basis = Basis::new(&self.scenario);
        (basis.warnings, basis.notes) = (remarks.messages(), remarks.notes.clone());
        (basis.fit, basis.machine_memory) = (self.fit.as_deref(), machine_memory);
        basis
    }
}
