//! Which of a site's inputs are no longer what the scenario says.

use cacheplan_solver_core::cluster::{Cluster, SiteMetrics, Workload};
use serde::Serialize;

/// A rate, delay or size has drifted if it has changed by more than this factor.
const NOTABLE_FACTOR: f64 = 1.2;
/// And a share if it has changed by more than this. Real sites' hit ratios move about as much between periods.
const NOTABLE_SHARE: f64 = 0.03;

/// An input of a site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Drifted {
    /// Its requests per second.
    Rate,
    /// The share of them that cannot be cached.
    Uncacheable,
    /// Its origin's mean delay, in seconds.
    OriginDelay,
    /// The mean size of the objects asked for, in bytes.
    ObjectSize,
    /// Which objects are asked for, and when: as the hit ratio that the planned caches would have.
    Popularity,
    /// The caches themselves: the hit ratio that they should have on the later log, against the one that they had.
    Cache,
}

/// One input that has changed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Drift {
    /// Which.
    pub input: Drifted,
    /// Its value by the scenario.
    pub was: f64,
    /// Its value by the later log.
    pub now: f64,
}

impl Drift {
    fn by_factor(input: Drifted, [was, now]: [f64; 2]) -> Option<Self> {
        (was.max(now) > NOTABLE_FACTOR * was.min(now)).then_some(Self { input, was, now })
    }

    /// A hit ratio that has left the range around the `expected` one, by more than its own `error`.
    pub(super) fn of_hit_ratio(input: Drifted, expected: &SiteMetrics, now: f64, error: f64) -> Option<Self> {
        let (was, [low, high]) = (expected.hit_ratio, expected.hit_ratio_range);
        let usual = low.min(was - NOTABLE_SHARE) - error..=high.max(was + NOTABLE_SHARE) + error;
        (!usual.contains(&now)).then_some(Self { input, was, now })
    }
}

/// The keys in which the site at `index` differs between the two `clusters`.
pub(super) fn of_keys(clusters: [&Cluster; 2], index: usize) -> impl Iterator<Item = Drift> {
    let rates = clusters.map(|cluster| cluster.sites[index].rate * cluster.load);
    let delays = clusters.map(|cluster| cluster.origin_of(&cluster.sites[index]).delay);
    let [was, now] = clusters.map(|cluster| cluster.sites[index].uncacheable);
    let sizes = clusters.map(|cluster| match &cluster.sites[index].workload {
        Workload::Zipf { object_size, .. } => Some(*object_size),
        Workload::Measured(measured) => Some(measured.mean_object_size()),
        _ => None,
    });
    let drifts = [
        Drift::by_factor(Drifted::Rate, rates),
        ((now - was).abs() > NOTABLE_SHARE).then_some(Drift { input: Drifted::Uncacheable, was, now }),
        Drift::by_factor(Drifted::OriginDelay, delays),
        sizes[0].zip(sizes[1]).and_then(|sizes| Drift::by_factor(Drifted::ObjectSize, sizes.into())),
    ];
    drifts.into_iter().flatten()
}
