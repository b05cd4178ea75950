use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning, Site};
use cacheplan_solver_core::{Options, Policy, Popularity, Sums, UpdateClass};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{assert_near, seeded};

fn one_site(popularity: Popularity, ram: f64) -> Cluster {
    let mut cluster = Cluster::default();
    cluster.ram = ram;
    cluster.sites.push(Site::zipf("a", 100.0, popularity, 1000.0));
    cluster
}

#[test]
fn equally_popular_objects_hit_in_proportion_to_the_room_under_every_policy() {
    for policy in [Policy::Lru, Policy::Lfu, Policy::Fifo, Policy::Random] {
        let mut cluster = one_site(Popularity::new(10_000, 0.0), 2_500_500.0);
        cluster.policy = policy;
        assert_near(cluster.evaluate().unwrap().hit_ratio, 0.25005, 1e-7);
    }
}

#[test]
fn an_idle_cluster_has_the_limit_of_a_quiet_one() {
    let mut cluster = one_site(Popularity::default(), 1e7);
    let busy = cluster.evaluate().unwrap();
    cluster.load = 0.0;
    let idle = cluster.evaluate().unwrap();
    assert_near(idle.hit_ratio, busy.hit_ratio, 1e-10);
    assert_near(idle.mean_latency.unwrap(), 0.1e-3 + (1.0 - idle.hit_ratio) * 51.2e-3, 1e-10);
}

#[test]
fn the_tail_of_an_idle_miss_is_the_delay_plus_an_exponential() {
    let mut cluster = one_site(Popularity::default(), 0.0);
    (cluster.load, cluster.request_cpu, cluster.fetch_cpu) = (0.0, 0.0, 0.0);
    assert_near(cluster.evaluate().unwrap().p99_latency.unwrap(), 0.05 + 1e-3 * 100f64.ln(), 1e-9);
}

#[test]
fn the_origin_holds_the_objects_that_miss_most() {
    let (objects, node_places, origin_places) = (20_000, 3000.0, 4000);
    let mut cluster = one_site(Popularity::new(objects, 0.9), node_places * 1000.0);
    cluster.origin.ram = origin_places as f64 * 1000.0;

    let weights: Vec<f64> = (1..=objects).map(|rank| (rank as f64).powf(-0.9)).collect();
    let (mut low, mut high) = (0.0, 1e9);
    for _ in 0..80 {
        let time = 0.5 * (low + high);
        *(if weights.iter().map(|weight| 1.0 - (-weight * time).exp()).sum::<f64>() < node_places {
            &mut low
        } else {
            &mut high
        }) = time;
    }
    let mut misses: Vec<f64> = weights.iter().map(|weight| weight * (-weight * low).exp()).collect();
    misses.sort_by(|a, b| b.total_cmp(a));
    let reads = 100.0 * misses[origin_places..].iter().sum::<f64>() / weights.iter().sum::<f64>();
    assert_near(cluster.evaluate().unwrap().sites[0].origin_disk_utilization, reads * 0.2e-3 / 16.0, 1e-6);
}

#[test]
fn quadrature_resolves_the_rank_at_which_copies_outlive_a_long_ttl() {
    let mut cluster = one_site(Popularity::new(200_000, 2.0), 1e6);
    cluster.sites[0].ttl = Some(3e6);
    let [fast, direct] =
        [Sums::Quadrature, Sums::Direct].map(|sums| cluster.evaluate_with(Options::default().with_sums(sums)).unwrap());
    assert_near(fast.sites[0].miss_ratio, direct.sites[0].miss_ratio, 1e-9);
}

prop_compose! {
    fn site()(
        rate in 1.0..900.0_f64,
        objects in 1..20_000_u64,
        zipf in 0.0..2.5_f64,
        size in 1e3..1e5_f64,
        shares in prop::collection::vec(0.0..0.3_f64, 0..3),
        ttl in prop::option::of(1.0..1e4_f64),
    ) -> Site {
        let mut popularity = Popularity::new(objects, zipf);
        popularity.updates = shares.iter().zip([60.0, 3600.0]).map(|(share, every)| UpdateClass::new(*share, every)).collect();
        let mut site = Site::zipf(format!("{rate}"), rate, popularity, size);
        site.ttl = ttl;
        site
    }
}

prop_compose! {
    fn cluster()(
        sites in prop::collection::vec(site(), 1..4),
        ram in 5.0..9.0_f64,
        disk in select(vec![0.0, 2e8, f64::INFINITY]),
        policy in select(vec![Policy::Lru, Policy::Lfu, Policy::Fifo, Policy::Random]),
        partitioning in select(vec![Partitioning::Dynamic, Partitioning::Equal]),
        balancing in select(vec![Balancing::Hash, Balancing::Even]),
    ) -> Cluster {
        let mut cluster = Cluster::default();
        (cluster.nodes, cluster.sites, cluster.ram, cluster.disk) = (2, sites, 10f64.powf(ram), disk);
        (cluster.policy, cluster.partitioning, cluster.balancing) = (policy, partitioning, balancing);
        cluster
    }
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn quadrature_matches_direct_sums(cluster in cluster()) {
        let [fast, direct] = [Sums::Quadrature, Sums::Direct].map(|sums| cluster.evaluate_with(Options::default().with_sums(sums)).unwrap());
        assert_near(fast.mean_latency.unwrap(), direct.mean_latency.unwrap(), 1e-5);
        for (fast, direct) in fast.sites.iter().zip(&direct.sites) {
            prop_assert!((fast.miss_ratio - direct.miss_ratio).abs() < 1e-6 && (fast.ram_hit_ratio - direct.ram_hit_ratio).abs() < 1e-6);
            prop_assert!((fast.miss_ratio + fast.hit_ratio - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn more_ram_never_lowers_a_hit_ratio_or_overfills_a_node(mut cluster in cluster()) {
        let before = cluster.evaluate().unwrap();
        prop_assert!(before.nodes[0].ram_used <= cluster.ram * (1.0 + 1e-9));
        prop_assert!(before.p50_latency <= before.p95_latency && before.p95_latency <= before.p99_latency);
        cluster.ram *= 1.5;
        for (after, before) in cluster.evaluate().unwrap().sites.iter().zip(&before.sites) {
            prop_assert!(after.hit_ratio >= before.hit_ratio - 1e-6);
        }
    }
}
