//! Short simulations against the models and closed forms. `benches/accuracy` has the long ones.

use cacheplan_simulator::{
    Eviction, Replay, ReplayedRequest, Settings, simulate_cluster, simulate_consistency, simulate_hierarchy,
    simulate_link, simulate_queue,
};
use cacheplan_solver_core::cluster::{Balancing, Cluster, NodeGroup, Partitioning, Site};
use cacheplan_solver_core::consistency::{Consistency, Protocol};
use cacheplan_solver_core::hierarchy::{Hierarchy, Level};
use cacheplan_solver_core::laplace::{RandomTime, TimeKind};
use cacheplan_solver_core::link::{Discipline, Link};
use cacheplan_solver_core::queue::Queue;
use cacheplan_solver_core::{Policy, Popularity, UpdateClass};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// By level, for the errors in `docs/accuracy.md`. The model of a third cache, behind two others, is rougher.
const LEVEL_BOUNDS: [f64; 4] = [0.0014, 0.0014, 0.006, 0.0014];

fn requests(count: u64) -> Settings {
    Settings::default().with_requests(count)
}

#[track_caller]
fn assert_within(simulated: impl Into<Option<f64>>, predicted: impl Into<Option<f64>>, relative: f64) {
    let (simulated, predicted) = (simulated.into().unwrap(), predicted.into().unwrap());
    assert!((simulated - predicted).abs() <= relative * predicted, "simulated {simulated}, predicted {predicted}");
}

fn changing(objects: u64, zipf: f64, every: f64) -> Popularity {
    let mut popularity = Popularity::new(objects, zipf);
    popularity.updates = vec![UpdateClass::new(0.1, every), UpdateClass::new(0.4, 10.0 * every)];
    popularity
}

fn two_sites() -> Cluster {
    let mut cluster = Cluster::default();
    (cluster.nodes, cluster.ram, cluster.disk) = (2, 10e6, 25e6);
    (cluster.cores, cluster.request_cpu, cluster.disk_channels, cluster.disk_time) = (1, 0.8e-3, 2, 3e-3);
    cluster.origin.delay = 0.005;
    cluster.sites = vec![
        Site::zipf("a", 700.0, changing(5000, 0.8, 20.0), 10e3),
        Site::zipf("b", 500.0, Popularity::new(8000, 0.7), 4e3),
    ];
    cluster.sites[0].uncacheable = 0.1;
    cluster
}

#[test]
fn clusters_agree_with_the_model_under_each_policy() {
    agree_under_each_policy(&two_sites(), &[]);
}

#[test]
fn unequal_nodes_agree_as_closely() {
    let (mut cluster, mut large, mut plain) = (two_sites(), NodeGroup::new(1), NodeGroup::new(1));
    (large.ram, large.cores, large.disk_time, large.weight) = (Some(11e6), Some(2), Some(1e-3), 2.5);
    (cluster.ram, cluster.disk, large.disk) = (4e6, 12e6, Some(27e6));
    // On a much slower link, the mean would hang on whether the hash gives that node the few hottest objects.
    (plain.ram, plain.disk, plain.bandwidth) = (Some(14e6), Some(0.0), Some(25e6));
    // Equal fleets of each kind that has a disk, in which a node has the same sites, and about the same share of the first.
    let peers = [(4, 1, NodeGroup::new(1)), (2, 2, large.clone())].map(|(count, sites, mut group)| {
        let mut peer = cluster.clone();
        group.count = count;
        peer.set_node_groups(vec![group]);
        peer.sites.truncate(sites);
        peer
    });
    cluster.set_node_groups(vec![NodeGroup::new(1), large, plain]);
    cluster.sites[1].nodes = Some(vec![1, 2]);
    agree_under_each_policy(&cluster, &peers);
}

