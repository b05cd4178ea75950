//! The nodes that keep the partitions which they run with, where the restarts have a cap.
//!
//! A node with other sites restarts anyway. What that leaves of the cap goes to the first nodes of the draft's priority,
//! which may then be resized too. A search changes that order as it does the assignment.

use super::state::Draft;
use crate::running::Keeps;

impl Draft<'_> {
    /// The sizes that `node` must keep, if it must.
    #[inline]
    pub fn held_sizes(&self, node: usize) -> Option<&[f64]> {
        match self.is_held.get(node).and_then(|&is_held| is_held.then(|| &self.problem.keeps[node]))? {
            Keeps::While(_, sizes) => Some(sizes),
            _ => None,
        }
    }

    /// Whether `node` restarts only if it is resized.
    fn can_hold(&self, node: usize) -> bool {
        matches!(&self.problem.keeps[node], Keeps::While(sites, _) if *sites == self.rosters[node])
    }

    /// The restarts that the assignment takes.
    fn forced_restarts(&self) -> usize {
        let restarts = |&&node: &&usize| {
            self.problem.keeps[node] != Keeps::Always && !self.rosters[node].is_empty() && !self.can_hold(node)
        };
        self.priority.iter().filter(restarts).count()
    }

    /// By how many those are above the cap.
    pub fn excess_restarts(&self) -> usize {
        self.problem.hardware.goal.max_restarts.map_or(0, |cap| self.forced_restarts().saturating_sub(cap))
    }

    /// The nodes that could keep their partitions, by priority, and how many of them need not.
    pub fn spare_restarts(&self) -> (Vec<usize>, usize) {
        let spare = self.problem.hardware.goal.max_restarts.map_or(0, |cap| cap.saturating_sub(self.forced_restarts()));
        (self.priority.iter().copied().filter(|&node| self.can_hold(node)).collect(), spare)
    }

    /// Whether each node is to be held now.
    pub(super) fn to_hold(&self) -> Vec<bool> {
        let ((nodes, spare), mut is_held) = (self.spare_restarts(), vec![false; self.priority.len()]);
        nodes.into_iter().skip(spare).for_each(|node| is_held[node] = true);
        is_held
    }
}
