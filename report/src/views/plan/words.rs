//! A plan in sentences. They are plain text: whoever shows them makes them safe for the medium.

use cacheplan_optimize::{Choice, Coverage, Plan, Reason, Relaxation, Shortfall, Unit};
use cacheplan_scenario::Kind;
use cacheplan_scenario::human::{bandwidth, counted, latency, node_list, number, percent, rate, size, time};
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use cacheplan_solver_core::goal::Objective;

use super::hardware::{additions, fleet, in_each_pop, on_nodes};
use crate::views::goals::{amount, are_set, goal_key, statement, subject_when};
use crate::views::sizes::least_size;

/// A log says nothing of more than this many times its traffic.
const FURTHEST_LOAD: f64 = 10.0;

/// The answer, in one sentence.
pub fn answer(plan: &Plan) -> String {
    let cluster = &plan.cluster;
    if let Some(Shortfall { reading, .. }) = plan.shortfalls.first() {
        let lead = match plan.coverage {
            Coverage::Stopped => "No plan that meets the goals was found in time",
            _ => "No plan meets the goals",
        };
        return format!("{lead}: in the closest, {}.", statement(cluster, reading));
    }
    let result = format!(
        "a mean latency of {}{} and a hit ratio of {}",
        latency(plan.metrics.mean_latency),
        if cluster.has_tail_goal() {
            format!(", a p99 of {}", latency(plan.metrics.p99_latency))
        } else {
            String::new()
        },
        percent(plan.metrics.hit_ratio)
    );
    let fleet = fleet(plan);
    let is_stopped = plan.coverage == Coverage::Stopped;
    let (so_far, which) = if is_stopped { (" so far", "found so far that") } else { ("", "that") };
    let meets = if are_set(cluster) { "meets the goals".into() } else { format!("keeps {}", under_cap(cluster)) };
    match cluster.goal.minimize {
        Objective::Ram if cluster.ram == 0.0 && !are_set(cluster) => {
            format!("No goal is set, so it takes no cache in RAM at all, at {result}.")
        }
        Objective::Ram if cluster.ram == 0.0 => format!("The goals hold with no cache in RAM at all, at {result}."),
        Objective::Ram => {
            format!("The least RAM {which} {meets} is {} {}, for {result}.", least_size(cluster.ram), on_nodes(cluster))
        }
        Objective::Moves => {
            let [moves, restarts] = [(plan.value as usize, "move"), (plan.restarts.len(), "restart")]
                .map(|(count, what)| counted(count, what));
            format!("The least change {which} {meets} is {moves} and {restarts}, for {result}.")
        }
        Objective::Cost | Objective::Nodes if !cluster.node_groups.is_empty() => {
            let (most, cost) = match cluster.goal.minimize {
                Objective::Cost => ("cheapest", format!(" at a cost of {} in all,", number(plan.value))),
                _ => ("smallest", String::new()),
            };
            let adds =
                if plan.added.is_empty() { "nothing".into() } else { additions(&plan.added) + &in_each_pop(cluster) };
            format!("The {most} fleet {which} {meets} adds {adds},{cost} for {result}.")
        }
        Objective::Nodes => format!("The smallest fleet {which} {meets} is {fleet}, for {result}."),
        Objective::Cost => {
            format!("The cheapest fleet {which} {meets} is {fleet}, at a cost of {}, for {result}.", number(plan.value))
        }
        _ => format!("On {fleet}, the best plan{so_far} has {result}."),
    }
}

fn under_cap(cluster: &Cluster) -> String {
    format!("every CPU, disk and link under {}", percent(cluster.goal.max_utilization))
}

/// Whether the plan was replayed, with both figures if it was.
fn replay(plan: &Plan) -> String {
    let Some(formulas) = &plan.by_formulas else {
        return "The plan was not replayed: it rests on the formulas alone.".into();
    };
    let figures = |metrics: &ClusterMetrics| {
        let [hits, mean, p99] =
            [percent(metrics.hit_ratio), latency(metrics.mean_latency), latency(metrics.p99_latency)];
        format!("{hits} hits, a mean of {mean}, a p99 of {p99} and {} to the origins", rate(metrics.origin_rate))
    };
    format!(
        "Replayed on its logs, the plan has {}. The formulas alone gave {}.",
        figures(&plan.metrics),
        figures(formulas)
    )
}

/// Why a goal is missed, in a few words.
pub fn cause(reason: Reason) -> &'static str {
    match reason {
        Reason::Origin => "requests that no cache can answer",
        Reason::Ram => "too little cache",
        Reason::Load => "nodes too busy",
        Reason::ShortLog => "too short a log",
        _ => "goals for where sites go",
    }
}

