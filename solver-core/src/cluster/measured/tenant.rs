//! A measured site at one node: lookups in its tables.

use std::sync::Arc;

use super::curve::{Curve, Place, mix, share};
use super::merging::{Merging, WithoutExpiry};
use super::{Layer, Measured, Reach, Tables};
use crate::cluster::stream::{Fill, Stream, Tiers};
use crate::fitted::{MEASURED_LENGTH, age_under_eviction, odds_of_either};
use crate::outcome::Outcome;
use crate::policy::mean_rise;
use crate::roots::Bracket;

/// A measured site at one node.
#[derive(Clone, Debug)]
pub struct MeasuredTenant {
    tables: Arc<Tables>,
    /// Requests of the log that pass in a second.
    rate: f64,
    /// From the start of a copy's fetch until it expires.
    ttl: Option<f64>,
    /// The share of the hits that are on copies which expire so.
    mortal_share: f64,
    merging: Option<Merging>,
    reach: Reach,
}

/// What the formulas say of a running cache that remembers more than its log shows. Expiry has no part in it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BeyondLog {
    /// The miss ratio, if it is extrapolated.
    pub misses: f64,
    /// What extrapolation took off that.
    pub gain: f64,
    /// Whether the cache remembers as much as the one that wrote the log.
    pub outlasts_logged: bool,
}

/// What a miss ratio counts, as the columns that hold it.
#[derive(Clone, Copy)]
struct Unit {
    alone: fn(&Layer) -> &Vec<f64>,
    shared: fn(&Layer) -> &Vec<f64>,
    unexpired: fn(&Tables) -> &Curve,
}

const REQUESTS: Unit =
    Unit { alone: |layer| &layer.misses, shared: |layer| &layer.shared_misses, unexpired: |tables| &tables.unexpired };
const BYTES: Unit = Unit {
    alone: |layer| &layer.byte_misses,
    shared: |layer| &layer.shared_byte_misses,
    unexpired: |tables| &tables.unexpired_bytes,
};

impl MeasuredTenant {
    /// The tenant that sees `stream` of a valid `measured`.
    pub fn new(measured: Arc<Measured>, stream: Stream) -> Self {
        let tables = Arc::new(Tables::new(&measured, &stream));
        let (rate, ttl) = (tables.pace * stream.site_rate, stream.ttl.map(|ttl| ttl + stream.fetch_time));
        let (mortal_share, reach) = (stream.mortal_share, measured.reach());
        Self { rate, ttl, mortal_share, tables, merging: Merging::new(&measured, stream, rate), reach }
    }

    /// The bytes that it holds at characteristic `time` in a cache of `room` bytes.
    pub fn bytes_held(&self, time: f64, room: f64) -> f64 {
        self.read(self.layer(room), self.window(time), |layer| &layer.bytes)
    }

    /// Where its cacheable requests are answered.
    pub fn outcome(&self, tiers: &Tiers) -> Outcome {
        let plain = self.outcome_of_instant_fetches(tiers);
        let Some(merging) = &self.merging else { return plain };
        let evicted = |unit| self.evicted(&tiers.ram, unit).min(self.evicted(&tiers.disk, unit));
        let least = self.least_misses(self.layer(tiers.ram.room.max(tiers.disk.room)), REQUESTS);
        let layers = self.tables.layers.len();
        let too_large = (least - self.least_misses(Place::at((layers - 1) as f64, layers), REQUESTS)).max(0.0);
        // Purges leave no old copy to serve, so they count as evictions.
        let (misses, byte_misses) =
            if self.ttl.is_some() { (evicted(REQUESTS), evicted(BYTES)) } else { (plain.misses, plain.byte_misses) };
        let unexpired = self.ttl.map_or(1.0, |ttl| self.tables.unexpired.at(self.rate * ttl));
        let eviction = WithoutExpiry { misses, byte_misses, too_large };
        merging.outcome(plain, &eviction, unexpired, |unexpired| self.with_ttl(misses, least, unexpired))
    }

    /// The outcome if a copy were there from the start of its fetch.
    fn outcome_of_instant_fetches(&self, tiers: &Tiers) -> Outcome {
        let ram_misses = self.misses(&tiers.ram, REQUESTS);
        let misses = ram_misses.min(self.misses(&tiers.disk, REQUESTS));
        let stale = self.ttl.map_or(0.0, |ttl| {
            let least = self.least_misses(self.layer(tiers.ram.room.max(tiers.disk.room)), REQUESTS);
            let unevicted = share(1.0 - misses, (1.0 - least) * self.tables.unexpired.at(self.rate * ttl)).min(1.0);
            let age = age_under_eviction(ttl * self.tables.age.at(self.rate * ttl), unevicted);
            // Ages are taken as uniform up to twice their mean.
            (1.0 - misses) * self.tables.changing * mean_rise(2.0 * age * self.tables.update_rate)
        });
        let byte_misses = self.misses(&tiers.ram, BYTES).min(self.misses(&tiers.disk, BYTES));
        Outcome {
            ram_hits: 1.0 - ram_misses,
            disk_hits: ram_misses - misses,
            stale,
            byte_misses,
            ..Outcome::of_misses(misses)
        }
    }

