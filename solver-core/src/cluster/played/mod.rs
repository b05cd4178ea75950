//! A cluster over the time of its logs.
//!
//! A [`Replayer`] says what became of each site's requests, step by step. Without one, the sites' daily shapes and the
//! formulas do. The queues are then solved for each stretch that matters, with the same routes as any evaluation.

mod amounts;
mod busy;
mod figures;
mod hours;
mod moment;
mod series;
mod shaped;
mod steps;

pub use amounts::Amounts;
pub use figures::{Course, PEAK_SECONDS, Peak, PlayedMetrics, Step};
pub use hours::{Hours, SiteHours};
use moment::{Fleet, Percentiles};
pub use series::{ENOUGH_REQUESTS, Series, Window};
pub use steps::{step_seconds, steps_of};

use super::evaluate::SiteSolution;
use super::{Cluster, ClusterMetrics, Estimate};
use crate::{Error, Options};

/// What each site of a cluster was asked for, and what became of that.
#[derive(Clone, Debug)]
pub struct Played {
    pub span: Window,
    /// They have steps of one length.
    pub sites: Vec<Series>,
    /// Whether some hits are extrapolated.
    pub is_extrapolated: bool,
}

impl Played {
    fn step(&self) -> f64 {
        self.sites[0].step
    }

    /// That of all sites together.
    pub fn whole(&self) -> Series {
        Series::sum(self.step(), self.sites.iter().map(|own| (1.0, own)))
    }
}

/// A cluster in some condition.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    /// As it runs with all its nodes.
    pub normal: &'a Cluster,
    /// As it is now, with its load and its end of the range.
    pub changed: &'a Cluster,
    /// The share of each site's requests that have just moved to a cache which has not seen them. Empty for none.
    pub cold_shares: &'a [f64],
    /// Whether hits count that only extrapolation gives.
    pub may_extrapolate: bool,
}

impl<'a> Situation<'a> {
    pub fn normal(cluster: &'a Cluster) -> Self {
        Self { normal: cluster, changed: cluster, cold_shares: &[], may_extrapolate: true }
    }
}

/// Something that has the requests of a cluster's sites.
pub trait Replayer: Sync {
    /// # Errors
    ///
    /// If the cluster cannot be replayed, or the work was cancelled.
    fn play(&self, situation: Situation<'_>) -> Result<Played, Error>;
}

impl Situation<'_> {
    /// Evaluates it over time; `None` if it has no `replayer` and no daily shape. Only an evaluation with
    /// [ranges](Options::ranges) has a timeline, and is sure to have its peaks.
    ///
    /// # Errors
    ///
    /// As [`Cluster::evaluate`], and those of the `replayer`.
    pub fn evaluate(self, replayer: Option<&dyn Replayer>, options: Options) -> Result<Option<PlayedMetrics>, Error> {
        match replayer {
            Some(replayer) => self.replayed(replayer, options).map(Some),
            None => self.changed.has_daily_shapes().then(|| self.shaped(options)).transpose(),
        }
    }

    fn replayed(self, replayer: &dyn Replayer, options: Options) -> Result<PlayedMetrics, Error> {
        let cluster = self.changed;
        let (formulas, sites) = cluster.solve_in_parts(options.with_percentiles(false).with_ranges(false))?;
        let played = replayer.play(self)?;
        let (fleet, steps, mut course) = fleet_of(cluster, &played, &sites);
        let (mut metrics, percentiles) = (formulas.clone(), percentiles_of(options));
        let windows = fleet.set_busy_figures(&mut metrics, percentiles);
        metrics.set_ranges(None);
        if options.ranges && cluster.sites.iter().any(|site| cluster.has_range(site)) {
            let at_end = |end| {
                let (changed, mut metrics) = (&cluster.at(end), formulas.clone());
                let played = replayer.play(Situation { changed, ..self })?;
                fleet_of(changed, &played, &sites).0.set_busy_figures(&mut metrics, percentiles);
                Ok::<_, Error>(metrics)
            };
            metrics.set_ranges(Some([&at_end(Estimate::Low)?, &at_end(Estimate::High)?]));
        }
        let mut limits = cluster.service_goals();
        if options.ranges || limits.any(|goal| goal.max_origin_rate.or(goal.max_origin_bandwidth).is_some()) {
            set_peaks(&mut course, &played);
        }
        course.is_replayed = true;
        course.timeline = if options.ranges { fleet.timeline(&steps) } else { Vec::new() };

        let mut worst = metrics.clone();
        course.set_origin_peaks(&mut worst);
        fleet.raise_utilizations(&mut worst, PEAK_SECONDS);
        fleet.raise_latencies(&mut worst, &Vec::from_iter(steps.iter().map(|step| step.1).chain(windows)));
        Ok(PlayedMetrics { metrics, worst, course, is_extrapolated: played.is_extrapolated })
    }

    fn shaped(self, options: Options) -> Result<PlayedMetrics, Error> {
        let (cluster, is_settled) = (self.changed, self.cold_shares.is_empty());
        let (mut metrics, mut sites) = cluster.solve_in_parts(options)?;
        if !is_settled {
            // The caches that stay have not had time to change.
            sites = self.normal.solve_in_parts(options.with_percentiles(false).with_ranges(false))?.1;
        }
        let [usual, busiest] = shaped::days(cluster, &sites, self.cold_shares)?;
        if !is_settled {
            fleet_of(cluster, &busiest, &sites).0.set_busy_figures(&mut metrics, percentiles_of(options));
        }
        let (fleet, steps, mut course) = fleet_of(cluster, &usual, &sites);
        set_peaks(&mut course, &busiest);
        course.timeline = if options.ranges { fleet.timeline(&steps) } else { Vec::new() };
        let mut worst: ClusterMetrics = metrics.clone();
        fleet.raise_latencies(&mut worst, &Vec::from_iter(steps.iter().map(|step| step.1)));
        Ok(PlayedMetrics { metrics, worst, course, is_extrapolated: false })
    }
}

fn percentiles_of(options: Options) -> Percentiles {
    match options {
        Options { percentiles: false, .. } => Percentiles::None,
        Options { ranges: false, .. } => Percentiles::Tail,
        _ => Percentiles::All,
    }
}

/// The fleet that has what was `played`, the steps of its timeline, and a course with nothing but their length.
fn fleet_of<'a>(
    cluster: &'a Cluster,
    played: &Played,
    sites: &'a [SiteSolution],
) -> (Fleet<'a>, Vec<(f64, Window)>, Course) {
    let step_seconds = step_seconds(played.span, played.step());
    let fleet = Fleet::new(cluster, played, sites, step_seconds);
    let steps = steps_of(&fleet.whole, played.span, step_seconds);
    (fleet, steps, Course { step_seconds, ..Course::default() })
}

fn set_peaks(course: &mut Course, played: &Played) {
    let peak = |series: &Series| Peak::of(series, played.span);
    (course.peak, course.site_peaks) = (peak(&played.whole()), played.sites.iter().map(peak).collect());
}
