//! What a tenant adds to its node, at each level to which the node's cache may be filled.

use cacheplan_solver_core::internal::Outcome;
use cacheplan_solver_core::internal::route::{Servers, StationKind};

use crate::estimate::{
    BySpread, CurvePoint, Draft, Figures, LAST, Level, Problem, Split, Tier, TypicalNode, UNIT, threshold,
};
use crate::goals::ServiceGoal;

pub(super) const LEVELS: usize = 40;
pub(super) const KINDS: usize = StationKind::ALL.len();
/// The level at which the fleet's pooled cache is full.
pub(super) const CENTRE: usize = LEVELS / 2;
/// The steps of the estimate's grid between two levels at the centre, and how fast they grow from there.
const SPACING: f64 = 4.0;
const WIDENING: f64 = 0.15;
/// The centre is where at most this share of all objects is held, so that the levels around it differ.
const MOST_HELD: f64 = 0.9;

/// One tenant at one level, or the sum over a node's tenants.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct Entry {
    /// As a share of the cache.
    pub bytes: f32,
    /// Its part of the merit, the penalties of its site's goals included.
    pub cost: f32,
    /// Of each station, under normal traffic and under the worst surge.
    pub utilization: [f32; KINDS],
    pub surging: [f32; KINDS],
}

impl Entry {
    #[inline]
    pub fn add(&mut self, weight: f32, other: &Self) {
        self.bytes += weight * other.bytes;
        self.cost += weight * other.cost;
        for kind in 0..KINDS {
            self.utilization[kind] += weight * other.utilization[kind];
            self.surging[kind] += weight * other.surging[kind];
        }
    }
}

pub(super) struct Row {
    pub entries: [Entry; LEVELS],
    /// The utilisation that the loss of one of the site's other nodes adds to this one.
    pub spill: f32,
}

/// How hard each goal pushes.
pub(super) struct Pressure {
    /// The merit of each overall figure, beside the objective.
    pub overall: Figures,
    /// The share by which the rows were seen to flatter each site.
    pub site_errors: Vec<f64>,
    /// The merit of missing a site's goal by all of its limit.
    pub site_weight: f64,
}

/// Each site's points at the levels, on any number of nodes.
pub(super) struct Levels<'a> {
    pub problem: &'a Problem<'a>,
    pub variants: Vec<usize>,
    split: Split<'a>,
    /// The tier whose levels these are. The other stays as it is on a typical node.
    tier: Tier,
    room: f64,
    indices: [usize; LEVELS],
    /// One for each traffic.
    typical: Vec<TypicalNode>,
    /// The objective that counts as a merit of 1.
    pub unit: f64,
    points: BySpread<[CurvePoint; LEVELS]>,
}

impl<'a> Levels<'a> {
    /// The levels around those of `start`.
    pub fn new(start: &Draft<'a>) -> Self {
        let (problem, hardware) = (start.problem, start.problem.hardware);
        let (tier, room) =
            if hardware.disk > hardware.ram { (Tier::Disk, hardware.disk) } else { (Tier::Ram, hardware.ram) };
        let mut typical = start.typical_nodes();
        typical.truncate(problem.traffics.len());
        let mut levels = Self {
            problem,
            variants: start.variants.clone(),
            split: if tier == Tier::Disk { Split::Shared } else { start.split.clone() },
            tier,
            room: room.clamp(1e-3, 1e30),
            indices: [0; LEVELS],
            typical,
            unit: 1.0,
            points: BySpread::new(hardware, problem.workloads),
        };
        let spreads = || start.assignment.iter().map(Vec::len).enumerate();
        let bytes = |index| {
            spreads().map(|(site, spread)| spread as f64 * levels.point(site, spread, index).bytes).sum::<f64>()
        };
        let centre = Level::filling((hardware.nodes as f64 * room).min(MOST_HELD * bytes(LAST)), UNIT, bytes).index;
        levels.indices = std::array::from_fn(|level| {
            let offset = SPACING / WIDENING * (WIDENING * (level as f64 - CENTRE as f64)).sinh();
            ((centre as f64 + offset).round() as usize).clamp(1, LAST)
        });
        (levels.indices[0], levels.indices[LEVELS - 1]) = (0, LAST);
        let objective = |(site, spread)| {
            let outcome = levels.outcome(site, &levels.point(site, spread, centre));
            problem.objective_of(&levels.typical[0].score(problem, site, outcome).totals)
        };
        levels.unit = spreads().map(objective).sum::<f64>().max(1e-15);
        levels
    }

    fn point(&self, site: usize, spread: usize, index: usize) -> CurvePoint {
        let (problem, variant) = (self.problem, self.variants[site]);
        match self.split {
            Split::Priced(demands) => demands.of(problem, variant, spread).point(index),
            Split::Equal => problem.curve(0, variant, spread).private(self.room * threshold(index).min(1.0)),
            _ => problem.curve(0, variant, spread).untabulated(self.tier, index),
        }
    }

    fn outcome(&self, site: usize, point: &CurvePoint) -> Outcome {
        let typical = &self.typical[0].tenants[site];
        match self.tier {
            Tier::Ram => Outcome::behind(point.outcome, typical.disk),
            Tier::Disk => Outcome::behind(typical.ram, point.outcome),
        }
    }

    /// The row of `site` at each of its `spread` nodes.
    pub fn row(&self, site: usize, spread: usize, pressure: &Pressure) -> Row {
        let (problem, variant) = (self.problem, self.variants[site]);
        let points = self.points.get(variant, spread, || self.indices.map(|index| self.point(site, spread, index)));
        let servers = Servers::of_node(problem.hardware);
        let spreads: Vec<_> =
            problem.traffics.iter().map(|traffic| traffic.sites[site].service.spread(spread)).collect();
        let entry = |point: &CurvePoint| {
            let outcome = self.outcome(site, point);
            let mut entry = Entry { bytes: (point.bytes / self.room) as f32, ..Entry::default() };
            let (mut cost, mut excess) = (0.0, 0.0_f64);
            for (index, (traffic, node)) in problem.traffics.iter().zip(&self.typical).enumerate() {
                let (load, score) = (
                    traffic.sites[site].service.node_load(&spreads[index], &outcome),
                    node.score(problem, site, outcome),
                );
                let utilization = StationKind::ALL.map(|kind| (load[kind].offered / f64::from(servers[kind])) as f32);
                entry.surging = std::array::from_fn(|kind| entry.surging[kind].max(utilization[kind]));
                excess = excess.max(score.excess.worst() + pressure.site_errors[site]);
                if index == 0 {
                    let pushed = ServiceGoal::ALL.map(|goal| pressure.overall[goal] * score.totals[goal]);
                    (entry.utilization, cost) =
                        (utilization, problem.objective_of(&score.totals) / self.unit + pushed.iter().sum::<f64>());
                }
            }
            Entry { cost: ((cost + pressure.site_weight * excess) / spread as f64) as f32, ..entry }
        };
        let entries = points.each_ref().map(entry);
        let busiest = entries[CENTRE].utilization.into_iter().fold(0.0, f32::max);
        Row { entries, spill: busiest / (spread - 1).max(1) as f32 }
    }
}
