//! The cheapest fleet.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::goal::MachineType;

use super::mix::cheaper_mix;
use super::nodes::fewest_nodes;
use super::purchases::{Purchase, Purchases, cost_of, price_of};
use crate::bound::least_origin_bandwidth;
use crate::context::Context;
use crate::goals::pays_for_bytes;
use crate::hardware::{built_of, kept_nodes, largest_fleet, with_nodes};
use crate::judge::{Candidate, TIE};
use crate::search::{Aim, Found, Search, Searched};

/// The bound on cost takes fleets together that differ by less than one part in this many.
const BOUND_STEPS: usize = 50;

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
