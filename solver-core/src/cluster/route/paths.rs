//! The request path, stated once: which stations each kind of request visits, and with what demand.

use super::StationKind;
use crate::cluster::delay::Wait;
use crate::cluster::hardware::Hardware;
use crate::cluster::{Cluster, Origin, Workload};
use crate::outcome::Outcome;

/// The two machines that a request may reach.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Node,
    Origin,
}

/// One piece of work at one station.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Visit {
    /// Parse the request, look the object up and write the answer.
    Answer,
    Send,
    /// The CPU's part of a disk read.
    Load,
    Read,
    Write,
    /// Ask the origin and take its answer in.
    Fetch,
    OriginAnswer,
    OriginSend,
    OriginLoad,
    OriginRead,
}

use Visit::*;

impl Visit {
    pub const ALL: [Self; 10] =
        [Answer, Send, Load, Read, Write, Fetch, OriginAnswer, OriginSend, OriginLoad, OriginRead];

    /// A loop over [`ALL`](Self::ALL) that is sure to be unrolled, so that the table folds into sums.
    #[inline(always)]
    pub fn for_each(mut take: impl FnMut(Self)) {
        macro_rules! unrolled {
            ($($visit:ident),+) => {{
                let [$($visit),+] = Self::ALL;
                $(take($visit);)+
            }};
        }
        unrolled!(a, b, c, d, e, f, g, h, i, j)
    }

    #[inline(always)]
    pub fn side(self) -> Side {
        match self {
            Answer | Send | Load | Read | Write | Fetch => Side::Node,
            OriginAnswer | OriginSend | OriginLoad | OriginRead => Side::Origin,
        }
    }

    #[inline(always)]
    pub fn station(self) -> StationKind {
        match self {
            Answer | Load | Fetch | OriginAnswer | OriginLoad => StationKind::Cpu,
            Read | Write | OriginRead => StationKind::Disk,
            Send | OriginSend => StationKind::Network,
        }
    }

    /// Whether it handles the bytes fetched, not those sent, and a log's time for a fetch includes it.
    #[inline(always)]
    pub fn is_part_of_fetch(self) -> bool {
        self == Fetch || self.side() == Side::Origin
    }

    pub fn demand(self, cluster: &Cluster, node: &Hardware, origin: &Origin) -> Demand {
        let fixed = |fixed| Demand { fixed, per_byte: 0.0 };
        let sending = |bandwidth: Option<f64>| Demand { fixed: 0.0, per_byte: bandwidth.map_or(0.0, f64::recip) };
        match self {
            Answer => Demand { fixed: cluster.request_cpu, per_byte: cluster.byte_cpu },
            Send => sending(node.bandwidth),
            Load => fixed(cluster.disk_cpu),
            Read | Write => fixed(if node.disk > 0.0 { node.disk_time } else { 0.0 }),
            Fetch => Demand { fixed: cluster.fetch_cpu, per_byte: cluster.fetch_byte_cpu },
            OriginAnswer => fixed(origin.request_cpu),
            OriginSend => sending(origin.bandwidth),
            OriginLoad => fixed(origin.disk_cpu),
            OriginRead => fixed(origin.disk_time),
        }
    }
}

/// A set of visits.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Visits(u32);

impl Visits {
    pub const NONE: Self = Self(0);

    const fn with(self, visit: Visit) -> Self {
        Self(self.0 | 1 << visit as u32)
    }

    const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    pub fn contains(self, visit: Visit) -> bool {
        self.with(visit) == self
    }

    pub fn iter(self) -> impl Iterator<Item = Visit> + Clone {
        let rest = |bits: &u32| Some(bits & (bits - 1)).filter(|&rest| rest != 0);
        std::iter::successors(Some(self.0).filter(|&bits| bits != 0), rest)
            .map(|bits| Visit::ALL[bits.trailing_zeros() as usize])
    }
}

const REPLY: Visits = Visits::NONE.with(Answer).with(Send);
pub(super) const TRIP: Visits = Visits::NONE.with(Fetch).with(OriginAnswer).with(OriginSend);
const TRIP_TO_DISK: Visits = TRIP.with(OriginLoad).with(OriginRead);
const STORE: Visits = Visits::NONE.with(Write);

/// One way through the system.
pub(super) struct Path {
    /// The visits that make up its latency. None, for work that no client waits for.
    pub waits_for: Visits,
    /// The visits that only add load.
    pub leaves_behind: Visits,
    /// The time that it spends outside the stations.
    pub delay: Option<Wait>,
}

impl Path {
    #[inline(always)]
    pub fn makes(&self, visit: Visit) -> bool {
        self.waits_for.and(self.leaves_behind).contains(visit)
    }
}

const fn path(waits_for: Visits, leaves_behind: Visits, delay: Option<Wait>) -> Path {
    Path { waits_for, leaves_behind, delay }
}

