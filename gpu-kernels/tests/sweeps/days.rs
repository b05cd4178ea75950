//! Sites that peak at different hours, and whose objects have several lifetimes.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::sync::{Arc, LazyLock};

use cacheplan_gpu_kernels::{Axis, Backend, Sweep};
use cacheplan_scenario::Scenario;
use cacheplan_solver_core::cluster::{Cluster, Measured, Site, Workload};
use cacheplan_solver_core::internal::{HOURS, Reach, Shapes};
use cacheplan_solver_core::{Model, Options};
use cacheplan_traces::MeasureOptions;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::cluster::THREE_SITES;
use crate::goals::{check_verdicts, with_goals};
use crate::measured::with_logs;
use crate::support::*;

const RAM: &str = "cluster.ram=1MB..10GB:7:log";

/// Each site's name, the hour of its peak, its requests a second then, and the size of its objects.
const SITES: [(&str, f64, f64, u32); 3] =
    [("morning", 8.0, 0.6, 9_000), ("noon", 13.0, 0.3, 200_000), ("evening", 20.0, 0.7, 30_000)];

fn log_of_a_day() -> String {
    let (mut log, mut random) = (String::new(), Xoshiro256PlusPlus::seed_from_u64(1));
    for second in 0..86_400 {
        for (index, (name, peak, rate, size)) in SITES.into_iter().enumerate() {
            let share = 0.55 + 0.45 * (TAU * (f64::from(second) / 3600.0 - peak) / 24.0).cos();
            if !random.random_bool(rate * share) {
                continue;
            }
            let object = 20_000_f64.powf(random.random()) as usize;
            let max_age = [30, 600, 86_400, 2_592_000][(object + index) % 4];
            let method = if random.random_bool(0.1 * index as f64) { "POST" } else { "GET" };
            let clock = format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
            writeln!(
                log,
                "192.0.2.1 - - [23/Sep/2026:{clock} +0000] \"{method} /{object} HTTP/1.1\" 200 {size} \"-\" \"-\" \
                 host={name} cache_control=\"max-age={max_age}\""
            )
            .unwrap();
        }
    }
    log
}

/// The sites that are fitted to that log.
static FITTED: LazyLock<Vec<Site>> = LazyLock::new(|| {
    let path = format!("{}/day-{}.log", env!("CARGO_TARGET_TMPDIR"), std::process::id());
    std::fs::write(&path, log_of_a_day()).unwrap();
    let mut scenario = with_logs(&[&path], "", MeasureOptions::default()).read().unwrap();
    std::fs::remove_file(path).unwrap();
    let cluster = cluster_of(&mut scenario);
    let mut peaks: Vec<_> =
        Shapes::of(cluster).0.iter().map(|own| own.iter().position(|&share| share == 1.0)).collect();
    peaks.dedup();
    assert_eq!(peaks.len(), SITES.len());
    assert!(cluster.sites.iter().all(|site| site.lifetimes().is_some_and(|own| own.share < 0.9)));
    cluster.sites.clone()
});

fn cluster_of(scenario: &mut Scenario) -> &mut Cluster {
    let Model::Cluster(cluster) = &mut scenario.model else { unreachable!() };
    cluster
}

fn measured_of(site: &mut Site) -> &mut Measured {
    let Workload::Measured(measured) = &mut site.workload else { unreachable!() };
    Arc::make_mut(measured)
}

/// The scenario `text`, and the fitted sites after its own.
fn day(text: &str) -> Scenario {
    let mut document = document(text);
    FITTED.iter().for_each(|site| document.add_site(site).unwrap());
    document.read().unwrap()
}

fn sweep_of(scenario: &Scenario, axes: &[&str], options: Options) -> Sweep {
    Sweep::new(scenario.model.clone(), axes_of(scenario, axes), options).unwrap()
}

#[track_caller]
fn check(scenario: &Scenario, axes: &[&str], options: Options, backend: Backend) {
    assert_sweep_matches(&sweep_of(scenario, axes, options), options, backend);
}

fn a_ttl_overrides_the_logged_lifetimes_row_by_row(backend: Backend) {
    let scenario = day("[cluster]\nserver = 'varnish'");
    let fetches = ["cluster.coalescing=false,true", "cluster.stale_while_updating=false,true", "cluster.grace=0,2min"];
    check(&scenario, &[&fetches[..], &["load=1,300", RAM]].concat(), Options::default(), backend);
    for ttls in ["site.noon.ttl=none,20s,1h", "site.*.ttl=20s,none"] {
        check(&scenario, &[ttls, "site.evening.ttl=5s,none", "cluster.grace=0,2min", RAM], Options::default(), backend);
    }
    check(&day(""), &["site.morning.ttl=none,1min", "cluster.disk=none,500MB", RAM], means(), backend);
}

/// Only a program can vary these two apart. Neither axis alone then shows the logged lifetimes.
fn lifetimes_that_show_only_where_two_axes_meet(backend: Backend) {
    let axis = |name, set: fn(&mut Site, bool)| {
        Axis::new(name, vec![1.0, 0.0], move |model, flag| {
            let Model::Cluster(cluster) = model else { unreachable!() };
            cluster.sites.iter_mut().for_each(|site| set(site, flag > 0.0));
        })
    };
    let axes = vec![
        axis("has_ttl", |site, flag| site.ttl = flag.then_some(20.0)),
        axis("ignores_lifetimes", |site, flag| site.ignores_lifetimes = flag),
    ];
    let sweep = Sweep::new(day("[cluster]\nserver = 'varnish'").model, axes, Options::default()).unwrap();
    assert_sweep_matches(&sweep, Options::default(), backend);
}

