//! The order in which nodes change, and the fleet after each.
//!
//! A site's requests go to its old nodes that have not changed yet, and to its new ones that have. Where two nodes
//! trade sites that have no other, one of those stays behind with no partition until its new node is ready.

use cacheplan_solver_core::Options;
use cacheplan_solver_core::cluster::{Cluster, Partition, Partitioning, Site};

use super::Action;
use crate::admission::Admission;
use crate::assignment::{Assignment, assignment_of};
use crate::running::{Layout, layouts};
use crate::stages::describe::warming::weights;

/// One node's change, with the assignment before and after it.
pub(super) struct Turn {
    pub node: usize,
    pub action: Action,
    pub before: Assignment,
    pub after: Assignment,
    /// The sites that stayed behind on the node, and whose settings it only drops now.
    pub stayed: Vec<usize>,
    pub cluster: Cluster,
}

pub(super) struct Transition<'a> {
    running: &'a Cluster,
    planned: &'a Cluster,
    /// Of every node of either fleet.
    old: Vec<Layout>,
    new: Vec<Layout>,
    /// The nodes that change.
    actions: Vec<(usize, Action)>,
}

impl<'a> Transition<'a> {
    pub fn new(running: &'a Cluster, planned: &'a Cluster, restarted: &[usize]) -> Self {
        let [mut old, mut new] = [running, planned].map(layouts);
        [&mut old, &mut new]
            .into_iter()
            .for_each(|own| own.resize(running.nodes.max(planned.nodes), Layout::default()));
        let is_tuned = |&site: &usize| Admission::of(&running.sites[site]) != Admission::of(&planned.sites[site]);
        let [old_hardware, new_hardware] = [running, planned].map(Cluster::node_hardware);
        let [old_weights, new_weights] = [running, planned].map(weights);
        let action = |node: usize| match (old[node].0.is_empty(), new[node].0.is_empty()) {
            (true, true) => None,
            (true, false) => Some(Action::Start),
            (false, true) => Some(Action::Empty),
            _ if restarted.contains(&node) => Some(Action::Restart),
            _ => {
                let is_resized = new[node].1.is_none() && old_hardware[node].room() != new_hardware[node].room();
                (old[node] != new[node]
                    || old_weights[node] != new_weights[node]
                    || is_resized
                    || new[node].0.iter().any(is_tuned))
                .then_some(Action::Reload)
            }
        };
        let actions = (0..old.len()).filter_map(|node| Some((node, action(node)?))).collect();
        Self { running, planned, old, new, actions }
    }

    pub fn count(&self) -> usize {
        self.actions.len()
    }

    /// A node goes first whose leaving sites have joined their new nodes already, so that no site is squeezed on the way.
    pub fn turns(&self) -> Vec<Turn> {
        let (mut pending, mut present, wanted) =
            (self.actions.clone(), assignment_of(self.running), assignment_of(self.planned));
        let (mut turns, mut hosts) = (Vec::new(), Vec::new());
        let old_sizes = self.old_sizes();
        while !pending.is_empty() {
            let is_pending = |node: &usize| pending.iter().any(|own| own.0 == *node);
            let harm = |&(node, action): &(usize, Action)| {
                let leaving = self.old[node].0.iter().filter(|site| self.new[node].0.binary_search(site).is_err());
                let awaited = |&site: &usize| {
                    wanted[site].iter().filter(|node| present[site].binary_search(node).is_err()).count()
                };
                let stranded = leaving.clone().filter(|&&site| present[site] == [node]).count();
                (action == Action::Empty, stranded, leaving.map(awaited).sum::<usize>(), action != Action::Start)
            };
            let next = (0..pending.len()).min_by_key(|&position| harm(&pending[position])).unwrap_or_default();
            let (node, action) = pending[next];
            let is_done = |other: &usize| *other == node || !is_pending(other);
            let mut after = present.clone();
            for (site, (nodes, wanted)) in after.iter_mut().zip(&wanted).enumerate() {
                let mut next: Vec<usize> = nodes
                    .iter()
                    .copied()
                    .filter(|own| !is_done(own))
                    .chain(wanted.iter().copied().filter(is_done))
                    .collect();
                next.sort_unstable();
                if next.is_empty() { hosts.extend(nodes.first().map(|&host| (host, site))) } else { *nodes = next }
            }
            let is_done: Vec<bool> = (0..self.old.len()).map(|node| is_done(&node)).collect();
            pending.remove(next);
            let cluster =
                if pending.is_empty() { self.planned.clone() } else { self.fleet(&after, &is_done, &old_sizes) };
            turns.push(Turn {
                node,
                action,
                before: std::mem::replace(&mut present, after.clone()),
                after,
                stayed: Vec::new(),
                cluster,
            });
        }
        hosts.sort_unstable();
        hosts.dedup();
        let tidy = |guests: &[(usize, usize)]| Turn {
            node: guests[0].0,
            stayed: guests.iter().map(|guest| guest.1).collect(),
            action: Action::Reload,
            before: wanted.clone(),
            after: wanted.clone(),
            cluster: self.planned.clone(),
        };
        turns.extend(hosts.chunk_by(|a, b| a.0 == b.0).map(tidy));
        turns
    }

