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
