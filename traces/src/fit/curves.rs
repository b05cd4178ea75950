//! From the stacks' histograms to a site's curves.

use cacheplan_solver_core::cluster::Measured;
use cacheplan_solver_core::internal::{Admitted, Band, Counts, Expiry, LongGaps, MeanSizes, Thinned};

use super::admission::{AdmissionGaps, RULES, admission};
use super::distances::{SiteDistances, SizeClass};
use super::expiry::ttls_within;
use super::knots::{Tolerance, choose, rounded};
use super::level::ThinningLevel;
use crate::measure::{Gaps, Histogram, LEAST_WARM_REQUESTS, LoggedSite, PairedHistogram, footprint, monotone};

/// Windows are tried at this many to an octave, from twice the log's length down to one request.
const WINDOWS_PER_OCTAVE: f64 = 32.0;
/// Classes of size join one band until it has this share of the requests, or that of the bytes.
const BAND_REQUESTS: f64 = 0.03;
const BAND_BYTES: f64 = 0.05;
const SIZE_QUANTILES: u32 = 12;
/// A thinned curve is kept if it rests on this many requests, or on all of the site's.
const LEAST_THINNED_REQUESTS: f64 = 3000.0;
const MOST_KNOTS: usize = 72;
const DIGITS: i32 = 4;

/// All the levels at the end of a log. The first sees every request.
pub struct Levels {
    pub lru: Vec<ThinningLevel>,
    /// For each level, the footprint of all sites together along [`lengths`]; empty if they are not to be calibrated.
    pub shared_bytes: Vec<Vec<f64>>,
}

/// Rising windows as shares of a log's length, short enough for a site of `requests`. Those of a
/// smaller site are the end of those of a larger one.
pub fn lengths(requests: u64) -> Vec<f64> {
    let steps = ((2.0 * requests.max(1) as f64).log2() * WINDOWS_PER_OCTAVE) as u32;
    (0..=steps).rev().map(|step| 2.0 * (-f64::from(step) / WINDOWS_PER_OCTAVE).exp2()).collect()
}

/// The footprint in bytes of the objects in `classes`.
pub fn bytes_of(classes: &[SizeClass], lengths: &[f64], requests: f64, nodes: f64) -> Vec<f64> {
    let [_, bytes] = gaps_of(classes).ring();
    footprint(&bytes, classes.iter().map(|class| class.bytes).sum(), lengths, requests, nodes)
}

fn gaps_of(classes: &[SizeClass]) -> Gaps {
    let mut gaps = Gaps::default();
    classes.iter().for_each(|class| gaps.merge(&class.gaps));
    gaps
}

/// If all objects have one size, the curve is a staircase: this puts a knot exactly on each step.
fn on_steps(bytes: Vec<f64>, unit: Option<f64>) -> Vec<f64> {
    let Some(unit) = unit else { return bytes };
    let mut reached = 0.0;
    let snap = |bytes: f64| {
        let step = (bytes / unit + 1e-9).floor() * unit;
        if std::mem::replace(&mut reached, step) < step { step } else { bytes.max(step) }
    };
    bytes.into_iter().map(snap).collect()
}

/// One site at one level.
struct View<'a> {
    seen: &'a SiteDistances,
    /// The size of every object, if they are all alike.
    unit: Option<f64>,
    /// What turns the share of the kept bytes that miss into that of all its bytes.
    byte_miss_scale: f64,
}

