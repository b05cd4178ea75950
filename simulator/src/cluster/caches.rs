//! The caches of every node and origin, and what they store.

use cacheplan_engines::{Admission, Cache, Eviction, Item, Uses};
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning, Site};

use super::fetches::Fetches;
use super::sites::Sites;
use crate::random::Random;

/// With up to this many caches, each indexes every object's id.
const MOST_DENSE_CACHES: usize = 8;

/// What a cache knows of its copy of an object, on the clock of the object's site.
#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub fetched: f64,
    pub changes: f64,
}

/// The tiers of a node that are to store an object.
#[derive(Clone, Copy)]
pub(super) struct Tiers {
    pub ram: bool,
    pub disk: bool,
}

/// A site on one node of one point of presence.
#[derive(Clone, Copy)]
pub(super) struct Tenant {
    pub site: usize,
    pub node: usize,
    /// The node's number among those of all points of presence.
    pub machine: usize,
    /// The position in `Caches::stores` of the RAM that the site uses there.
    pub ram: usize,
    pub disk: Option<usize>,
}

pub(super) struct Caches<'a> {
    pub cluster: &'a Cluster,
    pub stores: Vec<Cache<Stamp>>,
    /// The requests that each of them has counted; empty if every site stores at once.
    uses: Vec<Uses>,
    /// What each site stores.
    admissions: Vec<Admission>,
    overhead: u64,
    pub fetches: Fetches,
    /// For each site, whether there is one tier, and a copy is there at once and good until it is evicted.
    pub is_simple: Vec<bool>,
    /// Each site's tenants, one point of presence after another.
    pub tenants: Vec<Vec<Tenant>>,
    /// The RAM of each origin that may not hold everything.
    pub origins: Vec<Option<Cache<()>>>,
    /// Whether a hit leaves the order of eviction as it is. The tier that keeps objects longer then
    /// decides what is held; the other policies come to that by themselves.
    pub is_blind_to_hits: bool,
}

/// Which store each tenant uses.
pub(super) struct Layout {
    /// The bytes of each store.
    pub rooms: Vec<f64>,
    /// Each site's tenants, one point of presence after another.
    pub tenants: Vec<Vec<Tenant>>,
}

impl Layout {
    pub fn new(cluster: &Cluster) -> Self {
        let machines = cluster.pops as usize * cluster.nodes;
        let mut sites_on = vec![0.0; cluster.nodes];
        cluster.sites.iter().flat_map(|site| cluster.nodes_of(site)).for_each(|node| sites_on[node] += 1.0);
        let is_shared = cluster.partitioning == Partitioning::Dynamic;

        let mut rooms = vec![cluster.disk; if cluster.disk > 0.0 { machines } else { 0 }];
        let first_ram = rooms.len();
        rooms.extend(std::iter::repeat_n(cluster.ram, if is_shared { machines } else { 0 }));
        let mut tenants = Vec::new();
        for (index, site) in cluster.sites.iter().enumerate() {
            let nodes = cluster.nodes_of(site);
            let places = (0..cluster.pops as usize)
                .flat_map(|pop| nodes.iter().enumerate().map(move |(position, &node)| (pop, position, node)));
            let tenant = |(pop, position, node): (usize, usize, usize)| {
                let machine = pop * cluster.nodes + node;
                if !is_shared {
                    let fixed = site.ram.as_ref().filter(|_| cluster.partitioning == Partitioning::Fixed);
                    rooms.push(fixed.and_then(|sizes| sizes.size_at(position)).unwrap_or(cluster.ram / sites_on[node]));
                }
                Tenant {
                    site: index,
                    node,
                    machine,
                    ram: if is_shared { first_ram + machine } else { rooms.len() - 1 },
                    disk: (first_ram > 0).then_some(machine),
                }
            };
            tenants.push(places.map(tenant).collect());
        }
        Self { rooms, tenants }
    }

    /// Whether each store indexes every object's id.
    pub fn is_dense(&self) -> bool {
        self.rooms.len() <= MOST_DENSE_CACHES
    }
}

