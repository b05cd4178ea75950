//! The sizes at which a trace is replayed, so that the curve can be read between them.

use cacheplan_solver_core::Policy;
use rayon::prelude::*;

use super::{Miniatures, Replayed, Shares};

/// The first sizes are this factor apart.
const FIRST_STEP: f64 = 2.0;
/// A step is halved at most this many times, which leaves sizes 2% apart.
const MOST_SPLITS: u32 = 5;
/// A step is halved if the miss ratio falls by more than this over it,
const WIDEST_FALL: f64 = 0.03;
/// or by more than this where the curve was found to bend.
const WIDEST_FALL_IN_BEND: f64 = 0.008;
/// The curve bends where a straight line would miss the middle of a step by more than this.
const BEND: f64 = 0.002;
/// A change of the byte miss ratio counts this much. A few large objects make that curve rough.
const BYTE_WEIGHT: f64 = 0.3;
/// A policy may store no object above a part of its room: S3-FIFO, above a tenth.
const ROOM_PER_LARGEST_OBJECT: f64 = 10.0;

impl Miniatures<'_> {
    /// Replays at rising sizes, from one that holds no object with a body to one that holds them all.
    /// Between two, the ratios are about linear in the size's logarithm. They need not fall.
    pub fn curve(&self, policy: Policy) -> Vec<Replayed> {
        let sizes = self.trace.objects.iter().map(|object| f64::from(object.size)).filter(|size| *size > 0.0);
        let (smallest, largest) = sizes.fold((f64::INFINITY, 1.0), |(low, high), size| (size.min(low), size.max(high)));
        // The margin is for the error of a sample.
        let top = 1.1 * self.bytes.max(ROOM_PER_LARGEST_OBJECT * largest);
        let steps = (top / smallest.min(largest)).log(FIRST_STEP) as i32 + 1;
        let replay = |step: i32| self.replay(policy, (top * FIRST_STEP.powi(step - steps)).ceil());
        let first: Vec<Replayed> = (0..=steps).into_par_iter().map(replay).collect();
        let between = first.par_windows(2).flat_map_iter(|ends| self.between(policy, [&ends[0], &ends[1]], true, 0));
        let mut all: Vec<Replayed> = between.collect();
        all.extend(first);
        all.sort_by(|a, b| a.size.total_cmp(&b.size));
        all.dedup_by_key(|replayed| replayed.size);
        all
    }

    fn between(&self, policy: Policy, [low, high]: [&Replayed; 2], may_bend: bool, splits: u32) -> Vec<Replayed> {
        let widest = if may_bend { WIDEST_FALL_IN_BEND } else { WIDEST_FALL };
        if splits == MOST_SPLITS || distance(&low.whole, [&high.whole; 2]) <= widest {
            return Vec::new();
        }
        let middle = self.replay(policy, (low.size * high.size).sqrt().ceil());
        let bends = distance(&middle.whole, [&low.whole, &high.whole]) > BEND;
        let half = |ends| self.between(policy, ends, bends, splits + 1);
        let (below, above) = rayon::join(|| half([low, &middle]), || half([&middle, high]));
        [below, vec![middle], above].concat()
    }
}

/// How far `shares` is from the mean of two others.
fn distance(shares: &Shares, [one, other]: [&Shares; 2]) -> f64 {
    let of = |ratio: fn(&Shares) -> f64| (ratio(shares) - 0.5 * (ratio(one) + ratio(other))).abs();
    of(|it| it.misses).max(BYTE_WEIGHT * of(|it| it.byte_misses))
}
