//! Changes to a fleet that runs: the fewest moves, the restarts, and the steps.

use cacheplan_optimize::{Action, Plan};
use cacheplan_solver_core::Popularity;
use cacheplan_solver_core::cluster::{Cluster, NodeGroup, Partition, Partitioning, Server, Site};
use cacheplan_solver_core::goal::Objective;
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::exhaustive::{all_assignments, assignments, latency_if_met, moves, sites_on};
use crate::optimal::{TOLERANCE, any_demands, assert_optimal, demand};
use crate::problems::{Random, for_seeds, for_solvable_seeds, planned, planned_with_effort, zipf_cluster};
use crate::unequal::make_unequal;

/// Three nodes with their sites anywhere, and perhaps a newcomer or a node to retire.
fn running(random: &mut Random, sites: usize) -> Cluster {
    let mut cluster = zipf_cluster(random, sites, 3);
    cluster.partitioning = *[Partitioning::Dynamic, Partitioning::Equal].choose(random).unwrap();
    if random.random() {
        make_unequal(&mut cluster, &[1, 1, 1], random);
    }
    cluster = assignments(&cluster).choose(random).unwrap().clone();
    if random.random_bool(0.4) {
        cluster.sites[0].nodes = Some(Vec::new());
    }
    cluster.node_groups.first_mut().into_iter().for_each(|first| first.retire = random.random_bool(0.4));
    cluster
}

/// The nodes that have sites before and after, and other equal partitions.
fn restarts(running: &Cluster, planned: &Cluster) -> Vec<usize> {
    let is_restarted = |&node: &usize| {
        let [old, new] = [running, planned].map(|own| sites_on(own, node));
        let is_on_disk = running.node_hardware()[node].is_on_disk();
        running.partitioning == Partitioning::Equal && !is_on_disk && !old.is_empty() && !new.is_empty() && old != new
    };
    (0..running.nodes).filter(is_restarted).collect()
}

#[test]
fn the_fewest_moves_and_then_the_fewest_restarts() {
    for_solvable_seeds(12, |random| {
        let mut cluster = running(random, 3);
        demand(&mut cluster, &any_demands(random), random);
        cluster.goal.minimize = Objective::Moves;
        let change = |plan: &Cluster| (moves(&cluster, plan), restarts(&cluster, plan).len());
        let met = all_assignments(&cluster).filter_map(|plan| Some((change(&plan), latency_if_met(&plan)?)));
        let (best, plan) = (met.min_by(|a, b| a.partial_cmp(b).unwrap()), planned(&cluster));
        assert_eq!(plan.feasible, best.is_some());
        let Some((least, latency)) = best else { return false };
        assert_eq!((change(&plan.cluster), plan.value), (least, least.0 as f64));
        assert_eq!((plan.moves.unwrap().len(), &plan.restarts), (least.0, &restarts(&cluster, &plan.cluster)));
        assert!(latency_if_met(&plan.cluster).unwrap() <= latency * (1.0 + TOLERANCE));
        true
    });
}

#[test]
fn the_lowest_latency_within_a_cap_on_restarts() {
    for_solvable_seeds(8, |random| {
        let (mut cluster, cap) = (running(random, 3), random.random_range(0..=2));
        (cluster.partitioning, cluster.goal.max_restarts) = (Partitioning::Equal, Some(cap));
        let allowed = all_assignments(&cluster).filter(|plan| restarts(&cluster, plan).len() <= cap);
        let best = allowed.filter_map(|plan| latency_if_met(&plan)).min_by(f64::total_cmp);
        best.is_some() && assert_optimal(&cluster, best) && planned(&cluster).restarts.len() <= cap
    });
}

