//! The warm estimate keeps to its targets. `cargo bench --bench workloads -- warm` prints the same table.

#[path = "../workloads/lru.rs"]
mod lru;
#[path = "../workloads/running.rs"]
mod running;
#[path = "../workloads/warm.rs"]
mod warm;

#[test]
#[ignore = "needs ../shared/logs"]
fn a_tenth_of_a_trace_predicts_a_running_cache() {
    warm::run().unwrap();
}
