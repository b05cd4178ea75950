//! `check` on the hours of the next day.

use serde_json::Value;

use super::traffic::{DAY, HOUR, LOGGED, assert_near, day_log, during, hit_ratio, log, peak};
use crate::support::{Scratch, json, stdout};

fn drifts(checked: &Value) -> Vec<&str> {
    let all = checked["sites"].as_array().unwrap().iter().flat_map(|site| site["drift"].as_array().unwrap());
    all.map(|drift| drift["input"].as_str().unwrap()).collect()
}

#[test]
fn an_hour_is_held_against_the_same_hour_of_the_plan() {
    let scratch = Scratch::new();
    let (day, plan) = (scratch.write("day.csv", day_log()), scratch.path("plan.toml"));
    let goal = format!("--set=goal.overall.min_hit_ratio={}", hit_ratio(during(&LOGGED, DAY, DAY)) - 0.002);
    stdout(&["fit", &day, "--ram=40MB", "--out", &plan]);
    let check =
        |text: String, more: &[&str]| json(&[&["check", &plan, &scratch.write("hour.csv", text)], more].concat());
    for start in (2 * DAY..3 * DAY).step_by(3 * HOUR as usize) {
        let hour = || during(&LOGGED, start, HOUR);
        let checked = check(log(hour()), &[&goal]);
        assert!(checked["meets_goals"] == true && drifts(&checked).is_empty(), "{start}: {checked}");
        assert_near(&checked["predicted"]["hit_ratio"], hit_ratio(hour()), 0.05);
        assert!(checked["observed"]["rate"].as_f64().unwrap() <= peak(hour()) + 1e-9);
    }

    let evening = || during(&LOGGED, 2 * DAY + 20 * HOUR, HOUR);
    let halved = evening().zip(0..).map(|((request, is_hit), turn)| (request, is_hit && turn % 2 == 0));
    assert!(drifts(&check(log(halved), &[])).contains(&"cache"));
    // The evening's traffic is no news in the evening, but it is in the morning.
    let early = evening().map(|(mut request, is_hit)| {
        request.time -= 12 * HOUR;
        (request, is_hit)
    });
    assert_eq!(drifts(&check(log(early), &[])).iter().filter(|input| **input == "rate").count(), 2);
}

#[test]
fn the_observed_rate_of_the_fleet_is_one_that_happened() {
    let scratch = Scratch::new();
    let day = scratch.write("day.csv", day_log());
    let checked = json(&["check", &day, &day, "--ram=40MB"]);
    let truth = peak(during(&LOGGED, DAY, DAY));
    assert!((0.85 * truth..=truth).contains(&checked["observed"]["rate"].as_f64().unwrap()), "{checked}");
    assert!(drifts(&checked).is_empty(), "{checked}");
}
