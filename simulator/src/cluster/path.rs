//! The ways that a request can take through a cluster.

use cacheplan_replay::{Outcome, ServedFrom};

/// Where a request is answered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Path {
    Ram,
    Disk,
    OriginRam,
    OriginDisk,
    Uncacheable,
    /// By the fetch of an earlier request, for which it waits.
    Delayed,
}

impl Path {
    pub const ALL: [Self; 6] =
        [Self::Ram, Self::Disk, Self::OriginRam, Self::OriginDisk, Self::Uncacheable, Self::Delayed];

    #[inline]
    pub fn is_cacheable(self) -> bool {
        self != Self::Uncacheable
    }

    #[inline]
    pub fn reaches_origin(self) -> bool {
        matches!(self, Self::OriginRam | Self::OriginDisk | Self::Uncacheable)
    }
}

/// A fetch from an origin: its path, and its delay if that has been drawn already.
pub(super) type Trip = (Path, Option<f64>);

/// What the queues and the totals need to know of a request's outcome.
#[derive(Clone, Copy)]
pub(super) struct Answer {
    pub path: Path,
    /// Whether the copy had changed at the origin.
    pub is_stale: bool,
    /// The path of a fetch that it starts, but does not wait for.
    pub refresh: Option<Path>,
    /// The wait of a delayed hit, or else the origin's delay if that has been drawn already.
    pub delay: Option<f64>,
    /// How many requests it counts for.
    pub weight: f64,
}

impl Answer {
    #[inline(always)]
    pub fn uncacheable(weight: f64) -> Self {
        Self { path: Path::Uncacheable, is_stale: false, refresh: None, delay: None, weight }
    }

    /// That of a request which came at `now`.
    #[inline(always)]
    pub fn of(Outcome { source, trip, stamp, weight }: Outcome<Trip>, now: f64) -> Self {
        let (fetch, delay) = (trip.map(|trip| trip.0), trip.and_then(|trip| trip.1));
        let by = |path| Self { path, delay, ..Self::uncacheable(weight) };
        let by_copy =
            |path| Self { is_stale: stamp.is_some_and(|stamp| now >= stamp.changes), refresh: fetch, ..by(path) };
        match source {
            ServedFrom::Ram => by_copy(Path::Ram),
            ServedFrom::Disk => by_copy(Path::Disk),
            ServedFrom::Delayed(wait) => Self { delay: Some(wait), ..by(Path::Delayed) },
            ServedFrom::Upstream(_) => by(fetch.unwrap_or(Path::OriginRam)),
        }
    }
}
