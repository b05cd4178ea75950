//! Fills each node's caches, and loads its stations.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;

use super::node_groups::{NodeKinds, Portion};
use super::route::{Machine, Servers, Service};
use super::shapes::Shapes;
use super::stream::{Fill, Stream, Tiers};
use super::tenant::{Locality, Tenant, fill};
use super::{Cluster, NodeMetrics, Partitioning, Site, Workload};
use crate::outcome::Outcome;
use crate::{Error, Sums};

/// A node's sites in rising order, each with the bits of its fixed partition's size.
type SiteList = Vec<(usize, u64)>;

/// One site on one kind of node, before the caches are filled.
pub(super) struct Placed {
    kind: usize,
    portion: Portion,
    pub tenant: Tenant,
    pub service: Service,
}

/// One site on one node, once the caches are filled.
pub(super) struct SolvedTenant {
    site: usize,
    pub tiers: Tiers,
    pub outcome: Outcome,
    pub ram_used: f64,
}

pub(super) struct SolvedNode {
    pub kind: usize,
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

/// The nodes of a cluster. Those of one kind with the same sites and partitions are solved once.
pub(super) struct SolvedNodes {
    /// What each site is on each kind of its nodes.
    placed: Vec<Vec<Placed>>,
    pub shapes: Shapes,
    distinct: Vec<SolvedNode>,
    /// Each node's position in `distinct`.
    positions: Vec<usize>,
}

impl SolvedNodes {
    /// Solves a valid `cluster`, whose sites have these `services`.
    pub fn new(cluster: &Cluster, services: &[Service], sums: Sums) -> Result<Self, Error> {
        let kinds = cluster.node_kinds();
        let place = |(site, service): (&Site, &Service)| {
            let (locality, mut placed) = (Locality::new(site, sums)?, Vec::<Placed>::new());
            for (kind, portion) in kinds.among(&cluster.nodes_of(site)) {
                let known = placed.iter().find(|other| other.portion == portion).map(|other| other.tenant.clone());
                let tenant = known.unwrap_or_else(|| Tenant::new(&locality, Stream::at(cluster, site, portion)));
                placed.push(Placed {
                    kind,
                    portion,
                    tenant,
                    service: service.clone().on(cluster, &kinds.kinds[kind].hardware),
                });
            }
            Ok(placed)
        };
        // The tables of a site from a log are most of the work. With few of them, waking threads would cost more.
        let logged = cluster.sites.iter().filter(|site| matches!(site.workload, Workload::Measured(_))).count();
        let placed: Vec<Result<_, Error>> = match logged {
            ..32 => cluster.sites.iter().zip(services).map(place).collect(),
            _ => cluster.sites.par_iter().zip(services).map(place).collect(),
        };
        let mut lists = vec![SiteList::new(); cluster.nodes];
        for (index, site) in cluster.sites.iter().enumerate() {
            let partition = site.ram.as_ref().filter(|_| cluster.partitioning == Partitioning::Fixed);
            for (position, node) in cluster.nodes_of(site).into_iter().enumerate() {
                let size = partition.and_then(|partition| partition.size_at(position)).unwrap_or(0.0);
                lists[node].push((index, size.to_bits()));
            }
        }
        let placed = placed.into_iter().collect::<Result<_, _>>()?;
        let mut solved = Self { placed, shapes: Shapes::of(cluster), distinct: Vec::new(), positions: Vec::new() };
        let mut known = HashMap::new();
        for (node, list) in lists.into_iter().enumerate() {
            let position = *known.entry((kinds.position(node), list)).or_insert_with_key(|(kind, list)| {
                let node = solved.solve_node(cluster, (&kinds, *kind), list);
                solved.distinct.push(node);
                solved.distinct.len() - 1
            });
            solved.positions.push(position);
        }
        Ok(solved)
    }

    pub fn node(&self, node: usize) -> &SolvedNode {
        &self.distinct[self.positions[node]]
    }

    /// `site` on a node of this `kind`, of which it must have one.
    pub fn placed(&self, site: usize, kind: usize) -> &Placed {
        &self.placed[site][self.placed[site].partition_point(|placed| placed.kind < kind)]
    }

    /// The distinct ones among the `nodes` of `site`, each with the share of its requests that those like it get.
    pub fn distinct_among(&self, site: usize, nodes: &[usize]) -> Vec<(f64, &SolvedNode)> {
        let mut counts = BTreeMap::new();
        nodes.iter().for_each(|&node| *counts.entry(self.positions[node]).or_insert(0.0) += 1.0);
        let nodes = counts.into_iter().map(|(position, count)| (count, &self.distinct[position]));
        nodes.map(|(count, node)| (count / self.placed(site, node.kind).portion.one_in, node)).collect()
    }

    fn solve_node(&self, cluster: &Cluster, (kinds, kind): (&NodeKinds, usize), list: &SiteList) -> SolvedNode {
        let (hardware, shapes) = (&kinds.kinds[kind].hardware, &self.shapes);
        let placed: Vec<&Placed> = list.iter().map(|&(site, _)| self.placed(site, kind)).collect();
        let present: Vec<&Tenant> = placed.iter().map(|placed| &placed.tenant).collect();
        let disk = fill(&present, hardware.disk);
        let shared =
            if cluster.partitioning == Partitioning::Dynamic { fill(&present, hardware.ram) } else { Fill::EMPTY };

        let mut spreads = Vec::with_capacity(list.len());
        let mut metrics = NodeMetrics::default();
        let mut solved = Vec::with_capacity(list.len());
        for (&(site, size_bits), Placed { tenant, service, portion, .. }) in list.iter().zip(placed) {
            let ram = match cluster.partitioning {
                Partitioning::Dynamic => shared,
                Partitioning::Equal => fill(&[tenant], hardware.ram / list.len() as f64),
                Partitioning::Fixed => fill(&[tenant], f64::from_bits(size_bits)),
            };
            let tiers = Tiers { ram, disk };
            let (outcome, ram_used) = (tenant.outcome(&tiers), tenant.bytes_in(&ram));
            spreads.push((site, service, service.spread_at(*portion)));
            metrics.ram_used += ram_used;
            solved.push(SolvedTenant { site, tiers, outcome, ram_used });
        }
        metrics.rate = shapes.worst(spreads.iter().map(|(site, _, spread)| (*site, spread.rate))).1;
        metrics.bandwidth =
            shapes.worst(spreads.iter().map(|(site, service, own)| (*site, service.node_bandwidth(own)))).1;
        let loads = spreads.iter().zip(&solved);
        let loads = loads.map(|((site, service, spread), tenant)| (*site, service.node_load(spread, &tenant.outcome)));
        let machine = Machine::new(Servers::of_node(hardware), &shapes.worst_load(loads));
        metrics.set_utilizations(&machine);
        SolvedNode { kind, tenants: solved, machine, metrics }
    }
}
