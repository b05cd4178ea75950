//! `fit`, `curve`, and logs as the input of other commands.

use serde_json::Value;

use crate::support::{Scratch, cacheplan, json, refusal, shared_log, stdout};

const EXAMPLE: &str = "fixtures/half-minute.log.gz";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// Standard error of a run that succeeds.
fn remarks(arguments: &[&str]) -> String {
    String::from_utf8(cacheplan(arguments).assert().success().get_output().stderr.clone()).unwrap()
}

/// Three requests in four hit; the fourth takes the origin 120 ms.
fn log_with_statuses() -> String {
    let row = |index: u32| {
        let (status, upstream) = if index.is_multiple_of(4) { ("MISS", "0.120") } else { ("HIT", "-") };
        format!("{},shop.example,/secret/{},1000,{status},{upstream}\n", 1_773_516_600 + index / 10, index / 4)
    };
    "time,host,url,bytes,cache_status,upstream_response_time\n".to_owned() + &(0..400).map(row).collect::<String>()
}

#[test]
fn a_sampled_log_has_its_rates_scaled_in_every_command() {
    let scratch = Scratch::new();
    let (log, plan) = (scratch.write("shop.csv", log_with_statuses()), scratch.path("plan.toml"));
    stdout(&["fit", &log, "--out", &plan]);
    let figures: [(&[&str], &str); 4] = [
        (&["fit"], "/sites/0/rate"),
        (&["eval"], "/sites/0/rate"),
        (&["check", &plan], "/observed/origin_rate"),
        (&["simulate", &plan, "--event", "purge"], "/event/usual_peak_origin_rate"),
    ];
    for (command, path) in figures {
        let [whole, tenth] = ["100%", "10%"].map(|share| {
            let output = cacheplan(&[command, &[&log, "--request-share", share, "--json"]].concat()).output().unwrap();
            assert_eq!(String::from_utf8_lossy(&output.stderr).contains("1 request in 10,"), share == "10%");
            number(serde_json::from_slice::<Value>(&output.stdout).unwrap().pointer(path).unwrap())
        });
        assert!((tenth / whole - 10.0).abs() < 0.01, "{command:?}: {whole} and {tenth}");
    }
}

#[test]
fn curve_counts_and_replays_standard_input() {
    let trace = "1 a 600\n2 b 600\nnoise\n3 a 600\n4 a 600\n";
    let run = cacheplan(&["curve", "shop=-", "--sizes", "2kB,1kB", "--json"]).write_stdin(trace).assert().success();
    let found: Value = serde_json::from_slice(&run.get_output().stdout).unwrap();
    let counts = ["lines", "requests", "cacheable_requests", "skipped", "objects"].map(|key| number(&found[key]));
    assert_eq!(counts, [5.0, 4.0, 4.0, 1.0, 2.0]);
    assert_eq!(
        ["size", "hit_ratio", "byte_hit_ratio"].map(|key| number(&found["curve"][1][key])),
        [1000.0, 0.25, 0.25]
    );
    assert_eq!((&found["sites"][0]["name"], &found["ceiling"]), (&"shop".into(), &0.5.into()));
    assert!(String::from_utf8_lossy(&run.get_output().stderr).contains("line 3 of standard input"));
}

#[test]
fn curve_compares_policies_under_their_bound() {
    let arguments = ["curve", EXAMPLE, "--sizes=20MB", "--policy=lru,S3-FIFO"];
    let found = json(&arguments);
    let [lru, s3_fifo] = [0, 1].map(|index| number(&found["policies"][index]["curve"][0]["hit_ratio"]));
    assert!(lru == number(&found["curve"][0]["hit_ratio"]) && lru < s3_fifo);
    assert!(s3_fifo < number(&found["upper_bound"][0]["hit_ratio"]));
    let less = format!("--set=cluster.ram={}B", found["saving"]["point"]["size"]);
    let replayed = json(&["simulate", EXAMPLE, "--hits-only", "--set=cluster.policy=s3-fifo", &less]);
    assert!((number(&replayed["hit_ratio"]) - lru).abs() < 0.005, "{replayed}");
    assert!(stdout(&arguments).starts_with("s3-fifo needs"));
}

