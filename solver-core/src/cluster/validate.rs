//! The domain of the cluster model.

use std::collections::HashSet;

use super::{Cluster, Origin, Partition, Partitioning, Site, Workload};
use crate::error::Check;
use crate::{Error, Formulas, Policy, limits};

/// Partitions may exceed the RAM by this share, since their sum rounds.
const PARTITION_SLACK: f64 = 1e-12;

pub(super) fn site_check(site: &Site) -> Check {
    Check::within(format!("site.{}", site.name))
}

impl Cluster {
    /// Checks every parameter. Fixed partitions may still be missing, as they are before planning.
    pub fn validate(&self) -> Result<(), Error> {
        let top = Check::within("");
        top.non_negative("load", self.load)?;
        top.that(
            self.formulas == Formulas::Exact || self.policy == Policy::Lfu,
            "formulas",
            "is \"published\", which needs `cluster.policy = \"lfu\"`: the paper models no other policy",
        )?;
        self.validate_nodes()?;
        validate_origin(&self.origin, &Check::within("origin"))?;
        self.goal.validate()?;

        top.that(!self.sites.is_empty(), "site", "is missing: add a [[site]], or give a log")?;
        let sites = self.sites.len();
        top.that(
            sites <= limits::SITES,
            "site",
            format_args!("has {sites} entries, above the limit of {}", limits::SITES),
        )?;
        let mut names = HashSet::new();
        for site in &self.sites {
            let check = site_check(site);
            check.that(!site.name.is_empty(), "name", "must not be empty")?;
            check.that(names.insert(&site.name), "name", "is also the name of another site")?;
            self.validate_site(site, &check)?;
        }
        let placements: usize = self.sites.iter().map(|site| self.spread_of(site)).sum();
        top.that(
            placements <= limits::PLACEMENTS,
            "site",
            format_args!("makes {placements} pairs of a site and a node, above the limit of {}", limits::PLACEMENTS),
        )?;
        if self.partitioning == Partitioning::Fixed { self.validate_partitions() } else { Ok(()) }
    }

    /// [`validate`](Self::validate), and that no fixed partition is missing.
    pub fn validate_complete(&self) -> Result<(), Error> {
        self.validate()?;
        match self.sites.iter().find(|site| self.partitioning == Partitioning::Fixed && site.ram.is_none()) {
            Some(site) => Err(site_check(site).error(
                "ram",
                "is missing: with `cluster.partitioning = \"fixed\"` each site needs its sizes (`plan` chooses them)",
            )),
            None => Ok(()),
        }
    }

    fn validate_nodes(&self) -> Result<(), Error> {
        let check = Check::within("cluster");
        check.count("pops", self.pops, 1, limits::CACHES)?;
        check.count("nodes", self.nodes, 1, limits::NODES)?;
        check.room("ram", self.ram)?;
        check.room("disk", self.disk)?;
        check.room("max_object_size", self.max_object_size)?;
        check.count("cores", self.cores, 1, limits::CORES)?;
        check.count("disk_channels", self.disk_channels, 1, limits::CORES)?;
        check.non_negative("request_cpu", self.request_cpu)?;
        check.non_negative("disk_cpu", self.disk_cpu)?;
        check.non_negative("fetch_cpu", self.fetch_cpu)?;
        check.non_negative("disk_time", self.disk_time)?;
        check.non_negative("object_overhead", self.object_overhead)
    }

    fn validate_site(&self, site: &Site, check: &Check) -> Result<(), Error> {
        check.non_negative("rate", site.rate)?;
        check.share("uncacheable", site.uncacheable)?;
        site.ttl.map_or(Ok(()), |ttl| check.non_negative("ttl", ttl))?;
        match &site.workload {
            Workload::Zipf { popularity, object_size } => {
                popularity.validate(check)?;
                check.positive("object_size", *object_size)?;
            }
            Workload::Measured(measured) => measured.validate(&check.child("measured"))?,
        }
        validate_origin(&self.origin_of(site), &check.child("origin"))?;
        site.goal.validate(&check.child("goal"))?;

        let Some(nodes) = &site.nodes else { return Ok(()) };
        check.that(!nodes.is_empty(), "nodes", "is empty: a site needs a node")?;
        let mut seen = HashSet::new();
        for node in nodes {
            check.that(
                *node < self.nodes,
                "nodes",
                format_args!(
                    "names node {node}, which does not exist: `cluster.nodes` is {}, and they count from 0",
                    self.nodes
                ),
            )?;
            check.that(seen.insert(node), "nodes", format_args!("names node {node} twice"))?;
        }
        Ok(())
    }

    fn validate_partitions(&self) -> Result<(), Error> {
        let mut taken = vec![0.0; self.nodes];
        for site in &self.sites {
            let Some(partition) = &site.ram else { continue };
            let (check, nodes) = (site_check(site), self.nodes_of(site));
            if let Partition::PerNode(sizes) = partition {
                check.that(
                    sizes.len() == nodes.len(),
                    "ram",
                    format_args!("needs one size for each of the site's nodes: {}, not {}", nodes.len(), sizes.len()),
                )?;
            }
            for (position, node) in nodes.into_iter().enumerate() {
                let size = partition.size_at(position).unwrap_or(0.0);
                check.room("ram", size)?;
                taken[node] += size;
                check.that(
                    taken[node] <= self.ram * (1.0 + PARTITION_SLACK),
                    "ram",
                    format_args!(
                        "brings the partitions of node {node} to {:.0} bytes, above the {:.0} of `cluster.ram`",
                        taken[node], self.ram
                    ),
                )?;
            }
        }
        Ok(())
    }
}

fn validate_origin(origin: &Origin, check: &Check) -> Result<(), Error> {
    check.count("cores", origin.cores, 1, limits::CORES)?;
    check.count("disk_channels", origin.disk_channels, 1, limits::CORES)?;
    check.room("ram", origin.ram)?;
    check.non_negative("request_cpu", origin.request_cpu)?;
    check.non_negative("disk_cpu", origin.disk_cpu)?;
    check.non_negative("disk_time", origin.disk_time)?;
    check.non_negative("delay", origin.delay)
}
