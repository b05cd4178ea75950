//! The relaxed problem in one condition.

use cacheplan_solver_core::Formulas;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning};
use cacheplan_solver_core::goal::Objective;
use cacheplan_solver_core::internal::route::{Load, Machine, Route, Servers, StationKind};
use cacheplan_solver_core::internal::{Hardware, Outcome, Portion, Station};
use rayon::prelude::*;

use super::curves::{Envelope, SiteCurves, least_total};
use super::pool::Pool;
use crate::bisect::last_that_holds;
use crate::context::Context;
use crate::estimate::{SiteScore, SiteTraffic, TenantOutcome, Traffic, allowance, score_site};
use crate::goals::{Condition, ServiceGoal};
use crate::rules::Rules;

/// The first samples of a Zipf curve. It is monotonic, so refining finds whatever lies between them.
const SMOOTH_SAMPLES: usize = 24;
/// The most times that the curves are refined for one figure.
const ROUNDS: usize = 10;
/// Sums are rounded down by this share, and goals granted it. The model adds the same terms in another order.
const ROUNDING: f64 = 1e-9;
/// The most sites × nodes for which every number of nodes is sampled, only to count the requests during a fetch.
const MOST_PAIRS_WITH_WAITS: usize = 1000;

/// How closely the curves are sampled.
#[derive(Clone, Copy)]
pub(super) struct Sampling {
    /// The first samples of all measured curves together.
    pub samples: usize,
    /// The share of a figure that the gaps between samples may cost.
    pub tolerance: f64,
    /// The most curves, over all admissions and numbers of nodes, that are worth their time.
    pub most_tuned_curves: usize,
}

/// Why the relaxation gives no figure.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NoFigure {
    Infeasible,
    OutOfTime,
}

pub(super) struct Relaxed<'a> {
    context: &'a Context<'a>,
    traffic: Traffic,
    /// The same, were every station to take no time.
    delays_alone: Traffic,
    pool: Pool,
    spreads: Vec<Vec<Portion>>,
    sampling: Sampling,
    idle: Machine,
    /// The most bytes that the nodes' RAM and disks hold between them, and each site's curves in those.
    held_room: f64,
    held: Vec<SiteCurves>,
    /// The fewest bytes with which each site meets its own goals on idle nodes.
    needs: Vec<f64>,
}

fn within(least: f64, limit: f64) -> Result<(), NoFigure> {
    if least <= limit * (1.0 + ROUNDING) { Ok(()) } else { Err(NoFigure::Infeasible) }
}

/// The fewest nodes in `range` that can carry the site at `index` alone, were every request a hit.
fn fewest_to_carry(traffic: &Traffic, index: usize, mut range: impl Iterator<Item = usize>) -> Result<usize, NoFigure> {
    let (service, servers) = (&traffic.sites[index].service, Servers::of_node(&traffic.cluster.hardware()));
    let carry = |&nodes: &usize| {
        let load = service.node_load(&service.spread(nodes), &Outcome::of_misses(0.0));
        let cap = |kind| traffic.cluster.goal.max_utilization * f64::from(servers[kind]);
        StationKind::ALL.into_iter().all(|kind| within(load[kind].busiest(), cap(kind)).is_ok())
    };
    range.find(carry).ok_or(NoFigure::Infeasible)
}

fn without_stations(hardware: &Cluster) -> Cluster {
    let mut free = hardware.clone();
    (free.request_cpu, free.byte_cpu, free.fetch_cpu, free.fetch_byte_cpu) = (0.0, 0.0, 0.0, 0.0);
    (free.bandwidth, free.origin.bandwidth, free.origin.request_cpu) = (None, None, 0.0);
    free.sites.iter_mut().for_each(|site| (site.origin.bandwidth, site.origin.request_cpu) = (None, None));
    free
}

/// Whether the requests that come during another's fetch count as plain hits, which spares sampling every number of nodes.
fn ignores_waits(hardware: &Cluster) -> bool {
    hardware.balancing == Balancing::Even && hardware.sites.len() * hardware.nodes > MOST_PAIRS_WITH_WAITS
}

