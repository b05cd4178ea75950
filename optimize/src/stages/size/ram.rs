//! The least RAM on which some plan meets the goals.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, Partitioning};

use crate::bisect::narrow;
use crate::context::Context;
use crate::goals::Condition;
use crate::hardware::{rescaled, with_ram};
use crate::judge::{Candidate, TIE, model_work_of};
use crate::search::{Aim, Found, Search, Searched};

/// The share within which an assignment's least RAM is found.
pub(crate) const RAM_TOLERANCE: f64 = 1e-4;
/// The same where each verdict takes a replay.
const REPLAYED_TOLERANCE: f64 = 3e-3;
/// Other assignments are sought for a RAM that is smaller by each of these shares in turn.
const RAM_STEPS: [f64; 4] = [0.25, 0.05, 0.01, 0.002];
/// The last such share, where every assignment can be tried.
const LAST_RAM_STEP: f64 = 4e-4;
/// Dips in curves are sought down to this share of the RAM, at this many sizes for one site.
const DEEPEST_DIP: f64 = 0.05;
const DIP_SAMPLES: usize = 1000;
/// A feasible RAM is first cut by this share, and then by four times as much each time.
const FIRST_CUT: f64 = 0.004;
/// A RAM that must hold some bytes gets this many times as much, against rounding.
const SLACK: f64 = 1.001;

/// A RAM in which any node holds everything, however it is divided.
pub(crate) fn ample_ram(context: &Context<'_>) -> f64 {
    let sites = context.configured.sites.len();
    let footprints = (0..sites).map(|site| {
        let [least, _] = context.configured.goal.of_site(&context.configured.sites[site]).ram_range();
        context.workloads.footprint(site).max(least) + 2.0
    });
    let is_equal = context.partitionings() == [Partitioning::Equal];
    SLACK * if is_equal { sites as f64 * footprints.fold(0.0, f64::max) } else { footprints.sum() }
}

/// The plan with the least RAM that `plan_with` can make feasible, starting from a feasible `best`.
pub(crate) fn shrink_ram(
    context: &Context<'_>,
    mut best: Candidate,
    tolerance: f64,
    mut plan_with: impl FnMut(&Cluster, &Candidate) -> Result<Option<Candidate>, Error>,
) -> Result<Candidate, Error> {
    let (mut good, work) = (best.cluster.ram, model_work_of(&best.cluster));
    let mut fits = |ram: f64| {
        if !context.clock.allows_search(2.0 * work.verdict) {
            return Ok(false);
        }
        let found = plan_with(&with_ram(&best.cluster, ram), &best)?.filter(Candidate::is_feasible);
        Ok(found.map(|plan| best = plan).is_some())
    };
    let mut step = FIRST_CUT.max(tolerance);
    while good > 0.0 {
        let ram = if good < 2.0 { 0.0 } else { (good * (-step).exp()).max(1.0) };
        if !fits(ram)? {
            narrow::<Error>((good, ram.max(1.0)), tolerance, &mut fits)?;
            break;
        }
        (good, step) = (ram, 4.0 * step);
    }
    Ok(best)
}

/// `plan` on the least RAM up to `most` that meets the goals, or else the closest. It takes few verdicts, by going
/// after how near each one is.
pub(crate) fn refit_ram(context: &Context<'_>, plan: Candidate, most: f64) -> Result<Candidate, Error> {
    let (start, work) = (plan.cluster.clone(), model_work_of(&plan.cluster));
    let tolerance = if context.standard.replayer.is_some() { REPLAYED_TOLERANCE } else { RAM_TOLERANCE };
    let log_ram = |plan: &Candidate| plan.cluster.ram.max(1.0).ln();
    // Misses fall about as the fourth root of the RAM.
    let mut step = (4.0 * plan.tightness().ln().abs()).clamp(tolerance, 1.0);
    let (mut good, mut bad) = if plan.is_feasible() { (Some(plan), None) } else { (None, Some(plan)) };
    while context.clock.allows_search(2.0 * work.verdict) {
        let ram = match (&good, &bad) {
            (Some(good), Some(bad))
                if log_ram(good) - log_ram(bad) > 1.001 * tolerance && good.cluster.ram > bad.cluster.ram + 1.0 =>
            {
                let [spare, lack] = [good, bad].map(|plan| plan.tightness().ln().abs());
                let share = Some(lack / (lack + spare)).filter(|share| share.is_finite()).unwrap_or(0.5);
                (log_ram(bad) + share.clamp(0.25, 0.75) * (log_ram(good) - log_ram(bad))).exp()
            }
            (Some(good), None) if good.cluster.ram > 0.0 => (log_ram(good) - step).exp().floor(),
            (None, Some(bad)) if bad.cluster.ram < most => (log_ram(bad) + step).exp().min(most),
            _ => break,
        };
        let cluster = rescaled(&start, ram);
        step *= 3.0;
        let is_known = good.iter().chain(&bad).any(|known| known.cluster.ram == cluster.ram);
        if is_known && good.is_some() && bad.is_some() {
            break;
        } else if !is_known {
            let judged = context.judge(cluster)?;
            if judged.is_feasible() { good = Some(judged) } else { bad = Some(judged) }
        }
    }
    Ok(good.or(bad).expect("the first plan is one or the other"))
}

