//! The constants and rules that were fitted to traces, each with its source. Lengths are shares of the log.
//!
//! A saved scenario holds a site's curves and not its predictions, so changing one of these changes what old files say.
//! No program that fits them was kept. docs/accuracy.md scores them together, under "Sites from logs".
//!
//! - The *three traces* are a blog, the AdaptSize CDN trace and NASA's web server. The method for a running cache was
//!   chosen on them, by predicting a tenth of each as `benches/workloads/warm.rs` does. Three others were held out.
//! - The *four traces* are the blog, AdaptSize, the EPA's web server and a shop, replayed by `traces/tests/logs`.
//!   What was fitted to them is scored on them too.

/// Up to this length the figures are measured, and beyond it they are extrapolated. Source: not recorded.
pub const MEASURED_LENGTH: f64 = 0.6;
/// Past this length they stay flat. Source: the method was scored on up to nine logs' worth of history.
pub const LONGEST_LENGTH: f64 = 10.0;
/// The power law's slope is read between this length and [`MEASURED_LENGTH`]. Source: not recorded.
pub const SLOPE_FROM: f64 = 0.2;
/// Real miss ratios fall faster beyond a log than within it, by this factor. Source: chosen on the three traces.
pub const STEEPENING: f64 = 1.3;
/// The largest exponent of that fall. Source: not recorded.
pub const STEEPEST_DECAY: f64 = 1.5;
/// A running cache keeps at least this share of the misses of a cold one that holds everything. Source: not recorded.
pub const LEAST_KEPT_MISSES: f64 = 0.001;
/// The middle of the extrapolated lengths over the middle of those that the decay is read from. Source: not recorded.
pub const EXTRAPOLATED_REACH: f64 = 7.0;
/// A replay of a longer TTL than this has too few expiries to tell their rate. Source: not recorded.
pub const LONGEST_REPLAYED_TTL: f64 = 0.5;
/// A policy that keeps what is asked for often goes on learning after a replay ends, and gains about as much as an
/// LRU cache this many times as large. Source: chosen on the four traces, on the cautious side.
pub const LEARNING: f64 = 2.0;

/// The half-width of the range on the scale of arcsin √(hit ratio), for a site with this `variation` in a log of so many
/// `seconds`. In a long log much of the variation is a cycle, which comes again. In a short one it is a drift, which goes
/// on. Without a clock, a log counts as an hour. Source: chosen on the three traces, among rules that suit them equally,
/// with the other three in view. It is applied as a log is fitted, and only over the lengths that those traces have.
pub fn swing(variation: f64, seconds: Option<f64>) -> f64 {
    let hours = seconds.map_or(1.0, |seconds| (seconds / 3600.0).clamp(0.01, 100.0));
    0.01 + 0.57 * variation * hours.powf(-1.0 / 6.0)
}
/// For a site without a `swing`, the half-width is this much plus so much of its `variation`.
/// Source: both were chosen on the three traces, to hold the next period's hit ratio 4 times in 5.
pub const LEAST_HALF_WIDTH: f64 = 0.03;
pub const HALF_WIDTH_PER_VARIATION: f64 = 0.36;
/// The range also takes in this share of the hits that are extrapolated. Source: not recorded.
pub const EXTRAPOLATION_DOUBT: f64 = 0.3;

/// A real cache's characteristic time wavers, so under `admit_after` it needs about this much more room for the same
/// hits. It is applied as a log is fitted, so saved curves hold it. Source: fitted to cold replays of the four traces.
pub const ROOM_FACTOR: f64 = 1.07;
/// Each further request that a hit needs lengthens the past that it depends on by this share. Source: not recorded.
pub const SPAN_PER_REQUEST: f64 = 0.2;
/// Once extrapolated, the share of the bytes that `admit_after` keeps out falls as this power. Source: not recorded.
pub const KEPT_OUT_DECAY: f64 = 0.07;

// These are shapes and not numbers, so the kernels' `cluster/measured` and `cluster/merging` spell them out again.

/// The odds of losing a hit to eviction or expiry. Both take mostly the same requests, those after a long gap, so
/// their odds neither add nor is it the larger. Source: the cube was fitted to cold replays of the four traces.
pub fn odds_of_either(evicted: f64, expired: f64) -> f64 {
    (evicted.powi(3) + expired.powi(3)).cbrt()
}

/// The mean `age` of the copies that hits find, once eviction, which takes the old ones first, leaves the share
/// `unevicted` of the hits. Source: the square was seen in replays; of which traces is not recorded.
pub fn age_under_eviction(age: f64, unevicted: f64) -> f64 {
    age * unevicted * unevicted
}

/// What a `grace` adds to the `gap` after which a TTL loses hits. The hot objects among many gain more from a short
/// grace: up to twice its length. Source: seen in replays of real logs; which ones is not recorded.
pub fn gap_gained(gap: f64, grace: f64) -> f64 {
    grace * (1.0 + gap / (gap + grace))
}
