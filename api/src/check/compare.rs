//! A plan and later logs, side by side in the same hours.

use cacheplan_optimize::{Measure, Reading, missed_goals};
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::internal::played::{Hours, Situation};
use cacheplan_solver_core::internal::turned;
use cacheplan_solver_core::{Error, Options};
use cacheplan_traces::{Fit, FittedSite};

use super::drift::{Comparison, HitRatios, luck_of_latencies, luck_of_share};
use super::errors::Errors;
use super::seen::Seen;
use super::window::Window;
use super::{Drift, Figures, SiteCheck, refit};
use crate::recording::{Recording, too_large};
use crate::replaying::replayer;
use crate::study::Study;

/// Logs that lack sites with more than this share of the plan's requests are not all that the caches saw.
const MOST_ABSENT: f64 = 0.01;

pub(super) struct Compared<'a> {
    /// The plan, and the same with the later traffic.
    clusters: (&'a Cluster, Cluster),
    fit: &'a Fit,
    hosts: &'a [Vec<&'a FittedSite>],
    pub hours: Hours,
    with_later_objects: ClusterMetrics,
    /// The planned fleet on the later traffic: its usual figures, and those that limits apply to.
    refitted: [ClusterMetrics; 2],
    seen: Vec<Seen>,
    whole: Seen,
}

