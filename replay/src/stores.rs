//! The RAM and the disk of every node, and what they hold.

use cacheplan_engines::{Admission, Cache, Eviction, Item, Uses};

use crate::lookup::{Lookup, ServedFrom, Stamp};
use crate::rules::Rules;
use crate::topology::{Tenant, Topology};

/// An object at the size that it takes, and the stores of a node that are to have it.
#[derive(Clone, Copy)]
pub(crate) struct Admitted {
    pub item: Item,
    pub ram: bool,
    pub disk: bool,
}

/// The caches of a tier.
pub struct Stores {
    /// Which of them each tenant uses.
    pub topology: Topology,
    /// By their positions in the topology.
    pub caches: Vec<Cache<Stamp>>,
    /// The requests that each of them has counted; empty if every site stores at once.
    uses: Vec<Uses>,
    eviction: Eviction,
    overhead: u64,
    /// Whether a node has a disk, and a hit leaves the order of eviction as it is. The store that keeps objects longer
    /// then decides what is held; the other policies come to that by themselves.
    is_blind_to_hits: bool,
    /// Each object's site, which only such a node needs.
    sites: Vec<u32>,
}

impl Stores {
    pub(crate) fn new(topology: Topology, rules: &Rules, mut seed: impl FnMut() -> u64) -> Self {
        let (is_dense, eviction, rooms) = (topology.is_dense(), rules.eviction, topology.rooms.iter().copied());
        let counts_uses = rules.sites.iter().any(|site| site.admission.admit_after > 1);
        let has_disks = topology.tenants.iter().flatten().any(|tenant| tenant.disk.is_some());
        Self {
            uses: rooms.clone().filter(|_| counts_uses).map(|room| Uses::new(room, is_dense)).collect(),
            caches: rooms.map(|room| Cache::new(room, eviction, is_dense, seed())).collect(),
            eviction,
            overhead: rules.object_overhead,
            is_blind_to_hits: has_disks && matches!(eviction, Eviction::Fifo | Eviction::Random),
            sites: Vec::new(),
            topology,
        }
    }

    /// Whether some site stores an object only after several requests.
    pub fn counts_uses(&self) -> bool {
        !self.uses.is_empty()
    }

    /// The object of `lookup` at the size that it takes in `store`, unless it is too large for that or for `admission`.
    #[inline(always)]
    pub(crate) fn sized(&self, store: usize, lookup: &Lookup, admission: &Admission) -> Option<Item> {
        let (size, room) = (lookup.object.size.saturating_add(self.overhead), self.caches[store].room());
        // Objects that fit one by one, and not together, would leave room for nothing else.
        let held =
            if lookup.objects == 1.0 { size } else { room.min((size as f64 * f64::from(lookup.objects)) as u64) };
        (admission.allows_size(lookup.object.size) && size <= room).then_some(Item { size: held, ..lookup.object })
    }

    /// The copy of object `id` in the quickest store that has one which `suits`.
    #[inline]
    pub(crate) fn find(&self, tenant: Tenant, id: u32, suits: impl Fn(Stamp) -> bool) -> Option<(ServedFrom, Stamp)> {
        let held = |store: usize| self.caches[store].peek(id).filter(|stamp| suits(*stamp));
        held(tenant.ram).map(|stamp| (ServedFrom::Ram, stamp)).or_else(|| Some((ServedFrom::Disk, held(tenant.disk?)?)))
    }

    /// Counts a request, and says where its object is to be stored. `None` if it is too large for its node.
    #[inline]
    pub(crate) fn admit(&mut self, tenant: Tenant, lookup: &Lookup, admission: &Admission) -> Option<Admitted> {
        let mut admits = |store: usize| {
            let (sized, cache) = (self.sized(store, lookup, admission), &mut self.caches[store]);
            let Some(item) = sized else {
                // It may have grown since it was stored.
                cache.remove(lookup.object.id);
                return None;
            };
            let has_enough = |uses: &mut Uses| uses.admits(item, admission) || cache.peek(item.id).is_some();
            Some((item, self.uses.get_mut(store).is_none_or(has_enough)))
        };
        let (ram, disk) = (admits(tenant.ram), tenant.disk.and_then(admits));
        let [is_in_ram, is_on_disk] = [ram, disk].map(|store| store.is_some_and(|(_, is_admitted)| is_admitted));
        disk.or(ram).map(|(item, _)| Admitted { item, ram: is_in_ram, disk: is_on_disk })
    }

    #[inline]
    pub(crate) fn store(&mut self, tenant: Tenant, Admitted { item, ram, disk }: Admitted, stamp: Stamp) {
        if let Some(store) = tenant.disk.filter(|_| disk) {
            self.store_on_disk(tenant, store, item, stamp);
        }
        if ram {
            let cache = &mut self.caches[tenant.ram];
            cache.store(Item { size: item.size.min(cache.room()), ..item }, stamp, |_| {});
        }
    }

    fn store_on_disk(&mut self, tenant: Tenant, disk: usize, item: Item, stamp: Stamp) {
        let mut gone = Vec::new();
        if self.is_blind_to_hits {
            self.sites.resize(self.sites.len().max(item.id as usize + 1), 0);
            self.sites[item.id as usize] = tenant.site as u32;
        }
        self.caches[disk].store(item, stamp, |id| gone.extend(self.is_blind_to_hits.then_some(id)));
        for id in gone {
            let tenants = &self.topology.tenants[self.sites[id as usize] as usize];
            let owner = tenants.iter().find(|other| other.machine == tenant.machine);
            if let Some(&owner) = owner.filter(|owner| !self.has_ram_in_charge(**owner)) {
                self.caches[owner.ram].remove(id);
            }
        }
    }

    /// Whether the RAM of `tenant` decides what its node holds, and not the disk.
    #[inline]
    pub(crate) fn has_ram_in_charge(&self, tenant: Tenant) -> bool {
        let outlasts = |disk: usize| self.caches[tenant.ram].turnovers() < self.caches[disk].turnovers();
        self.is_blind_to_hits && tenant.disk.is_some_and(outlasts)
    }

    /// Drops the copies of object `id` that `tenant` has, and the count of its requests.
    pub(crate) fn forget(&mut self, tenant: Tenant, id: u32) {
        for store in tenant.disk.into_iter().chain([tenant.ram]) {
            self.caches[store].remove(id);
            self.uses.get_mut(store).into_iter().for_each(|uses| uses.forget(id));
        }
    }

    /// Empties the stores of the machines that are `chosen`.
    pub(crate) fn empty(&mut self, chosen: impl Fn(usize) -> bool) {
        let tenants = self.topology.tenants.iter().flatten().filter(|tenant| chosen(tenant.machine));
        for store in tenants.flat_map(|tenant| tenant.disk.into_iter().chain([tenant.ram])) {
            let (room, is_dense) = (self.topology.rooms[store], self.topology.is_dense());
            self.caches[store] = Cache::new(room, self.eviction, is_dense, store as u64);
            self.uses.get_mut(store).into_iter().for_each(|uses| *uses = Uses::new(room, is_dense));
        }
    }
}
