//! Several policies side by side, on one log.

use cacheplan_solver_core::Policy;
use rayon::prelude::*;

use super::Miniatures;
use super::hindsight::Hindsight;
use crate::Point;

/// With no sizes asked for, policies are compared where LRU first has this share of all possible hits.
const SHARE_OF_CEILING: f64 = 0.8;
/// The RAM that a policy needs is searched for down to this share of LRU's,
const LEAST_SHARE: f64 = 1.0 / 256.0;
/// in this many halvings, which find it to about 1%.
const HALVINGS: u32 = 9;
/// A smaller saving is within the error of a sample.
const LEAST_SAVING: f64 = 0.02;

/// What some eviction policies would do with the same logs, each in one cache that starts empty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PolicyComparison {
    /// The policies, in the order asked for.
    pub curves: Vec<PolicyCurve>,
    /// The hit ratio that not even a cache which knew the future could pass, at the sizes of
    /// [`HitCurve::points`](crate::HitCurve::points).
    pub bound: Vec<f64>,
    /// The same at those of [`HitCurve::ladder`](crate::HitCurve::ladder).
    pub ladder_bound: Vec<f64>,
    /// The policy that needs the least RAM to match LRU, if any needs less than LRU.
    pub saving: Option<Saving>,
}

/// One policy's hit ratios.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PolicyCurve {
    /// The policy.
    pub policy: Policy,
    /// At the sizes of [`HitCurve::points`](crate::HitCurve::points).
    pub points: Vec<Point>,
    /// At those of [`HitCurve::ladder`](crate::HitCurve::ladder).
    pub ladder: Vec<Point>,
}

/// A policy that hits as often as LRU, in less RAM.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Saving {
    /// The policy.
    pub policy: Policy,
    /// Its cache.
    pub point: Point,
    /// The LRU cache that it matches: the middle one of the sizes asked for, or else the first
    /// standard size with four fifths of all possible hits.
    pub lru: Point,
}

impl Saving {
    /// The share of LRU's RAM that is saved.
    pub fn share(&self) -> f64 {
        1.0 - self.point.size / self.lru.size
    }
}

/// Sets `policies` beside LRU, of which the `asked` sizes and the `ladder` are known. With none
/// asked for, the ladder stands for both.
pub(crate) fn compare(
    trace: &Miniatures<'_>,
    policies: &[Policy],
    asked: &[Point],
    ladder: &[Point],
) -> PolicyComparison {
    let points = if asked.is_empty() { ladder } else { asked };
    let curve = |&policy: &Policy| {
        let at = |lru: &Point| if policy == Policy::Lru { *lru } else { point(trace, policy, lru.size, lru) };
        let ladder: Vec<Point> = ladder.par_iter().map(at).collect();
        let points = if asked.is_empty() { ladder.clone() } else { asked.par_iter().map(at).collect() };
        PolicyCurve { policy, points, ladder }
    };
    let (curves, hindsight): (Vec<_>, _) =
        rayon::join(|| policies.par_iter().map(curve).collect(), || Hindsight::new(trace));
    // LRU's figures come from another sample than the bound.
    let bound = |lru: &[Point], own: fn(&PolicyCurve) -> &[Point]| {
        let best = |index: usize| curves.iter().map(|curve| own(curve)[index].hit_ratio).fold(0.0, f64::max);
        lru.iter().enumerate().map(|(index, lru)| hindsight.hit_ratio(lru.size).max(best(index))).collect()
    };
    let saving = reference(asked, ladder).and_then(|lru| saving(trace, &curves, lru));
    let (bound, ladder_bound) = (bound(points, |curve| &curve.points), bound(ladder, |curve| &curve.ladder));
    PolicyComparison { curves, bound, ladder_bound, saving }
}

/// The cache of `size` bytes. Once it has been running, it is taken to gain as much as `lru` does.
fn point(trace: &Miniatures<'_>, policy: Policy, size: f64, lru: &Point) -> Point {
    let whole = trace.replay(policy, size).whole;
    let (hit_ratio, byte_hit_ratio) = (1.0 - whole.misses, 1.0 - whole.byte_misses);
    Point {
        size,
        hit_ratio,
        byte_hit_ratio,
        warm_hit_ratio: (hit_ratio + lru.warm_hit_ratio - lru.hit_ratio).min(1.0),
        warm_byte_hit_ratio: (byte_hit_ratio + lru.warm_byte_hit_ratio - lru.byte_hit_ratio).min(1.0),
        ..*lru
    }
}

/// The LRU cache that the others must match.
fn reference(asked: &[Point], ladder: &[Point]) -> Option<Point> {
    let ceiling = ladder.last()?.hit_ratio;
    // Where LRU has every hit already, RAM is saved by having less of it, whatever the policy.
    let mut useful: Vec<Point> =
        asked.iter().copied().filter(|it| it.hit_ratio > 0.0 && it.hit_ratio < ceiling).collect();
    useful.sort_by(|a, b| a.size.total_cmp(&b.size));
    let standard = || {
        let useful = || ladder.iter().filter(|it| it.hit_ratio > 0.0 && it.hit_ratio < ceiling);
        useful().find(|it| it.hit_ratio >= SHARE_OF_CEILING * ceiling).or(useful().next_back())
    };
    useful.get(useful.len() / 2).or_else(standard).copied()
}

fn saving(trace: &Miniatures<'_>, curves: &[PolicyCurve], lru: Point) -> Option<Saving> {
    let at_same_size = |curve: &PolicyCurve| {
        curve.points.iter().chain(&curve.ladder).find(|it| it.size == lru.size).map_or(0.0, |it| it.hit_ratio)
    };
    let mut others: Vec<&PolicyCurve> = curves.iter().filter(|curve| curve.policy != Policy::Lru).collect();
    // With the likeliest first, one replay each shows that the others need more.
    others.sort_by(|a, b| at_same_size(b).total_cmp(&at_same_size(a)));
    let improve = |best: Option<(Policy, Point)>, curve: &PolicyCurve| {
        let below = best.map_or(lru.size, |(_, point)| point.size);
        least_cache(trace, curve.policy, lru, below).map(|point| (curve.policy, point)).or(best)
    };
    // LRU's own curve may be flat here, and that is no merit of another policy.
    let (best, least_lru) =
        rayon::join(|| others.into_iter().fold(None, improve), || least_cache(trace, Policy::Lru, lru, lru.size));
    let ((policy, point), lru) = (best?, least_lru.map_or(lru, |less| Point { size: less.size, ..lru }));
    Some(Saving { policy, point, lru }).filter(|saving| saving.share() >= LEAST_SAVING)
}

/// The smallest cache under `policy` that hits as often as `lru`, if that is clearly `below` some size.
fn least_cache(trace: &Miniatures<'_>, policy: Policy, lru: Point, below: f64) -> Option<Point> {
    let enough =
        |size: f64| Some(point(trace, policy, size.ceil(), &lru)).filter(|it| it.hit_ratio >= lru.hit_ratio - 1e-9);
    let (mut too_small, mut least) = (LEAST_SHARE * below, enough((1.0 - LEAST_SAVING) * below)?);
    for _ in 0..HALVINGS {
        let size = (too_small * least.size).sqrt();
        match enough(size) {
            Some(point) => least = point,
            None => too_small = size,
        }
    }
    Some(least)
}
