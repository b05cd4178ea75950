//! Workloads from logs: `cargo bench --bench workloads [-- warm|settings|sampling|scaling]`.
//!
//! `warm` scores fits to parts of the real traces in `../shared/logs` against running caches.
//! `settings` does so under other policies and admission rules.
//! `sampling` sets sampled curves of ten million requests beside a plain replay. `scaling` pipes ten
//! and a hundred million requests into `sample` and `fit`, and reports their time and peak memory.
//! `benches/peers/fleet.py` calls `running` and `salts`. A miss of a target ends it with a failure.

mod fleet;
mod lru;
mod running;
mod sampling;
mod scaling;
mod settings;
mod warm;

use std::error::Error;

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    match arguments.first().map(String::as_str) {
        Some(scaling::CHILD) => scaling::read_standard_input(&arguments[1]),
        Some("running") if arguments.len() > 2 => fleet::score_running_start(&arguments[1], &arguments[2..]),
        Some("salts") if arguments.len() == 2 => fleet::score_salts(&arguments[1]),
        Some("warm") => warm::run(),
        Some("settings") => settings::run(),
        Some("sampling") => sampling::run(),
        Some("scaling") => scaling::run(),
        // Another word is a filter for the Criterion benchmarks.
        Some(_) => Ok(()),
        None => sampling::run().and_then(|()| scaling::run()),
    }
}
