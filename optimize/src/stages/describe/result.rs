//! What planning returns.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, Course};
use serde::Serialize;

use super::headroom::Headroom;
use super::moves::{Move, WarmUp};
use super::shortfall::Shortfall;
use super::steps::ChangeStep;
use crate::bill::Bill;
use crate::goals::Reading;
use crate::judge::Stress;
use crate::stages::compare::Alternative;
use crate::stages::relax::Relaxation;
use crate::stages::size::{Addition, Purchase};

/// The best plan found. If none meets the goals, the one that comes closest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The given cluster with the chosen hardware, partitioning, and each site's nodes and sizes.
    pub cluster: Cluster,
    /// What the model gives for it, or its replay if there is one.
    pub metrics: ClusterMetrics,
    /// Its peak and its timeline, if it has sites from logs.
    pub course: Option<Course>,
    /// What the formulas alone give for it, if it was replayed. The bound and the gain from tuning are then theirs.
    pub by_formulas: Option<ClusterMetrics>,
    /// Whether it meets every goal, in every condition.
    pub feasible: bool,
    /// The quantity that was minimised: seconds, nodes, bytes on each node, moves, or the price of the
    /// fleet and of the origins' bytes. Infinite for an unbounded latency. If the goal is cautious, this and
    /// all below are for the low end of the range of hit ratios.
    pub value: f64,
    /// How much better any plan could be; `None` if this one is not feasible, no bound was proved, or it was
    /// [omitted](Self::omitted).
    pub bound: Option<Bound>,
    /// Whether no plan is better, within 0.1%: the bound is met, or every assignment was weighed and there was
    /// nothing else to choose. The bound's gap then says nothing about the plan. A stopped search never claims it.
    pub is_proved_best: bool,
    /// How much was searched.
    pub coverage: Coverage,
    /// Each goal for service and RAM, of a site or of the whole, in the condition in which it is tightest.
    pub promises: Vec<Reading>,
    /// The goals that it misses, the worst first.
    pub shortfalls: Vec<Shortfall>,
    /// If it is not feasible, one goal whose loosening gives a plan that is.
    pub relaxation: Option<Relaxation>,
    /// How much more traffic it can take; `None` if no load breaks a goal, or it was [omitted](Self::omitted).
    pub headroom: Option<Headroom>,
    /// How it fares under each surge, and without the node whose loss hurts most, if the goals name those.
    pub stresses: Vec<Stress>,
    /// The obvious choices.
    pub alternatives: Vec<Alternative>,
    /// The name of the chosen machine type, when cost is minimised and one type is bought.
    pub machine: Option<String>,
    /// The machines that it adds to the cluster's [`node_groups`](Cluster::node_groups).
    pub added: Vec<Addition>,
    /// Its cost and each site's share of that, if its nodes have a price.
    pub bill: Option<Bill>,
    /// Then also the fewest machines of each type that meet the goals, the cheapest first.
    pub machines: Vec<Purchase>,
    /// And the purchases that no cheaper one matches in latency, the cheapest first.
    pub frontier: Vec<Purchase>,
    /// The moves from the configured assignment, if there is one or the moves are capped.
    pub moves: Option<Vec<Move>>,
    /// The positions of the sites that were on no node. Placing them is no move.
    pub newcomers: Vec<usize>,
    /// The nodes that run now, and lose their caches to take the plan.
    pub restarts: Vec<usize>,
    /// The retired nodes that have sites now, and none under the plan.
    pub emptied: Vec<usize>,
    /// The origin's load while each site warms up that moves, is new or is on such a node, if all changes are made at once.
    pub warm_ups: Vec<WarmUp>,
    /// The change a node at a time, if the plan is feasible.
    pub steps: Vec<ChangeStep>,
    /// Weights for unequal nodes that have none, if they would gain much.
    pub suggested_weights: Option<SuggestedWeights>,
    /// What tuning would save, if the goal does not ask for it and that is much.
    pub tuning_gain: Option<TuningGain>,
    /// The fields that would have taken too long, in whole or in part: `"alternatives"`, `"bound"`, `"headroom"` or `"steps"`.
    pub omitted: Vec<&'static str>,
}

/// What a plan that also chooses each site's size limit and `admit_after` achieves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TuningGain {
    /// Its value, in the units of [`Plan::value`]. It meets every goal. A full search may do better.
    pub value: f64,
    /// The share of this plan's value that it saves; `None` if this plan misses a goal.
    pub saving: Option<f64>,
    /// The bytes per second that the origins then send, which a size limit raises.
    pub origin_bandwidth: f64,
}

/// Weights with which the plan's nodes meet every goal, and do better. The figures are the formulas'.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SuggestedWeights {
    /// Each node's.
    pub weights: Vec<f64>,
    /// The mean latency then, in seconds.
    pub mean_latency: f64,
    /// The utilisation of the busiest CPU, disk or link then.
    pub max_utilization: f64,
}

/// A value of the minimised quantity that no plan beats.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bound {
    /// The bound, in the units of [`Plan::value`]. It need not be within reach.
    pub value: f64,
    /// The share of the plan's value that lies above it.
    pub gap: f64,
}

/// How much of the space of plans was searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Coverage {
    /// Every assignment of sites to nodes was weighed.
    Exhaustive,
    /// There are too many, so they were searched by annealing.
    Annealed,
    /// The time limit or a stop cut the search short.
    Stopped,
    /// An obvious assignment came so near the lower bound that no other was tried.
    Bounded,
}
