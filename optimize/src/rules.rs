//! The assignments that the goals allow.

use cacheplan_solver_core::cluster::Cluster;

use crate::assignment::{Assignment, assignment_of, distance};
use crate::hardware::kept_nodes;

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
    pub is_dedicated: bool,
}

impl SiteRule {
    /// Whether a search may change the site's nodes, to `spread` of them.
    #[inline]
    pub fn allows(&self, spread: usize) -> bool {
        self.pin.is_none() && (self.least..=self.most).contains(&spread)
    }
}

/// The assignment goals of a running cluster, on a fleet that may have other nodes.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    /// All the nodes, and those of them that are in service.
    pub nodes: usize,
    pub usable: Vec<usize>,
    pub sites: Vec<SiteRule>,
    /// The present assignment, which may name nodes that the fleet lacks.
    pub start: Assignment,
    pub max_moves: Option<usize>,
    pub max_restarts: Option<usize>,
    /// See [`classes`].
    pub classes: Vec<Option<usize>>,
    /// The number of each node's zone, if a site must be in two.
    zones: Vec<usize>,
    /// Each node's cores, as a share of the most.
    pub strengths: Vec<f64>,
}

/// A number for each node in service, the same for those that differ in nothing that the goals see. They rise from 0.
pub(crate) fn classes(hardware: &Cluster) -> Vec<Option<usize>> {
    let mut known = Vec::new();
    hardware.per_node(|group| {
        let class = (
            hardware.hardware_of(group),
            group.weight,
            group.zone.as_ref().filter(|_| hardware.goal.survive_zone_loss),
        );
        let position = known.iter().position(|other| *other == class).unwrap_or(known.len());
        known.extend((position == known.len() && !group.retire).then_some(class));
        (!group.retire).then_some(position)
    })
}

impl Rules {
    /// The caps on moves and restarts are those of `hardware`.
    pub fn new(running: &Cluster, hardware: &Cluster) -> Self {
        let (start, usable, goal) = (assignment_of(running), hardware.nodes_in_service(), &hardware.goal);
        let to_survive = if goal.survives_losses() { 2 } else { 1 };
        let sites = running.sites.iter().zip(&start).map(|(site, start)| {
            let goal = running.goal.of_site(site);
            let (required, allowed) =
                (goal.min_nodes.unwrap_or(1).max(to_survive), goal.max_nodes.unwrap_or(hardware.nodes));
            let pin = (goal.pinned == Some(true) && !site.is_newcomer())
                .then(|| if site.nodes.is_some() { start.clone() } else { usable.clone() });
            let most = pin.as_ref().map_or(allowed, Vec::len).min(usable.len());
            let least = pin.as_ref().map_or(required, Vec::len).min(most);
            SiteRule {
                required,
                allowed,
                pin,
                least,
                most,
                is_dedicated: goal.dedicated == Some(true) && running.sites.len() > 1,
            }
        });
        let mut zones = vec![0; if goal.survive_zone_loss { hardware.nodes } else { 0 }];
        for (number, (_, nodes)) in hardware.zones().into_iter().enumerate().filter(|_| goal.survive_zone_loss) {
            nodes.into_iter().for_each(|node| zones[node] = number);
        }
        let most_cores = hardware.most(|node| node.cores.into());
        Self {
            nodes: hardware.nodes,
            sites: sites.collect(),
            start,
            usable,
            max_moves: goal.max_moves,
            max_restarts: goal.max_restarts,
            classes: classes(hardware),
            zones,
            strengths: hardware.per_node(|group| f64::from(hardware.hardware_of(group).cores) / most_cores),
        }
    }

    /// The smallest fleet on which the assignment goals could hold, if it grows from `configured`.
    pub fn least_fleet(running: &Cluster, configured: &Cluster) -> usize {
        let mut one = configured.clone();
        (one.nodes, one.node_groups, one.goal.survive_node_loss) = (1, Vec::new(), one.goal.survives_losses());
        let rules = Self::new(running, &one).sites;
        let (dedicated, others): (Vec<_>, Vec<_>) = rules.iter().partition(|rule| rule.is_dedicated);
        let needed = dedicated.iter().map(|rule| rule.required).sum::<usize>()
            + others.iter().map(|rule| rule.required).max().unwrap_or(0);
        let pinned = rules.iter().flat_map(|rule| rule.pin.iter().flatten()).map(|node| node + 1);
        pinned.fold(needed + configured.nodes - configured.count_in_service(), usize::max).max(kept_nodes(configured))
    }

    pub fn moves(&self, assignment: &Assignment) -> usize {
        self.start.iter().zip(assignment).map(|(from, to)| distance(from, to)).sum()
    }

    /// The moves that every allowed assignment takes.
    pub fn forced_moves(&self) -> usize {
        let forced = |(start, rule): (&Vec<usize>, &SiteRule)| {
            let kept = start.iter().filter(|&&node| self.is_usable(node)).count().min(rule.most);
            if start.is_empty() { 0 } else { start.len().max(rule.least) - kept }
        };
        self.start.iter().zip(&self.sites).map(forced).sum()
    }

    /// Whether the change from the running fleet has a cap.
    pub fn is_capped(&self) -> bool {
        self.max_moves.or(self.max_restarts).is_some()
    }

