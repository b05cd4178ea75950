//! Solves one node, or one site, in one condition.

use cacheplan_solver_core::internal::Outcome;
use cacheplan_solver_core::internal::route::{Load, Machine, Servers};

use super::curve::{TenantCurve, Tier};
use super::excess::{Excess, Figures, GoalSums};
use super::grid::{CurvePoint, Level};
use super::score::{SiteScore, TenantOutcome, load_excess, score_site, unsaturated};
use super::state::{ConditionState, Draft, NodeState, SiteState, Split, TenantState};
use crate::goals::ServiceGoal;

/// The work that solving a node counts for, beside that of its tenants.
const NODE_WORK: u64 = 4;
/// The work that a tenant's tail counts for, where its mean counts for 1.
const TAIL_WORK: u64 = 4;

impl Draft<'_> {
    /// How many nodes serve a site that is assigned to `nodes`.
    pub(super) fn spread(&self, state: &ConditionState, nodes: &[usize]) -> usize {
        nodes.len() * self.copies - usize::from(state.lost.is_some_and(|lost| nodes.binary_search(&lost).is_ok()))
    }

    pub(super) fn is_up(&self, state: &ConditionState, node: usize) -> bool {
        state.lost != Some(node) || self.copies > 1
    }

    pub(super) fn sums(&self, totals: Figures, excess: &Excess, shifts: &Excess) -> GoalSums {
        GoalSums::new(totals, excess, shifts, self.penalty, self.problem.margin.get())
    }

    /// The sums of the overall goals, were the totals `totals`.
    pub(super) fn overall_sums(&self, state: &ConditionState, totals: &Figures) -> GoalSums {
        self.sums(
            Figures::default(),
            &state.overall_excess(self.problem, totals),
            &state.shifts[state.shifts.len() - 1],
        )
    }

    #[inline]
    pub(super) fn curve(&self, state: &ConditionState, site: usize) -> &TenantCurve {
        self.problem.curve(state.traffic, self.variants[site], self.spread(state, &self.assignment[site]))
    }

    /// Fills the caches of `node` and loads it.
    pub(super) fn solve_node(&self, state: &ConditionState, node: usize) -> NodeState {
        let traffic = &self.problem.traffics[state.traffic];
        let roster = if self.is_up(state, node) { &self.rosters[node][..] } else { &[] };
        let curves: Vec<&TenantCurve> = roster.iter().map(|&site| self.curve(state, site)).collect();
        let mut tenants: Vec<TenantState> = roster
            .iter()
            .map(|&site| TenantState { site, ram: CurvePoint::EMPTY, disk: Outcome::ALL_MISSES })
            .collect();
        let mut hints = state.nodes[node].hints;
        self.fill_ram(state, node, &curves, &mut tenants, &mut hints[0]);
        if traffic.cluster.disk > 0.0 {
            let points = self.share(&curves, Tier::Disk, traffic.cluster.disk, &mut hints[1]);
            tenants.iter_mut().zip(points).for_each(|(tenant, point)| tenant.disk = point.outcome);
        }
        let load = traffic.shapes.worst_load(tenants.iter().zip(&curves).map(|(tenant, curve)| {
            (tenant.site, traffic.sites[tenant.site].service.node_load(&curve.spread, &tenant.outcome()))
        }));
        let (machine, excess, sums) = self.load_node(state, node, &load);
        self.problem.count_work(NODE_WORK);
        NodeState { tenants, load, machine, excess, sums, hints }
    }

    pub(super) fn load_node(&self, state: &ConditionState, node: usize, load: &Load) -> (Machine, Excess, GoalSums) {
        let hardware = self.problem.hardware;
        let servers = Servers::of_node(hardware);
        let excess = Excess { stations: load_excess(hardware, servers, load), ..Excess::NO_GOALS };
        (unsaturated(servers, load), excess, self.sums(Figures::default(), &excess, &state.shifts[node]))
    }

    fn fill_ram(
        &self,
        state: &ConditionState,
        node: usize,
        curves: &[&TenantCurve],
        tenants: &mut [TenantState],
        hint: &mut usize,
    ) {
        let ram = self.problem.hardware.ram;
        let is_normal = state.traffic == 0 && state.lost.is_none();
        match &self.split {
            Split::Shared => {
                let points = self.share(curves, Tier::Ram, ram, hint);
                tenants.iter_mut().zip(points).for_each(|(tenant, point)| tenant.ram = point);
            }
            Split::Priced(all) if is_normal => {
                let demand = |&TenantState { site, .. }| {
                    all.of(self.problem, self.variants[site], self.spread(state, &self.assignment[site]))
                };
                let demands: Vec<_> = tenants.iter().map(demand).collect();
                let level = Level::filling(ram, *hint, |index| demands.iter().map(|demand| demand.bytes(index)).sum());
                *hint = level.index;
                self.problem.count_work(2 * tenants.len() as u64);
                for (tenant, demand) in tenants.iter_mut().zip(demands) {
                    tenant.ram = level.read(|index| demand.point(index));
                }
            }
            split => {
                for (position, (tenant, curve)) in tenants.iter_mut().zip(curves).enumerate() {
                    self.problem.count_work(curve.private_work());
                    tenant.ram = curve.private(match split {
                        Split::Given(sizes) => sizes[node][position],
                        Split::Priced(_) => self.conditions[0].nodes[node].tenants[position].ram.bytes,
                        _ => ram / curves.len() as f64,
                    });
                }
            }
        }
    }

    /// The points on `curves` in one cache of `room` bytes.
    fn share<'a>(
        &self,
        curves: &'a [&TenantCurve],
        tier: Tier,
        room: f64,
        hint: &mut usize,
    ) -> impl Iterator<Item = CurvePoint> + use<'a> {
        let bytes = |index| curves.iter().map(|curve| curve.bytes(tier, index)).sum();
        let level = (curves.len() > 1).then(|| Level::filling(room, *hint, bytes));
        *hint = level.map_or(*hint, |level| level.index);
        self.problem.count_work(curves.len() as u64);
        let curves: &'a [&'a TenantCurve] = curves;
        curves.iter().map(move |curve| match level {
            Some(level) => level.read(|index| curve.shared(tier, index)),
            None => curve.private(room),
        })
    }

    /// Fills `tenants` with those of `site` whose `nodes`, which are those of `state`, are up.
    pub(super) fn tenant_outcomes<'a>(
        &self,
        state: &ConditionState,
        nodes: &'a [NodeState],
        site: usize,
        tenants: &mut Vec<TenantOutcome<'a>>,
    ) {
        tenants.clear();
        for &node in self.assignment[site].iter().filter(|&&node| self.is_up(state, node)) {
            let (tenant, node) = (nodes[node].tenant(site), &nodes[node].machine);
            tenants.push(TenantOutcome { outcome: tenant.outcome(), node });
        }
    }

    #[inline]
    pub(super) fn solve_site(&self, state: &ConditionState, site: usize, tenants: &[TenantOutcome<'_>]) -> SiteState {
        let traffic = &self.problem.traffics[state.traffic];
        let tail =
            traffic.sites[site].limits[ServiceGoal::P99Latency].or(traffic.overall_limits[ServiceGoal::P99Latency]);
        self.problem.count_work(1 + tenants.len() as u64 * if tail.is_some() { TAIL_WORK } else { 1 });
        let disk_share = |misses| self.problem.workloads.disk_share(site, misses);
        let score = match tenants {
            [] => SiteScore::ABSENT,
            _ => score_site(traffic, site, tenants, disk_share, state.sites[site].score.origin.as_ref()),
        };
        SiteState { score, sums: self.sums(score.totals, &score.excess, &state.shifts[self.rosters.len() + site]) }
    }
}
