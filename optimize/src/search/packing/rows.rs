//! What a tenant adds to its node, at each level to which the node's cache may be filled.

use cacheplan_solver_core::internal::route::{Servers, StationKind};
use cacheplan_solver_core::internal::{Hardware, Outcome};

use crate::estimate::{
    BySeat, CurvePoint, Draft, Figures, LAST, Level, Problem, Seat, Split, Tier, TypicalNode, UNIT, threshold,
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

/// Each site's points at the levels, at any seat.
pub(super) struct Levels<'a> {
    pub problem: &'a Problem<'a>,
    pub variants: Vec<usize>,
    split: Split<'a>,
    /// The tier whose levels these are. The other stays as it is on a typical node.
    tier: Tier,
    /// Its size on each kind of node.
    rooms: Vec<f64>,
    indices: [usize; LEVELS],
    /// For each kind of node, one for each traffic.
    typical: Vec<Vec<TypicalNode>>,
    /// The objective that counts as a merit of 1.
    pub unit: f64,
    points: BySeat<[CurvePoint; LEVELS]>,
}

impl<'a> Levels<'a> {
    /// The levels around those of `start`.
    pub fn new(start: &Draft<'a>) -> Self {
        let (problem, hardware) = (start.problem, start.problem.hardware);
        let tier = if hardware.hardware_in_use().all(|node| node.is_on_disk()) { Tier::Disk } else { Tier::Ram };
        let room = |node: &Hardware| if tier == Tier::Disk { node.disk } else { node.ram };
        let mut typical = start.typical_nodes();
        typical.iter_mut().for_each(|conditions| conditions.truncate(problem.traffics.len()));
        let mut levels = Self {
            problem,
            variants: start.variants.clone(),
            split: if tier == Tier::Disk { Split::Shared } else { start.split.clone() },
            tier,
            rooms: problem.kinds.kinds.iter().map(|kind| room(&kind.hardware).clamp(1e-3, 1e30)).collect(),
            indices: [0; LEVELS],
            typical,
            unit: 1.0,
            points: problem.table(),
        };
        let seat = |(site, nodes): (usize, &Vec<usize>)| {
            (site, Seat { span: problem.span_of(nodes), kind: problem.kinds.position(nodes[0]) })
        };
        let seats = || start.assignment.iter().enumerate().map(seat);
        let bytes = |index| {
            seats()
                .map(|(site, seat)| seat.portion(&problem.kinds).one_in * levels.point(site, seat, index).bytes)
                .sum::<f64>()
        };
        let in_service = hardware.groups().filter(|(_, group)| !group.retire);
        let all_room: f64 =
            in_service.map(|(nodes, group)| nodes.len() as f64 * room(&hardware.hardware_of(group))).sum();
        let centre = Level::filling(all_room.min(MOST_HELD * bytes(LAST)), UNIT, bytes).index;
        levels.indices = std::array::from_fn(|level| {
            let offset = SPACING / WIDENING * (WIDENING * (level as f64 - CENTRE as f64)).sinh();
            ((centre as f64 + offset).round() as usize).clamp(1, LAST)
        });
        (levels.indices[0], levels.indices[LEVELS - 1]) = (0, LAST);
        let objective = |(site, seat): (usize, Seat)| {
            let outcome = levels.outcome(site, seat, &levels.point(site, seat, centre));
            let score = levels.typical[seat.kind][0].score(problem, site, outcome);
            problem.objective_of(&score.totals, score.emphasis)
        };
        levels.unit = seats().map(objective).sum::<f64>().max(1e-15);
        levels
    }

    fn point(&self, site: usize, seat: Seat, index: usize) -> CurvePoint {
        let (problem, variant) = (self.problem, self.variants[site]);
        match self.split {
            Split::Priced(demands) => demands.of(problem, variant, seat).point(index),
            Split::Equal => problem.curve(0, variant, seat).private(self.rooms[seat.kind] * threshold(index).min(1.0)),
            _ => problem.curve(0, variant, seat).untabulated(self.tier, index),
        }
    }

    fn outcome(&self, site: usize, seat: Seat, point: &CurvePoint) -> Outcome {
        let typical = &self.typical[seat.kind][0].tenants[site];
        match self.tier {
            Tier::Ram => Outcome::behind(point.outcome, typical.disk),
            Tier::Disk => Outcome::behind(typical.ram, point.outcome),
        }
    }

    /// The row of `site` at `seat`.
    pub fn row(&self, site: usize, seat: Seat, pressure: &Pressure) -> Row {
        let (problem, variant, portion) = (self.problem, self.variants[site], seat.portion(&self.problem.kinds));
        let points = self.points.get(variant, seat, || self.indices.map(|index| self.point(site, seat, index)));
        let servers = Servers::of_node(problem.hardware_of(seat.kind));
        let services = problem.traffics.iter().map(|traffic| &traffic.sites[site].on_kinds[seat.kind]);
        let spreads: Vec<_> = services.map(|service| (service, service.spread_at(portion))).collect();
        let entry = |point: &CurvePoint| {
            let outcome = self.outcome(site, seat, point);
            let mut entry = Entry { bytes: (point.bytes / self.rooms[seat.kind]) as f32, ..Entry::default() };
            let (mut cost, mut excess) = (0.0, 0.0_f64);
            for (index, ((service, spread), node)) in spreads.iter().zip(&self.typical[seat.kind]).enumerate() {
                let (load, score) = (service.node_load(spread, &outcome), node.score(problem, site, outcome));
                let utilization = StationKind::ALL.map(|kind| (load[kind].offered / f64::from(servers[kind])) as f32);
                entry.surging = std::array::from_fn(|kind| entry.surging[kind].max(utilization[kind]));
                excess = excess.max(score.excess.worst() + pressure.site_errors[site]);
                if index == 0 {
                    let pushed = ServiceGoal::ALL.map(|goal| pressure.overall[goal] * score.totals[goal]);
                    let objective = problem.objective_of(&score.totals, score.emphasis);
                    (entry.utilization, cost) = (utilization, objective / self.unit + pushed.iter().sum::<f64>());
                }
            }
            let least = problem.traffics[0].sites[site].ram_range[0] / portion.one_in;
            if least > 0.0 && matches!(self.split, Split::Priced(_)) {
                excess = excess.max(1.0 - point.bytes / least);
            }
            Entry { cost: ((cost + pressure.site_weight * excess) / portion.one_in) as f32, ..entry }
        };
        let entries = points.each_ref().map(entry);
        let busiest = entries[CENTRE].utilization.into_iter().fold(0.0, f32::max);
        Row { entries, spill: busiest / (portion.nodes - 1).max(1) as f32 }
    }
}
