//! Benchmarks of the planner.
//!
//! `cargo bench --bench plans` plans each fleet once, and prints its time, memory and quality.
//! A second table has [middling] fleets under goals that bind. A word after `--` picks the fleets whose names have it.

mod middling;

use std::path::Path;
use std::time::{Duration, Instant};

use cacheplan_optimize::{Choice, Plan, Settings, plan};
use cacheplan_scenario::Document;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Site};
use cacheplan_solver_core::{Model, Popularity};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const REFERENCES: [&str; 5] = ["assignment-1", "assignment-2", "partition-1", "partition-2", "fleet-50"];

fn reference_file(name: &str) -> std::io::Result<Vec<u8>> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/reference/plan").join(name))
}

fn reference(name: &str) -> Cluster {
    let bytes = reference_file(&format!("{name}.toml")).expect("the fixture exists");
    match Document::parse(name, &bytes).and_then(Document::read).expect("the fixture is valid").model {
        Model::Cluster(cluster) => cluster,
        _ => panic!("{name} is no cluster"),
    }
}

/// 1,000 sites on 100 nodes. Traffic is heavy-tailed, so that a few sites need several nodes; the
/// CPUs are about half busy, and the RAM holds about a third of all objects.
fn large_fleet(balancing: Balancing) -> Cluster {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1000);
    let mut cluster = Cluster::default();
    (cluster.nodes, cluster.cores, cluster.ram, cluster.balancing) = (100, 4, 16e9, balancing);
    (cluster.request_cpu, cluster.fetch_cpu, cluster.origin.cores) = (0.4e-3, 0.4e-3, 64);
    for rank in 1..=1000 {
        let rate = 25_000.0 * f64::from(rank).powf(-0.8) * random.random_range(0.7..1.3);
        let objects = 3e4 * 30_f64.powf(random.random());
        let popularity = Popularity::new(objects as u64, random.random_range(0.7..1.1));
        let mut site = Site::zipf(format!("site{rank}"), rate, popularity, random.random_range(6e3..30e3));
        site.origin.delay = Some(random.random_range(0.02..0.2));
        cluster.sites.push(site);
    }
    cluster
}

fn surviving_a_loss(mut cluster: Cluster) -> Cluster {
    cluster.goal.survive_node_loss = true;
    cluster
}

/// With links, a CPU cost for each byte, merged misses, a long tail of origin times and a goal for it.
fn as_on_a_real_server(mut cluster: Cluster) -> Cluster {
    (cluster.bandwidth, cluster.byte_cpu, cluster.coalescing) = (Some(10e9 / 8.0), 1.5e-10, true);
    cluster.sites.iter_mut().for_each(|site| site.origin.delay_p99 = site.origin.delay.map(|delay| 5.0 * delay));
    cluster.goal.each_site.p99_latency = Some(1.0);
    cluster
}

fn settings(keeps_partitioning: bool, time_limit: Option<u64>) -> Settings<'static> {
    let mut settings = Settings::default();
    (settings.keep_partitioning, settings.time_limit) = (keeps_partitioning, time_limit.map(Duration::from_secs));
    settings
}

/// The process's peak resident memory, where Linux tells it.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?.parse().ok()?;
    Some(format!("{:.0} MB", kibibytes * 1024.0 / 1e6))
}

/// How much lower the plan's latency is than that of `choice`.
fn gain(plan: &Plan, choice: Choice) -> String {
    let Some(other) = plan.alternatives.iter().find(|other| other.choice == choice) else { return "-".into() };
    let gain = other
        .mean_latency
        .map_or("saturated".into(), |latency| format!("{:.1}%", 100.0 * (1.0 - plan.value / latency)));
    if other.feasible { gain } else { format!("{gain} (misses goals)") }
}

fn gap(plan: &Plan) -> String {
    match plan.bound {
        _ if !plan.feasible => "misses goals".into(),
        Some(bound) => format!("{:.1}%{}", 100.0 * bound.gap, if plan.is_proved_best { " (proved best)" } else { "" }),
        None => "-".into(),
    }
}

fn above_optimum(name: &str, plan: &Plan) -> Option<String> {
    let known: serde_json::Value = serde_json::from_slice(&reference_file(&format!("{name}.json")).ok()?).ok()?;
    Some(format!("{:.4}%", 100.0 * (plan.value / known["best_mean_latency"].as_f64()? - 1.0)))
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return;
    }
    let (kept, free, even) = (settings(true, None), settings(false, None), large_fleet(Balancing::Even));
    let mut fleets: Vec<_> = REFERENCES.map(|name| (name, reference(name), kept.clone())).into();
    fleets.extend([
        ("1000-even-shared", even.clone(), kept.clone()),
        ("1000-even-free", even.clone(), free.clone()),
        ("1000-hash-free", large_fleet(Balancing::Hash), free),
        ("1000-even-server", as_on_a_real_server(even.clone()), kept.clone()),
        ("1000-even-loss", surviving_a_loss(even.clone()), kept),
        ("1000-even-in-2s", even.clone(), settings(true, Some(2))),
        ("1000-even-loss-in-10s", surviving_a_loss(even), settings(true, Some(10))),
    ]);
    let is_picked = |name: &str| arguments.iter().all(|word| word.starts_with('-') || name.contains(word));
    fleets.retain(|(name, ..)| is_picked(name));

    println!(
        "| Fleet | Time | Peak memory | Mean latency | Above the optimum | Gain over everywhere | Gain over greedy | Gap to the bound |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for (name, cluster, settings) in fleets {
        let start = Instant::now();
        let plan = plan(&cluster, &settings).expect("the fleet is valid");
        println!(
            "| {name} | {:.2} s | {} | {:.3} ms | {} | {} | {} | {} |",
            start.elapsed().as_secs_f64(),
            peak_memory().unwrap_or("-".into()),
            1e3 * plan.value,
            above_optimum(name, &plan).unwrap_or("-".into()),
            gain(&plan, Choice::Everywhere),
            gain(&plan, Choice::Greedy),
            gap(&plan),
        );
    }
    middling::run(is_picked);
}