    /// The RAM of each running node's sites: their partitions, or else what they hold of the cache that they share.
    fn old_sizes(&self) -> Vec<Vec<f64>> {
        let (mut shared, mut sizes) = (self.running.clone(), vec![Vec::new(); self.old.len()]);
        if self.planned.partitioning != Partitioning::Dynamic
            && self.old.iter().any(|own| !own.0.is_empty() && own.1.is_none())
        {
            shared.partitioning = Partitioning::Dynamic;
            shared.sites.retain(|site| !site.is_newcomer());
            let held = shared.evaluate_with(Options::default().with_percentiles(false).with_ranges(false));
            for (site, own) in shared.sites.iter().zip(held.iter().flat_map(|metrics| &metrics.sites)) {
                shared
                    .nodes_of(site)
                    .into_iter()
                    .zip(&own.ram_used)
                    .for_each(|(node, bytes)| sizes[node].push((0.999 * bytes).floor()));
            }
        }
        self.old.iter().zip(sizes).map(|(own, held)| own.1.clone().unwrap_or(held)).collect()
    }

    /// The fleet with its sites on `assignment`, in which the nodes that are done are as planned.
    fn fleet(&self, assignment: &Assignment, is_done: &[bool], old_sizes: &[Vec<f64>]) -> Cluster {
        let mut cluster = self.planned.clone();
        let is_partitioned = cluster.partitioning != Partitioning::Dynamic;
        let size = |site: usize, node: usize| {
            let (sites, sizes) = if is_done[node] {
                (&self.new[node].0, self.new[node].1.as_ref()?)
            } else {
                (&self.old[node].0, &old_sizes[node])
            };
            sizes.get(sites.binary_search(&site).ok()?).copied()
        };
        let mut is_used = vec![false; is_done.len()];
        for (index, (site, nodes)) in cluster.sites.iter_mut().zip(assignment).enumerate() {
            nodes.iter().for_each(|&node| is_used[node] = true);
            site.ram = is_partitioned
                .then(|| Partition::PerNode(nodes.iter().map(|&node| size(index, node).unwrap_or(0.0)).collect()));
            site.nodes = Some(nodes.clone());
        }
        cluster.sites.retain(|site| !site.is_newcomer());
        cluster.goal.surges.retain(|surge| {
            surge.site.as_ref().is_none_or(|name| cluster.sites.iter().any(|site: &Site| site.name == *name))
        });
        cluster.partitioning = if is_partitioned { Partitioning::Fixed } else { Partitioning::Dynamic };
        let [old, new] =
            [self.running, self.planned].map(|own| own.per_node(|group| (group.clone(), own.hardware_of(group))));
        let node = |node: usize| {
            let is_old = (!is_done[node] && is_used[node]) || node >= new.len();
            let ((group, _), hardware) =
                (new.get(node).unwrap_or_else(|| &old[node]), if is_old { old[node].1 } else { new[node].1 });
            // The front tier must not send anything to a node that has not started, or has gone.
            let retire = !is_used[node] && (!is_done[node] || node >= new.len() || group.retire);
            let mut group = group.clone();
            (group.count, group.retire) = (1, retire);
            group.weight = if is_old { old[node].0.weight } else { group.weight };
            (group, hardware)
        };
        cluster.goal.survive_zone_loss = false;
        cluster.spell_out_nodes((0..is_done.len()).map(node));
        cluster
    }
}
