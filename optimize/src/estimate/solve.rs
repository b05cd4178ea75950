//! Solves one node, or one site, in one condition.

use cacheplan_solver_core::internal::route::{Load, Machine, Servers};
use cacheplan_solver_core::internal::{Hardware, Outcome};

use super::curve::{TenantCurve, Tier};
use super::excess::{AIM, Excess, Figures, GoalSums, excess_over};
use super::grid::{CurvePoint, Level};
use super::score::{SiteScore, TenantOutcome, load_excess, score_site, unsaturated};
use super::seat::{Seat, Span};
use super::state::{ConditionState, Draft, NodeState, SiteState, Split, TenantState};
use crate::goals::ServiceGoal;

/// The work that solving a node counts for, beside that of its tenants.
const NODE_WORK: u64 = 4;
/// The work that a tenant's tail counts for, where its mean counts for 1.
const TAIL_WORK: u64 = 4;

impl<'p> Draft<'p> {
    /// How many real nodes `node` stands for that are up.
    #[inline]
    pub(super) fn copies(&self, state: &ConditionState, node: usize) -> usize {
        let lost = state.lost.iter().find(|lost| lost.0 == node).map_or(0, |lost| lost.1);
        self.members.get(node).map_or(1, Vec::len) - lost
    }

    pub(super) fn is_up(&self, state: &ConditionState, node: usize) -> bool {
        self.copies(state, node) > 0
    }

    /// The weight of the real nodes that `node` stands for, and that are up.
    #[inline]
    fn weight(&self, state: &ConditionState, node: usize) -> f64 {
        self.copies(state, node) as f64 * self.problem.kinds.kinds[self.kinds[node]].weight
    }

    /// The nodes that serve a site that is assigned to `nodes`.
    #[inline]
    pub(super) fn span(&self, state: &ConditionState, nodes: &[usize]) -> Span {
        let count = match self.members.is_empty() {
            true => nodes.len() - state.lost.iter().filter(|lost| nodes.binary_search(&lost.0).is_ok()).count(),
            false => nodes.iter().map(|&node| self.copies(state, node)).sum(),
        };
        Span::new(&self.problem.kinds, count, || nodes.iter().map(|&node| self.weight(state, node)).sum())
    }

    #[inline]
    fn seat(&self, state: &ConditionState, site: usize, node: usize) -> Seat {
        Seat { span: self.span(state, &self.assignment[site]), kind: self.kinds[node] }
    }

