//! The requests of a study's logs, ready to be played through any cluster of its sites.

mod served;
mod steps;

use std::sync::{Arc, Mutex, PoisonError};

use cacheplan_report::views::logs::logged;
use cacheplan_sample::{Sample, Trace};
use cacheplan_solver_core::cluster::{Cluster, Estimate, Partitioning, Site, Start, Workload};
use cacheplan_solver_core::goal::{Goal, SiteGoal};
use cacheplan_solver_core::internal::played::{Played, Replayer, Series, Situation, Window};
use cacheplan_solver_core::internal::{BeyondLog, Check, SiteSolution, angle_of, turned};
use cacheplan_solver_core::{Error, Options};
use cacheplan_traces::{Chances, Fit, Progress};
pub use served::{Fate, Origins, Replayed};
use steps::Steps;

use crate::hosts::placings;

/// So many replays are kept for the verdicts that follow them.
const REMEMBERED: usize = MOST_LOSSES + 4;
/// A fleet of up to so many nodes is replayed without each. The loss of one of more changes little, and the formulas say how.
const MOST_LOSSES: usize = 8;
/// A fitted rate is rounded by less than this share.
const ROUNDING: f64 = 1e-4;
/// The most pairs of a site and a node, over all points of presence, that are replayed.
const MOST_TENANTS: usize = 200_000;

/// One replay, with what the formulas say of the same cluster.
struct Known {
    cluster: Cluster,
    replayed: Replayed,
    formulas: Vec<SiteSolution>,
}

pub struct Recording<'a> {
    trace: Trace<'a>,
    steps: Steps,
    /// For each site, the `rate` at which it has the traffic of its log.
    logged_rates: Vec<f64>,
    /// Whether its copies live as they did in the cache that wrote the log.
    has_logged_ttl: Vec<bool>,
    /// The logs are played at this many times their pace, which gives the sites these rates.
    speed: f64,
    rates: Vec<f64>,
    /// How many of the logs' units of time make a second: 1, unless they only count the requests.
    time_unit: f64,
    /// The share of the requests that the logs have.
    request_share: f64,
    is_running: bool,
    /// Whether a cache that is as large as the one that wrote the logs is known to be so.
    is_anchored: bool,
    progress: Progress,
    known: Mutex<Vec<Arc<Known>>>,
}

/// Why the requests that were measured as `fit` are not those of `cluster`, if they are not.
pub fn obstacle(cluster: &Cluster, fit: &Fit) -> Option<String> {
    let of_site = |site: &Site| match logged(fit, &site.name).filter(|_| site.measured().is_some()) {
        None => Some(format!("the logs have no requests of {}", site.name)),
        Some(own) => (own.site.uncacheable != site.uncacheable)
            .then(|| format!("the uncacheable share of {} is given, and not that of its log", site.name)),
    };
    let apart = || (!fit.overview.is_concurrent).then(|| "the logs cover different periods".into());
    let idle =
        || cluster.sites.iter().all(|site| site.rate * cluster.load == 0.0).then(|| "there is no traffic".into());
    cluster.sites.iter().find_map(of_site).or_else(apart).or_else(idle).or_else(|| too_large(cluster))
}

pub fn too_large(cluster: &Cluster) -> Option<String> {
    let tenants = cluster.sites.iter().map(|site| cluster.spread_of(site) * cluster.pops as usize).sum::<usize>();
    (tenants > MOST_TENANTS).then(|| format!("the fleet has more than {MOST_TENANTS} pairs of a site and a node"))
}

impl<'a> Recording<'a> {
    /// That of `sample` for the sites of `cluster`. If those were measured from it as `fit`, a site whose rate is not the
    /// fitted one has its traffic scaled.
    pub fn new(sample: &'a Sample, cluster: &Cluster, fit: Option<&Fit>, progress: Progress) -> Self {
        let placings = placings(cluster, sample);
        let (trace, is_running) = (Trace::new(sample, &placings, cluster.sites.len()), cluster.start == Start::Warm);
        let fitted = || cluster.sites.iter().map(|site| (site, fit.and_then(|fit| logged(fit, &site.name))));
        let logged_rates: Vec<f64> =
            fitted().map(|(site, own)| own.map_or(site.rate, |own| own.busy_period.rate())).collect();

        let rate_of = |site: usize| cluster.sites[site].rate * cluster.load;
        let busiest = (0..logged_rates.len()).max_by(|&a, &b| rate_of(a).total_cmp(&rate_of(b))).unwrap_or_default();
        let is_near = |rate: f64, other: f64| (rate - other).abs() <= ROUNDING * other;
        let speed = Some(rate_of(busiest) / logged_rates[busiest]).filter(|speed| speed.is_normal()).unwrap_or(1.0);
        let speed = [1.0, cluster.load].into_iter().find(|&round| is_near(speed, round)).unwrap_or(speed);
        let played = |(site, logged): (usize, &f64)| {
            if is_near(rate_of(site), speed * logged) { rate_of(site) } else { speed * logged }
        };
        // A counter has no minutes but those that its rate gives it.
        let has_clock = !fitted().any(|(_, own)| own.is_some_and(|own| own.has_counter_for_time));
        Self {
            steps: Steps::new(&trace, &placings, is_running),
            has_logged_ttl: fitted()
                .map(|(site, own)| own.is_none_or(|own| site.ttl.is_none() || site.ttl == own.site.ttl))
                .collect(),
            rates: logged_rates.iter().enumerate().map(played).collect(),
            time_unit: if has_clock { 1.0 } else { speed },
            request_share: fit.map_or(1.0, |fit| fit.overview.summary.request_share()),
            is_anchored: false,
            known: Mutex::default(),
            trace,
            logged_rates,
            speed,
            is_running,
            progress,
        }
    }

