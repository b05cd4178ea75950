//! `why`, and the option that applies its advice.

mod advice;
mod figures;
mod ignoring;
#[cfg(target_os = "linux")]
mod live;
mod traffic;

use serde_json::Value;

/// The fixes of `answer` that are of this `kind`.
fn fixes<'a>(answer: &'a Value, kind: &str) -> Vec<&'a Value> {
    answer["fixes"].as_array().unwrap().iter().filter(|fix| fix["kind"] == kind).collect()
}

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect()
}

/// Every parameter that `answer` would drop, in order of their names.
fn dropped(answer: &Value) -> Vec<&str> {
    let mut all: Vec<&str> =
        fixes(answer, "ignore_query").into_iter().flat_map(|fix| names(&fix["parameters"])).collect();
    all.sort_unstable();
    all
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}
