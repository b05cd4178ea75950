//! Stage 4: set the obvious choices beside the plan.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, Partitioning};
use cacheplan_solver_core::goal::Objective;
use serde::Serialize;

use super::size::{Minimized, RAM_TOLERANCE, ample_ram, refit_ram, shrink_ram};
use crate::admission::with_admissions;
use crate::assignment::{assigned, everywhere};
use crate::bisect::least_count;
use crate::context::Context;
use crate::hardware::{largest_fleet, with_nodes, with_ram};
use crate::judge::{Candidate, Stress, TIE, model_work_of};
use crate::rules::Rules;
use crate::search::greedy_assignment;
use crate::trial::Standard;

/// Everything on every node may have up to this many times the plan's nodes, and this many more.
const MOST_GROWTH: usize = 8;
/// Nobody would split or pack by hand if that took over this many times the plan's hardware.
const DEPLOYABLE: f64 = 2.0;
/// A goal that takes this many times its allowance by the formulas is missed in a replay too.
const FAR: f64 = 1.1;
/// The verdicts that sizing one choice takes, roughly.
const SIZING_VERDICTS: f64 = 30.0;

/// A way to run the fleet that needs no planner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Choice {
    /// The cluster as it was given.
    AsConfigured,
    /// Every site on every node, in one shared cache.
    Everywhere,
    /// Every site on every node, each with the same share of the RAM.
    EqualSplit,
    /// The busiest site first, each on the least busy of as few nodes as its traffic needs.
    Greedy,
}

/// How an obvious choice fares. Where the plan sizes the fleet, the choice gets the least hardware
/// on which it meets the goals; if there is none, the plan's. An equal split and greedy packing are
/// left out if they saturate a station, or need over twice the plan's hardware.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// Which choice.
    pub choice: Choice,
    /// Whether it meets every goal.
    pub feasible: bool,
    /// Whether it does, and is as good as the plan in what is minimised.
    pub is_best: bool,
    /// Its nodes in each point of presence.
    pub nodes: usize,
    /// Its RAM on each node, in bytes; the most, where nodes have their own.
    pub ram: f64,
    /// Its mean latency in seconds; `None` if unbounded.
    pub mean_latency: Option<f64>,
    /// Its hit ratio.
    pub hit_ratio: f64,
    /// The utilisation of its busiest CPU, disk or link.
    pub max_utilization: f64,
}

impl Alternative {
    fn new(choice: Choice, candidate: &Candidate, is_best: bool) -> Self {
        let Stress { mean_latency, hit_ratio, max_utilization, .. } = candidate.stresses[0];
        let (cluster, ram) = (&candidate.cluster, candidate.cluster.stated_ram());
        let is_up = |(is_retired, sites): (bool, Vec<usize>)| usize::from(!is_retired || !sites.is_empty());
        let nodes = cluster.per_node(|group| group.retire).into_iter().zip(cluster.sites_on_nodes()).map(is_up).sum();
        Self {
            choice,
            feasible: candidate.is_feasible(),
            is_best,
            nodes,
            ram,
            mean_latency,
            hit_ratio,
            max_utilization,
        }
    }
}

pub(super) struct Compared {
    /// The plan, which is an obvious choice if one is as good as what the search found.
    pub best: Candidate,
    pub alternatives: Vec<Alternative>,
    /// Whether there was time for every choice.
    pub is_complete: bool,
}

