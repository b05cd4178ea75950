//! The plain flags, and what stands beside an answer: assumptions, observations and warnings.

use serde_json::{Value, json as value};

use crate::support::{Scratch, cacheplan, json, refusal, stdout};

const LOG: &str = "fixtures/half-minute.log.gz";
const SHOP: &str = "[[site]]\nname = 'shop'\nrate = '2000/s'\nobjects = 1000\nobject_size = '2 MB'\nzipf = 0";

#[test]
fn each_plain_flag_sets_its_key() {
    let scratch = Scratch::new();
    let (scenario, saved) = (scratch.write("shop.toml", SHOP), scratch.path("plan.toml"));
    let flags =
        "--minimize=latency --mean=90ms --p99=2s --hit-ratio=10% --nodes=3 --ram=200MB --load=0.5 --server=varnish";
    stdout(
        &[&["plan", &scenario, "--out", &saved], &flags.split(' ').collect::<Vec<_>>()[..], &["--set=cluster.nodes=2"]]
            .concat(),
    );
    let text = std::fs::read_to_string(saved).unwrap();
    let keys =
        ["mean_latency = \"90 ms\"", "p99_latency = \"2 s\"", "min_hit_ratio = 0.1", "\nnodes = 2", "ram = \"200 MB\""];
    for key in keys.into_iter().chain(["load = 0.5", "server = \"varnish\""]) {
        assert!(text.contains(key), "{key}: {text}");
    }
    assert!(refusal(&["eval", &scenario, "--p99", "250"]).contains("--p99"));
}

#[test]
fn what_is_assumed_stays_so_through_saved_files() {
    let scratch = Scratch::new();
    let (fitted, plan) = (scratch.path("fleet.toml"), scratch.path("plan.toml"));
    stdout(&["fit", LOG, "--out", &fitted]);
    stdout(&["plan", &fitted, "--out", &plan]);
    for input in [LOG, &fitted, &plan] {
        assert_eq!(json(&["eval", input])["assumed"], value!(["origin.delay", "origin.delay_p99", "cluster.server"]));
        let given =
            json(&["eval", input, "--server=varnish", "--set=origin.delay=50ms", "--set=origin.delay_p99=0.2s"]);
        assert_eq!(given["assumed"], value!([]));
    }
    assert!(stdout(&["plan", LOG]).contains("Assumed, not measured: an origin delay of 50 ms"));
}

#[test]
fn a_plan_with_no_goal_claims_none_and_lists_what_it_assumes() {
    let text = stdout(&["plan", LOG]).replace('\n', " ");
    assert!(text.contains("4 GiB of RAM (cluster.ram)") && !text.contains(" met"), "{text}");
    let assumed = |more: &[&str]| json(&[&["plan", LOG], more].concat())["assumed"].to_string();
    assert!(assumed(&[]).contains("cluster.ram") && !assumed(&["--ram=1GB"]).contains("cluster.ram"));
}

#[test]
fn a_plan_states_the_memory_that_its_export_asks_for() {
    let scratch = Scratch::new();
    for server in ["varnish", "nginx"] {
        let plan = json(&["plan", LOG, "--server", server, "--ram=512MB", "--out", &scratch.path("plan.toml")]);
        let export = json(&["export", &scratch.path("plan.toml"), "--to", server, "--out", &scratch.path(server)]);
        assert_eq!(plan["machine_memory"], export["nodes"][0]["memory"]);
        assert!(plan["machine_memory"].as_f64().unwrap() > 512e6);
    }
}

#[test]
fn warnings_come_in_order_of_their_cost() {
    let scratch = Scratch::new();
    let scenario = scratch.write("shop.toml", format!("{SHOP}\nram = '1 MB'"));
    let output = cacheplan(&["eval", &scenario, "--ram=10MB"]).output().unwrap();
    let warnings = String::from_utf8(output.stderr).unwrap();
    let places =
        ["a node would send 32 Gbit/s", "are large next to", "has no effect"].map(|part| warnings.find(part).unwrap());
    assert!(places.is_sorted(), "{warnings}");
    let with_link = json(&["eval", &scenario, "--set=cluster.bandwidth=100Gbit/s"]);
    assert!(!with_link["warnings"].to_string().contains("Gbit/s"));
}

#[test]
fn the_least_ram_reads_the_same_in_the_answer_and_the_tables() {
    let scratch = Scratch::new();
    // 25.81% of 2 GB is 516.2 MB, which the answer rounds up.
    let text = stdout(&["plan", &scratch.write("shop.toml", SHOP), "--minimize=ram", "--hit-ratio=25.81%"]);
    assert!(text.matches("517 MB").count() >= 3 && !text.contains("  516 MB"), "{text}");
}

#[test]
fn cpu_costs_are_scaled_to_the_utilisation_that_was_seen() {
    let scratch = Scratch::new();
    stdout(&["fit", LOG, "--nodes=2", "--cpu-utilization=35%", "--out", &scratch.path("fleet.toml")]);
    let node: Value = json(&["eval", &scratch.path("fleet.toml")])["nodes"][0].take();
    assert!((node["cpu_utilization"].as_f64().unwrap() - 0.35).abs() < 1e-3, "{node}");
}

#[test]
fn request_times_in_whole_seconds_are_no_observed_latency() {
    let scratch = Scratch::new();
    let observed = |slowest: &str| {
        let row = |id: u32| format!("{id},/{},10,HIT,{}\n", id % 7, if id == 0 { slowest } else { "0" });
        let log = "time,url,size,cache_status,request_time\n".to_owned() + &(0..200).map(row).collect::<String>();
        json(&["eval", &scratch.write("edge.csv", log)])["observed_mean_latency"].as_f64()
    };
    assert_eq!((observed("2"), observed("2.5")), (None, Some(0.0125)));
}
