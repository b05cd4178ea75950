//! What one search is asked for.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;

use crate::context::Context;
use crate::judge::Candidate;
use crate::rules::Rules;

/// The work that the model's verdict counts for, for each tenant.
const JUDGING_WORK: u64 = 100;
/// A site on more nodes than this costs the model no more, since they are mostly alike.
const MOST_DISTINCT_TENANTS: usize = 8;

/// When a search has done enough.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// At any plan that meets the goals.
    Feasible,
    /// After a short search for the lowest latency.
    Good,
    /// After a full one.
    Best,
}

pub(crate) struct Search<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) hardware: &'a Cluster,
    pub(super) rules: Rules,
    pub(super) aim: Aim,
}

impl<'a> Search<'a> {
    /// A search on the nodes of `hardware`, for its goals. Its own assignment is ignored.
    pub fn new(context: &'a Context<'a>, hardware: &'a Cluster, aim: Aim) -> Self {
        Self { context, hardware, rules: Rules::new(&context.running, hardware), aim }
    }

    pub(super) fn judge(&self, cluster: Cluster) -> Result<Candidate, Error> {
        let tenants: usize = cluster.sites.iter().map(|site| cluster.spread_of(site).min(MOST_DISTINCT_TENANTS)).sum();
        self.context.spend(JUDGING_WORK * tenants as u64);
        self.context.judge(cluster)
    }

    pub(super) fn is_content_with(&self, plan: &Candidate) -> bool {
        self.aim == Aim::Feasible && plan.is_feasible()
    }
}
