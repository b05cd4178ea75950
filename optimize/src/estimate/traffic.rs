//! What the estimate needs to know of each site under one traffic.

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::route::Service;
use cacheplan_solver_core::internal::{Shapes, shares};

use crate::goals::{Condition, PerGoal, emphases, under};

/// The cluster under its normal traffic or under one surge.
pub(crate) struct Traffic {
    pub cluster: Cluster,
    pub sites: Vec<SiteTraffic>,
    pub shapes: Shapes,
    pub overall_limits: PerGoal<Option<f64>>,
}

pub(crate) struct SiteTraffic {
    pub service: Service,
    /// The same on each kind of node.
    pub on_kinds: Vec<Service>,
    pub limits: PerGoal<Option<f64>>,
    /// The least and the most RAM that its goals allow.
    pub ram_range: [f64; 2],
    /// The share of its rate that it has in the hour when all sites together have most requests, and most bytes. No
    /// hour is worse than the worst, so sums over these never overstate.
    pub when_busy: [f64; 2],
    /// Its share of all requests in the first of those.
    pub share: f64,
    /// What its importance adds to that share in the objective.
    pub emphasis: f64,
    /// Its share of the cacheable requests.
    pub cacheable_share: f64,
    /// Its share of their bytes.
    pub byte_share: f64,
}

impl Traffic {
    pub fn new(hardware: &Cluster, condition: Condition) -> Self {
        let cluster = under(hardware, condition);
        let services: Vec<_> = cluster.sites.iter().map(|site| Service::new(&cluster, site)).collect();
        let (shapes, sites) = (Shapes::of(&cluster), cluster.sites.iter().zip(&services).enumerate());
        let rates =
            |each: fn(&Service) -> f64| sites.clone().map(move |(index, (site, own))| (index, site.rate * each(own)));
        let hours = [|_: &Service| 1.0, |own: &Service| own.sizes.object].map(|each| shapes.worst(rates(each)).0);
        let all = shares(rates(|_| 1.0).map(|(index, rate)| rate * shapes.at(index, hours[0])));
        let daily = |each| shares(rates(each).map(|(index, rate)| cluster.sites[index].daily_pace() * rate));
        let (cacheable, bytes) =
            (daily(|own| 1.0 - own.uncacheable), daily(|own| (1.0 - own.uncacheable) * own.sizes.object));
        let (kinds, emphases) = (cluster.node_kinds().kinds, emphases(&cluster, &all));
        let sites = services.into_iter().enumerate().map(|(index, service)| SiteTraffic {
            on_kinds: kinds.iter().map(|kind| service.clone().on(&cluster, &kind.hardware)).collect(),
            service,
            ram_range: cluster.goal.of_site(&cluster.sites[index]).ram_range(),
            emphasis: emphases[index],
            limits: PerGoal::limits(cluster.goal.of_site(&cluster.sites[index]).service()),
            when_busy: hours.map(|hour| shapes.at(index, hour)),
            share: all[index],
            cacheable_share: cacheable[index],
            byte_share: bytes[index],
        });
        Self { sites: sites.collect(), shapes, overall_limits: PerGoal::limits(cluster.goal.overall), cluster }
    }

    /// The normal traffic, then each surge.
    pub fn all(hardware: &Cluster) -> Vec<Self> {
        let surges = (0..hardware.goal.surges.len()).map(Condition::Surge);
        [Condition::Normal].into_iter().chain(surges).map(|condition| Self::new(hardware, condition)).collect()
    }
}
