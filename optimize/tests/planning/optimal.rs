//! On small problems the plan is within 0.1% of exhaustive search, and the bound is below it.

use cacheplan_optimize::Coverage;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partition, Partitioning};
use cacheplan_solver_core::goal::{MachineType, Objective, Surge};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::exhaustive::{assignments, best_assignment, best_partitions, entries, latency_if_met, without_node};
use crate::problems::{
    Random, for_seeds, for_solvable_seeds, measured_cluster, planned, planned_with_effort, zipf_cluster,
};

pub const TOLERANCE: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq)]
pub enum Demand {
    Mean,
    Tail,
    Hits,
    OriginRate,
    OverallTail,
    OverallHits,
    Utilization,
    ByteHits,
    OriginBandwidth,
    OverallByteHits,
    OverallOriginBandwidth,
}

const DEMANDS: [Demand; 7] = {
    use Demand::*;
    [Mean, Tail, Hits, OriginRate, OverallTail, OverallHits, Utilization]
};

/// Sets a goal that some random plan just meets, so that it can be met and often binds.
pub fn demand(cluster: &mut Cluster, demands: &[Demand], random: &mut Random) {
    let is_redundant = |plan: &Cluster| plan.sites.iter().all(|site| plan.spread_of(site) > 1);
    let mut witnesses = assignments(cluster);
    witnesses.retain(|plan| !cluster.goal.survive_node_loss || is_redundant(plan));
    let nodes = entries(cluster);
    witnesses.retain(|plan| plan.sites.iter().flat_map(|site| plan.nodes_of(site)).all(|node| !nodes[node].retire));
    let least_ram = nodes.iter().map(|node| node.ram.unwrap_or(cluster.ram)).fold(f64::INFINITY, f64::min);
    let mut witness = witnesses.choose(random).unwrap().clone();
    let weights: Vec<f64> = witness.sites.iter().map(|_| random.random_range(0.2..1.0)).collect();
    for (site, weight) in witness.sites.iter_mut().zip(&weights) {
        site.ram = Some(Partition::Each((least_ram * weight / weights.iter().sum::<f64>()).floor()));
    }
    let losses =
        (0..cluster.nodes).filter(|_| cluster.goal.survive_node_loss).filter_map(|lost| without_node(&witness, lost));
    let states: Vec<_> = losses.chain([witness.clone()]).map(|state| state.evaluate().unwrap()).collect();
    let worst = |figure: &dyn Fn(usize) -> Option<f64>| {
        (0..states.len()).map(figure).try_fold(0.0_f64, |worst, value| Some(worst.max(1.002 * value?)))
    };
    for demand in demands {
        let index = random.random_range(0..cluster.sites.len());
        let (goal, site) = (&mut cluster.sites[index].goal, |state: usize| &states[state].sites[index]);
        let hits = |misses: Option<f64>| misses.map(|misses| (1.0 - misses).max(0.0));
        match demand {
            Demand::Mean => goal.mean_latency = worst(&|state| site(state).mean_latency),
            Demand::Tail => goal.p99_latency = worst(&|state| site(state).p99_latency),
            Demand::Hits => goal.min_hit_ratio = hits(worst(&|state| Some(site(state).miss_ratio))),
            Demand::OriginRate => goal.max_origin_rate = worst(&|state| Some(site(state).origin_rate + 1e-3)),
            Demand::OverallTail => cluster.goal.overall.p99_latency = worst(&|state| states[state].p99_latency),
            Demand::OverallHits => {
                cluster.goal.overall.min_hit_ratio = hits(worst(&|state| Some(1.0 - states[state].hit_ratio)))
            }
            Demand::ByteHits => goal.min_byte_hit_ratio = hits(worst(&|state| Some(1.0 - site(state).byte_hit_ratio))),
            Demand::OriginBandwidth => {
                goal.max_origin_bandwidth = worst(&|state| Some(site(state).origin_bandwidth + 1.0))
            }
            Demand::OverallByteHits => {
                cluster.goal.overall.min_byte_hit_ratio = hits(worst(&|state| Some(1.0 - states[state].byte_hit_ratio)))
            }
            Demand::OverallOriginBandwidth => {
                cluster.goal.overall.max_origin_bandwidth = worst(&|state| Some(states[state].origin_bandwidth + 1.0))
            }
            Demand::Utilization => {
                cluster.goal.max_utilization = worst(&|state| Some(states[state].max_utilization)).unwrap().min(0.95)
            }
        }
    }
}

const BYTE_DEMANDS: [Demand; 4] = {
    use Demand::*;
    [ByteHits, OriginBandwidth, OverallByteHits, OverallOriginBandwidth]
};