    /// The same, if the size of the cache that wrote the logs `is_given`.
    pub fn with_logged_ram(self, is_given: bool) -> Self {
        Self { is_anchored: is_given, ..self }
    }

    /// The same, of logs that have only this `share` of the requests. They are played that much faster.
    pub fn with_request_share(mut self, share: f64) -> Self {
        let further = share / self.request_share;
        self.logged_rates.iter_mut().for_each(|rate| *rate *= further);
        Self { request_share: share, speed: self.speed / further, ..self }
    }

    /// [`obstacle`], also for a `cluster` that was not measured from these requests.
    pub fn obstacle(&self, cluster: &Cluster, fit: Option<&Fit>) -> Option<String> {
        let idle = cluster.sites.iter().zip(&self.steps.sites).find(|(_, own)| own.steps.is_empty());
        let idle =
            idle.map(|(site, _)| format!("the logs have none of {} (name a log's site with NAME=PATH)", site.name));
        idle.or_else(|| fit.map_or_else(|| too_large(cluster), |fit| obstacle(cluster, fit)))
    }

    /// Whether the sites of `cluster` have the traffic of their logs, up to one factor.
    pub fn is_in_proportion(&self, cluster: &Cluster) -> bool {
        cluster.sites.iter().zip(&self.rates).all(|(site, played)| site.rate * cluster.load == *played)
    }

    /// What was `replayed`, and no more, at the traffic of `cluster`.
    pub fn played(&self, cluster: &Cluster, replayed: &Replayed, cold_shares: &[f64]) -> Played {
        let series =
            |site| self.series(replayed, site, Chances::default(), cold_shares.get(site).copied().unwrap_or(0.0));
        self.at_traffic_of(cluster, (0..self.rates.len()).map(series).collect(), false)
    }

    /// `series` without the luck of a sample.
    pub fn evened(&self, series: Series) -> Series {
        self.steps.evened(series)
    }

    /// What the cache that wrote the logs did, at their own traffic.
    pub fn observed(&self) -> Played {
        let logged = self.as_logged();
        let series = |site| {
            let mut series = self.steps.evened(self.series(&logged, site, Chances::default(), 0.0));
            series.steps.iter_mut().for_each(|(_, amounts)| *amounts = amounts.times(1.0 / self.request_share));
            series
        };
        let sites = (0..self.rates.len()).map(series).collect();
        Played { span: self.steps.span, sites, is_extrapolated: false }
    }

    fn at_traffic_of(&self, cluster: &Cluster, mut sites: Vec<Series>, is_extrapolated: bool) -> Played {
        for ((series, site), logged) in sites.iter_mut().zip(&cluster.sites).zip(&self.logged_rates) {
            let factor = if *logged > 0.0 { site.rate * cluster.load / logged } else { cluster.load };
            let factor = factor / self.time_unit;
            series.steps.iter_mut().filter(|_| factor != 1.0).for_each(|(_, amounts)| *amounts = amounts.times(factor));
            series.step /= self.time_unit;
        }
        let [start, seconds] = [self.steps.span.start, self.steps.span.seconds].map(|own| own / self.time_unit);
        Played { span: Window { start, seconds }, sites, is_extrapolated }
    }

    /// How many times as fast as the day goes by the caches fill and their copies age.
    pub fn pace(&self) -> f64 {
        self.speed / self.time_unit
    }

