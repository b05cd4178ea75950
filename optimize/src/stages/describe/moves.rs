//! From the running assignment to the plan's: the moves, and what they ask of the origins if all are made at once.

use cacheplan_solver_core::cluster::{Cluster, ClusterMetrics, SiteMetrics};

use super::warming::{WARM, Warming, cold_share, weights};
use crate::assignment::assignment_of;
use crate::bisect::last_that_holds;
use crate::context::Context;

/// The seconds after a move at which the origin's load is given.
const MOMENTS: [f64; 5] = [0.0, 10.0, 60.0, 600.0, 3600.0];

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

/// The load on a site's origin after all of the site's moves, and the restarts of its nodes, are made at once.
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
    for (site, (old, new)) in
        assignment_of(running).iter().zip(&assignment_of(planned)).enumerate().filter(|(_, (old, _))| !old.is_empty())
    {
        let mut left = old.iter().copied().filter(|node| new.binary_search(node).is_err());
        let mut joined = new.iter().copied().filter(|node| old.binary_search(node).is_err());
        let pairs = std::iter::from_fn(|| Some((left.next(), joined.next())).filter(|pair| *pair != (None, None)));
        moves.extend(pairs.map(|(from, to)| Move { site, from, to }));
    }
    moves
}

/// The retired nodes of `planned` that lose their last sites.
pub(super) fn emptied(running: &Cluster, planned: &Cluster) -> Vec<usize> {
    let ([old, new], is_retired) =
        ([running, planned].map(Cluster::sites_on_nodes), planned.per_node(|group| group.retire));
    (0..old.len().min(new.len()))
        .filter(|&node| is_retired[node] && !old[node].is_empty() && new[node].is_empty())
        .collect()
}

/// The warm-up of each site that sends requests to a cold node, where these nodes are `restarted`.
pub(super) fn warm_ups(
    context: &Context<'_>,
    planned: &Cluster,
    metrics: &ClusterMetrics,
    restarted: &[usize],
) -> Vec<WarmUp> {
    let ([old, new], [before, after]) =
        ([&context.running, planned].map(assignment_of), [&context.running, planned].map(weights));
    let warm_up = |(site, (old, new)): (usize, (&Vec<usize>, &Vec<usize>))| {
        let cold_share = cold_share(planned.balancing, [(old, &before), (new, &after)], restarted);
        (cold_share > 0.0)
            .then(|| warm_up(&Warming::new(context, planned, site), site, cold_share, &metrics.sites[site]))
    };
    old.iter().zip(&new).enumerate().filter_map(warm_up).collect()
}

fn warm_up(warming: &Warming, site: usize, cold_share: f64, settled: &SiteMetrics) -> WarmUp {
    let extra = |age: f64| cold_share * (warming.misses(age)[0] - settled.miss_ratio).max(0.0);
    let load = |age: f64| warming.origin_load(settled, [extra(age); 2]);
    let is_warm = |age: f64| extra(age) <= WARM * extra(0.0);
    WarmUp {
        site,
        cold_share,
        origin_rates: MOMENTS.map(|age| (age, load(age).rate)).into(),
        settled_origin_rate: settled.origin_rate,
        peak_origin_utilization: load(0.0).cpu_utilization,
        duration: if is_warm(1e-3) { 0.0 } else { last_that_holds((1e9, 1e-3), 1e-3, is_warm) },
    }
}
