//! What each partition of a node is worth at other sizes, and the multipliers of the goals.

use cacheplan_solver_core::internal::{Load, node_load};

use super::fleet::Fleet;
use super::score::{Excess, Home, Penalty, Totals, outcome_of};
use super::view::View;

/// The relative step of a numerical derivative.
const NUDGE: f64 = 1e-7;

impl Fleet<'_> {
    /// For each site of `node`, the merit at each of its `sizes`, up to a constant.
    ///
    /// A site's own latency and goals are exact. What it does to others, through the node's load
    /// and the overall goals, is linearised, so the sites' figures add up.
    pub fn worth(&self, node: usize, sizes: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let mut worths: Vec<Vec<f64>> = sizes.iter().map(|sizes| vec![0.0; sizes.len()]).collect();
        let mut homes = Vec::new();
        for (index, view) in self.views.iter().enumerate().filter(|(_, view)| self.is_up(view, node)) {
            let cluster = &self.problem.traffics[view.traffic].cluster;
            let slopes = self.total_slopes(view, index == 0);
            let [cpu_price, disk_price] = self.load_prices(view, node, slopes);
            for ((seat, sizes), worths) in view.nodes[node].seats.iter().zip(sizes).zip(&mut worths) {
                let spread = self.spread(view, &self.layout[seat.site]);
                let curve = self.problem.curve(view.traffic, seat.site, spread);
                self.problem.count_work(curve.private_work() * sizes.len() as u64);
                let here = self.homes_with_position(view, seat.site, node, &mut homes);
                for (size, worth) in sizes.iter().zip(worths) {
                    homes[here].0 = outcome_of(curve.private(*size).misses, seat.disk_misses);
                    let load = node_load(cluster, &cluster.sites[seat.site], spread, &homes[here].0);
                    *worth += self.site_merit(view, seat.site, &homes, slopes)
                        + cpu_price * load.cpu
                        + disk_price * load.disk;
                }
            }
        }
        worths
    }

    /// Fills `homes`, and returns the position of `node` among them.
    fn homes_with_position<'a>(&self, view: &'a View, site: usize, node: usize, homes: &mut Vec<Home<'a>>) -> usize {
        self.find_homes(view, site, homes);
        self.layout[site].iter().filter(|&&other| other < node && self.is_up(view, other)).count()
    }

    fn site_merit(&self, view: &View, site: usize, homes: &[Home<'_>], slopes: Totals) -> f64 {
        let tally = self.solve_site(view, site, homes).tally;
        tally.penalty + tally.totals.iter().zip(slopes).map(|(total, slope)| total * slope).sum::<f64>()
    }

    /// The derivative of the merit by each of the view's totals.
    fn total_slopes(&self, view: &View, is_normal: bool) -> Totals {
        let totals = view.tally.totals;
        let base = self.overall_tally(view, totals).penalty;
        let mut slopes: Totals = std::array::from_fn(|index| {
            let (mut nudged, step) = (totals, NUDGE * totals[index].max(1e-9));
            nudged[index] += step;
            (self.overall_tally(view, nudged).penalty - base) / step
        });
        if is_normal {
            slopes[0] += 1.0 / totals[0].max(1e-15);
        }
        slopes
    }

    /// The derivative of the merit by the load on the CPU of `node`, and on its disk.
    fn load_prices(&self, view: &View, node: usize, slopes: Totals) -> [f64; 2] {
        let state = &view.nodes[node];
        let merit_under = |load: Load| {
            let (machine, _, tally) = self.load_node(view, node, load);
            let mut homes = Vec::new();
            let sites = state.seats.iter().map(|seat| {
                let here = self.homes_with_position(view, seat.site, node, &mut homes);
                homes[here].1 = &machine;
                self.site_merit(view, seat.site, &homes, slopes)
            });
            sites.sum::<f64>() + tally.penalty
        };
        let (load, base) = (state.load, merit_under(state.load));
        let price =
            |amount: f64, nudged| if amount > 0.0 { (merit_under(nudged) - base) / (NUDGE * amount) } else { 0.0 };
        let grown = 1.0 + NUDGE;
        [
            price(load.cpu, Load { cpu: load.cpu * grown, cpu_squared: load.cpu_squared * grown, ..load }),
            price(load.disk, Load { disk: load.disk * grown, ..load }),
        ]
    }

    /// The method of multipliers: moves each goal's shift by its excess, and multiplies the
    /// penalty's weight by `stiffen`. Returns the largest move.
    pub fn update_multipliers(&mut self, stiffen: f64) -> f64 {
        let Penalty::Augmented { weight, aim } = self.penalty else { return 0.0 };
        let (offset, mut largest) = (aim + self.problem.margin.get(), 0.0_f64);
        for view in &mut self.views {
            let overall = view.overall_excess(self.problem, view.tally.totals);
            let nodes = view.nodes.iter().map(|node| node.excess);
            let excesses = nodes.chain(view.sites.iter().map(|site| site.score.excess)).chain([overall]);
            for (excess, shifts) in excesses.zip(&mut view.shifts) {
                let moved: Excess = std::array::from_fn(|goal| (shifts[goal] + excess[goal] + offset).max(0.0));
                largest = shifts.iter().zip(moved).map(|(old, new)| (new - old).abs()).fold(largest, f64::max);
                *shifts = moved.map(|shift| shift / stiffen);
            }
        }
        self.set_penalty(Penalty::Augmented { weight: weight * stiffen, aim });
        largest
    }
}
