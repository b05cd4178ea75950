//! A site's curves in a running cache, and the two ends of their range.

use super::curve::{Curve, Place, mix, never_falling, never_rising, share};
use super::day::turned;
use super::lru::{Columns, Layer, starting_at};
use super::policies::RandomWindows;
use super::warming::{Gain, LongGaps, Warming, gap_lengths};
use super::{Admission, Admitted, Band, Expiry, Measured, Reach, Thinned};
use crate::cluster::Estimate;
use crate::fitted::{
    EXTRAPOLATED_REACH, EXTRAPOLATION_DOUBT, HALF_WIDTH_PER_VARIATION, LEARNING, LEAST_HALF_WIDTH,
    LONGEST_REPLAYED_TTL, MEASURED_LENGTH,
};

/// The TTLs that are added beyond the replayed ones, in logs. Nothing expires under the last.
const ADDED_TTLS: [f64; 8] = [0.7, 1.5, 3.0, 8.0, 24.0, 100.0, 500.0, 4096.0];

impl Measured {
    /// Whether it can be predicted in a running cache. A site that was fitted by version 0.1.0, or from very few
    /// requests, is always predicted from empty.
    pub fn is_warm(&self) -> bool {
        self.variation.is_some()
    }

    /// The cache sizes in bytes, with all its requests at one LRU node, beyond which a running cache's hit ratio
    /// is extrapolated and beyond which it stays flat. `None` unless it [is warm](Self::is_warm).
    pub fn warm_limits(&self) -> Option<[f64; 2]> {
        let (warming, whole) = (self.is_warm().then(|| self.warming())?, self.bands.last()?);
        let bytes = warming.footprint(&whole.bytes, self.gains(&whole.long_gaps)[0].decay);
        Some([MEASURED_LENGTH, self.reach().longest].map(|length| warming.read(&bytes, length)))
    }

    /// What a running LRU cache that stores every object gains, and the bytes that it holds at the
    /// [anchor](Reach::anchor). `None` unless it [is warm](Self::is_warm).
    #[doc(hidden)]
    pub fn extrapolation(&self, reach: Reach) -> Option<(Gain, f64)> {
        let whole = self.bands.last().filter(|_| self.is_warm())?;
        let ([gain, _], warming) = (validated(&whole.long_gaps).gains(self.requests, reach), self.warming_to(reach));
        let bytes = warming.read(&warming.footprint(&whole.bytes, gain.decay), reach.anchor);
        Some((gain, bytes))
    }

    pub(super) fn reach(&self) -> Reach {
        self.reach.unwrap_or_default()
    }

    /// How far its hit ratio may move in a later period, on the scale of arcsin √h. Only a warm site has that.
    pub(super) fn half_width(&self) -> Option<f64> {
        Some(self.swing.unwrap_or(LEAST_HALF_WIDTH + HALF_WIDTH_PER_VARIATION * self.variation?))
    }

    fn logged_requests(&self) -> f64 {
        self.requests.max(1) as f64
    }

    /// The window beyond which the curves of a running cache are extrapolated.
    pub(super) fn measured_window(&self) -> f64 {
        MEASURED_LENGTH * self.logged_requests()
    }

    fn warming(&self) -> Warming {
        self.warming_to(self.reach())
    }

    fn warming_to(&self, reach: Reach) -> Warming {
        Warming::new(&self.windows.iter().map(|window| window / self.logged_requests()).collect::<Vec<_>>(), reach)
    }

    fn gains(&self, long_gaps: &Option<LongGaps>) -> [Gain; 2] {
        validated(long_gaps).gains(self.requests, self.reach())
    }

