//! The result of an export.

use cacheplan_solver_core::cluster::Server;
use serde::Serialize;

use crate::deployment::{Deployment, Node};
use crate::dialect::Dialect;
use crate::file::File;
use crate::names::{Address, Host};
use crate::warning::Warning;

/// The files of an export, what they ask of each machine, and what to expect of them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Export {
    /// Every file. Each is serialised as its path.
    pub files: Vec<File>,
    /// Where the front tier listens.
    pub listen: Address,
    /// From node 0 up.
    pub nodes: Vec<NodeSummary>,
    /// In the plan's order.
    pub sites: Vec<SiteSummary>,
    /// Where the real server will differ from the plan.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) server: Server,
    #[serde(skip)]
    pub(crate) is_fragment: bool,
    /// The heading for the nodes' `space`, if that is a place of its own.
    #[serde(skip)]
    pub(crate) space_heading: Option<&'static str>,
    #[serde(skip)]
    pub(crate) instructions: Vec<&'static str>,
}

/// What one node holds and needs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NodeSummary {
    /// Where it listens.
    pub address: Address,
    /// Its caches.
    pub stores: Vec<StoreSummary>,
    /// The bytes that its stores take at their fullest, in RAM or on disk.
    pub space: f64,
    /// The bytes of memory to allow for the server, with its stores unless they are on disk.
    pub memory: f64,
    #[serde(skip)]
    pub(crate) tenants: usize,
    /// Whether it is retired and empty, and so has no files.
    #[serde(skip)]
    #[doc(hidden)]
    pub is_gone: bool,
}

/// One cache of a node.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StoreSummary {
    /// Its name in the settings.
    pub name: String,
    /// The names of the sites that it holds.
    pub sites: Vec<String>,
    /// In bytes.
    pub size: u64,
    /// The objects that it holds when full.
    pub objects: f64,
}

/// Where one site's requests go, and how many hit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SiteSummary {
    /// As in the plan.
    pub name: String,
    /// The `Host` headers that mean it.
    pub hosts: Vec<Host>,
    /// The numbers of its nodes.
    pub nodes: Vec<usize>,
    /// Its origin.
    pub origin: Address,
    /// The plan's own figure.
    pub planned_hit_ratio: f64,
    /// With the server's eviction, and its cost for each object.
    pub expected_hit_ratio: f64,
    #[serde(skip)]
    pub(crate) takes_other_hosts: bool,
}

impl Export {
    pub(crate) fn new(deployment: &Deployment, dialect: &dyn Dialect, warnings: Vec<Warning>) -> Self {
        let options = &deployment.options;
        let sites = deployment.sites.iter().enumerate().map(|(index, site)| SiteSummary {
            name: site.name.clone(),
            hosts: site.hosts.clone(),
            nodes: deployment.pools[site.pool].clone(),
            origin: deployment.origins[site.origin].clone(),
            planned_hit_ratio: site.planned_hit_ratio,
            expected_hit_ratio: site.expected_hit_ratio,
            takes_other_hosts: deployment.catch_all == Some(index),
        });
        let mut instructions = dialect.instructions(deployment);
        if deployment.pops > 1 {
            instructions
                .push("These are the settings of one point of presence: export again with the addresses of each.");
        }
        Self {
            files: if options.fragment { dialect.fragments(deployment) } else { dialect.whole_files(deployment) },
            listen: options.listen.clone(),
            nodes: deployment.nodes.iter().map(|node| NodeSummary::new(deployment, node)).collect(),
            sites: sites.collect(),
            warnings,
            server: options.server,
            is_fragment: options.fragment,
            space_heading: if deployment.members().any(|(_, node)| node.is_on_disk) {
                Some("disk needed")
            } else {
                dialect.keeps_files().then_some("tmpfs needed")
            },
            instructions,
        }
    }
}

impl NodeSummary {
    fn new(deployment: &Deployment, node: &Node) -> Self {
        let stores = node.stores.iter().map(|store| StoreSummary {
            name: store.name.clone(),
            sites: store.sites.iter().map(|&site| deployment.sites[site].name.clone()).collect(),
            size: store.size,
            objects: store.expected.objects,
        });
        Self {
            address: node.address.clone(),
            stores: stores.collect(),
            space: node.space,
            memory: node.memory,
            tenants: node.sites.len(),
            is_gone: node.is_gone,
        }
    }
}
