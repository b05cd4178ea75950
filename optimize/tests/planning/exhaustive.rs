//! Exhaustive search with the f64 model alone. It shares no code with the planner.

use std::collections::HashSet;

use cacheplan_solver_core::Options;
use cacheplan_solver_core::cluster::{Cluster, NodeGroup, Partition};

/// Each node's entry.
pub fn entries(cluster: &Cluster) -> Vec<NodeGroup> {
    let given = cluster.node_groups.iter().flat_map(|group| vec![group.clone(); group.count]);
    if cluster.node_groups.is_empty() { vec![NodeGroup::default(); cluster.nodes] } else { given.collect() }
}

/// The mean latency with each site at its importance, if the goals hold as the cluster stands.
fn latency_if_met_now(cluster: &Cluster) -> Option<f64> {
    let (goal, overall) = (&cluster.goal, &cluster.goal.overall);
    let has_tails =
        overall.p99_latency.is_some() || cluster.sites.iter().any(|site| goal.of_site(site).p99_latency.is_some());
    let metrics = cluster.evaluate_with(Options::default().with_percentiles(has_tails).with_ranges(false)).unwrap();
    let within =
        |value: Option<f64>, limit: Option<f64>| limit.is_none_or(|limit| value.is_some_and(|value| value <= limit));
    // The manual lets a goal of 1 round.
    let least_hits = |goal: Option<f64>| goal.unwrap_or(0.0).min(1.0 - 1e-9);
    let sites_hold = cluster.sites.iter().zip(&metrics.sites).all(|(site, got)| {
        let goal = goal.of_site(site);
        within(got.mean_latency, goal.mean_latency)
            && within(got.p99_latency, goal.p99_latency)
            && within(Some(got.origin_rate), goal.max_origin_rate)
            && within(Some(got.origin_bandwidth), goal.max_origin_bandwidth)
            && got.byte_hit_ratio >= goal.min_byte_hit_ratio.unwrap_or(0.0)
            && got.hit_ratio >= least_hits(goal.min_hit_ratio)
    });
    let whole_holds = metrics.max_utilization <= goal.max_utilization
        && within(metrics.mean_latency, overall.mean_latency)
        && within(metrics.p99_latency, overall.p99_latency)
        && within(Some(metrics.origin_rate), overall.max_origin_rate)
        && within(Some(metrics.origin_bandwidth), overall.max_origin_bandwidth)
        && metrics.byte_hit_ratio >= overall.min_byte_hit_ratio.unwrap_or(0.0)
        && metrics.hit_ratio >= least_hits(overall.min_hit_ratio);
    let mean = metrics.mean_latency.filter(|_| sites_hold && whole_holds)?;
    if cluster.sites.iter().all(|site| site.goal.importance.is_none()) {
        return Some(mean);
    }
    let weights = cluster.sites.iter().map(|site| site.rate * site.goal.importance.unwrap_or(1.0));
    let sum: f64 = weights.clone().zip(&metrics.sites).map(|(weight, site)| weight * site.mean_latency.unwrap()).sum();
    Some(sum / weights.sum::<f64>())
}

/// `cluster` without `lost`; `None` if that leaves a site with no node.
pub fn without_node(cluster: &Cluster, lost: usize) -> Option<Cluster> {
    let mut rest = cluster.clone();
    for site in &mut rest.sites {
        let kept: Vec<(usize, usize)> =
            cluster.nodes_of(site).into_iter().enumerate().filter(|(_, node)| *node != lost).collect();
        kept.first()?;
        site.ram = site
            .ram
            .as_ref()
            .map(|sizes| Partition::PerNode(kept.iter().map(|(at, _)| sizes.size_at(*at).unwrap()).collect()));
        site.nodes = Some(kept.iter().map(|(_, node)| *node).collect());
    }
    Some(rest)
}

/// The mean latency, if the goals hold in every condition.
pub fn latency_if_met(cluster: &Cluster) -> Option<f64> {
    let losses = (0..cluster.nodes).filter(|_| cluster.goal.survive_node_loss);
    let mut losses: Vec<Cluster> = losses.map(|lost| without_node(cluster, lost)).collect::<Option<_>>()?;
    let nodes = entries(cluster);
    for zone in cluster.node_groups.iter().filter(|_| cluster.goal.survive_zone_loss).map(|group| &group.zone) {
        let mut lost = (0..nodes.len()).filter(|&node| nodes[node].zone == *zone);
        losses.push(lost.try_fold(cluster.clone(), |rest, node| without_node(&rest, node))?);
    }
    for site in &cluster.sites {
        let (goal, own) = (cluster.goal.of_site(site), cluster.nodes_of(site));
        let ram = site.ram.iter().flat_map(|sizes| (0..own.len()).map(|at| sizes.size_at(at).unwrap())).sum::<f64>();
        let is_alone = || own.iter().all(|&node| sites_on(cluster, node).len() == 1);
        let has_its_ram = (goal.min_ram.unwrap_or(0.0)..=goal.max_ram.unwrap_or(f64::INFINITY)).contains(&ram);
        if !has_its_ram || (goal.dedicated == Some(true) && !is_alone()) || own.iter().any(|&node| nodes[node].retire) {
            return None;
        }
    }
    let latency = latency_if_met_now(cluster)?;
    for surge in &cluster.goal.surges {
        let mut surging = cluster.clone();
        let sites =
            surging.sites.iter_mut().filter(|site| surge.site.is_none() || surge.site.as_ref() == Some(&site.name));
        sites.for_each(|site| site.rate *= surge.factor);
        latency_if_met_now(&surging)?;
    }
    losses.iter().all(|rest| latency_if_met_now(rest).is_some()).then_some(latency)
}