fn the_worst_hour_moves_with_the_rates(backend: Backend) {
    let rates = ["site.morning.rate=0,30/s,900/s", "site.noon.rate=0,7/s,200/s", "site.evening.rate=0,50/s,700/s"];
    let fleet = "[cluster]\nserver = 'nginx'\nbandwidth = '1 Gbit/s'\ndisk = '2 GB'\ndisk_time = '2 ms'";
    let axes = [&rates[..], &["cluster.nodes=1,3", "cluster.ram=5MB,500MB"]].concat();
    check(&day(fleet), &axes, Options::default(), backend);
    check(&day(""), &axes, means(), backend);
}

fn each_node_has_its_own_worst_hour_beside_steady_sites(backend: Backend) {
    let mut scenario = day(THREE_SITES);
    for (site, nodes) in cluster_of(&mut scenario).sites.iter_mut().rev().zip([vec![0, 1], vec![1], vec![0, 2]]) {
        (site.nodes, site.rate) = (Some(nodes), 200.0 * site.rate);
    }
    let axes = ["cluster.nodes=3,5", "cluster.balancing=hash,even", "cluster.bandwidth=2Gbit/s", "load=0,1,5", RAM];
    check(&scenario, &axes, Options::default(), backend);
}

/// The two hours have as many requests, but from sites whose latencies differ.
fn a_tie_between_hours_is_decided_in_f64(backend: Backend) {
    let mut scenario = day("");
    for (peak, site) in cluster_of(&mut scenario).sites.iter_mut().enumerate() {
        measured_of(site).day.as_mut().unwrap().peaks =
            (0..HOURS).map(|hour| if hour == peak { 1.0 } else { 0.3 }).collect();
    }
    let axes =
        ["site.*.rate=100/s", "site.noon.rate=90/s,99.999999/s,100/s,100.000001/s,110/s", "site.evening.rate=9/s"];
    let summary = check_rows(&sweep_of(&scenario, &axes, means()), means(), backend, 400).unwrap();
    assert_eq!(summary.refined, 3);
}

fn goals_are_judged_in_the_worst_hour(backend: Backend) {
    let goals = "[goal]\np99_latency = '2 s'\noverall = { p99_latency = '2 s' }\n[cluster]\nserver = 'varnish'";
    for limit in ["goal.overall.max_origin_rate=10/s..150/s:9", "goal.overall.mean_latency=5ms..60ms:9"] {
        let axes = [limit, "load=100", "site.noon.rate=0.1/s,1/s", "site.morning.ttl=none,1min", RAM];
        let summary = check_verdicts(&with_goals(&day(goals), &axes, Options::default()), backend);
        assert!((1..summary.points).contains(&summary.meeting_goals.unwrap()), "{summary:?}");
        assert!(summary.refined * 10 < summary.points, "{summary:?}");
    }
}

/// On a GPU a team shares such a point, by its nodes or by their tenants, and it may take several dispatches.
fn many_sites_with_their_own_hours(backend: Backend) {
    let mut scenario = day("[cluster]\nnodes = 75\nserver = 'varnish'\nbandwidth = '10 Gbit/s'");
    for is_crowded in [true, false] {
        let site = |index: usize| {
            let mut site = FITTED[index % FITTED.len()].clone();
            measured_of(&mut site).day.as_mut().unwrap().peaks.rotate_left(index % 5);
            (site.name, site.rate) = (format!("s{index}"), 3.0 + (index % 11) as f64);
            site.nodes = (!is_crowded).then(|| vec![index / 2]);
            site
        };
        cluster_of(&mut scenario).sites = (0..150).map(site).collect();
        let sweep = sweep_of(&scenario, &["cluster.ram=10MB,100MB,1GB"], Options::default());
        let summary = check_rows(&sweep, Options::default(), backend, 400).unwrap();
        assert!(summary.refined < summary.points, "{summary:?}");
    }
}

fn curves_that_reach_ten_thousand_logs(backend: Backend) {
    let mut scenario = day("");
    for (site, steepening) in cluster_of(&mut scenario).sites.iter_mut().zip([-0.3, 0.0, 1.5]) {
        measured_of(site).reach = Some(Reach { anchor: 1000.0, steepening, longest: 10_000.0 });
    }
    let (policies, ram) = ("cluster.policy=lru,lfu,fifo", "cluster.ram=1MB..100TB:33:log");
    for ttls in [&[][..], &["site.*.ttl=none,1000h"]] {
        check(&scenario, &[ttls, &["cluster.partitioning=dynamic,equal", policies, ram]].concat(), means(), backend);
    }
}

on_both_back_ends!(
    a_ttl_overrides_the_logged_lifetimes_row_by_row,
    lifetimes_that_show_only_where_two_axes_meet,
    the_worst_hour_moves_with_the_rates,
    each_node_has_its_own_worst_hour_beside_steady_sites,
    a_tie_between_hours_is_decided_in_f64,
    goals_are_judged_in_the_worst_hour,
    many_sites_with_their_own_hours,
    curves_that_reach_ten_thousand_logs,
);
