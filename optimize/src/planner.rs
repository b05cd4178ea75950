//! From a cluster and its goals to a plan.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::goal::Objective;
use cacheplan_solver_core::internal::Check;
use rayon::prelude::*;

use crate::alternatives::{Alternative, Choice, obvious_choices};
use crate::bound::{latency_bound, ram_bound};
use crate::context::Context;
use crate::cost::{Cheapest, cheapest, cost_of};
use crate::headroom::headroom;
use crate::judge::{Candidate, Trial, conditions};
use crate::moves::{moves, renumbered, warm_ups};
use crate::search::{Aim, Found, Search, TIE};
use crate::shortfall::{relax, shortfalls};
use crate::sizing::{RAM_TOLERANCE, fewest_nodes, least_ram, most_nodes, without_idle_ram};
use crate::{Bound, Condition, Coverage, Plan, Settings, Stress};

/// Chooses each site's nodes and each node's split of RAM, and as much of the hardware as the
/// cluster's [`goal`](Cluster::goal) asks to minimise.
///
/// Goals that cannot be met are no error: the plan is then not [`feasible`](Plan::feasible).
///
/// # Errors
///
/// If a parameter of the cluster or of its goals is outside its domain.
pub fn plan(cluster: &Cluster, settings: &Settings<'_>) -> Result<Plan, Error> {
    validate(cluster, settings)?;
    let context = Context::new(cluster, settings)?;
    let mut planner = Planner { context: &context, purchases: None, nodes_bound: 1 };
    let Found { mut best, is_exhaustive } = planner.search()?;

    let mut relaxation = None;
    if !best.is_feasible()
        && let Some((goal, loosened)) = relax(&context, &best)?
    {
        relaxation = (!loosened.is_feasible()).then_some(goal);
        best = if loosened.broken.len() <= best.broken.len() { loosened } else { best };
    }
    if !best.is_feasible() && cluster.goal.minimize == Objective::Ram {
        best = without_idle_ram(&context, best)?;
    }
    let choices = obvious_choices(&context, &best.cluster)?;
    let is_allowed =
        |candidate: &Candidate| !settings.keep_partitioning || candidate.cluster.partitioning == cluster.partitioning;
    // Where an obvious choice is as good, it is the plan; the first has the last word.
    for (choice, candidate) in choices.iter().rev() {
        if is_allowed(candidate)
            && planner.is_as_good(*choice, candidate, &best)
            && candidate.latency <= best.latency * (1.0 + TIE)
        {
            best = candidate.clone();
        }
    }
    let alternative = |(choice, candidate): &(Choice, Candidate)| {
        Alternative::new(*choice, candidate, planner.is_as_good(*choice, candidate, &best))
    };
    let alternatives = choices.iter().map(alternative).collect::<Result<_, _>>()?;
    let coverage = match (context.was_stopped(), is_exhaustive) {
        (true, _) => Coverage::Stopped,
        (_, true) => Coverage::Exhaustive,
        _ => Coverage::Annealed,
    };
    let relaxation = relaxation.filter(|_| !best.is_feasible());
    Ok(Plan { alternatives, relaxation, ..planner.describe(best, coverage)? })
}

fn validate(cluster: &Cluster, settings: &Settings<'_>) -> Result<(), Error> {
    cluster.validate()?;
    Check::within("").positive("effort", settings.effort)?;
    let goal = &cluster.goal;
    let has_machines = goal.minimize != Objective::Cost || !goal.machines.is_empty();
    Check::within("goal").that(has_machines, "minimize", "is \"cost\", which needs a [[machine]] with a price")?;
    let most = most_nodes(cluster);
    let is_within = cluster.nodes <= most || matches!(goal.minimize, Objective::Nodes | Objective::Cost);
    let too_many = format_args!(
        "is {}, above the limit of {most} for `goal.survive_node_loss` with this many sites",
        cluster.nodes
    );
    Check::within("cluster").that(is_within, "nodes", too_many)?;
    for surge in &goal.surges {
        let Some(name) = &surge.site else { continue };
        let exists = cluster.sites.iter().any(|site| site.name == *name);
        Check::within("surge").child(&surge.name).that(
            exists,
            "site",
            format_args!("is {name:?}, but no site has that name"),
        )?;
    }
    Ok(())
}

struct Planner<'a> {
    context: &'a Context<'a>,
    purchases: Option<Cheapest<'a>>,
    nodes_bound: usize,
}

