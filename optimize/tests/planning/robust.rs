//! What holds for any problem.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cacheplan_optimize::{Coverage, Settings, plan};
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning};
use cacheplan_solver_core::goal::{MachineType, Objective, Setting, Surge};
use cacheplan_solver_core::{Formulas, Policy};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::exhaustive::latency_if_met;
use crate::problems::{Random, for_seeds, measured_cluster, zipf_cluster};

fn quick() -> Settings<'static> {
    let mut settings = Settings::default();
    settings.effort = 0.01;
    settings
}

/// Changes that take a cluster to an edge of its domain.
const ODDITIES: [fn(&mut Cluster); 36] = [
    |cluster| cluster.ram = 0.0,
    |cluster| cluster.ram = 3.0,
    |cluster| cluster.ram = f64::INFINITY,
    |cluster| cluster.disk = f64::INFINITY,
    |cluster| cluster.disk = 1e3,
    |cluster| cluster.load = 0.0,
    |cluster| cluster.load = 1e3,
    |cluster| cluster.pops = 7,
    |cluster| cluster.max_object_size = 9e3,
    |cluster| (cluster.policy, cluster.formulas) = (Policy::Lfu, Formulas::Published),
    |cluster| {
        (cluster.request_cpu, cluster.fetch_cpu, cluster.disk_cpu, cluster.origin.request_cpu) = (0.0, 0.0, 0.0, 0.0)
    },
    |cluster| cluster.sites[0].rate = 0.0,
    |cluster| cluster.sites[0].uncacheable = 1.0,
    |cluster| cluster.sites[0].ttl = Some(2.0),
    |cluster| (cluster.sites[0].origin.delay, cluster.sites[0].origin.delay_p99) = (Some(0.0), None),
    |cluster| (cluster.sites[0].nodes, cluster.sites[0].goal.pinned) = (Some(vec![cluster.nodes - 1]), Some(true)),
    |cluster| cluster.goal.each_site.min_nodes = Some(3),
    |cluster| cluster.sites[0].goal.max_nodes = Some(1),
    |cluster| cluster.goal.each_site.min_hit_ratio = Some(1.0),
    |cluster| cluster.goal.each_site.p99_latency = Some(0.15),
    |cluster| cluster.goal.overall.mean_latency = Some(0.02),
    |cluster| cluster.goal.max_utilization = 0.0,
    |cluster| cluster.goal.max_utilization = 1.0,
    |cluster| cluster.goal.max_moves = Some(0),
    |cluster| cluster.bandwidth = Some(1e7),
    |cluster| cluster.origin.bandwidth = Some(1e5),
    |cluster| cluster.hot_objects = Some(true),
    |cluster| cluster.sites[0].origin.delay_p99 = cluster.sites[0].origin.delay.map(|delay| 4.0 * delay),
    |cluster| cluster.goal.each_site.min_byte_hit_ratio = Some(0.7),
    |cluster| cluster.goal.overall.max_origin_bandwidth = Some(1e6),
    |cluster| cluster.goal.origin_price_per_gb = 1e-3,
    |cluster| cluster.goal.cautious = true,
    |cluster| cluster.goal.tune = vec![Setting::MaxObjectSize, Setting::AdmitAfter],
    |cluster| cluster.sites[0].max_object_size = Some(1e3),
    |cluster| cluster.goal.survive_node_loss = true,
    |cluster| cluster.goal.surges = vec![Surge::new("sale", 1.5)],
];

#[test]
fn odd_problems_get_a_sound_plan() {
    for_seeds(40, |random| {
        let (sites, nodes) = (random.random_range(1..4), random.random_range(1..4));
        let mut cluster = if random.random_bool(0.25) {
            measured_cluster(random, sites, nodes)
        } else {
            zipf_cluster(random, sites, nodes)
        };
        cluster.partitioning =
            *[Partitioning::Dynamic, Partitioning::Equal, Partitioning::Fixed].choose(random).unwrap();
        cluster.goal.minimize =
            *[Objective::Latency, Objective::Ram, Objective::Nodes, Objective::Cost].choose(random).unwrap();
        (cluster.goal.machines, cluster.goal.max_fleet) = (vec![MachineType::new("any", 1.0)], 5);
        ODDITIES.choose_multiple(random, 3).for_each(|change| change(&mut cluster));
        let mut settings = quick();
        settings.keep_partitioning = random.random();

        let plan = plan(&cluster, &settings).unwrap();
        assert_eq!(plan.metrics, plan.cluster.evaluate().unwrap());
        assert_eq!(plan.cluster.goal, cluster.goal);
        assert_eq!(plan.feasible, plan.shortfalls.is_empty());
        assert!(!plan.value.is_nan() && plan.bound.is_none_or(|bound| (0.0..=1.0).contains(&bound.gap)));
        assert!(!settings.keep_partitioning || plan.cluster.partitioning == cluster.partitioning);
        // A hit ratio of 1 is met within rounding.
        let is_judged_alike = cluster.goal.each_site.min_hit_ratio.is_none() && cluster.goal.max_utilization > 0.0;
        assert!(!(plan.feasible && is_judged_alike) || latency_if_met(&plan.cluster).is_some());
    });
}

