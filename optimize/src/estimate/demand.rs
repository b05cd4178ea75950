//! How much RAM each site takes at each price, which gives an assignment good partitions as fast as
//! a shared cache is filled.
//!
//! A site first takes what its goals need on a typical node. Beyond that it buys along the lower
//! convex hull of the objective against its bytes, so a cliff is bought whole, at its mean price.

use cacheplan_solver_core::internal::Outcome;
use cacheplan_solver_core::internal::route::Machine;

use super::grid::{CurvePoint, GridTable, TABLE_ERROR};
use super::problem::Problem;
use super::score::{SiteScore, TenantOutcome, score_site};
use super::seat::{BySeat, Seat};
use crate::bisect::last_that_holds;

/// The smallest size sampled, as a share of the largest.
const SMALLEST: f64 = 1e-4;
/// The sizes sampled: for all sites together, and their range for one.
const SAMPLES: usize = 2000;
const SAMPLES_EACH: (usize, usize) = (48, 160);
/// A site that cannot meet its goals needs what brings it within this factor of its least excess.
const NEARLY: f64 = 1.01;
/// The work that scoring a site at one size counts for.
const SAMPLE_WORK: u64 = 16;

/// A node with the mean load of its kind, in one condition.
pub(crate) struct TypicalNode {
    pub(super) traffic: usize,
    pub(super) kind: usize,
    /// One in so many of a site's nodes is lost, rounded up; none if this is `None`.
    pub(super) lost_one_in: Option<usize>,
    pub(super) machine: Machine,
    pub tenants: Vec<TypicalTenant>,
}

/// A site's outcome in each tier of a typical node, were that the only one.
pub(crate) struct TypicalTenant {
    pub ram: Outcome,
    pub disk: Outcome,
}

impl TypicalTenant {
    pub(super) const ABSENT: Self = Self { ram: Outcome::ALL_MISSES, disk: Outcome::ALL_MISSES };
}

impl TypicalNode {
    /// The score of `site`, were all its nodes like this one and had `outcome`.
    pub fn score(&self, problem: &Problem<'_>, site: usize, outcome: Outcome) -> SiteScore {
        let service = &problem.traffics[self.traffic].sites[site].on_kinds[self.kind];
        let (tenants, disk_share) = ([TenantOutcome::only(outcome, &self.machine, service)], |misses| {
            problem.workloads.disk_share(site, misses)
        });
        score_site(&problem.traffics[self.traffic], site, &tenants, disk_share, None)
    }
}

/// One tenant's demand for RAM.
pub(crate) struct RamDemand {
    /// From what its goals need, upwards.
    vertices: Vec<CurvePoint>,
    /// What each step between vertices costs: the RAM that it takes on all the site's nodes, counted
    /// in nodes, over what it takes off the objective. Rising.
    costs: Vec<f64>,
    /// The vertex at each threshold.
    table: GridTable<u8>,
}

impl RamDemand {
    /// What it holds if it takes every step that costs at most the grid's threshold at `index`.
    #[inline]
    pub fn point(&self, index: usize) -> CurvePoint {
        *self.vertex(index)
    }

    #[inline]
    pub fn bytes(&self, index: usize) -> f64 {
        self.vertex(index).bytes
    }

    #[inline]
    fn vertex(&self, index: usize) -> &CurvePoint {
        let steps = |most| self.costs.partition_point(|&cost| cost <= most) as u8;
        if index == 0 { &CurvePoint::EMPTY } else { &self.vertices[usize::from(*self.table.get(index, steps))] }
    }
}

/// The points on the falling part of the lower convex hull of `points`, which rise in x.
pub(crate) fn lower_hull<T: Copy>(points: impl IntoIterator<Item = T>, at: impl Fn(&T) -> (f64, f64)) -> Vec<T> {
    let mut hull: Vec<T> = Vec::new();
    for point in points {
        let (x, y) = at(&point);
        if hull.last().is_some_and(|last| y >= at(last).1) {
            continue;
        }
        while let Some((x1, y1)) = hull.last().map(&at) {
            let before = hull.len().checked_sub(2).map(|index| at(&hull[index]));
            if x > x1 && before.is_none_or(|(x0, y0)| (y1 - y0) * (x - x1) < (y - y1) * (x1 - x0)) {
                break;
            }
            hull.pop();
        }
        hull.push(point);
    }
    hull
}

/// The demand of each site at each seat.
pub(crate) struct RamDemands {
    /// For each kind of node, the normal condition first.
    typical: Vec<Vec<TypicalNode>>,
    demands: BySeat<RamDemand>,
}

impl RamDemands {
    pub fn new(problem: &Problem<'_>, typical: Vec<Vec<TypicalNode>>) -> Self {
        Self { typical, demands: problem.table() }
    }

