//! The keys of each model's file.

mod cluster;
mod consistency;
mod ctmc;
mod goal;
mod hierarchy;
mod node;
mod popularity;
mod queue;
mod single_cache;
mod site;

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::coherence::Coherence;
use cacheplan_solver_core::consistency::{Consistency, Protocol};
use cacheplan_solver_core::ctmc::Ctmc;
use cacheplan_solver_core::hierarchy::Hierarchy;
use cacheplan_solver_core::laplace::RandomTime;
use cacheplan_solver_core::link::Link;
use cacheplan_solver_core::queue::Queue;
use cacheplan_solver_core::warmup::Warmup;
use cacheplan_solver_core::{Formulas, Model, Popularity};
pub use cluster::policy_named;
pub(crate) use cluster::{drop_assumed_keys, make_way_for_server};
pub(crate) use hierarchy::hoist_workload;
pub(crate) use site::ZIPF_KEYS;

use crate::schema::{Choice, Compound, Need, Section, Visitor, choices, read_scalar};
use crate::tree::Node;
use crate::{Error, Kind};

/// The format that this release writes, and the newest that it reads.
const VERSION: usize = 1;

/// Top-level lists whose items have a name by default.
pub(crate) const NAMED_LISTS: [&str; 4] = ["site", "level", "surge", "machine"];

const MODELS: &[&str] = &["cluster", "queue", "hierarchy", "link", "coherence", "warmup", "consistency", "ctmc"];

choices!(Formulas { "exact" => Exact, "published" => Published });

/// The model that the file at `root` names, with every default.
pub(crate) fn blank_model(root: &Node) -> Result<Model, Error> {
    if let Some(node) = root.get("version") {
        let version = read_scalar(node, Kind::Count, "version")?;
        if version != VERSION as f64 {
            return Err(node
                .place
                .error(format_args!("`version` is {version}, but this release reads only version {VERSION}")));
        }
    }
    let position = root.get("model").map_or(Ok(0.0), |node| read_scalar(node, Kind::Choice(MODELS), "model"))?;
    // The zeros are keys that a file must give.
    Ok(match MODELS[position as usize] {
        "queue" => Model::Queue(Queue::new(0.0, 0.0, 1, None)),
        "hierarchy" => Model::Hierarchy(Hierarchy::new(0.0, Vec::new())),
        "link" => Model::Link(Link::new(0.0, RandomTime::default())),
        "coherence" => Model::Coherence(Coherence::new(0.0, RandomTime::default())),
        "warmup" => Model::Warmup(Warmup::new(0.0, Popularity::default(), 0.0)),
        "consistency" => Model::Consistency(Consistency::new(Protocol::default(), 0.0, Popularity::default())),
        "ctmc" => Model::Ctmc(Ctmc::default()),
        _ => Model::Cluster(Cluster::default()),
    })
}

impl Section for Model {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        // `blank_model` has read these two, and they cannot be varied.
        let header: [(_, &mut dyn Compound); 2] =
            [("version", &mut { VERSION }), ("model", &mut self.name().to_owned())];
        header.into_iter().for_each(|(key, slot)| visitor.compound(key, Need::Optional, slot));
        if !matches!(self, Self::Cluster(_) | Self::Queue(_) | Self::Hierarchy(_)) {
            // Their papers take no shortcut, so both choices mean the same.
            visitor.scalar("formulas", Kind::Choice(Formulas::WORDS), Need::Neutral(0.0), &mut 0.0);
        }
        match self {
            Self::Cluster(model) => model.keys(visitor),
            Self::Queue(model) => model.keys(visitor),
            Self::Hierarchy(model) => model.keys(visitor),
            Self::Link(model) => model.keys(visitor),
            Self::Coherence(model) => model.keys(visitor),
            Self::Warmup(model) => model.keys(visitor),
            Self::Consistency(model) => model.keys(visitor),
            Self::Ctmc(model) => model.keys(visitor),
            _ => {}
        }
        for other in MODELS.iter().filter(|name| **name != self.name()) {
            visitor.refuse(other, "belongs to another model than the one that the top-level key `model` names");
        }
    }
}
