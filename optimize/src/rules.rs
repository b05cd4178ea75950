//! Where sites may be placed.

use cacheplan_solver_core::cluster::{Cluster, Partition, Partitioning};

/// The nodes of each site, in rising order.
pub(crate) type Layout = Vec<Vec<usize>>;

pub(crate) fn layout_of(cluster: &Cluster) -> Layout {
    let sorted = |mut nodes: Vec<usize>| {
        nodes.sort_unstable();
        nodes
    };
    cluster.sites.iter().map(|site| sorted(cluster.nodes_of(site))).collect()
}

/// `hardware` with every site on every node, and no sizes.
pub(crate) fn everywhere(hardware: &Cluster, partitioning: Partitioning) -> Cluster {
    let mut cluster = hardware.clone();
    cluster.partitioning = partitioning;
    for site in &mut cluster.sites {
        (site.nodes, site.ram) = (None, None);
    }
    cluster
}

/// `hardware` with its sites on `layout`, and no sizes.
pub(crate) fn placed(hardware: &Cluster, partitioning: Partitioning, layout: &Layout) -> Cluster {
    let mut cluster = everywhere(hardware, partitioning);
    for (site, nodes) in cluster.sites.iter_mut().zip(layout) {
        site.nodes = Some(nodes.clone());
    }
    cluster
}

/// Each node's sites, with the bits of their partitions' sizes. Nodes with equal rosters are alike.
pub(crate) fn rosters_of(cluster: &Cluster) -> Vec<Vec<(usize, u64)>> {
    let mut rosters = vec![Vec::new(); cluster.nodes];
    for (index, site) in cluster.sites.iter().enumerate() {
        for (position, node) in cluster.nodes_of(site).into_iter().enumerate() {
            let size = site.ram.as_ref().and_then(|sizes: &Partition| sizes.size_at(position));
            rosters[node].push((index, size.unwrap_or(0.0).to_bits()));
        }
    }
    rosters
}

/// How many nodes two sorted lists have in common.
pub(crate) fn overlap(a: &[usize], b: &[usize]) -> usize {
    a.iter().filter(|node| b.binary_search(node).is_ok()).count()
}

/// The moves that take a site from one set of nodes to another.
pub(crate) fn distance(from: &[usize], to: &[usize]) -> usize {
    from.len().max(to.len()) - overlap(from, to)
}

/// What one site may do on a fleet of some size.
#[derive(Clone, Debug)]
pub(crate) struct SiteRule {
    /// The fewest nodes that its goals ask for.
    pub required: usize,
    /// The most nodes that its goals allow.
    pub allowed: usize,
    /// The nodes that it is pinned to.
    pub pin: Option<Vec<usize>>,
    /// The range of node counts to search: the above, as far as they can be met.
    pub least: usize,
    pub most: usize,
}

/// The placement goals of a configured cluster, on a fleet that may have another size.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub nodes: usize,
    pub sites: Vec<SiteRule>,
    /// The configured layout, which may name nodes that the fleet lacks.
    pub start: Layout,
    pub max_moves: Option<usize>,
}

impl Rules {
    pub fn new(configured: &Cluster, nodes: usize) -> Self {
        let start = layout_of(configured);
        let to_survive = if configured.goal.survive_node_loss { 2 } else { 1 };
        let sites = configured.sites.iter().zip(&start).map(|(site, start)| {
            let goal = configured.goal.of_site(site);
            let (required, allowed) = (goal.min_nodes.unwrap_or(1).max(to_survive), goal.max_nodes.unwrap_or(nodes));
            let pin = (goal.pinned == Some(true))
                .then(|| if site.nodes.is_some() { start.clone() } else { (0..nodes).collect() });
            let most = pin.as_ref().map_or(allowed, Vec::len).min(nodes);
            let least = pin.as_ref().map_or(required, Vec::len).min(most);
            SiteRule { required, allowed, pin, least, most }
        });
        Self { nodes, sites: sites.collect(), start, max_moves: configured.goal.max_moves }
    }

    /// The smallest fleet on which the placement goals could hold.
    pub fn least_fleet(configured: &Cluster) -> usize {
        let needs = |rule: &SiteRule| rule.pin.iter().flatten().map(|node| node + 1).fold(rule.required, usize::max);
        Self::new(configured, 1).sites.iter().map(needs).max().unwrap_or(1)
    }

    pub fn moves(&self, layout: &Layout) -> usize {
        self.start.iter().zip(layout).map(|(from, to)| distance(from, to)).sum()
    }

    /// Whether swapping the numbers of two nodes never changes what is allowed.
    pub fn nodes_are_alike(&self) -> bool {
        self.max_moves.is_none() && self.sites.iter().flat_map(|rule| &rule.pin).all(|pin| pin.len() == self.nodes)
    }

    pub fn allows_everywhere(&self) -> bool {
        let moves: usize = self.start.iter().map(|from| from.len().max(self.nodes) - self.within(from).len()).sum();
        self.sites.iter().all(|rule| rule.most == self.nodes) && self.max_moves.is_none_or(|cap| moves <= cap)
    }

    fn within<'a>(&self, nodes: &'a [usize]) -> &'a [usize] {
        &nodes[..nodes.partition_point(|&node| node < self.nodes)]
    }

    /// `layout` with as few changes as bring every site within its rule. New places go to the
    /// nodes with the fewest requests.
    pub fn repair(&self, cluster: &Cluster, layout: &Layout) -> Layout {
        let keep = |(nodes, rule): (&Vec<usize>, &SiteRule)| {
            self.within(rule.pin.as_ref().unwrap_or(nodes)).iter().copied().take(rule.most).collect()
        };
        let mut layout: Layout = layout.iter().zip(&self.sites).map(keep).collect();
        let mut rates = vec![0.0; self.nodes];
        for (site, nodes) in cluster.sites.iter().zip(&layout) {
            nodes.iter().for_each(|&node| rates[node] += site.rate / nodes.len() as f64);
        }
        for ((site, nodes), rule) in cluster.sites.iter().zip(&mut layout).zip(&self.sites) {
            add_quietest(nodes, rule.least, site.rate, &mut rates);
        }
        layout
    }
}

/// Brings `nodes` up to `count` with the nodes of the lowest `loads`, and adds to each its share of `load`.
pub(crate) fn add_quietest(nodes: &mut Vec<usize>, count: usize, load: f64, loads: &mut [f64]) {
    if nodes.len() >= count {
        return;
    }
    let mut others: Vec<usize> = (0..loads.len()).filter(|node| nodes.binary_search(node).is_err()).collect();
    others.sort_by(|&a, &b| loads[a].total_cmp(&loads[b]));
    for node in others.into_iter().take(count - nodes.len()) {
        loads[node] += load / count as f64;
        nodes.push(node);
    }
    nodes.sort_unstable();
}