impl<'a> Caches<'a> {
    pub fn new(
        cluster: &'a Cluster,
        layout: Layout,
        sites: &Sites,
        eviction: Eviction,
        fetches: Fetches,
        random: &mut Random,
    ) -> Self {
        let (is_dense, Layout { rooms, tenants }) = (layout.is_dense(), layout);
        let admission = |site| Admission {
            max_object_size: cluster.max_object_size_of(site),
            admit_after: cluster.admit_after_of(site),
        };
        let admissions: Vec<Admission> = cluster.sites.iter().map(admission).collect();
        let counts_uses = admissions.iter().any(|admission| admission.admit_after > 1);
        let uses = rooms.iter().filter(|_| counts_uses).map(|&room| Uses::new(room, is_dense)).collect();
        let stores_at_once = cluster.disk == 0.0 && !counts_uses && !fetches.take_time();
        let lasts = |(index, site): (usize, &Site)| site.ttl.is_none() && sites.never_changes(index);
        let is_simple = cluster.sites.iter().enumerate().map(|site| stores_at_once && lasts(site)).collect();
        let stores = rooms.into_iter().map(|room| Cache::new(room, eviction, is_dense, random.seed())).collect();
        let origin_rams = cluster.sites.iter().map(|site| cluster.origin_of(site).ram);
        let origins = origin_rams
            .map(|ram| ram.is_finite().then(|| Cache::new(ram, Eviction::Lfu, false, random.seed())))
            .collect();
        let is_blind_to_hits = matches!(eviction, Eviction::Fifo | Eviction::Random);
        Self {
            cluster,
            stores,
            uses,
            admissions,
            overhead: cluster.object_overhead as u64,
            fetches,
            is_simple,
            tenants,
            origins,
            is_blind_to_hits,
        }
    }

    /// The tenants of `site` that may hold the object with this `key`, as a start and a stride.
    #[inline]
    pub fn holders(&self, site: usize, key: Option<u64>) -> (usize, usize) {
        let spread = self.tenants[site].len() / self.cluster.pops as usize;
        match key.filter(|_| self.cluster.balancing == Balancing::Hash) {
            Some(key) => ((key % spread as u64) as usize, spread),
            None => (0, 1),
        }
    }

    /// The tenant that gets one request of `site`.
    #[inline]
    pub fn route(&self, site: usize, key: Option<u64>, random: &mut Random) -> Tenant {
        if let [only] = self.tenants[site][..] {
            return only;
        }
        let (first, stride) = self.holders(site, key);
        self.tenants[site][first + stride * random.below(self.tenants[site].len() / stride)]
    }

    /// Whether some site stores an object only after several requests.
    pub fn counts_uses(&self) -> bool {
        !self.uses.is_empty()
    }

    #[inline]
    pub fn as_stored(&self, object: Item) -> Item {
        Item { size: object.size.saturating_add(self.overhead), ..object }
    }

    /// Whether `object` is within the size limit of `site`.
    #[inline]
    pub fn allows(&self, site: usize, object: Item) -> bool {
        self.admissions[site].allows_size(object.size)
    }

    /// Counts a request for `object`. Returns it as it is stored, and the tiers that admit it.
    #[inline]
    pub fn admit(&mut self, tenant: Tenant, object: Item) -> (Item, Tiers) {
        let item = self.as_stored(object);
        let admission = &self.admissions[tenant.site];
        let mut admits = |store: usize| {
            let cache = &mut self.stores[store];
            if !admission.allows_size(object.size) || item.size > cache.room() {
                // It may have grown since it was stored.
                cache.remove(item.id);
                return false;
            }
            self.uses.get_mut(store).is_none_or(|uses| uses.admits(item, admission) || cache.peek(item.id).is_some())
        };
        (item, Tiers { ram: admits(tenant.ram), disk: tenant.disk.is_some_and(admits) })
    }

    /// Stores `object` as if it had had all the requests that its admission needs.
    pub fn preload(&mut self, tenant: Tenant, object: Item, stamp: Stamp, sites: &Sites) {
        (1..self.admissions[tenant.site].admit_after).for_each(|_| _ = self.admit(tenant, object));
        let (item, tiers) = self.admit(tenant, object);
        self.store(tenant, item, tiers, stamp, sites);
    }

    #[inline]
    pub fn store(&mut self, tenant: Tenant, item: Item, tiers: Tiers, stamp: Stamp, sites: &Sites) {
        if let Some(disk) = tenant.disk.filter(|_| tiers.disk) {
            self.store_on_disk(tenant.machine, disk, item, stamp, sites);
        }
        if tiers.ram {
            self.stores[tenant.ram].store(item, stamp, |_| {});
        }
    }

    fn store_on_disk(&mut self, machine: usize, disk: usize, item: Item, stamp: Stamp, sites: &Sites) {
        let mut gone = Vec::new();
        self.stores[disk].store(item, stamp, |id| gone.extend(self.is_blind_to_hits.then_some(id)));
        for id in gone {
            let tenants = &self.tenants[sites.objects[id as usize].site as usize];
            let owner = tenants.iter().find(|other| other.machine == machine);
            if let Some(&owner) = owner.filter(|owner| !self.outlasts_disk(**owner)) {
                self.stores[owner.ram].remove(id);
            }
        }
    }

    pub fn outlasts_disk(&self, tenant: Tenant) -> bool {
        tenant.disk.is_some_and(|disk| self.stores[tenant.ram].turnovers() < self.stores[disk].turnovers())
    }
}
