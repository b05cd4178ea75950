//! Which site of a cluster gets the requests for a host.

use std::collections::HashMap;

use cacheplan_sample::{Placing, Sample};
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_traces::OTHER;

/// Where each host of `sample` goes. As in an export, a cluster's only site takes them all.
pub fn placings(cluster: &Cluster, sample: &Sample) -> Vec<Option<Placing>> {
    let count = cluster.sites.len();
    let sites = SitesByName::new(cluster, 0..count, (count == 1).then_some(0));
    sample.hosts.iter().map(|host| sites.placing(host)).collect()
}

/// Some sites of a cluster, by their names in lower case.
pub struct SitesByName {
    positions: HashMap<String, u16>,
    /// The one that takes the hosts which have no site of their name.
    catch_all: Option<u16>,
}

impl SitesByName {
    /// The sites at these `positions`. The one called `other` takes the unknown hosts, or else the `fallback`.
    pub fn new(cluster: &Cluster, positions: impl Iterator<Item = usize>, fallback: Option<u16>) -> Self {
        let positions: HashMap<_, _> =
            positions.map(|site| (cluster.sites[site].name.to_lowercase(), site as u16)).collect();
        Self { catch_all: positions.get(OTHER).copied().or(fallback), positions }
    }

    pub fn placing(&self, host: &str) -> Option<Placing> {
        match self.positions.get(&host.to_lowercase()) {
            Some(&site) => Some(Placing::alone(site)),
            None => self.catch_all.map(|site| Placing::among_others(site, host)),
        }
    }
}