/// Under FIFO and random, the split between RAM and disk, and so the mean, may also be as far off as in any of the `peers`.
fn agree_under_each_policy(cluster: &Cluster, peers: &[Cluster]) {
    let layouts = [(Partitioning::Dynamic, Balancing::Even, None), (Partitioning::Equal, Balancing::Hash, Some(8.0))];
    for policy in [Policy::Lru, Policy::Lfu, Policy::Fifo, Policy::Random] {
        for (partitioning, balancing, ttl) in layouts {
            let run = |cluster: &Cluster| {
                let mut cluster = cluster.clone();
                (cluster.policy, cluster.partitioning, cluster.balancing, cluster.sites[0].ttl) =
                    (policy, partitioning, balancing, ttl);
                (simulate_cluster(&cluster, &requests(600_000)).unwrap().metrics, cluster.evaluate().unwrap())
            };
            let (simulated, predicted) = run(cluster);
            // Under FIFO and random the model leaves out that an eviction from disk cuts a stay in RAM short.
            let is_exact = matches!(policy, Policy::Lru | Policy::Lfu);
            let (mut split_bound, mut mean_bound) = (if is_exact { 0.005_f64 } else { 0.01 }, 0.015_f64);
            for (simulated, predicted) in peers.iter().filter(|_| !is_exact).map(run) {
                let [simulated, predicted] = [&simulated.sites[0], &predicted.sites[0]];
                split_bound = split_bound.max((simulated.ram_hit_ratio - predicted.ram_hit_ratio).abs());
                mean_bound =
                    mean_bound.max((simulated.mean_latency.unwrap() / predicted.mean_latency.unwrap() - 1.0).abs());
            }
            println!("{policy:?} {partitioning:?}: a split within {split_bound}, and a mean within {mean_bound}");
            // A hash gives one node the hottest objects, and the model's figure is that of any.
            for (simulated, predicted) in
                simulated.nodes.iter().zip(&predicted.nodes).filter(|_| balancing == Balancing::Even)
            {
                assert_within(simulated.cpu_utilization, predicted.cpu_utilization, 0.03);
                assert_within(simulated.network_utilization, predicted.network_utilization, 0.03);
            }
            for (simulated, predicted) in simulated.sites.iter().zip(&predicted.sites) {
                assert!(
                    (simulated.ram_hit_ratio - predicted.ram_hit_ratio).abs() < split_bound,
                    "{simulated:?} {predicted:?}"
                );
                assert!((simulated.miss_ratio - predicted.miss_ratio).abs() < 0.004, "{simulated:?} {predicted:?}");
                assert!((simulated.stale_ratio - predicted.stale_ratio).abs() < 0.005, "{simulated:?} {predicted:?}");
                assert_within(simulated.mean_latency, predicted.mean_latency, mean_bound);
                assert_within(simulated.p99_latency, predicted.p99_latency, 0.08);
            }
        }
    }
}

#[test]
fn a_busy_cpu_has_the_heavy_tail_of_processor_sharing() {
    for cores in [1, 4] {
        let mut cluster = Cluster::default();
        (cluster.cores, cluster.request_cpu) = (cores, 1e-3);
        cluster.sites.push(Site::zipf("a", 700.0 * f64::from(cores), Popularity::new(10, 1.0), 1.0));
        let (simulated, predicted) =
            (simulate_cluster(&cluster, &requests(1_000_000)).unwrap().metrics, cluster.evaluate().unwrap());
        assert_within(simulated.mean_latency, predicted.mean_latency, 0.015);
        assert_within(simulated.p99_latency, predicted.p99_latency, 0.05);
    }
}

