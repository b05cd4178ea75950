//! From the replays of a policy at many sizes to each site's saved curves.

use cacheplan_solver_core::Policy;
use cacheplan_solver_core::internal::{Curve, Place, ReplayedPolicy};

use super::knots::{Tolerance, choose, rounded};
use crate::measure::{LoggedSite, monotone};
use crate::policies::{Miniatures, Replayed, Shares};

/// Between two replays, a curve is read at this many sizes to an octave.
const SIZES_PER_OCTAVE: f64 = 8.0;
const MOST_KNOTS: usize = 96;
/// Knots keep at least this far apart, so that they still rise when rounded.
const LEAST_STEP: f64 = 1.002;

/// The replays that `fit` was asked for.
pub struct PolicyReplays<'a> {
    trace: Miniatures<'a>,
    has_several_sites: bool,
    /// Each policy, with the cache that all the sites share if that is of use.
    policies: Vec<(Policy, Vec<Replayed>)>,
}

impl<'a> PolicyReplays<'a> {
    /// `is_concurrent` is whether the `sites` were logged at the same time.
    pub fn new(trace: Miniatures<'a>, policies: &[Policy], sites: usize, is_concurrent: bool) -> Self {
        let together = |policy| if sites == 1 || is_concurrent { trace.curve(policy) } else { Vec::new() };
        let policies = policies.iter().map(|&policy| (policy, together(policy))).collect();
        Self { trace, has_several_sites: sites > 1, policies }
    }

    pub fn of_site(&self, site: &LoggedSite) -> Vec<ReplayedPolicy> {
        let own = self.has_several_sites.then(|| self.trace.of_site(site.index));
        let saved = |(policy, together): &(Policy, Vec<Replayed>)| {
            let columns = match own.as_ref().map(|own| own.curve(*policy)) {
                Some(alone) if site.is_alongside && !together.is_empty() => shared(&alone, together, site),
                Some(alone) => private(&alone, site),
                None => private(together, site),
            };
            compact(ReplayedPolicy { policy: policy.name().to_owned(), ..columns }, site.traffic.bytes)
        };
        self.policies.iter().map(saved).collect()
    }
}

/// The sizes of `replays`, and others between them.
fn sizes_within(replays: &[Replayed]) -> Vec<f64> {
    let between = replays.windows(2).flat_map(|ends| {
        let (low, factor) = (ends[0].size, ends[1].size / ends[0].size);
        let steps = (factor.log2() * SIZES_PER_OCTAVE).ceil();
        (0..steps as u32).map(move |step| low * factor.powf(f64::from(step) / steps))
    });
    between.chain(replays.last().map(|last| last.size)).collect()
}

/// A `figure` of `replays` at each of `sizes`. It is linear in the size's logarithm between two replays.
fn read(replays: &[Replayed], sizes: &[f64], figure: impl Fn(&Replayed) -> f64) -> Vec<f64> {
    let curve: Curve = replays.iter().map(|replayed| (replayed.size.ln(), figure(replayed))).collect();
    sizes.iter().map(|size| curve.at(size.ln())).collect()
}

/// The miss ratios nearest to these that never rise. Under these policies a larger cache may hit a little less.
fn falling(misses: Vec<f64>) -> Vec<f64> {
    let greatest_after = monotone(misses.iter().rev().copied().collect(), f64::max);
    let least_before = monotone(misses, f64::min);
    least_before.iter().zip(greatest_after.iter().rev()).map(|(low, high)| 0.5 * (low + high)).collect()
}

/// The columns of a cache of the site's own, at each of `bytes`.
fn columns_alone(alone: &[Replayed], windows: Vec<f64>, bytes: Vec<f64>) -> ReplayedPolicy {
    let column = |figure: fn(&Shares) -> f64| read(alone, &bytes, |replayed| figure(&replayed.whole));
    ReplayedPolicy {
        objects: monotone(column(|shares| shares.objects), f64::max),
        misses: falling(column(|shares| shares.misses)),
        byte_misses: falling(column(|shares| shares.byte_misses)),
        windows,
        bytes,
        ..ReplayedPolicy::default()
    }
}

