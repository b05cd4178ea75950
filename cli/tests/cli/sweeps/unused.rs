//! Axes and options that change nothing.

use super::{LRU, QUEUE, sweep, table, warnings};
use crate::support::{Scratch, cacheplan};

/// Each key with two values, and then what its warning must say if it has one.
const CLUSTER_AXES: &str = "
    load=1,2; cluster.pops=1,2; cluster.nodes=1,2; cluster.ram=10MB,1GB
    cluster.ram=1TB,2TB -> nothing misses
    cluster.disk=none,9GB; cluster.policy=lru,lfu; cluster.partitioning=dynamic,equal; cluster.cores=1,8
    cluster.balancing=hash,even -> on one node; cluster.hot_objects=false,true -> on one node
    cluster.start=warm,cold -> no site is from a log; cluster.bandwidth=1Gbit/s,9Gbit/s; cluster.request_cpu=0,1ms
    cluster.byte_cpu=0,1ns; cluster.fetch_cpu=0,1ms; cluster.fetch_byte_cpu=0,1ns; cluster.admit_after=1,2
    cluster.disk_channels=1,2 -> no `cluster.disk`; cluster.disk_cpu=0,1ms -> no `cluster.disk`
    cluster.disk_time=0,1ms -> no `cluster.disk`; cluster.max_object_size=1kB,1MB; cluster.max_object_size=1MB,2MB ->
    cluster.object_overhead=0,1kB; cluster.coalescing=false,true; cluster.duplicate_fetches=false,true
    cluster.lock_poll=0,1s -> `cluster.coalescing` is off; cluster.stale_while_updating=false,true -> `ttl`
    cluster.clock_step=0,1s -> `ttl`; cluster.grace=0,1s -> `ttl`
    origin.cores=1,2; origin.ram=0,1TB; origin.request_cpu=0,1ms; origin.delay=0,1s; origin.bandwidth=1Gbit/s,9Gbit/s
    origin.disk_channels=1,2 -> `origin.ram`; origin.disk_cpu=0,1ms -> `origin.ram`; origin.disk_time=0,1ms -> `origin.ram`
    origin.delay_p99=60ms,90ms -> --percentiles; site.a.origin.disk_time=0,1ms -> `origin.ram`; site.a.origin.delay=0,1s
    site.a.rate=1/s,2/s; site.a.uncacheable=0,1; site.a.objects=9,1e6; site.a.object_size=1kB,1MB; site.a.zipf=0,1
    site.a.ttl=1s,1h; site.a.max_object_size=1kB,1MB; site.a.admit_after=1,2; site.a.ram=1MB,2MB -> is not \"fixed\"
    goal.max_utilization=0.001,0.9; goal.mean_latency=1ms,1s; goal.p99_latency=1ms,1s; goal.min_hit_ratio=0,1
    goal.min_byte_hit_ratio=0,1; goal.max_origin_rate=1/s,999/s; goal.max_origin_bandwidth=1kB/s,1GB/s
    goal.min_nodes=1,2; goal.max_nodes=1,2 ->; goal.overall.mean_latency=1ms,1s; site.a.goal.mean_latency=1s,2s ->
    goal.minimize=ram,nodes -> `plan`; goal.survive_node_loss=false,true -> `plan`; goal.cautious=false,true -> `plan`
    goal.pinned=false,true -> `plan`; site.a.goal.pinned=false,true -> `plan`; goal.max_moves=0,1 -> `plan`
    goal.max_fleet=1,2 -> `plan`; goal.origin_price_per_gb=0,1; goal.price_period=1h,1d -> `goal.origin_price_per_gb`
    surge.0.factor=1,9 -> `plan`; machine.0.price=1,2; machine.0.ram=1GB,2GB -> hardware is fixed";