    /// How many times as long a log it would take to measure its hit ratio; `None` unless that is extrapolated.
    pub fn logs_needed(&self, tiers: &Tiers) -> Option<f64> {
        /// A gain in hit ratio that is too small to mention.
        const NEGLIGIBLE: f64 = 1e-3;
        let longest_life = self.ttl.filter(|_| self.mortal_share == 1.0).unwrap_or(f64::INFINITY);
        let time = tiers.ram.time.high.max(tiers.disk.time.high).min(longest_life);
        let layer = self.layer(tiers.ram.room.max(tiers.disk.room));
        let edge = Place::of(self.tables.measured_window, &self.tables.windows);
        let gain = self.read(layer, edge, REQUESTS.alone) - self.least_misses(layer, REQUESTS);
        let logs = (self.rate * time / self.tables.measured_window).min(self.reach.longest / MEASURED_LENGTH);
        (gain > NEGLIGIBLE && logs > 1.0).then_some(logs)
    }

    /// What a replay of its log cannot show.
    pub fn beyond_log(&self, tiers: &Tiers) -> BeyondLog {
        let fill = if tiers.disk.time.high > tiers.ram.time.high { tiers.disk } else { tiers.ram };
        let edge = self.tables.measured_window / self.rate;
        if fill.time.high < edge {
            return BeyondLog::default();
        }
        let [misses, at_edge] =
            [fill, Fill { time: Bracket::at(edge), ..fill }].map(|fill| self.evicted(&fill, REQUESTS));
        let outlasts_logged = fill.time.high >= edge * self.reach.anchor / MEASURED_LENGTH;
        BeyondLog { misses, gain: (at_edge - misses).max(0.0), outlasts_logged }
    }

    /// The share of its misses that an origin with `origin_ram` bytes reads from disk (q), if the share
    /// `fetches` of its requests get there.
    pub fn origin_disk_share(&self, fetches: f64, origin_ram: f64) -> f64 {
        self.tables.origin.disk_share(fetches, origin_ram)
    }

    fn layer(&self, room: f64) -> Place {
        Place::at(self.tables.layer_of_room.at(room), self.tables.layers.len())
    }

    fn window(&self, time: f64) -> Place {
        Place::of(self.rate * time, &self.tables.windows)
    }

    fn read(&self, layer: Place, window: Place, column: impl Fn(&Layer) -> &Vec<f64>) -> f64 {
        layer.blend(|index| window.read(column(&self.tables.layers[index])))
    }

    fn least_misses(&self, layer: Place, unit: Unit) -> f64 {
        self.read(layer, self.window(f64::INFINITY), unit.alone)
    }

    /// The miss ratio of one tier on its own, if no copy expired.
    #[inline]
    fn evicted(&self, fill: &Fill, unit: Unit) -> f64 {
        if fill.room == 0.0 {
            return 1.0;
        }
        let layer = self.layer(fill.room);
        fill.time.blend(|time| {
            let window = self.window(time);
            let others = (1.0 - self.read(layer, window, |layer| &layer.bytes) / fill.room).max(0.0);
            let sharing = (others / window.read(&self.tables.others)).min(1.0);
            let alone = self.read(layer, window, unit.alone);
            mix(alone, self.read(layer, window, unit.shared), sharing)
        })
    }

    /// The miss ratio of one tier on its own.
    #[inline]
    fn misses(&self, fill: &Fill, unit: Unit) -> f64 {
        let misses = self.evicted(fill, unit);
        if fill.room == 0.0 || (self.ttl.is_none() && !self.tables.purged) {
            return misses;
        }
        let least = self.least_misses(self.layer(fill.room), unit);
        let unexpired = |ttl: f64| (unit.unexpired)(&self.tables).at(self.rate * ttl);
        match self.ttl {
            Some(ttl) => self.with_ttl(misses, least, unexpired(ttl)),
            // Under Poisson requests, purges at rate μ cost what a TTL of 1/μ does.
            None => {
                mix(misses, with_expiry(misses, least, unexpired(1.0 / self.tables.update_rate)), self.tables.changing)
            }
        }
    }

    /// [`with_expiry`] for the copies that have the TTL.
    #[inline]
    fn with_ttl(&self, misses: f64, least: f64, unexpired: f64) -> f64 {
        mix(with_expiry(misses, least, unexpired), misses, 1.0 - self.mortal_share)
    }
}

/// The miss ratio when eviction alone gives `misses`, no cache does better than `least`, and expiry
/// alone keeps the share `unexpired` of the hits.
pub fn with_expiry(misses: f64, least: f64, unexpired: f64) -> f64 {
    if misses >= 1.0 || unexpired <= 0.0 {
        return 1.0;
    }
    let evicted = ((misses - least) / (1.0 - misses)).max(0.0);
    let expired = ((1.0 - unexpired) / unexpired).max(0.0);
    1.0 - (1.0 - least) / (1.0 + odds_of_either(evicted, expired))
}
