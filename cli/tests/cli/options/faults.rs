//! Options that meet each other, and goals that a command judges.

use super::{BARE, log};
use crate::support::{Scratch, cacheplan, json, stdout};

#[test]
fn of_a_flag_and_an_override_of_its_key_the_later_wins() {
    let scratch = Scratch::new();
    let file = scratch.write("fleet.toml", BARE);
    let log = scratch.write("access.log", log());
    let own_log = scratch.write("own.log", super::log().replace("c.example", "a"));
    let commands: [&[&str]; 6] = [
        &["eval", &file],
        &["plan", &file],
        &["fit", &file, &log],
        &["check", &file, &own_log],
        &["simulate", &file, "--requests", "1000"],
        &["sweep", &file, "--vary", "load=1,2"],
    ];
    for command in commands {
        let with = |options: &[&str]| stdout(&[command, options].concat());
        let (small, large) = (with(&["--ram", "1MB"]), with(&["--ram", "3MB"]));
        assert_ne!(small, large);
        assert_eq!(with(&["--set", "Cluster.RAM=3MB", "--ram", "1MB"]), small, "{command:?}");
        assert_eq!(with(&["--ram", "1MB", "--set", "cluster.ram=3MB"]), large, "{command:?}");
    }
}

#[test]
fn moves_count_from_the_fleet_that_the_file_describes() {
    let scratch = Scratch::new();
    let (file, saved) = (scratch.write("fleet.toml", BARE), scratch.path("plan.toml"));
    stdout(&["plan", &file, "--nodes", "3", "--set", "cluster.partitioning=fixed", "--out", &saved]);
    assert!(!std::fs::read_to_string(&saved).unwrap().contains("nodes = ["));
    let replanned = |nodes: &str, goal: &str| json(&["plan", &saved, "--nodes", nodes, "--set", goal]);
    let nodes_of = |plan: &serde_json::Value| -> Vec<String> {
        plan["sites"].as_array().unwrap().iter().map(|site| site["nodes"].to_string()).collect()
    };
    for goal in ["goal.max_moves=0", "goal.pinned=true"] {
        assert_eq!(nodes_of(&replanned("5", goal)), ["[0,1,2]"; 2]);
    }
    for (nodes, cap, moves) in
        [("5", "goal.max_moves=1", 1), ("5", "goal.max_moves=9", 4), ("2", "goal.max_moves=2", 2)]
    {
        assert_eq!(replanned(nodes, cap)["moves"].as_array().unwrap().len(), moves, "{nodes} {cap}");
    }
    let held = replanned("5", "goal.max_moves=0");
    assert_eq!(held["alternatives"][0]["mean_latency"], held["mean_latency"], "as configured");
    assert_eq!(replanned("5", "goal.max_utilization=0.9")["warm_ups"].as_array().unwrap().len(), 2);
    let one_node = scratch.write("one.toml", BARE.replace("nodes = 2", ""));
    assert_eq!(nodes_of(&json(&["plan", &one_node, "--nodes", "5", "--set", "goal.max_moves=0"])), ["[0]"; 2]);
    assert!(json(&["plan", &one_node, "--nodes", "5"])["moves"].is_null());
    cacheplan(&["plan", &saved, "--nodes", "2", "--set", "goal.max_moves=0"]).assert().code(1);
}

#[test]
fn eval_says_in_its_json_whether_the_goals_hold_in_every_condition() {
    let scratch = Scratch::new();
    let file = scratch.write("fleet.toml", format!("{BARE}[[surge]]\nname = 'sale'\nfactor = 2"));
    // `json` requires the status 0.
    let missed = |assignment: &str| {
        let result = json(&["eval", &file, "--set", assignment]);
        assert_eq!(result["meets_goals"], result["missed_goals"].as_array().unwrap().is_empty());
        result["missed_goals"][0].clone()
    };
    assert!(missed("goal.p99_latency=1s").is_null());
    assert_eq!(missed("goal.p99_latency=1ms")["goal"], "goal.p99_latency");
    assert_eq!(missed("surge.sale.factor=200")["surge"], "sale");
    let as_it_is =
        format!("goal.overall.min_hit_ratio={}", json(&["eval", &file])["hit_ratio"].as_f64().unwrap() - 0.01);
    assert!(missed(&as_it_is).is_null());
    let with_loss = json(&["eval", &file, "--set", &as_it_is, "--set", "goal.survive_node_loss=true"]);
    assert_eq!(with_loss["missed_goals"][0]["lost_node"], 0);
}

#[test]
fn a_plan_names_the_site_that_it_leaves_without_a_cache() {
    let scratch = Scratch::new();
    let file = scratch.write("fleet.toml", BARE);
    let warnings = |goal: &str| json(&["plan", &file, "--minimize", "ram", "--set", goal])["warnings"].to_string();
    assert!(warnings("site.a.goal.min_hit_ratio=0.5").contains("\"b gets no cache"));
    assert!(!warnings("goal.min_hit_ratio=0.5").contains("no cache"));
}

#[test]
fn a_file_is_told_of_a_key_that_has_nothing_to_act_on_but_not_of_a_default() {
    let scratch = Scratch::new();
    let warnings = |key: &str| {
        let file = scratch.write("fleet.toml", BARE.replace("[cluster]", &format!("[cluster]\n{key}")));
        json(&["eval", &file])["warnings"].to_string()
    };
    assert_eq!(warnings("grace = '10 s'"), r#"["`cluster.grace` has no effect: no site has a `ttl`"]"#);
    assert_eq!(warnings("grace = 0"), "[]");
}

#[test]
fn keys_that_only_some_scenarios_leave_idle_are_reported() {
    let scratch = Scratch::new();
    let file = scratch.write("fleet.toml", BARE.replace("'a'", "'a=b'"));
    let lines: [(&[&str], &str); 4] = [
        (&["plan", &file, "--set", "goal.tune=['max_object_size']"], "`goal.tune`"),
        (&["eval", &file, "--set", "site.a=b.origin.disk_time=5ms"], "`site.a=b.origin.disk_time`"),
        (&["sweep", &file, "--set", "site.b.rate=5/s", "--vary", "site.*.rate=1/s,2/s"], "`site.*.rate`"),
        (&["plan", "examples/plan-cost.toml", "--ram", "1GB", "--effort", "0.01"], "`cluster.ram`"),
    ];
    for (line, key) in lines {
        assert!(json(line)["warnings"].to_string().contains(&format!("{key} has no effect")), "{line:?}");
    }
}
