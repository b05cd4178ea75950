//! A command's `INPUT...` and `--set`: a scenario, logs, or both.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use cacheplan_scenario::{Document, MAX_FILE_BYTES, Scenario, looks_like_scenario};
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::{Cluster, Partitioning, Site, Workload};
use miette::{Result, bail, miette};

use crate::logs::{LogOptions, remarks};
use crate::terminal::human::size;
use crate::terminal::warn;

/// A cache with room for fewer objects of a Zipf site gets a warning.
const FEWEST_OBJECTS: f64 = 20.0;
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
    /// By site, for the logs that record a cache status.
    pub observed_hit_ratios: HashMap<String, f64>,
}

impl Input {
    /// Reads the scenario, adds the logs' sites, and applies the overrides.
    pub fn load(&self) -> Result<Loaded> {
        self.load_to_vary(&[])
    }

    /// [`load`](Self::load) for a sweep, whose `axes` win over what the logs say as overrides do.
    pub fn load_to_vary(&self, axes: &[String]) -> Result<Loaded> {
        let given = [&self.overrides[..], axes].concat();
        let (mut document, logs) = self.split()?;
        let fit = (!logs.is_empty()).then(|| self.log_options.fit_into(&logs, &given, &mut document)).transpose()?;
        let notes =
            fit.iter().flat_map(|fit| [remarks::on_reading(&fit.overview), remarks::on_sites(fit)].concat()).collect();
        let sites = fit.iter().flat_map(|fit| &fit.sites);
        let observed_hit_ratios =
            sites.filter_map(|fitted| Some((fitted.site.name.clone(), fitted.traffic.observed_hit_ratio?))).collect();
        Ok(Loaded { scenario: self.finish(document)?, notes, observed_hit_ratios })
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
        if self.asks_for_gdsp(&document) {
            bail!("`cluster.policy` is \"gdsp\", which has no model: only `cacheplan simulate` takes it");
        }
        self.overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        let scenario = document.read()?;
        if let Model::Cluster(cluster) = &scenario.model
            && self.overrides.iter().any(|assignment| assignment.trim().starts_with("origin.delay"))
            && let Some(site) =
                cluster.sites.iter().find(|site| site.origin.delay.is_some_and(|own| own != cluster.origin.delay))
        {
            warn(format!("sites such as {} keep their own delay; `site.*.origin.delay` sets every site's", site.name));
        }
        Ok(scenario)
    }

    /// Whether `document`, with the overrides, names the one policy that is only simulated.
    pub fn asks_for_gdsp(&self, document: &Document) -> bool {
        const KEY: &str = "cluster.policy";
        let overrides = self.overrides.iter().filter_map(|assignment| assignment.split_once('='));
        let last =
            overrides.filter(|(key, _)| key.trim().eq_ignore_ascii_case(KEY)).map(|(_, value)| value).next_back();
        last.or(document.text(KEY))
            .is_some_and(|policy| policy.trim().trim_matches(['"', '\'']).eq_ignore_ascii_case("gdsp"))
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

/// What makes an evaluation of `model` less than it seems: logs that say little about its caches,
/// and keys that have no effect.
pub fn caveats(model: &Model) -> Vec<String> {
    let Model::Cluster(cluster) = model else { return Vec::new() };
    let idle = cluster.sites.iter().find(|site| site.ram.is_some() && cluster.partitioning != Partitioning::Fixed);
    let idle =
        idle.map(|site| format!("`site.{}.ram` has no effect unless `cluster.partitioning` is \"fixed\"", site.name));
    let coarse = cluster.sites.iter().find_map(|site| too_few_objects(cluster, site));
    remarks::on_cluster(cluster).into_iter().chain(coarse).chain(idle).collect()
}

/// The formulas for a Zipf site take objects as divisible, which fails where only a few fit.
fn too_few_objects(cluster: &Cluster, site: &Site) -> Option<String> {
    let Workload::Zipf { object_size, .. } = site.workload else { return None };
    let room = match cluster.partitioning {
        Partitioning::Fixed => site.ram.as_ref()?.size_at(0)?,
        Partitioning::Equal if site.nodes.is_none() => cluster.ram / cluster.sites.len() as f64,
        _ => cluster.ram,
    };
    (room > 0.0 && room < FEWEST_OBJECTS * object_size && object_size <= cluster.max_object_size).then(|| {
        format!(
            "the objects of {}, at {}, are large next to its {} of RAM: the model counts parts of objects as held, so check with `simulate`",
            site.name,
            size(object_size),
            size(room)
        )
    })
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
