//! The sites and goals on one kind of hardware, with their curves made on demand.

use std::cell::{Cell, OnceCell};

use cacheplan_solver_core::cluster::{Cluster, Origin, Site};
use cacheplan_solver_core::goal::OverallGoal;

use super::Workloads;
use super::curve::Curve;
use super::offer::Typical;
use crate::judge::under;
use crate::reading::Condition;

/// The cluster under its normal traffic or under one surge.
pub(crate) struct Traffic {
    pub cluster: Cluster,
    pub sites: Vec<SiteTraffic>,
}

pub(crate) struct SiteTraffic {
    pub goal: OverallGoal,
    pub origin: Origin,
    /// Its share of all requests.
    pub share: f64,
    /// Its share of the cacheable requests.
    pub cacheable_share: f64,
    /// Its curve for each number of nodes.
    curves: OnceCell<Box<[OnceCell<Box<Curve>>]>>,
}

impl Traffic {
    pub fn new(hardware: &Cluster, condition: Condition) -> Self {
        let cluster = under(hardware, condition);
        let shares = |amount: fn(&Site) -> f64| {
            let (total, count) = (cluster.sites.iter().map(amount).sum::<f64>(), cluster.sites.len() as f64);
            move |site| if total > 0.0 { amount(site) / total } else { 1.0 / count }
        };
        let (share, cacheable_share) = (shares(|site| site.rate), shares(|site| site.rate * (1.0 - site.uncacheable)));
        let sites = cluster.sites.iter().map(|site| SiteTraffic {
            goal: cluster.goal.of_site(site).service(),
            origin: cluster.origin_of(site),
            share: share(site),
            cacheable_share: cacheable_share(site),
            curves: OnceCell::new(),
        });
        Self { sites: sites.collect(), cluster }
    }

    /// The normal traffic, then each surge.
    pub fn all(hardware: &Cluster) -> Vec<Self> {
        let surges = (0..hardware.goal.surges.len()).map(Condition::Surge);
        [Condition::Normal].into_iter().chain(surges).map(|condition| Self::new(hardware, condition)).collect()
    }
}

/// One thread's view of a search. Its caches make it `!Sync`.
pub(crate) struct Problem<'a> {
    pub hardware: &'a Cluster,
    pub workloads: &'a Workloads,
    pub traffics: Vec<Traffic>,
    /// The share by which to stay within each goal, against the tables' error.
    pub margin: Cell<f64>,
    pub(super) typical: OnceCell<Vec<Typical>>,
    work: Cell<u64>,
}

impl<'a> Problem<'a> {
    pub fn new(hardware: &'a Cluster, workloads: &'a Workloads) -> Self {
        let traffics = Traffic::all(hardware);
        Self { hardware, workloads, traffics, margin: Cell::new(0.0), typical: OnceCell::new(), work: Cell::new(0) }
    }

    #[inline]
    pub(super) fn curve(&self, traffic: usize, site: usize, spread: usize) -> &Curve {
        let Traffic { cluster, sites } = &self.traffics[traffic];
        let curves = sites[site].curves.get_or_init(|| (0..=cluster.nodes).map(|_| OnceCell::new()).collect());
        curves[spread].get_or_init(|| {
            self.count_work(100);
            Box::new(Curve::new(cluster, site, &self.workloads.localities[site], spread))
        })
    }

    /// The work done so far: a clock that runs the same on every machine.
    pub fn work(&self) -> u64 {
        self.work.get()
    }

    pub fn count_work(&self, work: u64) {
        self.work.set(self.work.get() + work);
    }
}
