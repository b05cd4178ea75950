//! `eval` and `curve`.

use super::traffic::{DAY, HOUR, LOGGED, MIDNIGHT, assert_near, day_log, during, hit_ratio, origin_peak, peak, replay};
use crate::support::{Scratch, json, stdout};

#[test]
fn each_object_keeps_its_lifetime_in_a_replay_and_in_a_saved_scenario() {
    let scratch = Scratch::new();
    let (log, saved) = (scratch.write("day.csv", day_log()), scratch.path("fleet.toml"));
    stdout(&["fit", &log, "--out", &saved]);
    for megabytes in [5, 40] {
        let (ram, hits) = (format!("{megabytes}MB"), replay(|_| (0, megabytes * 1_000_000)));
        let truth = hit_ratio(during(&hits, DAY, DAY));
        assert_near(&json(&["eval", &log, "--ram", &ram])["hit_ratio"], truth, 0.003);
        assert_near(&json(&["eval", &saved, "--ram", &ram])["hit_ratio"], truth, 0.015);

        let point = &json(&["curve", &log, "--sizes", &ram])["curve"][0];
        assert_near(&point["warm_hit_ratio"], truth, 0.003);
        let immortal = json(&["eval", &log, "--ram", &ram, "--set=site.*.ttl=none"])["hit_ratio"].as_f64().unwrap();
        assert!(immortal > truth + 0.03, "{immortal} {truth}");
        assert_near(&point["lifetime_cost"], immortal - truth, 0.005);
    }
}

#[test]
fn peaks_are_those_of_the_sites_together_and_the_first_hours_are_warm() {
    let scratch = Scratch::new();
    let (log, saved) = (scratch.write("day.csv", day_log()), scratch.path("fleet.toml"));
    let found = json(&["eval", &log, "--ram=40MB"]);
    let [rate, origins] = [peak(during(&LOGGED, DAY, DAY)), origin_peak(during(&LOGGED, DAY, DAY))];
    assert_near(&found["peak"]["rate"], rate, 0.02 * rate);
    assert_near(&found["peak"]["origin_rate"], origins, 0.02 * origins);
    let start = found["peak"]["start"].as_f64().unwrap() as u32 - MIDNIGHT;
    assert_near(&found["peak"]["rate"], during(&LOGGED, start, 300).count() as f64 / 300.0, 1e-3);

    let steps = found["timeline"].as_array().unwrap();
    assert_eq!(steps.len(), 24);
    for (step, start) in steps.iter().zip((DAY..).step_by(HOUR as usize)) {
        assert_eq!(step["start"], f64::from(MIDNIGHT + start));
        assert_near(&step["rate"], during(&LOGGED, start, HOUR).count() as f64 / f64::from(HOUR), 0.005);
        assert_near(&step["hit_ratio"], hit_ratio(during(&LOGGED, start, HOUR)), 0.03);
    }

    stdout(&["fit", &log, "--out", &saved]);
    for found in [found, json(&["eval", &saved])] {
        let added: f64 = found["sites"].as_array().unwrap().iter().map(|site| site["rate"].as_f64().unwrap()).sum();
        assert!(found["nodes"][0]["rate"].as_f64().unwrap() < 0.6 * added, "{}", found["nodes"]);
    }
}

#[test]
fn the_range_of_a_steady_day_is_narrow_and_holds_the_next() {
    let scratch = Scratch::new();
    let found = json(&["eval", &scratch.write("day.csv", day_log()), "--ram=40MB"]);
    let [low, high] = [0, 1].map(|end| found["hit_ratio_range"][end].as_f64().unwrap());
    assert!(high - low < 0.045 && (low..high).contains(&hit_ratio(during(&LOGGED, 2 * DAY, DAY))), "{low} {high}");
}

#[test]
fn a_stray_timestamp_changes_nothing_but_a_warning() {
    let scratch = Scratch::new();
    let eval =
        |text: String, keep: &str| json(&["eval", &scratch.write("day.csv", text), "--ram=100MB", "--keep", keep]);
    for keep in ["all", "20000"] {
        let clean = eval(day_log(), keep);
        let line = |days: i64| {
            format!("{},morning.example,/7,200,9000,HIT,max-age=120\n", i64::from(MIDNIGHT) + days * 86_400)
        };
        let found = eval(day_log() + &line(3650) + &line(-30), keep);
        assert_near(&found["hit_ratio"], clean["hit_ratio"].as_f64().unwrap(), 0.001);
        assert_eq!(found["timeline"].as_array().unwrap().len(), 24);
        assert!(found["warnings"].to_string().contains("2 requests are dated far"), "{}", found["warnings"]);
    }
}

#[test]
fn a_link_is_held_to_its_worst_five_minutes_even_if_few_requests_fill_it() {
    let scratch = Scratch::new();
    // 8 Mbit/s for five minutes, in a quiet day.
    let line =
        |time: u32| format!("{},/{time},{}\n", MIDNIGHT + time, if time / 300 == 100 { 10_000_000 } else { 100 });
    let log =
        scratch.write("spike.csv", "time,url,size\n".to_owned() + &(0..DAY).step_by(10).map(line).collect::<String>());
    for key in ["cluster.bandwidth", "origin.bandwidth"] {
        let meets = |speed: &str| json(&["eval", &log, &format!("--set={key}={speed}")])["meets_goals"] == true;
        assert!(!meets("9.5Mbit/s") && meets("10.5Mbit/s"), "{key}");
    }
}
