//! Points that are no grid, and the columns of each node.

use cacheplan_gpu_kernels::internal::{Extras, Formula, Listing, Operation};
use cacheplan_gpu_kernels::{Backend, Column, Query, Sweep, Unit};
use cacheplan_solver_core::Metrics;

use crate::cluster::THREE_SITES;
use crate::support::*;

fn with(text: &str, axes: &[&str], extras: Extras) -> Sweep {
    let scenario = document(text).read().unwrap();
    Sweep::with_extras(scenario.model.clone(), axes_of(&scenario, axes), means(), extras).unwrap()
}

fn latin(axes: usize, entries: u64, seed: u64) -> Extras {
    Extras { listing: Listing::Latin { axes, entries, seed }, ..Extras::default() }
}

fn listed_rows_are_the_models(backend: Backend) {
    // The end of an update class follows from the first two together.
    let axes = [
        "site.shop.objects=1e3..1e6:90:log",
        "site.shop.updates.2.share=0..0.5:90",
        "cluster.policy=lru,lfu",
        "load=1,3,2",
    ];
    for listed in [2, 3, 4] {
        assert_sweep_matches(&with(THREE_SITES, &axes, latin(listed, 90, 1)), means(), backend);
    }
    // Published formulas need LFU, so not every mix of these values is valid.
    let axes = ["formulas=exact,published", "cluster.policy=lru,lfu", "cluster.ram=9MB,90MB,900MB", "load=1,2"];
    let listing = Listing::Table(vec![vec![0, 1, 0, 1], vec![0, 1, 1, 1], vec![2, 0, 1, 2]]);
    let sweep = with(THREE_SITES, &axes, Extras { listing, ..Extras::default() });
    assert_eq!((sweep.points(), sweep.values(3)), (8, vec![1.0, 1.0, 9e6, 2.0]));
    assert_sweep_matches(&sweep, means(), backend);
}

fn each_node_has_its_own_utilisations(backend: Backend) {
    let axes = ["cluster.nodes=3..5", "cluster.disk=none,2GB", "load=1,40", "cluster.ram=9MB..2GB:5:log"];
    let crowd =
        (0..200).map(|site| format!("[[site]]\nrate = '{site}/s'\nobjects = 999\nnodes = [{}]\n", site % 2 * 2));
    for text in [THREE_SITES.to_owned(), format!("cluster.nodes = 3\n{}", crowd.collect::<String>())] {
        let sweep = with(&text, &axes, Extras { shown_nodes: 5, has_goals: true, ..Extras::default() });
        let (all, _) = rows(&sweep, &Query::default(), backend);
        for (row, node) in (0..all.len()).flat_map(|row| (0..5).map(move |node| (row, node))) {
            let Metrics::Cluster(metrics) = sweep.model(row as u64).evaluate(means()).unwrap() else { panic!() };
            let expected = metrics.nodes.get(node).map_or([0.0; 2], |own| [own.cpu_utilization, own.disk_utilization]);
            for (station, expected) in ["cpu", "disk"].into_iter().zip(expected) {
                let found = all.metrics(row)[sweep.metric(&format!("nodes.{node}.{station}_utilization")).unwrap()];
                assert!(
                    (f64::from(found) - expected).abs() <= tolerance(backend) * expected + 1e-6,
                    "{row} {node} {station}"
                );
            }
        }
    }
}

on_both_back_ends!(listed_rows_are_the_models, each_node_has_its_own_utilisations);

#[test]
fn a_hypercube_takes_each_value_once_in_unrelated_orders() {
    for count in [1, 2, 3, 17, 64, 1000, 4097] {
        let axes = [format!("queue.servers=1..{count}"), format!("queue.slots=1..{count}")];
        let values = |seed| {
            let sweep = with(&reference("queue-small"), &[&axes[0], &axes[1]], latin(2, count, seed));
            [0, 1].map(|axis| Vec::from_iter((0..count).map(|point| sweep.position(point, axis) as f64)))
        };
        let [first, second] = values(0);
        for mut own in [first.clone(), second.clone()] {
            own.sort_by(f64::total_cmp);
            assert!(own.into_iter().eq((0..count).map(|position| position as f64)));
        }
        if count >= 1000 {
            let (count, middle) = (count as f64, (count - 1) as f64 / 2.0);
            let covariance = first.iter().zip(&second).map(|(a, b)| (a - middle) * (b - middle)).sum::<f64>() / count;
            assert!((covariance / (count * count / 12.0)).abs() < 4.0 / count.sqrt());
            assert_ne!(values(1)[0], first);
        }
    }
}

/// For x·y + z, each uniform from 0 to 1, the variances are 1/48, 1/48 and 1/12, and 1/144 more from x and y together.
#[test]
fn drawn_points_give_the_sobol_indices_of_a_closed_form() {
    let axes =
        ["warmup.zipf=0..1:40000", "warmup.elapsed=0..1s:40000", "warmup.rate=0..1/s:40000", "warmup.objects=9..40008"];
    let mut sweep = with(&reference("warmup"), &axes, latin(4, 40_000, 7));
    let formula = Formula::Axis(0).and(Operation::Multiply, Formula::Axis(1)).and(Operation::Add, Formula::Axis(2));
    sweep.add_metric("own", Unit::Number, formula);
    let query = Query::default().without_rows().sensitivity(Column::Metric(sweep.metric("own").unwrap()));
    let shares = rows(&sweep, &query, Backend::Cpu).1.sensitivity;
    assert!(
        shares.iter().zip([3.0, 3.0, 12.0]).all(|(share, parts)| (share - parts / 19.0).abs() < 0.01),
        "{shares:?}"
    );
    // The means of its 200 bins would explain 0.005 by chance.
    assert!(shares[3] < 0.002, "{shares:?}");
}
