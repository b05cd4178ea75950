//! One node under a trace: what its log says, and what cacheplan predicts from another run's log.

use cacheplan_export::Server;
use cacheplan_solver_core::cluster::{Cluster, Site};

use super::fleet::{LocalFleet, cluster};
use super::load::{Delay, Object, play, schedule};
use super::logs::{Figures, fit_logs};

pub const HOST: &str = "site.example";

/// How a node is set up and loaded. It starts empty.
#[derive(Clone, Copy)]
pub struct Run {
    pub server: Server,
    pub ram: f64,
    pub rate: f64,
    pub ttl: Option<f64>,
    pub grace: f64,
    pub delay: Delay,
    pub seed: u64,
    /// Whether nginx is left to trim its cache at its own pace.
    pub trims_late: bool,
}

/// The site of `trace` alone, with no server's log.
pub fn site_of(trace: &[Object]) -> Site {
    let line = |(time, object): (usize, &Object)| format!("{time} {} {}\n", object.key, object.size);
    let mut site = fit_logs(&[trace.iter().enumerate().map(line).collect()]).site;
    site.name = HOST.into();
    site
}

impl Run {
    pub fn new(server: Server, ram: f64, rate: f64, delay: Delay) -> Self {
        Self { server, ram, rate, ttl: None, grace: 0.0, delay, seed: 1, trims_late: false }
    }

    /// The scenario of this run, for `site`.
    pub fn cluster(&self, site: &Site) -> Cluster {
        let server = format!("{:?}", self.server).to_lowercase();
        let mut plan = cluster(&format!("[cluster]\nserver = '{server}'\nstart = 'cold'\n[[site]]\nrate = '1/s'"));
        (plan.ram, plan.grace, plan.sites[0]) = (self.ram, self.grace, site.clone());
        (plan.sites[0].rate, plan.sites[0].ttl) = (self.rate, self.ttl);
        plan
    }

    /// Plays `trace` to a node that is exported from `plan`, and returns its log.
    pub fn play(&self, plan: &Cluster, trace: &[Object]) -> Vec<String> {
        let mut fleet = LocalFleet::export(self.server, plan);
        fleet.start_members([0]);
        fleet.start_logging();
        if self.server == Server::Nginx && !self.trims_late {
            fleet.hurry_trimming(0, 1.2 * trace.len() as f64 / self.rate + 10.0);
        }
        play(fleet.address(0), schedule(trace, HOST, self.rate, self.delay, self.seed));
        fleet.logs(trace.len())
    }

    pub fn predict(&self, site: &Site) -> Figures {
        let metrics = self.cluster(site).evaluate().unwrap();
        Figures { hit_ratio: metrics.hit_ratio, mean: metrics.mean_latency.unwrap(), p99: metrics.p99_latency.unwrap() }
    }
}
