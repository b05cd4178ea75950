//! A site's figures, and what missing a goal costs.

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::internal::{LatencyMixture, Load, Machine, Outcome, Route, origin_load};

use super::Traffic;
use crate::judge::UTILIZATION_WEIGHT;
use crate::reading::allowed_misses;

/// Stations are taken as no busier than this, which keeps latencies finite and a way out in sight.
const BUSIEST: f64 = 0.9995;
/// The share of the requests that may take longer than the 99th percentile.
const TAIL: f64 = 0.01;

/// A site's parts of the overall mean latency, tail share, miss ratio and origin rate.
pub(super) type Totals = [f64; 4];
/// By how much each goal is missed, roughly as a share: the four of [`Totals`], then the CPU and
/// the disk. Negative where a goal is met.
pub(super) type Excess = [f64; 6];
pub(super) const NO_GOALS: Excess = [f64::NEG_INFINITY; 6];

fn excess(value: f64, limit: Option<f64>) -> f64 {
    let Some(limit) = limit else { return f64::NEG_INFINITY };
    let ratio = value / limit;
    if ratio <= 1.0 { ratio - 1.0 } else { ratio.ln() }
}

pub(super) fn service_excess(goal: &cacheplan_solver_core::goal::OverallGoal, values: Totals) -> Excess {
    let mut all = NO_GOALS;
    all[0] = excess(values[0], goal.mean_latency);
    all[1] = excess(values[1], goal.p99_latency.map(|_| TAIL));
    all[2] = excess(values[2], goal.min_hit_ratio.map(allowed_misses));
    all[3] = excess(values[3], goal.max_origin_rate);
    all
}

/// Sets the last two entries of `all`, for a machine with `servers` cores and disk channels.
pub(super) fn set_load_excess(all: &mut Excess, cluster: &Cluster, servers: [u32; 2], load: Load) {
    let cap = cluster.goal.max_utilization.clamp(1e-12, BUSIEST);
    all[4] = excess(load.cpu, Some(cap * f64::from(servers[0])));
    all[5] = excess(load.disk, Some(cap * f64::from(servers[1])));
}

pub(super) fn unsaturated([cores, channels]: [u32; 2], load: Load) -> Machine {
    let kept = (BUSIEST * f64::from(cores) / load.cpu).min(1.0);
    let disk = load.disk.min(BUSIEST * f64::from(channels));
    Machine::new(cores, channels, Load { cpu: load.cpu * kept, cpu_squared: load.cpu_squared * kept, disk })
}

/// The outcome at a node whose RAM and disk, each alone, would miss these shares.
pub(crate) fn outcome_of(ram_misses: f64, disk_misses: f64) -> Outcome {
    let misses = ram_misses.min(disk_misses);
    Outcome { ram_hits: 1.0 - ram_misses, disk_hits: ram_misses - misses, misses, stale: 0.0 }
}

/// A site's outcome at one of its nodes, and that node.
pub(crate) type Home<'a> = (Outcome, &'a Machine);

#[derive(Clone, Copy)]
pub(crate) struct SiteScore {
    pub totals: Totals,
    pub excess: Excess,
    pub origin: Option<Machine>,
}

impl SiteScore {
    /// The score of a site that has no node left.
    pub(super) const ABSENT: Self = Self { totals: [0.0; 4], excess: NO_GOALS, origin: None };

    /// The most by which one of its goals is missed.
    pub fn worst_excess(&self) -> f64 {
        self.excess.into_iter().fold(f64::NEG_INFINITY, f64::max)
    }
}

