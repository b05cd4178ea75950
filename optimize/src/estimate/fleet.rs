//! A layout under evaluation: change it, read its merit, and take the change back.

use std::mem::{replace, take};

use cacheplan_solver_core::cluster::{Cluster, Partition, Partitioning};

use super::Problem;
use super::score::{Penalty, Standing, Tally};
use super::view::{NodeState, SiteState, View};
use crate::rules::{Layout, everywhere, placed};

/// How each node's RAM is divided.
#[derive(Clone, Debug)]
pub(crate) enum Split {
    Shared,
    Equal,
    /// Partitions that the sites buy at one price per byte: see [`Offer`](super::offer::Offer).
    Priced,
    /// For each node, the size of each of its sites in their order.
    Given(Vec<Vec<f64>>),
}

/// What the last change replaced.
#[derive(Default)]
struct Journal {
    places: Vec<(usize, Vec<usize>)>,
    sizes: Option<(usize, Vec<f64>)>,
    nodes: Vec<(usize, usize, NodeState)>,
    sites: Vec<(usize, usize, SiteState)>,
    tallies: Vec<(usize, Tally)>,
}

pub(crate) struct Fleet<'a> {
    pub problem: &'a Problem<'a>,
    pub layout: Layout,
    /// The sites of each node, in rising order.
    pub rosters: Vec<Vec<usize>>,
    pub(super) split: Split,
    /// The real nodes that each node here stands for: 1, or all of them.
    pub(super) copies: usize,
    pub(super) penalty: Penalty,
    /// The normal condition first.
    pub(super) views: Vec<View>,
    journal: Journal,
}

impl<'a> Fleet<'a> {
    pub fn new(problem: &'a Problem<'a>, split: Split, layout: Layout) -> Self {
        Self::build(problem, split, layout, 1)
    }

    /// Every site on every node, with all nodes alike. It costs as much as one node.
    pub fn uniform(problem: &'a Problem<'a>, split: Split) -> Self {
        Self::build(problem, split, vec![vec![0]; problem.hardware.sites.len()], problem.hardware.nodes)
    }

    fn build(problem: &'a Problem<'a>, split: Split, layout: Layout, copies: usize) -> Self {
        let hardware = problem.hardware;
        let (nodes, sites) = (hardware.nodes / copies, layout.len());
        let mut rosters = vec![Vec::new(); nodes];
        for (site, homes) in layout.iter().enumerate() {
            homes.iter().for_each(|&node| rosters[node].push(site));
        }
        let mut views: Vec<_> =
            (0..problem.traffics.len()).map(|traffic| View::new(traffic, None, nodes, sites)).collect();
        if hardware.goal.survive_node_loss && hardware.nodes > 1 {
            views.extend((0..nodes).map(|lost| View::new(0, Some(lost), nodes, sites)));
        }
        let (penalty, journal) = (Penalty::Linear(1.0), Journal::default());
        let mut fleet = Self { problem, layout, rosters, split, copies, penalty, views, journal };
        fleet.recompute();
        fleet
    }

    fn recompute(&mut self) {
        let nodes: Vec<usize> = (0..self.rosters.len()).collect();
        for index in 0..self.views.len() {
            self.refresh(index, &nodes);
            self.journal = Journal::default();
            // Summed afresh, so that no rounding is left from a heavier penalty.
            let view = &mut self.views[index];
            view.tally = Tally::default();
            view.nodes.iter().for_each(|node| view.tally.add(1.0, &node.tally));
            view.sites.iter().for_each(|site| view.tally.add(1.0, &site.tally));
        }
    }

    pub fn set_penalty(&mut self, penalty: Penalty) {
        self.penalty = penalty;
        self.recompute();
    }

    /// Turns the present shares of RAM into partitions that stay until they are resized.
    pub fn hold_sizes(&mut self) {
        self.split = Split::Given(self.sizes());
        self.recompute();
    }

    /// For each node, the bytes of each of its sites.
    pub fn sizes(&self) -> Vec<Vec<f64>> {
        (0..self.rosters.len()).map(|node| self.sizes_at(node)).collect()
    }

    pub fn sizes_at(&self, node: usize) -> Vec<f64> {
        self.views[0].nodes[node].seats.iter().map(|seat| seat.ram.bytes).collect()
    }

    pub fn set_sizes(&mut self, sizes: Vec<Vec<f64>>) {
        self.split = Split::Given(sizes);
        self.recompute();
    }

    /// Gives sites new nodes and returns the merit. As soon as that is sure to exceed `give_up`, it
    /// returns infinity instead, and the caller must [`undo`](Self::undo).
    pub fn place(&mut self, changes: Vec<(usize, Vec<usize>)>, give_up: f64) -> f64 {
        self.forget();
        for (site, nodes) in changes {
            let old = self.set_nodes(site, nodes);
            self.journal.places.push((site, old));
        }
        let mut merit = 0.0;
        for index in 0..self.views.len() {
            self.refresh(index, &self.touched_nodes(&self.views[index]));
            merit += self.view_merit(index);
            if merit > give_up {
                return f64::INFINITY;
            }
        }
        merit
    }