pub(super) fn least_ram(context: &Context<'_>) -> Result<Found, Error> {
    let ample = with_ram(context.configured, ample_ram(context));
    let first = Search::new(context, &ample, Aim::Feasible).run_until_feasible()?;
    if !first.best.is_feasible() {
        return Ok(first);
    }
    let is_over = context.series(ample.nodes);
    let shrink = |plan, may_stop: bool| {
        shrink_ram(context, plan, RAM_TOLERANCE, |hardware, plan| match may_stop && is_over() {
            true => Ok(None),
            false => Search::new(context, hardware, Aim::Feasible).keeping_assignment(plan).map(Some),
        })
    };
    // Even a stopped search owes an answer of the right order.
    let mut best = shrink(first.best, false)?;
    let is_small = Search::new(context, &ample, Aim::Feasible).is_small();
    for step in RAM_STEPS.into_iter().chain(is_small.then_some(LAST_RAM_STEP)) {
        while ample.nodes > 1 && !is_over() {
            let hardware = with_ram(&ample, best.cluster.ram * (1.0 - step));
            if hardware.ram >= best.cluster.ram {
                break;
            }
            let found = Search::new(context, &hardware, Aim::Feasible).run(Some(&best))?.best;
            if !found.is_feasible() {
                break;
            }
            best = shrink(found, true)?;
        }
    }
    if !is_over()
        && let Some(smaller) = below_dips(context, &best)?
    {
        best = shrink(smaller, true)?;
    }
    let searched = Searched::all_if(is_small && !is_over());
    if context.clock.must_stop() {
        return Ok(Found { best, searched });
    }
    let fastest = Search::new(context, &best.cluster, Aim::Good).run(Some(&best))?.best;
    let best = if fastest.beats(&best, TIE) { shrink(fastest, true)? } else { best };
    Ok(Found { best, searched })
}

/// A plan that misses its goals with ample RAM, on no more RAM than it uses.
pub(crate) fn without_idle_ram(context: &Context<'_>, closest: Candidate) -> Result<Candidate, Error> {
    let metrics = context.trial(&closest.cluster, Condition::Normal)?.metrics;
    let lent = closest.cluster.per_node(|group| closest.cluster.lends_ram_to(group));
    let used = metrics.nodes.iter().zip(lent).filter(|own| own.1).map(|(node, _)| node.ram_used).fold(0.0, f64::max);
    let smaller =
        Search::new(context, &with_ram(&closest.cluster, SLACK * used), Aim::Good).keeping_assignment(&closest)?;
    Ok(if closest.beats(&smaller, TIE) || smaller.is_feasible() { closest } else { smaller })
}

/// Looks below the RAM of `best` for a smaller one that does as well. Bisection
/// alone would pass over a [dip](crate::estimate::Workloads::may_dip).
fn below_dips(context: &Context<'_>, best: &Candidate) -> Result<Option<Candidate>, Error> {
    let cluster = &best.cluster;
    // Fixed partitions can stay small in a large RAM, so they have no dips.
    if !context.workloads.has_dips() || cluster.partitioning == Partitioning::Fixed || cluster.ram == 0.0 {
        return Ok(None);
    }
    let steps = (DIP_SAMPLES / cluster.sites.len()).min(DIP_SAMPLES / cluster.nodes);
    for step in (0..steps).take_while(|_| !context.clock.must_stop()) {
        let hardware = with_ram(cluster, cluster.ram * DEEPEST_DIP.powf(1.0 - step as f64 / steps as f64));
        let smaller = context.judge(hardware)?;
        if smaller.is_feasible() {
            return Ok(Some(smaller));
        }
    }
    Ok(None)
}
