//! Scales the assumed CPU costs to what an operator saw.

use super::route::{Service, StationKind};
use super::{Cluster, Workload};
use crate::error::Check;
use crate::outcome::Outcome;
use crate::{Error, Options};

impl Cluster {
    /// Scales every CPU cost of the nodes by one factor, which it returns, so that their mean
    /// `utilization` is the one seen while the sites' logs were written.
    ///
    /// The cluster must describe the nodes and cores that wrote the logs. A site from a log counts at
    /// the log's mean rate, whatever the `load`. `observed_hit_ratios` follows the order of the sites;
    /// where it has none, the predicted one is used.
    ///
    /// ```
    /// use cacheplan_solver_core::Popularity;
    /// use cacheplan_solver_core::cluster::{Cluster, Site};
    ///
    /// let mut cluster = Cluster::default();
    /// cluster.sites.push(Site::zipf("shop", 4000.0, Popularity::default(), 20e3));
    /// cluster.scale_cpu_to(0.3, &[])?;
    /// assert!((cluster.evaluate()?.nodes[0].cpu_utilization - 0.3).abs() < 1e-9);
    /// # Ok::<(), cacheplan_solver_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `utilization` is not above 0 and at most 1, if there is no CPU work to scale, or as
    /// [`evaluate`](Self::evaluate).
    pub fn scale_cpu_to(&mut self, utilization: f64, observed_hit_ratios: &[Option<f64>]) -> Result<f64, Error> {
        let check = Check::within("");
        check.share("cpu_utilization", utilization)?;
        check.positive("cpu_utilization", utilization)?;
        let logged = Self { load: 1.0, ..self.clone() };
        let predicted = logged.evaluate_with(Options::default().with_percentiles(false).with_ranges(false))?;

        let mut busy_cores = 0.0;
        for (index, (site, predicted)) in logged.sites.iter().zip(&predicted.sites).enumerate() {
            let observed = observed_hit_ratios.get(index).copied().flatten();
            let mut outcome = Outcome::of_misses(observed.map_or(predicted.miss_ratio, |hits| 1.0 - hits));
            outcome.disk_hits = predicted.disk_hit_ratio.min(outcome.ram_hits);
            outcome.ram_hits -= outcome.disk_hits;
            outcome.byte_misses = (outcome.misses + predicted.hit_ratio - predicted.byte_hit_ratio).clamp(0.0, 1.0);
            let pace = if let Workload::Measured(measured) = &site.workload { measured.pace } else { 1.0 };
            let service = Service::new(&logged, site);
            busy_cores += pace * service.node_load(&service.spread(1), &outcome)[StationKind::Cpu].offered;
        }
        check.that(busy_cores > 0.0, "cpu_utilization", "cannot be matched: the sites cost no CPU time to scale")?;

        let cores = self.groups().map(|(nodes, group)| nodes.len() as f64 * f64::from(self.hardware_of(group).cores));
        let factor = utilization * cores.sum::<f64>() / busy_cores;
        let Self { request_cpu, byte_cpu, disk_cpu, fetch_cpu, fetch_byte_cpu, .. } = self;
        [request_cpu, byte_cpu, disk_cpu, fetch_cpu, fetch_byte_cpu].into_iter().for_each(|cost| *cost *= factor);
        Ok(factor)
    }
}
