//! The nodes of a tier, their stores, and which of them a request meets.

use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning};

/// With up to this many caches, each indexes every object's id.
const MOST_DENSE_CACHES: usize = 8;
/// A request that may go to any node of some weight draws one of this many points.
const POINTS: usize = 1 << 24;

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
    /// How many times as often it is asked for an object as it would be if the site's nodes had one weight.
    pub pace: f32,
}

/// Which store each tenant uses.
pub struct Topology {
    /// The bytes of each store.
    pub rooms: Vec<f64>,
    /// Each site's tenants, one point of presence after another.
    pub tenants: Vec<Vec<Tenant>>,
    /// For each site, where each node's part of its requests ends, from 0 to 1. Empty where they have one weight.
    ends: Vec<Vec<f64>>,
    pops: usize,
    is_hashed: bool,
    /// The machine that is gone.
    lost: Option<usize>,
}

impl Topology {
    /// One cache of `room` bytes, which so many `sites` share.
    pub fn single(room: f64, sites: usize) -> Self {
        let tenants =
            (0..sites).map(|site| vec![Tenant { site, node: 0, machine: 0, ram: 0, disk: None, pace: 1.0 }]).collect();
        Self { rooms: vec![room], tenants, ends: vec![Vec::new(); sites], pops: 1, is_hashed: false, lost: None }
    }

    /// That of the nodes of `cluster`.
    pub fn of(cluster: &Cluster) -> Self {
        let (pops, kinds, is_hashed) =
            (cluster.pops as usize, cluster.node_kinds(), cluster.balancing == Balancing::Hash);
        let machines = || (0..pops * cluster.nodes).map(|machine| kinds.of(machine % cluster.nodes).hardware);
        let mut sites_on = vec![0.0; cluster.nodes];
        cluster.sites.iter().flat_map(|site| cluster.nodes_of(site)).for_each(|node| sites_on[node] += 1.0);
        let is_shared = cluster.partitioning == Partitioning::Dynamic;

        let mut rooms: Vec<f64> = machines().take_while(|_| cluster.has_disks()).map(|own| own.disk).collect();
        let first_ram = rooms.len();
        rooms.extend(machines().take_while(|_| is_shared).map(|own| own.ram));
        let (mut tenants, mut ends) = (Vec::new(), Vec::new());
        for (index, site) in cluster.sites.iter().enumerate() {
            let nodes = cluster.nodes_of(site);
            let shares: Vec<f64> = kinds.portions(&nodes).map(|portion| 1.0 / portion.one_in).collect();
            let is_weighted = shares.iter().any(|share| *share != shares[0]);
            let places =
                (0..pops).flat_map(|pop| nodes.iter().enumerate().map(move |(position, &node)| (pop, position, node)));
            let tenant = |(pop, position, node): (usize, usize, usize)| {
                let (machine, hardware) = (pop * cluster.nodes + node, kinds.of(node).hardware);
                if !is_shared {
                    let fixed = site.ram.as_ref().filter(|_| cluster.partitioning == Partitioning::Fixed);
                    rooms
                        .push(fixed.and_then(|sizes| sizes.size_at(position)).unwrap_or(hardware.ram / sites_on[node]));
                }
                Tenant {
                    site: index,
                    node,
                    machine,
                    ram: if is_shared { first_ram + machine } else { rooms.len() - 1 },
                    disk: (hardware.disk > 0.0).then_some(machine),
                    pace: if is_weighted && !is_hashed { (shares[position] * nodes.len() as f64) as f32 } else { 1.0 },
                }
            };
            tenants.push(places.map(tenant).collect());
            let sums = shares.iter().filter(|_| is_weighted).scan(0.0, |sum, share| {
                *sum += share;
                Some(*sum)
            });
            ends.push(sums.collect());
        }
        Self { rooms, tenants, ends, pops, is_hashed, lost: None }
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
        key.filter(|_| self.is_hashed).map_or((0, 1), |key| match self.ends[site].is_empty() {
            true => ((key % spread as u64) as usize, spread),
            false => (self.position_at(site, point_of(key)), spread),
        })
    }

    /// The position among the nodes of `site` of the one whose part has this `point`.
    fn position_at(&self, site: usize, point: f64) -> usize {
        self.ends[site].partition_point(|&end| end <= point).min(self.ends[site].len() - 1)
    }

    /// The tenant that gets one request of `site`. Where several may, `below` draws a number under their count.
    #[inline(always)]
    pub fn route(&self, site: usize, key: Option<u64>, below: impl FnOnce(usize) -> usize) -> Tenant {
        if let [only] = self.tenants[site][..] {
            return only;
        }
        let ((first, stride), spread) = (self.holders(site, key), self.ends[site].len());
        let is_by_weight = stride == 1 && spread > 0;
        let drawn = below(if is_by_weight { self.pops * POINTS } else { self.tenants[site].len() / stride });
        let position = match is_by_weight {
            true => drawn / POINTS * spread + self.position_at(site, (drawn % POINTS) as f64 / POINTS as f64),
            false => first + stride * drawn,
        };
        let tenant = self.tenants[site][position];
        if self.lost == Some(tenant.machine) { self.in_place_of(site, position, key) } else { tenant }
    }

    /// Another of the site's tenants in the same point of presence.
    #[cold]
    fn in_place_of(&self, site: usize, position: usize, key: Option<u64>) -> Tenant {
        let (spread, ends, bits) = (self.tenants[site].len() / self.pops, &self.ends[site], key.unwrap_or(0) >> 32);
        let lost = position % spread;
        let other = if ends.is_empty() {
            (lost + 1 + bits as usize % (spread - 1).max(1)) % spread
        } else {
            // The other parts follow the lost one's, around a circle.
            let part = ends[lost] - lost.checked_sub(1).map_or(0.0, |before| ends[before]);
            self.position_at(site, (ends[lost] + (1.0 - part) * point_of(bits)).fract())
        };
        self.tenants[site][position - lost + other]
    }
}

/// A point from 0 to 1 for `key`. Steps of the golden ratio spread keys that follow one another as evenly as any can.
fn point_of(key: u64) -> f64 {
    key.wrapping_mul(0x9E37_79B9_7F4A_7C15) as f64 / 2f64.powi(64)
}
