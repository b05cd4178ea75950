//! Nodes that differ: in their hardware, their share of the requests, their zone, or in that they are to go.

use std::ops::Range;

use super::Cluster;
use super::hardware::{Hardware, with_hardware};
use crate::error::Check;
use crate::goal::{MachineType, Objective, validate_hardware};
use crate::{Error, limits};

/// Weights further apart than this factor would leave a node no points on a hash ring.
const WIDEST_WEIGHTS: f64 = 1000.0;

/// Some equal nodes of a fleet. Where a field is `None`, the value of its machine holds, or else the cluster's.
///
/// ```
/// use cacheplan_solver_core::Popularity;
/// use cacheplan_solver_core::cluster::{Cluster, NodeGroup, Site};
///
/// let mut large = NodeGroup::new(1);
/// (large.ram, large.weight) = (Some(12e9), 3.0);
/// let mut cluster = Cluster::default();
/// cluster.set_node_groups(vec![NodeGroup::new(2), large]);
/// cluster.sites.push(Site::zipf("shop", 500.0, Popularity::default(), 10e3));
/// assert_eq!(cluster.evaluate()?.nodes[2].rate.round(), 300.0);
/// # Ok::<(), cacheplan_solver_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeGroup {
    /// How many there are.
    pub count: usize,
    /// The name of their type among the goal's [`machines`](crate::goal::Goal::machines).
    pub machine: Option<String>,
    /// Overrides [`Cluster::ram`].
    pub ram: Option<f64>,
    /// Overrides [`Cluster::cores`].
    pub cores: Option<u32>,
    /// Overrides [`Cluster::disk`].
    pub disk: Option<f64>,
    /// Overrides [`Cluster::disk_channels`].
    pub disk_channels: Option<u32>,
    /// Overrides [`Cluster::disk_time`].
    pub disk_time: Option<f64>,
    /// Overrides [`Cluster::bandwidth`].
    pub bandwidth: Option<f64>,
    /// A site's requests go to its nodes in proportion to this.
    pub weight: f64,
    /// The rack or availability zone whose nodes may all be lost at once.
    pub zone: Option<String>,
    /// Whether they are to go. A plan empties them, and they serve only the sites that name them.
    pub retire: bool,
}

impl Default for NodeGroup {
    fn default() -> Self {
        Self::new(1)
    }
}

impl NodeGroup {
    /// So many nodes with the cluster's own hardware.
    pub fn new(count: usize) -> Self {
        Self {
            count,
            machine: None,
            ram: None,
            cores: None,
            disk: None,
            disk_channels: None,
            disk_time: None,
            bandwidth: None,
            weight: 1.0,
            zone: None,
            retire: false,
        }
    }

    /// Adds its nodes to the last of `groups` if they are like those, and else as a group of their own.
    #[doc(hidden)]
    pub fn append_to(self, groups: &mut Vec<Self>) {
        match groups.last_mut().filter(|last| **last == Self { count: last.count, ..self.clone() }) {
            Some(last) => last.count += self.count,
            None => groups.push(self),
        }
    }

    /// Checks it as the entry that `check` names, in `cluster`.
    fn validate(&self, cluster: &Cluster, check: &Check) -> Result<(), Error> {
        check.count("count", self.count, 0, limits::NODES)?;
        check.positive("weight", self.weight)?;
        let heaviest = cluster.node_groups.iter().map(|group| group.weight).fold(0.0, f64::max);
        let too_light = format_args!("is {}, under a thousandth of another node's {heaviest}", self.weight);
        check.that(self.weight * WIDEST_WEIGHTS >= heaviest, "weight", too_light)?;
        check.that(self.zone.as_ref().is_none_or(|zone| !zone.is_empty()), "zone", "must not be empty")?;
        let needs_zone = cluster.goal.survive_zone_loss && !self.retire && self.count > 0;
        check.that(self.zone.is_some() || !needs_zone, "zone", "is missing, and `goal.survive_zone_loss` needs it")?;
        if let Some(name) = self.machine.as_ref().filter(|_| cluster.machine_of(self).is_none()) {
            let names: Vec<&str> = cluster.goal.machines.iter().map(|machine| machine.name.as_str()).collect();
            let known = if names.is_empty() { "none".into() } else { names.join(", ") };
            return Err(
                check.error("machine", format!("is {name:?}, but no [[machine]] has that name (there are: {known})"))
            );
        }
        validate_hardware!(self, check)
    }
}

/// All of a node that a prediction depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NodeKind {
    /// What it is made of.
    pub hardware: Hardware,
    /// As [`NodeGroup::weight`].
    pub weight: f64,
}

/// What one node gets of a site's requests.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Portion {
    /// The nodes that serve the site.
    pub nodes: usize,
    /// This one gets one request in so many.
    pub one_in: f64,
}

