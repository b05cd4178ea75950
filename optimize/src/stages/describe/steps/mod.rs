//! The change a node at a time, with the waits that keep the origins within their goals.

mod order;
mod waits;

use cacheplan_solver_core::Options;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, KeptStore};
use rayon::prelude::*;

use self::order::{Transition, Turn};
use self::waits::Origins;
use super::settle::sizings;
use super::warming::{cold_share, weights};
use crate::context::Context;
use crate::goals::Reading;
use crate::judge::model_work_of;

/// The most tenants that are evaluated, over all the steps.
const MOST_WORK: f64 = 1e6;

/// What is done to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Action {
    /// It gets its first sites.
    Start,
    /// Its server starts again with new settings, and an empty cache.
    Restart,
    /// Its server reads new settings, and keeps its cache.
    Reload,
    /// It loses its last sites.
    Empty,
}

/// One step of a change: a node takes its new settings, and then the front tier does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChangeStep {
    /// The node.
    pub node: usize,
    /// What is done to it.
    pub action: Action,
    /// The positions of the sites that it gains.
    pub joins: Vec<usize>,
    /// Those of the sites that it loses.
    pub leaves: Vec<usize>,
    /// The requests that reach all the origins in the first second after it, at the scenario's rates.
    pub peak_origin_rate: f64,
    /// The utilisation of the busiest CPU, disk or link, were the fleet left so.
    pub max_utilization: f64,
    /// The goal for an origin that it misses by most in that second, however long the wait before it.
    pub missed: Option<Reading>,
    /// The seconds to wait before the next step, so that this one's misses break no goal there; 0 after the last.
    pub wait: f64,
    /// The fleet after it, to export. It lacks the newcomers that have no node yet.
    pub cluster: Cluster,
}

/// The steps from the running fleet to `planned`, in which these nodes are `restarted`; `None` if they would take too long.
pub(super) fn steps(
    context: &Context<'_>,
    planned: &Cluster,
    restarted: &[usize],
    old_stores: &[KeptStore],
) -> Option<Vec<ChangeStep>> {
    let transition = Transition::new(&context.running, planned, restarted);
    let work = transition.count() as f64 * (model_work_of(planned).evaluation + planned.nodes as f64);
    if work > MOST_WORK || (work > 0.0 && !context.clock.has_time_for(2.0 * work)) {
        return None;
    }
    let (turns, options) = (transition.turns(), Options::default().with_percentiles(false).with_ranges(false));
    // A fleet that runs with settings which no formula predicts has no figures on the way.
    let settled: Vec<ClusterMetrics> =
        turns.par_iter().map(|turn| turn.cluster.evaluate_with(options).ok()).collect::<Option<_>>()?;
    let (mut origins, mut steps) = (Origins::new(context, planned), Vec::<ChangeStep>::new());
    let mut old_weights = weights(&context.running);
    // Each node is as it was until its step, and as planned from then on.
    let (mut stores, new_stores, last) =
        (old_stores.to_vec(), if turns.len() > 1 { sizings(planned) } else { Vec::new() }, turns.len());
    for (Turn { node, action, before, after, stayed, mut cluster }, settled) in turns.into_iter().zip(settled) {
        if steps.len() + 1 < last {
            stores.retain(|store| store.node != node);
            stores.extend(new_stores.iter().filter(|store| store.node == node).cloned());
            cluster.kept_stores.clone_from(&stores);
        }
        let (new_weights, emptied) = (weights(&cluster), Vec::from_iter((action == Action::Restart).then_some(node)));
        let present: Vec<usize> = (0..after.len()).filter(|&site| !after[site].is_empty()).collect();
        let rings = |site: usize| [(&before[site][..], &old_weights[..]), (&after[site], &new_weights)];
        let cold = |&site: &usize| (site, cold_share(planned.balancing, rings(site), &emptied));
        let colds = present.iter().map(cold).filter(|(_, share)| *share > 0.0).collect();
        let (wait, peak_origin_rate, missed) = origins.take_step((&present, &settled), colds);
        old_weights = new_weights;
        steps.last_mut().into_iter().for_each(|last| last.wait = wait);
        let has_node = |nodes: &Vec<usize>| nodes.binary_search(&node).is_ok();
        let only_in = |own: &[Vec<usize>], other: &[Vec<usize>]| {
            (0..own.len()).filter(|&site| has_node(&own[site]) && !has_node(&other[site])).collect::<Vec<_>>()
        };
        let (joins, leaves, max_utilization) =
            (only_in(&after, &before), [only_in(&before, &after), stayed].concat(), settled.max_utilization);
        steps.push(ChangeStep {
            node,
            action,
            joins,
            leaves,
            peak_origin_rate,
            max_utilization,
            missed,
            wait: 0.0,
            cluster,
        });
    }
    Some(steps)
}