impl View<'_> {
    /// The miss ratio if `hits` of so many `repeats` hit. Those that were looked up stand for them all.
    fn miss_ratio(&self, hits: f64, repeats: f64) -> f64 {
        let ceiling = 1.0 - self.seen.firsts / self.seen.requests().max(1.0);
        if repeats > 0.0 { (1.0 - ceiling * hits / repeats).clamp(0.0, 1.0) } else { 1.0 }
    }

    /// The miss ratios of requests and of bytes in a cache of its own. With objects of one size, they are read
    /// midway between two steps.
    fn own_misses(&self, distances: &PairedHistogram, sizes: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let between_steps = |&size: &f64| self.unit.map_or(size, |unit| ((size / unit).floor() + 0.5) * unit);
        let sizes: Vec<f64> = sizes.iter().map(between_steps).collect();
        let misses = self.misses(&distances.requests(), &sizes);
        let (hits, looked_up) = (hits_at(&distances.bytes(), &sizes), self.looked_up());
        let byte_misses =
            misses.iter().zip(hits).map(|(misses, hits)| self.byte_miss_ratio(hits, looked_up[1], *misses));
        let byte_misses = byte_misses.collect();
        (misses, byte_misses)
    }

    /// The share of the bytes that miss if `hits` of the repeats' bytes that were `looked_up` hit. With objects of one
    /// size, or of none, it is that of the requests, `misses`.
    fn byte_miss_ratio(&self, hits: f64, looked_up: f64, misses: f64) -> f64 {
        if looked_up == 0.0 || self.unit.is_some() {
            return misses;
        }
        let ceiling = self.seen.repeat_bytes / (self.seen.repeat_bytes + self.seen.first_bytes);
        ((1.0 - ceiling * hits / looked_up) * self.byte_miss_scale).clamp(0.0, 1.0)
    }

    /// The repeats that the distances stand for, and their bytes.
    fn looked_up(&self) -> [f64; 2] {
        self.seen.classes.last().map_or([0.0; 2], |top| top.distances.totals())
    }

    /// What the warm curves of a cache that stores `classes` are made from, for a site of so many `requests`.
    fn long_gaps(&self, classes: &[SizeClass], requests: u64) -> Option<LongGaps> {
        (requests >= LEAST_WARM_REQUESTS).then(|| {
            let mut long = gaps_of(classes).long_gaps(&gaps_of(&self.seen.classes), requests);
            long.bytes.iter_mut().for_each(|share| *share = (*share * self.byte_miss_scale).min(1.0));
            long.requests.iter_mut().chain(&mut long.bytes).for_each(|share| *share = rounded(*share, 3));
            long
        })
    }

    /// The columns under each admission rule of a cache that stores `classes`, at one of so many `nodes`.
    fn admitted(&self, classes: &[SizeClass], requests: f64, nodes: f64) -> [Admitted; RULES] {
        let (gaps, looked_up) = (admission_gaps(classes), self.looked_up());
        let miss_ratios = |[hits, bytes]: [f64; 2]| {
            let misses = self.miss_ratio(hits, looked_up[0]);
            [misses, self.byte_miss_ratio(bytes, looked_up[1], misses)]
        };
        std::array::from_fn(|rule| gaps.columns(rule, requests, nodes, miss_ratios))
    }

    fn misses(&self, distances: &Histogram, sizes: &[f64]) -> Vec<f64> {
        let [looked_up, _] = self.looked_up();
        hits_at(distances, sizes).into_iter().map(|hits| self.miss_ratio(hits, looked_up)).collect()
    }
}

fn admission_gaps(classes: &[SizeClass]) -> AdmissionGaps {
    let mut gaps = AdmissionGaps::default();
    classes.iter().for_each(|class| gaps.merge(&class.admission));
    gaps
}

/// The weight of the `distances` that fit in each of `sizes`, of which the last holds everything.
fn hits_at(distances: &Histogram, sizes: &[f64]) -> Vec<f64> {
    let mut hits = distances.up_to_each(sizes);
    hits[sizes.len() - 1] = distances.total();
    hits
}

fn mean_sizes(LoggedSite { counts, sampling, .. }: &LoggedSite, seen: &SiteDistances) -> MeanSizes {
    let mean = |bytes: f64, requests: f64| rounded(bytes / requests.max(1.0), DIGITS);
    MeanSizes {
        object: mean((seen.repeat_bytes + seen.first_bytes) / sampling.bytes.share, seen.requests()),
        response: mean(counts.sent[1], counts.cacheable as f64),
        uncacheable: mean(counts.sent[0], (counts.modelled() - counts.cacheable) as f64),
    }
}

