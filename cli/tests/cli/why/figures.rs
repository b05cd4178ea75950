//! The causes and the gains, against a plain cache that has run for a day before the log.

use serde_json::Value;

use super::traffic::{
    LOG, Outcome, ROOM, Request, SHORT_LIFETIME, SITES, Settings, crawlers_origin_rate, replay, score,
};
use super::{dropped, fixes, names, number};
use crate::support::{Scratch, json, stdout};

fn why(log: &str, more: &[&str]) -> Value {
    json(&[&["why", log, "--ram", &format!("{ROOM}B")], more].concat())
}

#[track_caller]
fn assert_near(found: f64, truth: f64, tolerance: f64) {
    assert!((found - truth).abs() <= tolerance, "{found} is not {truth}");
}

/// The plain cache knows a day that the log does not, so first requests and evictions are compared together.
fn assert_causes(causes: &Value, weight: fn(&Request) -> f64, tolerance: f64) {
    let outcomes = replay(&Settings::default());
    let sum = |counts: &dyn Fn(Outcome) -> bool| {
        outcomes.iter().filter(|own| counts(own.1)).map(|own| weight(own.0)).sum::<f64>()
    };
    for (fields, counted) in [
        (&["hit"][..], &[Outcome::Hit][..]),
        (&["uncacheable"], &[Outcome::Bypass]),
        (&["expired"], &[Outcome::Expired]),
        (&["first_request", "evicted"], &[Outcome::First, Outcome::Evicted]),
    ] {
        let found = fields.iter().map(|field| number(&causes[field])).sum();
        assert_near(found, sum(&|outcome| counted.contains(&outcome)) / sum(&|_| true), tolerance);
    }
}

fn total(shares: &Value) -> f64 {
    shares.as_object().unwrap().values().map(number).sum()
}

/// `settings` with `fix` made too. The plain cache has no admission.
fn with_fix<'a>(mut settings: Settings<'a>, fix: &'a Value) -> Option<Settings<'a>> {
    let seconds = || number(&fix["seconds"]) as u32;
    match fix["kind"].as_str().unwrap() {
        "ignore_query" => settings.ignored.extend(names(&fix["parameters"])),
        "longer_ttl" => settings.longer_lifetime = Some(seconds()),
        "grace" => settings.grace = seconds(),
        "ignore_cookies" => settings.ignores_cookies = true,
        "crawlers" => settings.passes_crawlers = true,
        "more_ram" => settings.more_room = number(&fix["ram"]) as u64 - ROOM,
        _ => return None,
    }
    Some(settings)
}

fn assert_gains(answer: &Value, tolerance: f64) {
    let (all, [hit_ratio, origin_rate]) = (answer["fixes"].as_array().unwrap(), score(&replay(&Settings::default())));
    let chosen = answer["together"]["fixes"].as_array().unwrap().iter().map(|position| &all[number(position) as usize]);
    let together = chosen.fold(Settings::default(), |settings, fix| with_fix(settings, fix).unwrap());
    let alone = all.iter().filter_map(|fix| Some((fix, with_fix(Settings::default(), fix)?)));
    for (found, settings) in alone.chain([(&answer["together"], together)]) {
        let after = score(&replay(&settings));
        println!("{} {}", found["kind"], found["parameters"]);
        assert_near(number(&found["hit_ratio"]) - number(&answer["hit_ratio"]), after[0] - hit_ratio, tolerance);
        assert_near(number(&found["origin_rate_saved"]), origin_rate - after[1], tolerance);
    }
}

#[test]
fn each_cause_and_each_gain_is_that_of_a_plain_cache() {
    let scratch = Scratch::new();
    let log = scratch.write("day.csv", &*LOG);
    let answer = why(&log, &[]);
    assert_eq!(answer["warnings"], serde_json::json!([]));
    assert_causes(&answer["causes"], |_| 1.0, 0.005);
    assert_causes(&answer["byte_causes"], |request| request.size as f64, 0.005);
    for part in answer["sites"].as_array().unwrap().iter().chain([&answer]) {
        assert_near(total(&part["causes"]), 1.0, 1e-9);
        assert_near(total(&part["byte_causes"]), 1.0, 1e-9);
        assert_near(total(&part["uncacheable_reasons"]), number(&part["causes"]["uncacheable"]), 1e-9);
    }
    assert_eq!(answer["uncacheable_reasons"]["cookie"], answer["causes"]["uncacheable"]);

    assert_gains(&answer, 0.003);
    assert_eq!(dropped(&answer), ["clk", "kx", "until", "utm_campaign", "utm_source"]);
    let saved = Vec::from_iter(answer["fixes"].as_array().unwrap().iter().map(|fix| number(&fix["origin_rate_saved"])));
    assert!(saved.is_sorted_by(|one, next| one >= next), "{saved:?}");
    for kind in ["longer_ttl", "grace"] {
        let [fix] = fixes(&answer, kind)[..] else { panic!("{answer}") };
        assert_eq!(
            (names(&fix["paths"]), fix["site"].as_str(), number(&fix["lifetime"])),
            (vec!["/news/*"], Some(SITES[0]), SHORT_LIFETIME.into())
        );
    }
    assert_eq!(fixes(&answer, "ignore_cookies")[0]["upper_limit"], true);
    assert_near(number(&fixes(&answer, "crawlers")[0]["crawler_origin_rate"]), crawlers_origin_rate(), 0.002);

    // Today's figure and a fix's are those of the other commands.
    let eval =
        |more: &[&str]| number(&json(&[&["eval", &log, "--ram", &format!("{ROOM}B")], more].concat())["hit_ratio"]);
    assert_near(number(&answer["hit_ratio"]), eval(&[]), 1e-4);
    let fix = fixes(&answer, "ignore_query")[0];
    assert_near(number(&fix["hit_ratio"]), eval(&["--ignore-query", &names(&fix["parameters"]).join(",")]), 1e-4);
}

