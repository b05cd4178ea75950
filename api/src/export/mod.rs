//! Settings for real servers.

pub mod directory;

use std::path::{Path, PathBuf};

use cacheplan_export::{Export, Options};
use cacheplan_solver_core::cluster::{Cluster, Site};
use serde::{Serialize, Serializer};

use crate::error::{Error, Result};
use crate::parameter_names::{self, Meaning};
use crate::plan::Planned;
use crate::remarks::{Remarks, WarningKind};
use crate::study::Study;
use crate::unused::Call;

/// Settings for Varnish or nginx.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exported {
    /// The files, and what each node needs.
    pub export: Export,
    /// What the reader should know.
    pub remarks: Remarks,
    inputs: Vec<PathBuf>,
}

impl Study {
    /// The settings that make real servers run this cluster. Nothing is written until [`Exported::write`].
    ///
    /// # Errors
    ///
    /// If the scenario is not a cluster or leaves something for `plan` to choose, or `options` do not fit it.
    pub fn export(&self, options: &Options) -> Result<Exported> {
        self.export_cluster(self.cluster("export")?, options)
    }

    fn export_cluster(&self, cluster: &Cluster, options: &Options) -> Result<Exported> {
        let export = cacheplan_export::export(cluster, options).map_err(|error| match error {
            cacheplan_export::Error::Plan(error) => self.scenario().locate(&error).into(),
            other => Error::input(other),
        })?;
        let mut remarks = Remarks { notes: Vec::new(), ..self.remarks().clone() };
        remarks.warn(WarningKind::Deployment, export.warnings.iter().map(ToString::to_string));
        remarks.warn(WarningKind::Deployment, cluster.sites.iter().filter_map(on_dropped_signature));
        remarks.warn(WarningKind::Deployment, cluster.sites.iter().filter_map(on_dropped_content));
        remarks.warn(WarningKind::NoEffect, self.unused_by(Call::Export, &[]));
        Ok(Exported { export, remarks, inputs: self.input.paths() })
    }
}

/// The warning for a site whose `ignore_query` drops what may be a signature.
fn on_dropped_signature(site: &Site) -> Option<String> {
    let pattern = site.ignore_query.iter().find(|pattern| parameter_names::may_match_signature(pattern))?;
    Some(format!(
        "{} ignores {pattern}, which may be a signature. These settings do not check it, and its origin no longer gets \
         it: check it in a rule of your own, or anyone can fetch what it protects",
        site.name
    ))
}

/// The same for a parameter that usually chooses the response.
fn on_dropped_content(site: &Site) -> Option<String> {
    let name = site.ignore_query.iter().find(|name| parameter_names::meaning(name) == Meaning::Content)?;
    Some(format!(
        "{} ignores {name}, which usually chooses the response: if it does, clients get the wrong one",
        site.name
    ))
}

impl Planned {
    /// The settings that make real servers run this plan. Nothing is written until [`Exported::write`].
    ///
    /// # Errors
    ///
    /// If the plan misses its goals, or `options` do not fit it.
    pub fn export(&self, options: &Options) -> Result<Exported> {
        self.require_feasible("exported")?;
        self.study.export_cluster(&self.plan.cluster, options)
    }
}

impl Exported {
    /// Writes the files into `directory`, which is created if need be. The operator's own files there are kept.
    ///
    /// # Errors
    ///
    /// If a file cannot be written or is also an input. An earlier export is then left as it was.
    pub fn write(mut self, directory: impl AsRef<Path>) -> Result<Self> {
        let (directory, nodes) = (directory.as_ref(), self.export.nodes.len());
        directory::write(directory, &self.export.files, &self.inputs)?;
        let left_over = format!("node-{nodes} and up are left from an earlier export, and not in this plan");
        self.remarks
            .warn(WarningKind::Deployment, directory.join(format!("node-{nodes}")).exists().then_some(left_over));
        let gone = self
            .export
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| node.is_gone)
            .map(|(node, _)| format!("node-{node}"));
        let left_over = gone.filter(|name| directory.join(name).exists());
        self.remarks.warn(
            WarningKind::Deployment,
            left_over.map(|name| format!("{name} is left from an earlier export, and retired in this plan")),
        );
        Ok(self)
    }
}

impl Serialize for Exported {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.export.serialize(serializer)
    }
}
