//! Conditions and rankings that f32 cannot decide.

use cacheplan_gpu_kernels::internal::{Formula, Operation};
use cacheplan_gpu_kernels::{Backend, Column, Comparison, Direction, Query, Sweep, Unit};

use crate::cluster::THREE_SITES;
use crate::support::*;

/// M/M/1 at half load, in which a request is blocked with chance 1 / (2^(slots + 2) − 1).
fn half_load() -> Sweep {
    let text = "model = 'queue'\n[queue]\nrate = '500/s'\nservice_time = '1 ms'";
    sweep(text, &["queue.slots=0..300"], means())
}

fn a_tiny_blocking_gets_the_slots_that_it_needs(backend: Backend) {
    let (sweep, blocking) = (half_load(), Column::Metric(0));
    for bound in [1e-3, 1e-9, 1e-15, 1e-20, 1e-44, 1e-80] {
        let query = Query::default().only(blocking, Comparison::Below, bound).best(Column::Axis(0), Direction::Least);
        let (kept, summary) = rows(&sweep, &query, backend);
        let needed = (0..).find(|slots| 1.0 / (2_f64.powi(slots + 2) - 1.0) < bound).unwrap() as u64;
        assert_eq!((summary.best.unwrap().point, kept.len() as u64), (needed, 301 - needed), "{bound}");
        assert!(bound < 1e-30 || (0.49..1.0).contains(&(f64::from(kept.metrics(0)[0]) / bound)), "{bound}");
    }
    let query = Query::default()
        .best(blocking, Direction::Least)
        .pareto([Column::Axis(0), blocking].map(|own| (own, Direction::Least)));
    let (_, summary) = rows(&sweep, &query.without_rows(), backend);
    assert_eq!((summary.best.unwrap().point, summary.pareto.len()), (300, 301));
}

/// Each bound is a billionth from a point's own figure, which is far inside the rounding of f32.
fn a_bound_beside_a_figure_is_on_its_side(backend: Backend) {
    let axes = ["load=0.5,4,9.5", "cluster.ram=1MB..9GB:11:log"];
    let mut with_formula = sweep(THREE_SITES, &axes, means());
    with_formula.add_metric(
        "misses",
        Unit::Share,
        Formula::Number(1.0).and(Operation::Subtract, Formula::Metric("hit_ratio")),
    );
    let plain = sweep(THREE_SITES, &axes, means());
    let exact: Vec<_> = (0..plain.points())
        .map(|point| serde_json::to_value(plain.model(point).evaluate(means()).unwrap()).unwrap())
        .collect();
    for name in ["mean_latency", "hit_ratio", "origin_rate", "misses"] {
        let sweep = if name == "misses" { &with_formula } else { &plain };
        let figure = |point: u64| match name {
            "misses" => 1.0 - exact[point as usize]["hit_ratio"].as_f64().unwrap(),
            _ => exact[point as usize][name].as_f64().unwrap_or(f64::INFINITY),
        };
        let figures = (0..sweep.points()).step_by(5).map(figure).filter(|figure| figure.is_finite());
        for bound in figures.flat_map(|figure| [figure * (1.0 - 1e-9), figure * (1.0 + 1e-9)]) {
            let query = Query::default().only(Column::Metric(sweep.metric(name).unwrap()), Comparison::AtMost, bound);
            let (kept, summary) = rows(sweep, &query, backend);
            let expected: Vec<u64> = (0..sweep.points()).filter(|&point| figure(point) <= bound).collect();
            assert_eq!(Vec::from_iter((0..kept.len()).map(|row| kept.point(row))), expected, "{name} {bound}");
            assert_eq!(summary.matched, expected.len() as u64);
        }
    }
}

on_both_back_ends!(a_tiny_blocking_gets_the_slots_that_it_needs, a_bound_beside_a_figure_is_on_its_side);

#[test]
fn a_formula_of_axes_alone_needs_no_model_to_meet_its_bound() {
    let mut sweep = half_load();
    sweep.add_metric("tenths", Unit::Number, Formula::Axis(0).and(Operation::Multiply, Formula::Number(0.1)));
    let tenths = Column::Metric(sweep.metric("tenths").unwrap());
    for (comparison, expected) in [(Comparison::Below, 3), (Comparison::AtMost, 4), (Comparison::Equal, 1)] {
        let (_, summary) = rows(&sweep, &Query::default().only(tenths, comparison, 0.3), Backend::Cpu);
        assert_eq!((summary.matched, summary.refined), (expected, 0));
    }
}