impl Portion {
    /// That of each of so many `nodes` of one weight.
    pub fn even(nodes: usize) -> Self {
        Self { nodes, one_in: nodes as f64 }
    }
}

/// A fleet's nodes by their kinds. Equal machines are the case of one.
#[derive(Clone, Debug)]
pub struct NodeKinds {
    /// In the order of their first nodes.
    pub kinds: Vec<NodeKind>,
    /// Each node's position among them; empty if there is only one.
    positions: Vec<usize>,
    /// Whether their weights differ.
    pub is_weighted: bool,
}

impl NodeKinds {
    /// That of the kind of `node`.
    #[inline]
    pub fn position(&self, node: usize) -> usize {
        self.positions.get(node).copied().unwrap_or(0)
    }

    /// The kind of `node`.
    #[inline]
    pub fn of(&self, node: usize) -> &NodeKind {
        &self.kinds[self.position(node)]
    }

    /// The sum of the weights of `nodes`.
    pub fn weight_of(&self, nodes: &[usize]) -> f64 {
        nodes.iter().map(|&node| self.of(node).weight).sum()
    }

    /// What a node of this `kind` gets among so many `nodes`, which have this `weight` together.
    #[inline]
    pub fn portion(&self, kind: usize, nodes: usize, weight: f64) -> Portion {
        if self.is_weighted {
            Portion { nodes, one_in: weight / self.kinds[kind].weight }
        } else {
            Portion::even(nodes)
        }
    }

    /// What each of a site's `nodes` gets.
    pub fn portions<'a>(&'a self, nodes: &'a [usize]) -> impl Iterator<Item = Portion> + Clone + 'a {
        let weight = self.weight_of(nodes);
        nodes.iter().map(move |&node| self.portion(self.position(node), nodes.len(), weight))
    }

    /// The kinds among a site's `nodes`, rising, each with what one such node gets.
    pub fn among(&self, nodes: &[usize]) -> Vec<(usize, Portion)> {
        let (mut kinds, weight) =
            (Vec::from_iter(nodes.iter().map(|&node| self.position(node))), self.weight_of(nodes));
        kinds.sort_unstable();
        kinds.dedup();
        kinds.into_iter().map(|kind| (kind, self.portion(kind, nodes.len(), weight))).collect()
    }
}

impl Cluster {
    /// Gives it the nodes of `groups`, which are numbered in their order.
    pub fn set_node_groups(&mut self, groups: Vec<NodeGroup>) {
        if !groups.is_empty() {
            self.nodes = count_of(&groups);
        }
        self.node_groups = groups;
    }

    pub(super) fn validate_node_groups(&self) -> Result<(), Error> {
        let top = Check::within("");
        if self.node_groups.is_empty() {
            let problem = "needs [[node]] entries, each with its `zone`";
            return top.child("goal").that(!self.goal.survive_zone_loss, "survive_zone_loss", problem);
        }
        for (index, group) in self.node_groups.iter().enumerate() {
            group.validate(self, &top.child("node").child(index))?;
        }
        let count = count_of(&self.node_groups);
        top.that(
            count <= limits::NODES,
            "node",
            format_args!("has {count} nodes, above the limit of {}", limits::NODES),
        )?;
        top.that(count > 0, "node", "has no node: every `count` is 0")?;
        let differs = format_args!("is {}, but the [[node]] entries, which take its place, have {count}", self.nodes);
        top.child("cluster").that(count == self.nodes, "nodes", differs)
    }
}

fn count_of(groups: &[NodeGroup]) -> usize {
    groups.iter().map(|group| group.count).fold(0, usize::saturating_add)
}

#[doc(hidden)]
impl Cluster {
    /// Each group that has nodes, with their numbers. Equal machines are one group.
    pub fn groups(&self) -> impl Iterator<Item = (Range<usize>, &NodeGroup)> + Clone {
        static PLAIN: std::sync::LazyLock<NodeGroup> = std::sync::LazyLock::new(NodeGroup::default);
        let given = self.node_groups.iter().filter(|group| group.count > 0).scan(0, |next, group| {
            *next += group.count;
            Some((*next - group.count..*next, group))
        });
        given.chain(self.node_groups.is_empty().then(|| (0..self.nodes, &*PLAIN)))
    }

    /// `figure` of each node's group.
    pub fn per_node<'a, T: Clone>(&'a self, mut figure: impl FnMut(&'a NodeGroup) -> T) -> Vec<T> {
        self.groups().flat_map(|(nodes, group)| std::iter::repeat_n(figure(group), nodes.len())).collect()
    }

    /// The type of the nodes of `group`, if they have one.
    pub fn machine_of(&self, group: &NodeGroup) -> Option<&MachineType> {
        let Some(name) = &group.machine else { return self.named_machine() };
        self.goal.machines.iter().find(|machine| machine.name == *name)
    }