/// The portions at which each site's curve has to be sampled, when `lost` nodes are down and `pool` is left.
fn spreads(
    context: &Context<'_>,
    hardware: &Cluster,
    (pool, lost): (&Pool, usize),
) -> Result<Vec<Vec<Portion>>, NoFigure> {
    let traffics = Traffic::all(&Pool::new(hardware, &[]).flattering(hardware));
    let (rules, spare) = (Rules::new(&context.running, hardware), usize::from(hardware.goal.survives_losses()));
    let fetches_take_time = hardware.coalescing || hardware.duplicate_fetches;
    let spreads_of = |site: usize| {
        let rule = &rules.sites[site];
        // What rules a fleet out has to rule out every smaller one, so a site that is pinned to all nodes may take fewer.
        let is_sized = matches!(hardware.goal.minimize, Objective::Nodes | Objective::Cost);
        let fewest = if is_sized && context.running.sites[site].nodes.is_none() { rule.required } else { rule.least };
        // Any of a site's nodes may be the one that is lost.
        let left = fewest.min(rule.least).saturating_sub(spare).max(1)..=rule.most.saturating_sub(spare);
        let mut least = spare + fewest_to_carry(&traffics[0], site, left)?;
        for surge in &traffics[1..] {
            least = fewest_to_carry(surge, site, least..=rule.most)?;
        }
        let (least, most) = (least.saturating_sub(lost).max(1), rule.most.min(pool.nodes()));
        let [largest, smallest] = pool.extreme_portions(least, most);
        Ok(match (context.workloads.is_measured(site), hardware.balancing) {
            // More copies of an object take more bytes, and each is refreshed as often. But fewer
            // requests at a node come during another's fetch, to wait for it or to repeat it.
            (false, Balancing::Even) if !fetches_take_time || ignores_waits(hardware) => vec![largest],
            // The curve is the same on any number of nodes, and reaches furthest on the most.
            (false, Balancing::Hash) => vec![smallest],
            _ => pool.portions(least..=most).ok_or(NoFigure::OutOfTime)?,
        })
    };
    (0..hardware.sites.len()).map(spreads_of).collect()
}

impl<'a> Relaxed<'a> {
    pub fn new(
        context: &'a Context<'a>,
        hardware: &Cluster,
        condition: Condition,
        sampling: Sampling,
    ) -> Result<Self, NoFigure> {
        if context.clock.spare_time() == 0.0 {
            return Err(NoFigure::OutOfTime);
        }
        let lost = condition.lost_nodes(hardware);
        let (pool, load) = (Pool::new(hardware, &lost), if lost.is_empty() { condition } else { Condition::Normal });
        if pool.nodes() == 0 {
            return Err(NoFigure::Infeasible);
        }
        // The tier that misses less answers for both. In one cache of Zipf sites, that is the same tier for all.
        let is_one_tier = context.partitionings() == [Partitioning::Dynamic] && !context.workloads.has_measured_sites();
        let best = pool.flattering(hardware);
        let mut relaxed = Self {
            context,
            traffic: Traffic::new(&best, load),
            delays_alone: Traffic::new(&without_stations(&best), load),
            spreads: spreads(context, hardware, (&pool, lost.len()))?,
            sampling,
            idle: Machine::new(Servers::of_node(&pool.best), &Load::default()),
            held_room: pool.total(|node| if is_one_tier { node.room() } else { node.ram + node.disk }),
            pool,
            held: Vec::new(),
            needs: Vec::new(),
        };
        let mut held = relaxed.curves(&[|node| node.ram, |node| node.disk])?;
        let needs = held.par_iter_mut().enumerate().map(|(site, curves)| relaxed.need(site, curves));
        relaxed.needs = needs.collect::<Vec<_>>().into_iter().collect::<Result<_, _>>()?;
        // In a shared cache, only the normal condition limits what a site holds.
        if !hardware.has_disks() && !context.partitionings().contains(&Partitioning::Dynamic) {
            relaxed
                .needs
                .iter()
                .zip(&relaxed.traffic.sites)
                .try_for_each(|(need, site)| within(*need, site.ram_range[1]))?;
        }
        if lost.is_empty() && context.partitionings() != [Partitioning::Dynamic] {
            let sites = relaxed.needs.iter_mut().zip(&relaxed.traffic.sites);
            sites.for_each(|(need, site)| *need = need.max(site.ram_range[0]));
            let least = relaxed.traffic.sites.iter().map(|site| site.ram_range[0]).sum();
            within(least, relaxed.pool.total(|node| node.ram))?;
        }
        relaxed.held = held;
        Ok(relaxed)
    }

    fn in_time(&self) -> bool {
        self.context.clock.spare_time() > 0.0
    }

