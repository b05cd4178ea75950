//! Where the real server will differ from the plan.

use std::fmt;

use cacheplan_scenario::human::{counted, percent, size};
use cacheplan_solver_core::cluster::Server;
use serde::{Serialize, Serializer};

/// A way in which the real server will differ from the plan. It is serialised as its text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's text describes its fields")]
pub enum Warning {
    /// No request reaches `count` sites, `first` among them, since no host means them.
    #[non_exhaustive]
    NoHost { count: usize, first: String },
    /// The plan's eviction policy is not the server's.
    #[non_exhaustive]
    OtherPolicy { server: Server },
    /// The plan leaves out the `overhead` bytes that each object costs, so `site` has a lower hit ratio.
    #[non_exhaustive]
    Overhead { server: Server, overhead: f64, site: String, planned: f64, expected: f64 },
    /// The plan has a RAM tier over a disk tier, and the server has one tier.
    #[non_exhaustive]
    NoRamTier { server: Server },
    /// The plan's disk is no larger than its RAM.
    DiskLeftOut,
    /// `count` stores are larger than planned, since the server accepts none below `least` bytes.
    #[non_exhaustive]
    StoresRaised { server: Server, count: usize, least: f64 },
    /// No object above `limit` bytes is stored, so `site` has a lower hit ratio.
    #[non_exhaustive]
    SizeLimit { server: Server, limit: f64, site: String, planned: f64, expected: f64 },
    /// The plan has `admit_after`, and Varnish has no such setting.
    NoAdmission,
    /// The plan has `stale_while_updating`, and Varnish has no such setting.
    NoStaleWhileUpdating,
    /// The plan has a grace period, and nginx has no such setting.
    NoGrace,
    /// The plan merges misses, which nginx does only by making requests sleep.
    SlowLock,
    /// The plan counts the objects of `site` as slices, and Varnish stores whole ones.
    #[non_exhaustive]
    NoSlices { site: String },
    /// The plan has the costs of a server other than this one.
    #[non_exhaustive]
    OtherServer { server: Server },
    /// nginx's workers cannot enter the export's directory, so they write to paths that start with `prefix`.
    #[non_exhaustive]
    ClosedDirectory { prefix: String },
    /// The hash rings are too many to be even: a node may get `spread` of its share more, or less.
    #[non_exhaustive]
    UnevenRing { spread: f64 },
    /// `count` origins, `first` among them, are names, which the server looks up only when it loads its settings.
    #[non_exhaustive]
    ResolvedOnce { server: Server, count: usize, first: String },
    /// `origin` is asked in plain HTTP on the port of HTTPS.
    #[non_exhaustive]
    PlainOrigin { origin: String },
    /// `option` was given, and changes nothing.
    #[non_exhaustive]
    Unused { option: &'static str, reason: &'static str },
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&match self {
            Self::NoHost { count, first } => format!(
                "no request reaches {} whose name is no host name of its own, such as `{first}`: add option `host` SITE=HOST",
                counted(*count, "site")
            ),
            Self::OtherPolicy { server } => {
                format!("{} evicts by LRU, but the plan does not: plan with cluster.policy=lru", server.name())
            }
            Self::Overhead { server, overhead, site, planned, expected } => format!(
                "{} spends about {} on each object beyond its body, so {site} will hit {} and not {}: plan with cluster.object_overhead={overhead}B",
                server.name(),
                size(*overhead),
                percent(*expected),
                percent(*planned)
            ),
            Self::NoRamTier { server } => format!(
                "{} has no RAM tier: each node gets one cache on disk, and its RAM serves as the page cache, unpartitioned",
                server.name()
            ),
            Self::DiskLeftOut => "the plan's disk is no larger than its RAM, and is left out".into(),
            Self::StoresRaised { server, count, least } => format!(
                "{} had to be raised to {}, the least that {} accepts",
                counted(*count, "store"),
                size(*least),
                server.name()
            ),
            Self::SizeLimit { server, limit, site, planned, expected } => format!(
                "{} could cut responses short if it stored any above {}, so {site} will hit {} and not {}: plan with cluster.max_object_size={limit}B",
                server.name(),
                size(*limit),
                percent(*expected),
                percent(*planned)
            ),
            Self::NoAdmission => "Varnish has no setting for `admit_after`, and stores an object on its first request: plan without it, or use nginx".into(),
            Self::NoStaleWhileUpdating => "Varnish has no setting for `cluster.stale_while_updating`: plan with `cluster.grace`".into(),
            Self::NoGrace => "nginx has no setting for `cluster.grace`: the first request after an expiry waits for the origin, unless the origin sends stale-while-revalidate".into(),
            Self::SlowLock => "nginx merges misses by making requests sleep for 0.5 s at a time, and those for a URL that proves uncacheable sleep too: without `cluster.coalescing`, none does".into(),
            Self::NoSlices { site } => format!(
                "{site} is planned in slices, and Varnish cannot store a part of an object, so the hit ratio shown does not hold: use nginx"
            ),
            Self::OtherServer { server } => format!(
                "the plan has another server's costs: plan with cluster.server={}",
                server.name().to_lowercase()
            ),
            Self::ClosedDirectory { prefix } => format!(
                "only root may enter the export's directory, and nginx's workers are not root, so the files that would be beside the settings go to {prefix}-*"
            ),
            Self::UnevenRing { spread } => format!(
                "even hash rings for so many sites and nodes would take too much of the front tier's memory, so a node may get up to {} more than its share of a site: put each site on fewer nodes",
                percent(*spread)
            ),
            Self::ResolvedOnce { server, count, first } => format!(
                "{} looks up an origin's name only when it loads its settings, so reload the nodes when the address changes ({}, such as {first})",
                server.name(),
                counted(*count, "origin")
            ),
            Self::PlainOrigin { origin } => {
                format!("{origin} is asked in plain HTTP: for HTTPS, give option `origin` https://{origin}")
            }
            Self::Unused { option, reason } => format!("option `{option}` changes nothing, since {reason}"),
        })
    }
}

impl Serialize for Warning {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
