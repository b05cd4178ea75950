//! Tries every assignment, leaving out those that only renumber the nodes of another.

use std::ops::RangeInclusive;

use super::shortlist::Shortlist;
use crate::estimate::Draft;
use crate::rules::Rules;

/// The most nodes whose subsets are listed.
const MOST_NODES: usize = 12;
/// Counting gives up after this many choices for each assignment that it may find.
const CHOICES_EACH: u64 = 64;

/// All the assignments that differ in more than the numbers of their nodes.
pub(super) enum Choices {
    /// The only site, on each of these numbers of nodes.
    Spreads(RangeInclusive<usize>),
    Subsets(Subsets),
}

impl Choices {
    /// The choices under `rules`, if they make from one to `most` assignments.
    pub fn new(rules: &Rules, most: u64) -> Option<Self> {
        match &rules.sites[..] {
            [only] if rules.may_renumber() && rules.is_one_class() => {
                (only.most as u64 <= most).then_some(Self::Spreads(only.least..=only.most))
            }
            _ => Subsets::new(rules, most).map(Self::Subsets),
        }
    }

    /// Shows every assignment to `shortlist`, unless `is_done` first.
    pub fn try_all(&self, draft: &mut Draft<'_>, shortlist: &mut Shortlist, is_done: impl Fn(&Shortlist) -> bool) {
        let mut goes_on_after = |draft: &mut Draft<'_>, changes| {
            // Another choice of the nodes to resize may do much better than the first.
            let cutoff = if draft.priority.is_empty() { shortlist.cutoff() } else { f64::INFINITY };
            if draft.reassign(changes, cutoff).is_finite() {
                shortlist.consider(draft, 0);
                let (nodes, spare) = draft.spare_restarts();
                try_resizing(draft, (&nodes, spare), shortlist);
            } else {
                draft.undo();
            }
            !is_done(shortlist)
        };
        match self {
            Self::Spreads(spreads) => {
                spreads.clone().rev().all(|spread| goes_on_after(draft, vec![(0, (0..spread).collect())]))
            }
            Self::Subsets(subsets) => subsets.for_each(u64::MAX, |masks| {
                let changed =
                    masks.iter().enumerate().filter(|&(site, &mask)| mask != mask_of(&draft.assignment[site]));
                let changes = changed.map(|(site, &mask)| (site, nodes_of(mask).collect())).collect();
                goes_on_after(draft, changes)
            }),
        };
    }
}

/// Shows `draft` to `shortlist` with each choice of so many of these `nodes` free to be resized.
fn try_resizing(draft: &mut Draft<'_>, (nodes, count): (&[usize], usize), shortlist: &mut Shortlist) {
    let choices = (1..(1_u32 << nodes.len()) - 1).filter(|mask| mask.count_ones() as usize == count);
    for mask in choices {
        let mut priority = draft.priority.clone();
        priority
            .sort_by_key(|node| nodes.iter().position(|other| other == node).is_none_or(|bit| mask >> bit & 1 == 0));
        if draft.rearrange(Vec::new(), Some(priority), shortlist.cutoff()).is_finite() {
            shortlist.consider(draft, 0);
        } else {
            draft.undo();
        }
    }
}

/// The sets of nodes that each site may have, as bit masks.
pub(super) struct Subsets {
    masks: Vec<Vec<u32>>,
    /// Where each site is now; 0 if its moves do not count.
    start: Vec<u32>,
    is_dedicated: Vec<bool>,
    /// Bit i is set if nodes i and i + 1 can trade places.
    twins: u32,
    max_moves: u32,
}

fn mask_of(nodes: &[usize]) -> u32 {
    nodes.iter().fold(0, |mask, node| mask | 1 << node)
}

fn nodes_of(mask: u32) -> impl Iterator<Item = usize> {
    (0..MOST_NODES).filter(move |node| mask >> node & 1 == 1)
}