pub(super) fn compare(context: &Context<'_>, minimized: &Minimized, found: Candidate) -> Result<Compared, Error> {
    let untuned = with_admissions(&found.cluster, context.configured);
    let (mut choices, mut is_complete) = (Vec::new(), true);
    for choice in distinct_choices(context, &untuned) {
        let cluster = built(context, choice, &untuned);
        // The headroom matters more, and takes about a verdict on the plan.
        if !context.clock.has_time_for(model_work_of(&cluster).verdict + model_work_of(&found.cluster).verdict) {
            is_complete = false;
            continue;
        }
        if is_hopeless(context, choice, &cluster, &found)? {
            continue;
        }
        let is_the_plan = context.standard.is_over_time && cluster == found.cluster;
        let candidate = if is_the_plan { found.clone() } else { sized(context, choice, context.judge(cluster)?)? };
        is_complete &= !candidate.is_cut_short;
        if !candidate.is_cut_short && is_deployable(choice, &candidate, &found) {
            choices.push((choice, candidate));
        }
    }
    let mut best = found;
    // The first choice has the last word.
    for (choice, candidate) in choices.iter().rev() {
        let is_allowed =
            !context.settings.keep_partitioning || candidate.cluster.partitioning == context.configured.partitioning;
        // A choice that disturbs more must earn that, and cannot where the change is what counts.
        let is_faster = candidate.objective < best.objective * (1.0 - TIE) && !context.prefers_calm();
        let is_smaller = !is_as_good(minimized, *choice, &best, candidate);
        if is_allowed
            && (!context.is_running() || candidate.change <= best.change || is_faster || is_smaller)
            && is_as_good(minimized, *choice, candidate, &best)
            && candidate.objective <= best.objective * (1.0 + TIE)
        {
            best = candidate.clone();
        }
    }
    let alternative = |(choice, candidate): &(Choice, Candidate)| {
        Alternative::new(*choice, candidate, is_as_good(minimized, *choice, candidate, &best))
    };
    Ok(Compared { alternatives: choices.iter().map(alternative).collect(), best, is_complete })
}

fn is_as_good(minimized: &Minimized, choice: Choice, candidate: &Candidate, plan: &Candidate) -> bool {
    let tie = match minimized {
        // The configured nodes have no price, unless they are kept.
        Minimized::Cost(_) if choice == Choice::AsConfigured && candidate.cluster.node_groups.is_empty() => {
            return false;
        }
        Minimized::Ram => 3.0 * RAM_TOLERANCE,
        _ => TIE,
    };
    candidate.is_feasible()
        && (!plan.is_feasible() || minimized.value_of(candidate) <= minimized.value_of(plan) * (1.0 + tie))
}

/// The choices that differ from each other on `hardware`, and that the model can predict.
fn distinct_choices(context: &Context<'_>, hardware: &Cluster) -> impl Iterator<Item = Choice> {
    let (configured, has_rivals) = (context.configured, hardware.sites.len() > 1);
    // Fixed partitions without sizes are a request to the planner, not a configuration.
    let is_complete = configured.validate_complete().and_then(|()| configured.validate_predictable()).is_ok();
    let choices = [
        (Choice::AsConfigured, is_complete),
        (Choice::Everywhere, context.can_share),
        (Choice::EqualSplit, has_rivals),
        (Choice::Greedy, has_rivals && hardware.nodes > 1),
    ];
    choices.into_iter().filter_map(|(choice, is_distinct)| is_distinct.then_some(choice))
}

/// Whether someone might run `candidate` in place of `plan`. People do run the first two choices, however bad.
fn is_deployable(choice: Choice, candidate: &Candidate, plan: &Candidate) -> bool {
    let is_sized = !matches!(plan.cluster.goal.minimize, Objective::Latency | Objective::Moves);
    let is_in_proportion = candidate.is_feasible() && candidate.cluster.ram <= DEPLOYABLE * plan.cluster.ram;
    matches!(choice, Choice::AsConfigured | Choice::Everywhere)
        || (candidate.latency.is_finite() && (!is_sized || !plan.is_feasible() || is_in_proportion))
        || candidate.beats(plan, TIE)
}

/// Whether the formulas find `choice` so far from the goals on twice the nodes of `plan` that no replay need say so.
fn is_hopeless(context: &Context<'_>, choice: Choice, planned: &Cluster, plan: &Candidate) -> Result<bool, Error> {
    let is_by_hand = matches!(choice, Choice::EqualSplit | Choice::Greedy);
    if !is_by_hand || !context.buys_for_many_logs() || !plan.is_feasible() {
        return Ok(false);
    }
    let misses_far = |nodes: usize| Ok::<_, Error>(by_formulas(context, choice, planned, nodes)?.tightness() > FAR);
    Ok(misses_far(planned.nodes)?
        && misses_far((DEPLOYABLE as usize * planned.nodes).min(largest_fleet(context.configured)))?)
}

