//! Measures the `split` protocol against `adaptive-ttl`, from rare updates to frequent ones:
//! `cargo run --release --example split_against_adaptive_ttl`.

use cacheplan_simulator::{Settings, simulate_consistency};
use cacheplan_solver_core::consistency::{Consistency, Protocol};
use cacheplan_solver_core::{Error, Popularity, UpdateClass};

const OBJECTS: u64 = 10_000;
const RATE: f64 = 100.0;

fn main() -> Result<(), Error> {
    println!(
        "| Updates per read | Control messages, `adaptive-ttl` | `split` | Saving | Stale answers, `adaptive-ttl` | `split` |"
    );
    println!("|---|---|---|---|---|---|");
    for updates_per_read in [1e-4, 1e-3, 1e-2, 1e-1, 1.0] {
        let mut popularity = Popularity::new(OBJECTS, 0.8);
        popularity.updates.push(UpdateClass::new(1.0, OBJECTS as f64 / (RATE * updates_per_read)));
        let measure = |protocol| {
            let mut model = Consistency::new(protocol, RATE, popularity.clone());
            (model.proxies, model.max_leases) = (4, OBJECTS / 10);
            simulate_consistency(&model, &Settings::default().with_requests(20_000_000)).map(|run| run.metrics)
        };
        let (adaptive, split) = (measure(Protocol::AdaptiveTtl)?, measure(Protocol::Split)?);
        println!(
            "| {updates_per_read} | {:.2}/s | {:.2}/s | {:.0}% | {:.2}% | {:.2}% |",
            adaptive.control_message_rate,
            split.control_message_rate,
            100.0 * (1.0 - split.control_message_rate / adaptive.control_message_rate),
            100.0 * adaptive.stale_ratio,
            100.0 * split.stale_ratio,
        );
    }
    Ok(())
}
