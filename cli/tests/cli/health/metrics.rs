//! `--prometheus`, and the example rules.

use super::{HEADER, HOUR, START, healthy, row, scenario};
use crate::support::{Scratch, cacheplan, refusal, repository};

/// The metrics of three nodes: one serves errors, and one with an awkward name is empty.
fn of_a_bad_hour(scratch: &Scratch) -> String {
    let errors: String = (0..HOUR).map(|second| row(second, "shop", second % 9, 503, "MISS")).collect();
    let logs = [("1.log", healthy(1, 0..HOUR, 1)), ("2.log", HEADER.to_owned() + &errors), ("a\"b\\.log", "".into())];
    let fleet = scenario(scratch, &["shop", "blog"]);
    let mut command = cacheplan(&["check", &fleet, "--prometheus=out.prom", "--set=goal.min_hit_ratio=1"]);
    for (name, text) in logs {
        scratch.write(name, text);
        command.arg(name);
    }
    command.current_dir(scratch.directory()).assert().code(1);
    std::fs::read_to_string(scratch.path("out.prom")).unwrap()
}

#[test]
fn metrics_are_written_when_a_check_fails() {
    let scratch = Scratch::new();
    let metrics = of_a_bad_hour(&scratch);
    for line in [
        "cacheplan_goals_met 0",
        r#"cacheplan_goal_missed{goal="goal.max_error_ratio",site="shop.example",subject="the share of 5xx responses of shop.example"} 1"#,
        "cacheplan_error_ratio 0.5",
        r#"cacheplan_node_silent{node="1.log"} 0"#,
        r#"cacheplan_node_silent{node="a\"b\\.log"} 1"#,
        &format!("cacheplan_last_request_timestamp_seconds {}", START + HOUR - 1),
        r#"cacheplan_site_hit_ratio{site="shop.example",source="observed"} 1"#,
    ] {
        assert!(metrics.lines().any(|own| own == line), "{line}\n{metrics}");
    }
    assert!(metrics.contains("cacheplan_drift{") && !metrics.contains("uncacheable"), "errors are no drift\n{metrics}");
    assert!(!metrics.contains("NaN") && !metrics.contains(r#"site="blog.example",source="observed""#));

    let (fleet, log) = (scratch.path("fleet.toml"), scratch.path("1.log"));
    assert!(refusal(&["check", &fleet, &log, "--prometheus", &log]).contains("it is also an input"));
    let printed = cacheplan(&["check", &fleet, &log, "--prometheus=-"]).output().unwrap().stdout;
    assert!(String::from_utf8(printed).unwrap().lines().all(|line| line.contains("cacheplan_")));
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_metrics_and_they_fire_the_example_rules() {
    let scratch = Scratch::new();
    let (metrics, rules) = (of_a_bad_hour(&scratch), repository().join("examples/alerts.yml"));
    let promtool = || assert_cmd::Command::new("promtool");
    promtool().args(["check", "metrics"]).write_stdin(metrics.clone()).assert().success();
    promtool().args(["check", "rules"]).arg(&rules).assert().success();

    // The test's clock starts at 0, which stands for the last request.
    let series = metrics.lines().filter(|line| !line.starts_with('#')).map(|line| {
        let (name, value) = line.rsplit_once(' ').unwrap();
        let value = if name.contains("timestamp") { "0" } else { value };
        serde_json::json!({ "series": name, "values": format!("{value}+0x30") })
    });
    let firing = |minutes: u32, names: &[&str]| {
        let sample = |name| serde_json::json!({ "labels": format!("{{alertname=\"{name}\"}}"), "value": 1 });
        serde_json::json!({
            "expr": "count by (alertname) (ALERTS{alertstate=\"firing\"})",
            "eval_time": format!("{minutes}m"),
            "exp_samples": names.iter().map(sample).collect::<Vec<_>>(),
        })
    };
    let names = ["CacheServesErrors", "CacheNodeSilent", "CacheLogsStopped"];
    let test = serde_json::json!({
        "rule_files": [rules],
        "tests": [{
            "interval": "1m",
            "input_series": series.collect::<Vec<_>>(),
            "promql_expr_test": [firing(5, &names[..2]), firing(25, &names)],
        }],
    });
    promtool().args(["test", "rules", &scratch.write("test.yml", test.to_string())]).assert().success();
}