    /// The demand of a `variant` at `seat`.
    pub fn of(&self, problem: &Problem<'_>, variant: usize, seat: Seat) -> &RamDemand {
        self.demands.get(variant, seat, || Buyer { problem, typical: &self.typical[seat.kind], variant, seat }.demand())
    }
}

/// A tenant on a typical node.
struct Buyer<'a> {
    problem: &'a Problem<'a>,
    typical: &'a [TypicalNode],
    variant: usize,
    seat: Seat,
}

impl Buyer<'_> {
    fn demand(&self) -> RamDemand {
        let (hardware, curve) = (self.problem.hardware, self.problem.curve(0, self.variant, self.seat));
        let count = (SAMPLES / hardware.sites.len()).clamp(SAMPLES_EACH.0, SAMPLES_EACH.1);
        let (ram, one_in) =
            (self.problem.hardware_of(self.seat.kind).ram, self.seat.portion(&self.problem.kinds).one_in);
        let [least, most] = self.problem.traffics[0].sites[self.site()].ram_range.map(|bytes| bytes / one_in);
        // The extra bytes outlast the rounding of sizes.
        let largest = (curve.useful_size() + 2.0).min(ram).min(most);
        let points = curve.samples(largest * SMALLEST, largest, count);
        let need = self.need(
            &points
                .iter()
                .map(|point| point.bytes)
                .filter(|&size| size > 0.0)
                .chain([largest.max(1.0)])
                .collect::<Vec<_>>(),
        );
        let need = need.max(least.min(ram));
        let sample = |point: CurvePoint| {
            let score = self.score(&self.typical[0], &point);
            (point, self.problem.objective_of(&score.totals, score.emphasis))
        };
        let samples =
            [curve.private(need)].into_iter().chain(points.into_iter().filter(|point| point.bytes > need)).map(sample);
        let hull = lower_hull(samples, |(point, latency)| (point.bytes, *latency));
        let unit = hardware.most(|node| if node.ram.is_finite() { node.ram } else { 1.0 });
        let cost =
            |pair: &[(CurvePoint, f64)]| one_in * (pair[1].0.bytes - pair[0].0.bytes) / unit / (pair[0].1 - pair[1].1);
        let (vertices, costs) = (hull.iter().map(|vertex| vertex.0).collect(), hull.windows(2).map(cost).collect());
        RamDemand { vertices, costs, table: GridTable::default() }
    }

    /// The least size that meets the site's goals in every condition, or that comes near its closest.
    fn need(&self, sizes: &[f64]) -> f64 {
        let excess = |size| {
            let excess_on = |node: &TypicalNode| {
                let Seat { span, kind } = self.seat;
                let span = span.without(node.lost_one_in.map_or(0, |one_in| span.nodes.div_ceil(one_in)));
                let curve = self.problem.curve(node.traffic, self.variant, Seat { span, kind });
                self.score(node, &if size > 0.0 { curve.private(size) } else { CurvePoint::EMPTY }).excess.worst()
            };
            self.typical.iter().map(excess_on).fold(0.0, f64::max)
        };
        if excess(0.0) == 0.0 {
            return 0.0;
        }
        let (enough, first) = if self.problem.workloads.may_dip(self.site()) {
            let excesses: Vec<f64> = sizes.iter().map(|&size| excess(size)).collect();
            let enough = NEARLY * excesses.iter().copied().fold(f64::INFINITY, f64::min);
            (enough, excesses.iter().position(|&excess| excess <= enough).unwrap_or(0))
        } else {
            let enough = NEARLY * excess(sizes[sizes.len() - 1]);
            (enough, sizes.partition_point(|&size| excess(size) > enough).min(sizes.len() - 1))
        };
        match first {
            0 => sizes[0],
            _ => last_that_holds((sizes[first], sizes[first - 1]), TABLE_ERROR, |size| excess(size) <= enough),
        }
    }

    fn site(&self) -> usize {
        self.problem.workloads.variants[self.variant].site
    }

    fn score(&self, node: &TypicalNode, point: &CurvePoint) -> SiteScore {
        self.problem.count_work(SAMPLE_WORK);
        node.score(self.problem, self.site(), Outcome::behind(point.outcome, node.tenants[self.site()].disk))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hull_bridges_a_cliff_and_ends_at_the_lowest_point() {
        let points = [(0.0, 10.0), (0.0, 9.0), (1.0, 6.0), (2.0, 5.9), (3.0, 5.8), (4.0, 1.0), (5.0, 1.0), (6.0, 2.0)];
        assert_eq!(lower_hull(points, |point| *point), [(0.0, 9.0), (1.0, 6.0), (4.0, 1.0)]);
    }
}