impl Levels {
    /// The curves of `site`, without its pace and its changes.
    pub fn measured(&self, site: &LoggedSite) -> Measured {
        let (seen, cacheable) = (&self.lru[0].sites[site.index], site.counts.cacheable);
        let classes = site.popularity.counts();
        if seen.requests() == 0.0 || classes.objects.is_empty() {
            return nothing_to_cache(cacheable, mean_sizes(site, seen));
        }
        let (requests, lengths) = (cacheable as f64, lengths(cacheable));
        let sizes = size_quantiles(&seen.classes).unwrap_or_default();
        let unit = sizes.first().copied().filter(|&least| least > 0.0 && sizes.last() == Some(&least));
        let whole = View { seen, unit, byte_miss_scale: site.sampling.bytes.miss_scale };
        let mut measured = Measured::default();
        measured.requests = cacheable;
        measured.size_p99 = Some(size_p99(&seen.classes));
        measured.mean_sizes = Some(mean_sizes(site, seen));
        measured.windows = lengths.iter().map(|length| length * requests).collect();
        measured.objects =
            footprint(&gaps_of(&seen.classes).ring()[0], site.popularity.objects(), &lengths, requests, 1.0);
        let (bands, admitted_bands): (_, Vec<_>) = bands(&whole, &lengths, requests).into_iter().unzip();
        let mut admitted_levels = Vec::new();
        measured.bands = bands;
        measured.variation =
            (cacheable >= LEAST_WARM_REQUESTS).then(|| rounded(seen.parts.variation(cacheable), 2).min(1.0));
        let shared = |level: usize| {
            self.shared_bytes
                .get(level)
                .filter(|_| site.is_alongside)
                .map(|bytes| &bytes[bytes.len() - lengths.len()..])
        };
        if let (Some(all), Some(own)) = (shared(0), measured.bands.last()) {
            let others = |(own, all): (&f64, &f64)| if *all > 0.0 { (1.0 - own / all).max(1e-3) } else { 1.0 };
            measured.others = own.bytes.iter().zip(all).map(others).collect();
            measured.shared_misses = whole.misses(&seen.shared_distances, all);
        }
        let ttls = ttls_within(site.traffic.span.seconds);
        let expiring = |own: &ThinningLevel, view: &View<'_>| {
            let hits = own.expiry.iter().flat_map(|expiry| expiry.sites[site.index].under(&ttls, view.seen.repeats));
            monotone(hits.map(|hits| view.miss_ratio(hits, view.seen.repeats)).collect(), f64::min)
        };
        measured.expiry = Expiry {
            ttls: ttls.iter().map(|ttl| ttl * requests / site.traffic.span.seconds).collect(),
            misses: expiring(&self.lru[0], &whole),
            ages: self.lru[0].expiry.iter().flat_map(|expiry| expiry.sites[site.index].ages(&ttls)).collect(),
        };
        for (level, own) in self.lru.iter().enumerate().skip(1) {
            let view = View { seen: &own.sites[site.index], ..whole };
            let Some(top) = view.seen.classes.last() else { break };
            if view.seen.requests() < LEAST_THINNED_REQUESTS.min(seen.requests()) {
                break;
            }
            let bytes =
                on_steps(bytes_of(&view.seen.classes, &lengths, requests, own.thinning.nodes as f64), whole.unit);
            let (misses, byte_misses) = view.own_misses(&top.distances, &bytes);
            admitted_levels.push(view.admitted(&view.seen.classes, requests, own.thinning.nodes as f64));
            measured.thinned.push(Thinned {
                one_in: f64::from(own.thinning.one_in),
                misses,
                byte_misses,
                shared_misses: shared(level).map_or_else(Vec::new, |all| view.misses(&view.seen.shared_distances, all)),
                expiry_misses: expiring(own, &view),
                long_gaps: view.long_gaps(&view.seen.classes, cacheable),
                bytes,
            });
        }
        let under = |rule: usize, caches: &[[Admitted; RULES]]| caches.iter().map(|each| each[rule].clone()).collect();
        let gaps = admission_gaps(&seen.classes);
        let saved =
            |rule| admission(rule, requests, &gaps, under(rule, &admitted_bands), under(rule, &admitted_levels));
        measured.admissions = (0..RULES).map(saved).collect();
        measured.popularity = classes;
        compact(measured)
    }
}

/// Each band, with its columns under each admission rule.
fn bands(whole: &View<'_>, lengths: &[f64], requests: f64) -> Vec<(Band, [Admitted; RULES])> {
    let classes = &whole.seen.classes[..];
    let sum = |classes: &[SizeClass], part: fn(&SizeClass) -> f64| classes.iter().map(part).sum::<f64>();
    let share = |part: &[SizeClass], of: fn(&SizeClass) -> f64| sum(part, of) / sum(classes, of).max(f64::MIN_POSITIVE);
    let (mut bands, mut start) = (Vec::new(), 0);
    for end in 1..=classes.len() {
        let (added, admitted) = (&classes[start..end], &classes[..end]);
        let matters = share(added, |class| class.sizes.total()) >= BAND_REQUESTS
            || share(added, |class| class.bytes) >= BAND_BYTES;
        // A band that is followed by a much larger object ends here, so that caches between the two are exact.
        let is_before_gap = classes[end..].iter().take(2).all(|next| next.extremes.is_none());
        let Some(sizes) = size_quantiles(added).filter(|_| matters || is_before_gap) else { continue };
        let bytes = on_steps(bytes_of(admitted, lengths, requests, 1.0), whole.unit);
        let (misses, byte_misses) = whole.own_misses(&classes[end - 1].distances, &bytes);
        let band = Band {
            sizes,
            admitted: share(admitted, |class| class.objects).min(1.0),
            bytes,
            misses,
            byte_misses,
            long_gaps: whole.long_gaps(admitted, requests as u64),
        };
        bands.push((band, whole.admitted(admitted, requests, 1.0)));
        start = end;
    }
    bands
}

