//! A site's daily shape.

use serde::{Deserialize, Serialize};

/// The seconds of one entry of a [`Day`].
pub const HOUR: f64 = 3600.0;
/// The most entries that it has.
pub const HOURS: usize = 24;

/// How a site's traffic goes through the hours that its log covers. A longer log is folded into one day.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Day {
    /// The start of the first hour, in seconds since 1970.
    pub start: i64,
    /// Each hour's busiest period, as a share of the site's `rate`.
    pub peaks: Vec<f64>,
    /// Its mean rate, as a share of the same.
    pub rates: Vec<f64>,
    /// Its uncacheable share, less that of the whole log.
    pub uncacheable: Vec<f64>,
    /// Its mean response over that of the whole log.
    pub sizes: Vec<f64>,
    /// Its hit ratio h less that of the whole log, on the scale of arcsin √h, where that hardly depends on the cache.
    pub hits: Vec<f64>,
}

impl Day {
    /// The entry for the hour of the day in which `time` falls, if the log covered it.
    pub fn entry_at(&self, time: f64) -> Option<usize> {
        let entry = ((time - self.start as f64) / HOUR).floor().rem_euclid(HOURS as f64) as usize;
        (entry < self.peaks.len()).then_some(entry)
    }
}

/// A `share` on the scale of arcsin √share, on which it varies about as much whatever its size.
pub fn angle_of(share: f64) -> f64 {
    share.clamp(0.0, 1.0).sqrt().asin()
}

/// `share`, moved by `angle` on that scale.
pub fn turned(share: f64, angle: f64) -> f64 {
    if angle == 0.0 { share } else { (angle_of(share) + angle).clamp(0.0, std::f64::consts::FRAC_PI_2).sin().powi(2) }
}
