//! Scenario files as benchmarks' input.

use cacheplan_scenario::Document;
use cacheplan_solver_core::Model;

/// The model in `path`, from the repository's root and without `.toml`, with `KEY=VALUE` overrides.
pub fn model(path: &str, overrides: &[&str]) -> Model {
    let bytes = std::fs::read(format!("{}/../{path}.toml", env!("CARGO_MANIFEST_DIR"))).expect("the scenario exists");
    let mut document = Document::parse(path, &bytes).expect("the scenario parses");
    overrides.iter().for_each(|assignment| document.set(assignment).expect("the key exists"));
    document.read().expect("the scenario is valid").model
}