impl Subsets {
    fn new(rules: &Rules, most: u64) -> Option<Self> {
        let is_listed = |nodes: &Vec<usize>, bound: usize| nodes.iter().all(|&node| node < bound);
        if rules.nodes > MOST_NODES {
            return None;
        }
        let masks = rules.sites.iter().map(|rule| match &rule.pin {
            Some(pin) => Vec::from_iter(pin.iter().all(|&node| rules.is_usable(node)).then(|| mask_of(pin))),
            None => {
                let is_allowed = |mask: &u32| {
                    (rule.least..=rule.most).contains(&(mask.count_ones() as usize))
                        && nodes_of(*mask).all(|node| rules.is_usable(node))
                        && !rules.is_in_one_zone(nodes_of(*mask))
                };
                (1..1 << rules.nodes).filter(is_allowed).collect()
            }
        });
        let start = match rules.max_moves {
            None => vec![0; rules.sites.len()],
            Some(_) if rules.start.iter().all(|nodes| is_listed(nodes, 32)) => {
                rules.start.iter().map(|nodes| mask_of(nodes)).collect()
            }
            Some(_) => return None,
        };
        let are_twins = |&node: &usize| rules.may_renumber() && rules.classes[node] == rules.classes[node + 1];
        let twins = mask_of(&Vec::from_iter((0..rules.nodes - 1).filter(are_twins)));
        let is_dedicated = rules.sites.iter().map(|rule| rule.is_dedicated).collect();
        let max_moves = rules.max_moves.map_or(u32::MAX, |cap| cap.min(1 << 30) as u32);
        let choices = Self { masks: masks.collect(), start, is_dedicated, twins, max_moves };
        // Renumbering divides the count by at most nodes!, so a larger product needs no counting.
        let product: f64 = choices.masks.iter().map(|masks| masks.len() as f64).product();
        if rules.max_moves.is_none()
            && !rules.has_dedicated_sites()
            && product / (1..=rules.nodes).product::<usize>() as f64 > most as f64
        {
            return None;
        }
        let mut count = 0;
        let is_complete = choices.for_each(most.saturating_mul(CHOICES_EACH), |_| {
            count += 1;
            count <= most
        });
        (is_complete && count > 0).then_some(choices)
    }

    /// Visits the assignments until `visit` declines or `steps` choices have been looked at. Returns
    /// whether it visited all.
    fn for_each(&self, mut steps: u64, mut visit: impl FnMut(&[u32]) -> bool) -> bool {
        // For each site so far: its next choice, the twins and moves that are left before it, and the nodes that the
        // sites before it have, and have to themselves.
        let mut stack = vec![(0, self.twins, self.max_moves, [0, 0])];
        let mut chosen = Vec::new();
        while let Some((next, twins, moves_left, [taken, reserved])) = stack.pop() {
            let site = stack.len();
            chosen.truncate(site);
            let Some(&mask) = self.masks[site].get(next) else { continue };
            stack.push((next + 1, twins, moves_left, [taken, reserved]));
            let Some(left) = steps.checked_sub(1) else { return false };
            steps = left;
            let (start, own) = (self.start[site], if self.is_dedicated[site] { mask } else { 0 });
            let moves =
                if start == 0 { 0 } else { mask.count_ones().max(start.count_ones()) - (mask & start).count_ones() };
            // Of two twins, the higher is never taken without the lower.
            if twins & (mask >> 1) & !mask != 0 || moves > moves_left || (mask & reserved) | (own & taken) != 0 {
                continue;
            }
            chosen.push(mask);
            if site + 1 < self.masks.len() {
                stack.push((0, twins & !(mask ^ (mask >> 1)), moves_left - moves, [taken | mask, reserved | own]));
            } else if !visit(&chosen) {
                return false;
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use cacheplan_solver_core::Popularity;
    use cacheplan_solver_core::cluster::{Cluster, Site};

    use super::*;

    #[test]
    fn each_assignment_is_visited_once_whatever_the_nodes_are_called() {
        let mut cluster = Cluster::default();
        cluster.nodes = 4;
        cluster.sites = ["a", "b", "c"].map(|name| Site::zipf(name, 1.0, Popularity::default(), 1.0)).into();
        let rosters = |masks: &[u32]| {
            let mut rosters: Vec<Vec<u32>> =
                (0..4).map(|node| masks.iter().map(|mask| mask >> node & 1).collect()).collect();
            rosters.sort();
            rosters
        };
        let all: HashSet<_> = (0..15 * 15 * 15).map(|n| rosters(&[1 + n % 15, 1 + n / 15 % 15, 1 + n / 225])).collect();
        let mut visited = Vec::new();
        Subsets::new(&Rules::new(&cluster, &cluster), 10_000).unwrap().for_each(u64::MAX, |masks| {
            visited.push(rosters(masks));
            true
        });
        assert_eq!(visited.len(), all.len());
        assert_eq!(visited.into_iter().collect::<HashSet<_>>(), all);
    }
}