    pub fn hardware_of(&self, group: &NodeGroup) -> Hardware {
        let machine = self.machine_of(group).filter(|_| group.machine.is_some());
        with_hardware!(machine.map_or_else(|| self.hardware(), |machine| self.own_hardware().with(machine)), group)
    }

    /// Whether the nodes of `group` have the cluster's `ram`, and none of their own.
    pub fn lends_ram_to(&self, group: &NodeGroup) -> bool {
        group.ram.is_none() && (group.machine.is_none() || self.machine_of(group).is_none_or(|own| own.ram.is_none()))
    }

    /// Gives it these nodes, each like its group but with the hardware beside that, and of no machine.
    pub fn spell_out_nodes(&mut self, nodes: impl IntoIterator<Item = (NodeGroup, Hardware)>) {
        let mut groups: Vec<NodeGroup> = Vec::new();
        for (group, Hardware { ram, cores, disk, disk_channels, disk_time, bandwidth }) in nodes {
            let (ram, cores, disk) = (Some(ram), Some(cores), Some(disk));
            let (disk_channels, disk_time) = (Some(disk_channels), Some(disk_time));
            NodeGroup { machine: None, ram, cores, disk, disk_channels, disk_time, bandwidth, ..group }
                .append_to(&mut groups);
        }
        (self.machine, self.bandwidth) = (None, None);
        self.set_node_groups(groups);
    }

    /// The same with `change` made to the hardware of every node.
    #[must_use]
    pub fn with_hardware(&self, change: impl Fn(Hardware) -> Hardware) -> Self {
        let mut changed = self.clone();
        if self.node_groups.is_empty() {
            changed.set_hardware(change(self.hardware()));
        } else {
            changed.spell_out_nodes(self.groups().map(|(_, group)| (group.clone(), change(self.hardware_of(group)))));
        }
        changed
    }

    /// The price of the nodes in service, in all points of presence; `None` if none of them has a machine.
    pub fn price(&self) -> Option<f64> {
        let groups = self.groups().filter(|(_, group)| !group.retire);
        let prices = groups.filter_map(|(nodes, group)| Some(self.machine_of(group)?.price * nodes.len() as f64));
        prices.reduce(|sum, price| sum + price).map(|sum| sum * f64::from(self.pops))
    }

    /// Each node's.
    pub fn node_hardware(&self) -> Vec<Hardware> {
        self.per_node(|group| self.hardware_of(group))
    }

    /// That of each group in service; of all, if every node is retired.
    pub fn hardware_in_use(&self) -> impl Iterator<Item = Hardware> + Clone {
        let is_all_retired = self.groups().all(|(_, group)| group.retire);
        self.groups()
            .filter(move |(_, group)| is_all_retired || !group.retire)
            .map(|(_, group)| self.hardware_of(group))
    }

    /// The largest `figure` of any node in service.
    pub fn most(&self, figure: impl Fn(&Hardware) -> f64) -> f64 {
        self.hardware_in_use().map(|hardware| figure(&hardware)).fold(0.0, f64::max)
    }

    /// The one figure for its RAM: the one that a plan chooses if it minimises that, and otherwise the largest.
    pub fn stated_ram(&self) -> f64 {
        if self.goal.minimize == Objective::Ram { self.ram } else { self.most(|node| node.ram) }
    }

    /// The nodes that are not retired.
    pub fn nodes_in_service(&self) -> Vec<usize> {
        self.groups().filter(|(_, group)| !group.retire).flat_map(|(nodes, _)| nodes).collect()
    }

    /// How many those are.
    pub fn count_in_service(&self) -> usize {
        self.groups().filter(|(_, group)| !group.retire).map(|(nodes, _)| nodes.len()).sum()
    }

    pub fn node_kinds(&self) -> NodeKinds {
        let mut kinds: Vec<NodeKind> = Vec::new();
        let mut position_of = |group: &NodeGroup| {
            let kind = NodeKind { hardware: self.hardware_of(group), weight: group.weight };
            kinds.iter().position(|known| *known == kind).unwrap_or_else(|| {
                kinds.push(kind);
                kinds.len() - 1
            })
        };
        let is_mixed = self.groups().filter(|(_, group)| position_of(group) > 0).count() > 0;
        let positions = if is_mixed { self.per_node(position_of) } else { Vec::new() };
        NodeKinds { is_weighted: kinds.iter().any(|kind| kind.weight != kinds[0].weight), kinds, positions }
    }

    /// The zones in the order of their first nodes, each with its nodes that are in service.
    pub fn zones(&self) -> Vec<(&str, Vec<usize>)> {
        let mut zones: Vec<(&str, Vec<usize>)> = Vec::new();
        for (nodes, group) in self.groups().filter(|(_, group)| !group.retire) {
            let Some(name) = group.zone.as_deref() else { continue };
            match zones.iter_mut().find(|zone| zone.0 == name) {
                Some(zone) => zone.1.extend(nodes),
                None => zones.push((name, nodes.collect())),
            }
        }
        zones
    }
}
