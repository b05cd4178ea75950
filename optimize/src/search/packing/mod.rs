//! A good assignment for a large fleet, from an estimate that is a hundred times cheaper to change.
//!
//! Given the level to which a node's cache is filled, each tenant's bytes, latency and load do not
//! depend on the others. So a node is the sum of its tenants' rows over the levels, and a move is
//! priced without looking at the tenants that stay. What that leaves out, such as the overall goals
//! and how a lost node changes the others' hits, the full estimate finds afterwards. The goals that
//! it sees missed then push harder in another round.

mod bins;
mod chain;
mod rows;

use self::bins::Bins;
use self::chain::Packer;
use self::rows::{Levels, Pressure};
use super::anneal::{WARM, anneal};
use crate::clock::Clock;
use crate::estimate::{Draft, Figures, allowance};
use crate::goals::ServiceGoal;
use crate::rules::Rules;

/// The most rounds after the first. Each only mends, so it has one part in this many of the work, and this share of the heat.
const ROUNDS: u64 = 8;
const ROUND_PART: u64 = 4;
const ROUND_HEAT: f64 = 0.15;
/// The merit of missing the goal of one site by all of its limit, over a site's mean share of the merit.
const SITE_WEIGHT: f64 = 20.0;

/// The best draft found from `start`. `progress` gives the clock of a round, from the part of the work that it gets.
pub(super) fn pack<'a, P: Fn() -> f64>(
    start: Draft<'a>,
    (rules, clock): (&Rules, &Clock<'_>),
    seed: u64,
    progress: impl Fn(u64) -> P,
) -> Draft<'a> {
    let (problem, sites, levels) = (start.problem, start.assignment.len(), Levels::new(&start));
    let site_weight = SITE_WEIGHT / sites as f64;
    let mut pressure = Pressure { overall: Figures::default(), site_errors: vec![0.0; sites], site_weight };
    let (mut assignment, mut load_error, mut best) = (start.assignment.clone(), 0.0, start);
    for round in 0..=ROUNDS {
        let (heat, progress) = if round == 0 { (1.0, progress(1)) } else { (ROUND_HEAT, progress(ROUND_PART)) };
        if progress() >= 1.0 {
            break;
        }
        let rows = problem.table();
        let bins = Bins::new(&levels, &pressure, &rows, assignment, load_error);
        let mut packer = Packer::new(bins, problem, rules, 2.0 / rules.nodes as f64 / heat);
        anneal(&mut packer, problem, (heat * WARM, seed.wrapping_add(round)), |_| progress());
        if clock.is_overdue() {
            break;
        }
        let seemed_to_fit = !packer.bins.is_overloaded();
        assignment = packer.bins.assignment;
        assignment.iter_mut().for_each(|nodes| nodes.sort_unstable());

        let draft = Draft::new(problem, best.split.clone(), (assignment.clone(), &[]), best.variants.clone());
        let (standing, misses) = (draft.standing(), draft.worst_excesses());
        if standing < best.standing() {
            best = draft;
        }
        if standing.is_feasible() {
            break;
        }
        // A miss shows how far the rows are out.
        let correct = |error: &mut f64, excess: f64| *error += excess.max(0.0);
        correct(&mut load_error, if seemed_to_fit { misses.nodes } else { 0.0 });
        pressure.site_errors.iter_mut().zip(&misses.sites).for_each(|(error, &excess)| correct(error, excess));
        if misses.sites.iter().any(|&excess| excess > 0.0) {
            pressure.site_weight *= 2.0;
        }
        for goal in ServiceGoal::ALL.into_iter().filter(|&goal| misses.overall[goal] > 0.0) {
            let allowed = problem.traffics[0].overall_limits[goal].map_or(1.0, |limit| allowance(goal, limit));
            pressure.overall[goal] = (3.0 * pressure.overall[goal]).max(0.5 / allowed);
        }
    }
    best
}
