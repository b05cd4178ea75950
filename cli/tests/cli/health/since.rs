//! `--since`.

use std::ops::Range;

use serde_json::Value;

use super::{HEADER, HOUR, START, check, draw, row, scenario, warns_that};
use crate::support::{Scratch, cacheplan, refusal, stdout};

/// Five requests a second. In the last of four hours, half of them miss and one in fifty fails.
fn rows(during: Range<u64>) -> String {
    let line = |number: u64| {
        let (second, object) = (number / 5, draw(number) % 5000);
        match (second >= 3 * HOUR, number % 50) {
            (true, 0) => row(second, "shop", object, 503, "synth"),
            (true, 1..25) => row(second, "shop", object, 200, "MISS"),
            _ => row(second, "shop", object, 200, "HIT"),
        }
    };
    (5 * during.start..5 * during.end).map(line).collect()
}

fn figures(found: &Value) -> [&Value; 3] {
    [&found["observed"], &found["sites"], &found["missed_goals"]]
}

#[test]
fn the_last_hour_of_a_log_is_checked_as_if_it_were_all() {
    let scratch = Scratch::new();
    let (fleet, text) = (scenario(&scratch, &["shop"]), HEADER.to_owned() + &rows(0..4 * HOUR + 1));
    let log = scratch.write("all.csv", &text);
    let hour = scratch.write("hour.csv", HEADER.to_owned() + &rows(3 * HOUR..4 * HOUR + 1));
    let expected = check(&[&fleet, &hour]);
    assert!(expected["meets_goals"] == false && check(&[&fleet, &log])["meets_goals"] == true);

    let [whole, thin] = ["whole.parquet", "thin.parquet"].map(|name| scratch.path(name));
    stdout(&["sample", &log, "--out", &whole]);
    let stray = row(900 * HOUR, "shop", 1, 200, "HIT");
    let with_stray =
        scratch.write("stray.csv", HEADER.to_owned() + &rows(0..HOUR) + &stray + &rows(HOUR..4 * HOUR + 1));
    for source in [&log, &whole, &with_stray] {
        let found = check(&[&fleet, source, "--since=1h"]);
        assert_eq!(figures(&found), figures(&expected), "{source}");
        assert_eq!(found["last_request"], (START + 4 * HOUR) as f64);
        assert_eq!(warns_that(&found, "after all others"), source == &with_stray);
    }

    let piped = cacheplan(&["check", &fleet, "-", "--since=1h", "--keep=3000", "--json"]).write_stdin(text).output();
    let piped: Value = serde_json::from_slice(&piped.unwrap().stdout).unwrap();
    assert_eq!(figures(&piped), figures(&check(&[&fleet, &hour, "--keep=3000"])));

    stdout(&["sample", &log, "--keep=15000", "--out", &thin]);
    let found = check(&[&fleet, &thin, "--since=1h"]);
    assert!(warns_that(&found, "are estimates"));
    for (field, tolerance) in [("error_ratio", 0.0), ("rate", 0.001), ("hit_ratio", 0.01), ("origin_rate", 0.05)] {
        let [own, exact] = [&found, &expected].map(|found| found["observed"][field].as_f64().unwrap());
        assert!((own - exact).abs() <= tolerance, "{field}: {own} against {exact}");
    }
}

#[test]
fn a_window_needs_a_length_and_logs_with_times() {
    let scratch = Scratch::new();
    let (fleet, log) = (scenario(&scratch, &["shop"]), scratch.write("log.csv", "url,size\n/a,10\n/b,10\n/a,10\n"));
    assert!(refusal(&["check", &fleet, &log, "--since=0s"]).contains("--since must be a time above 0"));
    assert!(refusal(&["check", &fleet, &log, "--since=1h"]).contains("--since needs logs with times"));
}