/// The formulas' verdict on `choice` with so many `nodes` like those of `planned`.
fn by_formulas(context: &Context<'_>, choice: Choice, planned: &Cluster, nodes: usize) -> Result<Candidate, Error> {
    let cluster = built(context, choice, &with_nodes(context.configured, planned, nodes));
    Candidate::in_full(&context.running, cluster, Standard::default())
}

fn built(context: &Context<'_>, choice: Choice, hardware: &Cluster) -> Cluster {
    match choice {
        // New nodes start empty.
        Choice::AsConfigured
            if context.is_resized() && context.settings.running_nodes < Some(context.configured.nodes) =>
        {
            let mut cluster = context.configured.clone();
            cluster.sites.clone_from(&context.running.sites);
            cluster
        }
        Choice::AsConfigured => context.configured.clone(),
        Choice::Everywhere => everywhere(hardware, Partitioning::Dynamic),
        Choice::EqualSplit => everywhere(hardware, Partitioning::Equal),
        Choice::Greedy => {
            let assignment = greedy_assignment(hardware, &Rules::new(&context.running, hardware));
            let is_equal = context.partitionings() == [Partitioning::Equal] || !context.can_share;
            assigned(hardware, if is_equal { Partitioning::Equal } else { Partitioning::Dynamic }, &assignment)
        }
    }
}

/// The choice on the least hardware on which it meets the goals, given its verdict on the plan's.
fn sized(context: &Context<'_>, choice: Choice, as_planned: Candidate) -> Result<Candidate, Error> {
    let (planned, is_common) = (&as_planned.cluster, choice == Choice::Everywhere);
    let judge = |hardware: &Cluster| context.judge(built(context, choice, hardware));
    if choice == Choice::AsConfigured
        || context.clock.was_stopped()
        || !context.clock.has_time_for(SIZING_VERDICTS * model_work_of(planned).verdict)
    {
        return Ok(as_planned);
    }
    match planned.goal.minimize {
        Objective::Ram => {
            let most =
                if is_common { ample_ram(context) * planned.sites.len() as f64 } else { DEPLOYABLE * planned.ram };
            let start = if as_planned.is_feasible() { as_planned.clone() } else { judge(&with_ram(planned, most))? };
            if start.is_feasible() && context.standard.is_over_time {
                return refit_ram(context, as_planned, most);
            } else if start.is_feasible() {
                return shrink_ram(context, start, RAM_TOLERANCE, |hardware, _| judge(hardware).map(Some));
            }
        }
        Objective::Nodes | Objective::Cost if !as_planned.is_feasible() => {
            let most = if is_common { MOST_GROWTH * (planned.nodes + 1) } else { DEPLOYABLE as usize * planned.nodes };
            let most = most.min(largest_fleet(context.configured));
            let on = |nodes| judge(&with_nodes(context.configured, planned, nodes));
            let holds = |nodes| Ok::<_, Error>(on(nodes)?.is_feasible());
            if most > planned.nodes && context.buys_for_many_logs() {
                // The formulas' number is mostly the replay's too, which two replays show.
                let guess = least_count(planned.nodes + 1, most, |nodes| {
                    Ok::<_, Error>(by_formulas(context, choice, planned, nodes)?.is_feasible())
                })?;
                let guessed = on(guess)?;
                if guessed.is_feasible() && (guess == planned.nodes + 1 || !holds(guess - 1)?) {
                    return Ok(guessed);
                }
            }
            if most > planned.nodes && holds(most)? {
                return on(least_count(planned.nodes + 1, most, holds)?);
            }
        }
        _ => {}
    }
    Ok(as_planned)
}
