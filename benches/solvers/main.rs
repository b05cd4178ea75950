//! Criterion benchmarks of each solver in f64: `cargo bench --bench solvers`.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

#[path = "../scenarios.rs"]
mod scenarios;

use std::hint::black_box;

use cacheplan_solver_core::ctmc::{Chain, Method};
use cacheplan_solver_core::internal::Outcome;
use cacheplan_solver_core::internal::route::{LatencyMixture, Machine, Route, Servers, Service};
use cacheplan_solver_core::laplace::Distribution;
use cacheplan_solver_core::queue::Queue;
use cacheplan_solver_core::{Model, Options, Sums};
use criterion::{Criterion, criterion_group, criterion_main};
use scenarios::model;

fn models(criterion: &mut Criterion) {
    let names = [
        "cluster-small-origin-exact",
        "queue-busy",
        "hierarchy-loaded",
        "link-constant",
        "coherence-nikolov-40",
        "warmup",
        "consistency-ttl",
        "ctmc-stiff",
    ];
    for name in names {
        let model = model(&format!("fixtures/reference/{name}"), &[]);
        criterion.bench_function(&format!("eval/{name}"), |bencher| {
            bencher.iter(|| black_box(&model).evaluate(Options::default()))
        });
    }
    let crowd = Queue::new(1e5, 1.0, 100_000, Some(1000));
    criterion.bench_function("eval/queue-100000-servers", |bencher| bencher.iter(|| black_box(&crowd).evaluate()));
}

fn sums(criterion: &mut Criterion) {
    for policy in ["lfu", "lru"] {
        for (sums, objects) in [(Sums::Quadrature, "1e5"), (Sums::Quadrature, "1e7"), (Sums::Direct, "1e5")] {
            let model = model(&format!("benches/peers/sweep-{policy}"), &[&format!("site.*.objects={objects}")]);
            let options = Options::default().with_sums(sums).with_percentiles(false);
            criterion.bench_function(&format!("sums/{policy}/{sums:?}/{objects}"), |bencher| {
                bencher.iter(|| model.evaluate(options))
            });
        }
    }
}

/// What the planner does for each tenant that it tries, with and without the optional stations and delays.
fn request_path(criterion: &mut Criterion) {
    let optional = ["cluster.bandwidth=10Gbit/s", "cluster.coalescing=true", "origin.delay_p99=300ms"];
    for (name, overrides) in [("plain", &[][..]), ("every-station", &optional[..])] {
        let Model::Cluster(cluster) = model("benches/peers/sweep-lru", overrides) else { unreachable!() };
        let service = Service::new(&cluster, &cluster.sites[0]);
        let (spread, outcome) = (service.spread(cluster.nodes), Outcome::of_misses(0.2));
        let node = Machine::new(Servers::of_node(&cluster.hardware()), &service.node_load(&spread, &outcome));
        let origin = Machine::new(service.origin_servers, &service.origin_load(&outcome, 0.0));
        let route = Route { service: &service, outcome, origin_disk_share: 0.0, node: &node, origin: &origin };
        criterion.bench_function(&format!("path/{name}/load"), |bencher| {
            bencher.iter(|| service.node_load(&spread, black_box(&outcome)))
        });
        criterion
            .bench_function(&format!("path/{name}/mean"), |bencher| bencher.iter(|| black_box(&route).mean_latency()));
        criterion.bench_function(&format!("path/{name}/tail"), |bencher| {
            bencher.iter(|| {
                let mut mixture = LatencyMixture::default();
                mixture.add(1.0, black_box(&route));
                mixture.share_above(0.1)
            })
        });
    }
}

/// Two queues in tandem, each of `side` states; the first stops while the second is full.
fn tandem(side: usize, utilization: f64) -> Chain {
    let moves = (0..side * side).flat_map(|state| {
        let (first, second) = (state / side, state % side);
        [
            (first + 1 < side).then(|| (state, state + side, utilization)),
            (first > 0 && second + 1 < side).then(|| (state, state - side + 1, 1.0)),
            (second > 0).then(|| (state, state - 1, 1.0)),
        ]
    });
    Chain::from_indices(side * side, moves.flatten()).expect("the rates are valid")
}

fn chains(criterion: &mut Criterion) {
    let small = tandem(20, 0.9);
    let start: Vec<f64> = (0..400).map(|state| f64::from(state == 0)).collect();
    criterion.bench_function("ctmc/gth-400", |bencher| bencher.iter(|| small.steady_state_by(Method::Gth)));
    criterion.bench_function("ctmc/transient-400", |bencher| bencher.iter(|| small.transient(&start, 100.0)));
    criterion.bench_function("ctmc/time-to-reach-400", |bencher| bencher.iter(|| small.mean_time_to_reach(0, &[399])));
    for utilization in [0.5, 0.9, 1.0, 1.5] {
        let large = tandem(317, utilization);
        let name = format!("ctmc/tandem-100489/{utilization}");
        criterion.bench_function(&name, |bencher| bencher.iter(|| large.steady_state().expect("it converges")));
    }
}

fn inversion(criterion: &mut Criterion) {
    let service = Distribution::gamma(2.5, 1.0).expect("the shape is valid");
    let wait = Distribution::waiting_time(0.8, &service).expect("the queue is stable");
    criterion.bench_function("laplace/cdf", |bencher| bencher.iter(|| wait.cdf(black_box(7.0))));
    criterion.bench_function("laplace/quantile", |bencher| bencher.iter(|| wait.quantile(black_box(0.99))));
}

criterion_group! {
    name = solvers;
    config = Criterion::default().sample_size(10);
    targets = models, sums, request_path, chains, inversion
}
criterion_main!(solvers);
