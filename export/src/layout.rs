//! Lays a plan out on real servers.

use std::collections::HashSet;

use cacheplan_scenario::human::counted;
use cacheplan_solver_core::cluster::{Balancing, Cluster, ClusterMetrics};

use crate::deployment::{Deployment, Node, Site, intern};
use crate::dialect::Dialect;
use crate::error::Error;
use crate::names::{Address, Host, label};
use crate::options::Options;
use crate::stores::stores;
use crate::warning::Warning;
use crate::{expectation, memory, ring};

/// The site into which a fit folds the small hosts of a log.
const OTHER: &str = "other";
const ORIGIN_PORT: u16 = 8080;
const FIRST_NODE_PORT: u16 = 8100;
/// nginx takes no more than some decades.
const LONGEST_TTL: f64 = 10.0 * 365.0 * 86_400.0;

/// The deployment of `cluster`, and how it will differ from the plan.
pub fn lay_out(
    cluster: &Cluster,
    options: &Options,
    dialect: &dyn Dialect,
) -> Result<(Deployment, Vec<Warning>), Error> {
    let server = options.server;
    let planned = expectation::evaluate(cluster)?;
    let of_options = options.check(cluster)?;
    let mut nodes = nodes(options, cluster, dialect)?;
    let (expected, of_hit_ratios) = expectation::on_server(cluster, &planned, server, dialect, &nodes)?;
    memory::allow(&mut nodes, cluster, server, dialect, &expected);

    let default_origin = options.origins.iter().rfind(|given| given.site.is_none()).map(|given| given.value.clone());
    let is_alone = cluster.sites.len() == 1 && options.hosts.is_empty();
    let mut deployment = Deployment {
        options: options.clone(),
        sites: Vec::new(),
        catch_all: cluster.sites.iter().position(|site| is_alone || site.name == OTHER),
        pools: vec![
            Some(cluster.nodes_in_service())
                .filter(|all| !all.is_empty())
                .unwrap_or_else(|| cluster.nodes_of(&cluster.sites[0])),
        ],
        nodes,
        origins: vec![default_origin.unwrap_or(Address::loopback(ORIGIN_PORT))],
        is_hashed: cluster.balancing == Balancing::Hash,
        merges_misses: dialect.merges_misses(cluster),
        grace: cluster.grace,
        plans_stale: cluster.stale_while_updating,
        serves_stale: cluster.stale_while_updating || cluster.server != Some(server),
        pops: cluster.pops,
    };
    let of_hosts = add_sites(&mut deployment, options, cluster, [&planned, &expected])?;
    let of_stores = differences(&deployment, cluster, dialect);
    let warnings = [Vec::from_iter(of_hosts), of_hit_ratios, of_options, of_stores, dialect.review(&deployment)?];
    Ok((deployment, warnings.concat()))
}

