//! What a running cache hits beyond a replay that starts empty, from the gaps between each object's requests.

use cacheplan_solver_core::internal::{Gain, MEASURED_LENGTH, Place, Reach, Warming, gap_lengths};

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
    pub reach: Reach,
    warming: Warming,
    cold_bytes: Vec<f64>,
    /// The gain of all the sites together.
    whole: Gain,
    /// The bytes held, for an empty cache and then at each warm knot.
    bytes: Vec<f64>,
    /// Each site's share of the requests, and its gains unless it has too few.
    sites: Vec<(f64, Option<[Gain; 2]>)>,
}

/// How far the whole is extrapolated, and each site.
struct Reaches {
    whole: Reach,
    sites: Vec<Reach>,
}

impl Reaches {
    /// Those of sites that have `all` these gaps, and of which these shares are `first_misses` in the cache that wrote
    /// the log.
    fn new(all: &[Gaps], first_misses: &[Option<f64>], logged_ram: Option<u64>) -> Self {
        let usual = Self { whole: Reach::default(), sites: vec![Reach::default(); all.len()] };
        if first_misses.iter().all(Option::is_none) {
            return usual;
        }
        let plain = RunningCaches::new(all, all, &usual);
        let known =
            || plain.sites.iter().zip(first_misses).filter_map(|((share, _), misses)| Some((share, (*misses)?)));
        let misses = known().map(|(share, misses)| share * misses).sum::<f64>() / known().map(|own| own.0).sum::<f64>();
        let lengths = gap_lengths(requests_of(&merged(all)).max(1));
        let bytes_at = |anchor: f64| {
            let reach = plain.whole.reach_through(misses, anchor);
            let warming = Warming::new(&lengths, reach);
            warming.read(&warming.footprint(&plain.cold_bytes, plain.whole.decay + reach.steepening), anchor)
        };
        let anchor = logged_ram.and_then(|room| Reach::anchor_of(room as f64, bytes_at));
        let whole = anchor.map(|anchor| plain.whole.reach_through(misses, anchor));
        let Some(whole) = whole.or_else(|| plain.whole.reach_down_to(misses)) else { return usual };
        let site = |((_, gains), misses): (&(f64, Option<[Gain; 2]>), &Option<f64>)| {
            let ([gain, _], misses) = gains.as_ref().zip(*misses)?;
            let own = Reach { longest: whole.longest, ..gain.reach_through(misses, whole.anchor) };
            // Of a cache of unknown size, only hits are evidence.
            (anchor.is_some() || gain.reach_down_to(misses).is_some()).then_some(own)
        };
        Self { whole, sites: plain.sites.iter().zip(first_misses).map(|own| site(own).unwrap_or_default()).collect() }
    }
}

/// Those of each class of size, from each site's gaps by class, its [logged first
/// misses](crate::measure::LoggedSite::logged_first_misses) and the size of the cache that wrote the log.
pub fn by_class(sites: &[&[Gaps]], first_misses: &[Option<f64>], logged_ram: Option<u64>) -> Vec<RunningCaches> {
    let all: Vec<Gaps> = sites.iter().map(|classes| merged(classes)).collect();
    let reaches = Reaches::new(&all, first_misses, logged_ram);
    let mut admitted = vec![Gaps::default(); sites.len()];
    let of_class = |class: usize| {
        for (admitted, own) in admitted.iter_mut().zip(sites) {
            own.get(class).into_iter().for_each(|gaps| admitted.merge(gaps));
        }
        RunningCaches::new(&admitted, &all, &reaches)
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
    fn new(admitted: &[Gaps], all: &[Gaps], reaches: &Reaches) -> Self {
        let (stored, everything) = (merged(admitted), merged(all));
        let requests = requests_of(&everything).max(1);
        let (together, lengths) =
            (stored.long_gaps(&everything, requests).gains(requests, reaches.whole), gap_lengths(requests));
        let site = |((admitted, all), reach): ((&Gaps, &Gaps), &Reach)| {
            let share = requests_of(all) as f64 / requests as f64;
            if requests_of(all) >= LEAST_WARM_REQUESTS {
                return (share, Some(admitted.long_gaps(all, requests).gains(requests, *reach)));
            }
            // Where logged hits are evidence, a small site's first requests fare as everyone's do.
            let factor = admitted.objects()[0] / stored.objects()[0] / share;
            let scaled = |mut gain: Gain| {
                gain.hits.ys.iter_mut().for_each(|hits| *hits *= factor);
                gain
            };
            (share, (reaches.whole != Reach::default() && factor.is_finite()).then(|| together.clone().map(scaled)))
        };
        let whole = together[0].clone();
        let (warming, total) = (Warming::new(&lengths, reaches.whole), stored.objects()[1]);
        let mut cold_bytes = footprint(&stored.ring()[1], total, &lengths, requests as f64, 1.0);
        cold_bytes[lengths.len() - 1] = total;
        let bytes = [0.0].into_iter().chain(warming.footprint(&cold_bytes, whole.decay)).collect();
        let sites = admitted.iter().zip(all).zip(&reaches.sites).map(site).collect();
        Self { reach: reaches.whole, warming, cold_bytes, whole, bytes, sites }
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
        [MEASURED_LENGTH, self.reach.longest].map(|length| self.warming.read(&self.bytes[1..], length))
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
