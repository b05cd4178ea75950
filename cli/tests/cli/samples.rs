//! A saved sample is a log, and a log is read once.

use serde_json::Value;

use crate::support::{Scratch, cacheplan, json, refusal, repository, stdout};

const LOG: &str = "examples/access.log.gz";

fn stderr(arguments: &[&str]) -> String {
    String::from_utf8(cacheplan(arguments).assert().success().get_output().stderr.clone()).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// Three sites, 120,000 skewed requests, and a tenth that cannot be cached.
fn long_log(scratch: &Scratch) -> String {
    let line = |index: u64| {
        let object = (40_000.0 * (index as f64 * 0.618_033_988_749_895).fract().powi(3)) as u64;
        let status = if index.is_multiple_of(10) { "BYPASS" } else { "MISS" };
        format!("{},s{}.example,/{object},{},{status}\n", index / 50, object % 3, 2000 + object % 7 * 1000)
    };
    scratch
        .write("long.csv", "time,host,url,size,cache_status\n".to_owned() + &(0..120_000).map(line).collect::<String>())
}

#[test]
fn every_command_answers_for_a_whole_sample_as_for_its_log() {
    let scratch = Scratch::new();
    let (saved, fleet) = (scratch.path("day.parquet"), scratch.path("fleet.toml"));
    let taken = json(&["sample", LOG, "--out", &saved]);
    assert_eq!((&taken["sampled"], &taken["requests"]), (&false.into(), &taken["kept_requests"]));
    assert!(std::fs::metadata(&saved).unwrap().len() as f64 <= 20.0 * number(&taken["kept_requests"]));
    stdout(&["fit", LOG, "--out", &fleet]);
    for command in [
        &["fit"][..],
        &["curve", "--sizes", "20MB", "--policy", "sieve"],
        &["eval", "--ram", "50MB"],
        &["plan", "--minimize", "ram", "--hit-ratio", "50%"],
        &["simulate", "--ram", "20MB", "--nodes", "3"],
        &["simulate", &fleet, "--hits-only"],
        &["check", &fleet],
    ] {
        let [of_log, of_sample] = [LOG, &saved].map(|log| {
            let mut answer = json(&[command, &[log]].concat());
            answer
                .as_object_mut()
                .unwrap()
                .retain(|field, _| !["formats", "skipped_examples"].contains(&field.as_str()));
            answer
        });
        assert!(of_log == of_sample, "{command:?}");
    }
    assert_eq!(json(&["inspect", &saved])["formats"][0], "sample");
    let [of_log, of_sample] =
        [LOG, &saved].map(|log| stdout(&["sweep", log, "--vary", "cluster.ram=9MB,90MB", "--out", "-"]));
    assert_eq!(of_log, of_sample);
    assert!(stderr(&["curve", &saved, "--column", "size=9"]).contains("a saved sample has no lines"));
}

#[test]
fn a_sampled_answer_says_so_and_its_range_has_the_error() {
    let scratch = Scratch::new();
    let (log, saved) = (long_log(&scratch), scratch.path("part.parquet"));
    stdout(&["sample", &log, "--keep", "3e4", "--out", &saved]);
    let cold = ["--ram", "30MB", "--set", "cluster.start=cold"];
    let [whole, part] = [&log, &saved].map(|log| json(&[&["eval", log], &cold[..]].concat()));
    assert_eq!(part, json(&[&["eval", &log, "--keep", "30000"], &cold[..]].concat()));
    let [low, high] = [0, 1].map(|end| number(&part["hit_ratio_range"][end]));
    assert!((low..high).contains(&number(&whole["hit_ratio"])), "{low} to {high}");
    assert_eq!(whole["hit_ratio_range"][0], whole["hit_ratio_range"][1]);
    assert_eq!(whole["sites"][0]["rate"], part["sites"][0]["rate"]);

    let curve = json(&["curve", &saved, "--sizes", "30MB"]);
    assert!(curve["sampled"] == true && curve["requests"] == 120_000 && number(&curve["sampling_error"]) > 0.0);
    assert!(stderr(&["curve", &saved, "--sizes", "1MB"]).contains("too thin for caches under"));
    assert!(stderr(&["eval", &log, "--keep", "500"]).contains("too thin for s"));
    assert!(stderr(&["sample", &log, "--keep", "500", "--out", &saved]).contains("too thin for s"));
    assert!(refusal(&["eval", &log, "--keep", "many"]).contains("or `all`"));
}

#[test]
fn simulate_replays_every_request_of_a_file_and_weighs_those_of_a_sample() {
    let scratch = Scratch::new();
    let (log, fleet) = (long_log(&scratch), scratch.path("fleet.toml"));
    stdout(&["fit", &log, "--out", &fleet]);
    let run = |arguments: &[&str]| {
        let mut command =
            cacheplan(&[&["simulate", "--json", "--ram", "30MB", "--set", "site.*.ttl=5min"], arguments].concat());
        serde_json::from_slice::<Value>(&command.pipe_stdin(&log).unwrap().assert().success().get_output().stdout)
            .unwrap()
    };
    let whole = run(&[&log]);
    for exact in [&[&log, "--keep", "9000"][..], &["-", "--keep", "all"], &[&fleet, "-"]] {
        let own = run(exact);
        assert_eq!((&own["requests"], &own["hit_ratio"]), (&120_000.into(), &whole["hit_ratio"]), "{exact:?}");
    }
    let part = run(&["-", "--keep", "30000"]);
    let error = (number(&part["hit_ratio"]) - number(&whole["hit_ratio"])).abs();
    assert!(error > 0.0 && error < number(&part["confidence"]["hit_ratio"]).min(0.02), "{error}");
    for figure in ["origin_rate", "mean_latency"] {
        assert!((number(&part[figure]) / number(&whole[figure]) - 1.0).abs() < 0.04, "{figure}");
    }
}

#[test]
fn a_sample_goes_through_pipes_and_never_over_its_input() {
    let scratch = Scratch::new();
    let bytes = cacheplan(&["sample", LOG, "--out", "-"]).assert().success().get_output().stdout.clone();
    let piped =
        cacheplan(&["curve", "-", "--json"]).write_stdin(&bytes[..]).assert().success().get_output().stdout.clone();
    assert_eq!(serde_json::from_slice::<Value>(&piped).unwrap()["curve"], json(&["curve", LOG])["curve"]);
    let (saved, cut) = (scratch.write("day.parquet", &bytes), scratch.write("cut.parquet", &bytes[..bytes.len() / 2]));
    assert!(refusal(&["sample", &saved, "--out", &saved]).contains("also an input"));
    assert!(refusal(&["eval", &cut]).contains("damaged or truncated sample"));
    let rows = scratch.path("rows.parquet");
    stdout(&["sweep", LOG, "--vary", "load=1,2", "--out", &rows]);
    assert!(refusal(&["eval", &rows]).replace('\n', " ").contains("no sample"));
}

/// The file is never regenerated. Beside it is what `fit --json` printed for it.
#[test]
fn the_first_saved_sample_still_opens() {
    let path = "fixtures/saved/sample-1/half-minute";
    let then: Value =
        serde_json::from_slice(&std::fs::read(repository().join(format!("{path}.json"))).unwrap()).unwrap();
    let now = json(&["fit", &format!("{path}.parquet")]);
    for field in ["requests", "cacheable_requests", "objects", "distinct_bytes", "sample_rate", "start", "duration"] {
        assert_eq!(then[field], now[field], "{field}");
    }
    for field in ["name", "rate", "origin_delay", "observed_hit_ratio"] {
        assert_eq!(then["sites"][0][field], now["sites"][0][field], "{field}");
    }
}
