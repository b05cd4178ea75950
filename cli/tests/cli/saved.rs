//! Files that a release saved must open, whole, in every later one.

use cacheplan_scenario::{Document, to_toml};
use serde_json::Value;

use crate::support::{json, repository};

const VERSION_1: &str = "fixtures/saved/version-1";
/// The files of the first release, each with its mean latency when it was saved.
const FIRST_SAVED: [(&str, f64); 3] = [("fitted", 0.016049), ("plan-cost", 0.017007), ("plan-change", 0.0075666)];
/// The files that commit 4e00fbb saved. Its folder also has what it printed for `eval --json` of these and of those above.
const LATER_SAVED: [&str; 4] = ["warm-ttl-admission", "replayed-policy", "plan-merged-tuned", "plan-links"];

fn read(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}

/// The name and the path of each file.
fn saved() -> impl Iterator<Item = (&'static str, String)> {
    let first = FIRST_SAVED.map(|(name, _)| (name, format!("{VERSION_1}/{name}.toml")));
    first.into_iter().chain(LATER_SAVED.map(|name| (name, format!("{VERSION_1}/4e00fbb/{name}.toml"))))
}

/// Fields may be added, and warnings added or reworded. All else stays, up to the last digits of a maths library.
fn assert_kept(then: &Value, now: &Value, place: &str) {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            for (field, then) in then.iter().filter(|(field, _)| *field != "warnings") {
                let place = format!("{place}.{field}");
                assert_kept(then, now.get(field).unwrap_or_else(|| panic!("{place} is gone")), &place);
            }
        }
        (Value::Array(then), Value::Array(now)) => {
            assert_eq!(then.len(), now.len(), "{place}");
            (0..then.len()).for_each(|index| assert_kept(&then[index], &now[index], &format!("{place}[{index}]")));
        }
        (Value::Number(then), Value::Number(now)) => {
            let (then, now) = (then.as_f64().unwrap(), now.as_f64().unwrap());
            assert!((then - now).abs() <= 1e-9 * then.abs(), "{place} was {then}, and is {now}");
        }
        _ => assert_eq!(then, now, "{place}"),
    }
}

#[test]
fn saved_files_open_whole() {
    for (name, path) in saved() {
        let text = read(&path);
        let written = to_toml(&Document::parse(name, text.as_bytes()).unwrap().read().unwrap().model).unwrap();
        let lines = text.lines().filter(|line| !line.starts_with('#')).map(|line| line.split("  # ").next().unwrap());
        for line in lines.filter(|line| !line.starts_with("version")) {
            assert!(written.contains(line), "{name} loses {line}");
        }
    }
}

#[test]
fn saved_files_give_every_figure_that_they_gave() {
    for (name, mean_latency) in FIRST_SAVED {
        let got = json(&["eval", &format!("{VERSION_1}/{name}.toml")])["mean_latency"].as_f64().unwrap();
        assert!((got / mean_latency - 1.0).abs() < 1e-3, "{name}: {got}");
    }
    for (name, path) in saved() {
        let then = serde_json::from_str(&read(&format!("{VERSION_1}/4e00fbb/{name}.json"))).unwrap();
        assert_kept(&then, &json(&["eval", &path]), name);
    }
}