/// The same for the reference scenarios of the other models.
const OTHER_AXES: [(&str, &str); 7] = [
    (
        "cluster-lru-fixed-even",
        "cluster.ram=50GB..90GB:50 -> `cluster.partitioning` is \"fixed\"; site.0.ram=1MB,2MB",
    ),
    (
        "queue-small",
        "formulas=exact,published; queue.rate=1/s,2/s; queue.service_time=1ms,2ms; queue.servers=1,2; queue.slots=1,2",
    ),
    (
        "hierarchy-loaded",
        "formulas=exact,published; hierarchy.rate=1/s,9/s; hierarchy.objects=9,99 -> `ram`; hierarchy.zipf=0,1 -> `ram`
        hierarchy.object_size=1kB,2kB -> `ram`; level.0.caches=1,2; level.0.servers=1,2; level.0.slots=1,2
        level.0.service_time=1ms,2ms; level.0.miss_ratio=0,1; level.0.request_delay=0,1s; level.0.reply_delay=0,1s
        level.0.miss_delay=0,1s; level.origin.miss_delay=0,1s ->",
    ),
    (
        "link-constant",
        "formulas=exact,published ->; link.rate=0.1/s,0.2/s; link.objects=200,300; link.zipf=1,2; link.cached_objects=1,200
        link.discipline=priority,fifo; link.transfer.kind=constant,exponential; link.transfer.mean=1s,2s",
    ),
    (
        "coherence-nikolov-40",
        "coherence.rate=1/s,2/s; coherence.update_rate=1/s,2/s; coherence.cacheable=0,1; coherence.object_size=1kB,2kB
        coherence.eviction.shape=1,2; coherence.eviction.kind=erlang,gamma ->; origin.other_rate=0,9/s",
    ),
    ("warmup", "warmup.rate=1/s,2/s; warmup.objects=9999,99999; warmup.zipf=0,1; warmup.elapsed=1s,2s"),
    (
        "consistency-ttl",
        "consistency.protocol=ttl,push; consistency.rate=1/s,2/s; consistency.proxies=1,2; consistency.ttl=1s,2s
        consistency.message_size=1B,1kB; consistency.updates.0.every=1s,2s; consistency.lease=1s,2s -> is not \"lease\"
        consistency.ttl_fraction=0.1,0.2 -> \"split\"; consistency.min_ttl=1s,2s -> \"split\"
        consistency.max_ttl=1h,2h -> \"split\"; consistency.max_leases=1,2 -> \"split\"",
    ),
];

const TWO_SITES: &str =
    "cluster.ram = '200 MB'\n[[site]]\nname = 'a'\nrate = '200/s'\n[[site]]\nname = 'b'\nrate = '90/s'\nzipf = 1.1\n";

/// What is wrong with the sweep of `path` along the axis of `case`, if anything.
fn fault(path: &str, case: &str) -> Option<String> {
    let (axis, cause) = case.split_once("->").map_or((case, None), |(axis, cause)| (axis.trim(), Some(cause.trim())));
    let output = cacheplan(&sweep(path, &[axis], &["--out", "-"])).output().unwrap();
    let (rows, errors) = (table(&String::from_utf8(output.stdout).unwrap()), String::from_utf8(output.stderr).unwrap());
    let is_flat = rows.iter().skip(2).all(|row| row[1..] == rows[1][1..]);
    let opening = format!("`{}` has no effect on any column", axis.split_once('=').unwrap().0);
    let warning = errors.lines().find(|line| line.contains(&opening));
    let is_right = match cause {
        Some(cause) => is_flat && warning.is_some_and(|warning| warning.contains(cause)),
        None => !is_flat && warning.is_none(),
    };
    (!is_right || !output.status.success()).then(|| format!("{case} (flat: {is_flat}): {errors}"))
}

