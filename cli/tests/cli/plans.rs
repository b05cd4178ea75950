//! `plan`, run as a user would.

use std::fs;

use serde_json::Value;

use crate::support::{Scratch, cacheplan, json, refusal, repository, shared_log, stdout};

const PARTITION: &str = "fixtures/reference/plan/partition-1.toml";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// Standard output of a run that finds no plan.
fn no_plan(arguments: &[&str]) -> String {
    String::from_utf8(cacheplan(arguments).assert().code(1).get_output().stdout.clone()).unwrap()
}

#[test]
fn plans_match_the_true_optima_and_eval_scores_them_the_same() {
    for name in ["assignment-1", "assignment-2", "partition-1", "partition-2"] {
        let (scratch, stem) = (Scratch::new(), format!("fixtures/reference/plan/{name}"));
        let known: Value =
            serde_json::from_slice(&fs::read(repository().join(format!("{stem}.json"))).unwrap()).unwrap();
        let best = number(&known["best_mean_latency"]);
        let plan = json(&["plan", &format!("{stem}.toml"), "--out", &scratch.path("plan.toml")]);
        assert!((number(&plan["mean_latency"]) / best - 1.0).abs() < 1e-3, "{name}");
        assert!(plan["feasible"] == true && number(&plan["lower_bound"]) <= best, "{name}");
        assert_eq!(plan["sites"][0]["ram"].is_array(), name.starts_with("partition"));

        let scored = json(&["eval", &scratch.path("plan.toml")]);
        for (key, value) in scored.as_object().unwrap().iter().filter(|(key, _)| *key != "sites") {
            assert_eq!(plan[key], *value, "{name}: {key}");
        }
    }
}

#[test]
fn the_answer_comes_first() {
    let text =
        stdout(&["plan", "fixtures/half-minute.log.gz", "--set=goal.minimize=ram", "--set=goal.mean_latency=30ms"]);
    assert!(text.starts_with("The least RAM that meets the goals is "), "{text}");
    assert!(["video.example", "everything on every node", "eadroom"].iter().all(|part| text.contains(part)), "{text}");
    assert!(text.lines().all(|line| line.chars().count() <= 110), "{text}");
}

#[test]
fn an_obvious_choice_that_is_best_is_named() {
    let scratch = Scratch::new();
    let text = stdout(&[
        "plan",
        &scratch.write("one.toml", "[cluster]\nnodes = 3\n[[site]]\nrate = '100/s'\nobjects = 5000000"),
    ]);
    assert!(text.contains("The cluster as configured is already best."), "{text}");
}

#[test]
fn an_impossible_goal_is_explained_and_its_best_value_works() {
    let scratch = Scratch::new();
    let out = scratch.write("plan.toml", "kept");
    let text = no_plan(&["plan", PARTITION, "--set=site.s4.goal.mean_latency=0.4ms", "--out", &out]);
    assert!(text.starts_with("No plan meets the goals") && text.contains("site.s4.goal.mean_latency"), "{text}");
    assert_eq!(fs::read_to_string(&out).unwrap(), "kept");

    let plan: Value =
        serde_json::from_str(&no_plan(&["plan", PARTITION, "--set=goal.overall.min_hit_ratio=95%", "--json"])).unwrap();
    assert!(plan["feasible"] == false && plan["shortfalls"][0]["reason"] == "ram", "{plan}");
    let (goal, limit) = (plan["within_reach"]["goal"].as_str().unwrap(), number(&plan["within_reach"]["limit"]));
    assert_eq!(json(&["plan", PARTITION, "--set", &format!("{goal}={limit}")])["feasible"], true);
    no_plan(&["plan", PARTITION, "--set", &format!("{goal}={}", limit + 0.002)]);
}

#[test]
fn the_cheapest_fleet_heads_the_frontier() {
    let plan = json(&["plan", "examples/plan-cost.toml", "--effort=0.05"]);
    let prices = [("small", 60.0), ("memory", 190.0), ("flash", 260.0)];
    let (_, price) = prices.iter().find(|(name, _)| plan["machine"] == *name).unwrap();
    assert_eq!(number(&plan["cost"]), price * number(&plan["node_count"]));
    assert_eq!(plan["frontier"][0]["cost"], plan["cost"]);
    assert!(plan["machines"].as_array().unwrap().iter().all(|other| number(&other["cost"]) >= number(&plan["cost"])));
}