    /// Whether swapping the numbers of two nodes of one class never changes what is allowed.
    pub fn may_renumber(&self) -> bool {
        !self.is_capped() && self.sites.iter().flat_map(|rule| &rule.pin).all(|pin| pin.len() == self.nodes)
    }

    /// Whether all nodes are in service, and of one class.
    pub fn is_one_class(&self) -> bool {
        self.classes.iter().all(|class| *class == Some(0))
    }

    pub fn has_dedicated_sites(&self) -> bool {
        self.sites.iter().any(|rule| rule.is_dedicated)
    }

    pub fn allows_everywhere(&self) -> bool {
        let moves: usize = self.start.iter().map(|from| distance(from, &self.usable)).sum();
        self.sites.iter().all(|rule| rule.most == self.usable.len() && !rule.is_dedicated)
            && self.max_moves.is_none_or(|cap| moves <= cap)
    }

    #[inline]
    pub fn is_usable(&self, node: usize) -> bool {
        self.classes.get(node).is_some_and(Option::is_some)
    }

    /// Whether a site on `nodes` has none left once their zone is lost, though there is another zone.
    #[inline]
    pub fn is_in_one_zone(&self, mut nodes: impl Iterator<Item = usize>) -> bool {
        let Some(first) = nodes.next().and_then(|node| self.zones.get(node)) else { return false };
        nodes.all(|node| self.zones[node] == *first) && self.zones.iter().any(|zone| *zone > 0)
    }

    /// `assignment` with as few changes as bring every site within its rule. New tenants go to the
    /// nodes with the fewest requests.
    pub fn repair(&self, cluster: &Cluster, assignment: &Assignment) -> Assignment {
        let keep = |(nodes, rule): (&Vec<usize>, &SiteRule)| {
            rule.pin
                .as_ref()
                .unwrap_or(nodes)
                .iter()
                .copied()
                .filter(|&node| self.is_usable(node))
                .take(rule.most)
                .collect()
        };
        let mut assignment: Assignment = assignment.iter().zip(&self.sites).map(keep).collect();
        let mut rates = vec![0.0; self.nodes];
        for (site, nodes) in cluster.sites.iter().zip(&assignment) {
            nodes.iter().for_each(|&node| rates[node] += site.rate / nodes.len() as f64);
        }
        let mut order: Vec<usize> = (0..assignment.len()).collect();
        order.sort_by_key(|&site| {
            (!self.sites[site].is_dedicated, self.sites[site].is_dedicated && self.sites[site].pin.is_none())
        });
        let mut open = self.usable.clone();
        for (turn, &site) in order.iter().enumerate() {
            let (rule, rate) = (&self.sites[site], cluster.sites[site].rate);
            let mut offered = open.clone();
            if rule.is_dedicated && rule.pin.is_none() {
                offered.retain(|node| !self.sites.iter().flat_map(|other| &other.pin).any(|pin| pin.contains(node)));
                let later = order[turn + 1..].iter().map(|&other| &self.sites[other]);
                let (dedicated, others): (Vec<_>, Vec<_>) = later.partition(|other| other.is_dedicated);
                let needed =
                    dedicated.iter().map(|own| own.least).chain(others.iter().map(|own| own.least).max()).sum();
                let crowd = |node: &usize| assignment.iter().filter(|nodes| nodes.contains(node)).count();
                let mut own: Vec<usize> =
                    assignment[site].iter().copied().filter(|node| offered.contains(node)).collect();
                own.sort_by_key(crowd);
                own.truncate(open.len().saturating_sub(needed).max(rule.least));
                own.sort_unstable();
                assignment[site] = own;
            }
            let nodes = &mut assignment[site];
            nodes.retain(|node| rule.pin.is_some() || offered.binary_search(node).is_ok());
            self.add_quietest(nodes, (rule.least, &offered), rate, &mut rates);
            // With too few nodes for the dedicated sites, some must share.
            self.add_quietest(nodes, (rule.least, &self.usable), rate, &mut rates);
            offered.retain(|&node| !self.is_in_one_zone(nodes.iter().copied().chain([node])));
            if rule.pin.is_none() && rule.most > 1 && !offered.is_empty() && self.is_in_one_zone(nodes.iter().copied())
            {
                nodes.pop();
                self.add_quietest(nodes, (nodes.len() + 1, &offered), rate, &mut rates);
            }
            open.retain(|node| !rule.is_dedicated || !nodes.contains(node));
        }
        assignment
    }

    /// Brings `nodes` up to `count` with those `offered` whose `loads` are the lowest for their strength, and adds to
    /// each its share of `load`.
    pub fn add_quietest(
        &self,
        nodes: &mut Vec<usize>,
        (count, offered): (usize, &[usize]),
        load: f64,
        loads: &mut [f64],
    ) {
        if nodes.len() >= count {
            return;
        }
        let mut others: Vec<usize> =
            offered.iter().copied().filter(|node| nodes.binary_search(node).is_err()).collect();
        others.sort_by(|&a, &b| (loads[a] / self.strengths[a]).total_cmp(&(loads[b] / self.strengths[b])));
        for node in others.into_iter().take(count - nodes.len()) {
            loads[node] += load / count as f64;
            nodes.push(node);
        }
        nodes.sort_unstable();
    }
}
