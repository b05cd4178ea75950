//! A plan for programs: `eval`'s fields, and what planning adds.

use cacheplan_optimize::{Condition, Plan, Reading, Reason};
use cacheplan_solver_core::cluster::{Cluster, Partitioning};
use cacheplan_solver_core::goal::Objective;
use serde_json::{Value, json};

use cacheplan_report::views::goals;
use cacheplan_report::views::plan::{tables, words};

pub fn object(plan: &Plan) -> Value {
    let cluster = &plan.cluster;
    let mut object = json!({ "answer": words::answer(plan), "feasible": plan.feasible });
    merge(&mut object, json!(plan.metrics));
    let partitions = tables::partitions(plan);
    for (index, site) in cluster.sites.iter().enumerate() {
        object["sites"][index]["nodes"] = json!(cluster.nodes_of(site));
        object["sites"][index]["max_object_size"] = json!(cluster.max_object_size_of(site));
        object["sites"][index]["admit_after"] = json!(cluster.admit_after_of(site));
        if let Some(partitions) = &partitions {
            object["sites"][index]["ram"] = json!(partitions[index]);
        }
    }
    let missed: Value = plan.shortfalls.iter().map(|shortfall| reading(cluster, &shortfall.reading)).collect();
    merge(&mut object, json!({ "meets_goals": plan.feasible, "missed_goals": missed }));
    merge(&mut object, decisions(plan));
    merge(&mut object, limits(plan));
    merge(&mut object, moves(plan));
    object
}

fn merge(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

fn decisions(plan: &Plan) -> Value {
    let cluster = &plan.cluster;
    json!({
        "minimize": match cluster.goal.minimize {
            Objective::Nodes => "nodes",
            Objective::Ram => "ram",
            Objective::Cost => "cost",
            _ => "latency",
        },
        "value": plan.value,
        "node_count": cluster.nodes,
        "ram": cluster.ram,
        "partitioning": match cluster.partitioning {
            Partitioning::Fixed => "fixed",
            Partitioning::Equal => "equal",
            _ => "dynamic",
        },
        "machine": plan.machine,
        "cost": plan.machine.as_ref().map(|_| plan.value),
        "search": plan.coverage,
        "lower_bound": plan.bound.map(|bound| bound.value),
        "gap": plan.bound.map(|bound| bound.gap),
        "proved_best": plan.is_proved_best,
        "omitted": plan.omitted,
        "tuning_gain": plan.tuning_gain,
        "alternatives": plan.alternatives,
        "machines": plan.machines,
        "frontier": plan.frontier,
    })
}

fn limits(plan: &Plan) -> Value {
    let cluster = &plan.cluster;
    let shortfalls = plan.shortfalls.iter().map(|shortfall| {
        let reason = match shortfall.reason {
            Reason::Origin => "origin",
            Reason::Ram => "ram",
            Reason::Load => "load",
            _ => "placement",
        };
        let mut object = reading(cluster, &shortfall.reading);
        merge(
            &mut object,
            json!({ "reason": reason, "explanation": words::explanation(shortfall), "ideal": shortfall.ideal }),
        );
        object
    });
    let stresses = plan.stresses.iter().map(|stress| {
        let mut object = condition(cluster, stress.condition);
        let (mean_latency, tightest) = (stress.mean_latency, reading(cluster, &stress.tightest));
        merge(&mut object, json!({ "mean_latency": mean_latency, "hit_ratio": stress.hit_ratio }));
        merge(&mut object, json!({ "max_utilization": stress.max_utilization, "tightest": tightest }));
        object
    });
    json!({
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
    json!({ "moves": moves, "warm_ups": warm_ups.collect::<Vec<_>>() })
}

fn condition(cluster: &Cluster, condition: Condition) -> Value {
    json!({
        "surge": if let Condition::Surge(index) = condition { Some(&cluster.goal.surges[index].name) } else { None },
        "lost_node": if let Condition::NodeLost(node) = condition { Some(node) } else { None },
    })
}

pub fn reading(cluster: &Cluster, reading: &Reading) -> Value {
    let mut object = json!({
        "goal": goals::goal_key(cluster, reading),
        "subject": goals::subject(cluster, reading),
        "site": reading.site.map(|site| &cluster.sites[site].name),
        "node": reading.node,
        "limit": reading.limit,
        "value": reading.value,
    });
    merge(&mut object, condition(cluster, reading.condition));
    object
}
