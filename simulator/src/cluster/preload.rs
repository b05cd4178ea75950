//! Starts the caches as a long past would have left them.
//!
//! Rare objects and slow updates would need days of simulated warm-up. But under Poisson arrivals
//! the time since an object's last request at a node is exponential, and that request left a valid
//! copy. Replaying just those last requests in order gives LRU and LFU their exact steady state,
//! and the other policies, or admission after several requests, a start from which an ordinary warm-up is short.

use cacheplan_engines::{Cache, Item};
use cacheplan_replay::{Lookup, Stamp, Tier};
use cacheplan_solver_core::cluster::Cluster;

use super::sites::Sites;
use crate::random::Random;

/// A copy's fetches are followed over about this many TTLs, so that copies do not expire in step.
const TTLS_FOLLOWED: f64 = 3.0;

/// The time of an object's last request at a node, its id, and the position of its tenant.
pub(super) type LastRequest = (f64, u32, u32);

pub(super) fn preload(cluster: &Cluster, tier: &mut Tier, sites: &Sites, random: &mut Random) {
    let mut tenants_of_machine = vec![Vec::new(); cluster.pops as usize * cluster.nodes];
    for (site, tenants) in tier.stores.topology.tenants.iter().enumerate() {
        tenants
            .iter()
            .enumerate()
            .for_each(|(position, tenant)| tenants_of_machine[tenant.machine].push((site, position)));
    }
    let objects_of = |site: usize| {
        let [start, end] =
            [site, site + 1].map(|bound| sites.objects.partition_point(|object| (object.site as usize) < bound));
        start as u32..end as u32
    };
    for tenants in tenants_of_machine {
        let offered = |&(site, _): &(usize, usize)| {
            objects_of(site).len().div_ceil(tier.stores.topology.holders(site, Some(0)).1)
        };
        let mut last_requests: Vec<LastRequest> = Vec::with_capacity(tenants.iter().map(offered).sum());
        for (site, position) in tenants {
            let pace = f64::from(tier.stores.topology.tenants[site][position].pace);
            for id in objects_of(site) {
                let (first, stride) = tier.stores.topology.holders(site, Some(id.into()));
                if position % stride == first {
                    last_requests.push((-random.gap(pace * sites.objects[id as usize].frequency), id, position as u32));
                }
            }
        }
        last_requests.retain(|request| request.0.is_finite());
        last_requests.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (time, id, position) in last_requests {
            let (item, site) = (sites.item(id), sites.objects[id as usize].site as usize);
            let tenant = tier.stores.topology.tenants[site][position as usize];
            let item = Item { frequency: f64::from(tenant.pace) * item.frequency, ..item };
            if !tier.rules().sites[site].admission.allows_size(item.size) {
                continue;
            }
            let fetched = cluster.sites[site].ttl.map_or(time, |ttl| last_fetch(time, item.frequency, ttl, random));
            let stamp =
                Stamp { fetched, lifetime: f64::INFINITY, changes: fetched + random.gap(sites.update_rate(id)) };
            tier.preload(tenant, &Lookup::new(site, item, time), stamp);
        }
    }
    tier.stores.caches.iter_mut().for_each(Cache::restart_count);
}

/// When the copy that answered a request at `time` was fetched.
fn last_fetch(time: f64, rate: f64, ttl: f64, random: &mut Random) -> f64 {
    let mut age = (ttl + 1.0 / rate) * (TTLS_FOLLOWED + random.uniform());
    while age >= ttl && age > 0.0 {
        age = (age - ttl - random.gap(rate)).max(0.0);
    }
    time - age
}