#[test]
fn an_axis_changes_the_rows_or_gets_a_warning_with_its_cause() {
    let scratch = Scratch::new();
    let cluster =
        scratch.write("fleet.toml", format!("surge = [{{ factor = 2 }}]\nmachine = [{{ price = 1 }}]\n{TWO_SITES}"));
    let others = OTHER_AXES.map(|(name, cases)| (format!("fixtures/reference/{name}.toml"), cases));
    let mut faults = Vec::new();
    for (path, cases) in [(cluster, CLUSTER_AXES)].into_iter().chain(others) {
        let cases = cases.split([';', '\n']).map(str::trim).filter(|case| !case.is_empty());
        faults.extend(cases.filter_map(|case| fault(&path, case)));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_key_that_others_replace_or_no_column_shows_gets_a_warning() {
    let scratch = Scratch::new();
    let path = scratch.write("fleet.toml", TWO_SITES);
    let cases = [
        ("cluster.nodes=1..9", "site.*.nodes=[0]"),
        ("origin.delay=1ms,2ms", "site.*.origin.delay=9ms"),
        ("cluster.admit_after=1,2", "site.*.admit_after=3"),
        ("goal.mean_latency=1ms,1s", "site.*.goal.mean_latency=1s"),
    ];
    for (axis, own) in cases {
        assert!(warnings(&sweep(&path, &[axis], &["--set", own])).ends_with(": every site has its own"), "{axis}");
    }
    let found = warnings(&sweep(&path, &["site.a.rate=1/s,2/s", "site.*.rate=3/s,4/s"], &[]));
    assert_eq!(found, "`site.a.rate` has no effect on any column of this sweep: a later axis sets the same key");
    let found =
        warnings(&sweep(QUEUE, &["queue.step_rate=1/s,2/s"], &["--set=queue.elapsed=1s", "--set=queue.step_rate=1/s"]));
    assert!(found.contains("only `eval` gives the transient"), "{found}");
    let found = warnings(&sweep(&path, &["load=1,2"], &["--load", "3"]));
    assert_eq!(found, "the value given for `load` has no effect: --vary replaces it");
}

#[test]
fn a_large_grid_is_sampled_for_the_effect_of_an_axis() {
    let axes = ["cluster.disk=none,90GB,none", "load=0.1..0.2:500", "cluster.disk_time=1us..9us:20"];
    assert_eq!(warnings(&sweep(LRU, &axes, &[])), "");
    let found = warnings(&sweep(LRU, &["load=0.1..0.2:500", "cluster.max_object_size=1GB,2GB"], &[]));
    assert!(found.ends_with("of this sweep, at the points that were tried"), "{found}");
}

#[test]
fn an_option_with_nothing_to_do_gets_a_warning() {
    let (log, warmup) = ("fixtures/half-minute.log.gz", "fixtures/reference/warmup.toml");
    for (input, axis) in [(log, "load=1,2"), (QUEUE, "queue.servers=1,2")] {
        assert!(warnings(&sweep(input, &[axis], &["--sums", "direct"])).contains("--sums has no effect"), "{input}");
    }
    let found = warnings(&sweep(warmup, &["warmup.zipf=0,1"], &["--percentiles", "--sums", "direct"]));
    assert_eq!(found, "--percentiles has no effect: the `warmup` model has none");
    assert_eq!(warnings(&sweep(QUEUE, &["queue.servers=1,2"], &["--percentiles"])), "");
}

#[test]
fn best_is_told_beside_rows_on_standard_output() {
    let arguments = sweep(QUEUE, &["queue.servers=1,2"], &["--best", "blocking", "--out", "-"]);
    let errors = String::from_utf8(cacheplan(&arguments).output().unwrap().stderr).unwrap();
    assert!(errors.contains("The least blocking is "), "{errors}");
}

#[test]
#[cfg(feature = "gpu")]
#[ignore = "needs a graphics adapter"]
fn a_gpu_that_gives_no_row_gets_a_warning() {
    let link = "fixtures/reference/link-constant.toml";
    let found = warnings(&sweep(link, &["link.zipf=1,2"], &["--percentiles", "--backend", "gpu"]));
    assert!(found.starts_with("the GPU gave no row"), "{found}");
}
