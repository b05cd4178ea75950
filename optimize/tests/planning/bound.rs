//! No plan beats the lower bound, whatever the problem has in it.

use cacheplan_solver_core::cluster::{Balancing, Cluster, Partition, Partitioning, Site, Start, Workload};
use cacheplan_solver_core::goal::{MachineType, Objective, Setting};
use cacheplan_solver_core::{Formulas, Policy, Popularity};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::exhaustive::{assignments, latency_if_met};
use crate::problems::{Random, for_seeds, measured_cluster, planned, planned_with_effort, zipf_cluster};

fn any_size(random: &mut Random, least: f64, most: f64) -> f64 {
    least * (most / least).powf(random.random())
}

/// Each is made to a third of the problems.
const FEATURES: [fn(&mut Cluster, &mut Random); 16] = [
    |cluster, _| cluster.coalescing = true,
    |cluster, _| cluster.duplicate_fetches = true,
    |cluster, _| cluster.stale_while_updating = true,
    |cluster, random| cluster.grace = any_size(random, 0.1, 10.0),
    |cluster, random| cluster.sites.iter_mut().for_each(|site| site.ttl = Some(any_size(random, 0.3, 30.0))),
    |cluster, random| cluster.sites[0].ttl = Some(any_size(random, 0.3, 30.0)),
    |cluster, _| (cluster.bandwidth, cluster.origin.bandwidth, cluster.byte_cpu) = (Some(3e7), Some(6e7), 5e-9),
    |cluster, _| cluster.sites.iter_mut().for_each(|site| site.origin.delay_p99 = site.origin.delay.map(|d| 4.0 * d)),
    |cluster, random| cluster.disk = cluster.ram * any_size(random, 0.5, 10.0),
    |cluster, random| cluster.ram *= any_size(random, 0.02, 20.0),
    |cluster, _| (cluster.object_overhead, cluster.pops, cluster.lock_poll) = (500.0, 2, 0.05),
    |cluster, _| cluster.admit_after = if cluster.policy == Policy::Lru { 2 } else { 1 },
    |cluster, _| (cluster.origin.cores, cluster.origin.ram) = (2, 4e6),
    |cluster, _| cluster.start = Start::Cold,
    |cluster, _| cluster.formulas = if cluster.policy == Policy::Lfu { Formulas::Published } else { Formulas::Exact },
    |cluster, random| cluster.sites[0].goal.pinned = random.random_bool(0.3).then_some(true),
];

fn small_problem(random: &mut Random) -> Cluster {
    let (sites, nodes) = *[(1, 1), (1, 3), (2, 1), (2, 2), (2, 2), (3, 1)].choose(random).unwrap();
    let mut cluster = zipf_cluster(random, sites, nodes);
    if random.random_bool(0.3) {
        let zipf = std::mem::replace(&mut cluster, measured_cluster(random, sites, nodes)).sites.pop();
        cluster.sites[sites - 1] = zipf.filter(|_| sites > 2).unwrap_or(cluster.sites[sites - 1].clone());
        cluster.policy = *[Policy::Lru, Policy::Lru, Policy::Fifo, Policy::Random].choose(random).unwrap();
    }
    (cluster.cores, cluster.disk_channels) = (random.random_range(1..4), 16);
    cluster.partitioning = *[Partitioning::Dynamic, Partitioning::Equal, Partitioning::Fixed].choose(random).unwrap();
    cluster.ram *= f64::from(random.random_bool(0.98));
    for feature in FEATURES {
        if random.random_bool(1.0 / 3.0) {
            feature(&mut cluster, random);
        }
    }
    cluster
}

/// `cluster` on any assignment, with any partitions.
fn any_plan(cluster: &Cluster, random: &mut Random) -> Cluster {
    let mut plan = assignments(cluster).choose(random).unwrap().clone();
    let weights: Vec<f64> = plan.sites.iter().map(|_| any_size(random, 0.05, 1.0)).collect();
    let used = if random.random() { 1.0 } else { any_size(random, 0.05, 1.0) } * cluster.ram;
    for (site, weight) in plan.sites.iter_mut().zip(&weights) {
        site.ram = Some(Partition::Each((used * weight / weights.iter().sum::<f64>()).floor()));
    }
    plan
}

/// Gives `witness` one goal that it only just meets, so that the bound has no room to spare.
fn hold_to_its_figures(witness: &mut Cluster, random: &mut Random) {
    let metrics = witness.evaluate().unwrap();
    let (got, goal) = (&metrics.sites[0], &mut witness.sites[0].goal);
    match random.random_range(0..7) {
        0 => goal.mean_latency = got.mean_latency,
        1 => goal.p99_latency = got.p99_latency,
        2 => goal.min_hit_ratio = Some(got.hit_ratio),
        3 => goal.min_byte_hit_ratio = Some(got.byte_hit_ratio),
        4 => witness.goal.overall.mean_latency = metrics.mean_latency,
        5 => witness.goal.overall.max_origin_rate = Some(metrics.origin_rate + 1e-9),
        _ => witness.goal.overall.max_origin_bandwidth = Some(metrics.origin_bandwidth + 1e-9),
    }
}

