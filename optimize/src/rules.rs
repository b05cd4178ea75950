//! The assignments that the goals allow.

use cacheplan_solver_core::cluster::Cluster;

use crate::assignment::{Assignment, assignment_of, distance};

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

impl SiteRule {
    /// Whether a search may change the site's nodes, to `spread` of them.
    #[inline]
    pub fn allows(&self, spread: usize) -> bool {
        self.pin.is_none() && (self.least..=self.most).contains(&spread)
    }
}

/// The assignment goals of a running cluster, on a fleet that may have another size.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub nodes: usize,
    pub sites: Vec<SiteRule>,
    /// The present assignment, which may name nodes that the fleet lacks.
    pub start: Assignment,
    pub max_moves: Option<usize>,
}

impl Rules {
    pub fn new(running: &Cluster, nodes: usize) -> Self {
        let start = assignment_of(running);
        let to_survive = if running.goal.survive_node_loss { 2 } else { 1 };
        let sites = running.sites.iter().zip(&start).map(|(site, start)| {
            let goal = running.goal.of_site(site);
            let (required, allowed) = (goal.min_nodes.unwrap_or(1).max(to_survive), goal.max_nodes.unwrap_or(nodes));
            let pin = (goal.pinned == Some(true))
                .then(|| if site.nodes.is_some() { start.clone() } else { (0..nodes).collect() });
            let most = pin.as_ref().map_or(allowed, Vec::len).min(nodes);
            let least = pin.as_ref().map_or(required, Vec::len).min(most);
            SiteRule { required, allowed, pin, least, most }
        });
        Self { nodes, sites: sites.collect(), start, max_moves: running.goal.max_moves }
    }

    /// The smallest fleet on which the assignment goals could hold.
    pub fn least_fleet(running: &Cluster) -> usize {
        let needs = |rule: &SiteRule| rule.pin.iter().flatten().map(|node| node + 1).fold(rule.required, usize::max);
        Self::new(running, 1).sites.iter().map(needs).max().unwrap_or(1)
    }

    pub fn moves(&self, assignment: &Assignment) -> usize {
        self.start.iter().zip(assignment).map(|(from, to)| distance(from, to)).sum()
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

    /// `assignment` with as few changes as bring every site within its rule. New tenants go to the
    /// nodes with the fewest requests.
    pub fn repair(&self, cluster: &Cluster, assignment: &Assignment) -> Assignment {
        let keep = |(nodes, rule): (&Vec<usize>, &SiteRule)| {
            self.within(rule.pin.as_ref().unwrap_or(nodes)).iter().copied().take(rule.most).collect()
        };
        let mut assignment: Assignment = assignment.iter().zip(&self.sites).map(keep).collect();
        let mut rates = vec![0.0; self.nodes];
        for (site, nodes) in cluster.sites.iter().zip(&assignment) {
            nodes.iter().for_each(|&node| rates[node] += site.rate / nodes.len() as f64);
        }
        for ((site, nodes), rule) in cluster.sites.iter().zip(&mut assignment).zip(&self.sites) {
            add_quietest(nodes, rule.least, site.rate, &mut rates);
        }
        assignment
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