const RAM_HIT: Path = path(REPLY, Visits::NONE, None);
const DISK_HIT: Path = path(REPLY.with(Load).with(Read), Visits::NONE, None);
const UNCACHEABLE: Path = path(REPLY.and(TRIP), Visits::NONE, Some(Wait::Uncacheable));
const MISS: Path = path(REPLY.and(TRIP), STORE, Some(Wait::Miss));
const MISS_TO_DISK: Path = path(REPLY.and(TRIP_TO_DISK), STORE, Some(Wait::Miss));
const DELAYED_HIT: Path = path(REPLY, Visits::NONE, Some(Wait::RestOfFetch));
const EARLY_HIT: Path = path(REPLY, Visits::NONE, Some(Wait::WholeFetch));
const REFRESH: Path = path(Visits::NONE, TRIP.and(STORE), None);
const REFRESH_TO_DISK: Path = path(Visits::NONE, TRIP_TO_DISK.and(STORE), None);

pub(super) const PATHS: [Path; 9] =
    [RAM_HIT, DISK_HIT, UNCACHEABLE, MISS, MISS_TO_DISK, DELAYED_HIT, EARLY_HIT, REFRESH, REFRESH_TO_DISK];

/// The traffic on a path, for each request of the site.
#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub requests: f64,
    /// The bytes sent to clients.
    pub sent: f64,
    /// The bytes fetched from the origin.
    pub fetched: f64,
}

impl Flow {
    /// The bytes that `visit` handles.
    #[inline(always)]
    pub fn bytes_at(&self, visit: Visit) -> f64 {
        if visit.is_part_of_fetch() { self.fetched } else { self.sent }
    }

    #[inline(always)]
    fn times(self, share: f64) -> Self {
        Self { requests: share * self.requests, sent: share * self.sent, fetched: share * self.fetched }
    }
}

/// The traffic on each of [`PATHS`], in their order.
pub(super) type Flows = [Flow; PATHS.len()];

/// Divides a site's traffic among the paths. The origin reads `disk_share` of the fetches from disk.
#[inline(always)]
pub(super) fn flows(sizes: &Sizes, uncacheable: f64, outcome: &Outcome, disk_share: f64) -> Flows {
    let cacheable = |requests: f64, bytes: f64| {
        Flow { requests, sent: bytes * sizes.response, fetched: bytes * sizes.object }.times(1.0 - uncacheable)
    };
    // Hits of every kind are taken to have one mean size.
    let hit_size = (1.0 - outcome.byte_misses).max(0.0) / outcome.hits().max(f64::MIN_POSITIVE);
    let hits = |share: f64| cacheable(share, share * hit_size);
    let misses = cacheable(outcome.misses, outcome.byte_misses);
    let refreshes = cacheable(outcome.refreshes, outcome.byte_refreshes);
    [
        hits(outcome.ram_hits),
        hits(outcome.disk_hits),
        Flow { requests: 1.0, sent: sizes.uncacheable, fetched: sizes.uncacheable }.times(uncacheable),
        misses.times(1.0 - disk_share),
        misses.times(disk_share),
        hits(outcome.delayed_hits - outcome.early_hits),
        hits(outcome.early_hits),
        refreshes.times(1.0 - disk_share),
        refreshes.times(disk_share),
    ]
}

/// The traffic on the paths that `counts`.
#[inline(always)]
pub(super) fn total(flows: &Flows, counts: impl Fn(&Path) -> bool) -> Flow {
    // Adding to −0 changes no number, so the compiler drops the first addition.
    let mut total = Flow { requests: -0.0, sent: -0.0, fetched: -0.0 };
    for (path, flow) in PATHS.iter().zip(flows) {
        if counts(path) {
            total.requests += flow.requests;
            total.sent += flow.sent;
            total.fetched += flow.fetched;
        }
    }
    total
}

/// The mean service time of one visit, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    /// For the request.
    pub fixed: f64,
    /// For each byte of its body.
    pub per_byte: f64,
}

/// The mean bytes of a site's requests.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sizes {
    /// Of the object that a cacheable request asks for.
    pub object: f64,
    /// Sent for a cacheable request: less than the object, if some answers are partial or empty.
    pub response: f64,
    /// Sent for an uncacheable request.
    pub uncacheable: f64,
    /// The variance of a body's size over its squared mean.
    pub variability: f64,
}

impl Sizes {
    /// Those of a valid `workload`.
    pub fn of(workload: &Workload) -> Self {
        match workload {
            Workload::Zipf { object_size: size, .. } => {
                Self { object: *size, response: *size, uncacheable: *size, variability: 0.0 }
            }
            Workload::Measured(measured) => Self {
                object: measured.mean_object_size(),
                response: measured.mean_response_size(),
                uncacheable: measured.mean_uncacheable_size(),
                variability: measured.size_p99.map_or(1.0, |p99| variability(p99 / measured.mean_object_size())),
            },
        }
    }
}

/// The variability of the gamma distribution whose 99th percentile is `ratio` times its mean, roughly.
/// The true variance of sizes comes from a few huge objects, and would say little about that percentile.
fn variability(ratio: f64) -> f64 {
    /// Below this, sizes are taken as equal. Above the other, a gamma's percentile hardly rises.
    const RANGE: [f64; 2] = [0.25, 30.0];
    let variability = ((ratio - 1.0).max(0.0) / 3.6).powf(1.6);
    if variability >= RANGE[0] { variability.min(RANGE[1]) } else { 0.0 }
}
