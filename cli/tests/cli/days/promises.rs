//! `plan`.

use serde_json::Value;

use super::traffic::{DAY, LOGGED, day_log, during, origin_peak, replay};
use crate::support::{Scratch, cacheplan, json, shared_log, stdout};

#[test]
fn a_limit_on_the_origins_holds_at_the_true_peak_with_no_more_ram_than_the_log_shows() {
    let scratch = Scratch::new();
    let (log, limit) = (scratch.write("day.csv", day_log()), origin_peak(during(&LOGGED, DAY, DAY)));
    let goal = format!("--set=goal.overall.max_origin_rate={}/s", 1.01 * limit);
    let saved = scratch.path("plan.toml");
    let plan = json(&["plan", &log, "--minimize=ram", "--set=cluster.partitioning=dynamic", &goal, "--out", &saved]);
    let again = json(&["eval", &saved, &log]);
    assert!(again["meets_goals"] == true && again["peak"] == plan["peak"], "{again}");
    let ram = plan["ram"].as_f64().unwrap();
    assert!(plan["replayed"] == true && plan["formulas"]["hit_ratio"].is_number() && ram < 45e6, "{ram}");
    assert!(origin_peak(during(&replay(|_| (0, ram as u64)), DAY, DAY)) <= 1.03 * limit);
}

#[test]
fn a_morning_site_and_an_evening_one_share_a_node() {
    let scratch = Scratch::new();
    let (log, saved) = (scratch.write("day.csv", day_log()), scratch.path("fleet.toml"));
    stdout(&["fit", &log, "--out", &saved]);
    // Either site alone keeps the core over half busy at its peak.
    let options = ["--minimize=nodes", "--ram=40MB", "--set=cluster.cores=1", "--set=cluster.request_cpu=400ms"];
    for input in [&log, &saved] {
        assert_eq!(json(&[&["plan", input], &options[..]].concat())["node_count"], 1, "{input}");
    }
    assert!(stdout(&[&["plan", &saved], &options[..]].concat()).replace('\n', " ").contains("not replayed"));
}

/// The hit ratio in `simulate` of the least-RAM plan from empty for `goal`, if there is one.
fn replayed(log: &str, goal: f64, more: &[&str]) -> Option<f64> {
    let scratch = Scratch::new();
    let (saved, goal) = (scratch.path("plan.toml"), format!("--hit-ratio={goal}"));
    let arguments = ["plan", log, "--minimize=ram", "--set=cluster.start=cold", &goal, "--out", &saved, "--json"];
    let plan: Value = serde_json::from_slice(&cacheplan(&arguments).args(more).output().unwrap().stdout).unwrap();
    (plan["feasible"] == true).then(|| json(&["simulate", &saved, log, "--hits-only"])["hit_ratio"].as_f64().unwrap())
}

const KINDS: [&[&str]; 3] = [&[], &[r#"--set=goal.tune=["max_object_size","admit_after"]"#], &["--nodes=4"]];

#[test]
fn a_plan_has_room_for_a_hot_object_that_is_larger_than_all_the_rest() {
    let scratch = Scratch::new();
    let line = |time: u64| match time % 5 {
        0 | 2 => format!("{} 1000 3000000\n", time / 10),
        _ => format!("{} {} 2000\n", time / 10, time * time % 499),
    };
    let log = scratch.write("hot.tr", (0..10_000).map(line).collect::<String>());
    for kind in KINDS {
        assert!(replayed(&log, 0.9, kind).unwrap() >= 0.895, "{kind:?}");
        assert_eq!(replayed(&log, 0.99, kind), None, "{kind:?}");
    }
}

#[test]
#[ignore = "needs ../shared/logs"]
fn plans_for_real_logs_keep_their_promises() {
    let goals =
        [("blog-2016.log.gz", 0.94), ("epa-1995.log.gz", 0.74), ("adaptsize.tr.gz", 0.38), ("shop-2013.tr.gz", 0.62)];
    for (name, goal) in goals {
        for kind in KINDS {
            let found = replayed(&shared_log(name), goal, kind).unwrap();
            assert!(found >= goal - 0.005, "{name} {kind:?}: {found}");
        }
    }
}
