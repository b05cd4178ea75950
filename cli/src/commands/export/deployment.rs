//! A plan with addresses and host names: all that the settings of either server are written from.

use std::collections::HashSet;

use cacheplan_solver_core::cluster::{Balancing, Cluster, ClusterMetrics};
use cacheplan_solver_core::{Formulas, Options, Policy};
use miette::{Result, bail, miette};

use super::names::{Address, Host, label};
use super::stores::{Sizer, Store};
use super::{Args, Server};
use crate::input::Loaded;
use crate::terminal::human::{counted, percent, size};

const ORIGIN_PORT: u16 = 8080;
const FIRST_NODE_PORT: u16 = 8100;
/// A site's hit ratio on the real server may fall this far below the plan's without a warning.
const NOTABLE_LOSS: f64 = 0.01;
/// Both servers take whole seconds, and nginx no more than some decades.
const LONGEST_TTL: f64 = 10.0 * 365.0 * 86_400.0;

pub struct Site {
    /// As in the plan: not for any file that a program reads.
    pub name: String,
    /// The name, fit for a comment.
    pub label: String,
    pub hosts: Vec<Host>,
    /// Its positions in [`Deployment::origins`] and [`Deployment::pools`].
    pub origin: usize,
    pub pool: usize,
    /// Seconds for which a response that gives no lifetime is kept.
    pub ttl: u64,
    pub planned_hit_ratio: f64,
    /// With the server's eviction and its cost for each object.
    pub expected_hit_ratio: f64,
}

pub struct Node {
    pub address: Address,
    pub sites: Vec<usize>,
    pub stores: Vec<Store>,
}

impl Node {
    pub fn store_of(&self, site: usize) -> Option<&Store> {
        self.stores.iter().find(|store| store.sites.binary_search(&site).is_ok())
    }
}

pub struct Deployment {
    pub server: Server,
    pub listen: Address,
    pub sites: Vec<Site>,
    /// The site that takes the hosts which no site names, if any does.
    pub catch_all: Option<usize>,
    pub nodes: Vec<Node>,
    /// The distinct origins. The first serves hosts that are not in the plan.
    pub origins: Vec<Address>,
    /// The distinct sets of nodes. The first has all of them.
    pub pools: Vec<Vec<usize>>,
    pub is_hashed: bool,
    pub is_on_disk: bool,
    pub cache_dir: Option<String>,
    pub pops: u32,
    pub warnings: Vec<String>,
}

/// The position of `item` in `list`, to which it is added if need be.
fn intern<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

impl Deployment {
    pub fn new(args: &Args, loaded: &Loaded) -> Result<Self> {
        let (cluster, locate) = (loaded.cluster("export")?, |error| loaded.scenario.locate(&error));
        let options = Options::default().with_percentiles(false);
        let planned = cluster.evaluate_with(options).map_err(locate)?;
        let expected = on_server(cluster, args.to).evaluate_with(options).map_err(locate)?;
        check_site_names(args, cluster)?;

        let default_origin = args.origins.iter().rfind(|(site, _)| site.is_none()).map(|(_, address)| address.clone());
        let is_alone = cluster.sites.len() == 1 && args.hosts.is_empty();
        let mut deployment = Self {
            server: args.to,
            listen: args.listen.clone(),
            sites: Vec::new(),
            catch_all: cluster.sites.iter().position(|site| is_alone || site.name == cacheplan_traces::OTHER),
            nodes: nodes(args, cluster, &Sizer::new(cluster, args.to).map_err(locate)?)?,
            origins: vec![default_origin.unwrap_or(Address::loopback(ORIGIN_PORT))],
            pools: vec![(0..cluster.nodes).collect()],
            is_hashed: cluster.balancing == Balancing::Hash,
            is_on_disk: Sizer::is_on_disk(cluster),
            cache_dir: args.cache_dir.clone(),
            pops: cluster.pops,
            warnings: Vec::new(),
        };
        deployment.add_sites(args, cluster, [&planned, &expected])?;
        deployment.warn_of_differences(cluster);
        Ok(deployment)
    }

    fn add_sites(&mut self, args: &Args, cluster: &Cluster, [planned, expected]: [&ClusterMetrics; 2]) -> Result<()> {
        let mut taken = HashSet::new();
        if let Some((_, host)) = args.hosts.iter().find(|(_, host)| !taken.insert(host.clone())) {
            bail!("--host gives {host} twice");
        }
        let mut unnamed = Vec::new();
        for (index, site) in cluster.sites.iter().enumerate() {
            let is_own = |name: &Option<String>| name.as_ref() == Some(&site.name);
            let mut hosts: Vec<Host> =
                args.hosts.iter().filter(|(name, _)| is_own(name)).map(|(_, host)| host.clone()).collect();
            if hosts.is_empty() {
                let own =
                    site.name.parse::<Host>().ok().filter(|_| !site.name.to_ascii_lowercase().contains(".invalid"));
                let own = own.filter(|host| taken.insert(host.clone()));
                unnamed.extend((own.is_none() && self.catch_all != Some(index)).then_some(&site.name));
                hosts.push(own.unwrap_or_else(|| Host::placeholder(index)));
            }
            let origin = args.origins.iter().rfind(|(name, _)| is_own(name));
            let mut nodes = cluster.nodes_of(site);
            nodes.sort_unstable();
            self.sites.push(Site {
                name: site.name.clone(),
                label: label(&site.name),
                hosts,
                origin: origin.map_or(0, |(_, address)| intern(&mut self.origins, address.clone())),
                pool: intern(&mut self.pools, nodes),
                ttl: site.ttl.unwrap_or(args.default_ttl).min(LONGEST_TTL).ceil() as u64,
                planned_hit_ratio: planned.sites[index].hit_ratio,
                expected_hit_ratio: expected.sites[index].hit_ratio,
            });
        }
        if let Some(first) = unnamed.first() {
            let sites = counted(unnamed.len(), "site");
            self.warnings.push(format!("no request reaches {sites} whose name is no host name of its own, such as `{first}`: add --host SITE=HOST"));
        }
        Ok(())
    }