#[test]
fn the_plan_does_not_depend_on_the_threads() {
    let mut cluster = zipf_cluster(&mut Random::seed_from_u64(1), 12, 4);
    (cluster.goal.minimize, cluster.goal.each_site.mean_latency) = (Objective::Ram, Some(0.03));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| plan(&cluster, &quick()).unwrap())
    });
    assert_eq!(one.coverage, Coverage::Annealed);
    assert_eq!((one.cluster, one.bound, one.headroom), (three.cluster, three.bound, three.headroom));
}

#[test]
fn a_stopped_search_still_gives_a_checked_plan() {
    let mut cluster = zipf_cluster(&mut Random::seed_from_u64(2), 30, 8);
    (cluster.disk, cluster.goal.each_site.min_hit_ratio) = (0.0, Some(0.3));
    let stop = AtomicBool::new(true);
    let (mut stopped, mut timed) = (Settings::default(), Settings::default());
    stopped.stop = Some(&stop);
    // Partitions would meet the bound at once.
    timed.keep_partitioning = true;
    // The effort alone would take hours.
    (timed.time_limit, timed.effort) = (Some(Duration::from_millis(300)), 1e4);
    for objective in [Objective::Latency, Objective::Ram, Objective::Nodes] {
        cluster.goal.minimize = objective;
        for settings in [&stopped, &timed] {
            let plan = plan(&cluster, settings).unwrap();
            assert_eq!(plan.coverage, Coverage::Stopped);
            assert!(!plan.is_proved_best);
            // A busy machine may find no plan in so short a time, but must not claim one.
            assert_eq!(plan.feasible, latency_if_met(&plan.cluster).is_some());
            assert!(plan.feasible || settings.time_limit.is_some());
        }
    }
}

#[test]
fn a_stop_during_a_verdict_leaves_no_plan_half_checked() {
    // Checking this many losses takes longer than a stop allows.
    let mut cluster = measured_cluster(&mut Random::seed_from_u64(2), 150, 30);
    (cluster.load, cluster.goal.survive_node_loss, cluster.balancing) = (0.5, true, Balancing::Even);
    let (stop, mut settings) = (AtomicBool::new(false), quick());
    (settings.stop, settings.keep_partitioning) = (Some(&stop), true);
    let plan = std::thread::scope(|scope| {
        let run = scope.spawn(|| plan(&cluster, &settings).unwrap());
        std::thread::sleep(Duration::from_millis(300));
        stop.store(true, Ordering::Relaxed);
        run.join().unwrap()
    });
    assert_eq!((plan.feasible, plan.shortfalls.is_empty()), (true, true));
    assert!(latency_if_met(&plan.cluster).is_some());
}

#[test]
fn a_cancelled_run_fails() {
    let cluster = zipf_cluster(&mut Random::seed_from_u64(2), 30, 8);
    let (cancel, mut settings) = (AtomicBool::new(false), Settings::default());
    // The effort alone would take hours.
    (settings.cancel, settings.effort, settings.keep_partitioning) = (Some(&cancel), 1e4, true);
    let result = std::thread::scope(|scope| {
        let run = scope.spawn(|| plan(&cluster, &settings));
        std::thread::sleep(Duration::from_millis(100));
        cancel.store(true, Ordering::Relaxed);
        run.join().unwrap()
    });
    assert_eq!(result.unwrap_err().to_string(), "`cancel` was set, so there is no plan");
}

#[test]
fn a_run_out_of_time_says_what_it_left_out() {
    let (cluster, mut settings) = (zipf_cluster(&mut Random::seed_from_u64(2), 4, 4), Settings::default());
    settings.time_limit = Some(Duration::ZERO);
    let plan = plan(&cluster, &settings).unwrap();
    assert!(plan.feasible && latency_if_met(&plan.cluster).is_some() && !plan.is_proved_best);
    assert_eq!((plan.coverage, plan.omitted), (Coverage::Stopped, vec!["headroom", "bound", "alternatives"]));
}

#[test]
fn goals_that_cannot_be_planned_are_errors() {
    let mut cluster = zipf_cluster(&mut Random::seed_from_u64(3), 1, 1);
    let complaint = |cluster: &Cluster| plan(cluster, &quick()).unwrap_err().to_string();
    let policy = std::mem::replace(&mut cluster.policy, Policy::Sieve);
    assert!(complaint(&cluster).contains("`simulate`"));
    cluster.policy = policy;
    cluster.goal.surges.push(Surge::new("sale", 2.0));
    cluster.goal.surges[0].site = Some("shop".into());
    assert_eq!(complaint(&cluster), "`surge.sale.site` is \"shop\", but no site has that name");
    (cluster.nodes, cluster.goal.survive_node_loss) = (707, true);
    assert!(complaint(&cluster).contains("above the limit of 706"));
    cluster.goal.minimize = Objective::Cost;
    assert!(complaint(&cluster).contains("needs a [[machine]]"));
}
