//! From the hits at each size to the points of a curve.

use std::ops::Range;

use cacheplan_solver_core::internal::{BeyondLog, Curve, equivalent_sizes};

use super::lifetimes::Missed;
use super::point::Point;
use super::running::RunningCaches;
use crate::measure::Amount;
use crate::policies::PolicyCurve;

/// The hits at each size, out of all the cacheable requests.
pub struct Totals {
    pub hits: Vec<Amount>,
    pub all: Amount,
    /// The part of those bytes that hits and misses as the kept objects do. The rest always hits.
    pub kept_bytes: f64,
}

/// The caches of all the replayed `sizes`.
pub struct Caches {
    pub sizes: Vec<f64>,
    /// One for each site.
    pub totals: Vec<Totals>,
    /// By class of size.
    pub running: Vec<RunningCaches>,
    /// The log's length.
    pub seconds: f64,
    /// Rising sizes, each with the sites' misses there if objects expire. The last holds them all.
    pub expiring: Vec<(f64, Vec<Missed>)>,
}

impl Caches {
    /// The figures of these `sites` together, at each of `sizes`.
    pub fn points(&self, sites: Range<usize>, sizes: &[f64]) -> Vec<Point> {
        sizes.iter().map(|&size| self.point(sites.clone(), size)).collect()
    }

    fn index_of(&self, size: f64) -> usize {
        self.sizes.partition_point(|&other| other < size)
    }

    pub fn running_of(&self, size: f64) -> &RunningCaches {
        &self.running[self.index_of(size).min(self.running.len() - 1)]
    }

    /// Gives a policy with no formula the warm hit ratios that a fitted site would have. `lru` has LRU's ladder.
    pub fn warm_replayed(&self, curve: &mut PolicyCurve, lru: &[Point]) {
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

    /// The warm hit ratios of one `site` at `size`, of its requests and of its bytes, if nothing expires.
    fn without_expiry(&self, site: usize, size: f64) -> [f64; 2] {
        let (Totals { hits, all, kept_bytes }, gain) = (&self.totals[site], self.running_of(size).at(site, size).gain);
        let hits = hits[self.index_of(size)];
        [
            share(hits.requests + gain.requests * all.requests, all.requests),
            share(hits.bytes + gain.bytes * kept_bytes, all.bytes),
        ]
    }

    /// The same with the logged lifetimes. Between two replays, they keep their place between those of no expiry.
    fn with_expiry(&self, site: usize, size: f64) -> [f64; 2] {
        let plain = self.without_expiry(site, size);
        let replayed = |size: f64, missed: &[Missed]| {
            let (plain, caches) = (self.without_expiry(site, size), self.running_of(size));
            let (length, misses) = (caches.length(size), 1.0 - plain[0]);
            let gain = f64::from(caches.is_extrapolated(length));
            let beyond = BeyondLog { misses, gain, outlasts_logged: length >= caches.reach.anchor };
            (plain, missed[site].hit_ratios(self.totals[site].all, beyond))
        };
        let above = self.expiring.partition_point(|(own, _)| *own < size);
        let Some((larger, missed)) = self.expiring.get(above) else {
            return self.expiring.last().map_or(plain, |(_, missed)| replayed(size, missed).1);
        };
        let below =
            self.expiring[..above].last().map_or(([0.0; 2], [0.0; 2]), |(size, missed)| replayed(*size, missed));
        let above = replayed(*larger, missed);
        [0, 1].map(|unit| {
            let along = (plain[unit] - below.0[unit]) / (above.0[unit] - below.0[unit]);
            let along = if along.is_finite() { along.clamp(0.0, 1.0) } else { 1.0 };
            below.1[unit] + along * (above.1[unit] - below.1[unit])
        })
    }

    /// For requests and for bytes, the warm hit ratio of the whole with the logged lifetimes, by that without them.
    pub fn expiry_curves(&self) -> [Curve; 2] {
        let mut pairs = vec![[(0.0, 0.0); 2]];
        for &size in &self.sizes {
            let all = 0..self.totals.len();
            let [plain, expiring] =
                [Self::without_expiry, Self::with_expiry].map(|ratios| self.warm(all.clone(), size, ratios));
            pairs.push([0, 1].map(|unit| (plain[unit], expiring[unit])));
        }
        [0, 1].map(|unit| {
            pairs.sort_by(|a, b| a[unit].0.total_cmp(&b[unit].0));
            pairs.iter().map(|pair| pair[unit]).collect()
        })
    }

    /// The `ratios` of these `sites` together.
    fn warm(&self, sites: Range<usize>, size: f64, ratios: fn(&Self, usize, f64) -> [f64; 2]) -> [f64; 2] {
        let [mut all, mut hits] = [Amount::default(); 2];
        for site in sites {
            let (own, [requests, bytes]) = (self.totals[site].all, ratios(self, site, size));
            all.add(1.0, own);
            hits.add(1.0, Amount { requests: requests * own.requests, bytes: bytes * own.bytes });
        }
        [share(hits.requests, all.requests), share(hits.bytes, all.bytes)]
    }

    fn point(&self, sites: Range<usize>, size: f64) -> Point {
        let [mut all, mut hits] = [Amount::default(); 2];
        for own in &self.totals[sites.clone()] {
            all.add(1.0, own.all);
            hits.add(1.0, own.hits[self.index_of(size)]);
        }
        let running = sites.clone().last().map(|site| self.running_of(size).at(site, size)).unwrap_or_default();
        let [warm_hit_ratio, warm_byte_hit_ratio] = self.warm(sites.clone(), size, Self::with_expiry);
        Point {
            size,
            hit_ratio: share(hits.requests, all.requests),
            byte_hit_ratio: share(hits.bytes, all.bytes),
            warm_hit_ratio,
            warm_byte_hit_ratio,
            lifetime_cost: (self.warm(sites, size, Self::without_expiry)[0] - warm_hit_ratio).max(0.0),
            is_extrapolated: running.is_extrapolated,
            log_needed: running.logs_needed.map(|logs| logs * self.seconds),
        }
    }
}

fn share(part: f64, whole: f64) -> f64 {
    if part > 0.0 { (part / whole).min(1.0) } else { 0.0 }
}