pub fn any_demands(random: &mut Random) -> Vec<Demand> {
    DEMANDS.choose_multiple(random, 2).copied().collect()
}

/// Returns whether there was an optimum to compare with.
#[track_caller]
pub fn assert_optimal(cluster: &Cluster, best: Option<f64>) -> bool {
    let plan = planned(cluster);
    assert_eq!(plan.feasible, latency_if_met(&plan.cluster).is_some());
    let Some(best) = best else {
        // A grid may miss a narrow range of sizes.
        assert!(!plan.feasible || cluster.partitioning == Partitioning::Fixed);
        return false;
    };
    assert!(plan.feasible, "{best} is within reach: {:?}", plan.shortfalls);
    assert!(plan.value <= best * (1.0 + TOLERANCE), "{} against {best}", plan.value);
    assert!(plan.bound.unwrap().value <= best, "{:?} against {best}", plan.bound);
    true
}

#[test]
fn assignments_under_any_goals() {
    for_solvable_seeds(8, |random| {
        let mut cluster = zipf_cluster(random, 3, 3);
        cluster.partitioning = *[Partitioning::Dynamic, Partitioning::Equal].choose(random).unwrap();
        demand(&mut cluster, &any_demands(random), random);
        assert_optimal(&cluster, best_assignment(&cluster))
    });
}

#[test]
fn assignments_with_tail_goals_and_a_lost_node() {
    for_solvable_seeds(4, |random| {
        let mut cluster = if random.random() { measured_cluster(random, 4, 3) } else { zipf_cluster(random, 4, 3) };
        (cluster.load, cluster.goal.survive_node_loss) = (0.6, true);
        demand(&mut cluster, &[Demand::Tail, Demand::Tail], random);
        assert_optimal(&cluster, best_assignment(&cluster))
    });
}

#[test]
fn assignments_with_surges_pins_and_few_moves() {
    for_solvable_seeds(6, |random| {
        let mut cluster = zipf_cluster(random, 4, 3);
        cluster.sites.iter_mut().for_each(|site| site.nodes = Some(vec![random.random_range(0..3)]));
        cluster.sites[0].goal.pinned = Some(true);
        cluster.sites[1].goal.min_nodes = Some(2);
        cluster.sites[2].goal.max_nodes = Some(1);
        cluster.goal.max_moves = Some(random.random_range(1..5));
        cluster.goal.surges.push(Surge::new("launch", 1.8));
        cluster.goal.surges[0].site = Some("s3".into());
        assert!(planned(&cluster).moves.unwrap().len() <= cluster.goal.max_moves.unwrap());
        assert_optimal(&cluster, best_assignment(&cluster))
    });
}

#[test]
fn assignments_with_origins_that_queue_and_read_from_disk() {
    for_solvable_seeds(2, |random| {
        let mut cluster = zipf_cluster(random, 3, 2);
        (cluster.origin.cores, cluster.origin.disk_channels) = (1, 2);
        (cluster.origin.ram, cluster.origin.disk_time) = (4e6, 10e-3);
        demand(&mut cluster, &[Demand::Mean], random);
        assert_optimal(&cluster, best_assignment(&cluster))
    });
}

#[test]
fn assignments_under_goals_for_bytes() {
    for_solvable_seeds(6, |random| {
        let mut cluster = if random.random() { measured_cluster(random, 3, 3) } else { zipf_cluster(random, 3, 3) };
        let demands: Vec<Demand> = BYTE_DEMANDS.choose_multiple(random, 2).copied().collect();
        demand(&mut cluster, &demands, random);
        assert_optimal(&cluster, best_assignment(&cluster))
    });
}

/// Links that are about half busy, a long tail of origin times, and copies that expire.
fn as_on_a_real_server(cluster: &mut Cluster, random: &mut Random) {
    (cluster.bandwidth, cluster.origin.bandwidth, cluster.byte_cpu) = (Some(16e6), Some(30e6), 5e-9);
    (cluster.coalescing, cluster.grace) = (true, if random.random() { 0.5 } else { 0.0 });
    for site in &mut cluster.sites {
        site.origin.delay_p99 = site.origin.delay.map(|delay| delay * random.random_range(2.0..6.0));
        site.ttl = random.random_bool(0.5).then(|| random.random_range(1.0..10.0));
    }
}

#[test]
fn assignments_with_links_long_tails_and_merged_misses() {
    for_solvable_seeds(6, |random| {
        let mut cluster = zipf_cluster(random, 3, 3);
        as_on_a_real_server(&mut cluster, random);
        demand(&mut cluster, &[Demand::Tail, *DEMANDS.choose(random).unwrap()], random);
        assert_optimal(&cluster, best_assignment(&cluster))
    });
}

