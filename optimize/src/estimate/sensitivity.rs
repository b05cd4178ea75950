//! How the merit changes with the size of each partition, and the multipliers of the goals.

use cacheplan_solver_core::internal::Outcome;
use cacheplan_solver_core::internal::route::{Load, StationKind};

use super::excess::{Excess, Figures, Penalty, PerStation};
use super::score::TenantOutcome;
use super::state::{ConditionState, Draft};

/// The relative step of a numerical derivative.
const NUDGE: f64 = 1e-7;

/// The derivatives of the merit by the sums of one condition.
#[derive(Clone, Copy)]
struct Slopes {
    totals: Figures,
    emphasis: f64,
}

impl Draft<'_> {
    /// For each site of `node`, the merit at each of its `sizes`, up to a constant.
    ///
    /// A site's own latency and goals are exact. What it does to others, through the node's load
    /// and the overall goals, is linearised, so the sites' figures add up.
    pub fn merits_at_sizes(&self, node: usize, sizes: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let mut merits: Vec<Vec<f64>> = sizes.iter().map(|sizes| vec![0.0; sizes.len()]).collect();
        let mut outcomes = Vec::new();
        for (index, state) in self.conditions.iter().enumerate().filter(|(_, state)| self.is_up(state, node)) {
            let slopes = self.total_slopes(state, index == 0);
            let prices = self.load_prices(state, node, slopes);
            for ((tenant, sizes), merits) in state.nodes[node].tenants.iter().zip(sizes).zip(&mut merits) {
                let curve = self.curve(state, tenant.site, node);
                self.problem.count_work(curve.private_work() * sizes.len() as u64);
                let here = self.outcomes_with_position(state, tenant.site, node, &mut outcomes);
                for (size, merit) in sizes.iter().zip(merits) {
                    outcomes[here].outcome = Outcome::behind(curve.private(*size).outcome, tenant.disk);
                    outcomes[here].ram = self.copies(state, node) as f64 * size;
                    let load = outcomes[here].service.node_load(&curve.spread, &outcomes[here].outcome);
                    *merit += self.site_merit(state, tenant.site, &outcomes, slopes)
                        + StationKind::ALL
                            .iter()
                            .zip(prices)
                            .map(|(&kind, price)| price * load[kind].offered)
                            .sum::<f64>();
                }
            }
        }
        merits
    }

    /// Fills `outcomes`, and returns the position of `node` among them.
    fn outcomes_with_position<'a>(
        &'a self,
        state: &'a ConditionState,
        site: usize,
        node: usize,
        outcomes: &mut Vec<TenantOutcome<'a>>,
    ) -> usize {
        self.tenant_outcomes(state, &state.nodes, site, outcomes);
        self.assignment[site].iter().filter(|&&other| other < node && self.is_up(state, other)).count()
    }

    fn site_merit(&self, state: &ConditionState, site: usize, outcomes: &[TenantOutcome<'_>], slopes: Slopes) -> f64 {
        let sums = self.solve_site(state, site, outcomes).sums;
        let of_totals = sums.totals.values().zip(slopes.totals.values()).map(|(total, slope)| total * slope);
        sums.penalty + of_totals.sum::<f64>() + sums.emphasis * slopes.emphasis
    }

    fn total_slopes(&self, state: &ConditionState, is_normal: bool) -> Slopes {
        let totals = state.sums.totals;
        let base = self.overall_sums(state, &totals).penalty;
        let objective = self.problem.objective_of(&totals, state.sums.emphasis).max(1e-15);
        let totals = Figures::from_fn(|goal| {
            let (mut nudged, mut unit, step) = (totals, Figures::default(), NUDGE * totals[goal].max(1e-9));
            nudged[goal] += step;
            unit[goal] = f64::from(u8::from(is_normal));
            (self.overall_sums(state, &nudged).penalty - base) / step
                + self.problem.objective_of(&unit, 0.0) / objective
        });
        Slopes { totals, emphasis: f64::from(u8::from(is_normal)) / objective }
    }

    /// The derivative of the merit by the load on each station of `node`.
    fn load_prices(&self, state: &ConditionState, node: usize, slopes: Slopes) -> PerStation {
        let solved = &state.nodes[node];
        let merit_under = |load: Load| {
            let (machine, _, sums) = self.load_node(state, node, &load);
            let mut outcomes = Vec::new();
            let sites = solved.tenants.iter().map(|tenant| {
                let here = self.outcomes_with_position(state, tenant.site, node, &mut outcomes);
                outcomes[here].node = &machine;
                self.site_merit(state, tenant.site, &outcomes, slopes)
            });
            sites.sum::<f64>() + sums.penalty
        };
        let (load, base) = (solved.load, merit_under(solved.load));
        StationKind::ALL.map(|kind| {
            let (mut nudged, step) = (load, NUDGE * load[kind].offered);
            nudged[kind].offered += step;
            nudged[kind].squared *= 1.0 + NUDGE;
            if step > 0.0 { (merit_under(nudged) - base) / step } else { 0.0 }
        })
    }

    /// The method of multipliers: moves each goal's shift by its excess, and multiplies the
    /// penalty's weight by `stiffen`. Returns the largest move.
    pub fn update_multipliers(&mut self, stiffen: f64) -> f64 {
        let Penalty::Augmented { weight, aim } = self.penalty else { return 0.0 };
        let (offset, mut largest) = (aim + self.problem.margin.get(), 0.0_f64);
        for state in &mut self.conditions {
            let overall = state.overall_excess(self.problem, &state.sums.totals);
            let nodes = state.nodes.iter().map(|node| node.excess);
            let excesses = nodes.chain(state.sites.iter().map(|site| site.score.excess)).chain([overall]);
            for (excess, shifts) in excesses.zip(&mut state.shifts) {
                let moved: Excess = shifts.zip_with(&excess, |shift, excess| (shift + excess + offset).max(0.0));
                largest = largest.max(moved.zip_with(shifts, |new, old| (new - old).abs()).worst());
                *shifts = moved.zip_with(&moved, |shift, _| shift / stiffen);
            }
        }
        self.penalty = Penalty::Augmented { weight: weight * stiffen, aim };
        self.recompute();
        largest
    }
}