    #[inline]
    pub fn hardware_of(&self, node: usize) -> &Hardware {
        self.problem.hardware_of(self.kinds[node])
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
    pub(super) fn curve(&self, state: &ConditionState, site: usize, node: usize) -> &TenantCurve {
        self.problem.curve(state.traffic, self.variants[site], self.seat(state, site, node))
    }

    /// Fills the caches of `node` and loads it.
    pub(super) fn solve_node(&self, state: &ConditionState, node: usize) -> NodeState {
        let traffic = &self.problem.traffics[state.traffic];
        let roster = if self.is_up(state, node) { &self.rosters[node][..] } else { &[] };
        let curves: Vec<&TenantCurve> = roster.iter().map(|&site| self.curve(state, site, node)).collect();
        let mut tenants: Vec<TenantState> = roster
            .iter()
            .map(|&site| TenantState { site, ram: CurvePoint::EMPTY, disk: Outcome::ALL_MISSES })
            .collect();
        let mut hints = state.nodes[node].hints;
        self.fill_ram(state, node, &curves, &mut tenants, &mut hints[0]);
        let (disk, kind) = (self.hardware_of(node).disk, self.kinds[node]);
        if disk > 0.0 {
            let points = self.share(&curves, Tier::Disk, disk, &mut hints[1]);
            tenants.iter_mut().zip(points).for_each(|(tenant, point)| tenant.disk = point.outcome);
        }
        let load = traffic.shapes.worst_load(tenants.iter().zip(&curves).map(|(tenant, curve)| {
            (tenant.site, traffic.sites[tenant.site].on_kinds[kind].node_load(&curve.spread, &tenant.outcome()))
        }));
        let (machine, excess, sums) = self.load_node(state, node, &load);
        self.problem.count_work(NODE_WORK);
        NodeState { tenants, load, machine, excess, sums, hints }
    }

    pub(super) fn load_node(&self, state: &ConditionState, node: usize, load: &Load) -> (Machine, Excess, GoalSums) {
        let servers = Servers::of_node(self.hardware_of(node));
        let excess = Excess { stations: load_excess(self.problem.hardware, servers, load), ..Excess::NO_GOALS };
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
        let (ram, held) = (self.hardware_of(node).ram, self.held_sizes(node));
        match &self.split {
            Split::Shared if held.is_none() => {
                let points = self.share(curves, Tier::Ram, ram, hint);
                tenants.iter_mut().zip(points).for_each(|(tenant, point)| tenant.ram = point);
            }
            Split::Priced(all) if state.is_normal() && held.is_none() => {
                let demand =
                    |&TenantState { site, .. }| all.of(self.problem, self.variants[site], self.seat(state, site, node));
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
                    tenant.ram = curve.private(match (held, split) {
                        (Some(sizes), _) => sizes[position],
                        (_, Split::Given(sizes)) => sizes[node][position],
                        (_, Split::Priced(_)) => self.conditions[0].nodes[node].tenants[position].ram.bytes,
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
    pub(super) fn tenant_outcomes<'s>(
        &self,
        state: &ConditionState,
        nodes: &'s [NodeState],
        site: usize,
        tenants: &mut Vec<TenantOutcome<'s>>,
    ) where
        'p: 's,
    {
        tenants.clear();
        let (services, mut first) = (&self.problem.traffics[state.traffic].sites[site].on_kinds, None);
        let is_plain = self.members.is_empty() && !self.problem.kinds.is_weighted;
        for &node in &self.assignment[site] {
            let copies = self.copies(state, node);
            if copies == 0 {
                continue;
            }
            let (tenant, own) = (nodes[node].tenant(site), || self.weight(state, node));
            tenants.push(TenantOutcome {
                outcome: tenant.outcome(),
                node: &nodes[node].machine,
                service: &services[self.kinds[node]],
                weight: if is_plain { 1.0 } else { own() / *first.get_or_insert_with(own) },
                ram: copies as f64 * tenant.ram.bytes,
            });
        }
    }

    /// By how much these `tenants` miss the limits on the RAM of `site`. A plan's sizes are fitted to those exactly in
    /// the end, so there is no margin to keep.
    fn ram_excess(&self, site: usize, tenants: &[TenantOutcome<'_>]) -> [f64; 2] {
        let [mut least, most] = self.problem.traffics[0].sites[site].ram_range;
        if least == 0.0 && most == f64::INFINITY {
            return [f64::NEG_INFINITY; 2];
        } else if matches!(self.split, Split::Shared) {
            // A shared cache has all that a site needs once it holds every object.
            least = least.min(0.999 * self.problem.workloads.footprint(site));
        }
        let (ram, slack) = (tenants.iter().map(|tenant| tenant.ram).sum::<f64>(), AIM + self.problem.margin.get());
        [
            if least > 0.0 { 1.0 - ram / least - slack } else { f64::NEG_INFINITY },
            if most.is_finite() { excess_over(1.0 + ram, 1.0 + most) - slack } else { f64::NEG_INFINITY },
        ]
    }

    #[inline]
    pub(super) fn solve_site(&self, state: &ConditionState, site: usize, tenants: &[TenantOutcome<'_>]) -> SiteState {
        let traffic = &self.problem.traffics[state.traffic];
        let tail =
            traffic.sites[site].limits[ServiceGoal::P99Latency].or(traffic.overall_limits[ServiceGoal::P99Latency]);
        self.problem.count_work(1 + tenants.len() as u64 * if tail.is_some() { TAIL_WORK } else { 1 });
        let disk_share = |misses| self.problem.workloads.disk_share(site, misses);
        let mut score = match tenants {
            [] => SiteScore::ABSENT,
            _ => score_site(traffic, site, tenants, disk_share, state.sites[site].score.origin.as_ref()),
        };
        if state.is_normal() {
            score.excess.ram = self.ram_excess(site, tenants);
        }
        let sums = self.sums(score.totals, &score.excess, &state.shifts[self.rosters.len() + site]);
        SiteState { score, sums: GoalSums { emphasis: score.emphasis, ..sums } }
    }
}