    /// Gives the sites of `node` new sizes, after [`hold_sizes`](Self::hold_sizes), and returns the merit.
    pub fn resize(&mut self, node: usize, sizes: Vec<f64>) -> f64 {
        self.forget();
        if let Split::Given(all) = &mut self.split {
            self.journal.sizes = Some((node, replace(&mut all[node], sizes)));
        }
        (0..self.views.len()).for_each(|index| self.refresh(index, &[node]));
        self.merit()
    }

    /// Takes back the last [`place`](Self::place) or [`resize`](Self::resize).
    pub fn undo(&mut self) {
        for (site, nodes) in take(&mut self.journal.places) {
            self.set_nodes(site, nodes);
        }
        if let (Split::Given(all), Some((node, sizes))) = (&mut self.split, self.journal.sizes.take()) {
            all[node] = sizes;
        }
        self.journal.nodes.drain(..).for_each(|(view, node, state)| self.views[view].nodes[node] = state);
        self.journal.sites.drain(..).for_each(|(view, site, state)| self.views[view].sites[site] = state);
        self.journal.tallies.drain(..).for_each(|(view, tally)| self.views[view].tally = tally);
    }

    fn forget(&mut self) {
        let Journal { places, sizes, nodes, sites, tallies } = &mut self.journal;
        places.clear();
        *sizes = None;
        nodes.clear();
        sites.clear();
        tallies.clear();
    }

    fn set_nodes(&mut self, site: usize, nodes: Vec<usize>) -> Vec<usize> {
        let old = replace(&mut self.layout[site], nodes);
        let new = &self.layout[site];
        for &node in old.iter().filter(|node| new.binary_search(node).is_err()) {
            self.rosters[node].retain(|&other| other != site);
        }
        for &node in new {
            if let Err(position) = self.rosters[node].binary_search(&site) {
                self.rosters[node].insert(position, site);
            }
        }
        old
    }

    /// The nodes whose sites, or whose sites' streams, the last change has altered.
    fn touched_nodes(&self, view: &View) -> Vec<usize> {
        let mut nodes = Vec::new();
        for (site, old) in &self.journal.places {
            let new = &self.layout[*site];
            let same_stream = old.len() == new.len() && self.spread(view, old) == self.spread(view, new);
            for (these, others) in [(old, new), (new, old)] {
                nodes.extend(these.iter().filter(|node| !same_stream || others.binary_search(node).is_err()));
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Solves `nodes` again in one view, and then every site on them.
    fn refresh(&mut self, index: usize, nodes: &[usize]) {
        self.journal.tallies.push((index, self.views[index].tally));
        let mut sites = Vec::new();
        for &node in nodes {
            let state = self.solve_node(&self.views[index], node);
            let view = &mut self.views[index];
            view.tally.add(1.0, &state.tally);
            view.tally.add(-1.0, &view.nodes[node].tally);
            self.journal.nodes.push((index, node, replace(&mut view.nodes[node], state)));
            sites.extend(&self.rosters[node]);
        }
        sites.sort_unstable();
        sites.dedup();

        // The new states wait in the journal, and then trade places with the old.
        let mut states = take(&mut self.journal.sites);
        let (first, mut homes) = (states.len(), Vec::new());
        for site in sites {
            self.find_homes(&self.views[index], site, &mut homes);
            states.push((index, site, self.solve_site(&self.views[index], site, &homes)));
        }
        let view = &mut self.views[index];
        for (_, site, state) in &mut states[first..] {
            view.tally.add(1.0, &state.tally);
            std::mem::swap(state, &mut view.sites[*site]);
            view.tally.add(-1.0, &state.tally);
        }
        self.journal.sites = states;
    }

    fn log_latency(&self) -> f64 {
        self.views[0].tally.totals[0].max(1e-15).ln()
    }

    fn view_merit(&self, index: usize) -> f64 {
        let view = &self.views[index];
        let penalty = view.tally.penalty + self.overall_tally(view, view.tally.totals).penalty;
        if index == 0 { self.log_latency() + penalty } else { penalty }
    }

    /// ln(mean latency), plus the penalties in every condition.
    pub fn merit(&self) -> f64 {
        (0..self.views.len()).map(|index| self.view_merit(index)).sum()
    }

    pub fn standing(&self) -> Standing {
        let mut all = Tally::default();
        for view in &self.views {
            all.add(1.0, &view.tally);
            all.add(1.0, &self.overall_tally(view, view.tally.totals));
        }
        let violation = if all.broken > 0.0 { all.violation.max(f64::MIN_POSITIVE) } else { 0.0 };
        Standing { violation, log_latency: self.log_latency() }
    }

    /// The cluster that this stands for. Partitions are whole bytes.
    pub fn to_cluster(&self, partitioning: Partitioning) -> Cluster {
        let hardware = self.problem.hardware;
        let mut cluster = if self.copies > 1 {
            everywhere(hardware, partitioning)
        } else {
            placed(hardware, partitioning, &self.layout)
        };
        if partitioning == Partitioning::Fixed {
            for (index, site) in cluster.sites.iter_mut().enumerate() {
                let size = |&node: &usize| match hardware.ram {
                    f64::INFINITY => f64::INFINITY,
                    _ => self.views[0].nodes[node].seat(index).ram.bytes.floor(),
                };
                let sizes: Vec<f64> = self.layout[index].iter().map(size).collect();
                site.ram = Some(if self.copies > 1 { Partition::Each(sizes[0]) } else { Partition::PerNode(sizes) });
            }
        }
        cluster
    }
}