#[test]
fn a_log_past_the_budget_gives_the_same_within_its_error() {
    let scratch = Scratch::new();
    let answer = why(&scratch.write("day.csv", &*LOG), &["--keep", "40000"]);
    assert_eq!(dropped(&answer), ["clk", "kx", "until", "utm_campaign", "utm_source"]);
    assert_causes(&answer["causes"], |_| 1.0, 0.02);
    assert_gains(&answer, 0.02);
}

#[test]
fn a_pipe_past_the_budget_says_which_keys_it_could_not_try() {
    let mut command = crate::support::cacheplan(&["why", "-", "--ram", "60MB", "--keep", "40000", "--json"]);
    let answer: Value =
        serde_json::from_slice(&command.write_stdin(LOG.as_str()).assert().success().get_output().stdout).unwrap();
    assert!(
        dropped(&answer).is_empty() && answer["warnings"].to_string().contains("clk of www.example may not belong"),
        "{answer}"
    );
}

#[test]
fn a_saved_sample_gives_all_but_the_keys_and_the_paths() {
    let scratch = Scratch::new();
    let (log, sample) = (scratch.write("day.csv", &*LOG), scratch.path("day.parquet"));
    stdout(&["sample", &log, "--out", &sample]);
    let [from_log, saved] = [&log, &sample].map(|input| why(input, &[]));
    assert!(saved["warnings"].to_string().contains("a saved sample has no URLs") && dropped(&saved).is_empty());
    for field in ["causes", "byte_causes", "uncacheable_reasons", "sites"] {
        assert_eq!(saved[field], from_log[field]);
    }
    for kind in ["longer_ttl", "grace", "ignore_cookies", "crawlers", "more_ram", "admission"] {
        let [own, other] = [&saved, &from_log].map(|answer| fixes(answer, kind)[0]);
        assert!(own["hit_ratio"] == other["hit_ratio"] && names(&own["paths"]).is_empty(), "{kind}");
    }
}

#[test]
fn every_reason_and_cause_of_a_short_log_is_counted() {
    let lines = [
        "GET,/a,200,100,MISS,max-age=10,-",
        "GET,/a,200,100,HIT,max-age=10,-",
        "POST,/a,200,100,BYPASS,-,id=1",
        "GET,/gone,404,100,MISS,-,-",
        "GET,/own,200,100,MISS,no-store,-",
        "GET,/a,200,100,BYPASS,max-age=10,id=1",
        "GET,/a,200,100,BYPASS,max-age=10,-",
        "GET,/denied,403,100,synth,-,-",
        "GET,/large,200,900,MISS,max-age=99,-",
        "GET,/b,200,100,MISS,max-age=99,-",
        "GET,/c,200,100,MISS,max-age=99,-",
        "GET,/a,200,100,MISS,max-age=10,-",
    ];
    let timed = lines.into_iter().zip(0..).chain([(lines[11], 40)]);
    let log: String = timed.map(|(line, second)| format!("{},{line}\n", 1_800_000_000 + second)).collect();
    let scratch = Scratch::new();
    let log =
        scratch.write("short.csv", "time,method,url,status,size,cache_status,cache_control,cookie\n".to_owned() + &log);
    let answer =
        json(&["why", &log, "--ram", "250B", "--set", "cluster.start=cold", "--set", "cluster.max_object_size=500B"]);
    let counts = |shares: &Value| {
        Vec::from_iter(shares.as_object().unwrap().values().map(|share| (13.0 * number(share)).round()))
    };
    assert_eq!(counts(&answer["causes"]), [1.0, 7.0, 3.0, 1.0, 1.0], "{}", answer["causes"]);
    assert_eq!(counts(&answer["uncacheable_reasons"]), [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0]);
    assert_near(number(&answer["origin_rate"]), 11.0 / 41.0, 1e-9);
}
