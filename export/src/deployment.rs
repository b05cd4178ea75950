//! A plan with addresses and host names: all that the settings of either server are written from.

use crate::names::{Address, Host};
use crate::options::Options;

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
    pub ttl: f64,
    /// The lifetime that the plan assumes, if it has one.
    pub planned_ttl: Option<f64>,
    pub max_object_size: f64,
    pub admit_after: u32,
    /// The size in bytes of the slices that it is planned in, if it is.
    pub slice: Option<u64>,
    pub origin_delay: f64,
    pub ignores_cookies: bool,
    /// The query parameters that its requests lose.
    pub ignore_query: Vec<String>,
    pub planned_hit_ratio: f64,
    /// With the server's eviction and its cost for each object.
    pub expected_hit_ratio: f64,
}

pub struct Store {
    pub name: String,
    /// The positions of the sites that it holds.
    pub sites: Vec<usize>,
    /// Its size in bytes.
    pub size: u64,
    /// Whether the server's least size is above the plan's.
    pub is_raised: bool,
    /// Larger responses are not stored.
    pub largest_object: u64,
    /// Whether that is for the server's sake, well below the store's size.
    pub is_limit_lowered: bool,
    /// What its settings are written for. A store that runs already keeps that.
    pub sized_for: Load,
    /// What it has under the plan.
    pub expected: Load,
}

/// What a store holds and gets.
#[derive(Clone, Copy)]
pub struct Load {
    /// The objects that it holds when full.
    pub objects: f64,
    /// The objects that it keeps track of.
    pub keys: f64,
    /// The cacheable requests a second that it gets.
    pub rate: f64,
}

impl Store {
    /// The size above which the responses of `site` are not stored here.
    pub fn limit_for(&self, site: &Site) -> u64 {
        self.largest_object.min(site.max_object_size as u64)
    }
}

pub struct Node {
    pub address: Address,
    pub sites: Vec<usize>,
    pub stores: Vec<Store>,
    pub is_on_disk: bool,
    /// Its share of a site's requests goes by this, which is 1 or more.
    pub weight: f64,
    /// Whether it is retired and has no site left. It then has no settings, and the front tier does not know it.
    pub is_gone: bool,
    /// The bytes that its stores take at their fullest, in RAM or on disk.
    pub space: f64,
    /// The memory to allow for its server.
    pub memory: f64,
}

impl Node {
    pub fn store_of(&self, site: usize) -> Option<&Store> {
        self.stores.iter().find(|store| store.sites.binary_search(&site).is_ok())
    }
}

pub struct Deployment {
    pub options: Options,
    pub sites: Vec<Site>,
    /// The site that takes the hosts which no site names, if any does.
    pub catch_all: Option<usize>,
    pub nodes: Vec<Node>,
    /// The distinct origins. The first serves hosts that are not in the plan.
    pub origins: Vec<Address>,
    /// The distinct sets of nodes. The first has all that are in service.
    pub pools: Vec<Vec<usize>>,
    pub is_hashed: bool,
    pub merges_misses: bool,
    pub grace: f64,
    /// Whether the plan has an expired copy served while another request replaces it.
    pub plans_stale: bool,
    /// Whether a whole configuration does so, where it can. A plan for no server has no say.
    pub serves_stale: bool,
    pub pops: u32,
}

impl Deployment {
    /// The origin of `site`, or of the hosts that are not in the plan.
    pub fn origin_of(&self, site: Option<usize>) -> usize {
        site.map_or(0, |site| self.sites[site].origin)
    }

    /// The HTTPS origins that the settings name. A fragment names no origin.
    pub fn https_origins(&self) -> impl Iterator<Item = &Address> {
        self.origins.iter().filter(|origin| origin.is_https && !self.options.fragment)
    }

    pub fn has_several_origins(&self) -> bool {
        let mut used = self.routes(0..self.sites.len()).into_iter().map(|site| self.origin_of(site));
        let first = used.next();
        used.any(|origin| Some(origin) != first)
    }

    /// The origins that `node` fetches from. Varnish refuses a backend that nothing uses.
    pub fn origins_of(&self, node: &Node) -> Vec<usize> {
        let mut origins = Vec::new();
        for site in self.routes(node.sites.iter().copied()) {
            intern(&mut origins, self.origin_of(site));
        }
        origins.sort_by_key(|&origin| origin != 0);
        origins
    }

    /// The nodes that have settings, with their numbers.
    pub fn members(&self) -> impl Iterator<Item = (usize, &Node)> {
        self.nodes.iter().enumerate().filter(|(_, node)| !node.is_gone)
    }

    /// The weight of the nodes of `pool` together, rounded up.
    pub fn weight_of(&self, pool: &[usize]) -> usize {
        pool.iter().map(|&node| self.nodes[node].weight).sum::<f64>().ceil() as usize
    }

    /// A comment on the settings of `site`, or of the hosts that are not in the plan.
    pub fn describe(&self, site: Option<usize>) -> String {
        match site {
            Some(own) if site == self.catch_all => format!("{}, and every other host", self.sites[own].label),
            Some(own) => self.sites[own].label.clone(),
            None => "A host that the plan does not put here".into(),
        }
    }

    /// The sites among `sites` that are told by their hosts, and last the one that takes the rest, if any does.
    pub fn routes(&self, sites: impl IntoIterator<Item = usize>) -> Vec<Option<usize>> {
        let (catch_all, named): (Vec<_>, Vec<_>) = sites.into_iter().partition(|&site| Some(site) == self.catch_all);
        named.into_iter().map(Some).chain([catch_all.first().copied()]).collect()
    }
}

/// The position of `item` in `list`, to which it is added if need be.
pub fn intern<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