    fn curves(&self, tiers: &[fn(&Hardware) -> f64]) -> Result<Vec<SiteCurves>, NoFigure> {
        let rooms = &self.pool.rooms(tiers);
        let (cluster, workloads) = (&self.traffic.cluster, &self.context.workloads);
        let runs =
            self.spreads.iter().enumerate().map(|(site, spreads)| spreads.len() * workloads.variants_of(site).len());
        let (runs, most) = (runs.sum::<usize>(), self.sampling.samples / 100);
        if workloads.is_tunable() && runs > self.sampling.most_tuned_curves {
            return Err(NoFigure::OutOfTime);
        }
        let measured_samples = (self.sampling.samples / runs).clamp(SMOOTH_SAMPLES, most);
        let mut merging = cluster.clone();
        merging.coalescing |= cluster.duplicate_fetches && ignores_waits(cluster);
        let curves = |(site, spreads): (usize, &Vec<Portion>)| {
            let (cluster, samples) =
                if workloads.is_measured(site) { (cluster, measured_samples) } else { (&merging, SMOOTH_SAMPLES) };
            self.in_time().then(|| SiteCurves::new((cluster, workloads), site, spreads, rooms, samples))
        };
        self.spreads.par_iter().enumerate().map(curves).collect::<Option<_>>().ok_or(NoFigure::OutOfTime)
    }

    fn on_idle_node(&self, site: usize, outcome: Outcome) -> SiteScore {
        self.on_idle_node_under(&self.traffic, site, outcome)
    }

    fn on_idle_node_under(&self, traffic: &Traffic, site: usize, outcome: Outcome) -> SiteScore {
        let tenant = TenantOutcome::only(outcome, &self.idle, &traffic.sites[site].service);
        score_site(traffic, site, &[tenant], |_| 0.0, None)
    }

    /// An outcome that no size of the site's cache beats.
    fn best_outcome(curves: &SiteCurves) -> Outcome {
        Outcome {
            byte_misses: curves.least(|outcome| outcome.byte_misses),
            ..Outcome::of_misses(curves.least(|outcome| outcome.misses))
        }
    }

    /// The fewest bytes with which `site` may meet its own goals.
    fn need(&self, site: usize, curves: &mut SiteCurves) -> Result<f64, NoFigure> {
        let (best, is_measured) = (Self::best_outcome(curves), self.context.workloads.is_measured(site));
        let holds = |outcome| {
            let mut excess = self.on_idle_node(site, outcome).excess;
            // The model's tail of the time at stations is a fitted curve, which a load can shorten. The delays alone are sure.
            if self.traffic.sites[site].limits[ServiceGoal::P99Latency].is_some() {
                let of_delays = self.on_idle_node_under(&self.delays_alone, site, outcome).excess;
                excess.service[ServiceGoal::P99Latency] = of_delays.service[ServiceGoal::P99Latency];
            }
            excess.worst() <= ROUNDING
        };
        if !holds(best) {
            return Err(NoFigure::Infeasible);
        }
        // The bytes for the most that the goals allow of one figure, with the others at their best.
        let mut need_for = |figure: fn(&Outcome) -> f64, outcome_at: &dyn Fn(f64) -> Outcome| {
            if holds(outcome_at(1.0)) {
                return 0.0;
            }
            let allowed = last_that_holds((1.0, figure(&best).max(1e-15)), ROUNDING, |value| !holds(outcome_at(value)));
            // On several nodes a site may mix points of its curve, with a cliff bought on some. On one it cannot.
            if self.pool.nodes() == 1 {
                for _ in (0..ROUNDS).take_while(|_| self.in_time()) {
                    let enough = curves.first_within(figure, allowed)[1];
                    curves.halve_gaps(figure, |bytes, value| value <= allowed && bytes < enough);
                }
                return curves.first_within(figure, allowed)[0];
            }
            for _ in (0..ROUNDS).take_while(|_| self.in_time()) {
                let (bytes, saving) = curves.hull(figure).bytes_for(allowed);
                if saving == 0.0 || !curves.refine(figure, saving, self.sampling.tolerance * saving * bytes) {
                    break;
                }
            }
            curves.envelope(figure).bytes_for(allowed).0
        };
        if !is_measured {
            return Ok(need_for(|outcome| outcome.misses, &Outcome::of_misses));
        }
        let for_requests = need_for(|outcome| outcome.misses, &|misses| Outcome {
            byte_misses: best.byte_misses,
            ..Outcome::of_misses(misses)
        });
        Ok(for_requests.max(need_for(|outcome| outcome.byte_misses, &|byte_misses| Outcome { byte_misses, ..best })))
    }

