//! The obvious choices, set beside the plan.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, Partitioning};
use cacheplan_solver_core::goal::Objective;
use serde::Serialize;

use crate::bisect::least_count;
use crate::context::Context;
use crate::judge::{Candidate, Trial};
use crate::reading::Condition;
use crate::rules::{Rules, everywhere, placed};
use crate::search::greedy_layout;
use crate::sizing::{ample_ram, largest_fleet, shrink_ram, with_nodes, with_ram};

/// A way to run the fleet that needs no planner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Choice {
    /// The cluster as it was given.
    AsConfigured,
    /// Every site on every node, in one shared cache.
    Everywhere,
    /// Every site on every node, each with the same share of the RAM.
    EqualSplit,
    /// The busiest site first, each on the least busy of as few nodes as its traffic needs.
    Greedy,
}

/// How an obvious choice fares. Where the plan sizes the fleet, the choice gets the least hardware
/// on which it meets the goals; if there is none, the plan's.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// Which choice.
    pub choice: Choice,
    /// Whether it meets every goal.
    pub feasible: bool,
    /// Whether it does, and is as good as the plan in what is minimised.
    pub is_best: bool,
    /// Its nodes in each point of presence.
    pub nodes: usize,
    /// Its RAM on each node, in bytes.
    pub ram: f64,
    /// Its mean latency in seconds; `None` if unbounded.
    pub mean_latency: Option<f64>,
    /// Its hit ratio.
    pub hit_ratio: f64,
    /// The utilisation of its busiest CPU or disk.
    pub max_utilization: f64,
}

impl Alternative {
    pub(crate) fn new(choice: Choice, candidate: &Candidate, is_best: bool) -> Result<Self, Error> {
        let metrics = Trial::new(&candidate.cluster, Condition::Normal)?.metrics;
        Ok(Self {
            choice,
            feasible: candidate.is_feasible(),
            is_best,
            nodes: candidate.cluster.nodes,
            ram: candidate.cluster.ram,
            mean_latency: metrics.mean_latency,
            hit_ratio: metrics.hit_ratio,
            max_utilization: metrics.max_utilization,
        })
    }
}

/// The choices that differ from each other on the hardware of `planned`, judged.
pub(crate) fn obvious_choices(context: &Context<'_>, planned: &Cluster) -> Result<Vec<(Choice, Candidate)>, Error> {
    let configured = context.configured;
    let mut choices = Vec::new();
    // Fixed partitions without sizes are a request to the planner, not a configuration.
    if configured.validate_complete().is_ok() {
        choices.push((Choice::AsConfigured, Candidate::new(configured, configured.clone())?));
    }
    let has_rivals = configured.sites.len() > 1;
    let others = [
        (Choice::Everywhere, true),
        (Choice::EqualSplit, has_rivals),
        (Choice::Greedy, has_rivals && planned.nodes > 1),
    ];
    for (choice, _) in others.into_iter().filter(|(_, differs)| *differs) {
        choices.push((choice, sized(context, choice, planned)?));
    }
    Ok(choices)
}

fn judged(context: &Context<'_>, choice: Choice, hardware: &Cluster) -> Result<Candidate, Error> {
    let cluster = match choice {
        Choice::EqualSplit => everywhere(hardware, Partitioning::Equal),
        Choice::Greedy => {
            let layout = greedy_layout(hardware, &Rules::new(context.configured, hardware.nodes));
            let is_equal = context.partitionings() == [Partitioning::Equal];
            placed(hardware, if is_equal { Partitioning::Equal } else { Partitioning::Dynamic }, &layout)
        }
        _ => everywhere(hardware, Partitioning::Dynamic),
    };
    Candidate::new(context.configured, cluster)
}

fn sized(context: &Context<'_>, choice: Choice, planned: &Cluster) -> Result<Candidate, Error> {
    let judge = |hardware: &Cluster| judged(context, choice, hardware);
    let as_planned = judge(planned)?;
    if context.must_stop() {
        return Ok(as_planned);
    }
    match planned.goal.minimize {
        Objective::Ram => {
            let ample = with_ram(planned, ample_ram(context) * planned.sites.len() as f64);
            let start = if as_planned.is_feasible() { as_planned.clone() } else { judge(&ample)? };
            if start.is_feasible() {
                shrink_ram(start, |hardware, _| judge(hardware).map(Some))
            } else {
                Ok(as_planned)
            }
        }
        Objective::Nodes | Objective::Cost if !as_planned.is_feasible() => {
            let most = largest_fleet(context.configured).min(8 * planned.nodes + 8);
            let holds = |nodes| Ok::<_, Error>(judge(&with_nodes(planned, nodes))?.is_feasible());
            if most <= planned.nodes || !holds(most)? {
                return Ok(as_planned);
            }
            judge(&with_nodes(planned, least_count(planned.nodes + 1, most, holds)?))
        }
        _ => Ok(as_planned),
    }
}