#[test]
fn partitions_with_links_long_tails_and_merged_misses() {
    for_solvable_seeds(3, |random| {
        let mut cluster = zipf_cluster(random, 2, 1);
        as_on_a_real_server(&mut cluster, random);
        partitions_are_optimal(cluster, &[Demand::Tail, *BYTE_DEMANDS.choose(random).unwrap()], 24, random)
    });
}

#[test]
fn the_fleet_grows_until_more_ram_stops_paying() {
    for_seeds(4, |random| {
        let mut cluster = zipf_cluster(random, 1, 1);
        (cluster.balancing, cluster.disk, cluster.cores, cluster.ram) = (Balancing::Hash, 0.0, 8, 5e5);
        (cluster.goal.minimize, cluster.goal.origin_price_per_gb) = (Objective::Cost, random.random_range(0.01..0.1));
        cluster.goal.machines = vec![MachineType::new("any", 20.0)];
        // One site is best on all the nodes that are paid for. A month has 730 hours.
        let cost = |nodes: usize| {
            let mut fleet = cluster.clone();
            fleet.nodes = nodes;
            let gigabytes = fleet.evaluate().unwrap().origin_bandwidth * 730.0 * 3600.0 / 1e9;
            20.0 * nodes as f64 + gigabytes * cluster.goal.origin_price_per_gb
        };
        let best = (1..100).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap();
        let plan = planned(&cluster);
        assert!((2..99).contains(&best), "{best}");
        assert_eq!(plan.cluster.nodes, best);
        assert!((plan.value / cost(best) - 1.0).abs() < 1e-9 && plan.bound.unwrap().gap < 0.02, "{:?}", plan.bound);
        assert!((plan.machines[0].origin_cost - (plan.value - 20.0 * best as f64)).abs() < 1e-6);
    });
}

#[test]
fn annealing_finds_what_exhaustive_search_does() {
    for_solvable_seeds(2, |random| {
        let mut cluster = zipf_cluster(random, 6, 3);
        cluster.sites[0].goal.min_hit_ratio = Some(0.85);
        // The second has too little effort to try every layout.
        let (exhaustive, annealed) = (planned(&cluster), planned_with_effort(&cluster, 0.02));
        assert_eq!((exhaustive.coverage, annealed.coverage), (Coverage::Exhaustive, Coverage::Annealed));
        assert_eq!(exhaustive.is_proved_best, exhaustive.feasible);
        assert!(annealed.value <= exhaustive.value * 1.01, "{} against {}", annealed.value, exhaustive.value);
        exhaustive.feasible
    });
}

fn partitions_are_optimal(mut cluster: Cluster, demands: &[Demand], steps: usize, random: &mut Random) -> bool {
    cluster.partitioning = Partitioning::Fixed;
    demand(&mut cluster, demands, random);
    assert_optimal(&cluster, best_partitions(&cluster, steps))
}

#[test]
fn partitions_of_one_node_under_any_goals() {
    for_solvable_seeds(6, |random| {
        partitions_are_optimal(zipf_cluster(random, 3, 1), &any_demands(random), 16, random)
    });
}

#[test]
fn partitions_of_curves_with_cliffs() {
    for_solvable_seeds(4, |random| {
        partitions_are_optimal(measured_cluster(random, 3, 1), &any_demands(random)[..1], 50, random)
    });
}

#[test]
fn partitions_and_assignment_together() {
    for_solvable_seeds(4, |random| {
        let cluster = if random.random() { measured_cluster(random, 2, 2) } else { zipf_cluster(random, 2, 2) };
        partitions_are_optimal(cluster, &any_demands(random), 24, random)
    });
}

#[test]
fn measured_partitions_with_tail_goals_and_a_lost_node() {
    for_solvable_seeds(2, |random| {
        let mut cluster = measured_cluster(random, 2, 2);
        (cluster.load, cluster.goal.survive_node_loss) = (0.4, true);
        partitions_are_optimal(cluster, &[Demand::Tail], 30, random)
    });
}

#[test]
fn no_assignment_fits_in_less_ram() {
    for_seeds(4, |random| {
        let mut cluster = zipf_cluster(random, 3, 3);
        (cluster.goal.minimize, cluster.disk) = (Objective::Ram, 0.0);
        cluster.goal.each_site.mean_latency = Some(random.random_range(0.01..0.04));
        let plan = planned(&cluster);
        assert!(plan.feasible && latency_if_met(&plan.cluster).is_some() && plan.value == plan.cluster.ram);
        for ram in [plan.value * (1.0 - TOLERANCE), plan.bound.unwrap().value] {
            cluster.ram = ram;
            assert_eq!(best_assignment(&cluster), None);
        }
    });
}

