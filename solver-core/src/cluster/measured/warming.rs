//! From a replay that starts empty to a cache that has been running.
//!
//! Lengths are shares of the log. A hit whose previous request lies a length x back shows in the log only if it
//! falls in the last 1 − x of it, so it stands for 1 / (1 − x) hits of a running cache. This is the weighting of
//! Horvitz and Thompson ("A generalization of sampling without replacement from a finite universe", JASA 47, 1952).
//! The weights grow without bound, so past [`MEASURED_LENGTH`] the miss ratio is continued as a power law.

use serde::{Deserialize, Serialize};

use super::curve::{Curve, Place, never_falling, never_rising};
use super::lru::starting_at;
use super::reach::{FURTHEST_ANCHOR, Reach};
use crate::fitted::{
    KEPT_OUT_DECAY, LEAST_KEPT_MISSES, LONGEST_LENGTH, MEASURED_LENGTH, SLOPE_FROM, SPAN_PER_REQUEST, STEEPENING,
    STEEPEST_DECAY,
};

/// The warm curves bend where the cold ones are straight, so they get these knots too.
const ADDED_LENGTHS: [f64; 18] =
    [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0, 1.3, 1.7, 2.2, 3.0, 4.0, 5.5, 7.5, LONGEST_LENGTH];
/// Further knots are this factor apart.
const FURTHER_STEP: f64 = 1.5;

/// The knots of the warm curves that go with some cold ones.
#[derive(Clone, Debug)]
pub struct Warming {
    cold_lengths: Vec<f64>,
    reach: Reach,
    /// Rising, up to [`Reach::longest`].
    pub lengths: Vec<f64>,
}

/// The shares of a site's requests, and of their bytes, that a cache may store and that come longer after their
/// object's last request than each of [`gap_lengths`], or are its first. Each list starts with a length of zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LongGaps {
    /// Shares of the requests.
    pub requests: Vec<f64>,
    /// Shares of their bytes.
    pub bytes: Vec<f64>,
}

/// The rising lengths at which the gaps of a log of so many `requests` are counted. The last is the whole log.
pub fn gap_lengths(requests: u64) -> Vec<f64> {
    let short = (4..=requests.max(1).ilog2()).rev().map(|octaves| -f64::from(octaves));
    short.chain((0..=12).rev().map(|quarters| -f64::from(quarters) / 4.0)).map(f64::exp2).collect()
}

/// What a running LRU cache gains over one that starts empty, by the length that it remembers.
#[derive(Clone, Debug)]
pub struct Gain {
    /// The share that it may store.
    pub admitted: f64,
    /// What it adds to the hit ratio.
    pub hits: Curve,
    /// The share that it may store and still misses.
    pub misses: Curve,
    /// Beyond the measured lengths, those misses fall as the length to the minus this power.
    pub decay: f64,
}

impl Gain {
    /// The reach under which this curve, which is that without evidence, falls to `misses` at `anchor` and then goes on.
    pub fn reach_through(&self, misses: f64, anchor: f64) -> Reach {
        let decay = (self.misses.at(MEASURED_LENGTH) / misses).ln().max(0.0) / (anchor / MEASURED_LENGTH).ln();
        Reach { anchor, steepening: decay - self.decay, longest: LONGEST_LENGTH * anchor }
    }

    /// The one under which it falls as far as `misses` and no further, for a cache of unknown size. `None` if it does
    /// so anyway.
    pub fn reach_down_to(&self, misses: f64) -> Option<Reach> {
        (self.misses.at(LONGEST_LENGTH) > misses).then(|| {
            let anchor = MEASURED_LENGTH * (self.misses.at(MEASURED_LENGTH) / misses).powf(self.decay.recip());
            let anchor = anchor.clamp(LONGEST_LENGTH, FURTHEST_ANCHOR);
            Reach { longest: anchor, ..self.reach_through(misses, anchor) }
        })
    }
}

impl LongGaps {
    /// The gains in requests and in bytes, for a log of so many `requests`.
    pub fn gains(&self, requests: u64, reach: Reach) -> [Gain; 2] {
        self.gains_with(requests, reach, |decay| decay)
    }

    /// The same, where `revise` may change the decay that the requests show.
    pub(super) fn gains_with(&self, requests: u64, reach: Reach, revise: impl FnOnce(f64) -> f64) -> [Gain; 2] {
        let warming = Warming::new(&gap_lengths(requests), reach);
        let requests = warming.gain(&self.requests, revise);
        // A few large objects can decide the bytes' own decay.
        let bytes = warming.gain(&self.bytes, |decay| 0.5 * (decay + requests.decay));
        [requests, bytes]
    }
}

