//! The cheapest fleet, and what more money buys.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::MachineType;
use serde::Serialize;

use super::mix::cheaper_mix;
use super::nodes::fewest_nodes;
use crate::aims::with_goals;
use crate::bound::least_origin_bandwidth;
use crate::context::Context;
use crate::goals::pays_for_bytes;
use crate::hardware::{built_of, kept_nodes, largest_fleet, with_nodes};
use crate::judge::{Candidate, TIE};
use crate::search::{Aim, Found, Search, Searched};

/// The frontier is sampled at these multiples of the least cost.
const BUDGETS: [f64; 5] = [1.15, 1.35, 1.6, 2.0, 3.0];
/// A dearer fleet joins the frontier only if it is faster by this share.
const WORTHWHILE: f64 = 0.005;
/// The bound on cost takes fleets together that differ by less than one part in this many.
const BOUND_STEPS: usize = 50;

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
fn price_of(machine: &MachineType, configured: &Cluster, nodes: usize) -> f64 {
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

pub(super) fn cheapest(context: &Context<'_>) -> Result<(Found, Purchases), Error> {
    let (configured, kept) = (context.configured, kept_nodes(context.configured));
    let (mut bound, mut is_exhaustive, mut options) = (f64::INFINITY, true, Vec::<(&MachineType, Candidate)>::new());
    for machine in &configured.goal.machines {
        let hardware = built_of(configured, machine);
        if !options.is_empty() && !context.clock.allows_search(0.0) {
            bound = bound.min(price_of(machine, configured, kept.max(1)));
            continue;
        }
        let buys_nothing = |(_, plan): &&(_, Candidate)| {
            plan.is_feasible() && plan.cluster.nodes == kept && !pays_for_bytes(configured)
        };
        if let Some((_, mut plan)) = options.iter().find(buys_nothing).cloned() {
            plan.cluster.node_groups = hardware.node_groups;
            options.push((machine, plan));
            continue;
        }
        let (Found { mut best, searched }, least) = fewest_nodes(context, &hardware, Aim::Good)?;
        if pays_for_bytes(configured) && best.is_feasible() {
            best = while_ram_pays(context, machine, best)?;
        }
        bound = least.map_or(bound, |least| bound.min(cost_bound(context, machine, &hardware, least)));
        is_exhaustive &= searched == Searched::All || least.is_none();
        options.push((machine, best));
    }
    let rank = |(_, plan): &(&MachineType, Candidate)| (plan.violation(), cost_of(plan), plan.latency);
    options.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));

    let mut mix = None;
    if kept > 0 && options.len() > 1 && options[0].1.is_feasible() {
        let mixed = cheaper_mix(context, &options[0].1)?;
        let mut prices: Vec<f64> =
            options.iter().map(|(machine, _)| machine.price * f64::from(configured.pops)).collect();
        prices.sort_by(f64::total_cmp);
        let of_any = configured.price().unwrap_or(0.0) + prices[0] + prices[1];
        let is_bounded = mixed.is_bounded && !pays_for_bytes(configured);
        bound = bound.min(if is_bounded { mixed.best.as_ref().map_or(f64::INFINITY, cost_of) } else { of_any });
        (mix, is_exhaustive) = (mixed.best, is_exhaustive && mixed.is_exhaustive);
    }
    let best = mix.as_mut().unwrap_or(&mut options[0].1);
    if !context.clock.must_stop() && (!context.prefers_calm() || pays_for_bytes(configured) || !best.is_feasible()) {
        let fastest = Search::new(context, &best.cluster, Aim::Best).run(Some(best))?.best;
        *best = best.clone().or_better(fastest, TIE);
    }
    // With a price on bytes, not every size of fleet was tried. Nor was every zone for a further node.
    let has_choices = pays_for_bytes(configured) || (configured.goal.survive_zone_loss && best.cluster.nodes > kept);
    let found = Found { best: best.clone(), searched: Searched::all_if(is_exhaustive && !has_choices) };
    options.retain(|(_, plan)| plan.is_feasible());
    let plans = mix.iter().chain(options.iter().map(|(_, plan)| plan));
    let by_type: Vec<_> = plans.map(|plan| Purchase::new(configured, plan)).collect();
    let plans = options.into_iter().map(|(machine, plan)| (machine.clone(), plan)).collect();
    Ok((found, Purchases { bound, by_type, plans }))
}

/// Adds machines to the `fewest` that meet the goals, for as long as their RAM saves more of the
/// origins' bill than they cost.
///
/// A curve with a cliff has more than one dip in cost. So fleets are first tried at steps of a half,
/// up to where the machines alone cost too much, and then ever nearer to the cheapest of those.
fn while_ram_pays(context: &Context<'_>, machine: &MachineType, fewest: Candidate) -> Result<Candidate, Error> {
    let (least, most) = (fewest.cluster.nodes, largest_fleet(context.configured));
    let price = context.configured.goal.origin_bandwidth_price();
    let least_bill = |hardware: &Cluster| price * least_origin_bandwidth(context, hardware).unwrap_or(0.0);
    let floor = least_bill(&with_nodes(context.configured, &fewest.cluster, most));
    let (mut best, mut tried) = (fewest, vec![least]);
    let mut consider = |best: &mut Candidate, nodes: usize| {
        if !(least..=most).contains(&nodes) || tried.contains(&nodes) || context.clock.must_stop() {
            return Ok(false);
        }
        tried.push(nodes);
        let hardware = with_nodes(context.configured, &best.cluster, nodes);
        if price_of(machine, context.configured, nodes) + least_bill(&hardware) >= cost_of(best) {
            return Ok(false);
        }
        let found = Search::new(context, &hardware, Aim::Good).run(Some(best))?.best;
        let is_cheaper = found.is_feasible() && cost_of(&found) < cost_of(best);
        Ok::<_, Error>(is_cheaper.then(|| *best = found).is_some())
    };
    let mut nodes = least;
    while nodes < most && price_of(machine, context.configured, nodes) + floor < cost_of(&best) {
        nodes = (nodes + nodes.div_ceil(2)).min(most);
        consider(&mut best, nodes)?;
    }
    let mut step = best.cluster.nodes.div_ceil(4);
    while step > 0 {
        let centre = best.cluster.nodes;
        if !consider(&mut best, centre + step)? && !consider(&mut best, centre.saturating_sub(step))? {
            step /= 2;
        }
    }
    Ok(best)
}

/// A cost that no fleet of this `machine` beats, given that it has at least `least` nodes.
fn cost_bound(context: &Context<'_>, machine: &MachineType, hardware: &Cluster, least: usize) -> f64 {
    if !pays_for_bytes(hardware) {
        return price_of(machine, context.configured, least);
    }
    let (most, price) = (largest_fleet(context.configured), hardware.goal.origin_bandwidth_price());
    let least_bill = |nodes| {
        price * least_origin_bandwidth(context, &with_nodes(context.configured, hardware, nodes)).unwrap_or(0.0)
    };
    let (floor, mut bound, mut first) = (least_bill(most), f64::INFINITY, least);
    // Fleets from `first` to `last` cost at least the machines of the one and the bill of the other.
    while first <= most && price_of(machine, context.configured, first) + floor < bound {
        let last = (first + first / BOUND_STEPS).min(most);
        bound = bound.min(price_of(machine, context.configured, first) + least_bill(last).max(floor));
        first = last + 1;
    }
    bound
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
                last = Search::new(context, &with_nodes(context.configured, &last.cluster, nodes), Aim::Good)
                    .run(Some(&last))?
                    .best;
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
