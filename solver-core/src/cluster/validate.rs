//! The domain of the cluster model.

use std::collections::HashSet;

use super::delay::HIGHEST_P99;
use super::site::{flaw_in_parameter, site_check};
use super::stream::Stream;
use super::{Cluster, Origin, Partition, Partitioning, Site, Workload};
use crate::error::Check;
use crate::{Error, Formulas, Policy, limits};

/// Partitions may exceed the RAM by this share, since their sum rounds.
const PARTITION_SLACK: f64 = 1e-12;
/// A store's name has 15 characters at most.
const HIGHEST_STORE_NUMBER: usize = 999_999_999;

impl Cluster {
    /// Checks every parameter. Fixed partitions and a newcomer's nodes may still be missing, as they are before planning.
    ///
    /// # Errors
    ///
    /// Names the first parameter that is outside the model's domain.
    pub fn validate(&self) -> Result<(), Error> {
        self.validate_for_resizing()?;
        if self.partitioning == Partitioning::Fixed { self.validate_fit() } else { Ok(()) }
    }

    /// The same, but its partitions need not fit: they are those of nodes that now get less RAM.
    #[doc(hidden)]
    pub fn validate_for_resizing(&self) -> Result<(), Error> {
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
        self.validate_node_groups()?;
        for (index, store) in self.kept_stores.iter().enumerate() {
            store.validate(&top.child("store").child(index))?;
        }

        top.that(!self.sites.is_empty(), "site", "is missing: add a [[site]], or give a log")?;
        let sites = self.sites.len();
        top.that(
            sites <= limits::SITES,
            "site",
            format_args!("has {sites} entries, above the limit of {}", limits::SITES),
        )?;
        let (mut names, mut numbers) = (HashSet::new(), HashSet::new());
        for site in &self.sites {
            let check = site_check(site);
            check.that(!site.name.is_empty(), "name", "must not be empty")?;
            check.that(names.insert(&site.name), "name", "is also the name of another site")?;
            if let Some(number) = site.store_number {
                check.count("store_number", number, 0, HIGHEST_STORE_NUMBER)?;
                check.that(numbers.insert(number), "store_number", "is also that of another site")?;
            }
            if let Some((name, flaw)) = site.ignore_query.iter().find_map(|name| Some((name, flaw_in_parameter(name)?)))
            {
                return Err(check.error("ignore_query", format!("has {name:?}, and a name {flaw}")));
            }
            self.validate_site(site, &check)?;
        }
        let tenants: usize = self.sites.iter().map(|site| self.spread_of(site)).sum();
        top.that(
            tenants <= limits::TENANTS,
            "site",
            format_args!("makes {tenants} pairs of a site and a node, above the limit of {}", limits::TENANTS),
        )?;
        if self.partitioning == Partitioning::Fixed { self.validate_partitions() } else { Ok(()) }
    }

    /// [`validate`](Self::validate), and that no site lacks a node or a fixed partition.
    pub fn validate_complete(&self) -> Result<(), Error> {
        self.validate()?;
        if let Some(site) = self.sites.iter().find(|site| self.spread_of(site) == 0) {
            return Err(match site.nodes {
                Some(_) => site_check(site).error("nodes", "is empty: a site needs a node (`plan` places a newcomer)"),
                None => Check::within("")
                    .error("node", format!("has only retired nodes, which leaves none for {}", site.name)),
            });
        }
        match self.sites.iter().find(|site| self.partitioning == Partitioning::Fixed && site.ram.is_none()) {
            Some(site) => Err(site_check(site).error(
                "ram",
                "is missing: with `cluster.partitioning = \"fixed\"` each site needs its sizes (`plan` chooses them)",
            )),
            None => Ok(()),
        }
    }

