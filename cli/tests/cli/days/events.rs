//! `simulate --event`.

use super::traffic::{DAY, HOUR, LOGGED_RAM, MIDNIGHT, assert_near, day_log, during, origin_peak, replay};
use crate::support::{Scratch, json, refusal};

#[test]
fn a_purge_sends_the_origins_what_an_emptied_cache_does() {
    let scratch = Scratch::new();
    let (log, at) = (scratch.write("day.csv", day_log()), DAY + 20 * HOUR);
    let hits = replay(|request| ((request.time >= at).into(), LOGGED_RAM));
    let truth = origin_peak(during(&hits, at, 4 * HOUR));
    let event = |more: &[&str]| json(&[&["simulate", &log, "--ram=40MB"], more].concat())["event"].take();
    for (kind, time) in [("purge", "20h".into()), ("restart", (MIDNIGHT + at).to_string())] {
        let event = event(&["--event", kind, "--at", &time]);
        assert_eq!(event["start"], f64::from(MIDNIGHT + at));
        assert_near(&event["peak_origin_rate"], truth, 0.02 * truth);
        assert!((300.0..4.0 * 3600.0).contains(&event["recovery_time"].as_f64().unwrap()), "{event}");
    }
    assert!(event(&["--event=purge"])["peak_origin_rate"].as_f64().unwrap() >= 0.99 * truth);
    assert!(refusal(&["simulate", &log, "--event=purge", "--at=30h"]).contains("--at"));
    assert!(refusal(&["simulate", &log, "--event=node-loss"]).contains("needs a second one"));
}

#[test]
fn a_saved_scenario_meets_an_event_with_the_traffic_of_the_logs() {
    let scratch = Scratch::new();
    let (log, saved) = (scratch.write("day.csv", day_log()), scratch.path("fleet.toml"));
    json(&["fit", &log, "--ram=40MB", "--out", &saved]);
    let truth = json(&["simulate", &log, "--ram=40MB", "--event=purge"])["event"]["peak_origin_rate"].as_f64().unwrap();
    let found = json(&["simulate", &saved, &log, "--event=purge", "--set=site.*.rate=50/s"]);
    assert_near(&found["event"]["peak_origin_rate"], truth, 1e-3);
    assert!(found["warnings"].to_string().contains("`site.*.rate` has no effect"), "{}", found["warnings"]);
}

#[test]
fn surviving_a_loss_counts_its_first_minutes() {
    let scratch = Scratch::new();
    let log = scratch.write("day.csv", day_log());
    let run = |command: &str, more: &[&str]| json(&[&[command, &log, "--ram=20MB"], more].concat());
    let settled = run("eval", &["--nodes=1"])["peak"]["origin_rate"].as_f64().unwrap();
    let first = run("simulate", &["--nodes=2", "--event=node-loss"])["event"]["peak_origin_rate"].as_f64().unwrap();
    assert!(first > 1.06 * settled, "{first} {settled}");
    for (limit, is_met) in [(1.02 * settled, false), (1.1 * first, true)] {
        let limit = format!("--set=goal.overall.max_origin_rate={limit}/s");
        let found = run("eval", &["--nodes=2", "--set=goal.survive_node_loss=true", &limit]);
        assert_eq!(found["meets_goals"], is_met, "{limit}");
        assert!(is_met || found["missed_goals"][0]["just_after_loss"] == true);
    }
}

#[test]
fn caches_refill_sooner_under_a_higher_load() {
    let scratch = Scratch::new();
    let log = scratch.write("day.csv", day_log());
    let event = |load: f64| {
        let options = ["--ram=40MB", "--set=site.*.ttl=none", "--event=purge", "--at=20h", &format!("--load={load}")];
        let event = json(&[&["simulate", &log], &options[..]].concat())["event"].take();
        [event["peak_origin_rate"].as_f64().unwrap() / load, event["recovery_time"].as_f64().unwrap() * load]
    };
    let ([peak, recovery], [faster_peak, faster_recovery]) = (event(1.0), event(4.0));
    assert!(
        faster_peak < 0.95 * peak && (0.5..2.0).contains(&(faster_recovery / recovery)),
        "{faster_peak} {faster_recovery}"
    );
}

#[test]
fn a_log_with_no_clock_has_the_minutes_that_its_rate_gives_it() {
    let scratch = Scratch::new();
    let line = |turn: u64| format!("{turn} {} 1000\n", turn * turn % 3001);
    let log = scratch.write("counter.tr", (0..30_000).map(line).collect::<String>());
    let event = json(&["simulate", &log, "--set=site.*.rate=10/s", "--event=purge", "--at=10min"])["event"].take();
    assert_near(&event["peak_duration"], 300.0, 0.2);
    // Its 1,501 objects are all asked for in 3,001 requests.
    assert_near(&event["peak_origin_rate"], 1501.0 / 300.0, 0.02);
    assert!(event["recovery_time"].as_f64().unwrap() <= 300.0, "{event}");
}
