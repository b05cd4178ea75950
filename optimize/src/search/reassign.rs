//! Random changes to an assignment, for annealing on the full estimate.

use cacheplan_solver_core::cluster::Balancing;
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::anneal::Walker;
use super::shortlist::Shortlist;
use crate::assignment::distance;
use crate::estimate::{Draft, Penalty};
use crate::rules::Rules;

/// What a change does to a site, which leaves `here` or joins `there`, and to a neighbour that is `there`.
#[derive(Clone, Copy)]
enum Kind {
    Move,
    Swap,
    Join,
    Leave,
    SwapAllNodes,
    CopyAllNodes,
}

/// Each kind with its weight under `even`, and under `hash`, which rewards groups of nodes with the same sites.
const KINDS: [(Kind, u32, u32); 6] = [
    (Kind::Move, 28, 24),
    (Kind::Swap, 30, 25),
    (Kind::Join, 8, 7),
    (Kind::Leave, 12, 10),
    (Kind::SwapAllNodes, 3, 10),
    (Kind::CopyAllNodes, 3, 10),
];
/// What missing a goal by all of its limit first adds to the merit, with one site.
const GOAL_WEIGHT: f64 = 4.0;

/// Sites with their new nodes.
type Changes = Vec<(usize, Vec<usize>)>;

/// Changes a draft within the rules, and shows each assignment to a shortlist.
pub(super) struct Reassigner<'r, 'a> {
    draft: Draft<'a>,
    rules: &'r Rules,
    pub shortlist: Shortlist,
    /// The moves from the running fleet: now, and before the last change.
    moves: (usize, usize),
}

impl Walker for Reassigner<'_, '_> {
    fn change(&mut self, rng: &mut Xoshiro256PlusPlus, give_up: f64) -> Option<f64> {
        self.draft.problem.count_work(10);
        // Many draws break a rule, and another costs less than a step of the solver.
        let (changes, moves) = (0..20).find_map(|_| self.propose(rng))?;
        let merit = self.draft.reassign(changes, give_up);
        self.moves = (moves, self.moves.0);
        if merit.is_finite() {
            self.shortlist.consider(&self.draft);
        }
        Some(merit)
    }

    fn undo(&mut self) {
        self.draft.undo();
        self.moves.0 = self.moves.1;
    }

    fn weigh_goals(&mut self, factor: f64) -> f64 {
        // A site's part of the merit shrinks as there are more, and so may the push of its goals.
        self.draft.set_penalty(Penalty::Linear(factor * GOAL_WEIGHT / (self.draft.assignment.len() as f64).sqrt()));
        self.draft.merit()
    }

    fn meets_goals(&self) -> bool {
        self.draft.standing().is_feasible()
    }
}

/// `nodes` without `removed` and with `added`, if it has the one and lacks the other.
fn edit(nodes: &[usize], removed: Option<usize>, added: Option<usize>) -> Option<Vec<usize>> {
    let mut nodes = nodes.to_vec();
    if let Some(node) = added {
        nodes.insert(nodes.binary_search(&node).err()?, node);
    }
    if let Some(node) = removed {
        nodes.remove(nodes.binary_search(&node).ok()?);
    }
    Some(nodes)
}

impl<'r, 'a> Reassigner<'r, 'a> {
    pub fn new(draft: Draft<'a>, rules: &'r Rules, mut shortlist: Shortlist) -> Self {
        shortlist.consider(&draft);
        Self { moves: (rules.moves(&draft.assignment), 0), draft, rules, shortlist }
    }

    /// A change that keeps to the rules, and the moves after it; `None` if this draw gave none.
    fn propose(&self, rng: &mut impl Rng) -> Option<(Changes, usize)> {
        let (draft, moves, mut changes) = (&self.draft, self.moves.0, self.draw(rng)?);
        changes.retain(|(site, nodes)| *nodes != draft.assignment[*site]);
        let Some(cap) = self.rules.max_moves else { return self.is_allowed(&changes).then_some((changes, 0)) };
        let moves_after = |changes: &Changes| {
            let away = |site: usize, nodes: &[usize]| distance(&self.rules.start[site], nodes);
            changes
                .iter()
                .fold(moves, |moves, (site, nodes)| moves + away(*site, nodes) - away(*site, &draft.assignment[*site]))
        };
        if moves_after(&changes) > cap {
            // At the cap, one site can move only if another moves back.
            let is_away = |site: &usize| draft.assignment[*site] != self.rules.start[*site];
            let is_unchanged = |site: &usize| changes.iter().all(|(changed, _)| changed != site);
            let away: Vec<usize> = (0..draft.assignment.len()).filter(is_away).filter(is_unchanged).collect();
            let site = *away.choose(rng)?;
            changes.push((site, self.rules.start[site].clone()));
        }
        let after = moves_after(&changes);
        (after <= cap.max(moves) && self.is_allowed(&changes)).then_some((changes, after))
    }

    fn is_allowed(&self, changes: &Changes) -> bool {
        let keeps_rule = |(site, nodes): &(usize, Vec<usize>)| {
            nodes.last().is_some_and(|&last| last < self.rules.nodes) && self.rules.sites[*site].allows(nodes.len())
        };
        !changes.is_empty() && changes.iter().all(keeps_rule)
    }

    fn draw(&self, rng: &mut impl Rng) -> Option<Changes> {
        let (draft, assignment) = (&self.draft, &self.draft.assignment);
        let site = rng.random_range(0..assignment.len());
        let nodes = &assignment[site];
        let (here, there) = (*nodes.choose(rng)?, rng.random_range(0..self.rules.nodes));
        let shift = |site: usize, removed, added| Some((site, edit(&assignment[site], removed, added)?));
        let neighbour = draft.rosters[there].choose(rng).copied().filter(|&other| other != site);
        let is_hashed = draft.problem.hardware.balancing == Balancing::Hash;
        let (kind, ..) = KINDS.choose_weighted(rng, |&(_, even, hash)| if is_hashed { hash } else { even }).ok()?;
        Some(match kind {
            Kind::Move => vec![shift(site, Some(here), Some(there))?],
            Kind::Swap => vec![shift(site, Some(here), Some(there))?, shift(neighbour?, Some(there), Some(here))?],
            Kind::Join => vec![shift(site, None, Some(there))?],
            Kind::Leave => vec![shift(site, Some(here), None)?],
            Kind::SwapAllNodes => vec![(site, assignment[neighbour?].clone()), (neighbour?, nodes.clone())],
            Kind::CopyAllNodes => vec![(site, assignment[neighbour?].clone())],
        })
    }
}
