//! A command's `INPUT...` and `--set`: a scenario, logs, or both.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use cacheplan_scenario::{Document, MAX_FILE_BYTES, Scenario, looks_like_scenario};
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, Partitioning};
use miette::{Result, bail, miette};

use crate::logs::LogOptions;
use crate::terminal::warn;

/// Enough of a file to get past a scenario's opening comments.
const HEAD_BYTES: u64 = 64 * 1024;

#[derive(clap::Args)]
pub struct Input {
    /// A scenario file, logs (files, directories or NAME=PATH), or both; `-` is standard input
    #[arg(required = true, value_name = "INPUT")]
    pub arguments: Vec<String>,

    /// Override a key: cluster.ram=8GB, site.shop.rate=900/s, 'site.*.zipf=0.9'
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,

    #[command(flatten)]
    pub log_options: LogOptions,
}

/// The scenario that an input describes.
pub struct Loaded {
    pub scenario: Scenario,
    /// What a reader of the result should know about how the logs were measured.
    pub notes: Vec<String>,
}

impl Input {
    /// Reads the scenario, adds the logs' sites, and applies the overrides.
    pub fn load(&self) -> Result<Loaded> {
        let (mut document, logs) = self.split()?;
        let notes = if logs.is_empty() {
            Vec::new()
        } else {
            self.log_options.add_sites(&logs, &self.overrides, &mut document)?
        };
        Ok(Loaded { scenario: self.finish(document)?, notes })
    }

    /// The scenario file's keys (none if there is no file), and the arguments that are logs.
    pub fn split(&self) -> Result<(Document, Vec<String>)> {
        let (scenarios, logs): (Vec<String>, Vec<String>) =
            self.arguments.iter().cloned().partition(|argument| is_scenario(argument));
        let document = match &scenarios[..] {
            [] => Document::default(),
            [path] => read_document(path)?,
            [first, second, ..] => bail!("{first} and {second} are both scenarios: give one, and any number of logs"),
        };
        Ok((document, logs))
    }

    /// Applies the overrides to `document` and checks it.
    pub fn finish(&self, mut document: Document) -> Result<Scenario> {
        self.overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        Ok(document.read()?)
    }

    /// The files and directories that an output must not overwrite.
    pub fn paths(&self) -> Vec<PathBuf> {
        paths_of(&self.arguments)
    }
}

/// Every path that `arguments` may mean, with and without a leading `NAME=`.
pub fn paths_of(arguments: &[String]) -> Vec<PathBuf> {
    let named = arguments.iter().filter_map(|argument| Some(argument.split_once('=')?.1));
    arguments.iter().map(String::as_str).chain(named).map(PathBuf::from).collect()
}

impl Loaded {
    /// The cluster, for a `command` that works on no other model.
    pub fn cluster(&self, command: &str) -> Result<&Cluster> {
        match &self.scenario.model {
            Model::Cluster(cluster) => Ok(cluster),
            other => bail!("`{command}` needs `model = \"cluster\"`, but the scenario's model is \"{}\"", other.name()),
        }
    }
}

/// Warns of keys that are given but have no effect on an evaluation.
pub fn warn_of_idle_keys(model: &Model) {
    if let Model::Cluster(cluster) = model
        && cluster.partitioning != Partitioning::Fixed
        && let Some(site) = cluster.sites.iter().find(|site| site.ram.is_some())
    {
        warn(format!("`site.{}.ram` has no effect unless `cluster.partitioning` is \"fixed\"", site.name));
    }
}

fn is_scenario(argument: &str) -> bool {
    let path = Path::new(argument);
    if argument == "-" {
        // Filling the buffer consumes nothing, so the reader still gets every byte.
        return io::stdin().lock().fill_buf().is_ok_and(looks_like_scenario);
    }
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        return true;
    }
    // A pipe cannot be looked into and then read again.
    let mut head = Vec::new();
    path.is_file()
        && File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)).is_ok()
        && looks_like_scenario(&head)
}

fn read_document(argument: &str) -> Result<Document> {
    let limit = MAX_FILE_BYTES as u64 + 1;
    let mut bytes = Vec::new();
    let (name, read) = match argument {
        "-" => ("standard input", io::stdin().lock().take(limit).read_to_end(&mut bytes)),
        path => (path, File::open(path).and_then(|file| file.take(limit).read_to_end(&mut bytes))),
    };
    read.map_err(|error| miette!("cannot read {name}: {error}"))?;
    Ok(Document::parse(name, &bytes)?)
}
