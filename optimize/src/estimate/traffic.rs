//! What the estimate needs to know of each site under one traffic.

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::route::Service;
use cacheplan_solver_core::internal::shares;

use crate::goals::{Condition, PerGoal, under};

/// The cluster under its normal traffic or under one surge.
pub(crate) struct Traffic {
    pub cluster: Cluster,
    pub sites: Vec<SiteTraffic>,
    pub overall_limits: PerGoal<Option<f64>>,
}

pub(crate) struct SiteTraffic {
    pub service: Service,
    pub limits: PerGoal<Option<f64>>,
    /// Its share of all requests.
    pub share: f64,
    /// Its share of the cacheable requests.
    pub cacheable_share: f64,
    /// Its share of their bytes.
    pub byte_share: f64,
}

impl Traffic {
    pub fn new(hardware: &Cluster, condition: Condition) -> Self {
        let cluster = under(hardware, condition);
        let services: Vec<_> = cluster.sites.iter().map(|site| Service::new(&cluster, site)).collect();
        let shares_by = |weight: fn(&Service) -> f64| {
            shares(cluster.sites.iter().zip(&services).map(|(site, service)| site.rate * weight(service)))
        };
        let (all, cacheable) = (shares_by(|_| 1.0), shares_by(|service| 1.0 - service.uncacheable));
        let bytes = shares_by(|service| (1.0 - service.uncacheable) * service.sizes.object);
        let sites = services.into_iter().enumerate().map(|(index, service)| SiteTraffic {
            service,
            limits: PerGoal::limits(cluster.goal.of_site(&cluster.sites[index]).service()),
            share: all[index],
            cacheable_share: cacheable[index],
            byte_share: bytes[index],
        });
        Self { sites: sites.collect(), overall_limits: PerGoal::limits(cluster.goal.overall), cluster }
    }

    /// The normal traffic, then each surge.
    pub fn all(hardware: &Cluster) -> Vec<Self> {
        let surges = (0..hardware.goal.surges.len()).map(Condition::Surge);
        [Condition::Normal].into_iter().chain(surges).map(|condition| Self::new(hardware, condition)).collect()
    }
}
