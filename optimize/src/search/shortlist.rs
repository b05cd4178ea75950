//! The best assignments seen, kept for the model to decide between.

use cacheplan_solver_core::cluster::Cluster;

use super::task::Aim;
use crate::assignment::Assignment;
use crate::estimate::{Draft, Standing};

/// The violation that may be the estimate's error: in a shared cache, and before partitions are sized.
const SHARED_ERROR: f64 = 2e-3;
pub(super) const UNSIZED_ERROR: f64 = 0.03;
/// The violation that a move or a restart above its cap counts for.
const CAP_WEIGHT: f64 = 1e3;

/// A draft's assignment and priority.
pub(super) type Placed = (Assignment, Vec<usize>);

pub(super) struct Shortlist {
    length: usize,
    /// A violation that may be the estimate's error.
    tolerance: f64,
    /// The best if the tolerance is granted, in order.
    hopeful: Vec<(Standing, Placed)>,
    /// The best if it is not.
    safest: Option<(Standing, Placed)>,
}

impl Shortlist {
    pub fn new(hardware: &Cluster, aim: Aim, has_sizes: bool) -> Self {
        // The model is slow on a large problem, whose best assignments differ little.
        let pairs = hardware.sites.len() * hardware.nodes;
        let length = (6000 / pairs.pow(2)).clamp(1, if aim == Aim::Best { 48 } else { 8 });
        let tolerance = if has_sizes { UNSIZED_ERROR } else { SHARED_ERROR };
        Self { length, tolerance, hopeful: Vec::new(), safest: None }
    }

    /// `draft` has so many moves above their cap.
    pub fn consider(&mut self, draft: &Draft<'_>, excess_moves: usize) {
        let (mut standing, placed) = (draft.standing(), || (draft.assignment.clone(), draft.priority.clone()));
        standing.violation += CAP_WEIGHT * (excess_moves + draft.excess_restarts()) as f64;
        if self.safest.as_ref().is_none_or(|(safest, _)| standing < *safest) {
            self.safest = Some((standing, placed()));
        }
        let violation = (standing.violation - self.tolerance).max(0.0);
        let key = Standing { violation, log_objective: standing.log_objective + standing.violation };
        let rank = self.hopeful.partition_point(|(other, _)| *other < key);
        // An assignment stands as well as itself with its nodes renumbered.
        let is_known =
            || self.hopeful.iter().any(|(other, _)| !other.is_clearly_below(key) && !key.is_clearly_below(*other));
        if rank < self.length && !is_known() {
            self.hopeful.insert(rank, (key, placed()));
            self.hopeful.truncate(self.length);
        }
    }

    pub fn has_feasible(&self) -> bool {
        self.safest.as_ref().is_some_and(|(standing, _)| standing.is_feasible())
    }

    /// The ln(latency) plus violation above which an assignment would not be kept.
    pub fn cutoff(&self) -> f64 {
        match (self.hopeful.get(self.length - 1), &self.safest) {
            (Some((last, _)), Some((safest, _))) if last.is_feasible() && safest.is_feasible() => {
                last.log_objective.max(safest.log_objective)
            }
            _ => f64::INFINITY,
        }
    }

    /// The safest assignment, then the others from the best down.
    pub fn into_assignments(self) -> Vec<Placed> {
        let safest = self.safest.map(|(_, assignment)| assignment);
        let others: Vec<Placed> = self
            .hopeful
            .into_iter()
            .map(|(_, assignment)| assignment)
            .filter(|assignment| Some(assignment) != safest.as_ref())
            .collect();
        safest.into_iter().chain(others).collect()
    }
}
