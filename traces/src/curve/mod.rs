//! A log's hit ratio against the size of one LRU cache.

mod distances;
mod running;

use std::ops::Range;

use cacheplan_solver_core::internal::{Curve, LONGEST_LENGTH, MEASURED_LENGTH, equivalent_sizes};
use distances::{SharedStack, SiteHits};
use running::{Running, RunningCaches};

use crate::measure::{Amount, Histogram, LoggedSite, PopularityClasses, Survey, for_each_step};
use crate::policies::{Miniatures, PolicyComparison, PolicyCurve, compare};
use crate::{Error, MeasureOptions, Overview, Progress, Reader, SampledLogs, Traffic, ZipfFit, limits};

/// Past the knee, no size adds more than this to the hit ratio.
const KNEE_MARGIN: f64 = 0.01;
/// The standard sizes run from 10 to the first power up to 10 to the second, in steps of 1, 2 and 5.
const STANDARD_POWERS: Range<i32> = 4..18;
/// The standard sizes are shown from this share of the distinct bytes.
const LEAST_SHOWN_SHARE: f64 = 1e-4;

/// One LRU cache of one size.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// In bytes.
    pub size: f64,
    /// The share of the cacheable requests that hit in a replay that starts empty.
    pub hit_ratio: f64,
    /// The same share of their bytes, each at its object's size.
    pub byte_hit_ratio: f64,
    /// The estimated hit ratio of a cache that has been running.
    pub warm_hit_ratio: f64,
    /// The same for bytes.
    pub warm_byte_hit_ratio: f64,
    /// Whether the cache is too large for the log to show its warm figures.
    pub is_extrapolated: bool,
    /// How many seconds of such a log would show them, if they are extrapolated and any length would.
    pub log_needed: Option<f64>,
}

/// The outline of [`Point::warm_hit_ratio`] over all sizes, which are in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WarmCurve {
    /// The size beyond which it is extrapolated.
    pub extrapolated_beyond: f64,
    /// The hit ratio at that size.
    pub measured_hit_ratio: f64,
    /// The size beyond which it stays flat: what a log ten times as long would ask for.
    pub flat_beyond: f64,
    /// The hit ratio from that size on.
    pub flat_hit_ratio: f64,
    /// The size beyond which more room adds less than 0.01.
    pub knee: f64,
}

/// What one LRU cache would do with some logs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HitCurve {
    /// What the reading found.
    pub overview: Overview,
    /// The sizes asked for, in their order, or else the standard ones of [`ladder`](Self::ladder).
    pub points: Vec<Point>,
    /// Sizes in steps of 1, 2 and 5, up to the first that holds every object.
    pub ladder: Vec<Point>,
    /// The further sizes in those steps, up to the first at which the warm figures are flat.
    pub larger: Vec<Point>,
    /// The size beyond which more room adds less than 0.01 to the hit ratio of the replay.
    pub knee: f64,
    /// The cache that has been running.
    pub warm: WarmCurve,
    /// The nearest Zipf law, unless there are too few objects.
    pub zipf: Option<ZipfFit>,
    /// The sites, from the busiest down.
    pub sites: Vec<SiteCurve>,
    /// The policies of [`MeasureOptions::policies`] side by side, if it has any.
    pub policies: Option<PolicyComparison>,
}

/// One site in the cache that all share.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SiteCurve {
    /// Its name.
    pub name: String,
    /// The facts about its requests.
    pub traffic: Traffic,
    /// Its own hit ratios at the sizes of [`HitCurve::points`].
    pub points: Vec<Point>,
    /// The same at those of [`HitCurve::ladder`].
    pub ladder: Vec<Point>,
}

