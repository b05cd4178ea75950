//! Random changes to a layout.

use cacheplan_solver_core::cluster::Balancing;
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::estimate::Fleet;
use crate::rules::{Rules, distance};

/// Sites with their new nodes.
pub(super) type Changes = Vec<(usize, Vec<usize>)>;

pub(super) struct Proposer<'a> {
    rules: &'a Rules,
    pub rng: Xoshiro256PlusPlus,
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

impl<'a> Proposer<'a> {
    pub fn new(rules: &'a Rules, rng: Xoshiro256PlusPlus) -> Self {
        Self { rules, rng }
    }

    /// A change that keeps to the rules, and the layout's `moves` after it; `None` if this draw gave none.
    pub fn propose(&mut self, fleet: &Fleet<'_>, moves: usize) -> Option<(Changes, usize)> {
        let mut changes = self.draw(fleet)?;
        changes.retain(|(site, nodes)| *nodes != fleet.layout[*site]);
        let Some(cap) = self.rules.max_moves else { return self.is_allowed(&changes).then_some((changes, 0)) };
        let moves_after = |changes: &Changes| {
            let away = |site: usize, nodes: &[usize]| distance(&self.rules.start[site], nodes);
            changes
                .iter()
                .fold(moves, |moves, (site, nodes)| moves + away(*site, nodes) - away(*site, &fleet.layout[*site]))
        };
        if moves_after(&changes) > cap {
            // At the cap, one site can move only if another goes home.
            let is_away = |site: &usize| fleet.layout[*site] != self.rules.start[*site];
            let is_unchanged = |site: &usize| changes.iter().all(|(changed, _)| changed != site);
            let away: Vec<usize> = (0..fleet.layout.len()).filter(is_away).filter(is_unchanged).collect();
            let site = *away.choose(&mut self.rng)?;
            changes.push((site, self.rules.start[site].clone()));
        }
        let after = moves_after(&changes);
        (after <= cap.max(moves) && self.is_allowed(&changes)).then_some((changes, after))
    }

    fn is_allowed(&self, changes: &Changes) -> bool {
        let keeps_rule = |(site, nodes): &(usize, Vec<usize>)| {
            let rule = &self.rules.sites[*site];
            let exists = nodes.last().is_some_and(|&last| last < self.rules.nodes);
            rule.pin.is_none() && exists && (rule.least..=rule.most).contains(&nodes.len())
        };
        !changes.is_empty() && changes.iter().all(keeps_rule)
    }

    fn draw(&mut self, fleet: &Fleet<'_>) -> Option<Changes> {
        let (layout, rng) = (&fleet.layout, &mut self.rng);
        let site = rng.random_range(0..layout.len());
        let nodes = &layout[site];
        let (here, there) = (*nodes.choose(rng)?, rng.random_range(0..self.rules.nodes));
        let shift = |site: usize, removed, added| Some((site, edit(&layout[site], removed, added)?));
        let neighbour = fleet.rosters[there].choose(rng).copied().filter(|&other| other != site);
        // Hashing rewards groups of nodes with the same sites, so changes of a whole set matter more.
        let is_grouped = fleet.problem.hardware.balancing == Balancing::Hash && rng.random_bool(0.15);
        Some(match rng.random_range(if is_grouped { 90..96 } else { 0..100 }) {
            0..28 => vec![shift(site, Some(here), Some(there))?],
            28..58 => vec![shift(site, Some(here), Some(there))?, shift(neighbour?, Some(there), Some(here))?],
            58..66 => vec![shift(site, None, Some(there))?],
            66..78 => vec![shift(site, Some(here), None)?],
            78..82 => vec![shift(site, None, Some(there))?, shift(neighbour?, Some(there), None)?],
            82..86 => vec![shift(site, Some(here), Some(there))?, shift(neighbour?, None, Some(here))?],
            86..90 => vec![shift(site, Some(here), Some(there))?, shift(neighbour?, Some(there), None)?],
            90..93 => vec![(site, layout[neighbour?].clone()), (neighbour?, nodes.clone())],
            93..96 => vec![(site, layout[neighbour?].clone())],
            96..98 => {
                let count = rng.random_range(self.rules.sites[site].least..=self.rules.sites[site].most);
                let count = count.min(2 * nodes.len() + 2);
                let mut fresh = rand::seq::index::sample(rng, self.rules.nodes, count).into_vec();
                fresh.sort_unstable();
                vec![(site, fresh)]
            }
            // One node leaves its group of sites and joins another's. That is a large change, so it is rare.
            _ if rng.random_range(0..8 + fleet.rosters[here].len() + fleet.rosters[there].len()) >= 8 => return None,
            _ => {
                let joins = fleet.rosters[here].iter().filter_map(|&site| shift(site, None, Some(there)));
                let others = fleet.rosters[there].iter().filter(|&&site| layout[site].binary_search(&here).is_err());
                let leaves = others.filter_map(|&site| shift(site, Some(there), None));
                joins.chain(leaves.filter(|(_, nodes)| !nodes.is_empty())).collect()
            }
        })
    }
}
