//! What fleets cost, and what more money buys.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::MachineType;
use serde::Serialize;

use crate::aims::with_goals;
use crate::context::Context;
use crate::goals::pays_for_bytes;
use crate::hardware::{kept_nodes, largest_fleet, with_nodes};
use crate::judge::Candidate;
use crate::search::{Aim, Search};

/// The frontier is sampled at these multiples of the least cost.
const BUDGETS: [f64; 5] = [1.15, 1.35, 1.6, 2.0, 3.0];
/// A dearer fleet joins the frontier only if it is faster by this share.
const WORTHWHILE: f64 = 0.005;

/// Some machines of one type that a fleet of `[[node]]` entries gets.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Addition {
    /// The name of their type; `None` if they have the cluster's own hardware.
    pub machine: Option<String>,
    /// How many, in each point of presence.
    pub count: usize,
}

/// What `planned` has beyond the `[[node]]` entries of `configured`, if that has any.
pub(crate) fn additions(configured: &Cluster, planned: &Cluster) -> Vec<Addition> {
    let added = planned.node_groups.get(configured.node_groups.len()..).unwrap_or_default();
    let of_one_type = added.chunk_by(|a, b| a.machine == b.machine);
    let additions = of_one_type
        .map(|own| Addition { machine: own[0].machine.clone(), count: own.iter().map(|group| group.count).sum() });
    additions.filter(|addition| addition.count > 0).collect()
}

/// A fleet on which a plan meets the goals: a number of machines of one type, or the nodes that are kept and some more.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Purchase {
    /// The name of the machine type. Those of a mix are joined by ` + `.
    pub machine: String,
    /// The nodes in service in each point of presence.
    pub nodes: usize,
    /// Those of them that are added to the `[[node]]` entries.
    pub added: Vec<Addition>,
    /// The price of the nodes of all points of presence, and of the origins' bytes.
    pub cost: f64,
    /// The part of that which pays for the origins' bytes.
    pub origin_cost: f64,
    /// The mean latency of the best plan found on them, in seconds.
    pub mean_latency: f64,
}

impl Purchase {
    pub(crate) fn new(configured: &Cluster, plan: &Candidate) -> Self {
        let (cluster, added) = (&plan.cluster, additions(configured, &plan.cluster));
        let names: Vec<&str> = added.iter().filter_map(|addition| addition.machine.as_deref()).collect();
        let own = cluster.node_groups.last().map_or(cluster.named_machine(), |group| cluster.machine_of(group));
        Self {
            machine: if names.is_empty() {
                own.map(|own| own.name.clone()).unwrap_or_default()
            } else {
                names.join(" + ")
            },
            nodes: cluster.count_in_service(),
            added,
            cost: cost_of(plan),
            origin_cost: bill_of(plan),
            mean_latency: plan.stresses[0].mean_latency.unwrap_or(f64::INFINITY),
        }
    }
}

/// That of a fleet of so many `nodes`, of which those that are bought are of this `machine`.
pub(super) fn price_of(machine: &MachineType, configured: &Cluster, nodes: usize) -> f64 {
    let kept = kept_nodes(configured);
    let of_kept = configured.price().filter(|_| kept > 0).unwrap_or(0.0);
    of_kept + machine.price * nodes.saturating_sub(kept) as f64 * f64::from(configured.pops)
}

/// What the origins' bytes add to the cost that is minimised.
fn bill_of(plan: &Candidate) -> f64 {
    if pays_for_bytes(&plan.cluster) { plan.cluster.goal.origin_bandwidth_price() * plan.origin_bandwidth } else { 0.0 }
}

pub(super) fn cost_of(plan: &Candidate) -> f64 {
    plan.cluster.price().unwrap_or(0.0) + bill_of(plan)
}

/// What there is to buy.
#[derive(Clone)]
pub(crate) struct Purchases {
    /// No fleet that meets the goals costs less.
    pub bound: f64,
    /// The cheapest number of each type that meets the goals, and any mix that costs less.
    pub by_type: Vec<Purchase>,
    /// The plan on the cheapest number of each type, which has the goals that the formulas had to meet.
    pub plans: Vec<(MachineType, Candidate)>,
}

impl Purchases {
    /// Gives the quote for the machines of `plan` its figures.
    pub fn settle_on(&mut self, configured: &Cluster, plan: &Candidate) {
        let own = Purchase::new(configured, plan);
        let same = self.by_type.iter_mut().filter(|other| (other.nodes, &other.added) == (own.nodes, &own.added));
        same.for_each(|other| *other = Purchase { machine: other.machine.clone(), ..own.clone() });
    }

    /// Corrects the quotes and their `frontier` where `plan` took another number of machines than the formulas did.
    pub fn correct_by(&mut self, configured: &Cluster, plan: &Candidate, frontier: &mut Vec<Purchase>) {
        let own = Purchase::new(configured, plan);
        let is_same = |quote: &Purchase| {
            (quote.nodes, &quote.added) == (own.nodes, &own.added)
                && (quote.machine == own.machine || kept_nodes(configured) > 0)
        };
        if plan.is_feasible() && !self.by_type.first().is_some_and(is_same) {
            // The plan is the cheapest that held, so no lower quote stands.
            self.by_type.retain(|other| other.machine != own.machine && other.cost >= own.cost);
            self.by_type.insert(0, own.clone());
            frontier.retain(|other| other.cost > own.cost && other.mean_latency < own.mean_latency);
            frontier.insert(0, own);
        }
    }

    /// The purchases that no cheaper one matches in latency, by the formulas.
    pub fn frontier(&self, context: &Context<'_>) -> Result<Vec<Purchase>, Error> {
        let Some((_, first)) = self.plans.first() else { return Ok(Vec::new()) };
        context.by_formulas(&with_goals(context.configured, &first.cluster), 1.0, |context| frontier(context, self))
    }
}

fn frontier(context: &Context<'_>, quotes: &Purchases) -> Result<Vec<Purchase>, Error> {
    let mut purchases = quotes.by_type.clone();
    let Some(least_cost) = purchases.first().map(|purchase| purchase.cost) else { return Ok(purchases) };
    for (machine, fewest) in &quotes.plans {
        let mut last = fewest.clone();
        for budget in BUDGETS {
            let left = budget * least_cost - bill_of(&last) - price_of(machine, context.configured, 0);
            let each = machine.price * f64::from(last.cluster.pops);
            let affordable = kept_nodes(context.configured) + (left / each + 1e-9) as usize;
            let nodes = affordable.min(largest_fleet(context.configured));
            if nodes > last.cluster.nodes && !context.clock.must_stop() {
                let hardware = with_nodes(context.configured, &last.cluster, nodes);
                let search = Search::new(context, &hardware, Aim::Good);
                last = if context.buys_for_many_logs() {
                    search.best_start(Some(&last))?
                } else {
                    search.run(Some(&last))?.best
                };
                purchases.extend(last.is_feasible().then(|| Purchase::new(context.configured, &last)));
            }
        }
    }
    purchases.sort_by(|a, b| a.cost.total_cmp(&b.cost).then(a.mean_latency.total_cmp(&b.mean_latency)));
    let mut fastest = f64::INFINITY;
    purchases.retain(|purchase| {
        let is_faster = purchase.mean_latency < fastest * (1.0 - WORTHWHILE);
        fastest = if is_faster { purchase.mean_latency } else { fastest };
        is_faster
    });
    Ok(purchases)
}
