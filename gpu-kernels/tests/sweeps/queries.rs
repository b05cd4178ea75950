//! Conditions, the best row, summaries, shards, and grids that are refused.

use std::ops::ControlFlow;

use cacheplan_gpu_kernels::{Backend, Column, Comparison, Direction, Error, Query, Rows, Sweep};
use cacheplan_solver_core::Sums;

use crate::cluster::THREE_SITES;
use crate::support::*;

/// Three batches on a GPU. Some points are saturated, and those at ρ = 1 fall to f64.
fn queues() -> Sweep {
    let axes = ["queue.slots=8,unbounded", "queue.servers=1..40", "queue.rate=0/s..20000/s:4001"];
    sweep(&reference("queue-small"), &axes, means())
}

fn a_grid_of_several_batches(backend: Backend) {
    let summary = check_rows(&queues(), means(), backend, 20_000).unwrap();
    assert_eq!(summary.refined, 40);
}

fn reductions_agree_with_the_rows(backend: Backend) {
    let sweep = queues();
    let [latency, throughput, saturated] =
        ["mean_latency", "throughput", "saturated"].map(|name| sweep.metric(name).unwrap());
    let (all, _) = rows(&sweep, &Query::default(), backend);
    let steady = || (0..all.len()).filter(|&row| all.metrics(row)[saturated] == 0.0);
    let qualifies = |&row: &usize| all.metrics(row)[latency] < 0.0031 && sweep.values(row as u64)[1] <= 30.0;
    let query = Query::default()
        .only(Column::Metric(latency), Comparison::Below, 0.0031)
        .only(Column::Axis(1), Comparison::AtMost, 30.0)
        .best(Column::Metric(throughput), Direction::Greatest);

    let (kept, summary) = rows(&sweep, &query, backend);
    let expected: Vec<usize> = (0..all.len()).filter(qualifies).collect();
    assert!(
        expected
            .iter()
            .enumerate()
            .all(|(row, &point)| kept.point(row) == point as u64 && kept.metrics(row) == all.metrics(point))
    );
    assert_eq!((kept.len(), summary.matched), (expected.len(), expected.len() as u64));
    assert_eq!(summary.saturated, (all.len() - steady().count()) as u64);
    let best =
        expected.iter().rev().max_by(|&&a, &&b| all.metrics(a)[throughput].total_cmp(&all.metrics(b)[throughput]));
    assert_eq!(
        summary.best.as_ref().map(|best| (best.point, &best.metrics[..])),
        best.map(|&row| (row as u64, all.metrics(row)))
    );
    for (metric, statistics) in summary.statistics.iter().enumerate() {
        let values = || steady().map(|row| all.metrics(row)[metric]);
        assert_eq!((statistics.min, statistics.max), (values().fold(f32::MAX, f32::min), values().fold(0.0, f32::max)));
        let mean = values().map(f64::from).sum::<f64>() / values().count() as f64;
        assert!((f64::from(statistics.mean) - mean).abs() <= 1e-5 * mean);
    }

    let (none, without_rows) = rows(&sweep, &query.without_rows(), backend);
    assert!(none.is_empty());
    assert_eq!(
        (without_rows.matched, without_rows.best, without_rows.statistics),
        (summary.matched, summary.best, summary.statistics)
    );
}

fn unbounded_metrics_and_axes_take_part_in_queries(backend: Backend) {
    let sweep = queues();
    let latency = Column::Metric(sweep.metric("mean_latency").unwrap());
    let (_, slow) =
        rows(&sweep, &Query::default().only(latency, Comparison::Above, 1e9).best(latency, Direction::Least), backend);
    assert_eq!((slow.matched, slow.best), (slow.saturated, None));
    // At 5,000/s ten servers are busy, so an unlimited queue needs eleven.
    let fewest = Query::default()
        .only(Column::Axis(0), Comparison::Equal, f64::INFINITY)
        .only(Column::Axis(2), Comparison::AtLeast, 5000.0)
        .best(Column::Axis(1), Direction::Least);
    let (_, summary) = rows(&sweep, &fewest.without_rows(), backend);
    assert_eq!(sweep.values(summary.best.unwrap().point), [f64::INFINITY, 11.0, 5000.0]);
}

fn shards_add_up_to_the_whole_bit_for_bit(backend: Backend) {
    let axes = [
        "site.shop.zipf=0.5..1.5:7",
        "cluster.policy=lru,lfu",
        "cluster.ram=1MB..9GB:23:log",
        "cluster.disk=none,2GB,9GB",
    ];
    let sweep = sweep(THREE_SITES, &axes, means());
    let mut joined = Rows::default();
    (1..=3).for_each(|part| joined.append(&rows(&sweep, &Query::default().shard(part, 3), backend).0));
    assert!(joined == rows(&sweep, &Query::default(), backend).0);
}

