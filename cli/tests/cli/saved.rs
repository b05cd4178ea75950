//! Files that a release saved must open, whole, in every later one.

use cacheplan_scenario::{Document, to_toml};

use crate::support::{json, repository};

/// Each file, with its mean latency when it was saved.
const SAVED: [(&str, f64); 3] =
    [("fitted.toml", 0.016049), ("plan-cost.toml", 0.017007), ("plan-change.toml", 0.0075666)];

#[test]
fn files_of_version_1_open_whole_and_score_as_they_did() {
    for (name, mean_latency) in SAVED {
        let path = format!("fixtures/saved/version-1/{name}");
        let got = json(&["eval", &path])["mean_latency"].as_f64().unwrap();
        assert!((got / mean_latency - 1.0).abs() < 1e-3, "{name}: {got}");

        let text = std::fs::read_to_string(repository().join(&path)).unwrap();
        let written = to_toml(&Document::parse(name, text.as_bytes()).unwrap().read().unwrap().model).unwrap();
        let lines = text.lines().filter(|line| !line.starts_with('#')).map(|line| line.split("  # ").next().unwrap());
        for line in lines.filter(|line| !line.starts_with("version")) {
            assert!(written.contains(line), "{name} loses {line}");
        }
    }
}