    fn warn_of_differences(&mut self, cluster: &Cluster) {
        let (server, overheads) = (self.server.name(), self.server.overheads());
        let loss = |site: &Site| site.planned_hit_ratio - site.expected_hit_ratio;
        if cluster.policy != Policy::Lru {
            self.warnings.push(format!("{server} evicts by LRU, but the plan does not: plan with cluster.policy=lru"));
        } else if let Some(site) =
            self.sites.iter().max_by(|a, b| loss(a).total_cmp(&loss(b))).filter(|site| loss(site) > NOTABLE_LOSS)
        {
            let ([planned, expected], each) =
                ([site.planned_hit_ratio, site.expected_hit_ratio].map(percent), overheads.inside + overheads.outside);
            self.warnings.push(format!(
                "{server} spends about {} on each object beyond its body, so {} will hit {expected} and not {planned}: plan with cluster.object_overhead={each}B",
                size(each),
                site.name
            ));
        }
        if self.is_on_disk {
            self.warnings.push(format!("{server} has no RAM tier: each node gets one cache on disk, and its RAM serves as the page cache, unpartitioned"));
        } else if cluster.disk > 0.0 {
            self.warnings.push("the plan's disk is no larger than its RAM, and is left out".into());
        }
        let raised = self.nodes.iter().flat_map(|node| &node.stores).filter(|store| store.is_raised).count();
        if raised > 0 {
            let (stores, least) = (counted(raised, "store"), size(overheads.least_store));
            self.warnings.push(format!("{stores} had to be raised to {least}, the least that {server} accepts"));
        }
    }

    /// The sites among `sites` that are told by their hosts, and then the one that takes the rest.
    pub fn by_host(&self, sites: impl IntoIterator<Item = usize>) -> (Vec<usize>, Option<usize>) {
        let (catch_all, named): (Vec<_>, Vec<_>) = sites.into_iter().partition(|&site| Some(site) == self.catch_all);
        (named, catch_all.first().copied())
    }
}

impl Server {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Nginx => "nginx",
            Self::Varnish => "Varnish",
        }
    }
}

/// `cluster` as `server` runs it.
fn on_server(cluster: &Cluster, server: Server) -> Cluster {
    let mut real = cluster.clone();
    (real.policy, real.formulas) = (Policy::Lru, Formulas::Exact);
    real.object_overhead = cluster.object_overhead.max(server.overheads().inside);
    real
}

fn check_site_names(args: &Args, cluster: &Cluster) -> Result<()> {
    if args.hosts.iter().any(|(site, _)| site.is_none()) {
        bail!("--host needs the site that the host means: --host SITE=HOST");
    }
    let hosts = args.hosts.iter().map(|(site, _)| ("--host", site));
    for (option, name) in hosts.chain(args.origins.iter().map(|(site, _)| ("--origin", site))) {
        if let Some(name) = name.as_ref().filter(|name| cluster.sites.iter().all(|site| site.name != **name)) {
            bail!("{option} names the site `{name}`, which the plan does not have");
        }
    }
    Ok(())
}

fn nodes(args: &Args, cluster: &Cluster, sizer: &Sizer<'_>) -> Result<Vec<Node>> {
    let addresses = match args.nodes.len() {
        0 => (FIRST_NODE_PORT..).take(cluster.nodes).map(Address::loopback).collect(),
        given if given == cluster.nodes => args.nodes.clone(),
        given => {
            bail!("the plan has {}, but --node is given {}", counted(cluster.nodes, "node"), counted(given, "time"))
        }
    };
    let mut seen = HashSet::from([&args.listen]);
    if let Some(address) = addresses.iter().find(|address| !seen.insert(address)) {
        return Err(miette!("{address} is the address of two servers: check --node and --listen"));
    }
    let mut rosters = vec![Vec::new(); cluster.nodes];
    for (index, site) in cluster.sites.iter().enumerate() {
        for (position, node) in cluster.nodes_of(site).into_iter().enumerate() {
            rosters[node].push((index, site.ram.as_ref().and_then(|sizes| sizes.size_at(position))));
        }
    }
    let node = |(address, roster): (Address, Vec<(usize, Option<f64>)>)| Node {
        address,
        stores: sizer.stores(&roster),
        sites: roster.into_iter().map(|(site, _)| site).collect(),
    };
    Ok(addresses.into_iter().zip(rosters).map(node).collect())
}
