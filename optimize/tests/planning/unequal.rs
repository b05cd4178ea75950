//! Unequal nodes and unequal customers, against exhaustive search.

use cacheplan_optimize::SizedBy;
use cacheplan_solver_core::Popularity;
use cacheplan_solver_core::cluster::{Cluster, NodeGroup, Partitioning, Site};
use cacheplan_solver_core::goal::{MachineType, Objective};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::exhaustive::{best_assignment, best_partitions, latency_if_met};
use crate::optimal::{any_demands, assert_optimal, demand};
use crate::problems::{Random, for_solvable_seeds, measured_cluster, planned, zipf_cluster};

/// Gives `cluster` groups of these `counts`, which differ in all that a node can.
pub fn make_unequal(cluster: &mut Cluster, counts: &[usize], random: &mut Random) {
    let group = |&count: &usize| {
        let mut group = NodeGroup::new(count);
        (group.ram, group.cores) =
            (Some((cluster.ram * random.random_range(0.4..2.0)).round()), Some(random.random_range(1..=3)));
        group.weight = *[1.0, 1.0, 2.0, 2.5].choose(random).unwrap();
        group.bandwidth = random.random_bool(0.3).then(|| random.random_range(2e7..6e7));
        group.disk = random.random_bool(0.3).then(|| if random.random() { 3.0 * cluster.ram } else { 0.0 });
        group
    };
    let groups = counts.iter().map(group).collect();
    cluster.set_node_groups(groups);
}

fn any_cluster(random: &mut Random, sites: usize, counts: &[usize]) -> Cluster {
    let nodes = counts.iter().sum();
    let mut cluster = if random.random_bool(0.25) {
        measured_cluster(random, sites, nodes)
    } else {
        zipf_cluster(random, sites, nodes)
    };
    make_unequal(&mut cluster, counts, random);
    cluster.partitioning = *[Partitioning::Dynamic, Partitioning::Equal].choose(random).unwrap();
    cluster
}

#[test]
fn assignments_on_unequal_nodes() {
    for_solvable_seeds(8, |random| {
        let counts = [&[1, 2][..], &[1, 1, 1]].choose(random).copied().unwrap();
        let mut cluster = any_cluster(random, 3, counts);
        cluster.goal.survive_node_loss = random.random_bool(0.3);
        demand(&mut cluster, &any_demands(random), random);
        assert_optimal(&cluster, best_assignment(&cluster))
    });
}

#[test]
fn partitions_on_unequal_nodes() {
    for_solvable_seeds(4, |random| {
        let mut cluster = zipf_cluster(random, 2, 2);
        make_unequal(&mut cluster, &[1, 1], random);
        cluster.partitioning = Partitioning::Fixed;
        demand(&mut cluster, &any_demands(random), random);
        assert_optimal(&cluster, best_partitions(&cluster, 12))
    });
}

#[test]
fn importance_and_dedicated_sites() {
    for_solvable_seeds(8, |random| {
        let mut cluster = if random.random() { any_cluster(random, 3, &[2, 1]) } else { zipf_cluster(random, 3, 3) };
        cluster.sites[0].goal.importance = Some(random.random_range(2.0..20.0));
        cluster.sites[1].goal.importance = random.random_bool(0.5).then_some(0.2);
        let dedicated = random.random_range(0..5);
        cluster.sites.get_mut(dedicated).into_iter().for_each(|site| site.goal.dedicated = Some(true));
        assert_optimal(&cluster, best_assignment(&cluster))
    });
}

#[test]
fn the_least_and_the_most_ram_of_a_site() {
    for_solvable_seeds(6, |random| {
        let (sites, nodes) = *[(3, 1), (2, 2)].choose(random).unwrap();
        let mut cluster = zipf_cluster(random, sites, nodes);
        (cluster.partitioning, cluster.disk) = (Partitioning::Fixed, 0.0);
        let all = cluster.ram * nodes as f64;
        cluster.sites[0].goal.min_ram = Some((all * random.random_range(0.4..0.75)).round());
        cluster.sites[1].goal.max_ram = random.random_bool(0.6).then(|| (all * random.random_range(0.05..0.2)).round());
        cluster.sites[1].goal.importance = random.random_bool(0.5).then_some(5.0);
        assert_optimal(&cluster, best_partitions(&cluster, 24))
    });
}

#[test]
fn the_loss_of_a_zone_beside_a_retired_node() {
    for_solvable_seeds(5, |random| {
        let mut cluster = any_cluster(random, 2, &[2, 1, 1, 1]);
        for (group, zone) in cluster.node_groups.iter_mut().zip(["a", "b", "b", "c"]) {
            group.zone = Some(zone.into());
        }
        cluster.sites.iter_mut().for_each(|site| site.rate *= 0.3);
        (cluster.node_groups[3].retire, cluster.goal.survive_zone_loss) = (random.random(), true);
        assert_optimal(&cluster, best_assignment(&cluster))
    });
}

