//! What a running cache hits beyond a replay that starts empty, from the gaps between each object's requests.

use cacheplan_solver_core::internal::{Gain, LONGEST_LENGTH, MEASURED_LENGTH, Place, Reach, Warming, gap_lengths};

use crate::measure::{Amount, Gaps, LEAST_WARM_REQUESTS, footprint, monotone};

/// A figure does not count as extrapolated if no more than this share of the requests could still hit.
const SETTLED_MISSES: f64 = 0.001;

/// A running cache of one size.
#[derive(Clone, Copy, Default)]
pub struct Running {
    /// What it adds to the hit ratio of the replay, and to the byte hit ratio.
    pub gain: Amount,
    pub is_extrapolated: bool,
    /// How many times as long a log would measure it, if it is extrapolated and any would.
    pub logs_needed: Option<f64>,
}

/// The running caches that store the objects up to one class of size.
pub struct RunningCaches {
    warming: Warming,
    cold_bytes: Vec<f64>,
    /// The gain of all the sites together.
    whole: Gain,
    /// The bytes held, for an empty cache and then at each warm knot.
    bytes: Vec<f64>,
    /// Each site's share of the requests, and its gains unless it has too few.
    sites: Vec<(f64, Option<[Gain; 2]>)>,
}

/// Those of each class of size, from each site's gaps by class.
pub fn by_class(sites: &[&[Gaps]]) -> Vec<RunningCaches> {
    let all: Vec<Gaps> = sites.iter().map(|classes| merged(classes)).collect();
    let mut admitted = vec![Gaps::default(); sites.len()];
    let of_class = |class: usize| {
        for (admitted, own) in admitted.iter_mut().zip(sites) {
            own.get(class).into_iter().for_each(|gaps| admitted.merge(gaps));
        }
        RunningCaches::new(&admitted, &all)
    };
    (0..sites.iter().map(|classes| classes.len()).fold(1, usize::max)).map(of_class).collect()
}

fn merged(parts: &[Gaps]) -> Gaps {
    let mut all = Gaps::default();
    parts.iter().for_each(|gaps| all.merge(gaps));
    all
}

fn requests_of(gaps: &Gaps) -> u64 {
    (gaps.repeats.totals()[0] + gaps.objects()[0]) as u64
}

impl RunningCaches {
    /// Of each site's gaps in `all`, the caches store the objects of those in `admitted`.
    fn new(admitted: &[Gaps], all: &[Gaps]) -> Self {
        let (stored, everything) = (merged(admitted), merged(all));
        let requests = requests_of(&everything).max(1);
        let site = |(admitted, all): (&Gaps, &Gaps)| {
            let is_warm = requests_of(all) >= LEAST_WARM_REQUESTS;
            let gains = is_warm.then(|| admitted.long_gaps(all, requests).gains(requests, Reach::default()));
            (requests_of(all) as f64 / requests as f64, gains)
        };
        let ([whole, _], lengths) =
            (stored.long_gaps(&everything, requests).gains(requests, Reach::default()), gap_lengths(requests));
        let (warming, total) = (Warming::new(&lengths, Reach::default()), stored.objects()[1]);
        let mut cold_bytes = footprint(&stored.ring()[1], total, &lengths, requests as f64, 1.0);
        cold_bytes[lengths.len() - 1] = total;
        let bytes = [0.0].into_iter().chain(warming.footprint(&cold_bytes, whole.decay)).collect();
        Self { warming, cold_bytes, whole, bytes, sites: admitted.iter().zip(all).map(site).collect() }
    }

    /// How much of the log a cache of `size` bytes remembers, up to the length beyond which nothing changes.
    pub fn length(&self, size: f64) -> f64 {
        Place::of(size, &self.bytes).read(&self.whole.hits.xs)
    }

    pub fn is_extrapolated(&self, length: f64) -> bool {
        length > MEASURED_LENGTH && self.whole.misses.at(MEASURED_LENGTH) > SETTLED_MISSES
    }

    /// What the cache of `size` bytes does for the site at this position.
    pub fn at(&self, site: usize, size: f64) -> Running {
        let length = self.length(size);
        let gain =
            |[requests, bytes]: &[Gain; 2]| Amount { requests: requests.hits.at(length), bytes: bytes.hits.at(length) };
        let is_extrapolated = self.is_extrapolated(length);
        let needed = match size > self.cold_bytes[self.cold_bytes.len() - 1] {
            true => self.warming.length_of(&self.cold_bytes, self.whole.decay, size),
            false => Some(length),
        };
        Running {
            gain: self.sites[site].1.as_ref().map(gain).unwrap_or_default(),
            is_extrapolated,
            logs_needed: needed.filter(|_| is_extrapolated).map(|length| length / MEASURED_LENGTH),
        }
    }

    /// The sizes beyond which the figures are extrapolated, and beyond which they stay flat.
    pub fn limits(&self) -> [f64; 2] {
        [MEASURED_LENGTH, LONGEST_LENGTH].map(|length| self.warming.read(&self.bytes[1..], length))
    }

    /// About the hit ratio of all the sites together, in a cache that remembers this `length`.
    pub fn hit_ratio(&self, length: f64) -> f64 {
        let cold = self.whole.admitted - self.whole.misses.at(length) - self.whole.hits.at(length);
        (cold + self.gain(length)).clamp(0.0, 1.0)
    }

    /// What running adds to that hit ratio.
    pub fn gain(&self, length: f64) -> f64 {
        self.sites.iter().filter_map(|(share, gains)| Some(share * gains.as_ref()?[0].hits.at(length))).sum()
    }

    /// The size beyond which more room adds less than `margin` to the hit ratio.
    pub fn knee(&self, margin: f64) -> f64 {
        let hits = monotone(self.whole.hits.xs.iter().map(|&length| self.hit_ratio(length)).collect(), f64::max);
        Place::of(hits[hits.len() - 1] - margin, &hits).read(&self.bytes)
    }
}
