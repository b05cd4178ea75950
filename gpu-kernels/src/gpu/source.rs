//! Puts a shader module together: the host's constants, then the files that the model needs.

use std::fmt::Write;

use super::plan::{self, GROUPS, Plan, WORKGROUP};
use crate::layout::{self, UNBOUNDED};
use crate::models::shaders;
use crate::program::STRIDE_SETS;
use crate::{Sweep, limits};

fn module(constants: &[(&str, usize)], switches: &[(&str, bool)], files: &[&[&str]]) -> String {
    let sizes = [("AXES", limits::AXES), ("STRIDE_SETS", STRIDE_SETS), ("WORKGROUP", WORKGROUP), ("GROUPS", GROUPS)];
    let mut text = format!("const UNBOUNDED = {UNBOUNDED:e}f;\n");
    // Writing to a string cannot fail.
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
        ("TAPED", plan.is_taped),
        ("HAS_CURVES", !compiled.program.curves.is_empty()),
        ("HAS_LAWS", compiled.cost.sums > 0),
        ("HAS_TTL", compiled.cost.has_ttl),
        ("HAS_ORIGIN_RAM", compiled.cost.has_origin_ram),
    ];
    module(compiled.constants, &switches, &[shaders!["batch", "point", "tape", "math"], compiled.shaders])
}

/// The module with the entry points `keep` and `reduce`.
pub(super) fn reduction() -> String {
    module(&[], &[], &[shaders!["batch", "reduce"]])
}
