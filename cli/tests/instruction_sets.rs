//! The kernels under each instruction set. It is here because this crate is not optimised in a test build, and
//! optimising those copies would take minutes.
#![cfg(target_arch = "x86_64")]

use cacheplan_gpu_kernels::{Axis, Sweep, evaluate_with};
use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::{Model, Options, Popularity};
use fearless_simd::Level;

#[test]
fn older_instruction_sets_give_the_same_rows() {
    let mut cluster = Cluster::default();
    cluster.sites.push(Site::zipf("shop", 900.0, Popularity::new(1_000_000, 0.9), 20e3));
    let sizes = Axis::new("ram", (1..=40).map(|step| f64::from(step) * 1e8).collect(), |model, ram| {
        if let Model::Cluster(cluster) = model {
            cluster.ram = ram;
        }
    });
    let (sweep, level) = (Sweep::new(Model::Cluster(cluster), vec![sizes], Options::default()).unwrap(), Level::new());
    let sets = [
        level.as_avx512().map(|simd| evaluate_with(simd, &sweep)),
        level.as_avx2().map(|simd| evaluate_with(simd, &sweep)),
        level.as_sse2().map(|simd| evaluate_with(simd, &sweep)),
    ];
    let best = sets.iter().flatten().next().unwrap();
    for (set, numbers) in sets.iter().enumerate() {
        for (got, expected) in numbers.iter().flatten().zip(best) {
            assert!((got - expected).abs() <= 5e-5 * expected, "set {set}: {got} is not {expected}");
        }
    }
}