#[test]
fn an_overloaded_cluster_is_saturated_and_a_seed_repeats() {
    let mut cluster = two_sites();
    cluster.load = 3.0;
    let run = |seed| simulate_cluster(&cluster, &requests(20_000).with_seed(seed)).unwrap();
    assert!(run(1).metrics.saturated && run(1).metrics.mean_latency.is_none());
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn intervals_cover_the_true_value_about_19_times_in_20() {
    let covers = |seed: &u64| {
        let run = simulate_queue(&Queue::new(0.5, 1.0, 1, None), &requests(20_000).with_seed(*seed)).unwrap();
        (run.metrics.mean_latency.unwrap() - 2.0).abs() <= run.margin(|metrics| metrics.mean_latency).unwrap()
    };
    let covered = (0..200).filter(covers).count();
    assert!((180..=198).contains(&covered), "{covered}");
}

#[test]
fn queues_agree_with_the_model() {
    for queue in [
        Queue::new(600.0, 2e-3, 2, Some(4)),
        Queue::new(5000.0, 2e-3, 12, Some(0)),
        Queue::new(9000.0, 2e-3, 16, Some(64)),
    ] {
        let (simulated, predicted) =
            (simulate_queue(&queue, &requests(1_000_000)).unwrap().metrics, queue.evaluate().unwrap());
        assert_within(simulated.blocking, predicted.blocking, 0.02);
        assert_within(simulated.mean_latency, predicted.mean_latency, 0.01);
        assert_within(simulated.p99_latency, predicted.p99_latency, 0.01);
    }
}

#[test]
fn links_agree_with_the_model_for_each_distribution() {
    for (index, kind) in
        [TimeKind::Constant, TimeKind::Gamma, TimeKind::Hyperexponential, TimeKind::Geometric].into_iter().enumerate()
    {
        let mut link = Link::new(0.3, RandomTime::new(kind, 2.0));
        (link.transfer.shape, link.transfer.scv, link.transfer.step) = (Some(2.5), Some(3.0), Some(0.5));
        (link.popularity, link.cached_objects) = (Popularity::new(1000, 1.0), 10);
        link.discipline = [Discipline::Priority, Discipline::Fifo][index % 2];
        let (simulated, predicted) =
            (simulate_link(&link, &requests(2_000_000)).unwrap().metrics, link.evaluate().unwrap());
        assert_within(simulated.mean_latency, predicted.mean_latency, 0.01);
        assert_within(simulated.p99_latency, predicted.p99_latency, 0.01);
    }
}

#[test]
fn each_level_sized_by_ram_agrees_with_the_model() {
    for (caches, places) in [
        ([1, 1, 1], [500.0, 800.0, 3000.0]),
        ([4, 2, 1], [500.0, 500.0, 2000.0]),
        ([2, 1, 1], [1000.0, 400.0, 1500.0]),
        ([1, 1, 1], [8000.0, 8000.0, 12_000.0]),
        ([1, 1, 1], [8000.0, 1.0, 10_000.0]),
    ] {
        let mut levels: Vec<Level> = ["edge", "region", "shield", "origin"].map(|name| Level::new(name, 1e-4)).into();
        for ((level, caches), places) in levels.iter_mut().zip(caches).zip(places) {
            (level.caches, level.ram) = (caches, Some(places * 20e3));
        }
        let mut hierarchy = Hierarchy::new(1000.0, levels);
        hierarchy.popularity = Popularity::new(20_000, 0.9);
        let (run, predicted) =
            (simulate_hierarchy(&hierarchy, &requests(400_000)).unwrap(), hierarchy.evaluate().unwrap());
        for (level, (simulated, predicted)) in run.metrics.levels.iter().zip(&predicted.levels).enumerate() {
            // Few of a short run's requests reach an inner level, so its sampling error is allowed for.
            let bound = LEVEL_BOUNDS[level] + run.margin(|metrics| Some(metrics.levels[level].hit_ratio)).unwrap();
            assert!(
                (simulated.hit_ratio - predicted.hit_ratio).abs() < bound,
                "{caches:?}: {simulated:?} {predicted:?}"
            );
        }
    }
}

#[test]
fn each_closed_form_agrees_with_its_protocol() {
    for protocol in [Protocol::Polling, Protocol::Ttl, Protocol::Invalidation, Protocol::Push, Protocol::Lease] {
        let mut model = Consistency::new(protocol, 40.0, changing(2000, 0.7, 60.0));
        (model.proxies, model.ttl, model.lease) = (3, 30.0, 100.0);
        let (simulated, predicted) =
            (simulate_consistency(&model, &requests(3_000_000)).unwrap().metrics, model.evaluate().unwrap());
        assert_within(simulated.byte_rate, predicted.byte_rate, 0.006);
        assert_within(simulated.control_message_rate, predicted.control_message_rate, 0.006);
        assert_within(simulated.transfer_rate, predicted.transfer_rate, 0.006);
        assert_within(simulated.needless_validation_rate, predicted.needless_validation_rate, 0.006);
        assert_within(simulated.stale_ratio, predicted.stale_ratio, 0.006);
        assert_within(simulated.stale_time_ratio, predicted.stale_time_ratio, 0.006);
        assert_within(simulated.origin_state, predicted.origin_state, 0.006);
    }
}

#[test]
fn objects_that_never_change_cost_nothing_under_invalidation() {
    let model = Consistency::new(Protocol::Invalidation, 40.0, Popularity::new(20_000, 0.7));
    let metrics = simulate_consistency(&model, &requests(5000)).unwrap().metrics;
    assert_eq!(metrics.message_rate, 0.0);
    assert_within(metrics.origin_state, 20_000.0, 1e-9);
}

#[test]
fn a_quiet_sites_partition_outlasts_a_busy_disk() {
    for policy in [Policy::Fifo, Policy::Random] {
        let mut cluster = two_sites();
        (cluster.nodes, cluster.policy, cluster.partitioning) = (1, policy, Partitioning::Equal);
        (cluster.ram, cluster.disk, cluster.sites[1].rate) = (2e6, 3e6, 30.0);
        let simulated = simulate_cluster(&cluster, &requests(300_000)).unwrap().metrics;
        let error = simulated.sites[1].hit_ratio - cluster.evaluate().unwrap().sites[1].hit_ratio;
        assert!(error.abs() < 0.01, "{policy:?}: {error}");
    }
}

#[test]
fn a_nearly_idle_cluster_keeps_its_latency() {
    let mut cluster = two_sites();
    cluster.load = 1e-15;
    assert_within(
        simulate_cluster(&cluster, &requests(50_000)).unwrap().metrics.mean_latency,
        cluster.evaluate().unwrap().mean_latency,
        0.01,
    );
}

#[test]
fn split_spans_adaptive_ttl_and_leases() {
    let measure = |protocol, max_leases| {
        let mut model = Consistency::new(protocol, 40.0, changing(2000, 0.7, 600.0));
        (model.proxies, model.max_leases) = (2, max_leases);
        simulate_consistency(&model, &requests(200_000)).unwrap().metrics
    };
    let (adaptive, some) = (measure(Protocol::AdaptiveTtl, 0), measure(Protocol::Split, 100));
    assert_eq!(measure(Protocol::Split, 0), adaptive);
    assert!(some.control_message_rate < adaptive.control_message_rate, "{some:?} {adaptive:?}");
    assert_eq!(measure(Protocol::Split, 2000).stale_ratio, 0.0);
    assert!(
        some.origin_state > 50.0 && some.origin_state <= 200.0 && some.stale_ratio < adaptive.stale_ratio,
        "{some:?}"
    );
}

/// The hits of an LRU cache kept as a plain list, with sizes that only grow.
fn list_replay(requests: &[(u64, u64)], room: u64) -> usize {
    let (mut list, mut sizes) = (Vec::new(), [0; 40]);
    let mut request = |&(key, size): &(u64, u64)| {
        let was_there = list.contains(&key);
        sizes[key as usize] = size.max(sizes[key as usize]);
        list.retain(|other| *other != key);
        list.extend((sizes[key as usize] <= room).then_some(key));
        while list.iter().map(|key| sizes[*key as usize]).sum::<u64>() > room {
            list.remove(0);
        }
        was_there
    };
    requests.iter().filter(|logged| request(logged)).count()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn strong_protocols_never_answer_stale(
        protocol in prop::sample::select(vec![Protocol::Polling, Protocol::Invalidation, Protocol::Push, Protocol::Lease]),
        (objects, zipf, proxies) in (1..300_u64, 0.0..1.5_f64, 1..6_u32),
        (every, lease, seed) in (0.1..500.0_f64, 0.0..200.0_f64, any::<u64>()),
    ) {
        let mut model = Consistency::new(protocol, 30.0, changing(objects, zipf, every));
        (model.proxies, model.lease) = (proxies, lease);
        let mut settings = requests(5000).with_seed(seed);
        settings.warmup_requests = Some(0);
        let metrics = simulate_consistency(&model, &settings).unwrap().metrics;
        prop_assert_eq!((metrics.stale_ratio, metrics.stale_time_ratio), (0.0, 0.0));
    }

    #[test]
    fn an_lru_replay_equals_a_plain_list(logged in prop::collection::vec((0..40_u64, 0..60_u64), 1..900), room in 1..900_u64) {
        let mut cluster = Cluster::default();
        cluster.ram = room as f64;
        cluster.sites.push(Site::zipf("log", 1.0, Popularity::default(), 1.0));
        let mut settings = Settings::default();
        settings.eviction = Some(Eviction::Lru);
        let mut replay = Replay::new(&cluster, &[0], &settings).unwrap();
        replay.feed(&logged.iter().map(|&(key, size)| ReplayedRequest::cacheable(0, 0.0, key, size)).collect::<Vec<_>>()).unwrap();
        prop_assert_eq!(replay.finish().unwrap().metrics.hit_ratio, list_replay(&logged, room) as f64 / logged.len() as f64);
    }
}

#[test]
fn percentiles_are_the_same_in_any_unit_of_time() {
    let p95 = |unit: f64| {
        simulate_queue(&Queue::new(0.5 / unit, unit, 1, None), &requests(2000)).unwrap().metrics.p95_latency.unwrap()
            / unit
    };
    // A power of two changes no rounding, and no bucket.
    assert_eq!(p95(0.5f64.powi(55)), p95(1.0));
}