/// How a footprint grows beyond the log: at a rate that falls as the miss ratio does.
#[derive(Clone, Copy, Debug)]
struct Growth {
    /// The length from which it holds, and the footprint there.
    from: f64,
    total: f64,
    /// Its slope against ln(length) there.
    slope: f64,
    power: f64,
}

impl Growth {
    fn power_of(decay: f64) -> f64 {
        // At a power of exactly zero the formulas are 0/0.
        if (1.0 - decay).abs() < 1e-6 { 1e-6 } else { 1.0 - decay }
    }

    fn at(self, length: f64) -> f64 {
        self.total + self.slope * (self.power * (length / self.from).ln()).exp_m1() / self.power
    }

    /// How it goes on from `length`, if the misses then have this `decay`.
    fn continued(self, length: f64, decay: f64) -> Self {
        let slope = self.slope * (length / self.from).powf(self.power);
        Self { from: length, total: self.at(length), slope, power: Self::power_of(decay) }
    }

    fn length_of(self, amount: f64) -> Option<f64> {
        let length = self.from * ((self.power * (amount - self.total) / self.slope).ln_1p() / self.power).exp();
        length.is_finite().then_some(length)
    }
}

impl Warming {
    /// For cold columns at these rising lengths, the last entry of which holds the whole log.
    pub fn new(cold_lengths: &[f64], reach: Reach) -> Self {
        let mut lengths: Vec<f64> = cold_lengths.iter().copied().filter(|&length| length < 0.99).collect();
        let is_apart = |added: &f64| cold_lengths.iter().all(|own| *own >= 0.99 || (own / added - 1.0).abs() > 0.005);
        lengths.extend(ADDED_LENGTHS.into_iter().filter(is_apart));
        let further = std::iter::successors(Some(LONGEST_LENGTH), |length| Some(FURTHER_STEP * length));
        let further = further.take_while(|&length| length < reach.longest).skip(1);
        lengths.extend(further.chain([reach.anchor, reach.longest].into_iter().filter(|&own| own != LONGEST_LENGTH)));
        lengths.sort_by(f64::total_cmp);
        lengths.dedup();
        Self { cold_lengths: starting_at(0.0, cold_lengths), reach, lengths }
    }

    /// A cold `column`, which is `start` for an empty cache, at the warm knots.
    pub fn cold(&self, start: f64, column: &[f64]) -> Vec<f64> {
        let column = starting_at(start, column);
        let at = |&length: &f64| Place::of(if length < 1.0 { length } else { f64::INFINITY }, &self.cold_lengths);
        self.lengths.iter().map(|length| at(length).read(&column)).collect()
    }

    /// The gain that goes with a column of [`LongGaps`].
    fn gain(&self, long_gaps: &[f64], revise: impl FnOnce(f64) -> f64) -> Gain {
        let (admitted, cold) = (long_gaps[0], self.cold(long_gaps[0], &long_gaps[1..]));
        let least = (LEAST_KEPT_MISSES * cold[cold.len() - 1]).max(f64::MIN_POSITIVE);
        let measured: Vec<f64> = self.weighted(admitted, &cold, 1.0).iter().map(|misses| misses.max(least)).collect();
        let [early, last] = [SLOPE_FROM, MEASURED_LENGTH].map(|length| self.read(&measured, length));

        // Under a power law both give its exponent: the slope, and the last miss ratio over the mean before it.
        let by_slope = (early / last).ln() / (MEASURED_LENGTH / SLOPE_FROM).ln();
        let by_mean = 1.0 - last / self.mean_up_to(MEASURED_LENGTH, admitted, &measured);
        let shown = (STEEPENING * 0.5 * (by_slope + by_mean)).clamp(0.0, STEEPEST_DECAY);
        let decay = revise((shown + self.reach.steepening).max(0.0));

        let misses = never_rising(self.lengths.iter().zip(measured).zip(&cold).map(|((&length, measured), cold)| {
            cold.min(if length <= MEASURED_LENGTH { measured } else { last * self.reach.left_at(length, decay) })
        }));
        let curve =
            |start, column: &[f64]| Curve { xs: starting_at(0.0, &self.lengths), ys: starting_at(start, column) };
        let hits: Vec<f64> = cold.iter().zip(&misses).map(|(cold, warm)| cold - warm).collect();
        Gain { admitted, hits: curve(0.0, &hits), misses: curve(admitted, &misses), decay }
    }

    /// The cold miss ratios in `column`, less `gain`.
    pub fn misses(&self, column: &[f64], gain: &Gain) -> Vec<f64> {
        let knots = self.lengths.iter().zip(self.cold(1.0, column));
        never_rising(knots.map(|(&length, cold)| cold - gain.hits.at(length)))
    }

