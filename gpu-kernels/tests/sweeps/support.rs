//! Builds sweeps from scenario text, and compares their rows with the f64 model.

use cacheplan_gpu_kernels::{Axis, Backend, DeviceKind, Error, Query, Rows, Summary, Sweep};
use cacheplan_scenario::{Document, Scenario};
use cacheplan_solver_core::{Model, Options};
use rayon::prelude::*;
use serde_json::Value;

/// Makes a test for each back end from a function that takes one.
macro_rules! on_both_back_ends {
    ($($name:ident),+ $(,)?) => {$(
        mod $name {
            #[test]
            fn cpu() {
                super::$name(cacheplan_gpu_kernels::Backend::Cpu);
            }

            #[test]
            #[cfg(feature = "gpu")]
            #[ignore = "needs a graphics adapter"]
            fn gpu() {
                super::$name(cacheplan_gpu_kernels::Backend::Gpu);
            }
        }
    )+};
}
pub(crate) use on_both_back_ends;

pub fn means() -> Options {
    Options::default().with_percentiles(false)
}

pub fn file(path: &str) -> String {
    std::fs::read_to_string(format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub fn reference(name: &str) -> String {
    file(&format!("fixtures/reference/{name}.toml"))
}

/// `axes` are as on the command line. One with a single value sets a key.
pub fn axes_of(scenario: &Scenario, axes: &[&str]) -> Vec<Axis> {
    let axis = |text: &&str| {
        let (path, values) = text.split_once('=').unwrap();
        let key = scenario.key(path).unwrap();
        Axis::new(path, key.parse_values(values).unwrap(), move |model: &mut Model, value| key.apply(model, value))
    };
    axes.iter().map(axis).collect()
}

pub fn try_sweep(document: Document, axes: &[&str], options: Options) -> Result<Sweep, Error> {
    let scenario = document.read().unwrap_or_else(|error| panic!("{error}"));
    Sweep::new(scenario.model.clone(), axes_of(&scenario, axes), options)
}

pub fn document(text: &str) -> Document {
    Document::parse("test.toml", text.as_bytes()).unwrap()
}

pub fn sweep(text: &str, axes: &[&str], options: Options) -> Sweep {
    try_sweep(document(text), axes, options).unwrap()
}

pub fn rows(sweep: &Sweep, query: &Query, backend: Backend) -> (Rows, Summary) {
    let (rows, summary) = sweep.collect(query, backend).unwrap();
    assert_eq!(summary.device.kind == DeviceKind::Cpu, backend == Backend::Cpu);
    (rows, summary)
}

/// The relative error that a row may have.
pub fn tolerance(backend: Backend) -> f64 {
    if backend == Backend::Cpu { 1e-4 } else { 1e-3 }
}

/// What is wrong with one row, if anything.
fn fault(sweep: &Sweep, options: Options, tolerance: f64, point: u64, row: &[f32]) -> Option<String> {
    let expected = serde_json::to_value(sweep.model(point).evaluate(options).unwrap()).unwrap();
    let utilization = ["max_utilization", "utilization"].iter().find_map(|name| expected[name].as_f64()).unwrap_or(0.0);
    // Rounding is magnified near saturation, and only there.
    let is_near_saturation = utilization > 0.95 && expected["saturated"] != true;
    let tolerance = if is_near_saturation { tolerance * (0.05 / (1.0 - utilization).max(1e-3)) } else { tolerance };
    sweep.metrics().iter().zip(row).find_map(|(metric, &got)| {
        let is_right = match &expected[metric.name] {
            Value::Null => got == f32::INFINITY,
            Value::Bool(flag) => got == f32::from(*flag),
            number => {
                number.as_f64().is_some_and(|number| (f64::from(got) - number).abs() <= tolerance * number + 1e-6)
            }
        };
        let values = sweep.values(point);
        (!is_right).then(|| format!("{} at {values:?} is {got}, not {}", metric.name, expected[metric.name]))
    })
}

/// Checks at most `most_checked` evenly spaced rows, and gives the summary.
pub fn check_rows(sweep: &Sweep, options: Options, backend: Backend, most_checked: usize) -> Result<Summary, String> {
    let (rows, summary) = rows(sweep, &Query::default(), backend);
    assert!((0..sweep.points()).eq((0..rows.len()).map(|row| rows.point(row))));
    let tolerance = tolerance(backend);
    let checked: Vec<usize> = (0..rows.len()).step_by(rows.len().div_ceil(most_checked) | 1).collect();
    let faults: Vec<String> =
        checked.par_iter().filter_map(|&row| fault(sweep, options, tolerance, row as u64, rows.metrics(row))).collect();
    match faults.len() {
        0 => Ok(summary),
        count => Err(format!("{count} of {} rows are wrong:\n{}", checked.len(), faults[..count.min(6)].join("\n"))),
    }
}

/// Fails unless the rows match the f64 model, and the kernel itself gave nearly all of them.
#[track_caller]
pub fn assert_sweep_matches(sweep: &Sweep, options: Options, backend: Backend) {
    let summary =
        check_rows(sweep, options, backend, 400).unwrap_or_else(|faults| panic!("{:?}\n{faults}", sweep.axes()));
    assert!(summary.refined * 10 <= summary.points, "{} of {} points fell to f64", summary.refined, summary.points);
}

#[track_caller]
pub fn assert_matches(text: &str, axes: &[&str], options: Options, backend: Backend) {
    assert_sweep_matches(&sweep(text, axes, options), options, backend);
}
