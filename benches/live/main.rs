//! Real Varnish and nginx nodes on loopback, run from exported files and judged by their own logs.
//!
//! `cargo bench -p cacheplan-benches --bench live -- [PART]...` runs the parts whose names contain a PART, or all.
//! It needs Linux, both servers and `../shared/logs`. With `LIVE_LOGS=DIR` the logs of the `predictions` are kept
//! there, and a run whose log is there already is not played again.

#[cfg(target_os = "linux")]
#[path = "../../export/tests/harness/mod.rs"]
#[allow(dead_code, reason = "the tests of exports use the rest")]
mod harness;

#[cfg(target_os = "linux")]
mod costs;
#[cfg(target_os = "linux")]
mod predictions;
#[cfg(target_os = "linux")]
mod purge;

#[cfg(target_os = "linux")]
fn main() {
    use cacheplan_export::Server;

    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let parts = [
        ("predictions/shop", predictions::shop as fn(Server)),
        ("predictions/epa", predictions::epa),
        ("predictions/hot", predictions::hot),
        ("purge", purge::run),
        ("trimming", predictions::trimming),
        ("tuning", predictions::tuning),
        ("cpu", costs::cpu),
        ("memory", costs::memory),
    ];
    for (part, measure) in parts {
        for server in [Server::Varnish, Server::Nginx] {
            let name = format!("{part}/{server:?}").to_lowercase();
            if wanted.is_empty() || wanted.iter().any(|wanted| name.contains(wanted)) {
                println!("\n{name}");
                measure(server);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("this benchmark needs Linux");
}