    /// How the cold footprint in `column` grows beyond the log, if its misses have this `decay`.
    fn growth(&self, column: &[f64], decay: f64) -> Growth {
        let (total, power) = (column[column.len() - 1], Growth::power_of(decay));
        let second_half = total - Place::of(0.5, &self.cold_lengths).read(&starting_at(0.0, column));
        Growth { from: 1.0, total, slope: second_half * power / (1.0 - 0.5_f64.powf(power)), power }
    }

    /// The length at which that footprint reaches `amount`, which is above the log's, or `None` if it never does.
    pub fn length_of(&self, column: &[f64], decay: f64, amount: f64) -> Option<f64> {
        self.growth(column, decay).length_of(amount)
    }

    /// The cold footprint in `column` at the warm knots, continued beyond the log.
    pub fn footprint(&self, column: &[f64], decay: f64) -> Vec<f64> {
        let (growth, cold) = (self.growth(column, decay), self.cold(0.0, column));
        let later = growth.continued(self.reach.anchor, self.reach.later_decay(decay));
        never_falling(self.lengths.iter().zip(cold).map(|(&length, cold)| match length {
            ..=1.0 => cold,
            _ => if length <= later.from { growth } else { later }.at(length),
        }))
    }

    /// The warm twin of the cold miss ratios of a cache that stores an object on request number `after`.
    /// Beyond the measured lengths they keep in proportion to `lru`, the warm ones of a cache that stores it at once.
    pub(super) fn admitting_misses(&self, after: u32, column: &[f64], lru: &[f64], admitted: f64) -> Vec<f64> {
        let (cold, refused) = (self.cold(1.0, column), 1.0 - admitted);
        let (measured, last) = (self.weighted(1.0, &cold, span_of(after)), self.last_measured(after));
        let factor = (measured[last] - refused) / (lru[last] - refused).max(f64::MIN_POSITIVE);
        never_rising((0..cold.len()).map(|knot| {
            let beyond = || refused + factor.max(1.0) * (lru[knot] - refused).max(0.0);
            cold[knot].min(if knot <= last { measured[knot].max(refused) } else { beyond() })
        }))
    }

    /// The same for its footprint, from the cold one in `column` and the warm one of `lru`.
    pub(super) fn admitting_footprint(&self, after: u32, column: &[f64], lru: &[f64]) -> Vec<f64> {
        let cold = self.cold(0.0, column);
        let stored: Vec<f64> = cold.iter().zip(lru).map(|(own, all)| own / all.max(f64::MIN_POSITIVE)).collect();
        let (stored, last) = (self.weighted(0.0, &stored, span_of(after - 1)), self.last_measured(after));
        never_falling((0..cold.len()).map(|knot| {
            let kept_out = (1.0 - stored[last]) * (self.lengths[knot] / self.lengths[last]).powf(-KEPT_OUT_DECAY);
            cold[knot].max(lru[knot] * if knot <= last { stored[knot] } else { 1.0 - kept_out }.min(1.0))
        }))
    }

    fn last_measured(&self, after: u32) -> usize {
        self.lengths.partition_point(|length| length * span_of(after) <= MEASURED_LENGTH) - 1
    }

    /// Adds up the steps of `column` from `start`, each over its chance of showing in the log. A step at some
    /// length depends on `span` times as much of the past.
    fn weighted(&self, start: f64, column: &[f64], span: f64) -> Vec<f64> {
        let (mut length_before, mut before, mut sum) = (0.0, start, start);
        let step = |(&length, &value): (&f64, &f64)| {
            // Lengths this far out are extrapolated instead, so the floor only keeps the numbers finite.
            sum += (value - before) / (1.0 - span * 0.5 * (length_before + length)).max(0.1);
            (length_before, before) = (length, value);
            sum
        };
        self.lengths.iter().zip(column).map(step).collect()
    }

    /// The value of a warm `column` at `length`.
    pub fn read(&self, column: &[f64], length: f64) -> f64 {
        Place::of(length, &self.lengths).read(column)
    }

    /// The mean over the lengths up to `end` of `column`, which begins at `start`.
    pub(super) fn mean_up_to(&self, end: f64, start: f64, column: &[f64]) -> f64 {
        let knots = self.lengths.iter().copied().zip(column.iter().copied()).take_while(|(length, _)| *length < end);
        let (mut before, mut area) = ((0.0, start), 0.0);
        for (length, value) in knots.chain([(end, self.read(column, end))]) {
            area += 0.5 * (value + before.1) * (length - before.0);
            before = (length, value);
        }
        area / end
    }
}

/// How much of the past a hit depends on when it needs so many earlier `requests`, over the longest gap between them.
fn span_of(requests: u32) -> f64 {
    1.0 + SPAN_PER_REQUEST * f64::from(requests - 1)
}
