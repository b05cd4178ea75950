//! What a tier stores, and how long it serves it.

use cacheplan_engines::{Admission, Eviction};
use cacheplan_solver_core::cluster::Cluster;

use crate::lookup::Stamp;

/// The settings of a tier. Those with no doc are the cluster's keys of the same names.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the cluster documents them")]
pub struct Rules {
    pub eviction: Eviction,
    pub object_overhead: u64,
    pub grace: f64,
    /// Graces that only some copies have.
    pub own_graces: Vec<OwnGrace>,
    pub stale_while_updating: bool,
    pub coalescing: bool,
    pub lock_poll: f64,
    pub clock_step: f64,
    /// Whether a response may arrive after its request.
    pub fetches_take_time: bool,
    /// Whether what a crawler fetches is stored.
    pub stores_for_crawlers: bool,
    /// Those of each site.
    pub sites: Vec<SiteRules>,
}

/// The grace of one site's copies that have one lifetime.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OwnGrace {
    /// The position of the site.
    pub site: usize,
    /// That lifetime, in seconds.
    pub lifetime: f64,
    /// The grace, in seconds.
    pub seconds: f64,
}

/// The settings for one site.
#[derive(Clone, Copy, Debug)]
pub struct SiteRules {
    /// What it stores.
    pub admission: Admission,
    /// The lifetime of all its copies, whatever their own.
    pub ttl: Option<f64>,
    /// Whether, without that, a copy's own lifetime holds.
    pub heeds_lifetimes: bool,
    /// Whether its copies may have a lifetime of their own, or change.
    pub has_mortal_copies: bool,
    /// Which of two clocks its times are on. A simulation has one for logs, and one for the requests that it draws.
    pub clock: usize,
}

impl Rules {
    /// Those of a cache that keeps all it can of so many `sites`, for as long as it can.
    pub fn plain(eviction: Eviction, sites: usize) -> Self {
        let admission = Admission { max_object_size: f64::INFINITY, admit_after: 1 };
        Self {
            eviction,
            object_overhead: 0,
            grace: 0.0,
            own_graces: Vec::new(),
            stale_while_updating: false,
            coalescing: false,
            lock_poll: 0.0,
            clock_step: 0.0,
            fetches_take_time: false,
            stores_for_crawlers: true,
            sites: vec![
                SiteRules { admission, ttl: None, heeds_lifetimes: true, has_mortal_copies: false, clock: 0 };
                sites
            ],
        }
    }

    /// Those of the nodes of `cluster`.
    pub fn of(cluster: &Cluster) -> Self {
        let Cluster { grace, stale_while_updating, coalescing, lock_poll, clock_step, .. } = *cluster;
        let sites = cluster.sites.iter().map(|site| {
            let (max_object_size, admit_after) = (cluster.max_object_size_of(site), cluster.admit_after_of(site));
            let admission = Admission { max_object_size, admit_after };
            SiteRules {
                admission,
                ttl: site.ttl,
                heeds_lifetimes: site.heeds_lifetimes(),
                has_mortal_copies: true,
                clock: 0,
            }
        });
        Self {
            eviction: cluster.policy.into(),
            object_overhead: cluster.object_overhead as u64,
            grace,
            own_graces: Vec::new(),
            stale_while_updating,
            coalescing,
            lock_poll,
            clock_step,
            fetches_take_time: coalescing || cluster.duplicate_fetches,
            stores_for_crawlers: true,
            sites: sites.collect(),
        }
    }

    /// The seconds for which a copy for `site` may be served, if it expires.
    #[inline]
    pub(crate) fn lifetime(&self, site: usize, stamp: Stamp) -> Option<f64> {
        let SiteRules { ttl, heeds_lifetimes, .. } = self.sites[site];
        ttl.or(Some(stamp.lifetime).filter(|lifetime| heeds_lifetimes && lifetime.is_finite()))
    }

    /// The seconds for which a copy for `site` may be served after that, while it is fetched again.
    #[inline]
    pub(crate) fn grace_of(&self, site: usize, stamp: Stamp) -> f64 {
        let mut own = self.own_graces.iter();
        own.find(|own| own.site == site && Some(own.lifetime) == self.lifetime(site, stamp))
            .map_or(self.grace, |own| own.seconds)
    }

    /// Whether a copy for `site` is valid at `now`, if its lifetime is stretched by `grace`.
    #[inline]
    pub(crate) fn may_serve(&self, site: usize, stamp: Stamp, now: f64, grace: f64) -> bool {
        let Some(lifetime) = self.lifetime(site, stamp) else { return now < stamp.changes };
        let step = self.clock_step;
        let until_next_step = if step > 0.0 { step - stamp.fetched.rem_euclid(step) } else { 0.0 };
        // A log's times may step back a little.
        (now - stamp.fetched).abs() < lifetime + until_next_step + grace
    }
}
