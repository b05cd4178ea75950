//! The caches that a real server has on each node, and what they are sized for.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::hardware::Hardware;
use super::node_groups::Portion;
use super::stream::Stream;
use super::tenant::{Locality, Tenant, fill};
use super::{Cluster, Partitioning};
use crate::error::Check;
use crate::{Error, Sums};

/// The traffic that a running node's cache was sized for. An export sizes it for that again, and not for today's, so a
/// change elsewhere in the fleet gives the node no other settings. No prediction depends on it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct KeptStore {
    /// The node's number.
    pub node: usize,
    /// The name of the site whose partition it is; `None` for a cache that the node's sites share.
    pub site: Option<String>,
    /// The mean bytes of a stored object, with its overhead.
    pub object_size: f64,
    /// The cacheable requests a second.
    pub rate: f64,
}

impl KeptStore {
    pub(super) fn validate(&self, check: &Check) -> Result<(), Error> {
        check.positive("object_size", self.object_size)?;
        check.non_negative("rate", self.rate)
    }
}

/// One cache of a real server, which holds something.
#[derive(Clone, Debug)]
pub struct PlannedStore {
    /// The positions of its sites.
    pub sites: Vec<usize>,
    /// Its bytes in the plan.
    pub room: f64,
    /// The bytes that it holds at the cluster's traffic.
    pub bytes: f64,
    /// The objects that make those.
    pub objects: f64,
    /// The cacheable requests a second that it gets.
    pub rate: f64,
    /// What it is sized for: that traffic, unless the cluster keeps another.
    pub sized_for: KeptStore,
}

/// A site at one node as planned, and with each object a byte larger, whose difference counts objects. Then its
/// cacheable requests a second.
type Counted = ([Tenant; 2], f64);

#[doc(hidden)]
impl Cluster {
    /// Each site's [`store_number`](super::Site::store_number). One that has none gets its position among the sites
    /// that run, and a newcomer the next that is free, so that it renames no store.
    pub fn store_numbers(&self) -> Vec<usize> {
        let mut numbers: Vec<Option<usize>> = self.sites.iter().map(|site| site.store_number).collect();
        let mut taken: BTreeSet<usize> = numbers.iter().flatten().copied().collect();
        let running = numbers.iter_mut().zip(&self.sites).filter(|(_, site)| !site.is_newcomer());
        for (position, (number, _)) in running.enumerate() {
            *number = number.or_else(|| taken.insert(position).then_some(position));
        }
        let mut free = taken.last().map_or(0, |last| last + 1)..;
        numbers.into_iter().filter_map(|number| number.or_else(|| free.next())).collect()
    }

    /// The stores of each node.
    pub fn stores(&self) -> Result<Vec<Vec<PlannedStore>>, Error> {
        let (kinds, mut tenants) = (self.node_kinds(), Vec::new());
        for site in &self.sites {
            let locality = Locality::new(site, Sums::default())?;
            let counted = |(kind, portion): (usize, Portion)| {
                let stream = Stream::at(self, site, portion);
                let larger =
                    |more| Tenant::new(&locality, Stream { object_overhead: stream.object_overhead + more, ..stream });
                let share = self.load / (f64::from(self.pops) * portion.one_in);
                (kind, ([0.0, 1.0].map(larger), share * site.rate * (1.0 - site.uncacheable)))
            };
            tenants.push(BTreeMap::from_iter(kinds.among(&self.nodes_of(site)).into_iter().map(counted)));
        }
        let kept: HashMap<_, _> = self.kept_stores.iter().map(|store| ((store.node, &store.site), store)).collect();
        let of_node = |(node, roster): (usize, Vec<(usize, Option<f64>)>)| {
            let store = |(site, sites, room): (Option<String>, Vec<usize>, f64)| {
                let counted: Vec<&Counted> = sites.iter().map(|&site| &tenants[site][&kinds.position(node)]).collect();
                let ((bytes, objects), rate) = (held(&counted, room), counted.iter().map(|own| own.1).sum());
                let kept = kept.get(&(node, &site)).map(|&kept| kept.clone());
                let sized_for = kept.unwrap_or(KeptStore { node, site, object_size: bytes / objects, rate });
                (room >= 1.0 && objects > 0.0).then_some(PlannedStore { sites, room, bytes, objects, rate, sized_for })
            };
            self.rooms(&roster, &kinds.of(node).hardware).into_iter().filter_map(store).collect()
        };
        Ok(self.rosters().into_iter().enumerate().map(of_node).collect())
    }

    /// The caches of a node with this `roster`: the name of the site whose partition it is, its sites and its bytes.
    fn rooms(&self, roster: &[(usize, Option<f64>)], hardware: &Hardware) -> Vec<(Option<String>, Vec<usize>, f64)> {
        if hardware.is_on_disk() || self.partitioning == Partitioning::Dynamic {
            return vec![(None, roster.iter().map(|(site, _)| *site).collect(), hardware.room())];
        }
        let room = |&(site, partition): &(usize, Option<f64>)| {
            let fixed = partition.filter(|_| self.partitioning == Partitioning::Fixed);
            (Some(self.sites[site].name.clone()), vec![site], fixed.unwrap_or(hardware.ram / roster.len() as f64))
        };
        roster.iter().map(room).collect()
    }
}

/// The bytes and the objects that some tenants hold in `room`.
fn held(counted: &[&Counted], room: f64) -> (f64, f64) {
    let tenants = |variant: usize| counted.iter().map(|own| &own.0[variant]).collect::<Vec<_>>();
    let time = fill(&tenants(0), room).time;
    let bytes =
        |variant| time.blend(|time| tenants(variant).iter().map(|tenant| tenant.bytes_held(time, 2.0 * room)).sum());
    (bytes(0), bytes(1) - bytes(0))
}
