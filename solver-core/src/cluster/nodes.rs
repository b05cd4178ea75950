//! Fills each node's caches, and loads its stations.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;

use super::route::{Machine, Servers, Service};
use super::shapes::Shapes;
use super::stream::{Fill, Stream, Tiers};
use super::tenant::{Locality, Tenant, fill};
use super::{Cluster, NodeMetrics, Partitioning, Workload};
use crate::outcome::Outcome;
use crate::{Error, Sums};

/// A node's sites in rising order, each with the bits of its fixed partition's size.
type SiteList = Vec<(usize, u64)>;

/// One site on one node, once the caches are filled.
pub(super) struct SolvedTenant {
    site: usize,
    pub tiers: Tiers,
    pub outcome: Outcome,
    pub ram_used: f64,
}

pub(super) struct SolvedNode {
    tenants: Vec<SolvedTenant>,
    pub machine: Machine,
    pub metrics: NodeMetrics,
}

impl SolvedNode {
    /// The tenant of `site`, which must be on this node.
    pub fn tenant(&self, site: usize) -> &SolvedTenant {
        &self.tenants[self.tenants.partition_point(|tenant| tenant.site < site)]
    }
}

/// The nodes of a cluster. Those with the same sites and partitions are solved once.
pub(super) struct SolvedNodes {
    /// What each site is at any of its nodes.
    pub tenants: Vec<Tenant>,
    pub shapes: Shapes,
    distinct: Vec<SolvedNode>,
    /// Each node's position in `distinct`.
    kinds: Vec<usize>,
}

impl SolvedNodes {
    /// Solves a valid `cluster`, whose sites have these `services`.
    pub fn new(cluster: &Cluster, services: &[Service], sums: Sums) -> Result<Self, Error> {
        let tenant =
            |site| Ok(Tenant::new(&Locality::new(site, sums)?, Stream::new(cluster, site, cluster.spread_of(site))));
        // The tables of a site from a log are most of the work. With few of them, waking threads would cost more.
        let logged = cluster.sites.iter().filter(|site| matches!(site.workload, Workload::Measured(_))).count();
        let tenants: Vec<Tenant> = match logged {
            ..32 => cluster.sites.iter().map(tenant).collect::<Result<_, Error>>()?,
            _ => cluster.sites.par_iter().map(tenant).collect::<Vec<_>>().into_iter().collect::<Result<_, Error>>()?,
        };
        let mut lists = vec![SiteList::new(); cluster.nodes];
        for (index, site) in cluster.sites.iter().enumerate() {
            let partition = site.ram.as_ref().filter(|_| cluster.partitioning == Partitioning::Fixed);
            for (position, node) in cluster.nodes_of(site).into_iter().enumerate() {
                let size = partition.and_then(|partition| partition.size_at(position)).unwrap_or(0.0);
                lists[node].push((index, size.to_bits()));
            }
        }
        let (mut distinct, shapes) = (Vec::new(), Shapes::of(cluster));
        let mut known = HashMap::new();
        let kind_of = |list| {
            *known.entry(list).or_insert_with_key(|list| {
                distinct.push(solve_node(cluster, list, &tenants, services, &shapes));
                distinct.len() - 1
            })
        };
        let kinds = lists.into_iter().map(kind_of).collect();
        Ok(Self { tenants, shapes, distinct, kinds })
    }

    pub fn node(&self, node: usize) -> &SolvedNode {
        &self.distinct[self.kinds[node]]
    }

    /// The distinct ones among `nodes`, each with the share of them that are like it.
    pub fn distinct_among(&self, nodes: &[usize]) -> Vec<(f64, &SolvedNode)> {
        let mut counts = BTreeMap::new();
        nodes.iter().for_each(|&node| *counts.entry(self.kinds[node]).or_insert(0.0) += 1.0);
        counts.into_iter().map(|(kind, count)| (count / nodes.len() as f64, &self.distinct[kind])).collect()
    }
}

fn solve_node(
    cluster: &Cluster,
    list: &SiteList,
    tenants: &[Tenant],
    services: &[Service],
    shapes: &Shapes,
) -> SolvedNode {
    let present: Vec<&Tenant> = list.iter().map(|&(site, _)| &tenants[site]).collect();
    let disk = fill(&present, cluster.disk);
    let shared = if cluster.partitioning == Partitioning::Dynamic { fill(&present, cluster.ram) } else { Fill::EMPTY };

    let mut spreads = Vec::with_capacity(list.len());
    let mut metrics = NodeMetrics::default();
    let mut solved = Vec::with_capacity(list.len());
    for (&(site, size_bits), tenant) in list.iter().zip(&present) {
        let ram = match cluster.partitioning {
            Partitioning::Dynamic => shared,
            Partitioning::Equal => fill(&[tenant], cluster.ram / list.len() as f64),
            Partitioning::Fixed => fill(&[tenant], f64::from_bits(size_bits)),
        };
        let tiers = Tiers { ram, disk };
        let (outcome, ram_used) = (tenant.outcome(&tiers), tenant.bytes_in(&ram));
        spreads.push((site, services[site].spread(cluster.spread_of(&cluster.sites[site]))));
        metrics.ram_used += ram_used;
        solved.push(SolvedTenant { site, tiers, outcome, ram_used });
    }
    metrics.rate = shapes.worst(spreads.iter().map(|(site, spread)| (*site, spread.rate))).1;
    metrics.bandwidth = shapes.worst(spreads.iter().map(|(site, own)| (*site, services[*site].node_bandwidth(own)))).1;
    let loads = spreads.iter().zip(&solved);
    let loads = loads.map(|((site, spread), tenant)| (*site, services[*site].node_load(spread, &tenant.outcome)));
    let machine = Machine::new(Servers::of_node(cluster), &shapes.worst_load(loads));
    metrics.set_utilizations(&machine);
    SolvedNode { tenants: solved, machine, metrics }
}
