//! Stages 2 and 3 under a stricter standard than a search can afford: formulas search, and that standard decides.
//!
//! Each round searches by the formulas, judges what they found, and corrects their goals by how far off they were.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, Partitioning, Start};
use cacheplan_solver_core::goal::{Objective, Setting};

use super::relax::{Relaxation, relax, within_reach};
use super::size::{Minimized, ample_ram, refit_ram, size};
use crate::aims::{Aims, with_goals};
use crate::context::Context;
use crate::judge::{Candidate, TIE};
use crate::search::{Aim, Found, Search, Searched};

/// After so many rounds a plan that meets the goals will do. So will any, if its RAM is yet to be fitted.
const USUAL_ROUNDS: usize = 3;
/// Further rounds aim at the tight goals from beyond them, by each of these shares in turn.
const OVERSHOOTS: [f64; 4] = [0.002, 0.01, 0.04, 0.15];
/// Aims that move by less than this share have settled.
const SETTLED: f64 = 0.003;
/// The share of the time left that one round may take.
const ROUND_TIME: f64 = 0.6;

/// One round's plan, as judged by the strict standard.
type Tried = (Found, Minimized);

pub(super) fn confirm(context: &Context<'_>) -> Result<(Found, Minimized, Option<Relaxation>), Error> {
    let (configured, sizes_ram) = (context.configured, context.configured.goal.minimize == Objective::Ram);
    let mut tried = rounds(context, configured)?;
    // Counting uses makes a cache remember for longer, often for longer than the logs can confirm.
    let counts_uses = |(found, _): &Tried| {
        let cluster = &found.best.cluster;
        cluster.sites.iter().any(|site| cluster.admit_after_of(site) > 1)
    };
    let may_overreach = context.standard.replayer.is_some() && configured.start == Start::Warm;
    if may_overreach && configured.goal.tune.contains(&Setting::AdmitAfter) && tried.iter().any(counts_uses) {
        let mut plainer = configured.clone();
        plainer.goal.tune.retain(|setting| *setting != Setting::AdmitAfter);
        tried.extend(if context.clock.must_stop() { Vec::new() } else { rounds(context, &plainer)? });
    }
    let bound = tried.iter().filter_map(|(_, minimized)| minimized.bound()).fold(f64::INFINITY, f64::min);
    let rank = |(Found { best, .. }, minimized): &Tried| {
        (best.violation(), minimized.value_of(best), context.prefers_calm().then_some(best.change), best.objective)
    };
    let better = |a: Tried, b: Tried| if rank(&b) < rank(&a) { b } else { a };
    let (mut found, mut minimized) = tried.into_iter().reduce(better).expect("there is a first round");
    minimized.lower_bound_to(bound);

    // A dearer type of machine may have room to spare.
    for (_, plan) in if let Minimized::Cost(purchases) = &minimized { &purchases.plans[..] } else { &[] } {
        if !found.best.is_feasible() && !context.clock.must_stop() {
            let judged = context.judge(with_goals(&plan.cluster, configured))?;
            found.best = if judged.is_feasible() { judged } else { found.best };
        }
    }
    if !found.best.is_feasible() && !context.clock.must_stop() {
        let aimed = &Aims::at(context, &found.best)?.applied(configured, 0.0);
        let relaxed = |formulas: &Context<'_>| relax(formulas, formulas.judge(with_goals(&found.best.cluster, aimed))?);
        let (closest, _) = context.by_formulas(aimed, ROUND_TIME, relaxed)?;
        found.best = context.judge(with_goals(&closest.cluster, configured))?.or_better(found.best, TIE);
    }
    if sizes_ram && found.best.is_feasible() && found.best.tightness() < 1.0 - 10.0 * SETTLED {
        found.best = refit_ram(context, found.best, ample_ram(context))?;
    }
    let relaxation = within_reach(context, &found.best)?;
    Ok((found, minimized, relaxation))
}

/// The plans that searches for the goals of `asked` find. If the RAM is minimised, the last has the least that will do.
fn rounds(context: &Context<'_>, asked: &Cluster) -> Result<Vec<Tried>, Error> {
    let (configured, objective) = (context.configured, context.configured.goal.minimize);
    let has_only_ram_to_choose = configured.sites.len() == 1 && configured.nodes == 1 && asked.goal.tune.is_empty();
    let (mut tried, mut aims): (Vec<Tried>, Option<Aims>) = (Vec::new(), None);
    for beyond in [0.0; USUAL_ROUNDS].into_iter().chain(OVERSHOOTS) {
        let aimed = aims.as_ref().map_or_else(|| asked.clone(), |aims| aims.applied(asked, beyond));
        let search = |formulas: &Context<'_>| mended(formulas, tried.last())?.map_or_else(|| size(formulas), Ok);
        let (found, minimized) = context.by_formulas(&aimed, ROUND_TIME, search)?;
        let best: Candidate = context.judge(with_goals(&found.best.cluster, configured))?;
        let is_enough = match objective {
            Objective::Ram => has_only_ram_to_choose || tried.len() + 1 >= USUAL_ROUNDS,
            Objective::Latency => has_only_ram_to_choose || best.is_feasible(),
            _ => {
                tried.len() + 1 >= USUAL_ROUNDS
                    && (best.is_feasible() || tried.iter().any(|own| own.0.best.is_feasible()))
            }
        };
        let next = (!is_enough && !context.clock.must_stop()).then(|| Aims::at(context, &best)).transpose()?;
        // Another round would find the same, unless it has yet to get past a goal that is only just missed.
        let is_agreed = best.is_feasible() == found.best.is_feasible() || objective == Objective::Ram;
        tried.push((Found { best, ..found }, minimized));
        match next {
            Some(next) if !is_agreed || !next.are_near(aims.as_ref(), SETTLED) => aims = Some(next),
            _ => break,
        }
    }
    let slack = |(found, _): &&Tried| found.best.tightness().ln().abs();
    let nearest = tried.iter().min_by(|a, b| slack(a).total_cmp(&slack(b))).filter(|_| objective == Objective::Ram);
    if let Some((found, minimized)) = nearest {
        let best = refit_ram(context, found.best.clone(), ample_ram(context))?;
        tried.push((Found { best, ..*found }, minimized.clone()));
    }
    Ok(tried)
}

/// The `last` round's purchase for many sites with other partitions, if it missed a goal and those meet the new aims.
/// No cheaper fleet meets aims that have only risen, and a search of every type of machine would take far longer.
fn mended(formulas: &Context<'_>, last: Option<&Tried>) -> Result<Option<Tried>, Error> {
    let Some((Found { best, .. }, Minimized::Cost(purchases))) = last else { return Ok(None) };
    let cluster = &best.cluster;
    if best.is_feasible()
        || !formulas.buys_for_many_logs()
        || cluster.partitioning != Partitioning::Fixed
        || formulas.prefers_calm()
    {
        return Ok(None);
    }
    let hardware = with_goals(cluster, formulas.configured);
    let (best, mut purchases) =
        (Search::new(formulas, &hardware, Aim::Best).keeping_assignment(best)?, purchases.clone());
    purchases.settle_on(formulas.configured, &best);
    Ok(best.is_feasible().then_some((Found { best, searched: Searched::Some }, Minimized::Cost(purchases))))
}
