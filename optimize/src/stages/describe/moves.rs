//! From the running assignment to the plan's: the moves, and what they ask of the origins.

use cacheplan_solver_core::cluster::{Balancing, Cluster, ClusterMetrics, Partition, SiteMetrics};
use cacheplan_solver_core::internal::route::{Service, StationKind};
use cacheplan_solver_core::internal::{Outcome, Stream, Tenant};
use cacheplan_solver_core::{Formulas, Policy};

use crate::assignment::{assignment_of, overlap};
use crate::bisect::last_that_holds;
use crate::context::Context;
use crate::estimate::shared_point;
use crate::rules::Rules;

/// The seconds after a move at which the origin's load is given.
const MOMENTS: [f64; 5] = [0.0, 10.0, 60.0, 600.0, 3600.0];
/// A site is warm when this share of the extra misses at the start is left.
const WARM: f64 = 0.1;
/// Matching nodes takes time in their square, so a larger fleet keeps its numbers.
const MOST_RENUMBERED: usize = 500;

/// One change to the nodes of one site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// The position of the site.
    pub site: usize,
    /// The node that it leaves; `None` if it only gains one.
    pub from: Option<usize>,
    /// The node that it joins; `None` if it only loses one.
    pub to: Option<usize>,
}

/// The load on a site's origin after all of the site's moves are made at once.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WarmUp {
    /// The position of the site.
    pub site: usize,
    /// The share of its requests that go to a node which has not seen their objects.
    pub cold_share: f64,
    /// Seconds since the moves, from 0, each with the requests per second that reach the origin then.
    pub origin_rates: Vec<(f64, f64)>,
    /// The requests per second that reach it in the end.
    pub settled_origin_rate: f64,
    /// The utilisation of the origin's CPU at the start.
    pub peak_origin_utilization: f64,
    /// The seconds until nine tenths of the extra load are gone.
    pub duration: f64,
}

pub(super) fn moves(running: &Cluster, planned: &Cluster) -> Vec<Move> {
    let mut moves = Vec::new();
    for (site, (old, new)) in assignment_of(running).iter().zip(&assignment_of(planned)).enumerate() {
        let mut left = old.iter().copied().filter(|node| new.binary_search(node).is_err());
        let mut joined = new.iter().copied().filter(|node| old.binary_search(node).is_err());
        let pairs = std::iter::from_fn(|| Some((left.next(), joined.next())).filter(|pair| *pair != (None, None)));
        moves.extend(pairs.map(|(from, to)| Move { site, from, to }));
    }
    moves
}

/// `planned` with its nodes renumbered to match the running ones, if that saves moves.
pub(super) fn renumbered(running: &Cluster, planned: &Cluster) -> Option<Cluster> {
    let rules = Rules::new(running, planned.nodes);
    if rules.sites.iter().any(|rule| rule.pin.is_some()) || planned.nodes > MOST_RENUMBERED {
        return None;
    }
    let (mut old, new) = (running.sites_on_nodes(), planned.sites_on_nodes());
    old.resize(planned.nodes, Vec::new());
    let mut pairs: Vec<(usize, usize)> =
        (0..new.len()).flat_map(|from| (0..old.len()).map(move |to| (from, to))).collect();
    pairs.sort_by_cached_key(|&(from, to)| std::cmp::Reverse(overlap(&new[from], &old[to])));
    let (mut numbers, mut taken) = (vec![usize::MAX; new.len()], vec![false; new.len()]);
    for (from, to) in pairs {
        if numbers[from] == usize::MAX && !taken[to] {
            (numbers[from], taken[to]) = (to, true);
        }
    }
    let mut cluster = planned.clone();
    for site in &mut cluster.sites {
        let Some(nodes) = &mut site.nodes else { continue };
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        order.sort_by_key(|&position| numbers[nodes[position]]);
        *nodes = order.iter().map(|&position| numbers[nodes[position]]).collect();
        if let Some(Partition::PerNode(sizes)) = &mut site.ram {
            *sizes = order.iter().map(|&position| sizes[position]).collect();
        }
    }
    (rules.moves(&assignment_of(&cluster)) < rules.moves(&assignment_of(planned))).then_some(cluster)
}

/// The warm-up of each site that sends requests to a cold node.
pub(super) fn warm_ups(context: &Context<'_>, planned: &Cluster, metrics: &ClusterMetrics) -> Vec<WarmUp> {
    let (old, new) = (assignment_of(&context.running), assignment_of(planned));
    let warm_up = |(site, (old, new)): (usize, (&Vec<usize>, &Vec<usize>))| {
        let kept = overlap(old, new);
        // Under consistent hashing an object stays put if its first choice among all these nodes is kept.
        let among = if planned.balancing == Balancing::Hash { old.len() + new.len() - kept } else { new.len() };
        let cold_share = 1.0 - kept as f64 / among as f64;
        (cold_share > 0.0).then(|| warm_up(context, planned, site, cold_share, &metrics.sites[site]))
    };
    old.iter().zip(&new).enumerate().filter_map(warm_up).collect()
}

/// Until it is full, a cache holds just what was asked for since it started, under any policy. That
/// is an LRU cache whose characteristic time is its age.
fn warm_up(context: &Context<'_>, cluster: &Cluster, index: usize, cold_share: f64, settled: &SiteMetrics) -> WarmUp {
    let site = &cluster.sites[index];
    let stream = Stream::new(cluster, site, cluster.spread_of(site));
    let stream = Stream { policy: Policy::Lru, formulas: Formulas::Exact, ..stream };
    let tenant = Tenant::new(&context.workloads.localities[index], stream);
    let extra = |age: f64| {
        let cold =
            if age > 0.0 { shared_point(&tenant, age, cluster.ram.max(cluster.disk)).outcome.misses } else { 1.0 };
        cold_share * (cold - settled.miss_ratio).max(0.0)
    };
    let service = Service::new(cluster, site);
    // Refreshes are in the settled rate, and cold misses come on top of it.
    let origin_rate = |extra: f64| {
        settled.origin_rate + service.origin_rate(&Outcome::of_misses(extra))
            - service.origin_rate(&Outcome::of_misses(0.0))
    };
    let peak = service.origin_load(&Outcome::of_misses(settled.miss_ratio + extra(0.0)), 0.0);
    let is_warm = |age: f64| extra(age) <= WARM * extra(0.0);
    WarmUp {
        site: index,
        cold_share,
        origin_rates: MOMENTS.map(|age| (age, origin_rate(extra(age)))).into(),
        settled_origin_rate: settled.origin_rate,
        peak_origin_utilization: peak[StationKind::Cpu].offered / f64::from(cluster.origin_of(site).cores),
        duration: if is_warm(1e-3) { 0.0 } else { last_that_holds((1e9, 1e-3), 1e-3, is_warm) },
    }
}
