//! Fleets that are too large to weigh every assignment, under goals that bind. They show what each part of the search is worth.

use std::path::Path;
use std::sync::LazyLock;
use std::time::Instant;

use cacheplan_optimize::{Settings, plan};
use cacheplan_solver_core::Popularity;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning, Site, Workload};
use cacheplan_solver_core::goal::{Objective, Setting, Surge};
use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, Source, fit};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The fleets of each kind.
const SEEDS: u64 = 3;

static LOGGED: LazyLock<Vec<Workload>> = LazyLock::new(|| {
    let log = Source::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/access.log.gz"));
    let reader = Reader::open(&[log], &ReadOptions::default()).expect("the example exists");
    let sites = fit(reader, &MeasureOptions::default()).expect("the example is valid").sites;
    sites.into_iter().map(|fitted| fitted.site.workload).collect()
});

/// Zipf sites that want about twice the RAM, on CPUs that are about half busy.
fn fleet(seed: u64, sites: usize, nodes: usize) -> Cluster {
    let (mut random, mut cluster) = (Xoshiro256PlusPlus::seed_from_u64(seed), Cluster::default());
    (cluster.nodes, cluster.cores, cluster.balancing) = (nodes, 1, Balancing::Even);
    (cluster.request_cpu, cluster.fetch_cpu, cluster.ram) = (0.5e-3, 0.5e-3, 1e8 * sites as f64 / nodes as f64);
    for index in 0..sites {
        let rate = 700.0 * nodes as f64 / sites as f64 * 0.25 * 10_f64.powf(random.random());
        let popularity = Popularity::new(random.random_range(5000..30_000), random.random_range(0.6..1.2));
        let mut site = Site::zipf(format!("site{index}"), rate, popularity, random.random_range(6e3..16e3));
        site.origin.delay = Some(random.random_range(0.02..0.2));
        cluster.sites.push(site);
    }
    cluster
}

fn hashed(cluster: &mut Cluster) {
    cluster.balancing = Balancing::Hash;
}

fn partitioned(cluster: &mut Cluster) {
    cluster.partitioning = Partitioning::Fixed;
}

fn logged(cluster: &mut Cluster) {
    cluster.sites.iter_mut().zip(LOGGED.iter().cycle()).for_each(|(site, workload)| site.workload = workload.clone());
    cluster.ram *= 0.4;
}

/// Every fourth site must hit more than it would in one cache of all the RAM.
fn demanding(cluster: &mut Cluster) {
    let mut pooled = cluster.clone();
    (pooled.balancing, pooled.partitioning) = (Balancing::Hash, Partitioning::Dynamic);
    let metrics = pooled.evaluate().expect("the fleet is valid");
    for (site, got) in cluster.sites.iter_mut().zip(&metrics.sites).step_by(4) {
        site.goal.min_hit_ratio = Some(1.0 - 0.85 * got.miss_ratio);
    }
}

/// Origins that read from slow disks, for which the search has only a rough estimate, and goals for latency.
fn slow_origins(cluster: &mut Cluster) {
    (cluster.origin.ram, cluster.origin.disk_time, cluster.origin.disk_channels) = (5e7, 0.02, 8);
    let mut pooled = cluster.clone();
    (pooled.balancing, pooled.partitioning) = (Balancing::Hash, Partitioning::Dynamic);
    let metrics = pooled.evaluate().expect("the fleet is valid");
    for (site, got) in cluster.sites.iter_mut().zip(&metrics.sites).step_by(4) {
        site.goal.mean_latency = got.mean_latency.map(|mean| 0.85 * mean);
    }
}

fn stressed(cluster: &mut Cluster) {
    (cluster.goal.survive_node_loss, cluster.goal.max_utilization) = (true, 0.65);
    cluster.goal.surges.push(Surge::new("sale", 1.15));
}

fn running(cluster: &mut Cluster) {
    let nodes = cluster.nodes - 1;
    cluster.sites.iter_mut().enumerate().for_each(|(index, site)| site.nodes = Some(vec![index % nodes]));
    cluster.goal.max_moves = Some(6);
}

fn least_ram(cluster: &mut Cluster) {
    (cluster.goal.minimize, cluster.goal.each_site.mean_latency) = (Objective::Ram, Some(0.03));
}

fn fewest_nodes(cluster: &mut Cluster) {
    (cluster.goal.minimize, cluster.goal.overall.mean_latency) = (Objective::Nodes, Some(0.012));
}

fn tuned(cluster: &mut Cluster) {
    let untuned = cluster.evaluate().expect("the fleet is valid");
    cluster.goal.overall.min_byte_hit_ratio = Some(0.9 * untuned.byte_hit_ratio);
    cluster.goal.tune = vec![Setting::MaxObjectSize, Setting::AdmitAfter];
}

type Change = fn(&mut Cluster);

/// Each kind's name, sites, nodes and changes.
const KINDS: [(&str, usize, usize, &[Change]); 16] = [
    ("mid-even", 12, 4, &[]),
    ("mid-hash", 12, 4, &[hashed]),
    ("mid-goals", 16, 5, &[demanding]),
    ("mid-hash-goals", 30, 8, &[hashed, demanding]),
    ("mid-fixed-goals", 30, 8, &[partitioned, demanding]),
    ("mid-loss", 24, 6, &[stressed]),
    ("mid-moves", 40, 8, &[running]),
    ("mid-ram", 12, 4, &[least_ram]),
    ("mid-fixed-ram", 12, 4, &[partitioned, least_ram]),
    ("mid-nodes", 20, 4, &[fewest_nodes]),
    ("mid-logged", 10, 4, &[logged, partitioned, demanding]),
    ("mid-tuned", 8, 1, &[logged, tuned]),
    ("mid-fixed-origins", 12, 4, &[partitioned, slow_origins]),
    ("mid-packed-origins", 200, 21, &[slow_origins]),
    ("mid-packed-goals", 200, 21, &[demanding]),
    ("mid-packed-loss", 200, 21, &[stressed]),
];

pub fn run(is_picked: impl Fn(&str) -> bool) {
    println!("\n| Fleets | Sites | Nodes | Time for each | What is minimised, in each |\n|---|---|---|---|---|");
    let mut settings = Settings::default();
    settings.keep_partitioning = true;
    for (name, sites, nodes, changes) in KINDS.into_iter().filter(|(name, ..)| is_picked(name)) {
        let (start, mut values) = (Instant::now(), Vec::new());
        for seed in 0..SEEDS {
            let mut cluster = fleet(seed, sites, nodes);
            changes.iter().for_each(|change| change(&mut cluster));
            let plan = plan(&cluster, &settings).expect("the fleet is valid");
            values.push(if plan.feasible { format!("{:.4e}", plan.value) } else { "misses goals".into() });
        }
        let seconds = start.elapsed().as_secs_f64() / SEEDS as f64;
        println!("| {name} | {sites} | {nodes} | {seconds:.2} s | {} |", values.join(", "));
    }
}
