//! A plan for programs: `eval`'s fields, and what planning adds.

use cacheplan_optimize::{Condition, Plan, Reading};
use cacheplan_report::Basis;
use cacheplan_report::views::goals;
use cacheplan_report::views::plan::words;
use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics};
use serde_json::{Value, json};

use crate::context;
use crate::json::joined;

pub fn object(basis: &Basis<'_>, plan: &Plan) -> Value {
    let (cluster, partitions) = (&plan.cluster, plan.cluster.partitions());
    let of_site = |index: usize| {
        let site = &cluster.sites[index];
        let settings = json!({
            "nodes": cluster.nodes_of(site),
            "max_object_size": cluster.max_object_size_of(site),
            "admit_after": cluster.admit_after_of(site),
            "cost": plan.bill.as_ref().map(|bill| bill.sites[index]),
        });
        joined([settings].into_iter().chain(partitions.as_ref().map(|sizes| json!({ "ram": sizes[index] }))))
    };
    let missed: Value = plan.shortfalls.iter().map(|shortfall| reading(cluster, &shortfall.reading)).collect();
    joined([
        json!({ "answer": words::answer(plan), "feasible": plan.feasible }),
        context::metrics(basis, &plan.metrics, of_site),
        context::nodes(cluster, &plan.metrics),
        json!({ "meets_goals": plan.feasible, "missed_goals": missed }),
        json!({ "formulas": plan.by_formulas.as_ref().map(main_figures) }),
        decisions(plan),
        limits(plan),
        moves(plan),
        context::grounds(basis, cluster),
    ])
}

fn main_figures(metrics: &ClusterMetrics) -> Value {
    let ClusterMetrics { hit_ratio, byte_hit_ratio, origin_rate, origin_bandwidth, mean_latency, p99_latency, .. } =
        metrics;
    json!({
        "hit_ratio": hit_ratio,
        "byte_hit_ratio": byte_hit_ratio,
        "origin_rate": origin_rate,
        "origin_bandwidth": origin_bandwidth,
        "mean_latency": mean_latency,
        "p99_latency": p99_latency,
    })
}

fn decisions(plan: &Plan) -> Value {
    let cluster = &plan.cluster;
    json!({
        "minimize": cluster.goal.minimize,
        "value": plan.value,
        "node_count": cluster.nodes,
        "ram": cluster.stated_ram(),
        "partitioning": cluster.partitioning,
        "machine": plan.machine,
        "added": plan.added,
        "cost": plan.bill.as_ref().map(|bill| bill.cost),
        "sized_by": plan.bill.as_ref().map(|bill| bill.sized_by),
        "search": plan.coverage,
        "lower_bound": plan.bound.map(|bound| bound.value),
        "gap": plan.bound.map(|bound| bound.gap),
        "proved_best": plan.is_proved_best,
        "omitted": plan.omitted,
        "tuning_gain": plan.tuning_gain,
        "suggested_weights": plan.suggested_weights,
        "alternatives": plan.alternatives,
        "machines": plan.machines,
        "frontier": plan.frontier,
    })
}

fn limits(plan: &Plan) -> Value {
    let cluster = &plan.cluster;
    let shortfalls = plan.shortfalls.iter().map(|shortfall| {
        let explanation = words::explanation(shortfall);
        let why = json!({ "reason": shortfall.reason, "explanation": explanation, "ideal": shortfall.ideal });
        joined([reading(cluster, &shortfall.reading), why])
    });
    let stresses = plan.stresses.iter().map(|stress| {
        let figures = json!({
            "mean_latency": stress.mean_latency,
            "hit_ratio": stress.hit_ratio,
            "max_utilization": stress.max_utilization,
            "tightest": reading(cluster, &stress.tightest),
        });
        joined([condition(cluster, stress.condition), figures])
    });
    let promises =
        plan.promises.iter().map(|own| joined([reading(cluster, own), json!({ "margin": goals::margin(own) })]));
    json!({
        "promises": promises.collect::<Vec<_>>(),
        "headroom": plan.headroom.map(|headroom| {
            json!({ "load_factor": headroom.load_factor, "first_broken": reading(cluster, &headroom.first_broken) })
        }),
        "stresses": stresses.collect::<Vec<_>>(),
        "shortfalls": shortfalls.collect::<Vec<_>>(),
        "within_reach": plan.relaxation.map(|goal| json!({ "goal": words::relaxed_key(cluster, &goal), "limit": goal.limit })),
    })
}

fn moves(plan: &Plan) -> Value {
    let name = |site: usize| &plan.cluster.sites[site].name;
    let moves = plan.moves.as_ref().map(|moves| {
        moves
            .iter()
            .map(|step| json!({ "site": name(step.site), "from": step.from, "to": step.to }))
            .collect::<Vec<_>>()
    });
    let warm_ups = plan.warm_ups.iter().map(|warm_up| {
        let rates = warm_up.origin_rates.iter().map(|(age, rate)| json!({ "elapsed": age, "origin_rate": rate }));
        json!({
            "site": name(warm_up.site),
            "cold_share": warm_up.cold_share,
            "curve": rates.collect::<Vec<_>>(),
            "settled_origin_rate": warm_up.settled_origin_rate,
            "peak_origin_utilization": warm_up.peak_origin_utilization,
            "duration": warm_up.duration,
        })
    });
    let (names, rosters) =
        (|sites: &[usize]| Vec::from_iter(sites.iter().map(|&site| name(site))), plan.cluster.sites_on_nodes());
    let restarts = plan.restarts.iter().map(|&node| json!({ "node": node, "sites": names(&rosters[node]) }));
    let steps = plan.steps.iter().map(|step| {
        json!({
            "node": step.node,
            "action": step.action,
            "joins": names(&step.joins),
            "leaves": names(&step.leaves),
            "peak_origin_rate": step.peak_origin_rate,
            "max_utilization": step.max_utilization,
            "missed_goal": step.missed.map(|missed| reading(&plan.cluster, &missed)),
            "wait": step.wait,
        })
    });
    json!({
        "moves": moves,
        "newcomers": names(&plan.newcomers),
        "restarts": restarts.collect::<Vec<_>>(),
        "warm_ups": warm_ups.collect::<Vec<_>>(),
        "steps": steps.collect::<Vec<_>>(),
    })
}

fn condition(cluster: &Cluster, condition: Condition) -> Value {
    json!({
        "surge": if let Condition::Surge(index) = condition { Some(&cluster.goal.surges[index].name) } else { None },
        "lost_node": if let Condition::NodeLost(node) = condition { Some(node) } else { None },
        "lost_zone": if let Condition::ZoneLost(zone) = condition { Some(cluster.zones()[zone].0) } else { None },
    })
}

pub fn reading(cluster: &Cluster, reading: &Reading) -> Value {
    let own = json!({
        "goal": goals::goal_key(cluster, reading),
        "subject": goals::subject(cluster, reading),
        "site": reading.site.map(|site| &cluster.sites[site].name),
        "node": reading.node,
        "limit": reading.limit,
        "value": reading.value,
        "just_after_loss": reading.is_just_after,
    });
    joined([own, condition(cluster, reading.condition)])
}