/// Why a goal is missed, in full.
pub fn explanation(shortfall: &Shortfall) -> String {
    let ideal = shortfall.ideal.map(|ideal| amount(shortfall.reading.measure, Some(ideal)));
    let with_ideal = |lead: &str| ideal.as_ref().map_or_else(String::new, |ideal| format!(" {lead} {ideal}."));
    match shortfall.reason {
        Reason::Origin => format!(
            "No hardware helps: requests that are uncacheable, or for a new, changed or expired object, always go to the origin.{}",
            with_ideal("Even with unbounded RAM and idle nodes it is")
        ),
        Reason::Ram => {
            format!("The nodes hold too little.{}", with_ideal("With unbounded RAM and idle nodes it would be"))
        }
        Reason::ShortLog => format!(
            "The logs are too short to confirm it: only extrapolated hits would meet it.{} Give longer logs, or plan from the scenario \
             that `fit` saves, which relies on extrapolation.",
            with_ideal("By extrapolation, with unbounded RAM and idle nodes it would be")
        ),
        Reason::Load => {
            "The nodes have too much to do, whatever they hold: it takes more nodes, cores, disks or bandwidth.".into()
        }
        _ => "The goals for where sites go cannot all hold on a fleet of this size.".into(),
    }
}

/// The key that a relaxation changes.
pub fn relaxed_key(cluster: &Cluster, relaxation: &Relaxation) -> String {
    let table = match relaxation.site {
        Some(site) => format!("site.{}.goal", cluster.sites[site].name),
        None => if relaxation.is_overall { "goal.overall" } else { "goal" }.into(),
    };
    format!("{table}.{}", relaxation.measure.key())
}

/// The best value within reach, in all its digits so that it can be copied.
pub fn within_reach(plan: &Plan) -> Option<String> {
    let relaxation = plan.relaxation.as_ref()?;
    let kind = match relaxation.measure.unit() {
        Unit::Seconds => Kind::Time,
        Unit::RequestsPerSecond => Kind::Rate,
        Unit::BytesPerSecond => Kind::Bandwidth,
        Unit::Bytes => Kind::Size,
        _ => Kind::Number,
    };
    let value = kind.format(relaxation.limit);
    Some(format!(
        "The best value within reach for {} is {value}: with that, a plan meets every goal.",
        relaxed_key(&plan.cluster, relaxation)
    ))
}

/// How much more traffic the plan can take.
pub fn headroom(plan: &Plan) -> String {
    let Some(headroom) = plan.headroom else {
        return if plan.omitted.contains(&"headroom") { "" } else { "No load breaks a goal." }.into();
    };
    let (reading, factor) = (&headroom.first_broken, headroom.load_factor);
    let limit = amount(reading.measure, Some(reading.limit));
    let breaks =
        format!("{} passes {limit} ({})", subject_when(&plan.cluster, reading), goal_key(&plan.cluster, reading));
    // Rounded down, since the goals must hold at the figure shown.
    let unit = 10f64.powf(factor.log10().floor() - 2.0);
    let is_logged = plan.cluster.has_measured_sites();
    let holds = if are_set(&plan.cluster) {
        "the goals hold".into()
    } else {
        format!("the plan keeps {}", under_cap(&plan.cluster))
    };
    let text = match factor {
        0.0 => return "No headroom: less traffic would not meet the goals either.".into(),
        1.0..1.01 => return format!("No headroom: with 1% more traffic, {breaks}."),
        FURTHEST_LOAD.. if is_logged => format!(
            "Headroom: {holds} at {} times this traffic, and the logs cannot speak for more. Beyond that, the first limit comes when {breaks}.",
            number(FURTHEST_LOAD)
        ),
        _ => format!(
            "Headroom: {holds} up to {} times this traffic; then {breaks}.",
            number((factor / unit).floor() * unit)
        ),
    };
    let same = " That is for more requests for the same objects: new content or a new audience would hit less.";
    text + if is_logged && factor > 1.0 { same } else { "" }
}

/// `value`, in the units of what the plan minimises.
fn minimised(plan: &Plan, value: f64) -> String {
    match plan.cluster.goal.minimize {
        Objective::Ram => format!("{} of RAM", size(value)),
        Objective::Nodes => counted(value as usize, "node"),
        Objective::Cost => format!("a cost of {}", number(value)),
        Objective::Moves => counted(value as usize, "move"),
        _ => format!("a mean of {}", time(value)),
    }
}

