//! The nodes of a tier, their stores, and which of them a request meets.

use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning};

/// With up to this many caches, each indexes every object's id.
const MOST_DENSE_CACHES: usize = 8;

/// A site on one node of one point of presence.
#[derive(Clone, Copy, Debug)]
pub struct Tenant {
    /// The position of the site.
    pub site: usize,
    /// The node's number in its point of presence.
    pub node: usize,
    /// The node's number among those of all points of presence.
    pub machine: usize,
    /// The position among the stores of the RAM that the site uses there.
    pub ram: usize,
    /// That of the disk.
    pub disk: Option<usize>,
}

/// Which store each tenant uses.
pub struct Topology {
    /// The bytes of each store.
    pub rooms: Vec<f64>,
    /// Each site's tenants, one point of presence after another.
    pub tenants: Vec<Vec<Tenant>>,
    pops: usize,
    is_hashed: bool,
    /// The machine that is gone.
    lost: Option<usize>,
}

impl Topology {
    /// One cache of `room` bytes, which so many `sites` share.
    pub fn single(room: f64, sites: usize) -> Self {
        let tenants = (0..sites).map(|site| vec![Tenant { site, node: 0, machine: 0, ram: 0, disk: None }]).collect();
        Self { rooms: vec![room], tenants, pops: 1, is_hashed: false, lost: None }
    }

    /// That of the nodes of `cluster`.
    pub fn of(cluster: &Cluster) -> Self {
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
        Self {
            rooms,
            tenants,
            pops: cluster.pops as usize,
            is_hashed: cluster.balancing == Balancing::Hash,
            lost: None,
        }
    }

    /// Whether each store indexes every object's id.
    pub fn is_dense(&self) -> bool {
        self.rooms.len() <= MOST_DENSE_CACHES
    }

    pub(crate) fn has_one_machine_for_each_object(&self) -> bool {
        self.pops == 1 && (self.is_hashed || self.tenants.iter().all(|tenants| tenants.len() == 1))
    }

    /// Takes `machine` out. A site that has no other node there goes on to its origin, as through a cache of no size.
    pub(crate) fn lose(&mut self, machine: usize) {
        self.lost = Some(machine);
        for tenant in self.tenants.iter().flatten().filter(|tenant| tenant.machine == machine) {
            tenant.disk.into_iter().chain([tenant.ram]).for_each(|store| self.rooms[store] = 0.0);
        }
    }

    /// The tenants of `site` that may hold the object with this `key`, as a start and a stride.
    #[inline]
    pub fn holders(&self, site: usize, key: Option<u64>) -> (usize, usize) {
        let spread = self.tenants[site].len() / self.pops;
        key.filter(|_| self.is_hashed).map_or((0, 1), |key| ((key % spread as u64) as usize, spread))
    }

    /// The tenant that gets one request of `site`. Where several may, `below` draws a number under their count.
    #[inline(always)]
    pub fn route(&self, site: usize, key: Option<u64>, below: impl FnOnce(usize) -> usize) -> Tenant {
        if let [only] = self.tenants[site][..] {
            return only;
        }
        let (first, stride) = self.holders(site, key);
        let position = first + stride * below(self.tenants[site].len() / stride);
        let tenant = self.tenants[site][position];
        if self.lost == Some(tenant.machine) { self.in_place_of(site, position, key) } else { tenant }
    }

    /// Another of the site's tenants in the same point of presence.
    #[cold]
    fn in_place_of(&self, site: usize, position: usize, key: Option<u64>) -> Tenant {
        let spread = self.tenants[site].len() / self.pops;
        let step = 1 + (key.unwrap_or(0) >> 32) as usize % (spread - 1).max(1);
        self.tenants[site][position - position % spread + (position + step) % spread]
    }
}
