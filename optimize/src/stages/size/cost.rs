//! The cheapest fleet, and what more money buys.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::MachineType;
use serde::Serialize;

use super::nodes::fewest_nodes;
use crate::bound::least_origin_bandwidth;
use crate::context::Context;
use crate::goals::pays_for_bytes;
use crate::hardware::{largest_fleet, with_nodes};
use crate::judge::{Candidate, TIE};
use crate::search::{Aim, Found, Search, Searched};

/// The frontier is sampled at these multiples of the least cost.
const BUDGETS: [f64; 5] = [1.15, 1.35, 1.6, 2.0, 3.0];
/// A dearer fleet joins the frontier only if it is faster by this share.
const WORTHWHILE: f64 = 0.005;
/// The bound on cost takes fleets together that differ by less than one part in this many.
const BOUND_STEPS: usize = 50;

/// A number of machines of one type, on which a plan meets the goals.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Purchase {
    /// The name of the machine type.
    pub machine: String,
    /// The nodes in each point of presence.
    pub nodes: usize,
    /// The price of the nodes of all points of presence, and of the origins' bytes.
    pub cost: f64,
    /// The part of that which pays for the origins' bytes.
    pub origin_cost: f64,
    /// The mean latency of the best plan found on them, in seconds.
    pub mean_latency: f64,
}

impl Purchase {
    fn new(machine: &MachineType, plan: &Candidate) -> Self {
        let (nodes, cost) = (plan.cluster.nodes, cost_of(machine, plan));
        Self { machine: machine.name.clone(), nodes, cost, origin_cost: bill_of(plan), mean_latency: plan.latency }
    }
}

fn price_of(machine: &MachineType, cluster: &Cluster, nodes: usize) -> f64 {
    machine.price * nodes as f64 * f64::from(cluster.pops)
}

/// What the origins' bytes add to the cost that is minimised.
pub(crate) fn bill_of(plan: &Candidate) -> f64 {
    if pays_for_bytes(&plan.cluster) { plan.cluster.goal.origin_bandwidth_price() * plan.origin_bandwidth } else { 0.0 }
}

pub(super) fn cost_of(machine: &MachineType, plan: &Candidate) -> f64 {
    price_of(machine, &plan.cluster, plan.cluster.nodes) + bill_of(plan)
}

fn built_of(configured: &Cluster, machine: &MachineType) -> Cluster {
    let mut hardware = configured.clone();
    hardware.set_machine(machine);
    hardware
}

/// What there is to buy.
#[derive(Clone)]
pub(crate) struct Purchases {
    /// The type of the cheapest fleet.
    pub machine: MachineType,
    /// No fleet that meets the goals costs less.
    pub bound: f64,
    /// The cheapest number of each type that meets the goals.
    pub by_type: Vec<Purchase>,
    pub frontier: Vec<Purchase>,
}

pub(super) fn cheapest(context: &Context<'_>) -> Result<(Found, Purchases), Error> {
    let configured = context.configured;
    let (mut bound, mut is_exhaustive, mut options) = (f64::INFINITY, true, Vec::new());
    for machine in &configured.goal.machines {
        let hardware = built_of(configured, machine);
        if !options.is_empty() && !context.clock.allows_search(0.0) {
            bound = bound.min(price_of(machine, configured, 1));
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
    let rank = |(machine, plan): &(&MachineType, Candidate)| (plan.violation(), cost_of(machine, plan), plan.latency);
    options.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));

    let (machine, best) = &mut options[0];
    if !context.clock.must_stop() {
        let fastest = Search::new(context, &best.cluster, Aim::Best).run(Some(best))?.best;
        *best = best.clone().or_better(fastest, TIE);
    }
    // With a price on bytes, not every size of fleet was tried.
    let searched = Searched::all_if(is_exhaustive && !pays_for_bytes(configured));
    let (machine, found) = (machine.clone(), Found { best: best.clone(), searched });
    options.retain(|(_, plan)| plan.is_feasible());
    let by_type: Vec<_> = options.iter().map(|(machine, plan)| Purchase::new(machine, plan)).collect();
    let frontier = frontier(context, &options, by_type.clone())?;
    Ok((found, Purchases { machine, bound, by_type, frontier }))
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
    let floor = least_bill(&with_nodes(&fewest.cluster, most));
    let (mut best, mut tried) = (fewest, vec![least]);
    let mut consider = |best: &mut Candidate, nodes: usize| {
        if !(least..=most).contains(&nodes) || tried.contains(&nodes) || context.clock.must_stop() {
            return Ok(false);
        }
        tried.push(nodes);
        let hardware = with_nodes(&best.cluster, nodes);
        if price_of(machine, &hardware, nodes) + least_bill(&hardware) >= cost_of(machine, best) {
            return Ok(false);
        }
        let found = Search::new(context, &hardware, Aim::Good).run(Some(best))?.best;
        let is_cheaper = found.is_feasible() && cost_of(machine, &found) < cost_of(machine, best);
        Ok::<_, Error>(is_cheaper.then(|| *best = found).is_some())
    };
    let mut nodes = least;
    while nodes < most && price_of(machine, &best.cluster, nodes) + floor < cost_of(machine, &best) {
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
        return price_of(machine, hardware, least);
    }
    let (most, price) = (largest_fleet(context.configured), hardware.goal.origin_bandwidth_price());
    let least_bill = |nodes| price * least_origin_bandwidth(context, &with_nodes(hardware, nodes)).unwrap_or(0.0);
    let (floor, mut bound, mut first) = (least_bill(most), f64::INFINITY, least);
    // Fleets from `first` to `last` cost at least the machines of the one and the bill of the other.
    while first <= most && price_of(machine, hardware, first) + floor < bound {
        let last = (first + first / BOUND_STEPS).min(most);
        bound = bound.min(price_of(machine, hardware, first) + least_bill(last).max(floor));
        first = last + 1;
    }
    bound
}

/// The purchases that no cheaper one matches in latency. `purchases` has those of `options`, the cheapest first.
fn frontier(
    context: &Context<'_>,
    options: &[(&MachineType, Candidate)],
    mut purchases: Vec<Purchase>,
) -> Result<Vec<Purchase>, Error> {
    let Some(least_cost) = purchases.first().map(|purchase| purchase.cost) else { return Ok(purchases) };
    for (machine, fewest) in options {
        let mut last = fewest.clone();
        for budget in BUDGETS {
            let affordable =
                ((budget * least_cost - bill_of(&last)) / price_of(machine, &last.cluster, 1) + 1e-9) as usize;
            let nodes = affordable.min(largest_fleet(context.configured));
            if nodes > last.cluster.nodes && !context.clock.must_stop() {
                last = Search::new(context, &with_nodes(&last.cluster, nodes), Aim::Good).run(Some(&last))?.best;
                purchases.extend(last.is_feasible().then(|| Purchase::new(machine, &last)));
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