/// The window of a cache of `size` bytes that the objects of `replays` share.
fn window(size: f64, replays: &[Replayed], site: &LoggedSite) -> f64 {
    size / replays[replays.len() - 1].whole.bytes.max(1.0) * site.counts.cacheable.max(1) as f64
}

fn private(alone: &[Replayed], site: &LoggedSite) -> ReplayedPolicy {
    let sizes = sizes_within(alone);
    columns_alone(alone, sizes.iter().map(|&size| window(size, alone, site)).collect(), sizes)
}

fn shared(alone: &[Replayed], together: &[Replayed], site: &LoggedSite) -> ReplayedPolicy {
    // A replay ends with whatever was asked for last, so the site's part is averaged over nearby sizes.
    let part = |replayed: &Replayed| {
        let nearby = together.iter().filter(|other| (other.size / replayed.size).log2().abs() <= 1.0);
        let parts: Vec<f64> = nearby.map(|other| other.sites[site.index].bytes / other.whole.bytes.max(1.0)).collect();
        parts.iter().sum::<f64>() / parts.len() as f64
    };
    let mut totals = sizes_within(together);
    let parts = read(together, &totals, part);
    let mut own = monotone(totals.iter().zip(parts).map(|(total, part)| total * part).collect(), f64::max);

    // The site alone needs knots where its own curve bends, and may need more room than it had in the largest cache.
    let (most, last) = (alone[alone.len() - 1].size, totals.len() - 1);
    if most > own[last] {
        totals.push(totals[last] + most - own[last]);
        own.push(most);
    }
    let [totals, own] = [totals, own].map(|column| [vec![0.0], column].concat());
    let for_alone = sizes_within(alone).into_iter().map(|size| Place::of(size, &own).read(&totals));
    let mut sizes: Vec<f64> = for_alone.chain(totals[1..].iter().copied()).filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.dedup_by(|size, before| *size < LEAST_STEP * *before);

    let bytes: Vec<f64> = sizes.iter().map(|&size| Place::of(size, &totals).read(&own)).collect();
    ReplayedPolicy {
        others: bytes.iter().zip(&sizes).map(|(own, size)| (1.0 - own / size).max(1e-3)).collect(),
        shared_misses: falling(read(together, &sizes, |replayed| replayed.sites[site.index].misses)),
        ..columns_alone(alone, sizes.iter().map(|&size| window(size, together, site)).collect(), bytes)
    }
}

/// Keeps the knots that the columns need, and rounds the numbers. The site has `distinct` bytes.
fn compact(mut columns: ReplayedPolicy, distinct: f64) -> ReplayedPolicy {
    let ReplayedPolicy { windows, bytes, objects, misses, byte_misses, others, shared_misses, .. } = &mut columns;
    // A running cache gains most at the large sizes, so those keep some knots even where the cold curve is straight.
    let spacing: Vec<f64> = bytes.iter().map(|bytes| (bytes + distinct / 16.0).ln_1p()).collect();
    let tolerance = |xs, ys, absolute, relative| Tolerance { xs, ys, absolute, relative };
    let mut tolerances = vec![
        tolerance(windows, bytes, 1e3, 0.02),
        tolerance(bytes, misses, 1.5e-3, 0.0),
        tolerance(bytes, byte_misses, 5e-3, 0.0),
        tolerance(bytes, &spacing, 0.02, 0.0),
        tolerance(windows, shared_misses, 1.5e-3, 0.0),
    ];
    tolerances.retain(|tolerance| !tolerance.ys.is_empty());
    let kept = choose(windows.len(), &tolerances, MOST_KNOTS);
    for column in [windows, bytes, objects, misses, byte_misses, others, shared_misses] {
        if !column.is_empty() {
            *column = kept.iter().map(|&knot| rounded(column[knot], 4)).collect();
        }
    }
    columns
}
