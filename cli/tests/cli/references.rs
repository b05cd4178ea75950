//! `eval` against answers from direct sums and high-precision arithmetic.

use serde_json::Value;

use crate::support::{json, repository};

const ABSOLUTE_TOLERANCE: f64 = 1e-7;

fn compare(got: &Value, expected: &Value, tolerance: f64, place: &str, faults: &mut Vec<String>) {
    match (expected, got) {
        (Value::Object(fields), _) => {
            for (key, expected) in fields {
                let got = got.get(key).unwrap_or_else(|| panic!("{place} has no {key}"));
                compare(got, expected, tolerance, &format!("{place}.{key}"), faults);
            }
        }
        (Value::Array(expected), Value::Array(got)) if expected.len() == got.len() => {
            for (index, (got, expected)) in got.iter().zip(expected).enumerate() {
                compare(got, expected, tolerance, &format!("{place}.{index}"), faults);
            }
        }
        (Value::Number(expected), Value::Number(got)) => {
            let (expected, got) = (expected.as_f64().unwrap(), got.as_f64().unwrap());
            if (got - expected).abs() > tolerance * expected.abs() + ABSOLUTE_TOLERANCE {
                faults.push(format!("{place}: {got}, expected {expected}"));
            }
        }
        _ if got == expected => {}
        _ => faults.push(format!("{place}: {got}, expected {expected}")),
    }
}

#[test]
fn eval_matches_every_reference() {
    let mut faults = Vec::new();
    let mut checked = 0;
    for entry in std::fs::read_dir(repository().join("fixtures/reference")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if path.extension().is_none_or(|extension| extension != "json") {
            continue;
        }
        let reference: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        let got = json(&["eval", path.with_extension("toml").to_str().unwrap()]);
        compare(&got, &reference["expected"], reference["relative_tolerance"].as_f64().unwrap(), name, &mut faults);
        checked += 1;
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert_eq!(checked, 36);
}