impl Planner<'_> {
    fn search(&mut self) -> Result<Found, Error> {
        let (context, configured) = (self.context, self.context.configured);
        match configured.goal.minimize {
            Objective::Ram => least_ram(context),
            Objective::Nodes => {
                let (found, bound) = fewest_nodes(context, configured, Aim::Best)?;
                self.nodes_bound = bound.unwrap_or(1);
                Ok(found)
            }
            Objective::Cost => Ok(self.purchases.insert(cheapest(context)?).found.clone()),
            _ => Search::new(context, configured, Aim::Best).run(None),
        }
    }

    fn value(&self, plan: &Candidate) -> f64 {
        match (plan.cluster.goal.minimize, &self.purchases) {
            (_, Some(purchases)) => cost_of(purchases.machine, &plan.cluster, plan.cluster.nodes),
            (Objective::Ram, _) => plan.cluster.ram,
            (Objective::Nodes, _) => plan.cluster.nodes as f64,
            _ => plan.latency,
        }
    }

    fn is_as_good(&self, choice: Choice, candidate: &Candidate, plan: &Candidate) -> bool {
        // The configured nodes have no price.
        let is_priced = self.purchases.is_none() || choice != Choice::AsConfigured;
        let tie = if plan.cluster.goal.minimize == Objective::Ram { 3.0 * RAM_TOLERANCE } else { TIE };
        is_priced
            && candidate.is_feasible()
            && (!plan.is_feasible() || self.value(candidate) <= self.value(plan) * (1.0 + tie))
    }

    fn bound(&self, plan: &Candidate, metrics: &ClusterMetrics) -> Bound {
        let cluster = &plan.cluster;
        let least = match (cluster.goal.minimize, &self.purchases) {
            (_, Some(purchases)) => purchases.bound,
            (Objective::Ram, _) => ram_bound(self.context, cluster),
            (Objective::Nodes, _) => self.nodes_bound as f64,
            _ => {
                let cpu_load =
                    metrics.nodes.iter().map(|node| node.cpu_utilization).sum::<f64>() * f64::from(cluster.cores);
                latency_bound(self.context, cluster, cpu_load).unwrap_or(0.0)
            }
        };
        let value = self.value(plan);
        debug_assert!(least <= value * (1.0 + 1e-6), "the bound {least} is above a plan's {value}");
        let least = least.min(value);
        Bound { value: least, gap: if value > 0.0 { 1.0 - least / value } else { 0.0 } }
    }

    /// All of a plan that follows from `best` alone.
    fn describe(&self, mut best: Candidate, coverage: Coverage) -> Result<Plan, Error> {
        let (context, configured) = (self.context, self.context.configured);
        let is_running =
            configured.goal.max_moves.is_some() || configured.sites.iter().any(|site| site.nodes.is_some());
        if is_running && let Some(cluster) = renumbered(configured, &best.cluster) {
            best = Candidate::new(configured, cluster)?;
        }
        let (metrics, purchases) = (best.cluster.evaluate()?, self.purchases.as_ref());
        Ok(Plan {
            feasible: best.is_feasible(),
            value: self.value(&best),
            bound: best.is_feasible().then(|| self.bound(&best, &metrics)),
            coverage,
            shortfalls: shortfalls(context, &best)?,
            relaxation: None,
            headroom: headroom(&best.cluster)?,
            stresses: stresses(&best.cluster)?,
            alternatives: Vec::new(),
            machine: purchases.map(|purchases| purchases.machine.name.clone()),
            machines: purchases.map_or_else(Vec::new, |purchases| purchases.by_type.clone()),
            frontier: purchases.map_or_else(Vec::new, |purchases| purchases.frontier.clone()),
            moves: is_running.then(|| moves(configured, &best.cluster)),
            warm_ups: if is_running { warm_ups(context, &best.cluster, &metrics) } else { Vec::new() },
            metrics,
            cluster: best.cluster,
        })
    }
}

fn stresses(cluster: &Cluster) -> Result<Vec<Stress>, Error> {
    let stress = |condition| {
        let trial = Trial::new(cluster, condition)?;
        let ClusterMetrics { mean_latency, hit_ratio, max_utilization, .. } = trial.metrics;
        Ok(Stress { condition, mean_latency, hit_ratio, max_utilization, tightest: trial.tightest() })
    };
    let all: Vec<Stress> = conditions(cluster).into_par_iter().skip(1).map(stress).collect::<Result<_, Error>>()?;
    let (losses, mut surges): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|stress| matches!(stress.condition, Condition::NodeLost(_)));
    surges.extend(losses.into_iter().reduce(|a, b| if b.tightest.ratio() > a.tightest.ratio() { b } else { a }));
    Ok(surges)
}
