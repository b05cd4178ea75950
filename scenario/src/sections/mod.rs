//! The keys of each model's file.

mod cluster;
mod goal;
mod popularity;
mod site;

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::{Formulas, Model};
pub(crate) use site::ZIPF_KEYS;

use crate::schema::{Compound, Need, Section, Visitor, choices, read_scalar};
use crate::tree::Node;
use crate::{Error, Kind};

/// The format that this release writes, and the newest that it reads.
const VERSION: usize = 1;

/// Top-level lists whose items have a name by default.
pub(crate) const NAMED_LISTS: [&str; 2] = ["site", "level"];

const MODELS: &[&str] = &["cluster"];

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
    let _ = position;
    Ok(Model::Cluster(Cluster::default()))
}

impl Section for Model {
    fn keys(&mut self, visitor: &mut dyn Visitor) {
        // `blank_model` has read these two, and they cannot be varied.
        let header: [(_, &mut dyn Compound); 2] =
            [("version", &mut { VERSION }), ("model", &mut self.name().to_owned())];
        header.into_iter().for_each(|(key, slot)| visitor.compound(key, Need::Optional, slot));
        if let Self::Cluster(model) = self {
            model.keys(visitor);
        }
    }
}
