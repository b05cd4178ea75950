//! A log's hit ratio against the size of one LRU cache.

mod caches;
mod distances;
mod lifetimes;
mod point;
mod running;

use std::ops::Range;

use cacheplan_solver_core::internal::{Curve, MEASURED_LENGTH};
use caches::{Caches, Totals};
use distances::{SharedStack, SiteHits};
pub use point::Point;

use crate::measure::{Amount, Histogram, LoggedSite, PopularityClasses, Survey, for_each_step, monotone};
use crate::policies::{Miniatures, PolicyComparison, compare};
use crate::{Error, MeasureOptions, Overview, Progress, Reader, SampledLogs, Traffic, ZipfFit, limits};

/// Past the knee, no size adds more than this to the hit ratio.
const KNEE_MARGIN: f64 = 0.01;
/// The standard sizes run from 10 to the first power up to 10 to the second, in steps of 1, 2 and 5.
const STANDARD_POWERS: Range<i32> = 4..18;
/// The standard sizes are shown from this share of the distinct bytes.
const LEAST_SHOWN_SHARE: f64 = 1e-4;

/// Up to so many of the sizes that were asked for are each replayed with the logged lifetimes.
const MOST_REPLAYED: usize = 12;

/// The outline of [`Point::warm_hit_ratio`] over all sizes, which are in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WarmCurve {
    /// The size beyond which it is extrapolated.
    pub extrapolated_beyond: f64,
    /// The hit ratio at that size.
    pub measured_hit_ratio: f64,
    /// The size beyond which it stays flat: what a log ten times as long would ask for, unless its cache status shows more.
    pub flat_beyond: f64,
    /// The hit ratio from that size on.
    pub flat_hit_ratio: f64,
    /// The size beyond which more room adds less than 0.01.
    pub knee: f64,
    /// What the logged lifetimes take off `flat_hit_ratio`.
    pub lifetime_cost: f64,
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
    /// The one of [`MeasureOptions::logged_ram`], if that is given.
    pub at_logged_ram: Option<Point>,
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
    let logged_ram = Vec::from_iter(options.logged_ram.map(|room| room as f64));
    let mut all_sizes = [sizes, &standard, &logged_ram].concat();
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
    let gaps: Vec<_> = stack.sites.iter().map(|own| &own.gaps[..]).collect();
    let first_misses: Vec<_> = logged.iter().map(|site| site.logged_first_misses).collect();
    let mut caches = Caches {
        totals: stack.sites.iter().zip(&logged).map(totals).collect(),
        running: running::by_class(&gaps, &first_misses, options.logged_ram),
        sizes: all_sizes,
        seconds: overview.traffic.span.seconds,
        expiring: Vec::new(),
    };

    let (bytes, top) = (overview.traffic.bytes, &caches.running[caches.running.len() - 1]);
    let [extrapolated_beyond, flat_beyond] = top.limits();
    standard.truncate(1 + standard.partition_point(|&size| size < bytes.max(flat_beyond)));
    let larger = standard.split_off(standard.len().min(1 + standard.partition_point(|&size| size < bytes)));
    standard.drain(..standard.partition_point(|&size| size < LEAST_SHOWN_SHARE * bytes).min(standard.len() - 1));
    let asked = if sizes.is_empty() { &standard } else { sizes };
    let all = 0..caches.totals.len();
    let mut policies = (!options.policies.is_empty()).then(|| {
        let [ladder, asked] = [&standard, sizes].map(|sizes| caches.points(all.clone(), sizes));
        let mut comparison = compare(&Miniatures::new(survey.trace.clone()), &options.policies, &asked, &ladder);
        let replayed = comparison.curves.iter_mut().filter(|curve| curve.policy.closed_form().is_none());
        replayed.for_each(|curve| caches.warm_replayed(curve, &ladder));
        comparison
    });

    let [measured, flat] = [MEASURED_LENGTH, top.reach.longest].map(|length| top.hit_ratio(length));
    let mut warm = WarmCurve {
        extrapolated_beyond,
        measured_hit_ratio: measured,
        flat_beyond,
        flat_hit_ratio: flat,
        knee: top.knee(KNEE_MARGIN),
        lifetime_cost: 0.0,
    };
    if overview.traffic.lifetimes.is_some() {
        let own = sizes.iter().step_by(sizes.len().div_ceil(MOST_REPLAYED).max(1)).chain(&logged_ram);
        let mut replayed: Vec<f64> = standard.iter().rev().step_by(2).chain(own).copied().collect();
        let everything = standard[standard.len() - 1];
        replayed.retain(|&size| size <= everything);
        replayed.sort_by(f64::total_cmp);
        replayed.dedup();
        // The requests of a sampled log came that much closer together, so fewer found their copies expired.
        let speed = 1.0 / overview.summary.request_share();
        let missed = lifetimes::replays(&survey.trace, [caches.seconds, speed], &replayed, progress)?;
        caches.expiring = replayed.into_iter().zip(missed).collect();

        let [requests, bytes] = caches.expiry_curves();
        (warm.measured_hit_ratio, warm.flat_hit_ratio) = (requests.at(measured), requests.at(flat));
        warm.lifetime_cost = (flat - warm.flat_hit_ratio).max(0.0);
        let rising = Curve { xs: monotone(requests.ys.clone(), f64::max), ys: requests.xs.clone() };
        warm.knee = caches.running_of(f64::INFINITY).knee(flat - rising.at(warm.flat_hit_ratio - KNEE_MARGIN));
        // Other policies are taken to lose as much as an LRU cache that hits as often.
        let curves = policies.iter_mut().flat_map(|compared| &mut compared.curves);
        for point in curves.flat_map(|curve| curve.points.iter_mut().chain(&mut curve.ladder)) {
            let plain = point.warm_hit_ratio;
            (point.warm_hit_ratio, point.warm_byte_hit_ratio) =
                (requests.at(plain), bytes.at(point.warm_byte_hit_ratio));
            point.lifetime_cost = (plain - point.warm_hit_ratio).max(0.0);
        }
    }
    let together = |sizes: &[f64]| caches.points(all.clone(), sizes);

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
        policies,
        at_logged_ram: together(&logged_ram).pop(),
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
