//! Uses the libraries to find the least RAM that meets a latency goal, then checks the answer by
//! simulation: `cargo run --release --example size_a_cache`.

use cacheplan_simulator::simulate_cluster;
use cacheplan_solver_core::Popularity;
use cacheplan_solver_core::cluster::{Cluster, Site};
use cacheplan_solver_core::goal::Objective;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut cluster = Cluster::default();
    cluster.nodes = 2;
    cluster.origin.delay = 0.080;
    cluster.sites.push(Site::zipf("shop", 3000.0, Popularity::new(200_000, 0.9), 25e3));
    cluster.sites.push(Site::zipf("blog", 400.0, Popularity::new(30_000, 0.7), 40e3));
    cluster.goal.minimize = Objective::Ram;
    cluster.goal.each_site.mean_latency = Some(0.015);

    let plan = cacheplan_optimize::plan(&cluster, &cacheplan_optimize::Settings::default())?;
    println!("{:.0} MB on each of {} nodes", plan.cluster.ram / 1e6, plan.cluster.nodes);

    let run = simulate_cluster(&plan.cluster, &cacheplan_simulator::Settings::default())?;
    for (predicted, simulated) in plan.metrics.sites.iter().zip(&run.metrics.sites) {
        let [predicted_ms, simulated_ms] =
            [predicted, simulated].map(|site| 1e3 * site.mean_latency.unwrap_or(f64::INFINITY));
        println!("{}: {predicted_ms:.1} ms predicted, {simulated_ms:.1} ms simulated", predicted.name);
    }
    Ok(())
}