    /// The same site with the LRU curves of a running cache. It must be warm.
    pub(super) fn warmed(&self) -> Self {
        let warming = self.warming();
        let shared_misses =
            |column: &[f64], gain: &Gain| if column.is_empty() { Vec::new() } else { warming.misses(column, gain) };
        let band = |band: &Band| {
            let [requests, bytes] = self.gains(&band.long_gaps);
            Band {
                bytes: warming.footprint(&band.bytes, requests.decay),
                misses: warming.misses(&band.misses, &requests),
                byte_misses: warming.misses(&band.byte_misses, &bytes),
                ..band.clone()
            }
        };
        let ttls = WarmTtls::new(&self.expiry, self.requests, self.reach());
        let [whole, _] = self.gains(&self.bands[self.bands.len() - 1].long_gaps);
        let level = |level: &Thinned| {
            // A node that sees few requests will go on as the whole stream has already been seen to.
            let towards_whole = (EXTRAPOLATED_REACH.ln() / level.one_in.ln()).min(1.0);
            let revise = |own: f64| mix(own, own.max(whole.decay), towards_whole);
            let [requests, bytes] = validated(&level.long_gaps).gains_with(self.requests, self.reach(), revise);
            Thinned {
                one_in: level.one_in,
                bytes: warming.footprint(&level.bytes, requests.decay),
                misses: warming.misses(&level.misses, &requests),
                byte_misses: warming.misses(&level.byte_misses, &bytes),
                shared_misses: shared_misses(&level.shared_misses, &requests),
                expiry_misses: ttls.misses(&level.expiry_misses, &requests),
                long_gaps: None,
            }
        };
        Self {
            windows: warming.lengths.iter().map(|length| length * self.logged_requests()).collect(),
            objects: warming.footprint(&self.objects, whole.decay),
            others: self.others.first().map_or_else(Vec::new, |&first| warming.cold(first, &self.others)),
            shared_misses: shared_misses(&self.shared_misses, &whole),
            expiry: ttls.expiry(&whole),
            bands: self.bands.iter().map(band).collect(),
            thinned: self.thinned.iter().map(level).collect(),
            ..self.without_curves()
        }
    }

    /// The warm twin of `admission`, which has the windows of `self`, along those of `warm`, which is `self` warmed.
    pub(super) fn warmed_admission(&self, warm: &Self, admission: &Admission) -> Admission {
        let (warming, after) = (self.warming(), admission.after);
        let twin = |cold: &Admitted, [bytes, misses, byte_misses]: [&Vec<f64>; 3], admitted: [f64; 2]| Admitted {
            bytes: warming.admitting_footprint(after, &cold.bytes, bytes),
            misses: warming.admitting_misses(after, &cold.misses, misses, admitted[0]),
            byte_misses: warming.admitting_misses(after, &cold.byte_misses, byte_misses, admitted[1]),
        };
        let bands = admission.bands.iter().zip(&warm.bands).zip(&self.bands).map(|((cold, lru), band)| {
            let LongGaps { requests, bytes } = validated(&band.long_gaps);
            twin(cold, [&lru.bytes, &lru.misses, &lru.byte_misses], [requests[0], bytes[0]])
        });
        let levels = admission.thinned.iter().zip(&warm.thinned);
        let levels = levels.map(|(cold, lru)| twin(cold, [&lru.bytes, &lru.misses, &lru.byte_misses], [1.0; 2]));
        Admission {
            after,
            windows: warm.windows.clone(),
            early_gaps: warming.cold(0.0, &admission.early_gaps),
            bands: bands.collect(),
            thinned: levels.collect(),
        }
    }
}

fn validated(long_gaps: &Option<LongGaps>) -> &LongGaps {
    long_gaps.as_ref().expect("validation requires the long gaps of a warm site")
}

/// The TTLs of a running cache.
///
/// Under Poisson requests, a TTL misses as often as LRU with an exponential window of that mean, and starting
/// empty costs it half of what it costs that cache. The replayed TTLs are lowered by that cost, and the longer
/// ones follow that cache.
struct WarmTtls<'a> {
    warming: Warming,
    cold: &'a Expiry,
    requests: f64,
    /// How many of the cold TTLs are kept.
    replayed: usize,
    /// An exponential window for each warm TTL, in logs.
    windows: RandomWindows,
}

impl<'a> WarmTtls<'a> {
    fn new(cold: &'a Expiry, requests: u64, reach: Reach) -> Self {
        let (warming, requests) = (Warming::new(&gap_lengths(requests), reach), requests.max(1) as f64);
        let lengths = cold.ttls[..cold.ttls.len() - 1].iter().map(|ttl| ttl / requests);
        let mut means: Vec<f64> = lengths.take_while(|&length| length <= LONGEST_REPLAYED_TTL).collect();
        let replayed = means.len();
        means.extend(ADDED_TTLS);
        let windows = RandomWindows::with_means(&starting_at(0.0, &warming.lengths), means);
        Self { warming, cold, requests, replayed, windows }
    }

    /// The warm twin of the `cold` miss ratios under each TTL, given what LRU gains.
    fn misses(&self, cold: &[f64], gain: &Gain) -> Vec<f64> {
        if cold.is_empty() {
            return Vec::new();
        }
        let lru = &gain.misses.ys[1..];
        let cost_of = |(&length, misses): (&f64, &f64)| length * (self.warming.mean_up_to(length, 1.0, lru) - misses);
        let costs: Vec<f64> = self.warming.lengths.iter().zip(lru).map(cost_of).collect();
        let (costs, like) =
            (self.windows.smooth(&starting_at(0.0, &costs)), self.windows.smooth(&starting_at(1.0, lru)));
        let least = lru[lru.len() - 1];
        let mut misses: Vec<f64> = (0..self.replayed).map(|ttl| (cold[ttl] - 0.5 * costs[ttl]).max(least)).collect();
        let scale = misses.last().map_or(1.0, |last| share(last - least, like[self.replayed - 1] - least));
        misses.extend(like[self.replayed..like.len() - 1].iter().map(|like| least + scale * (like - least).max(0.0)));
        never_rising(misses.into_iter().chain([least]))
    }