/// Replays the logs through one LRU cache at each of `sizes`, in bytes, and at the standard sizes, all in one pass.
///
/// The [crate's page](crate) has an example.
///
/// # Errors
///
/// If a log cannot be read, a size is not above zero, or there are too many sizes.
pub fn curve(reader: Reader, sizes: &[f64], options: &MeasureOptions) -> Result<HitCurve, Error> {
    if sizes.len() > limits::SIZES {
        return Err(Error::Request(format!("{} sizes are above the limit of {}", sizes.len(), limits::SIZES)));
    } else if let Some(size) = sizes.iter().find(|size| !(size.is_finite() && **size > 0.0)) {
        return Err(Error::Request(format!("a cache size must be finite and above zero, but is {size}")));
    }
    SampledLogs::with(reader, options, |logs, progress| {
        curve_of(&Survey::new(logs, options)?, sizes, options, progress)
    })
}

fn curve_of(
    survey: &Survey<'_>,
    sizes: &[f64],
    options: &MeasureOptions,
    progress: &Progress,
) -> Result<HitCurve, Error> {
    let mut standard: Vec<f64> =
        STANDARD_POWERS.flat_map(|power| [1.0, 2.0, 5.0].map(|step| step * 10f64.powi(power))).collect();
    let mut all_sizes = [sizes, &standard].concat();
    all_sizes.sort_by(f64::total_cmp);
    all_sizes.dedup();

    let mut stack = SharedStack::new(all_sizes.clone(), &survey.trace);
    let (measured, (overview, logged)) =
        rayon::join(|| for_each_step(&survey.trace, progress, |step| stack.measure(step)), || survey.describe());
    measured?;
    stack.finish(&survey.trace.objects);
    // The misses are estimated, and the totals are exact.
    let totals = |(own, site): (&SiteHits, &LoggedSite)| {
        let (mut hits, bytes) = (own.hits(), own.all.bytes / site.sampling.bytes.share);
        let scale = site.sampling.bytes.miss_scale / site.sampling.bytes.share;
        let kept_bytes = scale * own.all.bytes;
        hits.iter_mut().for_each(|hits| hits.bytes = (scale * hits.bytes + (bytes - kept_bytes)).max(0.0));
        Totals { hits, all: Amount { requests: site.counts.cacheable as f64, bytes }, kept_bytes }
    };
    let caches = Caches {
        totals: stack.sites.iter().zip(&logged).map(totals).collect(),
        running: running::by_class(&stack.sites.iter().map(|own| &own.gaps[..]).collect::<Vec<_>>()),
        sizes: all_sizes,
        seconds: overview.traffic.span.seconds,
    };

    let together = |sizes: &[f64]| caches.points(0..caches.totals.len(), sizes);
    let (bytes, top) = (overview.traffic.bytes, &caches.running[caches.running.len() - 1]);
    let [extrapolated_beyond, flat_beyond] = top.limits();
    standard.truncate(1 + standard.partition_point(|&size| size < bytes.max(flat_beyond)));
    let larger = standard.split_off(standard.len().min(1 + standard.partition_point(|&size| size < bytes)));
    standard.drain(..standard.partition_point(|&size| size < LEAST_SHOWN_SHARE * bytes).min(standard.len() - 1));
    let asked = if sizes.is_empty() { &standard } else { sizes };
    let warm = WarmCurve {
        extrapolated_beyond,
        measured_hit_ratio: top.hit_ratio(MEASURED_LENGTH),
        flat_beyond,
        flat_hit_ratio: top.hit_ratio(LONGEST_LENGTH),
        knee: top.knee(KNEE_MARGIN),
    };

    let (mut distances, mut popularity, mut sites) = (Histogram::default(), PopularityClasses::default(), Vec::new());
    for (position, site) in logged.into_iter().enumerate() {
        distances.merge(&stack.sites[position].distances);
        popularity.merge(&site.popularity);
        let [points, ladder] = [asked, &standard].map(|sizes| caches.points(position..position + 1, sizes));
        sites.push(SiteCurve { name: site.name, traffic: site.traffic, points, ladder });
    }
    let ceiling = overview.traffic.ceiling();
    let hit_ratio = |size| ceiling * distances.up_to_each(&[size])[0] / distances.total().max(1.0);
    Ok(HitCurve {
        policies: (!options.policies.is_empty()).then(|| {
            let (ladder, asked) = (together(&standard), together(sizes));
            let mut comparison = compare(&Miniatures::new(survey.trace.clone()), &options.policies, &asked, &ladder);
            let replayed = comparison.curves.iter_mut().filter(|curve| curve.policy.closed_form().is_none());
            replayed.for_each(|curve| caches.warm_replayed(curve, &ladder));
            comparison
        }),
        points: together(asked),
        ladder: together(&standard),
        larger: together(&larger),
        warm,
        knee: if ceiling > KNEE_MARGIN { distances.quantile(1.0 - KNEE_MARGIN / ceiling).min(bytes) } else { 0.0 },
        zipf: ZipfFit::new(&popularity.counts(), hit_ratio),
        overview,
        sites,
    })
}