    /// The least sum over sites of `cost`, with each site's `needs` of `capacity` bytes. Closer samples
    /// can only raise it, and are not taken once it is sure on which side of `limit` it lies.
    fn least_in(
        &self,
        (curves, needs, capacity): (&mut [SiteCurves], &[f64], f64),
        limit: Option<f64>,
        cost: impl Fn(usize, &Outcome) -> f64 + Sync,
    ) -> Result<f64, NoFigure> {
        let least = |curves: &[SiteCurves]| {
            let envelope =
                |(site, curves): (usize, &SiteCurves)| curves.envelope(|outcome| cost(site, outcome)).from(needs[site]);
            let envelopes: Vec<Envelope> = curves.par_iter().enumerate().map(envelope).collect();
            least_total(&envelopes, capacity).map(|(total, _)| total).ok_or(NoFigure::Infeasible)
        };
        for _ in (0..ROUNDS).take_while(|_| self.in_time()) {
            let hull =
                |(site, curves): (usize, &SiteCurves)| curves.hull(|outcome| cost(site, outcome)).from(needs[site]);
            let hulls: Vec<Envelope> = curves.par_iter().enumerate().map(hull).collect();
            let Some((most, price)) = least_total(&hulls, capacity) else { break };
            if let Some(limit) = limit
                && (most <= limit || least(curves)? > limit)
            {
                break;
            }
            let tolerance = self.sampling.tolerance * most.abs() / curves.len() as f64;
            let refine = |(site, curves): (usize, &mut SiteCurves)| {
                // A site whose goals need more than it would buy stays at the start of its curve.
                let price = if needs[site] > 0.0 { price.min(hulls[site].first_saving()) } else { price };
                self.in_time() && curves.refine(|outcome| cost(site, outcome), price, tolerance)
            };
            if !curves.par_iter_mut().enumerate().map(refine).reduce(|| false, |a, b| a | b) {
                break;
            }
        }
        least(curves)
    }

    /// The least sum over sites of `cost`, which is linear in the site's outcome.
    fn least_cost(
        &mut self,
        limit: Option<f64>,
        cost: impl Fn(&Self, usize, &Outcome) -> f64 + Sync,
    ) -> Result<f64, NoFigure> {
        let Cluster { disk, formulas, coalescing, duplicate_fetches, .. } = self.traffic.cluster;
        // The paper's shortcut can count more RAM hits than the RAM alone would have. So can a disk that shortens
        // the time spent on fetches.
        let counts_disk_hits = disk > 0.0 && formulas == Formulas::Exact && !coalescing && !duplicate_fetches;
        let (ram_hit, miss) = (Outcome::of_misses(0.0), Outcome::ALL_MISSES);
        let past_ram = |site: usize| {
            let [ram_hit, disk_hit, miss] =
                [ram_hit, Outcome::behind(miss, ram_hit), Outcome { byte_misses: 0.0, ..miss }]
                    .map(|outcome| cost(self, site, &outcome));
            // So can expiry, under which two tiers are not each a cache on its own.
            if counts_disk_hits && self.traffic.cluster.sites[site].lifetimes().is_none() {
                (disk_hit.min(miss) - ram_hit).max(0.0)
            } else {
                0.0
            }
        };
        // What a request costs for missing the RAM, whether or not the disk has it.
        let past_ram: Vec<f64> = (0..self.held.len()).map(past_ram).collect();
        let mut total = 0.0;
        if past_ram.iter().any(|&cost| cost > 0.0) {
            let in_ram = (
                &mut self.curves(&[|node| node.ram])?[..],
                &vec![0.0; past_ram.len()][..],
                self.pool.total(|node| node.ram),
            );
            total = self.least_in(in_ram, None, |site, outcome| past_ram[site] * outcome.misses)?;
        }
        let mut held = std::mem::take(&mut self.held);
        let rest = self.least_in(
            (&mut held, &self.needs, self.held_room),
            limit.map(|limit| limit - total),
            |site, outcome| cost(self, site, outcome) - past_ram[site] * outcome.misses,
        );
        self.held = held;
        Ok((1.0 - ROUNDING) * (total + rest?))
    }

    /// The load of `site` on all its nodes together, in the fleet's busiest hour.
    fn load(&self, site: usize, outcome: &Outcome) -> Load {
        let (own, mut load) = (&self.traffic.sites[site], Load::default());
        load.add(own.when_busy[0], own.service.node_load(&own.service.spread(1), outcome));
        load
    }