fn size_quantiles(classes: &[SizeClass]) -> Option<Vec<f64>> {
    let (least, greatest) = classes.iter().filter_map(|class| class.extremes).reduce(|low, high| (low.0, high.1))?;
    let (least, greatest, mut sizes) = (f64::from(least), f64::from(greatest), Histogram::default());
    classes.iter().for_each(|class| sizes.merge(&class.sizes));
    let inner = (1..SIZE_QUANTILES).map(|step| sizes.quantile(f64::from(step) / f64::from(SIZE_QUANTILES)));
    let inner = inner.filter(|_| least < greatest).map(|size| rounded(size, 3).clamp(least, greatest));
    Some([least].into_iter().chain(inner).chain([greatest]).collect())
}

/// The size that 99% of the requests stay within.
fn size_p99(classes: &[SizeClass]) -> f64 {
    let mut sizes = Histogram::default();
    classes.iter().for_each(|class| sizes.merge(&class.sizes));
    rounded(sizes.quantile(0.99), 3)
}

/// Keeps the knots that the curves need, and rounds the numbers.
fn compact(mut measured: Measured) -> Measured {
    let kept = choose(measured.windows.len(), &tolerances(&measured), MOST_KNOTS);
    let thin = |column: &mut Vec<f64>, digits| {
        if !column.is_empty() {
            *column = kept.iter().map(|&knot| rounded(column[knot], digits)).collect();
        }
    };
    let levels = measured
        .thinned
        .iter_mut()
        .flat_map(|level| [&mut level.bytes, &mut level.misses, &mut level.byte_misses, &mut level.shared_misses]);
    let bands = measured.bands.iter_mut().flat_map(|band| [&mut band.bytes, &mut band.misses, &mut band.byte_misses]);
    levels
        .chain(bands)
        .chain([&mut measured.windows, &mut measured.shared_misses])
        .for_each(|column| thin(column, DIGITS));
    [&mut measured.objects, &mut measured.others].into_iter().for_each(|column| thin(column, 3));
    measured.bands.iter_mut().for_each(|band| band.admitted = rounded(band.admitted, 3));

    let round = |column: &mut Vec<f64>, digits| column.iter_mut().for_each(|value| *value = rounded(*value, digits));
    let (counts, expiry) = (&mut measured.popularity, &mut measured.expiry);
    measured.thinned.iter_mut().for_each(|level| round(&mut level.expiry_misses, DIGITS));
    [&mut counts.bytes, &mut expiry.misses].into_iter().for_each(|column| round(column, DIGITS));
    round(&mut expiry.ttls, DIGITS + 1);
    round(&mut expiry.ages, 3);
    // Two classes may be a single request apart.
    counts.requests.iter_mut().for_each(|each| *each = (*each * 1e3).round() / 1e3);
    measured
}

/// The errors allowed: least in the curves of the whole stream, which most answers come from.
fn tolerances(measured: &Measured) -> Vec<Tolerance<'_>> {
    let windows = &measured.windows[..];
    let footprint = |ys, relative| Tolerance { xs: windows, ys, absolute: 1e3, relative };
    let misses = |xs, ys, absolute| Tolerance { xs, ys, absolute, relative: absolute };
    let mut tolerances = vec![misses(windows, &measured.shared_misses[..], 1e-3)];
    for (index, band) in measured.bands.iter().rev().enumerate() {
        let looseness = if index == 0 { 1.0 } else { 2.5 };
        tolerances.extend([
            footprint(&band.bytes[..], 0.015 * looseness),
            misses(&band.bytes, &band.misses, 1e-3 * looseness),
        ]);
    }
    for level in &measured.thinned {
        tolerances.extend([footprint(&level.bytes, 0.03), misses(&level.bytes, &level.misses, 2e-3)]);
        tolerances.push(misses(windows, &level.shared_misses, 2e-3));
    }
    tolerances.retain(|tolerance| !tolerance.ys.is_empty());
    tolerances
}

/// The curves of a site none of whose requests can hit.
fn nothing_to_cache(requests: u64, sizes: MeanSizes) -> Measured {
    let mut measured = Measured::default();
    (measured.requests, measured.mean_sizes) = (requests, Some(sizes));
    (measured.windows, measured.objects) = (vec![1.0], vec![0.0]);
    measured.popularity = Counts { requests: vec![1.0], objects: vec![requests.max(1) as f64], bytes: vec![0.0] };
    measured.expiry = Expiry { ttls: vec![1.0], misses: vec![1.0], ages: vec![0.0] };
    measured.bands = vec![Band {
        sizes: vec![0.0; 2],
        admitted: 1.0,
        bytes: vec![0.0],
        misses: vec![1.0],
        byte_misses: vec![1.0],
        long_gaps: None,
    }];
    let nothing = Admitted { bytes: vec![0.0], misses: vec![1.0], byte_misses: vec![1.0] };
    measured.admissions = (0..RULES)
        .map(|rule| admission(rule, 1.0, &AdmissionGaps::default(), vec![nothing.clone()], Vec::new()))
        .collect();
    measured
}
