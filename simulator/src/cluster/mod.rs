//! Sites on a fleet of nodes. The tier decides each request's path at its arrival, and the path
//! then runs through the queues.

mod lifetimes;
mod network;
mod origins;
mod path;
mod preload;
mod replay;
mod request;
mod run;
mod seconds;
mod sites;
mod size;
mod totals;

use cacheplan_engines::require_memory;
use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::internal::Check;
pub use replay::Replay;
pub use request::ReplayedRequest;
use run::Run;

use crate::settings::USUAL_REQUESTS;
use crate::{Settings, Simulation};

/// Simulates a cluster of Zipf sites. Sites measured from logs need a [`Replay`].
pub fn simulate_cluster(cluster: &Cluster, settings: &Settings) -> Result<Simulation<ClusterMetrics>, Error> {
    let length = settings.length(USUAL_REQUESTS)?;
    let mut run = Run::new(cluster, &[], settings)?;
    Check::within("").that(run.sites.drawn_rate > 0.0, "load", "and the sites' rates leave no requests to simulate")?;

    // The queues settle within seconds, so only the end of the warm-up needs them.
    let mut warmup = length.warm_up(&mut run, |run| run.draw_request(false), Run::is_settled);
    let queue_warmup = if settings.warmup_requests.is_none() { length.least_warmup / 4 } else { 0 };
    draw_into_queues(&mut run, queue_warmup)?;
    warmup.requests += queue_warmup;

    run.is_measuring = true;
    draw_into_queues(&mut run, length.measured)?;
    Ok(run.finish(warmup))
}

fn draw_into_queues(run: &mut Run<'_>, requests: u64) -> Result<(), Error> {
    const BETWEEN_CHECKS: u64 = 1 << 16;
    for drawn in (0..requests).step_by(BETWEEN_CHECKS as usize) {
        require_memory(run.network.growth_for(BETWEEN_CHECKS)).map_err(|lack| {
            let problem = format!("is too many for a saturated fleet: to keep more of them waiting {lack}");
            Check::within("").error("requests", problem)
        })?;
        (0..BETWEEN_CHECKS.min(requests - drawn)).for_each(|_| run.draw_request(true));
    }
    Ok(())
}
