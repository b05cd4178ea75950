//! The time that a request spends outside the stations: at the origin, or behind another's fetch.
//!
//! A distribution is a histogram whose bins end at fixed quantiles. That follows a long tail, two
//! modes or a timeout alike, where a fit of a few moments would not.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::Check;
use crate::roots::find_crossing;

/// The most pieces in a [`Delay`].
pub const MOST_PIECES: usize = 12;

/// The ends of the bins, as shares of the requests. Up to the 99th percentile each bin holds at most
/// 55% of the requests that are left, which keeps the quantiles of a long tail within a few percent.
const QUANTILES: Knots = [0.0, 0.05, 0.25, 0.5, 0.7, 0.83, 0.91, 0.955, 0.978, 0.99, 0.996, 0.999, 1.0];
/// The standard normal distribution at [`QUANTILES`]. The first and last give their bins about the right mean.
const NORMAL: Knots = [-2.6, -1.645, -0.674, 0.0, 0.524, 0.954, 1.341, 1.695, 2.014, 2.326, 2.652, 3.09, 3.6];
/// The position of the 99th percentile among them.
const P99: usize = 9;
/// Past the 99th percentile a log-normal shape has at most this σ. With more, the tail would come to
/// hold so much of the mean that a percentile above 15 times the mean had no shape.
const WIDEST_TAIL: f64 = 1.5;
/// The highest 99th percentile, as a multiple of the mean.
pub(super) const HIGHEST_P99: f64 = 30.0;

/// The times at [`QUANTILES`].
type Knots = [f64; MOST_PIECES + 1];

/// Times that are spread evenly over a range, or all the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    /// Their share of all the times.
    pub share: f64,
    /// The shortest, in seconds.
    pub from: f64,
    /// The longest.
    pub to: f64,
}

/// The distribution of a time.
#[derive(Clone, Debug, PartialEq)]
pub struct Delay {
    /// Its mean, in seconds.
    pub mean: f64,
    /// At most [`MOST_PIECES`], in rising order. Their shares add up to 1.
    pub pieces: Vec<Piece>,
}

impl Delay {
    /// The pieces of a time that is always zero.
    pub(super) const NO_PIECES: &'static [Piece] = &[Piece { share: 1.0, from: 0.0, to: 0.0 }];

    pub(super) fn constant(time: f64) -> Self {
        Self { mean: time, pieces: vec![Piece { share: 1.0, from: time, to: time }] }
    }

    fn of_pieces(pieces: Vec<Piece>) -> Self {
        Self { mean: Self::mean_of_pieces(&pieces), pieces }
    }

    fn mean_of_pieces(pieces: &[Piece]) -> f64 {
        pieces.iter().map(|piece| piece.share * 0.5 * (piece.from + piece.to)).sum()
    }

    /// The histogram whose bins end at `scale` times `knots`.
    fn histogram(knots: &[f64], scale: f64) -> Self {
        let bin = |(shares, ends): (&[f64], &[f64])| Piece {
            share: shares[1] - shares[0],
            from: scale * ends[0],
            to: scale * ends[1],
        };
        Self::of_pieces(QUANTILES.windows(2).zip(knots.windows(2)).map(bin).collect())
    }

    /// A log-normal time with this `mean` and 99th percentile.
    pub(super) fn log_normal(mean: f64, p99: f64) -> Self {
        if p99 <= mean {
            return Self::constant(mean);
        }
        let knots = |sigma: f64| {
            NORMAL.map(|z| z - NORMAL[P99]).map(|z| (z * if z > 0.0 { sigma.min(WIDEST_TAIL) } else { sigma }).exp())
        };
        let sigma = find_crossing(p99 / mean, 1.0, |sigma| 1.0 / Self::histogram(&knots(sigma), 1.0).mean).low;
        Self { mean, ..Self::histogram(&knots(sigma), p99) }
    }

    pub(super) fn shifted(&self, time: f64) -> Self {
        let pieces = self.pieces.iter().map(|piece| Piece { from: piece.from + time, to: piece.to + time, ..*piece });
        Self { mean: self.mean + time, pieces: pieces.collect() }
    }