    /// The cluster nearest to `cluster` that the requests can be played through: with their own traffic, and with no
    /// change at an origin, since no log shows when those came. Of its goals, only the loss of nodes matters.
    fn playable(&self, cluster: &Cluster) -> Cluster {
        let (mut playable, mut goal) = (cluster.at(Estimate::Likely), Goal::default());
        goal.survive_node_loss = cluster.goal.survives_losses();
        goal.machines.extend(cluster.goal.machines.iter().filter(|_| !cluster.node_groups.is_empty()).cloned());
        let all = cluster.nodes_in_service();
        playable.kept_stores.clear();
        (playable.load, playable.goal) = (1.0, goal);
        for (site, &rate) in playable.sites.iter_mut().zip(&self.rates) {
            (site.rate, site.goal, site.store_number) = (rate, SiteGoal::default(), None);
            site.nodes.take_if(|nodes| *nodes == all);
            if let Workload::Measured(measured) = &mut site.workload
                && measured.purged
            {
                Arc::make_mut(measured).purged = false;
            }
        }
        playable
    }

    fn known(&self, cluster: &Cluster) -> Result<Arc<Known>, Error> {
        let cluster = self.playable(cluster);
        let formulas = formulas(&cluster)?;
        // Conditions are judged side by side, and all but the first wait here for its replay. So nothing under the lock
        // may give work to other threads.
        let mut all = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = all.iter().find(|known| known.cluster == cluster) {
            return Ok(Arc::clone(known));
        }
        Check::within("").that(!self.progress.is_cancelled(), "cancel", "was set, so nothing was replayed")?;
        let replayed =
            self.replay(&cluster, if cluster.goal.survive_node_loss { Fate::UsualOrCold } else { Fate::Usual });
        all.truncate(REMEMBERED - 1);
        all.insert(0, Arc::new(Known { cluster, replayed, formulas }));
        Ok(Arc::clone(&all[0]))
    }
}

fn formulas(cluster: &Cluster) -> Result<Vec<SiteSolution>, Error> {
    Ok(cluster.solve_in_parts(Options::default().with_percentiles(false).with_ranges(false))?.1)
}

impl Replayer for Recording<'_> {
    /// What cannot be played, such as a surge or an end of the range, moves each site's hit ratio as it moves that of
    /// the formulas.
    fn play(
        &self,
        Situation { normal, changed, cold_shares, may_extrapolate }: Situation<'_>,
    ) -> Result<Played, Error> {
        let has_lost_node = normal.sites.iter().zip(&changed.sites).any(|(own, now)| own.nodes != now.nodes);
        let is_settled = has_lost_node && cold_shares.is_empty() && normal.nodes <= MOST_LOSSES;
        let known = self.known(if is_settled { changed } else { normal })?;
        // Just after a loss, the caches that stay have not had time to change.
        let wanted = formulas(if cold_shares.is_empty() { changed } else { normal })?;
        let mut is_extrapolated = false;
        let others_outlast = normal.partitioning == Partitioning::Dynamic
            && known.formulas.iter().any(|own| own.beyond_log.outlasts_logged && own.beyond_log.gain > 0.0);
        let series = |site: usize| {
            let (played, cacheable) = (&known.formulas[site], self.trace.cacheable[site] as f64);
            // A site that is too small to extrapolate goes by the others.
            let is_small = self.is_running && normal.sites[site].measured().is_some_and(|own| !own.is_warm());
            let outlasts_logged = played.beyond_log.outlasts_logged || (is_small && others_outlast);
            let likely =
                known.replayed.unshown[site].chances(cacheable, BeyondLog { outlasts_logged, ..played.beyond_log });
            let is_placed = self.is_anchored || outlasts_logged;
            let shown = Chances { of_logged_hit: if is_placed { likely.of_logged_hit } else { 0.0 }, of_other: 0.0 };
            // The first lap admits an object for the very requests that the second then hits. So under `admit_after`
            // the replay shows no more hits than the formulas do without extrapolation.
            let counts_uses = self.is_running && normal.admit_after_of(&normal.sites[site]) > 1;
            is_extrapolated |= may_extrapolate && (likely != shown || counts_uses);
            let (chances, cold_share) = (if may_extrapolate { likely } else { shown }, cold_shares.get(site).copied());
            let mut series = self.steps.evened(self.series(&known.replayed, site, chances, cold_share.unwrap_or(0.0)));
            let angle = angle_of(wanted[site].outcome.hits()) - angle_of(played.outcome.hits());
            let least =
                if counts_uses && !may_extrapolate { played.outcome.misses + played.beyond_log.gain } else { 0.0 };
            if angle != 0.0 || least > 0.0 {
                let misses = series.total().outcome().misses;
                let misses = [misses, 1.0 - turned(1.0 - misses.max(least.min(1.0)), angle)];
                series.steps.iter_mut().for_each(|(_, amounts)| amounts.follow(misses));
            }
            series
        };
        let sites = (0..self.rates.len()).map(series).collect();
        Ok(self.at_traffic_of(changed, sites, is_extrapolated))
    }
}
