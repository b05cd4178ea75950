//! Fleets that are searched by packing. No optimum is known, so plans are held to the bound and the model.

use cacheplan_optimize::{Choice, Coverage, Plan};
use cacheplan_solver_core::Policy;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning};
use cacheplan_solver_core::goal::Surge;
use rand::SeedableRng;

use crate::exhaustive::latency_if_met;
use crate::problems::{Random, planned_with_effort, zipf_cluster};

fn fleet(balancing: Balancing) -> Cluster {
    let mut cluster = zipf_cluster(&mut Random::seed_from_u64(1), 200, 21);
    (cluster.policy, cluster.balancing, cluster.disk) = (Policy::Lru, balancing, 0.0);
    cluster
}

fn briefly_planned(cluster: &Cluster) -> Plan {
    let plan = planned_with_effort(cluster, 0.05);
    assert!(plan.feasible && latency_if_met(&plan.cluster).is_some(), "{:?}", plan.shortfalls.first());
    plan
}

#[test]
fn packing_comes_near_the_bound() {
    let plan = briefly_planned(&fleet(Balancing::Even));
    assert!(plan.bound.unwrap().gap < 0.05, "{:?}", plan.bound);
    let greedy = plan.alternatives.iter().find(|other| other.choice == Choice::Greedy).unwrap();
    assert!(greedy.mean_latency.unwrap() > 1.05 * plan.value);
}

#[test]
fn hashing_over_all_nodes_meets_the_bound_without_a_search() {
    let mut cluster = fleet(Balancing::Hash);
    cluster.partitioning = Partitioning::Fixed;
    let plan = briefly_planned(&cluster);
    assert_eq!(plan.coverage, Coverage::Bounded, "{:?}", plan.bound);
}

#[test]
fn packing_meets_tight_goals_with_a_node_lost_and_in_a_surge() {
    let mut cluster = fleet(Balancing::Even);
    (cluster.goal.survive_node_loss, cluster.goal.max_utilization) = (true, 0.5);
    cluster.goal.surges.push(Surge::new("sale", 1.1));
    cluster.sites[0].goal.min_hit_ratio = Some(0.9);
    cluster.sites[1].goal.min_nodes = Some(4);
    (cluster.sites[2].nodes, cluster.sites[2].goal.pinned) = (Some(vec![3, 5]), Some(true));
    let plan = briefly_planned(&cluster);
    assert!(plan.alternatives.iter().all(|other| !other.feasible));
    assert!(plan.cluster.spread_of(&plan.cluster.sites[1]) >= 4 && plan.cluster.sites[2].nodes == Some(vec![3, 5]));
}
