//! Machines of several types together, for a fleet that keeps its nodes.

use cacheplan_solver_core::Error;

use super::purchases::cost_of;
use crate::bound::is_ruled_out;
use crate::context::Context;
use crate::hardware::{largest_fleet, with_added};
use crate::judge::Candidate;
use crate::search::{Aim, Search, Searched};

/// The most purchases that are listed for one budget.
const MOST_LISTED: usize = 100_000;

/// How many of each type are bought.
type Mix = Vec<usize>;

pub(super) struct Mixed {
    /// The cheapest plan on a mix, if that beats those of one type.
    pub best: Option<Candidate>,
    /// Whether the bound rules out every cheaper mix, and whether that or weighing every assignment does.
    pub is_bounded: bool,
    pub is_exhaustive: bool,
}

/// The mixes of at most so many `nodes` that cost less than `budget`, and would not with one more machine; `None` if
/// there are too many. A fleet that cannot meet the goals cannot with fewer machines either.
fn fullest(prices: &[f64], budget: f64, nodes: usize) -> Option<Vec<Mix>> {
    let mut mixes: Vec<(Mix, f64, usize)> = vec![(Vec::new(), budget, nodes)];
    for price in prices {
        let with_more = |(mix, left, nodes): (Mix, f64, usize)| {
            let counts = (0..=nodes).take_while(move |&count| count as f64 * price < left);
            counts.map(move |count| ([&mix[..], &[count]].concat(), left - count as f64 * price, nodes - count))
        };
        mixes = mixes.into_iter().flat_map(with_more).take(MOST_LISTED).collect();
        if mixes.len() == MOST_LISTED {
            return None;
        }
    }
    mixes.retain(|(mix, left, nodes)| {
        mix.iter().filter(|&&count| count > 0).count() > 1 && (*nodes == 0 || prices.iter().all(|price| price >= left))
    });
    mixes.sort_by(|a, b| b.1.total_cmp(&a.1));
    Some(mixes.into_iter().map(|(mix, ..)| mix).collect())
}

/// Looks for a mix that costs less than `plan`, which is the cheapest on machines of one type.
pub(super) fn cheaper_mix(context: &Context<'_>, plan: &Candidate) -> Result<Mixed, Error> {
    let (configured, is_over) = (context.configured, context.series(plan.cluster.nodes));
    let machines = &configured.goal.machines;
    let prices: Vec<f64> = machines.iter().map(|machine| machine.price * f64::from(configured.pops)).collect();
    let (mut mixed, mut failed) = (Mixed { best: None, is_bounded: true, is_exhaustive: true }, Vec::<Mix>::new());
    loop {
        let best = mixed.best.as_ref().unwrap_or(plan);
        let budget = (best.cluster.price().unwrap_or(0.0) - configured.price().unwrap_or(0.0)) * (1.0 - 1e-9);
        let is_open = |mix: &Mix| !failed.iter().any(|other| mix.iter().zip(other).all(|(own, other)| own <= other));
        let mixes = fullest(&prices, budget, largest_fleet(configured) - configured.nodes).filter(|_| !is_over());
        let Some(mixes) = mixes else { return Ok(Mixed { is_bounded: false, is_exhaustive: false, ..mixed }) };
        let Some(mix) = mixes.into_iter().find(is_open) else { return Ok(mixed) };
        let added: Vec<_> =
            machines.iter().zip(&mix).map(|(machine, &count)| (Some(machine.name.clone()), count)).collect();
        let hardware = with_added(configured, &best.cluster, &added);
        if !is_ruled_out(context, &hardware) {
            let found = Search::new(context, &hardware, Aim::Feasible).run(Some(best))?;
            if found.best.is_feasible() && cost_of(&found.best) < cost_of(best) {
                mixed.best = Some(found.best);
                continue;
            }
            (mixed.is_bounded, mixed.is_exhaustive) = (false, mixed.is_exhaustive && found.searched == Searched::All);
        }
        failed.push(mix);
    }
}

#[test]
fn only_mixes_that_have_no_room_for_more_are_listed() {
    assert_eq!(fullest(&[60.0, 150.0], 360.0, 9), Some(vec![vec![3, 1]]));
    assert_eq!(fullest(&[60.0, 150.0], 361.0, 9), Some(vec![vec![3, 1], vec![1, 2]]));
    assert_eq!(fullest(&[60.0, 150.0], 1e6, 2), Some(vec![vec![1, 1]]));
}