fn points_past_four_billion(backend: Backend) {
    let axes = [
        "queue.servers=1..1000",
        "queue.service_time=1ms..9ms:1000",
        "queue.slots=0..999",
        "queue.rate=1/s..90000/s:1000",
    ];
    let sweep = sweep(&reference("queue-small"), &axes, means());
    let (rows, _) = rows(&sweep, &Query::default().shard(7_000_001, 333_333_333), backend);
    assert!(rows.point(0) > 1 << 34 && rows.len() >= 3000);
    for row in (0..rows.len()).step_by(97) {
        let expected = serde_json::to_value(sweep.model(rows.point(row)).evaluate(means()).unwrap()).unwrap();
        let ratio = f64::from(rows.metrics(row)[3]) / expected["mean_latency"].as_f64().unwrap();
        assert!((ratio - 1.0).abs() < 1e-4, "{:?}", sweep.values(rows.point(row)));
    }
}

on_both_back_ends!(
    a_grid_of_several_batches,
    reductions_agree_with_the_rows,
    unbounded_metrics_and_axes_take_part_in_queries,
    shards_add_up_to_the_whole_bit_for_bit,
    points_past_four_billion,
);

#[test]
fn a_row_does_not_depend_on_its_neighbours_in_the_vector() {
    let mut axes = [
        "site.shop.objects=9..3e6:5:log",
        "cluster.disk=none,400MB",
        "origin.ram=5MB,unbounded",
        "load=0.1..9:3",
        "cluster.cores=1,24",
        "cluster.policy=lru,lfu,fifo",
    ];
    let by_values = |axes: &[&str], is_reversed: bool| {
        let sweep = sweep(THREE_SITES, axes, Default::default());
        let (rows, _) = rows(&sweep, &Query::default(), Backend::Cpu);
        let entry = |row: usize| {
            let mut values = sweep.values(row as u64);
            if is_reversed {
                values.reverse();
            }
            (format!("{values:?}"), rows.metrics(row).to_vec())
        };
        (0..rows.len()).map(entry).collect::<std::collections::BTreeMap<_, _>>()
    };
    let forward = by_values(&axes, false);
    axes.reverse();
    by_values(&axes, true).into_iter().for_each(|(values, row)| assert_eq!(row, forward[&values], "{values}"));
}

#[test]
fn the_thread_count_changes_nothing() {
    let run = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (rows, summary) = pool.install(|| rows(&queues(), &Query::default(), Backend::Cpu));
        (rows, summary.statistics)
    };
    assert!(run(1) == run(5));
}

#[test]
fn a_receiver_can_stop_the_run() {
    let summary = queues().run(&Query::default(), Backend::Cpu, |_, _| ControlFlow::Break(())).unwrap();
    assert!(summary.points > 0 && summary.points < queues().points());
}

#[test]
fn a_grid_with_an_invalid_point_is_refused() {
    let refusal =
        |text: &str, axes: &[&str]| try_sweep(document(text), axes, means().with_sums(Sums::Direct)).unwrap_err();
    let fixed = reference("cluster-lru-fixed-even");
    let cases = [
        (refusal(THREE_SITES, &["load=1,2", "cluster.nodes=4,1,3"]), "names node 1, which does not exist"),
        (refusal(&fixed, &["cluster.ram=9GB,1MB,10GB"]), "brings the partitions of node"),
        (refusal(THREE_SITES, &["cluster.partitioning=equal,fixed"]), "is missing"),
        (refusal(THREE_SITES, &["formulas=exact,published", "cluster.policy=lfu,lru"]), "at the grid point [1.0, 0.0]"),
        (
            refusal(THREE_SITES, &["site.shop.updates.1.share=0..0.5:9", "site.shop.updates.2.share=0..0.6:9"]),
            "above 1",
        ),
        (refusal(THREE_SITES, &["site.shop.objects=5,1e9"]), "above the limit"),
        (refusal(&reference("consistency-ttl"), &["consistency.protocol=ttl,split,push"]), "no closed form"),
        (refusal(THREE_SITES, &["load=1,2", "load=3"]), "varied twice"),
        (
            refusal(THREE_SITES, &["load=1..2:20000", "cluster.ram=0..1GB:20000", "origin.delay=0..1s:20000"]),
            "above the limit of 1e12",
        ),
    ];
    for (error, cause) in cases {
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert!(matches!(refusal(&reference("ctmc-stiff"), &[]), Error::UnsupportedModel("ctmc")));
    assert!(queues().collect(&Query::default().shard(0, 4), Backend::Cpu).is_err());
}