/// How sure the plan is to be the best.
pub fn quality(plan: &Plan) -> String {
    let search = match plan.coverage {
        Coverage::Exhaustive if plan.cluster.nodes > 1 => "Every assignment was weighed.",
        Coverage::Stopped => "The search was stopped early, and this is the best plan so far.",
        Coverage::Annealed if !plan.is_proved_best => "There are too many assignments to weigh them all.",
        _ => "",
    };
    let bound = match plan.bound {
        _ if plan.is_proved_best => "This plan is the best.".into(),
        Some(bound) => format!(
            "{} plan can beat {}, which need not be within reach: a gap of {}.",
            if plan.by_formulas.is_some() { "By the formulas, no" } else { "No" },
            minimised(plan, bound.value),
            percent(bound.gap)
        ),
        None => String::new(),
    };
    let omitted = match plan.omitted.is_empty() {
        true => String::new(),
        false => format!("There was no time left for: {}.", plan.omitted.join(", ")),
    };
    [search, &bound, &omitted].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

/// How the goals were judged, how the cost was counted where that is not the usual way, and what tuning would save.
pub fn remarks(plan: &Plan) -> Vec<String> {
    let goal = &plan.cluster.goal;
    let cautious = goal.cautious.then(|| "The goals hold at the low end of the range (goal.cautious).".to_owned());
    let origin_cost = goal.origin_bandwidth_price() * plan.metrics.origin_bandwidth;
    let bill = (goal.minimize == Objective::Cost && origin_cost > 0.0 && !goal.cautious)
        .then(|| format!("Of the cost, {} is for the origins' bytes.", number(origin_cost)));
    let tuning = plan.tuning_gain.map(|gain| {
        let saving = gain.saving.map_or_else(String::new, |saving| format!(" ({:.0}% less)", 100.0 * saving));
        format!(
            "With goal.tune = [\"max_object_size\", \"admit_after\"], {} {}{saving}; the origins then send {}.",
            if plan.by_formulas.is_some() || !are_set(&plan.cluster) {
                "the formulas expect"
            } else {
                "a plan meets the goals with"
            },
            minimised(plan, gain.value),
            bandwidth(gain.origin_bandwidth)
        )
    });
    let no_goal = (!are_set(&plan.cluster)).then(|| {
        format!(
            "No goal is set beyond keeping {}: give one such as goal.p99_latency or goal.min_hit_ratio.",
            under_cap(&plan.cluster)
        )
    });
    let weights = plan.suggested_weights.as_ref().map(|own| {
        let of_group = |(nodes, _): (std::ops::Range<usize>, _)| {
            format!("{} on {}", number(own.weights[nodes.start]), node_list(&Vec::from_iter(nodes)))
        };
        format!(
            "With a weight of {}, the formulas expect a mean of {}, and the busiest node at {}.",
            plan.cluster.groups().map(of_group).collect::<Vec<_>>().join(" and "),
            time(own.mean_latency),
            percent(own.max_utilization)
        )
    });
    let short_of_ram =
        plan.shortfalls.first().filter(|first| first.reason == Reason::Ram).and_then(|first| first.reading.site);
    let capped = short_of_ram.map(|site| &plan.cluster.sites[site]).and_then(|site| {
        Some(format!(
            "On any fleet, max_ram keeps {} to {}.",
            site.name,
            size(goal.of_site(site).max_ram.filter(|most| most.is_finite())?)
        ))
    });
    [capped, Some(replay(plan)), no_goal, cautious, bill, tuning, weights].into_iter().flatten().collect()
}

/// What an obvious choice is called.
pub fn choice(choice: Choice) -> &'static str {
    match choice {
        Choice::AsConfigured => "as configured",
        Choice::Everywhere => "everything on every node",
        Choice::EqualSplit => "an equal split on every node",
        _ => "greedy packing",
    }
}

/// That an obvious choice is already best, if one is.
pub fn verdict(plan: &Plan) -> Option<String> {
    let best = plan.alternatives.iter().find(|alternative| alternative.is_best)?;
    let is_better = match plan.cluster.goal.minimize {
        _ if !plan.feasible => true,
        Objective::Latency => best.mean_latency.is_some_and(|latency| latency < 0.999 * plan.value),
        Objective::Moves => false,
        _ => best.ram < 0.999 * plan.cluster.stated_ram() || best.nodes < plan.cluster.count_in_service(),
    };
    let is_slower = best.mean_latency.zip(plan.metrics.mean_latency).is_some_and(|(own, plans)| own > 1.001 * plans);
    Some(match best.choice {
        other if is_better => {
            format!("Only the given cluster.partitioning rules out {}, which does better.", choice(other))
        }
        other if is_slower => format!("An obvious choice needs no more hardware, but is slower: {}.", choice(other)),
        Choice::AsConfigured => "The cluster as configured is already best.".into(),
        _ if plan.cluster.nodes == 1 && plan.cluster.sites.len() == 1 => return None,
        other => format!("An obvious choice is already best: {}.", choice(other)),
    })
}
