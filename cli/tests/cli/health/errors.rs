//! Responses of 5xx.

use serde_json::json;

use super::{HEADER, START, check, draw, row, scenario, warns_that};
use crate::support::{Scratch, cacheplan, stdout};

/// 4,000 requests for `shop` and 100 for `blog`, of which so many fail. Every other failure is the proxy's own.
fn log(scratch: &Scratch, failures: [u64; 2]) -> String {
    let of_site = |site, number: u64, second, failures| match number < failures {
        true => row(second, site, draw(number) % 500, 503, ["MISS", "synth"][number as usize % 2]),
        false => row(second, site, draw(number) % 500, 200, "HIT"),
    };
    let rows = (0..4000).map(|second| {
        let blog = (second % 40 == 0).then(|| of_site("blog", second / 40, second, failures[1]));
        of_site("shop", second, second, failures[0]) + &blog.unwrap_or_default()
    });
    scratch.write("later.csv", HEADER.to_owned() + &rows.collect::<String>())
}

#[test]
fn errors_are_counted_exactly_however_few_requests_are_kept() {
    let scratch = Scratch::new();
    let (fleet, log) = (scenario(&scratch, &["shop", "blog"]), log(&scratch, [1000, 0]));
    let [whole, thin] = ["whole.parquet", "thin.parquet"].map(|name| scratch.path(name));
    stdout(&["sample", &log, "--out", &whole]);
    stdout(&["sample", &log, "--keep=500", "--out", &thin]);
    for source in [&[log.as_str()][..], &[&log, "--keep=500"], &[&whole], &[&thin]] {
        let found = check(&[&[fleet.as_str()], source].concat());
        assert_eq!(found["observed"]["error_ratio"], 1000.0 / 4100.0, "{source:?}");
        assert_eq!([0, 1].map(|site| found["sites"][site]["observed"]["error_ratio"].clone()), [0.25, 0.0]);
        let missed = found["missed_goals"].as_array().unwrap().iter().map(|goal| json!([goal["goal"], goal["site"]]));
        let goal = "goal.max_error_ratio";
        assert_eq!(missed.collect::<Vec<_>>(), [json!([goal, null]), json!([goal, "shop.example"])]);
        let answer = found["answer"].as_str().unwrap();
        assert!(answer.contains("5xx responses is 24.4%, against 1.0% (goal.max_error_ratio)"), "{answer}");
    }
    assert_eq!(check(&[&fleet, &log, "--set=goal.max_error_ratio=30%"])["meets_goals"], true);
}

#[test]
fn a_small_site_misses_the_goal_with_five_errors() {
    let scratch = Scratch::new();
    let fleet = scenario(&scratch, &["shop", "blog"]);
    assert_eq!(check(&[&fleet, &log(&scratch, [0, 4])])["meets_goals"], true);
    assert_eq!(check(&[&fleet, &log(&scratch, [0, 1]), "--set=goal.max_error_ratio=0"])["meets_goals"], false);
    let missed = &check(&[&fleet, &log(&scratch, [0, 5])])["missed_goals"];
    assert!(missed[0]["site"] == "blog.example" && missed[1].is_null(), "{missed}");
}

#[test]
fn a_log_of_nothing_but_errors_misses_the_goal_in_any_format() {
    let scratch = Scratch::new();
    let fleet = scenario(&scratch, &["shop"]);
    let common = r#"192.0.2.1 - - [14/Mar/2026:18:00:@@ +0000] "GET /NN HTTP/1.1" 503 190 "-" "-""#;
    let formats = [
        common.to_owned(),
        format!("{common} synth 0.000"),
        format!("{common} MISS 0.004 -"),
        r#"{"time":"2026-03-14T18:00:@@Z","url":"/NN","status":503,"bytes":0,"cache":"HIT"}"#.into(),
        "18000000@@.123 5 192.0.2.1 TCP_MISS/503 190 GET http://shop.example/NN - HIER_NONE/- text/html".into(),
    ];
    for (format, lines) in formats.iter().flat_map(|format| [(format, 2), (format, 60)]) {
        let line = |at: u64| format.replace("@@", &format!("{at:02}")).replace("NN", &(at % 7).to_string()) + "\n";
        let log = scratch.write("later.log", (0..lines).map(line).collect::<String>());
        let found = check(&[&fleet, &log]);
        assert_eq!(found["missed_goals"][0]["goal"], "goal.max_error_ratio", "{format}");
        assert!(found["observed"]["error_ratio"] == 1.0 && found["observed"]["hit_ratio"].is_null(), "{found}");
    }
}

#[test]
fn requests_with_no_status_are_not_said_to_have_no_errors() {
    let scratch = Scratch::new();
    let fleet = scenario(&scratch, &["other"]);
    let trace: String = (0..4000).map(|second| format!("{} {} 1000\n", START + second, draw(second) % 50)).collect();
    let trace = scratch.write("trace.txt", trace);
    for log in [&trace, "fixtures/saved/sample-1/evening.parquet"] {
        let found = check(&[&fleet, log]);
        assert!(found["observed"]["error_ratio"].is_null() && warns_that(&found, "errors could not be counted"));
    }
    assert!(warns_that(&check(&[&fleet, &trace, &log(&scratch, [0, 0])]), "counted in 4,000 of 8,100 requests"));
    let warnings = cacheplan(&["eval", &fleet, "--set=goal.max_error_ratio=5%"]).output().unwrap().stderr;
    assert!(String::from_utf8_lossy(&warnings).contains("only `check` counts errors"));
}