    fn expiry(&self, gain: &Gain) -> Expiry {
        let mut ages = self.cold.ages[..self.replayed].to_vec();
        // Where hits are many, their ages are spread evenly over the TTL.
        ages.resize(self.windows.means.len(), ages.last().copied().unwrap_or(0.5));
        let ttls = self.windows.means.iter().map(|length| length * self.requests).collect();
        Expiry { ttls, misses: self.misses(&self.cold.misses, gain), ages }
    }
}

/// The sizes of the LRU caches that gain as much from running as a replayed policy does at these rising `sizes`.
/// They start from the LRU caches that match its cold `misses`, by `lru`.
/// Near the end of a log all policies meet, so once LRU would need more than
/// `measured_bytes`, the policy is taken to keep the advantage that it had there.
pub fn equivalent_sizes(sizes: &[f64], misses: &[f64], lru: &Curve, measured_bytes: f64) -> Vec<f64> {
    let size_of_hits: Curve = lru.ys.iter().zip(&lru.xs).map(|(misses, size)| (1.0 - misses, *size)).collect();
    let (mut advantage, mut is_fixed) = (1.0, false);
    never_falling(sizes.iter().zip(misses).map(|(&size, &misses)| {
        if !is_fixed && size > 0.0 && misses < 1.0 {
            let equivalent = size_of_hits.at(1.0 - misses);
            advantage = (equivalent.min(measured_bytes) / size).max(1.0);
            is_fixed = equivalent >= measured_bytes;
        }
        LEARNING * advantage * size
    }))
}

/// What a running LRU cache gains over one that starts empty, by its size.
pub(super) struct GainBySize<'a> {
    pub cold: &'a Columns,
    pub warm: &'a Columns,
}

impl GainBySize<'_> {
    /// The warm twin of the cold `misses` of another policy, which gains as much as LRU does at these `sizes`.
    pub fn apply(&self, sizes: &[f64], misses: &[f64], column: fn(&Columns) -> &Vec<f64>) -> Vec<f64> {
        let curve = |lru: &Columns| Curve { xs: lru.bytes.clone(), ys: column(lru).clone() };
        let (cold, warm) = (curve(self.cold), curve(self.warm));
        let least = warm.at(f64::INFINITY);
        let twin = |(&size, &misses): (&f64, &f64)| (misses - cold.at(size) + warm.at(size)).max(least).min(misses);
        never_rising(sizes.iter().zip(misses).map(twin))
    }
}

/// A move from the likely hit ratios to one end of their range.
#[derive(Clone, Copy)]
pub(super) struct RangeEnd {
    /// 1 towards more hits, and −1 towards fewer.
    direction: f64,
    half_width: f64,
}

impl RangeEnd {
    /// Only a running cache moves `between_periods`.
    pub fn new(between_periods: Option<f64>, sampling_error: Option<f64>, estimate: Estimate) -> Option<Self> {
        let direction = match estimate {
            Estimate::Likely => return None,
            Estimate::Low => -1.0,
            Estimate::High => 1.0,
        };
        let half_width = between_periods.into_iter().chain(sampling_error).reduce(|sum, more| sum + more)?;
        Some(Self { direction, half_width })
    }

    /// Moves the miss ratios in `column`, which are extrapolated after `last_measured`.
    pub fn shift(self, column: &mut Vec<f64>, last_measured: Place) {
        let measured = last_measured.read(column);
        let moved = column.iter().map(|&misses| {
            let extrapolated = EXTRAPOLATION_DOUBT * (measured - misses).max(0.0);
            let hits = turned(1.0 - misses, self.direction * self.half_width) + self.direction * extrapolated;
            if misses >= 1.0 { 1.0 } else { 1.0 - hits }
        });
        *column = never_rising(moved);
    }

    /// Moves each miss ratio of `layer`, which is extrapolated beyond `measured_window` of its `windows`.
    pub fn shift_layer(self, layer: &mut Layer, windows: &[f64], measured_window: f64) {
        let place = Place::of(measured_window, windows);
        for column in layer.columns_mut().into_iter().skip(1) {
            self.shift(column, place);
        }
    }
}
