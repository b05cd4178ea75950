//! Which of a site's curves a stream uses, and the streams that they do not cover.

use std::borrow::Cow;

use super::lru::{Columns, Layer, Unsplit, starting_at, thinned_layer};
use super::policies::{SizeCurve, lfu};
use super::warm::{GainBySize, equivalent_sizes};
use super::{Curve, Measured, Place};
use crate::Policy;
use crate::cluster::Start;
use crate::cluster::stream::Stream;

impl Measured {
    /// Why it cannot be predicted under `stream`, if it cannot. `is_shared` is whether another site uses its cache.
    #[doc(hidden)]
    pub fn check_stream(&self, stream: &Stream, is_shared: bool) -> Result<(), String> {
        let (after, policy) = (stream.admit_after, stream.policy.name());
        if after > 1 && stream.policy != Policy::Lru {
            return Err(format!(
                "`admit_after` has curves under \"lru\" alone: with \"{policy}\" only `simulate` takes it"
            ));
        }
        if stream.policy.closed_form().is_none() {
            return self.check_replayed(stream, is_shared);
        }
        match self.most_admit_after() {
            most if after <= most => Ok(()),
            1 => Err("it has no curves for `admit_after`: fit its log again, or use `simulate`".into()),
            most => Err(format!("it has curves for `admit_after` up to {most}: only `simulate` takes {after}")),
        }
    }

    /// A copy with none of the curves that run along windows or TTLs.
    pub(super) fn without_curves(&self) -> Self {
        Self {
            requests: self.requests,
            mean_sizes: self.mean_sizes,
            popularity: self.popularity.clone(),
            ..Self::default()
        }
    }
}

/// A site's curves for one stream, before the range and random eviction are applied.
pub(super) struct Resolved<'a> {
    /// Its LRU curves, warm or cold, and under the stream's `admit_after`.
    pub lru: Cow<'a, Measured>,
    /// The knots of the columns below.
    pub windows: Vec<f64>,
    /// The cache that admits every object.
    pub whole: Unsplit,
    pub others: Vec<f64>,
    /// The window beyond which the columns are extrapolated.
    pub measured_window: f64,
    /// Whether the policy is LRU with an exponentially distributed window.
    pub has_random_window: bool,
    /// Whether objects too large for the cache are still to be taken out. A replay has left them out already.
    pub has_bands: bool,
}

impl<'a> Resolved<'a> {
    /// `cold` has its byte columns, and [`Measured::check_stream`] accepts `stream`.
    pub fn new(cold: &'a Measured, stream: &Stream) -> Self {
        // No arm is a wildcard, so that a new policy does not compile until it has its own curves.
        match stream.policy {
            Policy::Lru => Self::lru(cold, stream),
            Policy::Fifo | Policy::Random => Self { has_random_window: true, ..Self::lru(cold, stream) },
            Policy::Lfu => Self::lru(cold, stream).replaced(cold, stream, lfu(&cold.popularity, stream.thinning)),
            Policy::Gdsp | Policy::S3Fifo | Policy::Sieve | Policy::WTinyLfu => {
                let replayed = cold.replayed(stream.policy).expect("validation refuses a policy that has no curves");
                Self { has_bands: false, ..Self::lru(cold, stream).replaced(cold, stream, replayed.curve()) }
            }
        }
    }

    fn lru(cold: &'a Measured, stream: &Stream) -> Self {
        let is_warm = cold.is_warm() && stream.start == Start::Warm;
        let admission = (stream.admit_after > 1).then(|| &cold.admissions[stream.admit_after as usize - 2]);
        let lru = match (admission, is_warm) {
            (None, false) => Cow::Borrowed(cold),
            (None, true) => Cow::Owned(cold.warmed()),
            (Some(admission), false) => Cow::Owned(cold.along(&admission.windows).admitting(admission.clone())),
            (Some(admission), true) => {
                let cold = cold.along(&admission.windows);
                let warm = cold.warmed();
                let admission = cold.warmed_admission(&warm, admission);
                Cow::Owned(warm.admitting(admission))
            }
        };
        let windows = starting_at(0.0, &lru.windows);
        let whole = Unsplit::lru(
            &lru,
            &windows,
            stream.thinning,
            thinned_layer(&lru, &windows, stream.thinning, stream.admit_after),
        );
        let others =
            lru.others.first().map_or_else(|| vec![1.0; windows.len()], |&first| starting_at(first, &lru.others));
        let measured_window = if is_warm { cold.measured_window() } else { f64::INFINITY };
        Self { lru, windows, whole, others, measured_window, has_random_window: false, has_bands: true }
    }

    /// Puts another policy's cold `curve` in place of LRU's, warmed if LRU's is.
    fn replaced(self, cold: &Measured, stream: &Stream, mut curve: SizeCurve) -> Self {
        let mut measured_window = f64::INFINITY;
        if self.measured_window.is_finite() {
            let warm = &self.whole.layer;
            let beyond = self.windows.partition_point(|&window| window <= cold.requests as f64);
            for knot in beyond..self.windows.len() {
                curve.extend(self.windows[knot] / self.windows[knot - 1], warm.bytes[knot], self.whole.objects[knot]);
            }
            let gain =
                GainBySize { cold: &thinned_layer(cold, &starting_at(0.0, &cold.windows), stream.thinning, 1), warm };
            let Columns { bytes, misses, shared_misses, byte_misses } = &mut curve.columns;
            let measured_bytes = Place::of(self.measured_window, &self.windows).read(&warm.bytes);
            let lru = Curve { xs: gain.cold.bytes.clone(), ys: gain.cold.misses.clone() };
            let sizes = match stream.policy.closed_form() {
                // Its counts are known in advance, so its cold curve already has the advantage of a long history.
                Some(_) => bytes.clone(),
                None => equivalent_sizes(bytes, misses, &lru, measured_bytes),
            };
            *misses = gain.apply(&sizes, misses, |lru| &lru.misses);
            *shared_misses = gain.apply(&sizes, shared_misses, |lru| &lru.misses);
            *byte_misses = gain.apply(bytes, byte_misses, |lru| &lru.byte_misses);
            measured_window = Curve { xs: sizes, ys: curve.windows.clone() }.at(measured_bytes);
        }
        let whole = Unsplit::by_size(&self.lru, curve.columns, curve.objects);
        curve.others.resize(curve.windows.len(), 1.0);
        Self { others: curve.others, windows: curve.windows, whole, measured_window, ..self }
    }

    /// One layer that stores nothing, then one for each band, or else just one more.
    pub fn layers(&self, stream: &Stream) -> Vec<Layer> {
        let mut layers = self.whole.split(&self.lru, stream.object_overhead, stream.shards);
        if !self.has_bands {
            layers.drain(1..layers.len() - 1);
        }
        layers
    }
}
