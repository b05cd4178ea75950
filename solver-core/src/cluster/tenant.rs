//! A site's share of one node's cache, and the root-find that fills a cache.
//!
//! A tenant answers two questions about a characteristic time: how many bytes it would hold, and
//! where its requests would be answered. Under LFU that time is the longest mean gap between
//! requests that earns an object a place, so under every policy a longer time holds more.

use std::sync::Arc;

use super::measured::{BeyondLog, MeasuredTenant};
use super::site::site_check;
use super::stream::{Fill, Stream, Tiers};
use super::zipf_tenant::ZipfTenant;
use super::{Measured, Site, Workload};
use crate::outcome::Outcome;
use crate::popularity::Ranking;
use crate::roots::{Bracket, find_crossing};
use crate::{Error, Sums};

/// A site's workload made ready for evaluation, whatever its nodes.
#[derive(Clone, Debug)]
pub enum Locality {
    /// A Zipf law.
    Zipf {
        /// The prepared sums.
        ranking: Arc<Ranking>,
        /// Bytes of each object.
        object_size: f64,
    },
    /// Curves from a log.
    Measured(Arc<Measured>),
}

impl Locality {
    /// Prepares a valid `site`.
    pub fn new(site: &Site, sums: Sums) -> Result<Self, Error> {
        // Under LRU, the rank at which copies begin to outlive a TTL is a sharp edge.
        let fineness = if site.ttl.is_some() { 6.0 } else { 1.0 };
        Ok(match &site.workload {
            Workload::Zipf { popularity, object_size } => Self::Zipf {
                ranking: Arc::new(popularity.fine_ranking(sums, fineness, &site_check(site))?),
                object_size: *object_size,
            },
            Workload::Measured(measured) => Self::Measured(Arc::clone(measured)),
        })
    }
}

/// One site at one node.
#[derive(Clone, Debug)]
pub struct Tenant(pub(super) Kind);

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Zipf(ZipfTenant),
    Measured(MeasuredTenant),
}

impl Tenant {
    /// The tenant that sees `stream` of a site with this `locality`.
    ///
    /// # Panics
    ///
    /// If [`validate_predictable`](super::Cluster::validate_predictable) would refuse the stream's policy.
    pub fn new(locality: &Locality, stream: Stream) -> Self {
        Self(match locality {
            Locality::Zipf { ranking, object_size } => {
                Kind::Zipf(ZipfTenant::new(Arc::clone(ranking), *object_size, stream))
            }
            Locality::Measured(measured) => Kind::Measured(MeasuredTenant::new(Arc::clone(measured), stream)),
        })
    }

    /// The bytes that it holds at characteristic `time`, which may be infinite, in a cache of `room` bytes.
    pub fn bytes_held(&self, time: f64, room: f64) -> f64 {
        match &self.0 {
            Kind::Zipf(tenant) => tenant.bytes_held(time),
            Kind::Measured(tenant) => tenant.bytes_held(time, room),
        }
    }

    /// The bytes that it holds in a filled cache.
    pub fn bytes_in(&self, fill: &Fill) -> f64 {
        fill.time.blend(|time| self.bytes_held(time, fill.room))
    }

    /// How many times as long a log it would take to measure its hit ratio; `None` unless that is extrapolated.
    pub fn logs_needed(&self, tiers: &Tiers) -> Option<f64> {
        match &self.0 {
            Kind::Zipf(_) => None,
            Kind::Measured(tenant) => tenant.logs_needed(tiers),
        }
    }

    /// What a replay of its log cannot show.
    pub fn beyond_log(&self, tiers: &Tiers) -> BeyondLog {
        match &self.0 {
            Kind::Zipf(_) => BeyondLog::default(),
            Kind::Measured(tenant) => tenant.beyond_log(tiers),
        }
    }

    /// Where its cacheable requests are answered.
    pub fn outcome(&self, tiers: &Tiers) -> Outcome {
        match &self.0 {
            Kind::Zipf(tenant) => tenant.outcome(tiers),
            Kind::Measured(tenant) => tenant.outcome(tiers),
        }
    }
}

/// Fills a cache of `room` bytes from `tenants` together.
pub fn fill(tenants: &[&Tenant], room: f64) -> Fill {
    let bytes_held = |time| tenants.iter().map(|tenant| tenant.bytes_held(time, room)).sum::<f64>();
    let time = if room == 0.0 {
        Bracket::at(0.0)
    } else if bytes_held(f64::INFINITY) <= room {
        Bracket::at(f64::INFINITY)
    } else {
        find_crossing(room, 60.0, bytes_held)
    };
    Fill { time, room, is_private: tenants.len() == 1 }
}
