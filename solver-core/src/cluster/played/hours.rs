//! What a cluster is expected to have in some hours of a later day.

use super::amounts::Amounts;
use super::moment::Percentiles;
use super::series::{Series, Window};
use super::shaped::expected;
use super::{Played, Replayer, Situation, fleet_of};
use crate::cluster::measured::{HOUR, HOURS, angle_of, turned};
use crate::cluster::route::Service;
use crate::cluster::{ClusterMetrics, Site};
use crate::{Error, Options};

/// A cluster in the hours of the day that some window covers.
pub struct Hours {
    /// The hit ratios of those hours, and the other figures of their busy time.
    pub metrics: ClusterMetrics,
    /// The requests per second of all sites together at that time.
    pub rate: f64,
    /// The sums over the window. `logged` is what the sites' own logs had in those hours.
    pub sites: Vec<SiteHours>,
    /// How far the whole's hit ratio is from that of the whole day, on the scale of arcsin √h.
    pub turn: f64,
    /// Whether they are only a part of the day that the sites' logs covered.
    pub is_part: bool,
}

pub struct SiteHours {
    pub amounts: Amounts,
    /// Whether its log covered all those hours.
    pub is_covered: bool,
    /// As [`Hours::turn`].
    pub turn: f64,
}

/// The hours that `window` touches, each with the seconds that it has of them. Further days add to those of the first.
fn hours_of(window: Window) -> Vec<(i64, f64)> {
    let first = (window.start / HOUR).floor() as i64;
    let hours = (first..first + HOURS as i64).map(|hour| (hour, window.seconds_in_hour(hour as f64 * HOUR)));
    hours.filter(|(_, seconds)| *seconds > 0.0).collect()
}

impl Situation<'_> {
    /// Its figures in the hours of the day that `window` covers, which must not be empty.
    ///
    /// # Errors
    ///
    /// As [`Situation::evaluate`].
    pub fn in_hours(self, replayer: Option<&dyn Replayer>, window: Window) -> Result<Hours, Error> {
        let (cluster, hours) = (self.changed, hours_of(window));
        let longest = hours.iter().map(|(_, seconds)| *seconds).fold(0.0, f64::max);
        let (_, solved) = cluster.solve_in_parts(Options::default().with_percentiles(false).with_ranges(false))?;
        let played = replayer.map(|replayer| replayer.play(self)).transpose()?;
        let all_day = self.evaluate(replayer, Options::default())?;
        let (mut sites, mut busiest, mut whole) = (Vec::new(), Vec::new(), Amounts::default());
        for (index, site) in cluster.sites.iter().enumerate() {
            let outcome = played.as_ref().map_or(solved[index].outcome, |own| own.sites[index].total().outcome());
            let (service, mut amounts, mut steps) = (Service::new(cluster, site), Amounts::default(), Vec::new());
            for &(hour, seconds) in &hours {
                let own = expected(site, &service, outcome, hour as f64 * HOUR, seconds);
                let at_peak = service.rate * site.peak_in_hour(hour).unwrap_or(1.0) * HOUR;
                let factor = if own.requests > 0.0 { at_peak / own.requests } else { 0.0 };
                // A sliver of an hour does not have that hour's peak.
                let factor = if seconds < 0.25 * longest { 0.0 } else { factor };
                steps.push((hour, Amounts { logged: f64::INFINITY, ..own.times(factor) }));
                amounts.add(1.0, &own);
            }
            let then = if amounts.cacheable > 0.0 { amounts.outcome() } else { outcome };
            let is_covered = hours.iter().all(|&(hour, _)| site.peak_in_hour(hour).is_some());
            sites.push(SiteHours { amounts, is_covered, turn: angle_of(then.hits()) - angle_of(outcome.hits()) });
            busiest.push(Series { step: HOUR, steps });
            whole.add(1.0, &amounts);
        }
        let span = Window { start: hours[0].0 as f64 * HOUR, seconds: hours.len() as f64 * HOUR };
        let busiest = Played { span, sites: busiest, is_extrapolated: false };
        let (replayed_rate, usual) = match all_day {
            Some(own) => (own.course.is_replayed.then_some(own.course.peak.rate), own.metrics),
            None => (None, cluster.evaluate()?),
        };
        let rate = busiest.whole().worst_rate(HOUR, span, |amounts| amounts.requests);
        let is_left_out = |hour: i64| hours.iter().all(|own| (own.0 - hour) % HOURS as i64 != 0);
        let is_part =
            |site: &Site| (0..HOURS as i64).any(|hour| is_left_out(hour) && site.peak_in_hour(hour).is_some());
        let is_any_covered = |site: &Site| hours.iter().any(|&(hour, _)| site.peak_in_hour(hour).is_some());
        if !cluster.sites.iter().any(|site| is_part(site) && is_any_covered(site)) {
            sites.iter_mut().for_each(|site| site.turn = 0.0);
            return Ok(Hours { metrics: usual, rate: replayed_rate.unwrap_or(rate), sites, turn: 0.0, is_part: false });
        }

        let mut metrics = usual.clone();
        fleet_of(cluster, &busiest, &solved).0.set_busy_figures(&mut metrics, Percentiles::All);
        for (index, (site, own)) in metrics.sites.iter_mut().zip(&sites).enumerate() {
            site.rate = busiest.sites[index].worst_rate(HOUR, span, |amounts| amounts.requests);
            site.hit_ratio = turned(usual.sites[index].hit_ratio, own.turn);
            site.hit_ratio_range = site.hit_ratio_range.map(|end| turned(end, own.turn));
        }
        metrics.hit_ratio = if whole.cacheable > 0.0 { whole.outcome().hits() } else { usual.hit_ratio };
        Ok(Hours { turn: angle_of(metrics.hit_ratio) - angle_of(usual.hit_ratio), metrics, rate, sites, is_part: true })
    }
}