    /// The mean of the lesser of this time and `limit`.
    pub fn mean_within(&self, limit: f64) -> f64 {
        let within = |piece: &Piece| {
            let (width, part) = (piece.to - piece.from, limit.clamp(piece.from, piece.to) - piece.from);
            piece.from.min(limit) + if width > 0.0 { part * (1.0 - 0.5 * part / width) } else { 0.0 }
        };
        // In proportion, since a measured mean differs a little from that of its histogram.
        let whole = Self::mean_of_pieces(&self.pieces).max(f64::MIN_POSITIVE);
        self.mean * self.pieces.iter().map(|piece| piece.share * within(piece)).sum::<f64>() / whole
    }

    /// The share of the times above `time`.
    fn share_above(&self, time: f64) -> f64 {
        let part = |piece: &Piece| match time {
            _ if time >= piece.to => 0.0,
            _ if time <= piece.from => 1.0,
            _ => (piece.to - time) / (piece.to - piece.from),
        };
        self.pieces.iter().map(|piece| piece.share * part(piece)).sum()
    }

    /// What is left of this time, seen from a random moment within it. Long times catch more moments,
    /// so its density at t is the share of the times above t, over their mean.
    pub(super) fn remainder(&self) -> Self {
        // A measured mean differs a little from that of its histogram, whose shares must add up.
        let mean = Self::mean_of_pieces(&self.pieces);
        if mean <= 0.0 {
            return Self::constant(0.0);
        }
        let (mut pieces, mut left) = (Vec::<Piece>::new(), 1.0);
        for piece in &self.pieces {
            // The first piece also takes the times below the shortest, so that there are no more pieces than before.
            let before = if pieces.is_empty() { piece.from } else { 0.0 };
            let area = before + (piece.to - piece.from) * (left - 0.5 * piece.share);
            pieces.push(Piece { share: area / mean, from: piece.from - before, to: piece.to });
            left -= piece.share;
        }
        if let [_, .., last] = &mut pieces[..] {
            // Its density falls to zero, so its mean lies a third of the way along.
            last.to = last.from + (last.to - last.from) * 2.0 / 3.0;
        }
        let square = |piece: &Piece| (piece.from.powi(2) + piece.from * piece.to + piece.to.powi(2)) / 3.0;
        let mean_square: f64 = self.pieces.iter().map(|piece| piece.share * square(piece)).sum();
        Self { mean: 0.5 * mean_square / mean, pieces }
    }

    /// The wait of one who looks only once in each `interval` whether this time is over.
    pub(super) fn polled(self, interval: f64) -> Self {
        const LOOKS: usize = MOST_PIECES - 1;
        /// With more than this share still waiting after them, the steps are too fine to matter.
        const MOST_LEFT: f64 = 0.01;
        if interval == 0.0 {
            return self;
        }
        let waiting = |looks: usize| if looks == 0 { 1.0 } else { self.share_above(looks as f64 * interval) };
        if waiting(LOOKS) > MOST_LEFT {
            return self.shifted(0.5 * interval);
        }
        let step = |looks: usize| {
            let time = looks as f64 * interval;
            Piece { share: waiting(looks - 1) - waiting(looks), from: time, to: time }
        };
        let next = (LOOKS + 1) as f64 * interval;
        let longest = self.pieces.last().map_or(next, |last| last.to.max(next));
        let rest = Piece { share: waiting(LOOKS), from: next, to: longest };
        Self::of_pieces((1..=LOOKS).map(step).chain([rest]).filter(|piece| piece.share > 0.0).collect())
    }
}

/// What a request waits for outside the stations.
#[derive(Clone, Copy, Debug)]
pub(super) enum Wait {
    Miss,
    Uncacheable,
    RestOfFetch,
    WholeFetch,
}

/// The delays of one site.
#[derive(Clone, Debug, PartialEq)]
pub struct Delays {
    /// The origin's delay for a miss.
    pub miss: Delay,
    /// The origin's delay for an uncacheable request.
    pub uncacheable: Delay,
    /// The wait of a request that comes at a random moment of another's fetch.
    pub rest_of_fetch: Delay,
    /// The wait of one that comes just as the fetch begins.
    pub whole_fetch: Delay,
}

impl Delays {
    #[inline(always)]
    pub(super) fn of(&self, wait: Wait) -> &Delay {
        match wait {
            Wait::Miss => &self.miss,
            Wait::Uncacheable => &self.uncacheable,
            Wait::RestOfFetch => &self.rest_of_fetch,
            Wait::WholeFetch => &self.whole_fetch,
        }
    }
}