/// The hits at each size, out of all the cacheable requests.
struct Totals {
    hits: Vec<Amount>,
    all: Amount,
    /// The part of those bytes that hits and misses as the kept objects do. The rest always hits.
    kept_bytes: f64,
}

/// The caches of all the replayed `sizes`.
struct Caches {
    sizes: Vec<f64>,
    /// One for each site.
    totals: Vec<Totals>,
    /// By class of size.
    running: Vec<RunningCaches>,
    /// The log's length.
    seconds: f64,
}

impl Caches {
    /// The figures of these `sites` together, at each of `sizes`.
    fn points(&self, sites: Range<usize>, sizes: &[f64]) -> Vec<Point> {
        sizes.iter().map(|&size| self.point(sites.clone(), size)).collect()
    }

    fn index_of(&self, size: f64) -> usize {
        self.sizes.partition_point(|&other| other < size)
    }

    fn running_of(&self, size: f64) -> &RunningCaches {
        &self.running[self.index_of(size).min(self.running.len() - 1)]
    }

    /// Gives a policy with no formula the warm hit ratios that a fitted site would have. `lru` has LRU's ladder.
    fn warm_replayed(&self, curve: &mut PolicyCurve, lru: &[Point]) {
        let misses =
            |points: &[Point]| points.iter().map(|point| (point.size, 1.0 - point.hit_ratio)).collect::<Curve>();
        let (own, top) = (misses(&curve.ladder), self.running_of(f64::INFINITY));
        let equivalents = equivalent_sizes(&own.xs, &own.ys, &misses(lru), top.limits()[0]);
        let factors: Curve =
            own.xs.iter().zip(equivalents).map(|(size, equivalent)| (*size, equivalent / size)).collect();
        for point in curve.points.iter_mut().chain(&mut curve.ladder) {
            let length = top.length(factors.at(point.size) * point.size);
            point.warm_hit_ratio = (point.hit_ratio + top.gain(length)).min(1.0);
            point.is_extrapolated |= top.is_extrapolated(length);
        }
    }

    fn point(&self, sites: Range<usize>, size: f64) -> Point {
        let (index, caches, mut running) = (self.index_of(size), self.running_of(size), Running::default());
        let [mut all, mut hits, mut gained] = [Amount::default(); 3];
        for site in sites {
            let Totals { all: own, kept_bytes, .. } = self.totals[site];
            running = caches.at(site, size);
            all.add(1.0, own);
            hits.add(1.0, self.totals[site].hits[index]);
            gained.add(
                1.0,
                Amount { requests: running.gain.requests * own.requests, bytes: running.gain.bytes * kept_bytes },
            );
        }
        let share = |part: f64, whole: f64| if part > 0.0 { (part / whole).min(1.0) } else { 0.0 };
        Point {
            size,
            hit_ratio: share(hits.requests, all.requests),
            byte_hit_ratio: share(hits.bytes, all.bytes),
            warm_hit_ratio: share(hits.requests + gained.requests, all.requests),
            warm_byte_hit_ratio: share(hits.bytes + gained.bytes, all.bytes),
            is_extrapolated: running.is_extrapolated,
            log_needed: running.logs_needed.map(|logs| logs * self.seconds),
        }
    }
}
