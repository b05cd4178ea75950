//! From the times in a log to each site's origin delay.

use cacheplan_solver_core::internal::{DelayShape, DelayShapes};

use super::knots::rounded;
use crate::Summary;
use crate::measure::{LoggedSite, OriginTimes, Times};

/// A site with fewer timed requests than this takes the delay of the whole log.
const ENOUGH_FOR_A_MEAN: u64 = 5;
/// With fewer than this it takes the whole log's shape, and its two kinds of request share one.
const ENOUGH_FOR_A_SHAPE: u64 = 30;
const DIGITS: i32 = 3;

/// What a log says about the time that an origin takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DelaySource {
    /// The mean of the upstream times.
    UpstreamTimes,
    /// The mean time of the requests that went to the origin, which includes sending the answer to the client.
    RequestTimes,
}

/// The delays of all the sites together.
pub struct OriginDelays {
    all: OriginTimes,
    source: DelaySource,
}

impl OriginDelays {
    /// Notes in `summary` if the times are of no use.
    pub fn new(summary: &mut Summary, sites: &[LoggedSite]) -> Self {
        let mut all = OriginTimes::default();
        sites.iter().for_each(|site| all.merge(&site.times.origin));
        if all.is_too_coarse() {
            all = OriginTimes::default();
            let note =
                "the log's times are whole seconds, which is too coarse for the origin's delay: that stays assumed";
            summary.notes.push(note.into());
        }
        let source = if summary.upstream_times > 0 { DelaySource::UpstreamTimes } else { DelaySource::RequestTimes };
        Self { all, source }
    }

    /// The delay of a site, if the log has one for it.
    pub fn of_site(&self, LoggedSite { counts, times, .. }: &LoggedSite) -> Option<SiteDelay> {
        // A site whose own log has no times must not borrow those of another log.
        let could_be_timed = counts.origin_time.whole > 0.0 || counts.hits.part == counts.requests as f64;
        if !could_be_timed || self.all.count() == 0 {
            return None;
        }
        let own = counts.origin_time.get().filter(|_| counts.origin_time.whole >= ENOUGH_FOR_A_MEAN as f64);
        let mean = rounded(own.unwrap_or_else(|| self.all.all().mean()), DIGITS);
        let shapes = shapes(if times.origin.count() >= ENOUGH_FOR_A_SHAPE { &times.origin } else { &self.all });
        Some(SiteDelay { mean, shapes, source: self.source })
    }
}

/// What a log shows of one site's origin.
pub struct SiteDelay {
    /// Over the misses and the uncacheable requests together, in seconds.
    pub mean: f64,
    pub shapes: Option<DelayShapes>,
    pub source: DelaySource,
}

/// `None` if every time is zero.
fn shapes(delays: &OriginTimes) -> Option<DelayShapes> {
    let all = delays.all();
    let unit = Some(all.mean()).filter(|&mean| mean > 0.0)?;
    Some(if delays.misses.count().min(delays.uncacheable.count()) >= ENOUGH_FOR_A_SHAPE {
        DelayShapes { misses: shape(&delays.misses, unit), uncacheable: Some(shape(&delays.uncacheable, unit)) }
    } else {
        DelayShapes { misses: shape(&all, unit), uncacheable: None }
    })
}

/// The shape of `times`, as multiples of `unit`.
fn shape(times: &Times, unit: f64) -> DelayShape {
    /// The quantiles that give the mean of the last bin.
    const POINTS: u32 = 16;
    let mut quantiles = DelayShape::QUANTILES.map(|share| times.quantile(share));
    let [.., start, _] = DelayShape::QUANTILES;
    let [.., before, last] = &mut quantiles;
    let within = |point| times.quantile(start + (1.0 - start) * (f64::from(point) + 0.5) / f64::from(POINTS));
    // One timeout would otherwise stretch the whole bin.
    *last = (2.0 * (0..POINTS).map(within).sum::<f64>() / f64::from(POINTS) - *before).max(*before);
    let quantiles = quantiles.iter().map(|time| rounded(time / unit, DIGITS)).collect();
    DelayShape { mean: rounded(times.mean() / unit, DIGITS + 1), quantiles }
}
