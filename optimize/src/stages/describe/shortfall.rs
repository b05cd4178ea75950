//! Why no plan meets the goals.

use cacheplan_solver_core::cluster::Partitioning;
use cacheplan_solver_core::internal::Hardware;
use cacheplan_solver_core::{Error, limits};

use crate::admission::with_admissions;
use crate::assignment::{assigned, assignment_of, everywhere};
use crate::context::Context;
use crate::goals::{Condition, Measure, Reading};
use crate::judge::{Candidate, model_work_of};
use crate::rules::Rules;
use crate::trial::{Standard, Trial};

/// Why a goal is missed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reason {
    /// The requests that no cache can answer miss it already: those that are uncacheable, or for
    /// an object that is new, changed or expired. No hardware helps.
    Origin,
    /// The nodes hold too little.
    Ram,
    /// The nodes' CPUs, disks or links have too much to do.
    Load,
    /// The goals for where sites go contradict each other, or the size of the fleet.
    Placement,
    /// Only hits that are extrapolated beyond the logs would meet it, and a replay cannot confirm those.
    ShortLog,
}

/// A goal that the closest plan misses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shortfall {
    /// The goal and the closest plan's value, in the condition where it is worst.
    pub reading: Reading,
    /// Why.
    pub reason: Reason,
    /// The value with unbounded RAM and idle nodes, which no fleet beats. `None` if it is unbounded,
    /// or for a goal about the nodes themselves.
    pub ideal: Option<f64>,
}

/// Each goal that `closest` misses, the worst first.
pub(super) fn shortfalls(context: &Context<'_>, closest: &Candidate) -> Result<Vec<Shortfall>, Error> {
    // With unbounded RAM, sharing changes nothing but whether the model takes the policy.
    let partitioning = if context.can_share { Partitioning::Dynamic } else { Partitioning::Equal };
    let roomy = assigned(&closest.cluster, partitioning, &assignment_of(&closest.cluster));
    let roomy = roomy.with_hardware(|node| Hardware { ram: f64::INFINITY, ..node });
    // A tuned size limit is a way to save RAM.
    let roomy = with_admissions(&roomy, context.configured);
    // The fewest nodes keep the fewest copies fresh.
    let rules = Rules::new(&context.running, &roomy);
    let mut ideal = everywhere(&roomy, partitioning);
    ideal
        .sites
        .iter_mut()
        .zip(&rules.sites)
        .for_each(|(site, rule)| site.nodes = Some(rules.usable[..rule.least].to_vec()));
    let ideal = ideal.with_hardware(|node| Hardware { cores: limits::CORES, disk: 0.0, bandwidth: None, ..node });

    let work = model_work_of(&closest.cluster);
    let mut seen = std::collections::HashSet::new();
    let mut trials: Vec<(Condition, [Trial; 4])> = Vec::new();
    let mut shortfalls = Vec::new();
    for &reading in &closest.broken {
        if !seen.insert((format!("{:?}", reading.measure), reading.site, reading.node)) {
            continue;
        }
        // Short of time, the first condition that was tried explains the others too.
        let is_known = trials.iter().any(|(condition, _)| *condition == reading.condition);
        if trials.is_empty() || (!is_known && context.clock.has_time_for(2.0 * work.evaluation)) {
            let in_ideal = if reading.condition.is_loss() { Condition::Normal } else { reading.condition };
            let (shown, standard) =
                (context.trial(&ideal, in_ideal)?, Standard { is_promise: false, ..context.standard });
            let likely =
                if standard.replayer.is_some() { Trial::new(&ideal, in_ideal, standard)? } else { shown.clone() };
            let hoped = match standard.replayer {
                Some(_) => Trial::new(&closest.cluster, reading.condition, standard)?,
                None => Trial { readings: Vec::new(), ..shown.clone() },
            };
            trials.push((reading.condition, [context.trial(&roomy, reading.condition)?, likely, shown, hoped]));
        }
        let same = |trial: &Trial| trial.readings.iter().find(|other| other.is_same_goal(&reading)).copied();
        let both = trials.iter().find(|(condition, _)| *condition == reading.condition).or(trials.first());
        let [roomy, ideal, shown, hoped] = both.map_or([None; 4], |(_, trials)| trials.each_ref().map(same));

        let ideal = ideal.filter(|_| !reading.measure.is_about_node());
        let reason = match (roomy, ideal) {
            _ if reading.measure == Measure::MinRam => Reason::Ram,
            (None, _) => Reason::Placement,
            _ if hoped.is_some_and(|hoped| !hoped.is_broken()) => Reason::ShortLog,
            (_, Some(ideal)) if ideal.is_broken() => Reason::Origin,
            (_, Some(_)) if shown.is_some_and(|shown| shown.is_broken()) => Reason::ShortLog,
            (Some(roomy), _) if roomy.is_broken() => Reason::Load,
            _ => Reason::Ram,
        };
        shortfalls.push(Shortfall { reading, reason, ideal: ideal.and_then(|ideal| ideal.value) });
    }
    Ok(shortfalls)
}
