//! The models other than the cluster.

use cacheplan_gpu_kernels::Backend;
use cacheplan_solver_core::{Options, Sums};

use crate::support::*;

pub const THREE_LEVELS: &str = r#"
    model = "hierarchy"
    [hierarchy]
    rate = "3000/s"
    objects = 500000
    [[level]]
    name = "edge"
    caches = 6
    servers = 2
    slots = 4
    service_time = "1 ms"
    ram = "100 MB"
    [[level]]
    name = "shield"
    caches = 2
    servers = 8
    service_time = "1 ms"
    ram = "1 GB"
    request_delay = "5 ms"
    [[level]]
    name = "origin"
    servers = 64
    slots = 16
    service_time = "15 ms"
    request_delay = "40 ms"
"#;

fn queue(backend: Backend) {
    let axes = [
        "formulas=exact,published",
        "queue.servers=1,2,16,300",
        "queue.slots=0,1,64,unbounded",
        "queue.rate=0.7/s..1e6/s:12:log",
    ];
    assert_matches(&reference("queue-small"), &axes, Options::default(), backend);
    // Through ρ = 1, and from no load at all.
    assert_matches(
        &reference("queue-small"),
        &["queue.slots=3,500", "queue.rate=0/s..2000/s:101"],
        Options::default(),
        backend,
    );
    assert_matches(
        &reference("queue-large"),
        &["queue.servers=100000", "queue.service_time=1s", "queue.rate=90000/s..110000/s:12"],
        means(),
        backend,
    );
}

fn hierarchy(backend: Backend) {
    let axes = [
        "formulas=exact,published",
        "hierarchy.rate=0/s..60000/s:9",
        "level.edge.miss_ratio=0..1:4",
        "level.origin.slots=0,16,unbounded",
    ];
    assert_matches(&reference("hierarchy-loaded"), &axes, means(), backend);
    let axes = [
        "hierarchy.rate=100/s,14000/s",
        "hierarchy.zipf=0,0.7,1.2",
        "level.edge.caches=1,6",
        "level.edge.ram=0,2MB,900MB,unbounded",
        "level.shield.ram=1MB,2GB",
    ];
    assert_matches(THREE_LEVELS, &axes, means(), backend);
    let direct = means().with_sums(Sums::Direct);
    assert_matches(THREE_LEVELS, &["hierarchy.objects=20000", "level.shield.ram=50MB,200MB"], direct, backend);
}

const KINDS: &str = "exponential,constant,erlang,gamma,hyperexponential,geometric";

fn link(backend: Backend) {
    let kinds = format!("link.transfer.kind={KINDS}");
    let axes = [
        &kinds,
        "link.transfer.shape=1,5",
        "link.transfer.scv=9",
        "link.discipline=priority,fifo",
        "link.cached_objects=0,3,400,20000",
        "link.rate=0/s..1.3/s:4",
    ];
    assert_matches(&reference("link-takahashi-fifo"), &axes, means(), backend);
    let direct = means().with_sums(Sums::Direct);
    assert_matches(&reference("link-constant"), &["link.objects=100000,1000000", "link.zipf=0.6,1.1"], direct, backend);
    let with_percentiles = sweep(&reference("link-exponential"), &["link.rate=0.1/s..900/s:5:log"], Options::default());
    check_rows(&with_percentiles, Options::default(), backend, 5).unwrap();
}

fn coherence(backend: Backend) {
    let kinds = format!("coherence.eviction.kind={KINDS}");
    let axes = [
        &kinds,
        "coherence.eviction.scv=4",
        "coherence.eviction.step=0.1s",
        "coherence.update_rate=0,0.01/s,40/s",
        "origin.capacity=1,100",
        "coherence.rate=0/s..290/s:11",
    ];
    assert_matches(&reference("coherence-nikolov-40"), &axes, means(), backend);
}

fn warmup(backend: Backend) {
    let axes = ["warmup.objects=2,40,15000,1e8", "warmup.zipf=0,0.8,1.5", "warmup.elapsed=1ms..1d:30:log"];
    assert_matches(&reference("warmup"), &axes, means(), backend);
    let direct = means().with_sums(Sums::Direct);
    assert_matches(&reference("warmup"), &["warmup.objects=100000,1000000", "warmup.elapsed=0,10min"], direct, backend);
}

fn consistency(backend: Backend) {
    let protocols = "consistency.protocol=polling,ttl,invalidation,push,lease";
    let axes = [
        "consistency.ttl=0,1s,1h",
        "consistency.lease=0,1min,30d",
        "consistency.proxies=1,500",
        "consistency.zipf=0.3,1.4",
        protocols,
    ];
    assert_matches(&reference("consistency-ttl"), &axes, means(), backend);
    assert_matches(
        &reference("consistency-ttl"),
        &["consistency.objects=100000", protocols],
        means().with_sums(Sums::Direct),
        backend,
    );
}

on_both_back_ends!(queue, hierarchy, link, coherence, warmup, consistency);

#[test]
fn the_columns_are_the_top_level_metrics_in_their_order() {
    for name in [
        "cluster-lru-equal-hash",
        "queue-small",
        "hierarchy-loaded",
        "link-exponential",
        "coherence-nikolov-0",
        "warmup",
        "consistency-ttl",
    ] {
        let sweep = sweep(&reference(name), &[], Options::default());
        let fields = serde_json::to_value(sweep.model(0).evaluate(Options::default()).unwrap()).unwrap();
        let scalars = fields.as_object().unwrap().iter().filter(|(_, value)| value.is_number() || value.is_boolean());
        let columns: Vec<_> = sweep.metrics().iter().map(|metric| metric.name).collect();
        assert_eq!(columns, scalars.map(|(name, _)| name).collect::<Vec<_>>());
    }
}