    /// A bound on the mean latency. Queueing at a station is convex in the nodes' total load, so it
    /// lies above its tangent at `utilization`, whatever that is. With no `limit`, the sites count at their importance.
    pub fn least_latency(
        &mut self,
        limit: Option<f64>,
        utilization: impl Fn(StationKind) -> f64,
    ) -> Result<f64, NoFigure> {
        let cluster = &self.traffic.cluster;
        let (nodes, servers) = (self.pool.nodes() as f64, Servers::of_node(&self.pool.best));
        let emphasis = |site: &SiteTraffic| if limit.is_none() { site.emphasis } else { 0.0 };
        // The least important sites might do all the waiting.
        let factors =
            self.traffic.sites.iter().filter(|site| site.share > 0.0).map(|site| 1.0 + emphasis(site) / site.share);
        let least_factor = factors.fold(1.0, f64::min);
        let rate = self.traffic.sites.iter().map(|site| site.when_busy[0] * site.service.rate).sum::<f64>()
            / f64::from(cluster.pops);
        // Nobody waits for a write to disk, so a disk's load says little about its queue.
        let tangents = [StationKind::Cpu, StationKind::Network].map(|kind| {
            let waiting =
                |load: f64| least_factor * load * (Station::new(servers[kind], load / nodes).stretch - 1.0) / rate;
            let load = utilization(kind).min(0.99) * self.pool.capacity(kind);
            if load <= 0.0 {
                return (kind, 0.0, 0.0);
            }
            let slope = (waiting(load * 1.000_001) - waiting(load * 0.999_999)) / (load * 2e-6);
            (kind, slope, waiting(load) - slope * load)
        });
        let offset: f64 = tangents.iter().map(|(.., offset)| offset).sum();
        let origin = |(site, curves)| self.on_idle_node(site, Self::best_outcome(curves)).origin;
        let origins: Vec<Machine> =
            self.held.iter().enumerate().map(origin).collect::<Option<_>>().ok_or(NoFigure::Infeasible)?;
        let least = self.least_cost(limit.map(|limit| limit - offset), |relaxed, site, outcome| {
            let traffic = &relaxed.traffic.sites[site];
            let no_waits = Outcome {
                ram_hits: outcome.ram_hits + outcome.delayed_hits,
                delayed_hits: 0.0,
                early_hits: 0.0,
                ..*outcome
            };
            let outcome = if ignores_waits(&relaxed.traffic.cluster) { &no_waits } else { outcome };
            let route = Route {
                service: &traffic.service,
                outcome: *outcome,
                origin_disk_share: 0.0,
                node: &relaxed.idle,
                origin: &origins[site],
            };
            // Nor does anybody wait for a refresh.
            let load = relaxed.load(site, &Outcome { refreshes: 0.0, byte_refreshes: 0.0, ..*outcome });
            (traffic.share + emphasis(traffic)) * route.mean_latency()
                + tangents.iter().map(|&(kind, slope, _)| slope * load[kind].offered).sum::<f64>()
        })?;
        // A tangent may dip below zero.
        Ok((offset + least).max(0.0))
    }

    /// A bound on the overall figure of a `goal` that is linear in each site's outcome.
    pub fn least_figure(&mut self, goal: ServiceGoal, limit: Option<f64>) -> Result<f64, NoFigure> {
        self.least_cost(limit, |relaxed, site, outcome| relaxed.on_idle_node(site, *outcome).totals[goal])
    }

    /// Fails if the goals cannot hold even in the relaxation.
    pub fn check_goals(&mut self) -> Result<(), NoFigure> {
        within(self.needs.iter().sum(), self.held_room)?;
        let mut utilizations = [0.0; StationKind::ALL.len()];
        for kind in StationKind::ALL {
            let capacity = self.pool.capacity(kind);
            let allowed = self.traffic.cluster.goal.max_utilization * capacity;
            let total = |outcome| (0..self.held.len()).map(|site| self.load(site, &outcome)[kind].offered).sum::<f64>();
            // Most stations pass with no cache at all, or whatever is cached.
            let is_needed = kind == StationKind::Cpu && self.traffic.overall_limits[ServiceGoal::MeanLatency].is_some();
            let load = if is_needed || total(Outcome::ALL_MISSES) > allowed {
                self.least_cost(Some(allowed), |relaxed, site, outcome| relaxed.load(site, outcome)[kind].offered)?
            } else {
                total(Outcome::of_misses(0.0)).min(allowed)
            };
            within(load, allowed)?;
            utilizations[kind as usize] = load / capacity;
        }
        for goal in ServiceGoal::ALL {
            let Some(allowed) = self.traffic.overall_limits[goal].map(|limit| allowance(goal, limit)) else { continue };
            let least = match goal {
                ServiceGoal::MeanLatency => self.least_latency(Some(allowed), |kind| utilizations[kind as usize])?,
                // Leaving a goal out only weakens the bound.
                ServiceGoal::P99Latency => continue,
                _ => self.least_figure(goal, Some(allowed))?,
            };
            within(least, allowed)?;
        }
        Ok(())
    }
}