#[test]
fn no_partitions_fit_in_less_ram() {
    for_seeds(2, |random| {
        let mut cluster = if random.random() { measured_cluster(random, 3, 1) } else { zipf_cluster(random, 3, 1) };
        (cluster.goal.minimize, cluster.partitioning, cluster.disk) = (Objective::Ram, Partitioning::Fixed, 0.0);
        cluster.goal.each_site.min_hit_ratio = Some(random.random_range(0.5..0.8));
        let plan = planned(&cluster);
        assert!(plan.feasible && latency_if_met(&plan.cluster).is_some());
        // Each site alone, on a scan that would find a dip in its curve.
        let need = |site: &cacheplan_solver_core::cluster::Site| {
            let mut alone = cluster.clone();
            (alone.sites, alone.partitioning) = (vec![site.clone()], Partitioning::Dynamic);
            let mut fits = |ram: f64| {
                alone.ram = ram;
                latency_if_met(&alone).is_some()
            };
            let coarse = (0..).map(|step| 1e4 * 1.02_f64.powi(step)).find(|&ram| fits(ram)).unwrap();
            (0..=200).map(|step| coarse / 1.02 * 1.0001_f64.powi(step)).find(|&ram| fits(ram)).unwrap()
        };
        let least: f64 = cluster.sites.iter().map(need).sum();
        assert!(plan.value <= least * (1.0 + TOLERANCE), "{} against {least}", plan.value);
        assert!(plan.bound.unwrap().value <= least);
    });
}

/// The fewest nodes, up to 4, on which some assignment meets the goals.
fn fewest_nodes(cluster: &Cluster) -> Option<usize> {
    (1..=4).find(|&nodes| {
        let mut cluster = cluster.clone();
        cluster.nodes = nodes;
        assignments(&cluster).iter().any(|plan| latency_if_met(plan).is_some())
    })
}

#[test]
fn no_smaller_or_cheaper_fleet_meets_the_goals() {
    for_solvable_seeds(3, |random| {
        let mut cluster = zipf_cluster(random, 3, 3);
        (cluster.goal.minimize, cluster.goal.max_fleet) = (Objective::Nodes, 4);
        cluster.goal.each_site.mean_latency = Some(random.random_range(0.02..0.06));
        let (plan, fewest) = (planned(&cluster), fewest_nodes(&cluster));
        assert_eq!(plan.feasible.then_some(plan.cluster.nodes), fewest);
        assert!(plan.bound.is_none_or(|bound| bound.value <= fewest.unwrap() as f64));

        let mut large = cluster.clone();
        (large.ram, large.cores) = (2.5 * cluster.ram, 2);
        let price = random.random_range(12.0..35.0);
        cluster.goal.minimize = Objective::Cost;
        cluster.goal.machines = vec![MachineType::new("small", 10.0), MachineType::new("large", price)];
        (cluster.goal.machines[1].ram, cluster.goal.machines[1].cores) = (Some(large.ram), Some(2));
        let costs = [(fewest, 10.0), (fewest_nodes(&large), price)].map(|(nodes, price)| Some(nodes? as f64 * price));
        let (plan, least) = (planned(&cluster), costs.into_iter().flatten().min_by(f64::total_cmp).unwrap());
        assert!(plan.value == least && plan.bound.unwrap().value <= least && plan.frontier[0].cost == least);
        assert!(plan.frontier.is_sorted_by(|a, b| a.cost < b.cost && a.mean_latency > b.mean_latency));
        fewest.is_some()
    });
}

#[test]
fn the_value_within_reach_is_the_best_of_any_assignment() {
    for_seeds(3, |random| {
        let mut cluster = zipf_cluster(random, 3, 2);
        (cluster.ram, cluster.disk, cluster.goal.max_utilization) = (0.3 * cluster.ram, 0.0, 0.95);
        cluster.goal.each_site.mean_latency = Some(2e-3);
        let plan = planned(&cluster);
        assert!(!plan.feasible);
        let limit = plan.relaxation.unwrap().limit;
        for (limit, is_within_reach) in [(limit, true), (limit * 0.998, false)] {
            cluster.goal.each_site.mean_latency = Some(limit);
            assert_eq!(best_assignment(&cluster).is_some(), is_within_reach);
        }
    });
}
