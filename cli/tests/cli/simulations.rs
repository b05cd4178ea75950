//! `simulate`.

mod lifetimes;

use serde_json::Value;

use crate::support::{Scratch, json, refusal, shared_log, stdout};

const LOG: &str = "fixtures/half-minute.log.gz";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[test]
fn it_prints_evals_fields_with_intervals_beside_the_prediction() {
    for name in ["cluster-lru-dynamic-hash", "queue-busy", "link-constant", "hierarchy-loaded"] {
        let path = format!("fixtures/reference/{name}.toml");
        let (run, predicted) = (json(&["simulate", &path, "--requests", "2e5"]), json(&["eval", &path]));
        assert_eq!(run["predicted"], predicted);
        assert_eq!(
            number(&run["difference"]["mean_latency"]),
            number(&run["mean_latency"]) - number(&predicted["mean_latency"])
        );
        assert!(
            number(&run["difference"]["mean_latency"]).abs() < 3.0 * number(&run["confidence"]["mean_latency"]),
            "{name}"
        );
    }
}

#[test]
fn a_seed_gives_the_same_output_on_any_number_of_threads() {
    let run = |threads: &str, seed: &str| {
        let arguments = ["simulate", "examples/consistency.toml", "--compare", "--requests", "20000", "--seed", seed];
        crate::support::cacheplan(&arguments).env("RAYON_NUM_THREADS", threads).output().unwrap().stdout
    };
    assert_eq!(run("1", "4"), run("3", "4"));
    assert_ne!(run("1", "4"), run("1", "5"));
    assert_eq!(
        String::from_utf8(run("1", "4")).unwrap().lines().skip_while(|line| !line.starts_with("protocol")).count(),
        8
    );
}

#[test]
fn a_saved_plan_is_checked_against_its_log() {
    let scratch = Scratch::new();
    let plan = scratch.path("plan.toml");
    stdout(&["plan", LOG, "--set", "cluster.ram=400MB", "--set", "cluster.nodes=2", "--out", &plan]);
    for site in json(&["simulate", &plan, LOG])["difference"]["sites"].as_array().unwrap() {
        assert!(number(&site["hit_ratio"]).abs() < 0.015, "{site}");
    }
    assert!(refusal(&["simulate", &plan]).contains("give the site's log"));
    assert!(refusal(&["simulate", &plan, &scratch.write("x.tr", "1 1 10\n2 1 10\n")]).contains("NAME=PATH"));
}

#[test]
fn a_replay_starts_cold_unless_asked() {
    let scratch = Scratch::new();
    let trace = scratch.write("t.tr", "1 1 60\n2 2 30\n3 1 60\n4 3 30\n5 2 30\n6 3 30\n");
    let hits = |more: &[&str]| {
        number(&json(&[&["simulate", &trace, "--set", "cluster.ram=100B"], more].concat())["hit_ratio"])
    };
    assert_eq!(
        [hits(&[]), hits(&["--hits-only"]), hits(&["--warmup", "2"]), hits(&["--requests", "3"])],
        [2.0 / 6.0, 2.0 / 6.0, 0.5, 1.0 / 3.0]
    );
    assert_eq!(hits(&["--set", "cluster.policy=fifo"]), 3.0 / 6.0);
}

#[test]
fn warnings_count_only_the_requests_that_were_replayed() {
    let scratch = Scratch::new();
    let log = |name, hosts: [&str; 2]| {
        let lines: String =
            (0..1000).map(|count| format!("{count},{},/{},100\n", hosts[count % 2], count % 7)).collect();
        scratch.write(name, format!("time,host,url,size\n{lines}"))
    };
    let fitted = scratch.path("fitted.toml");
    stdout(&["fit", &log("own.csv", ["a", "a"]), "--out", &fitted]);
    let mixed = log("mixed.csv", ["b", "a"]);
    let warnings = |more: &[&str]| {
        let output = crate::support::cacheplan(&[&["simulate", &fitted, &mixed], more].concat()).output().unwrap();
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(warnings(&[]).contains("500 requests were left out"));
    assert!(warnings(&["--requests", "100", "--warmup", "20"]).contains("120 requests were left out"));
}

#[test]
fn gdsp_is_predicted_for_a_log_or_else_refused() {
    let run = |policy| json(&["simulate", LOG, "--set", "cluster.ram=100MB", "--set", policy]);
    let gdsp = run("cluster.policy=gdsp");
    assert!(number(&gdsp["hit_ratio"]) > number(&run("cluster.policy=lru")["hit_ratio"]) + 0.05);
    assert!(number(&gdsp["difference"]["hit_ratio"]).abs() < 0.015);
    let limited = ["eval", LOG, "--set=cluster.policy=gdsp", "--set=cluster.max_object_size=10kB"];
    assert!(refusal(&limited).contains("`simulate`"));
}

#[test]
#[ignore = "needs ../shared/logs"]
fn lru_replays_of_real_traces_are_exact() {
    let expected: Value = serde_json::from_slice(&std::fs::read(shared_log("expected.json")).unwrap()).unwrap();
    for (name, trace) in expected.as_object().unwrap() {
        for point in trace["curve"].as_array().unwrap() {
            let run = json(&["simulate", &shared_log(name), "--set", &format!("cluster.ram={}B", point["size"])]);
            for field in ["hit_ratio", "byte_hit_ratio"] {
                assert_eq!(
                    format!("{:.5}", number(&run[field])),
                    format!("{:.5}", number(&point[field])),
                    "{name} {point}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared/logs"]
fn ttls_on_real_logs_are_predicted_within_two_points() {
    for name in ["epa-1995.log.gz", "blog-2016.log.gz"] {
        for (ram, ttl) in [("16MB", "1min"), ("16MB", "1h"), ("64MB", "10min"), ("1GB", "6h")] {
            let run = json(&[
                "simulate",
                &shared_log(name),
                "--set",
                &format!("cluster.ram={ram}"),
                "--set",
                &format!("site.*.ttl={ttl}"),
            ]);
            assert!(
                number(&run["difference"]["hit_ratio"]).abs() < 0.02,
                "{name} {ram} {ttl}: {}",
                run["difference"]["hit_ratio"]
            );
        }
    }
}