/// Scores the site at `index` on `homes`. `last_origin` is its origin at some other load, if known.
pub(crate) fn rate_site(
    traffic: &Traffic,
    index: usize,
    homes: &[Home<'_>],
    disk_share: impl FnOnce(f64) -> f64,
    last_origin: Option<&Machine>,
) -> SiteScore {
    let (cluster, facts) = (&traffic.cluster, &traffic.sites[index]);
    let (site, each) = (&cluster.sites[index], 1.0 / homes.len() as f64);
    let misses = each * homes.iter().map(|(outcome, _)| outcome.misses).sum::<f64>();
    let origin_disk_share = disk_share(misses);
    let load = origin_load(cluster, site, misses, origin_disk_share);
    let servers = [facts.origin.cores, facts.origin.disk_channels];
    let origin_machine = match last_origin {
        Some(last) if has_no_queue(last, load) => *last,
        _ => unsaturated(servers, load),
    };

    let tails = [facts.goal.p99_latency, cluster.goal.overall.p99_latency];
    let (mut latency, mut mixture) = (0.0, LatencyMixture::default());
    for &(outcome, &node) in homes {
        let (origin, uncacheable) = (facts.origin, site.uncacheable);
        let route = Route { cluster, origin, uncacheable, outcome, origin_disk_share, node, origin_machine };
        latency += each * route.mean_latency();
        if tails != [None; 2] {
            mixture.add(each, &route);
        }
    }
    let [own_tail, overall_tail] = tails.map(|goal| goal.map_or(0.0, |goal| mixture.share_above(goal)));
    let origin_rate = site.rate * cluster.load * (site.uncacheable + (1.0 - site.uncacheable) * misses);
    let mut excess = service_excess(&facts.goal, [latency, own_tail, misses, origin_rate]);
    set_load_excess(&mut excess, cluster, servers, load);
    let totals = [facts.share * latency, facts.share * overall_tail, facts.cacheable_share * misses, origin_rate];
    SiteScore { totals, excess, origin: Some(origin_machine) }
}

/// Whether `machine` hardly ever queues, nor would under `load`. Most origins are like that, and
/// Erlang's formula for them would be most of the search's work.
fn has_no_queue(machine: &Machine, load: Load) -> bool {
    [(machine.cpu, load.cpu), (machine.disk, load.disk)]
        .iter()
        .all(|(station, load)| station.all_busy < 1e-8 && *load <= 1.25 * station.utilization * station.servers)
}

/// What missing goals adds to the merit, which is otherwise ln(mean latency).
#[derive(Clone, Copy, Debug)]
pub(crate) enum Penalty {
    /// This weight times the violation.
    Linear(f64),
    /// An augmented Lagrangian: `weight` times the square of each shifted excess. It is smooth, and
    /// its minimum lies `aim` within each goal once the shifts have settled.
    Augmented { weight: f64, aim: f64 },
}

/// Sums over some goals.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub totals: Totals,
    pub penalty: f64,
    pub violation: f64,
    /// How many are missed. Unlike the sums, it does not drift as parts are swapped.
    pub broken: f64,
}

impl Tally {
    pub fn new(totals: Totals, excess: &Excess, shifts: &Excess, penalty: Penalty, margin: f64) -> Self {
        let mut tally = Self { totals, ..Self::default() };
        for (goal, (excess, shift)) in excess.iter().zip(shifts).enumerate() {
            let (excess, importance) = (excess + margin, if goal < 4 { 1.0 } else { UTILIZATION_WEIGHT });
            if excess > 0.0 {
                tally.violation += importance * excess;
                tally.broken += 1.0;
            }
            tally.penalty += importance
                * match penalty {
                    Penalty::Linear(weight) => weight * excess.max(0.0),
                    Penalty::Augmented { weight, aim } => weight * (excess + aim + shift).max(0.0).powi(2),
                };
        }
        tally
    }

    pub fn add(&mut self, sign: f64, other: &Self) {
        self.totals.iter_mut().zip(other.totals).for_each(|(total, part)| *total += sign * part);
        self.penalty += sign * other.penalty;
        self.violation += sign * other.violation;
        self.broken += sign * other.broken;
    }
}

/// How good a layout is, whatever the penalty. Lower is better, the violation first.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Standing {
    /// Exactly 0 if every goal is met.
    pub violation: f64,
    pub log_latency: f64,
}

impl Standing {
    pub fn is_feasible(&self) -> bool {
        self.violation == 0.0
    }
}
