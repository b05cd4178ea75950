//! How much more traffic a plan can take.

use cacheplan_solver_core::cluster::Cluster;
use cacheplan_solver_core::{Error, limits};
use rayon::prelude::*;

use crate::bisect::narrow;
use crate::context::Context;
use crate::goals::{Condition, Reading};
use crate::judge::{Candidate, model_work_of};
use crate::trial::tightest_of;

/// The range of the factors on the load that are tried.
const LARGEST_FACTOR: f64 = 1e9;
const SMALLEST_FACTOR: f64 = 1e-3;
/// The share within which the factor is found.
const TOLERANCE: f64 = 2e-4;
/// The load changes by this factor at a time until the limit is between two tries.
const STRIDE: f64 = 3.0;
/// The evaluations that following one condition takes, roughly.
const EVALUATIONS: f64 = 16.0;

/// The load at which the first goal breaks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Headroom {
    /// The highest factor on every site's rate at which the goals still hold, in every condition
    /// that they name. Below 1 for a plan that misses them, and 0 if less traffic does not help.
    pub load_factor: f64,
    /// The goal that breaks, just above that factor.
    pub first_broken: Reading,
}

/// The time limit came before the headroom was found.
pub(super) struct TooLate;

/// The tightest goal in `condition`, at `factor` times the load.
fn tightest_at(context: &Context<'_>, cluster: &Cluster, condition: Condition, factor: f64) -> Result<Reading, Error> {
    let mut loaded = cluster.clone();
    loaded.load = (cluster.load * factor).clamp(limits::SMALLEST_QUANTITY, limits::LARGEST_QUANTITY);
    Ok(context.trial(&loaded, condition)?.tightest())
}

/// `None` if no load breaks a goal, as when there is no traffic.
///
/// There may be hundreds of conditions. It follows one to its limit, and then looks whether another
/// breaks before that.
pub(super) fn headroom(context: &Context<'_>, plan: &Candidate) -> Result<Result<Option<Headroom>, TooLate>, Error> {
    let (cluster, work) = (&plan.cluster, model_work_of(&plan.cluster));
    let at = |condition, factor| tightest_at(context, cluster, condition, factor);
    let has_time = || context.clock.has_time_for(EVALUATIONS * work.evaluation + work.verdict);
    let mut first_broken = tightest_of(plan.stresses.iter().map(|stress| stress.tightest));
    let (holds_now, mut bad) = (!first_broken.is_broken(), 1.0);
    while !first_broken.is_broken() {
        if bad > LARGEST_FACTOR || cluster.load == 0.0 {
            return Ok(Ok(None));
        } else if !has_time() {
            return Ok(Err(TooLate));
        }
        bad *= STRIDE;
        first_broken = at(first_broken.condition, bad)?;
    }
    while has_time() {
        let condition = first_broken.condition;
        let mut good = if holds_now { 1.0 } else { bad / STRIDE };
        while !holds_now && at(condition, good)?.is_broken() {
            if good < SMALLEST_FACTOR {
                return Ok(Ok(Some(Headroom { load_factor: 0.0, first_broken })));
            }
            good /= STRIDE;
        }
        let (load_factor, _) = narrow::<Error>((good, bad), TOLERANCE, |factor| {
            let reading = at(condition, factor)?;
            if reading.is_broken() && factor < bad {
                (first_broken, bad) = (reading, factor);
            }
            Ok(!reading.is_broken())
        })?;
        let others =
            plan.stresses.par_iter().filter(|other| other.condition != condition && !context.clock.is_overdue());
        let readings: Vec<Reading> = others.map(|other| at(other.condition, load_factor)).collect::<Result<_, _>>()?;
        match (!readings.is_empty()).then(|| tightest_of(readings)).filter(Reading::is_broken) {
            _ if context.clock.is_overdue() => break,
            Some(reading) => (first_broken, bad) = (reading, load_factor),
            None => return Ok(Ok(Some(Headroom { load_factor, first_broken }))),
        }
    }
    Ok(Err(TooLate))
}
