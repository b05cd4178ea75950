//! Puts a shader module together: the host's constants, then the files that the model needs.

use std::fmt::Write;

use super::plan::{self, GROUPS, Plan, WORKGROUP};
use crate::layout::{self, ABSOLUTE_ERROR, ACCURATE_IDLE_SHARE, GPU_ERROR, NEGLIGIBLE, SATURATION_MARGIN, UNBOUNDED};
use crate::models::packing::shaders;
use crate::program::STRIDE_SETS;
use crate::{Sweep, limits};

fn module(constants: &[(&str, usize)], switches: &[(String, bool)], files: &[&[&str]]) -> String {
    let sizes = [("AXES", limits::AXES), ("STRIDE_SETS", STRIDE_SETS), ("WORKGROUP", WORKGROUP), ("GROUPS", GROUPS)];
    let mut text = String::new();
    let numbers = [
        ("UNBOUNDED", UNBOUNDED),
        ("SATURATION_MARGIN", SATURATION_MARGIN),
        ("NEGLIGIBLE", NEGLIGIBLE),
        ("GPU_ERROR", GPU_ERROR),
        ("ABSOLUTE_ERROR", ABSOLUTE_ERROR),
        ("ACCURATE_IDLE_SHARE", ACCURATE_IDLE_SHARE),
    ];
    // Writing to a string cannot fail.
    for (name, number) in numbers {
        let _ = writeln!(text, "const {name} = {number:e}f;");
    }
    for (name, number) in [&sizes, layout::CONSTANTS, plan::CONSTANTS, constants].concat() {
        let _ = writeln!(text, "const {name} = {number}u;");
    }
    for (name, is_on) in switches {
        let _ = writeln!(text, "const {name} = {is_on};");
    }
    text + &files.concat().join("\n")
}

/// The module with the entry points `evaluate` and, if the model has sums, `add_up`.
pub(super) fn model(sweep: &Sweep, plan: &Plan) -> String {
    let compiled = &sweep.compiled;
    let switches = [
        ("PERCENTILES", sweep.options.percentiles),
        ("DIRECT", plan.slices > 0),
        ("RESUMABLE", plan.is_resumable()),
        ("IN_TEAMS", plan.team > 1),
    ];
    // A shader knows `FEATURE_TTL` as the switch `HAS_TTL`.
    let features = layout::CONSTANTS.iter().filter_map(|&(name, feature)| {
        name.strip_prefix("FEATURE_").map(|name| (format!("HAS_{name}"), compiled.cost.features[feature]))
    });
    let switches: Vec<_> = switches.map(|(name, is_on)| (name.to_owned(), is_on)).into_iter().chain(features).collect();
    // An invocation keeps a place for each set of strides. Rounding up lets sweeps share a compiled shader.
    let places = [("PLACES", compiled.program.strides.len().next_power_of_two().max(4))];
    module(
        &[compiled.constants, &places].concat(),
        &switches,
        &[shaders!["batch", "inputs", "row", "team", "checkpoint", "math"], compiled.shaders],
    )
}

/// The module with the entry points `keep` and `reduce`.
pub(super) fn reduction() -> String {
    module(&[], &[], &[shaders!["batch", "reduce"]])
}
