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
    /// The two nodes trade all their sites.
    SwapAllSites,
    /// `here` gets just the sites that are `there`.
    CopyAllSites,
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
/// The weight of each kind that changes whole nodes, where nodes differ or some sites are dedicated.
const WHOLE_NODES: [(Kind, u32, u32); 2] = [(Kind::SwapAllSites, 4, 4), (Kind::CopyAllSites, 4, 4)];
/// Where the restarts have a cap, one change in so many is of the nodes that may be resized.
const RESIZING: u32 = 6;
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
    /// The kinds of change to draw from.
    kinds: Vec<(Kind, u32, u32)>,
    has_dedicated_sites: bool,
}

impl Walker for Reassigner<'_, '_> {
    fn change(&mut self, rng: &mut Xoshiro256PlusPlus, give_up: f64) -> Option<f64> {
        self.draft.problem.count_work(10);
        // Many draws break a rule, and another costs less than a step of the solver.
        let priority = self.other_priority(rng);
        let (changes, moves) = match priority {
            Some(_) => (Vec::new(), self.moves.0),
            None => (0..20).find_map(|_| self.propose(rng))?,
        };
        let merit = self.draft.rearrange(changes, priority, give_up);
        self.moves = (moves, self.moves.0);
        if merit.is_finite() {
            self.consider();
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
    pub fn new(draft: Draft<'a>, rules: &'r Rules, shortlist: Shortlist) -> Self {
        let has_dedicated_sites = rules.has_dedicated_sites();
        let kinds = KINDS
            .into_iter()
            .chain(WHOLE_NODES.into_iter().filter(|_| has_dedicated_sites || !rules.is_one_class()))
            .collect();
        let mut walker =
            Self { moves: (rules.moves(&draft.assignment), 0), draft, rules, shortlist, kinds, has_dedicated_sites };
        walker.consider();
        walker
    }

    fn consider(&mut self) {
        self.shortlist.consider(&self.draft, self.rules.max_moves.map_or(0, |cap| self.moves.0.saturating_sub(cap)));
    }

    /// Now and then, an order in which a node that is held trades places with one that is not.
    fn other_priority(&self, rng: &mut impl Rng) -> Option<Vec<usize>> {
        if self.draft.priority.is_empty() || !rng.random_ratio(1, RESIZING) {
            return None;
        }
        let (nodes, spare) = self.draft.spare_restarts();
        let (freed, held) = (*nodes.get(spare..)?.choose(rng)?, *nodes[..spare].choose(rng)?);
        let traded = |&node: &usize| {
            if node == freed {
                held
            } else if node == held {
                freed
            } else {
                node
            }
        };
        Some(self.draft.priority.iter().map(traded).collect())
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
            let is_away = |site: &usize| distance(&self.rules.start[*site], &draft.assignment[*site]) > 0;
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
            self.rules.sites[*site].allows(nodes.len())
                && nodes.iter().all(|&node| self.rules.is_usable(node))
                && !self.rules.is_in_one_zone(nodes.iter().copied())
        };
        let mut nodes = changes.iter().flat_map(|(_, nodes)| nodes).filter(|_| self.has_dedicated_sites);
        !changes.is_empty() && changes.iter().all(keeps_rule) && !nodes.any(|&node| self.is_intruded(node, changes))
    }

    /// Whether a dedicated site would share `node` after `changes`.
    fn is_intruded(&self, node: usize, changes: &Changes) -> bool {
        let staying =
            self.draft.rosters[node].iter().filter(|site| changes.iter().all(|(changed, _)| changed != *site));
        let mut sites = staying.chain(changes.iter().filter(|(_, nodes)| nodes.contains(&node)).map(|(site, _)| site));
        sites.clone().count() > 1 && sites.any(|&site| self.rules.sites[site].is_dedicated)
    }

    /// The changes that give `here` the sites of `there`. Those that leave it go `there` if the two `swap`, and
    /// otherwise to `spare` if they need another node.
    fn whole_nodes(&self, [here, there, spare]: [usize; 3], swap: bool) -> Changes {
        let (assignment, rosters) = (&self.draft.assignment, &self.draft.rosters);
        let leaves = |&site: &usize| {
            let needs_node = assignment[site].len() <= self.rules.sites[site].least;
            let added = if swap { Some(there) } else { needs_node.then_some(spare) };
            let nodes = edit(&assignment[site], Some(here), added).filter(|_| !assignment[site].contains(&there))?;
            Some((site, nodes))
        };
        let joins = |&site: &usize| Some((site, edit(&assignment[site], swap.then_some(there), Some(here))?));
        let (leaving, joining) = (rosters[here].iter().filter_map(leaves), rosters[there].iter().filter_map(joins));
        leaving.chain(joining).collect()
    }

    fn draw(&self, rng: &mut impl Rng) -> Option<Changes> {
        let (draft, assignment) = (&self.draft, &self.draft.assignment);
        let site = rng.random_range(0..assignment.len());
        let nodes = &assignment[site];
        let (here, there) = (*nodes.choose(rng)?, self.rules.usable[rng.random_range(0..self.rules.usable.len())]);
        let shift = |site: usize, removed, added| Some((site, edit(&assignment[site], removed, added)?));
        let neighbour = draft.rosters[there].choose(rng).copied().filter(|&other| other != site);
        let is_hashed = draft.problem.hardware.balancing == Balancing::Hash;
        let (kind, ..) =
            self.kinds.choose_weighted(rng, |&(_, even, hash)| if is_hashed { hash } else { even }).ok()?;
        Some(match kind {
            Kind::Move => vec![shift(site, Some(here), Some(there))?],
            Kind::Swap => vec![shift(site, Some(here), Some(there))?, shift(neighbour?, Some(there), Some(here))?],
            Kind::Join => vec![shift(site, None, Some(there))?],
            Kind::Leave => vec![shift(site, Some(here), None)?],
            Kind::SwapAllNodes => vec![(site, assignment[neighbour?].clone()), (neighbour?, nodes.clone())],
            Kind::CopyAllNodes => vec![(site, assignment[neighbour?].clone())],
            Kind::SwapAllSites => self.whole_nodes([here, there, there], true),
            Kind::CopyAllSites => self.whole_nodes([there, here, *self.rules.usable.choose(rng)?], false),
        })
    }
}