impl<'a> Compared<'a> {
    /// `fit` is that of the `window`, and has these `hosts` for each site of `cluster`.
    pub fn new(
        study: &Study,
        cluster: &'a Cluster,
        window: &Window,
        (fit, hosts): (&'a Fit, &'a [Vec<&'a FittedSite>]),
    ) -> Result<Self, Error> {
        let later = refit::with_later_traffic(cluster, hosts);
        let recording = Recording::new(&window.logs.sample, &later, None, study.input.progress())
            .with_request_share(fit.overview.summary.request_share());
        let (logged, has_clock) = (recording.observed(), window.end.is_some() && fit.overview.is_concurrent);
        let span = logged.span;
        let time = if has_clock { span } else { span.at_least_a_day() };
        let hours = Situation::normal(cluster).in_hours(replayer(study.recording(cluster).as_ref()), time)?;
        let mean_rates = hours.sites.iter().map(|own| own.is_covered.then_some(own.amounts.requests / time.seconds));
        let with_later_objects =
            refit::at_mean_rates(refit::with_later_objects(cluster, hosts), mean_rates).evaluate()?;

        let expected = |index: usize| hours.sites[index].amounts.requests;
        let absent = || (0..hosts.len()).filter(|&index| hosts[index].is_empty());
        let is_whole = absent().map(expected).sum::<f64>() <= MOST_ABSENT * (0..hosts.len()).map(expected).sum::<f64>();
        let can_replay = is_whole && fit.overview.is_concurrent && too_large(&later).is_none();
        let played =
            Situation::normal(&later).evaluate(replayer(can_replay.then_some(&recording)), Options::default())?;
        let mut refitted = match played {
            Some(played) => [played.metrics, played.worst],
            None => later.evaluate().map(|metrics| [metrics.clone(), metrics])?,
        };
        for index in absent().filter(|_| can_replay) {
            refitted.iter_mut().for_each(|own| own.sites[index] = hours.metrics.sites[index].clone());
        }
        Ok(Self {
            seen: hosts.iter().zip(&logged.sites).map(|(hosts, own)| Seen::new(hosts, own, span, has_clock)).collect(),
            whole: Seen::new(&hosts.concat(), &logged.whole(), span, has_clock),
            clusters: (cluster, later),
            fit,
            hosts,
            hours,
            with_later_objects,
            refitted,
        })
    }

    fn comparison(&self, index: usize) -> Comparison<'_> {
        let (expected, predicted_rate) = (&self.hours.sites[index], self.hours.metrics.sites[index].rate);
        Comparison {
            clusters: [self.clusters.0, &self.clusters.1],
            index,
            expected,
            seen: self.seen[index],
            predicted_rate,
        }
    }

    /// Whether the site at `index` has too many errors. Those cannot be cached, but that is not the news.
    fn is_failing(&self, index: usize) -> bool {
        Errors::of_hosts(self.fit, &self.hosts[index]).is_some_and(|own| own.miss(self.clusters.0.goal.max_error_ratio))
    }

    /// The site at `index`, and a drift that shows in a sample too thin to confirm it.
    pub fn site(&self, index: usize) -> (SiteCheck, Option<Drift>) {
        let (hosts, seen, comparison) = (&self.hosts[index], &self.seen[index], self.comparison(index));
        let (predicted, refitted) = (&self.hours.metrics.sites[index], &self.refitted[0].sites[index]);
        let error_ratio = Errors::of_hosts(self.fit, hosts).map(Errors::ratio);
        let observed = (!hosts.is_empty()).then(|| Figures { error_ratio, ..Figures::observed(hosts, seen) });
        let ratios = HitRatios {
            predicted,
            // Curves do not add up, so of several hosts only a replay can tell.
            with_later_objects: if hosts.len() == 1 { &self.with_later_objects.sites[index] } else { predicted },
            refitted,
            observed: observed.and_then(|observed| observed.hit_ratio),
            sampling_error: hosts.first().map_or(0.0, |host| host.traffic.sampling_error),
        };
        let is_thin = hosts.iter().any(|host| host.traffic.is_thinly_sampled);
        let [mut popularity, cache] = comparison.hit_ratios(&ratios, refitted.logs_needed.is_none() && !is_thin);
        // With few objects kept, the hit ratio may have moved only because of which they are.
        let doubt = popularity.take_if(|_| is_thin);
        let of_requests = [
            comparison.rate(),
            comparison
                .uncacheable(self.fit.overview.traffic.observed_hit_ratio.is_some())
                .filter(|_| !self.is_failing(index)),
        ];
        let of_objects =
            [comparison.object_size(), popularity, cache].into_iter().filter(|_| seen.amounts.cacheable > 0.0);
        let drifts = of_requests.into_iter().chain([comparison.origin_delay()]).chain(of_objects);
        let check = SiteCheck {
            name: predicted.name.clone(),
            predicted: Figures::of_site(predicted),
            hit_ratio_range: predicted.hit_ratio_range,
            observed,
            refitted: Figures::of_site(refitted),
            drift: drifts.flatten().filter(|_| !hosts.is_empty()).collect(),
        };
        (check, doubt)
    }

    /// What the logs record of all the sites together.
    pub fn observed(&self) -> Figures {
        let mut observed = Figures::observed(&self.hosts.concat(), &self.whole);
        observed.p99_latency = observed.p99_latency.or(self.fit.overview.traffic.observed_p99_latency);
        Figures { error_ratio: Errors::of_whole(self.fit).map(Errors::ratio), ..observed }
    }

    /// The goals for service and utilisation that the `observed` whole and the `sites` miss. A part of the day
    /// misses one only by more than its luck explains, and for a hit ratio its hours.
    pub fn missed_goals(&self, observed: &Figures, sites: &[SiteCheck]) -> Vec<Reading> {
        let mut actual = self.refitted[1].clone();
        observed.overwrite_whole(&mut actual, &self.whole);
        for ((site, metrics), seen) in sites.iter().zip(&mut actual.sites).zip(&self.seen) {
            site.observed.iter().for_each(|observed| observed.overwrite_site(metrics, seen));
        }
        let is_real = |reading: &Reading| {
            let (turn, seen, figures, is_failing) = match reading.site {
                Some(site) => {
                    (self.hours.sites[site].turn, &self.seen[site], sites[site].observed, self.is_failing(site))
                }
                None => {
                    (self.hours.turn, &self.whole, Some(*observed), (0..sites.len()).any(|own| self.is_failing(own)))
                }
            };
            let (Some(value), Some(figures), count) = (reading.value, figures, seen.amounts.cacheable) else {
                return true;
            };
            let luck =
                figures.mean_latency.map(|mean| luck_of_latencies(mean, figures.p99_latency, seen.amounts.requests));
            let [of_mean, of_p99] = luck.unwrap_or_default();
            match reading.measure {
                measure if measure.is_hit_ratio() && is_failing && count == 0.0 => false,
                _ if !self.hours.is_part => true,
                Measure::MeanLatency => value > reading.limit * (1.0 + of_mean),
                Measure::P99Latency => value > reading.limit * (1.0 + of_p99),
                measure if measure.is_hit_ratio() => {
                    turned(value, -turn) + luck_of_share(reading.limit, 0.5 * count) < reading.limit
                }
                _ => true,
            }
        };
        missed_goals(self.clusters.0, &actual).into_iter().filter(is_real).collect()
    }
}