    /// Checks that a [valid](Self::validate) cluster has a model. One that has none can still be simulated.
    ///
    /// # Errors
    ///
    /// If a site's policy and admission cannot be predicted well. The error names the key.
    pub fn validate_predictable(&self) -> Result<(), Error> {
        let mut sites_on = vec![0_usize; self.nodes];
        if self.partitioning == Partitioning::Dynamic || self.has_disks() {
            let is_everywhere = |site: &&Site| site.nodes.is_none();
            sites_on.fill(self.sites.iter().filter(is_everywhere).count());
            self.sites.iter().flat_map(|site| site.nodes.iter().flatten()).for_each(|&node| sites_on[node] += 1);
        }
        let kinds = self.node_kinds();
        let (cluster, policy) = (Check::within("cluster"), self.policy.name());
        for site in &self.sites {
            match &site.workload {
                Workload::Zipf { .. } => {
                    cluster.that(
                        self.policy.closed_form().is_some(),
                        "policy",
                        format_args!(
                            "is \"{policy}\", which has no model for a Zipf site such as {}: only `simulate` takes it",
                            site.name
                        ),
                    )?;
                    if self.admit_after_of(site) > 1 && self.policy != Policy::Lru {
                        let owner = if site.admit_after.is_some() { &site_check(site) } else { &cluster };
                        let problem =
                            format!("has a model under \"lru\" alone: with \"{policy}\" only `simulate` takes it");
                        return Err(owner.error("admit_after", problem));
                    }
                }
                Workload::Measured(measured) => {
                    let nodes = self.nodes_of(site);
                    let is_shared = nodes.iter().any(|&node| sites_on[node] > 1);
                    let refuse = |why| Check::within("site").error(&site.name, format!("cannot be predicted: {why}"));
                    for (_, portion) in kinds.among(&nodes) {
                        measured.check_stream(&Stream::at(self, site, portion), is_shared).map_err(refuse)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn validate_nodes(&self) -> Result<(), Error> {
        let check = Check::within("cluster");
        check.count("pops", self.pops, 1, limits::CACHES)?;
        if self.node_groups.is_empty() {
            check.count("nodes", self.nodes, 1, limits::NODES)?;
        }
        check.room("ram", self.ram)?;
        check.room("disk", self.disk)?;
        check.room("max_object_size", self.max_object_size)?;
        check.count("cores", self.cores, 1, limits::CORES)?;
        check.count("disk_channels", self.disk_channels, 1, limits::CORES)?;
        check.non_negative("request_cpu", self.request_cpu)?;
        check.non_negative("disk_cpu", self.disk_cpu)?;
        check.non_negative("fetch_cpu", self.fetch_cpu)?;
        check.non_negative("disk_time", self.disk_time)?;
        check.non_negative("byte_cpu", self.byte_cpu)?;
        check.non_negative("fetch_byte_cpu", self.fetch_byte_cpu)?;
        self.bandwidth.map_or(Ok(()), |bandwidth| check.positive("bandwidth", bandwidth))?;
        check.count("admit_after", self.admit_after, 1, limits::ADMIT_AFTER)?;
        check.non_negative("lock_poll", self.lock_poll)?;
        check.non_negative("clock_step", self.clock_step)?;
        check.non_negative("grace", self.grace)?;
        check.non_negative("object_overhead", self.object_overhead)
    }

    fn validate_site(&self, site: &Site, check: &Check) -> Result<(), Error> {
        check.non_negative("rate", site.rate)?;
        check.share("uncacheable", site.uncacheable)?;
        site.ttl.map_or(Ok(()), |ttl| check.non_negative("ttl", ttl))?;
        check.room("max_object_size", self.max_object_size_of(site))?;
        check.count("admit_after", self.admit_after_of(site), 1, limits::ADMIT_AFTER)?;
        match &site.workload {
            Workload::Zipf { popularity, object_size } => {
                popularity.validate(check)?;
                check.positive("object_size", *object_size)?;
            }
            Workload::Measured(measured) => measured.validate(&check.child("measured"))?,
        }
        validate_origin(&self.origin_of(site), &check.child("origin"))?;
        let has_own_delay = site.origin.delay.or(site.origin.delay_p99).is_some();
        validate_delay_p99(
            &self.origin_of(site),
            &if has_own_delay { check.child("origin") } else { Check::within("origin") },
        )?;
        site.goal.validate(&check.child("goal"))?;
        let [least, most] = self.goal.of_site(site).ram_range();
        let owner =
            if site.goal.min_ram.or(site.goal.max_ram).is_some() { check.child("goal") } else { Check::within("goal") };
        let key = if site.goal.max_ram.is_some() { "max_ram" } else { "min_ram" };
        owner.that(
            least <= most,
            key,
            format_args!("leaves no size: `min_ram` is {least} bytes, and `max_ram` {most}"),
        )?;

        let Some(nodes) = &site.nodes else { return Ok(()) };
        let count = if self.node_groups.is_empty() { "`cluster.nodes` is" } else { "the [[node]] entries have" };
        let mut seen = HashSet::new();
        for node in nodes {
            check.that(
                *node < self.nodes,
                "nodes",
                format_args!("names node {node}, which does not exist: {count} {}, and they count from 0", self.nodes),
            )?;
            check.that(seen.insert(node), "nodes", format_args!("names node {node} twice"))?;
        }
        Ok(())
    }

    fn validate_partitions(&self) -> Result<(), Error> {
        for site in &self.sites {
            let Some(partition) = &site.ram else { continue };
            let (check, nodes) = (site_check(site), self.spread_of(site));
            if let Partition::PerNode(sizes) = partition {
                check.that(
                    sizes.len() == nodes,
                    "ram",
                    format_args!("needs one size for each of the site's nodes: {nodes}, not {}", sizes.len()),
                )?;
            }
            (0..nodes).try_for_each(|position| check.room("ram", partition.size_at(position).unwrap_or(0.0)))?;
        }
        Ok(())
    }

    fn validate_fit(&self) -> Result<(), Error> {
        let (mut taken, kinds) = (vec![0.0; self.nodes], self.node_kinds());
        let owner = if self.node_groups.is_empty() { "`cluster.ram`" } else { "its RAM" };
        for site in &self.sites {
            let Some(partition) = &site.ram else { continue };
            for (position, node) in self.nodes_of(site).into_iter().enumerate() {
                taken[node] += partition.size_at(position).unwrap_or(0.0);
                let (taken, ram) = (taken[node], kinds.of(node).hardware.ram);
                if taken > ram * (1.0 + PARTITION_SLACK) {
                    let problem = format!(
                        "brings the partitions of node {node} to {taken:.0} bytes, above the {ram:.0} of {owner}"
                    );
                    return Err(site_check(site).error("ram", problem));
                }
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
    origin.bandwidth.map_or(Ok(()), |bandwidth| check.positive("bandwidth", bandwidth))?;
    check.non_negative("delay", origin.delay)?;
    origin.delay_p99.map_or(Ok(()), |p99| check.non_negative("delay_p99", p99))
}

/// Only a site's own delay and percentile have to agree: the shared ones may be no site's.
fn validate_delay_p99(origin: &Origin, check: &Check) -> Result<(), Error> {
    let Origin { delay, delay_p99: Some(p99), .. } = *origin else { return Ok(()) };
    check.that(
        (delay..=HIGHEST_P99 * delay).contains(&p99),
        "delay_p99",
        format_args!("is {p99} s, but must be from 1 to {HIGHEST_P99} times the mean `delay`, which is {delay} s"),
    )
}