#[test]
fn a_running_fleet_gets_few_moves_and_survives_what_it_must() {
    let scratch = Scratch::new();
    let saved = scratch.path("plan.toml");
    let plan = json(&["plan", "examples/plan-change.toml", "--out", &saved]);
    assert!((1..=3).contains(&plan["moves"].as_array().unwrap().len()), "{plan}");
    assert_eq!(plan["sites"][3]["nodes"], serde_json::json!([0, 1]));
    let warm_up = &plan["warm_ups"][0];
    assert!(number(&warm_up["curve"][0]["origin_rate"]) > number(&warm_up["settled_origin_rate"]));

    let in_sale = json(&["eval", &saved, "--set=site.shop.example.rate=12000/s"]);
    assert!(plan["stresses"][0]["surge"] == "sale" && plan["stresses"][0]["mean_latency"] == in_sale["mean_latency"]);
    assert!(number(&in_sale["max_utilization"]) <= 0.8 && number(&in_sale["sites"][0]["p99_latency"]) <= 0.12);
}

/// A fleet of 200 sites on 10 nodes; the first has a name that a terminal would act on.
fn many_sites(scratch: &Scratch) -> String {
    let site = |index| format!("[[site]]\nname = \"s{index}\"\nrate = '{}/s'\n", 300 - index);
    let sites = (0..200).map(site).collect::<String>().replace("\"s0\"", "\"s0\\u001b[2J\"");
    scratch.write("many.toml", format!("[cluster]\nnodes = 10\nbalancing = 'even'\n{sites}"))
}

#[test]
fn a_time_limit_ends_the_search_and_long_tables_are_cut() {
    let scratch = Scratch::new();
    let arguments = ["plan", &many_sites(&scratch), "--effort=1000", "--time-limit=200ms"];
    let text = stdout(&arguments);
    assert!(
        text.contains("stopped early") && text.contains("185 quieter sites") && text.lines().count() < 60,
        "{text}"
    );
    assert!(!text.contains('\u{1b}'));
    assert!(stdout(&[&arguments[..], &["--all"]].concat()).contains("s199 "));
}

#[test]
#[cfg(unix)]
fn ctrl_c_gives_the_best_plan_so_far() {
    use std::process::{Command, Stdio};

    let scratch = Scratch::new();
    let mut command = Command::new(env!("CARGO_BIN_EXE_cacheplan"));
    let child = command
        .args(["plan", &many_sites(&scratch), "--effort=1000", "--json"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    // Long enough to have read the scenario; the search would take hours.
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    let plan: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(plan["search"] == "stopped" && plan["feasible"] == true);
}

#[test]
fn bad_goals_are_refused_at_their_place() {
    for (key, complaint) in [
        ("goal.minimize=cost", "needs a [[machine]]"),
        ("goal.min_hit_ratio=1.5", "between 0 and 1"),
        ("goal.overall.mean_latency=30", "no unit"),
        ("goal.max_nodes=0", "at least 1"),
        ("surge=[{name='sale', site='shop', factor=2}]", "no site has that name"),
        ("machine=[{name='free', price=0}]", "`machine.free.price` must be above zero"),
    ] {
        let message = refusal(&["plan", PARTITION, "--set", key]);
        assert!(message.contains(complaint) && message.contains("--set"), "{message}");
    }
    assert!(refusal(&["plan", PARTITION, "--out", PARTITION]).contains("also an input"));
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_log_gets_the_least_ram_that_meets_its_goal() {
    let (log, delay) = (shared_log("blog-2016.log.gz"), "--set=origin.delay=100ms");
    // At its worst time, four in five requests are uncacheable.
    let goal = "--set=goal.mean_latency=90ms";
    let ram = number(&json(&["plan", &log, delay, "--set=goal.minimize=ram", goal])["ram"]);
    let meets =
        |ram: f64| json(&["eval", &log, delay, goal, &format!("--set=cluster.ram={ram}B")])["meets_goals"] == true;
    assert!(meets(ram) && !meets((0.99 * ram).floor()), "{ram}");
}