#[test]
fn curve_explains_itself() {
    let text = stdout(&["curve", EXAMPLE]);
    for part in [
        "A running cache of",
        "a ceiling of 78.6%",
        "extrapolated",
        "█",
        "Asked once",
        "Uncacheable",
        "Zipf fit",
        "video.example",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
    let warnings = remarks(&["curve", EXAMPLE, "--sizes", "10MB,1TB"]);
    assert!(
        warnings.contains("too short to fill a cache of 1 TB") && warnings.contains("large next to a cache of 10 MB")
    );
    assert!(!remarks(&["curve", EXAMPLE, "--sizes", "100MB"]).contains("warning"));
    let bounded = remarks(&["curve", EXAMPLE, EXAMPLE, "--max-sites", "2"]);
    assert!(bounded.contains("given twice") && bounded.contains("folded 3 small hosts"), "{bounded}");
}

#[test]
fn curve_names_the_reason_why_nothing_hits() {
    let scratch = Scratch::new();
    let answer = |rows: &str| stdout(&["curve", &scratch.write("log.csv", format!("time,url,size,status\n{rows}"))]);
    assert!(answer("1,/a,10,500\n2,/a,10,500\n").starts_with("No cache can hit: no request is cacheable."));
    assert!(answer("1,/a,10,200\n2,/b,10,200\n").contains("hardly anything is asked for twice"));
}

#[test]
fn sampling_is_announced() {
    let scratch = Scratch::new();
    let log =
        scratch.write("many.tr", (0..100_000).map(|index| format!("{index} {} 9\n", index / 2)).collect::<String>());
    assert!(remarks(&["curve", &log, "--max-objects", "20000"]).contains("the result is sampled"));
    assert!(stdout(&["fit", &log, "--max-objects", "20000"]).contains("# The curves are sampled"));
}

#[test]
fn a_fitted_scenario_scores_as_its_log_does() {
    let scratch = Scratch::new();
    let fitted = scratch.path("fitted.toml");
    assert!(stdout(&["fit", EXAMPLE, "--out", &fitted]).contains("4 sites from 43,500 requests"));
    let settings = [
        "--set",
        "cluster.ram=100MB",
        "--set",
        "cluster.nodes=3",
        "--set",
        "cluster.balancing=even",
        "--set",
        "site.*.ttl=5s",
    ];
    let [saved, direct] = [&fitted, EXAMPLE].map(|input| json(&[&["eval", input], &settings[..]].concat()));
    for site in 0..4 {
        let [saved, direct] = [&saved, &direct].map(|own| &own["sites"][site]);
        assert_eq!((&saved["name"], &saved["rate"]), (&direct["name"], &direct["rate"]));
        // The log is replayed, and the scenario has only the formulas.
        assert!((number(&saved["hit_ratio"]) - number(&direct["hit_ratio"])).abs() < 0.015, "{saved} {direct}");
    }

    let predicted = json(&["eval", &fitted, "--set", "cluster.ram=100MB"]);
    let replayed = json(&["curve", EXAMPLE, "--sizes", "100MB"]);
    for site in 0..4 {
        let error =
            number(&predicted["sites"][site]["hit_ratio"]) - number(&replayed["sites"][site]["curve"][0]["hit_ratio"]);
        assert!(error.abs() < 0.005, "{site}: {error}");
    }
}

#[test]
fn a_fitted_scenario_marks_its_values_and_holds_no_url() {
    let scratch = Scratch::new();
    let text = stdout(&["fit", &scratch.write("edge.csv", log_with_statuses()), "--set", "cluster.ram=1GB"]);
    let lines = [
        "\"1 GB\"  # given",
        "cores = 8  # assumed",
        "\"10/s\"  # measured over the whole log",
        "# measured: the mean upstream time",
    ];
    for part in lines.into_iter().chain(["the log's own cache hit 75.0%"]) {
        assert!(text.contains(part), "{part}: {text}");
    }
    assert!(!text.contains("secret"));
}

#[test]
fn a_given_delay_wins_over_the_measured_one() {
    let scratch = Scratch::new();
    let (log, scenario) =
        (scratch.write("edge.csv", log_with_statuses()), scratch.write("far.toml", "[origin]\ndelay = '1 s'"));
    let latency =
        |more: &[&str]| number(&json(&[&["eval", &log, "--set=cluster.start=cold"], more].concat())["mean_latency"]);
    assert!((latency(&[]) - 0.030).abs() < 1e-3);
    assert!((latency(&["--set", "origin.delay=400ms"]) - 0.100).abs() < 1e-3);
    assert!((latency(&[&scenario]) - 0.250).abs() < 1e-3);
}

#[test]
fn a_hostile_site_name_stays_text() {
    let scratch = Scratch::new();
    let log = scratch.write("hosts.tsv", "host\turl\tbytes\n=\x1b[2j\"<b>#'\t/\t1\nplain\t/\t1\n");
    let fitted = scratch.path("fitted.toml");
    for arguments in [&["curve", &log][..], &["fit", &log, "--out", &fitted], &["eval", &fitted]] {
        let output = cacheplan(arguments).env("CLICOLOR_FORCE", "1").assert().success().get_output().clone();
        assert!(!String::from_utf8([output.stdout, output.stderr].concat()).unwrap().contains("\x1b[2j"));
    }
    assert_eq!(json(&["eval", &fitted])["sites"][0]["name"], "=\x1b[2j\"<b>#'");
}

#[test]
fn bad_logs_and_options_are_refused() {
    let scratch = Scratch::new();
    let (empty, log) = (scratch.write("empty.log", ""), scratch.write("a.tr", "1 a 5\n"));
    let cases = [
        (&["curve", &empty][..], "holds no requests"),
        (&["eval", &scratch.path("absent.log")], "cannot read"),
        (&["curve", &scratch.write("notes.txt", "hello\x07\n")], r"Line 1 is: hello\u{7}"),
        (&["curve", &log, "--sizes", "5"], "unit"),
        (&["curve", &log, "--sizes", "0B"], "above zero"),
        (&["curve", &log, "--max-objects", "0"], "from 100 to"),
        (&["fit", &log, "--out", &log], "also an input"),
        (&["fit", &scratch.write("a.toml", "")], "needs a log"),
    ];
    for (arguments, expected) in cases {
        assert!(refusal(arguments).contains(expected), "{arguments:?}: {}", refusal(arguments));
    }
}

#[test]
#[ignore = "needs ../shared/logs"]
fn real_logs_match_their_exact_replays() {
    let expected: Value = serde_json::from_slice(&std::fs::read(shared_log("expected.json")).unwrap()).unwrap();
    for (name, expected) in expected.as_object().unwrap() {
        let (log, points, scratch) = (shared_log(name), expected["curve"].as_array().unwrap(), Scratch::new());
        let sizes: Vec<String> = points.iter().map(|point| format!("{}B", point["size"])).collect();
        let (found, fitted) = (json(&["curve", &log, "--sizes", &sizes.join(",")]), scratch.path("fitted.toml"));
        stdout(&["fit", &log, "--out", &fitted]);
        for key in ["cacheable_requests", "objects", "largest_object"] {
            assert_eq!(found[key], expected[key], "{name} {key}");
        }
        for (index, point) in points.iter().enumerate() {
            for key in ["hit_ratio", "byte_hit_ratio"] {
                assert!((number(&found["curve"][index][key]) - number(&point[key])).abs() < 1e-4, "{name} {point}");
            }
            let predicted = json(&["eval", &fitted, "--set=cluster.start=cold", "--ram", &sizes[index]]);
            assert!((number(&predicted["hit_ratio"]) - number(&point["hit_ratio"])).abs() < 0.005, "{name} {point}");
        }
    }
}

#[test]
fn one_number_of_a_measured_curve_can_be_overridden() {
    let problem = refusal(&["eval", "fixtures/half-minute.log.gz", "--set", "site.0.measured.windows.1=1e12"]);
    assert!(problem.contains("measured.windows"), "{problem}");
}