/// The moves from `running` to `planned`. A newcomer makes none.
pub fn moves(running: &Cluster, planned: &Cluster) -> usize {
    let only_in = |these: &[usize], others: &[usize]| these.iter().filter(|node| !others.contains(node)).count();
    let pairs =
        running.sites.iter().zip(&planned.sites).map(|(old, new)| (running.nodes_of(old), planned.nodes_of(new)));
    pairs.filter(|(old, _)| !old.is_empty()).map(|(old, new)| only_in(&old, &new).max(only_in(&new, &old))).sum()
}

/// `cluster` under every assignment that its placement goals allow.
pub fn all_assignments(cluster: &Cluster) -> impl Iterator<Item = Cluster> {
    let subsets =
        (1..1_usize << cluster.nodes).map(|mask| (0..cluster.nodes).filter(|node| mask >> node & 1 == 1).collect());
    let subsets: Vec<Vec<usize>> = subsets.collect();
    (0..subsets.len().pow(cluster.sites.len() as u32)).filter_map(move |number| {
        let (mut assigned, mut is_allowed) = (cluster.clone(), true);
        for (index, site) in assigned.sites.iter_mut().enumerate() {
            let (old, goal) = (cluster.nodes_of(site), cluster.goal.of_site(site));
            let new = &subsets[number / subsets.len().pow(index as u32) % subsets.len()];
            is_allowed &= (goal.min_nodes.unwrap_or(1)..=goal.max_nodes.unwrap_or(usize::MAX)).contains(&new.len());
            is_allowed &= goal.pinned != Some(true) || *new == old;
            site.nodes = Some(new.clone());
        }
        (is_allowed && cluster.goal.max_moves.is_none_or(|cap| moves(cluster, &assigned) <= cap)).then_some(assigned)
    })
}

/// The same, with one of those that only number equal nodes differently.
pub fn assignments(cluster: &Cluster) -> Vec<Cluster> {
    let (nodes, mut seen) = (entries(cluster), HashSet::new());
    let is_new = |assigned: &Cluster| {
        let kind = |node: usize| nodes.iter().position(|other| *other == nodes[node]);
        let mut rosters: Vec<_> = (0..cluster.nodes).map(|node| (kind(node), sites_on(assigned, node))).collect();
        rosters.sort();
        seen.insert(rosters)
    };
    all_assignments(cluster).filter(is_new).collect()
}

pub fn sites_on(cluster: &Cluster, node: usize) -> Vec<usize> {
    (0..cluster.sites.len()).filter(|&site| cluster.nodes_of(&cluster.sites[site]).contains(&node)).collect()
}

fn least(latencies: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    latencies.flatten().min_by(f64::total_cmp)
}

/// The lowest latency of any assignment that meets the goals, under dynamic or equal partitioning.
pub fn best_assignment(cluster: &Cluster) -> Option<f64> {
    least(assignments(cluster).iter().map(latency_if_met))
}

/// The same for fixed partitions: each assignment on a grid of `steps` shares for every size that
/// is free, and then on finer grids around its best point.
pub fn best_partitions(cluster: &Cluster, steps: usize) -> Option<f64> {
    least(assignments(cluster).into_iter().map(|assigned| {
        let rosters: Vec<_> = (0..cluster.nodes).map(|node| sites_on(&assigned, node)).collect();
        let free: usize = rosters.iter().map(|roster| roster.len().saturating_sub(1)).sum();
        let (mut centre, mut width, mut best) = (vec![0.5; free], 1.0, None);
        for steps in [steps, 8, 8, 8, 8, 8] {
            let around = centre.clone();
            for number in 0..(steps + 1).pow(free as u32) {
                let offset =
                    |axis: usize| (number / (steps + 1).pow(axis as u32) % (steps + 1)) as f64 / steps as f64 - 0.5;
                let shares: Vec<f64> =
                    (0..free).map(|axis| (around[axis] + width * offset(axis)).clamp(0.0, 1.0)).collect();
                let latency = latency_if_met(&divided(&assigned, &rosters, &shares));
                if latency.is_some() && (best.is_none() || latency < best) {
                    (best, centre) = (latency, shares);
                }
            }
            best?;
            width *= 2.5 / steps as f64;
        }
        best
    }))
}

/// Each site of a node takes the next of `shares` of the RAM that is left, and the last takes it all.
fn divided(assigned: &Cluster, rosters: &[Vec<usize>], shares: &[f64]) -> Cluster {
    let (mut sizes, mut shares) = (vec![Vec::new(); assigned.sites.len()], shares.iter());
    for (roster, node) in rosters.iter().zip(entries(assigned)) {
        let mut left = node.ram.unwrap_or(assigned.ram);
        for site in roster {
            let size = if Some(site) == roster.last() { left } else { (left * shares.next().unwrap()).floor() };
            sizes[*site].push(size);
            left -= size;
        }
    }
    let mut cluster = assigned.clone();
    cluster.sites.iter_mut().zip(sizes).for_each(|(site, sizes)| site.ram = Some(Partition::PerNode(sizes)));
    cluster
}