#[test]
fn the_cheapest_machines_to_add() {
    for_solvable_seeds(5, |random| {
        let mut cluster = zipf_cluster(random, 2, 1);
        cluster.set_node_groups(vec![NodeGroup::new(1)]);
        for (name, price, cores) in [("small", 10.0, 1), ("large", random.random_range(13.0..28.0), 2)] {
            let mut machine = MachineType::new(name, price);
            (machine.cores, machine.ram) = (Some(cores), Some(cluster.ram * f64::from(cores)));
            cluster.goal.machines.push(machine);
        }
        let load = random.random_range(2.0..5.0);
        cluster.sites.iter_mut().for_each(|site| site.rate *= load);
        (cluster.goal.minimize, cluster.goal.max_fleet) = (Objective::Cost, 4);

        let mixes = (0..=3).flat_map(|small| (0..=3 - small).map(move |large| [small, large]));
        let cost_if_met = |counts: [usize; 2]| {
            let (mut bought, mut groups) = (cluster.clone(), cluster.node_groups.clone());
            for (machine, count) in cluster.goal.machines.iter().zip(counts) {
                groups.push(NodeGroup::new(count));
                groups.last_mut().unwrap().machine = Some(machine.name.clone());
            }
            bought.set_node_groups(groups);
            best_assignment(&bought)
                .map(|_| counts[0] as f64 * 10.0 + counts[1] as f64 * cluster.goal.machines[1].price)
        };
        let (least, plan) = (mixes.filter_map(cost_if_met).min_by(f64::total_cmp), planned(&cluster));
        assert_eq!((plan.feasible, plan.feasible), (least.is_some(), latency_if_met(&plan.cluster).is_some()));
        let Some(least) = least else { return false };
        assert!(
            (plan.value - least).abs() < 1e-9 && plan.bound.unwrap().value <= least + 1e-9,
            "{} against {least}",
            plan.value
        );
        assert_eq!(plan.cluster.node_groups[0], cluster.node_groups[0]);
        assert_eq!(plan.added.iter().map(|own| own.count).sum::<usize>() + 1, plan.cluster.nodes);
        true
    });
}

/// Two sites with as many requests and objects, of which one has twice the bytes in each.
fn priced(bandwidth: f64) -> Cluster {
    let (mut cluster, mut machine) = (Cluster::default(), MachineType::new("box", 100.0));
    (machine.bandwidth, machine.ram) = (Some(bandwidth), Some(1e9));
    (cluster.goal.machines, cluster.goal.minimize) = (vec![machine], Objective::Cost);
    cluster.sites.push(Site::zipf("light", 2000.0, Popularity::new(1_000_000, 0.7), 50e3));
    cluster.sites.push(Site::zipf("heavy", 2000.0, Popularity::new(1000, 0.7), 100e3));
    cluster.origin.cores = 64;
    cluster
}

#[test]
fn the_bill_follows_what_sizes_the_fleet() {
    let bill = planned(&priced(125e6)).bill.unwrap();
    assert_eq!(bill.sized_by, SizedBy::Network);
    assert!((bill.sites[1] / bill.sites[0] - 2.0).abs() < 0.01, "{bill:?}");
    assert!((bill.sites.iter().sum::<f64>() - bill.cost).abs() < 1e-9);

    let mut roomy = priced(125e8);
    roomy.goal.each_site.min_hit_ratio = Some(0.4);
    let plan = planned(&roomy);
    let (bill, held) = (plan.bill.unwrap(), |site: usize| plan.metrics.sites[site].ram_used.iter().sum::<f64>());
    assert_eq!((bill.sized_by, bill.cost), (SizedBy::Ram, plan.value));
    assert!((bill.sites[1] / bill.sites[0] * held(0) / held(1) - 1.0).abs() < 1e-9, "{bill:?}");

    roomy.sites[1].goal.dedicated = Some(true);
    assert_eq!(planned(&roomy).bill.unwrap().sites[1], 100.0);
}

#[test]
fn weights_are_suggested_where_they_pool_unequal_ram() {
    let (mut cluster, mut large) = (Cluster::default(), NodeGroup::new(1));
    (cluster.ram, large.ram) = (1e8, Some(8e8));
    cluster.set_node_groups(vec![NodeGroup::new(2), large]);
    cluster.sites.push(Site::zipf("shop", 500.0, Popularity::new(200_000, 0.6), 10e3));
    cluster.goal.each_site.min_nodes = Some(3);
    let plan = planned(&cluster);
    let suggested = plan.suggested_weights.unwrap();
    cluster.node_groups[1].weight = suggested.weights[2] / suggested.weights[0];
    let weighted = planned(&cluster);
    assert!(weighted.value < 0.9 * plan.value && (weighted.value / suggested.mean_latency - 1.0).abs() < 1e-6);
    assert_eq!(weighted.suggested_weights, None);
}
