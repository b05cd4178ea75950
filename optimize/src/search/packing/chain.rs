//! Random changes to the bins, for annealing.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::bins::{Bins, Shift};
use crate::estimate::Problem;
use crate::rules::Rules;
use crate::search::anneal::Walker;

/// Most changes are hopeless, and pricing one costs less than a step of the solver. So a step prices up to this many.
const DRAWS: usize = 2000;
/// The work of making a change, where pricing one at two nodes is 1.
const MAKING_WORK: u64 = 8;

pub(super) struct Packer<'p, 'a> {
    pub bins: Bins<'a>,
    problem: &'p Problem<'a>,
    rules: &'p Rules,
    /// The nodes that sites may join. A dedicated site stays as it is, and nobody joins it.
    open: Vec<usize>,
    /// What a node that is overloaded by its whole capacity first adds to the merit.
    overload_weight: f64,
    /// The last change: a shift of one site, or of two.
    shifts: Vec<Shift>,
    merit: f64,
}

impl<'p, 'a> Packer<'p, 'a> {
    pub fn new(bins: Bins<'a>, problem: &'p Problem<'a>, rules: &'p Rules, overload_weight: f64) -> Self {
        let is_reserved = |node: &usize| bins.rosters[*node].iter().any(|&site| rules.sites[site].is_dedicated);
        let open = Vec::from_iter(rules.usable.iter().copied().filter(|node| !is_reserved(node)));
        Self {
            open: if open.is_empty() { rules.usable.clone() } else { open },
            bins,
            problem,
            rules,
            overload_weight,
            shifts: Vec::new(),
            merit: 0.0,
        }
    }

    /// Puts a random change in `shifts`; `None` if this draw breaks a rule.
    #[inline]
    fn draw(&mut self, rng: &mut impl Rng) -> Option<()> {
        let site = rng.random_range(0..self.bins.assignment.len());
        let here = Some(*self.bins.assignment[site].choose(rng)?);
        let other_node = self.open[rng.random_range(0..self.open.len())];
        let there = Some(other_node);
        // Each as the node that a site leaves, and the one that it joins.
        let (go, join, leave) = ((here, there), (None, there), (here, None));
        let (come, be_evicted) = ((there, here), (there, None));
        // What the site does, and what a site on the other node does in return. Swaps keep the nodes level.
        let (own, in_return) = match rng.random_range(0..32) {
            0..20 => (go, Some(come)),
            20..28 => (go, None),
            28 => (join, None),
            29 => (leave, None),
            30 => (join, Some(come)),
            _ => (go, Some(be_evicted)),
        };
        self.shifts.clear();
        self.shifts.push(self.allowed(site, own)?);
        if let Some(nodes) = in_return {
            self.shifts.push(self.allowed(*self.bins.rosters[other_node].choose(rng)?, nodes)?);
        }
        Some(())
    }

    #[inline]
    fn allowed(&self, site: usize, (leaves, joins): (Option<usize>, Option<usize>)) -> Option<Shift> {
        let (rule, nodes) = (&self.rules.sites[site], &self.bins.assignment[site]);
        let spread = nodes.len() + usize::from(joins.is_some()) - usize::from(leaves.is_some());
        let is_new = joins.is_none_or(|node| !nodes.contains(&node));
        let after = || nodes.iter().copied().filter(|&node| Some(node) != leaves).chain(joins);
        (is_new && rule.allows(spread) && !rule.is_dedicated && !self.rules.is_in_one_zone(after())).then_some(Shift {
            site,
            leaves,
            joins,
        })
    }
}

impl Walker for Packer<'_, '_> {
    fn change(&mut self, rng: &mut Xoshiro256PlusPlus, give_up: f64) -> Option<f64> {
        let (most_loss, mut nodes_priced) = ((give_up - self.merit) as f32, 0);
        let is_found = (0..DRAWS).any(|_| {
            let (loss, nodes) = self.draw(rng).map_or((f32::INFINITY, 1), |()| self.bins.price(&self.shifts));
            nodes_priced += nodes as u64;
            loss < most_loss
        });
        self.problem.count_work(nodes_priced / 2 + MAKING_WORK);
        is_found.then(|| {
            self.merit += self.shifts.iter().map(|&shift| f64::from(self.bins.make(shift))).sum::<f64>();
            self.merit
        })
    }

    fn undo(&mut self) {
        self.merit += self.shifts.iter().rev().map(|shift| f64::from(self.bins.make(shift.reversed()))).sum::<f64>();
    }

    fn weigh_goals(&mut self, factor: f64) -> f64 {
        self.merit = self.bins.reset((factor * self.overload_weight) as f32);
        self.merit
    }

    fn meets_goals(&self) -> bool {
        !self.bins.is_overloaded()
    }
}