/// Returns whether there was a bound to test.
fn bound_holds(random: &mut Random) -> bool {
    let mut witness = any_plan(&small_problem(random), random);
    if witness.validate_predictable().is_err() || latency_if_met(&witness).is_none() {
        return false;
    }
    let objectives = [(Objective::Latency, 7), (Objective::Ram, 1), (Objective::Nodes, 1), (Objective::Cost, 1)];
    witness.goal.minimize = objectives.choose_weighted(random, |(_, weight)| *weight).unwrap().0;
    if witness.goal.minimize != Objective::Latency || random.random() {
        hold_to_its_figures(&mut witness, random);
    }
    (witness.goal.machines, witness.goal.max_fleet) = (vec![MachineType::new("any", 10.0)], 3);
    witness.goal.origin_price_per_gb = 0.01;
    let is_zipf = witness.sites.iter().all(|site| matches!(site.workload, Workload::Zipf { .. }));
    witness.goal.tune.extend((is_zipf && random.random_bool(0.1)).then_some(Setting::AdmitAfter));

    let plan = planned_with_effort(&witness, 0.01);
    let Some(bound) = plan.bound else {
        assert!(!plan.feasible, "a feasible plan has a bound");
        return false;
    };
    let others = (0..8).map(|_| any_plan(&witness, random)).chain([witness.clone(), plan.cluster.clone()]);
    for other in others.filter(|other| other.validate_predictable().is_ok()) {
        let Some(latency) = latency_if_met(&other) else { continue };
        let value = match other.goal.minimize {
            Objective::Latency => latency,
            Objective::Ram => other.ram,
            Objective::Nodes => other.nodes as f64,
            _ => {
                let bill = other.goal.origin_bandwidth_price() * other.evaluate().unwrap().origin_bandwidth;
                10.0 * other.nodes as f64 * f64::from(other.pops) + bill
            }
        };
        assert!(bound.value <= value, "{bound:?} against {value}");
    }
    true
}

#[test]
fn no_plan_of_a_thousand_small_problems_beats_its_bound() {
    for_seeds(1000, |random| assert!((0..20).any(|_| bound_holds(random)), "no problem has a plan"));
}

fn one_site(popularity: Popularity) -> Cluster {
    let mut cluster = Cluster::default();
    cluster.sites.push(Site::zipf("a", 1000.0, popularity, 1e4));
    cluster
}

#[test]
fn the_bound_sees_the_fifo_cache_that_keeps_a_copy_for_just_its_ttl() {
    let mut cluster = one_site(Popularity::new(2000, 0.0));
    (cluster.policy, cluster.partitioning, cluster.sites[0].ttl) = (Policy::Fifo, Partitioning::Fixed, Some(3.0));
    cluster.ram = 1.6e7;
    // An object is asked for every 2 s, so stays of 3 s hold it for three fifths of the time.
    cluster.sites[0].ram = Some(Partition::Each(0.6 * 2e7));
    let (in_the_dip, bound) = (latency_if_met(&cluster).unwrap(), planned(&cluster).bound.unwrap().value);
    assert!(bound <= in_the_dip && bound > 0.999 * in_the_dip, "{bound} against {in_the_dip}");
}

#[test]
fn the_least_ram_is_sought_in_that_dip() {
    let mut cluster = one_site(Popularity::new(2000, 0.0));
    (cluster.policy, cluster.sites[0].ttl) = (Policy::Fifo, Some(3.0));
    (cluster.goal.minimize, cluster.goal.each_site.min_hit_ratio) = (Objective::Ram, Some(0.59));
    for partitioning in [Partitioning::Dynamic, Partitioning::Fixed] {
        cluster.partitioning = partitioning;
        // Until a stay outlasts the TTL, a cache hits as often as it holds one of these equal objects.
        assert!((planned(&cluster).value / (0.59 * 2e7) - 1.0).abs() < 1e-3, "{partitioning:?}");
    }
}

#[test]
fn the_bound_counts_merged_misses_with_no_cache_at_all() {
    let mut cluster = one_site(Popularity::new(10, 0.0));
    // Only the merging keeps the origin within its cap.
    (cluster.ram, cluster.coalescing, cluster.origin.cores) = (0.0, true, 1);
    let plan = planned(&cluster);
    assert!(plan.feasible && plan.bound.unwrap().gap < 0.01, "{:?}", plan.bound);
}

#[test]
fn the_bound_knows_that_more_nodes_repeat_fewer_fetches() {
    let mut cluster = one_site(Popularity::new(10, 0.0));
    (cluster.nodes, cluster.balancing, cluster.duplicate_fetches) = (4, Balancing::Even, true);
    (cluster.policy, cluster.ram) = (Policy::Fifo, 5e4);
    let best = assignments(&cluster).iter().filter_map(latency_if_met).fold(f64::INFINITY, f64::min);
    assert!(planned(&cluster).bound.unwrap().value <= best);
}

/// The best size of one partition, by ever finer scans, is the sharpest test of a curve with dips.
#[test]
fn no_size_of_a_partition_beats_the_bound() {
    for_seeds(100, |random| {
        let mut cluster = small_problem(random);
        cluster.sites.truncate(1);
        (cluster.nodes, cluster.partitioning, cluster.cores) = (1, Partitioning::Fixed, 4);
        if cluster.validate_predictable().is_err() {
            return;
        }
        cluster.ram = cluster.ram.max(1e5);
        let (bound, mut range) = (planned_with_effort(&cluster, 0.01).bound, (0.01 * cluster.ram, cluster.ram));
        for steps in [100, 10, 10, 10] {
            let ratio = (range.1 / range.0).powf(1.0 / f64::from(steps));
            let latencies = (0..=steps).filter_map(|step| {
                let size = (range.0 * ratio.powi(step)).min(cluster.ram);
                cluster.sites[0].ram = Some(Partition::Each(size));
                Some((latency_if_met(&cluster)?, size))
            });
            let Some((least, size)) = latencies.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
            assert!(bound.unwrap().value <= least, "{bound:?} against {least}");
            range = (size / ratio, size * ratio);
        }
    });
}
