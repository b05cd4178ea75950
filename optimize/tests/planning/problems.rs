//! Seeded small problems.

use std::fmt::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::LazyLock;

use cacheplan_optimize::{Plan, Settings, plan};
use cacheplan_solver_core::cluster::{Balancing, Cluster, Site, Workload};
use cacheplan_solver_core::{Policy, Popularity, UpdateClass};
use cacheplan_traces::{MeasureOptions, ReadOptions, Reader, Source, fit};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub type Random = Xoshiro256PlusPlus;

fn seed_factor() -> u64 {
    std::env::var("PLANNING_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}

/// Runs `test` on `count` seeds; `PLANNING_SEEDS=10` makes that ten times as many.
pub fn for_seeds(count: u64, test: impl Fn(&mut Random)) {
    let failed = (0..count * seed_factor())
        .filter(|&seed| catch_unwind(AssertUnwindSafe(|| test(&mut Random::seed_from_u64(seed)))).is_err());
    assert_eq!(failed.collect::<Vec<_>>(), [0_u64; 0], "these seeds fail");
}

/// [`for_seeds`] for a test that says whether its problem had a plan. One with none shows little,
/// so further seeds are drawn until `count` had one, and at most half may have none.
pub fn for_solvable_seeds(count: u64, test: impl Fn(&mut Random) -> bool) {
    let (wanted, mut solvable, mut failed) = (count * seed_factor(), 0, Vec::new());
    for seed in 0..2 * wanted {
        match catch_unwind(AssertUnwindSafe(|| test(&mut Random::seed_from_u64(seed)))) {
            Ok(has_plan) => solvable += u64::from(has_plan),
            Err(_) => failed.push(seed),
        }
        if solvable + failed.len() as u64 == wanted {
            break;
        }
    }
    assert_eq!(failed, [0_u64; 0], "these seeds fail");
    assert_eq!(solvable, wanted, "over half of the problems have no plan");
}

/// The plan under the cluster's own partitioning.
pub fn planned(cluster: &Cluster) -> Plan {
    planned_with_effort(cluster, 1.0)
}

pub fn planned_with_effort(cluster: &Cluster, effort: f64) -> Plan {
    let mut settings = Settings::default();
    (settings.keep_partitioning, settings.effort) = (true, effort);
    plan(cluster, &settings).unwrap()
}

/// Zipf sites that want about twice the RAM, on single cores that are about half busy.
pub fn zipf_cluster(random: &mut Random, sites: usize, nodes: usize) -> Cluster {
    let mut cluster = Cluster::default();
    (cluster.nodes, cluster.cores, cluster.disk_channels) = (nodes, 1, 4);
    (cluster.request_cpu, cluster.fetch_cpu, cluster.disk_time) = (0.5e-3, 0.5e-3, 4e-3);
    cluster.ram = 8e6 * sites as f64 / nodes as f64;
    cluster.policy = *[Policy::Lru, Policy::Lru, Policy::Lfu, Policy::Fifo].choose(random).unwrap();
    cluster.balancing = *[Balancing::Even, Balancing::Hash].choose(random).unwrap();
    cluster.disk = if random.random_bool(0.25) { 1.6 * cluster.ram } else { 0.0 };
    let mean_rate = 600.0 * nodes as f64 / sites as f64;
    for index in 0..sites {
        let mut popularity = Popularity::new(random.random_range(800..2400), random.random_range(0.6..1.2));
        popularity.updates.extend(random.random_bool(0.3).then(|| UpdateClass::new(0.1, 20.0)));
        let (rate, object_size) = (mean_rate * random.random_range(0.3..1.7), random.random_range(6e3..16e3));
        let mut site = Site::zipf(format!("s{index}"), rate, popularity, object_size);
        site.origin.delay = Some(random.random_range(0.02..0.2));
        site.uncacheable = if random.random_bool(0.2) { 0.005 } else { 0.0 };
        cluster.sites.push(site);
    }
    cluster
}

/// The workload of the only site in the log at `path`.
pub fn fitted(path: &Path) -> Workload {
    let reader = Reader::open(&[Source::new(path)], &ReadOptions::default()).unwrap();
    fit(reader, &MeasureOptions::default()).unwrap().sites.remove(0).site.workload
}

/// Traces that go round loops of several lengths, so that their curves have cliffs. Some have a
/// few large objects, below whose size the curves are not even monotonic.
static MEASURED: LazyLock<Vec<Workload>> = LazyLock::new(|| {
    let directory = tempfile::tempdir().unwrap();
    let measure = |seed: u64| {
        let random = &mut Random::seed_from_u64(seed);
        let loops = [random.random_range(20..120), random.random_range(150..500)];
        let (mut positions, mut text) = ([0, 0], String::new());
        for time in 0..8000 {
            let (id, size) = match random.random_range(0..10) {
                kind @ 0..7 => {
                    let which = usize::from(kind > 2);
                    positions[which] = (positions[which] + 1) % loops[which];
                    (1000 * which + positions[which], 10_000)
                }
                _ => match random.random_range(0.0..6.0_f64).exp() as usize {
                    rank @ 9..12 if seed % 2 == 1 => (5000 + rank, 400_000),
                    rank => (5000 + rank, 8000),
                },
            };
            writeln!(text, "{time} {id} {size}").unwrap();
        }
        let path = directory.path().join("loops.tr");
        std::fs::write(&path, text).unwrap();
        fitted(&path)
    };
    (0..6).map(measure).collect()
});

/// As [`zipf_cluster`], with measured sites.
pub fn measured_cluster(random: &mut Random, sites: usize, nodes: usize) -> Cluster {
    let mut cluster = zipf_cluster(random, sites, nodes);
    (cluster.policy, cluster.disk) = (Policy::Lru, 0.0);
    cluster.ram *= random.random_range(0.2..0.8);
    for site in &mut cluster.sites {
        site.workload = MEASURED.choose(random).unwrap().clone();
    }
    cluster
}
