//! The cluster that a draft stands for.

use cacheplan_solver_core::cluster::{Cluster, Partition, Partitioning};

use super::state::Draft;
use crate::assignment::{Assignment, assigned, everywhere};

/// One site's partition on one real node.
#[derive(Clone, Copy)]
struct Share {
    node: usize,
    bytes: f64,
    is_held: bool,
}

impl Draft<'_> {
    /// Partitions are whole bytes.
    pub fn to_cluster(&self, partitioning: Partitioning) -> Cluster {
        let hardware = self.problem.hardware;
        let mut shares: Vec<Vec<Share>> = (0..self.assignment.len()).map(|site| self.shares_of(site)).collect();
        let is_everywhere = !self.members.is_empty() && hardware.node_groups.is_empty();
        let nodes: Assignment = shares.iter().map(|own| own.iter().map(|share| share.node).collect()).collect();
        let mut cluster =
            if is_everywhere { everywhere(hardware, partitioning) } else { assigned(hardware, partitioning, &nodes) };
        for (site, &variant) in cluster.sites.iter_mut().zip(&self.variants) {
            self.problem.workloads.variants[variant].admission.apply(site);
        }
        if partitioning == Partitioning::Fixed {
            self.fit_to_ram_ranges(&mut shares);
            for (site, own) in cluster.sites.iter_mut().zip(shares) {
                let sizes: Vec<f64> = own.iter().map(|share| share.bytes).collect();
                let is_even = is_everywhere && sizes.iter().all(|size| *size == sizes[0]);
                site.ram = Some(if is_even { Partition::Each(sizes[0]) } else { Partition::PerNode(sizes) });
            }
        }
        cluster
    }

    /// Those of `site`, by their real nodes.
    fn shares_of(&self, site: usize) -> Vec<Share> {
        let mut shares = Vec::new();
        for &node in &self.assignment[site] {
            let (bytes, is_held) =
                (self.conditions[0].nodes[node].tenant(site).ram.bytes, self.held_sizes(node).is_some());
            let bytes = match self.hardware_of(node).ram {
                _ if is_held => bytes,
                f64::INFINITY => f64::INFINITY,
                _ => bytes.floor(),
            };
            let members = self.members.get(node).map_or(std::slice::from_ref(&node), Vec::as_slice);
            shares.extend(members.iter().map(|&node| Share { node, bytes, is_held }));
        }
        shares.sort_by_key(|share| share.node);
        shares
    }

    /// Brings each site's RAM within its limits, to the byte, as far as the nodes that are not held allow. What a site
    /// lacks comes from the RAM that is free, and then from its neighbours, by what each has above its own least.
    fn fit_to_ram_ranges(&self, shares: &mut [Vec<Share>]) {
        let range = |site: usize| self.problem.traffics[0].sites[site].ram_range;
        let total = |shares: &[Share]| shares.iter().map(|share| share.bytes).sum::<f64>();
        for (site, own) in shares.iter_mut().enumerate().filter(|(site, own)| total(own) > range(*site)[1]) {
            let most = range(site)[1].floor();
            own.iter_mut().filter(|share| !share.is_held).for_each(|share| share.bytes = share.bytes.min(most));
            let (held, free): (Vec<Share>, Vec<Share>) = own.iter().partition(|share| share.is_held);
            let factor = ((most - total(&held)) / total(&free)).clamp(0.0, 1.0);
            own.iter_mut()
                .filter(|share| !share.is_held)
                .for_each(|share| share.bytes = (factor * share.bytes).floor());
        }
        let mut tenants = vec![Vec::new(); self.problem.hardware.nodes];
        for (site, own) in shares.iter().enumerate() {
            own.iter().enumerate().for_each(|(position, share)| tenants[share.node].push((site, position)));
        }
        for site in (0..shares.len()).filter(|&site| range(site)[0] > 0.0) {
            for (takes_from_others, position) in [false, true]
                .map(|takes| (0..shares[site].len()).map(move |position| (takes, position)))
                .into_iter()
                .flatten()
            {
                let (Share { node, is_held, .. }, lack) =
                    (shares[site][position], (range(site)[0] - total(&shares[site])).ceil());
                if is_held || lack <= 0.0 {
                    continue;
                }
                let used: f64 = tenants[node].iter().map(|&(other, at)| shares[other][at].bytes).sum();
                let mut gained = (self.problem.kinds.of(node).hardware.ram - used).floor().clamp(0.0, lack);
                let surplus = |&(other, at): &(usize, usize)| {
                    (total(&shares[other]) - range(other)[0]).floor().clamp(0.0, shares[other][at].bytes)
                };
                let surpluses: Vec<f64> = tenants[node].iter().take_while(|_| takes_from_others).map(surplus).collect();
                let share = ((lack - gained) / surpluses.iter().sum::<f64>()).min(1.0);
                for (&(other, at), surplus) in tenants[node].iter().zip(surpluses) {
                    let taken = (share * surplus).ceil().min(lack - gained);
                    (shares[other][at].bytes, gained) = (shares[other][at].bytes - taken, gained + taken);
                }
                shares[site][position].bytes += gained;
            }
        }
    }
}
