//! The load on the origins as one step follows another, and how long each must wait.

use std::cell::OnceCell;

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Resource};

use crate::bisect::{last_that_holds, round_up};
use crate::context::Context;
use crate::goals::{Measure, Reading};
use crate::stages::describe::warming::{WARM, Warming};

/// A cold cache's misses are tabulated from this age on, at so many ages for each factor of ten, and so many in all.
const YOUNGEST: f64 = 1e-3;
const PER_DECADE: f64 = 8.0;
const AGES: usize = 89;
/// A peak is the mean of the first second, over this many moments.
const MOMENTS: usize = 8;
/// The range of the waits, in seconds. The shortest is as long as a peak.
const WAITS: (f64, f64) = (1e8, 1.0);

/// The misses of one site's cold caches, by their age.
struct ColdCurve {
    warming: Warming,
    misses: Vec<[f64; 2]>,
}

impl ColdCurve {
    fn at(&self, age: f64) -> [f64; 2] {
        let place = ((age / YOUNGEST).log10() * PER_DECADE).clamp(0.0, AGES as f64 - 1.0);
        let below = (place as usize).min(AGES - 2);
        let [low, high] = [self.misses[below], self.misses[below + 1]];
        [0, 1].map(|unit| low[unit] + (place - below as f64) * (high[unit] - low[unit]))
    }
}

/// A fleet once it has settled: the positions of its sites in the plan, and its figures.
type Settled<'a> = (&'a [usize], &'a ClusterMetrics);

pub(super) struct Origins<'a> {
    context: &'a Context<'a>,
    planned: &'a Cluster,
    curves: Vec<OnceCell<ColdCurve>>,
    /// For each site, the shares of its requests that the steps so far gave to cold caches, each with its age now.
    colds: Vec<Vec<(f64, f64)>>,
}

impl<'a> Origins<'a> {
    pub fn new(context: &'a Context<'a>, planned: &'a Cluster) -> Self {
        let sites = planned.sites.len();
        Self { context, planned, curves: (0..sites).map(|_| OnceCell::new()).collect(), colds: vec![Vec::new(); sites] }
    }

    /// Takes a step that makes these shares of some sites cold. Gives the wait before it, the rate at the origins in
    /// its first second, and the goal that it then misses by most.
    ///
    /// The wait is the shortest that keeps every goal. Where the step alone misses one, nine tenths of what the earlier
    /// steps add to that must be gone.
    pub fn take_step(&mut self, settled: Settled<'_>, colds: Vec<(usize, f64)>) -> (f64, f64, Option<Reading>) {
        let after = |wait: f64| self.first_second(settled, &colds, wait);
        let ((_, at_once), (_, alone)) = (after(WAITS.1), after(WAITS.0));
        let allowed = |(at_once, alone): (&Reading, &Reading)| match alone.ratio() {
            ..=1.0 => 1.0,
            least => least + WARM * (at_once.ratio() - least),
        };
        let allowed: Vec<f64> = at_once.iter().zip(&alone).map(allowed).collect();
        let holds =
            |wait: f64| after(wait).1.iter().zip(&allowed).all(|(reading, allowed)| reading.ratio() <= *allowed);
        let wait = if holds(WAITS.1) { WAITS.1 } else { round_up(last_that_holds(WAITS, 0.01, holds), 2).ceil() };
        let (rate, readings) = after(wait);
        self.colds.iter_mut().flatten().for_each(|(_, age)| *age += wait);
        colds.into_iter().for_each(|(site, share)| self.colds[site].push((share, 0.0)));
        (wait, rate, readings.into_iter().filter(Reading::is_broken).max_by(|a, b| a.ratio().total_cmp(&b.ratio())))
    }

    fn curve(&self, site: usize) -> &ColdCurve {
        self.curves[site].get_or_init(|| {
            let warming = Warming::new(self.context, self.planned, site);
            let misses =
                (0..AGES).map(|step| warming.misses(YOUNGEST * 10f64.powf(step as f64 / PER_DECADE))).collect();
            ColdCurve { warming, misses }
        })
    }

    /// The rate at all the origins, and each of their goals, in the first second of a step that comes after `wait`.
    fn first_second(&self, (sites, metrics): Settled<'_>, new: &[(usize, f64)], wait: f64) -> (f64, Vec<Reading>) {
        let (goal, mut readings) = (&self.planned.goal, Vec::new());
        let mut read = |measure, site, limit: Option<f64>, value| {
            readings.extend(limit.map(|limit| Reading::normal(measure, site, limit, value)))
        };
        let (mut rate, mut bandwidth) = (metrics.origin_rate, metrics.origin_bandwidth);
        for (&site, settled) in sites.iter().zip(&metrics.sites) {
            let own = new.binary_search_by_key(&site, |own| own.0).ok().map(|position| (new[position].1, 0.0));
            let colds: Vec<(f64, f64)> =
                self.colds[site].iter().map(|&(share, age)| (share, age + wait)).chain(own).collect();
            if colds.is_empty() {
                continue;
            }
            let (curve, usual, mut extra) =
                (self.curve(site), [settled.miss_ratio, 1.0 - settled.byte_hit_ratio], [0.0; 2]);
            for moment in 0..MOMENTS {
                // Misses fall fastest at the start, so the moments crowd there.
                let root = (moment as f64 + 0.5) / MOMENTS as f64;
                // A request is cold only once, and then as of the last step that made it so.
                let mut left = 1.0_f64;
                for &(share, age) in colds.iter().rev() {
                    let (share, misses) = (share.min(left), curve.at(age + root * root));
                    left -= share;
                    (0..2).for_each(|unit| {
                        extra[unit] += 2.0 * root / MOMENTS as f64 * share * (misses[unit] - usual[unit]).max(0.0)
                    });
                }
            }
            let (load, limits) = (curve.warming.origin_load(settled, extra), goal.of_site(&self.planned.sites[site]));
            read(Measure::OriginRate, Some(site), limits.max_origin_rate, load.rate);
            read(Measure::OriginBandwidth, Some(site), limits.max_origin_bandwidth, load.bandwidth);
            read(
                Measure::Utilization(Resource::OriginCpu),
                Some(site),
                Some(goal.max_utilization),
                load.cpu_utilization,
            );
            read(
                Measure::Utilization(Resource::OriginNetwork),
                Some(site),
                Some(goal.max_utilization),
                load.network_utilization,
            );
            (rate, bandwidth) =
                (rate + load.rate - settled.origin_rate, bandwidth + load.bandwidth - settled.origin_bandwidth);
        }
        read(Measure::OriginRate, None, goal.overall.max_origin_rate, rate);
        read(Measure::OriginBandwidth, None, goal.overall.max_origin_bandwidth, bandwidth);
        (rate, readings)
    }
}