/// Adds the sites of `cluster`, and warns of those that no host means.
fn add_sites(
    deployment: &mut Deployment,
    options: &Options,
    cluster: &Cluster,
    [planned, expected]: [&ClusterMetrics; 2],
) -> Result<Option<Warning>, Error> {
    let mut taken = HashSet::new();
    if let Some(given) = options.hosts.iter().find(|given| !taken.insert(given.value.clone())) {
        return Err(Error::Option(format!("option `host` gives {} twice", given.value)));
    }
    let (mut unnamed, numbers) = (Vec::new(), cluster.store_numbers());
    for (index, site) in cluster.sites.iter().enumerate() {
        let is_own = |name: &Option<String>| name.as_ref() == Some(&site.name);
        let mut hosts: Vec<Host> =
            options.hosts.iter().filter(|given| is_own(&given.site)).map(|given| given.value.clone()).collect();
        if hosts.is_empty() {
            let own = site.name.parse::<Host>().ok().filter(|_| !site.name.to_ascii_lowercase().contains(".invalid"));
            let own = own.filter(|host| taken.insert(host.clone()));
            unnamed.extend((own.is_none() && deployment.catch_all != Some(index)).then_some(&site.name));
            hosts.push(own.unwrap_or_else(|| Host::placeholder(numbers[index])));
        }
        let origin = options.origins.iter().rfind(|given| is_own(&given.site));
        let mut nodes = cluster.nodes_of(site);
        nodes.sort_unstable();
        deployment.sites.push(Site {
            name: site.name.clone(),
            label: label(&site.name),
            hosts,
            origin: origin.map_or(0, |given| intern(&mut deployment.origins, given.value.clone())),
            pool: intern(&mut deployment.pools, nodes),
            ttl: site.ttl.unwrap_or(options.default_ttl).min(LONGEST_TTL),
            planned_ttl: site.ttl.map(|ttl| ttl.min(LONGEST_TTL)),
            max_object_size: cluster.max_object_size_of(site),
            admit_after: cluster.admit_after_of(site),
            slice: site.measured().and_then(|measured| measured.slice).map(|size| size.ceil() as u64),
            origin_delay: cluster.origin_of(site).delay,
            ignores_cookies: options.ignore_cookies.contains(&site.name),
            ignore_query: site.ignore_query.clone(),
            planned_hit_ratio: planned.sites[index].hit_ratio,
            expected_hit_ratio: expected.sites[index].hit_ratio,
        });
    }
    Ok(unnamed.first().map(|&first| Warning::NoHost { count: unnamed.len(), first: first.clone() }))
}

/// How the stores of `deployment` differ from those of `cluster`.
fn differences(deployment: &Deployment, cluster: &Cluster, dialect: &dyn Dialect) -> Vec<Warning> {
    let (server, mut warnings) = (deployment.options.server, Vec::new());
    if cluster.server.is_some_and(|planned| planned != server) {
        warnings.push(Warning::OtherServer { server });
    }
    if deployment.members().any(|(_, node)| node.is_on_disk) {
        warnings.push(Warning::NoRamTier { server });
    }
    if cluster.hardware_in_use().any(|node| node.disk > 0.0 && !node.is_on_disk()) {
        warnings.push(Warning::DiskLeftOut);
    }
    let count = deployment.nodes.iter().flat_map(|node| &node.stores).filter(|store| store.is_raised).count();
    if count > 0 {
        warnings.push(Warning::StoresRaised { server, count, least: dialect.least_store() });
    }
    warnings
}

/// The nodes with their stores, and as yet no space or memory.
pub fn nodes(options: &Options, cluster: &Cluster, dialect: &dyn Dialect) -> Result<Vec<Node>, Error> {
    let stores = stores(cluster, options.server, dialect)?;
    let addresses = match options.nodes.len() {
        0 => (FIRST_NODE_PORT..).take(cluster.nodes).map(Address::loopback).collect(),
        given if given == cluster.nodes => options.nodes.clone(),
        given => {
            let (nodes, times) = (counted(cluster.nodes, "node"), counted(given, "time"));
            return Err(Error::Option(format!("the plan has {nodes}, but option `node` is given {times}")));
        }
    };
    let mut seen = HashSet::<&Address>::from_iter((!options.fragment).then_some(&options.listen));
    if let Some(address) = addresses.iter().find(|address| !seen.insert(address)) {
        let advice = "check option `node` and option `listen`";
        return Err(Error::Option(format!("{address} is the address of two servers: {advice}")));
    }
    let (groups, rosters) = (cluster.per_node(|group| group), cluster.sites_on_nodes());
    let unit = ring::unit_weight(groups.iter().map(|group| group.weight));
    let node = |(number, ((address, stores), sites)): (usize, ((Address, _), Vec<usize>))| Node {
        address,
        stores,
        is_on_disk: cluster.hardware_of(groups[number]).is_on_disk(),
        weight: groups[number].weight / unit,
        is_gone: groups[number].retire && sites.is_empty(),
        space: 0.0,
        memory: 0.0,
        sites,
    };
    Ok(addresses.into_iter().zip(stores).zip(rosters).enumerate().map(node).collect())
}