/// The times that a log shows for one kind of request to the origin, as multiples of the site's `origin.delay`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DelayShape {
    /// Their mean.
    pub mean: f64,
    /// The times at [`QUANTILES`](Self::QUANTILES). The last is not the longest, but gives its bin the right mean.
    pub quantiles: Vec<f64>,
}

impl DelayShape {
    /// The shares of the requests at which it gives a time.
    pub const QUANTILES: Knots = QUANTILES;

    pub(super) fn scaled(&self, delay: f64) -> Delay {
        Delay { mean: self.mean * delay, ..Delay::histogram(&self.quantiles, delay) }
    }

    fn validate(&self, check: &Check) -> Result<(), Error> {
        let (count, needed) = (self.quantiles.len(), QUANTILES.len());
        check.non_negative("mean", self.mean)?;
        check.that(count == needed, "quantiles", format_args!("has {count} entries, but needs {needed}"))?;
        self.quantiles.iter().try_for_each(|&time| check.non_negative("quantiles", time))?;
        check.that(self.quantiles.is_sorted(), "quantiles", "must never fall")
    }
}

/// The shapes of a site's delays at its origin.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DelayShapes {
    /// Of the misses.
    pub misses: DelayShape,
    /// Of the uncacheable requests, if the log has enough of both kinds to tell them apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uncacheable: Option<DelayShape>,
}

impl DelayShapes {
    pub(super) fn validate(&self, check: &Check) -> Result<(), Error> {
        self.misses.validate(&check.child("misses"))?;
        self.uncacheable.as_ref().map_or(Ok(()), |shape| shape.validate(&check.child("uncacheable")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_and_a_percentile_are_both_kept() {
        for ratio in [1.001, 1.5, 5.4, 15.0, HIGHEST_P99] {
            let delay = Delay::log_normal(0.06, 0.06 * ratio);
            assert!((Delay::of_pieces(delay.pieces.clone()).mean / 0.06 - 1.0).abs() < 1e-9, "{ratio}");
            assert!((delay.share_above(0.06 * ratio) - 0.01).abs() < 1e-9, "{ratio}");
        }
    }

    #[test]
    fn the_other_percentiles_are_those_of_a_log_normal() {
        let (median, sigma) = (0.04, 0.9_f64);
        let delay = Delay::log_normal(median * (0.5 * sigma * sigma).exp(), median * (2.326 * sigma).exp());
        for (z, above) in [(-0.842, 0.8), (0.253, 0.4), (1.476, 0.07), (1.838, 0.033), (2.054, 0.02)] {
            let time = median * (z * sigma).exp();
            // Straight bins overstate a long tail's mean, and the short times make up for that.
            let error = if z < 0.0 { 0.06 } else { 0.03 };
            assert!(delay.share_above((1.0 - error) * time) > above, "{z}");
            assert!(delay.share_above((1.0 + error) * time) < above, "{z}");
        }
        // The mean residual life of a log-normal is e^(σ²)/2 times its mean.
        let remainder = delay.remainder();
        assert!((remainder.mean / (0.5 * (sigma * sigma).exp() * delay.mean) - 1.0).abs() < 0.03);
        assert!((Delay::of_pieces(remainder.pieces).mean / remainder.mean - 1.0).abs() < 0.03);
    }

    #[test]
    fn what_remains_of_a_constant_time_is_uniform() {
        assert_eq!(Delay::constant(2.0).remainder(), Delay::of_pieces(vec![Piece { share: 1.0, from: 0.0, to: 2.0 }]));
    }

    #[test]
    fn a_limit_cuts_the_mean() {
        let uniform = Delay::constant(2.0).remainder();
        assert_eq!([0.0, 1.0, 5.0].map(|limit| uniform.mean_within(limit)), [0.0, 0.75, 1.0]);
    }

    #[test]
    fn polling_rounds_a_wait_up() {
        let wait = Delay::constant(0.8).remainder();
        assert!((wait.clone().polled(0.5).mean - (0.5 * 0.625 + 1.0 * 0.375)).abs() < 1e-12);
        assert!((wait.polled(0.01).mean - 0.405).abs() < 1e-12);
    }
}