/// Two partitioned sites on each of so many nodes, and a newcomer.
fn hosting(nodes: usize) -> Cluster {
    let mut cluster = Cluster::default();
    (cluster.nodes, cluster.ram, cluster.partitioning) = (nodes, 2e8, Partitioning::Fixed);
    for index in 0..=2 * nodes {
        let mut site = Site::zipf(format!("s{index}"), 400.0, Popularity::new(50_000, 0.9), 10e3);
        site.nodes = Some(Vec::from_iter((index < 2 * nodes).then_some(index / 2)));
        site.ram = (index < 2 * nodes).then_some(Partition::Each(1e8));
        cluster.sites.push(site);
    }
    (cluster.goal.minimize, cluster.goal.each_site.min_hit_ratio) = (Objective::Moves, Some(0.5));
    cluster
}

#[test]
fn a_newcomer_is_no_move_starts_cold_and_restarts_one_node() {
    let mut cluster = hosting(6);
    let plan = planned(&cluster);
    let node = plan.cluster.sites[12].nodes.as_ref().unwrap()[0];
    assert_eq!(
        (plan.feasible, plan.value, &plan.restarts[..], &plan.newcomers[..]),
        (true, 0.0, &[node][..], &[12][..])
    );
    let at_first =
        |plan: &Plan| Vec::from_iter(plan.warm_ups.iter().map(|own| (own.site, own.origin_rates[0].1.round())));
    assert_eq!(at_first(&plan), [2 * node, 2 * node + 1, 12].map(|site| (site, 400.0)));
    assert_eq!(Vec::from_iter(plan.steps.iter().map(|step| (step.node, step.action))), [(node, Action::Restart)]);

    cluster.goal.max_restarts = Some(0);
    assert!(!planned(&cluster).feasible);
    Server::Nginx.apply(&mut cluster);
    let plan = planned(&cluster);
    assert_eq!((plan.feasible, plan.restarts.len(), at_first(&plan)), (true, 0, vec![(12, 400.0)]));
    assert_eq!(Vec::from_iter(plan.steps.iter().map(|step| step.action)), [Action::Reload]);
}

#[test]
fn a_tighter_goal_for_the_origins_takes_longer_waits() {
    let waits = |most: Option<f64>| {
        let (mut cluster, mut old) = (hosting(3), NodeGroup::new(1));
        old.retire = true;
        cluster.set_node_groups(vec![old, NodeGroup::new(2)]);
        cluster.sites.pop();
        (cluster.goal.each_site.min_hit_ratio, cluster.goal.overall.max_origin_rate) = (Some(0.6), most);
        let plan = planned(&cluster);
        assert_eq!(
            Vec::from_iter(plan.steps.iter().map(|step| step.action)),
            [Action::Restart, Action::Restart, Action::Empty]
        );
        assert!(plan.steps.iter().all(|step| step.missed.is_none() && step.peak_origin_rate <= most.unwrap_or(2400.0)));
        plan.steps[0].wait
    };
    let [none, loose, tight] = [None, Some(1500.0), Some(1440.0)].map(waits);
    assert!(none == 1.0 && loose > none && tight > loose, "{none} {loose} {tight}");
}

#[test]
fn the_steps_change_one_node_each_and_end_at_the_plan() {
    for_seeds(12, |random| {
        let mut cluster = running(random, 4);
        cluster.goal.max_utilization = 1.0;
        let plan = planned_with_effort(&cluster, 0.1);
        let mut before = cluster.clone();
        for step in &plan.steps {
            step.cluster.evaluate().unwrap();
            let names = |own: &Cluster, node| {
                Vec::from_iter(sites_on(own, node).into_iter().map(|site| own.sites[site].name.clone()))
            };
            // A site that stayed behind leaves when its new node is ready.
            let gains =
                |node: usize| names(&step.cluster, node).iter().any(|name| !names(&before, node).contains(name));
            assert!((0..3).all(|node| node == step.node || !gains(node)));
            before = step.cluster.clone();
        }
        assert!(!plan.feasible || (0..3).all(|node| sites_on(&before, node) == sites_on(&plan.cluster, node)));
        let restarted = plan.steps.iter().filter(|step| step.action == Action::Restart).count();
        assert!(!plan.feasible || restarted == plan.restarts.len());
    });
}
