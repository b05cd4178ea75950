//! Changes to a draft, which recompute only what they touch and can be taken back.

use std::mem::{replace, take};

use super::excess::{GoalSums, Penalty, Standing};
use super::problem::Problem;
use super::state::{ConditionState, Draft, Journal, Split};
use crate::assignment::Assignment;
use crate::goals::{PerGoal, zones_to_lose};
use crate::rules::classes;

/// By how much the goals are missed: at any node, by each site, and overall.
pub(crate) struct WorstExcesses {
    pub nodes: f64,
    pub sites: Vec<f64>,
    pub overall: PerGoal<f64>,
}

impl<'a> Draft<'a> {
    /// `priority` is an order of all the nodes, which only matters if the restarts have a cap.
    pub fn new(
        problem: &'a Problem<'a>,
        split: Split<'a>,
        (assignment, priority): (Assignment, &[usize]),
        variants: Vec<usize>,
    ) -> Self {
        let priority = if problem.keeps.is_empty() { Vec::new() } else { priority.to_vec() };
        Self::build(problem, split, (assignment, priority), variants, Vec::new())
    }

    /// Every site on every node, with all nodes of a class alike. It costs as much as one node of each, and holds none.
    pub fn uniform(problem: &'a Problem<'a>, split: Split<'a>, variants: Vec<usize>) -> Self {
        let mut members: Vec<Vec<usize>> = Vec::new();
        for (node, class) in
            classes(problem.hardware).into_iter().enumerate().filter_map(|(node, class)| Some((node, class?)))
        {
            members.resize_with(members.len().max(class + 1), Vec::new);
            members[class].push(node);
        }
        let assignment = vec![(0..members.len()).collect(); problem.hardware.sites.len()];
        members.retain(|_| problem.hardware.nodes > 1);
        Self::build(problem, split, (assignment, Vec::new()), variants, members)
    }

    /// The same assignment with its RAM divided in another way.
    pub fn with_split(&self, split: Split<'a>) -> Self {
        let placed = (self.assignment.clone(), self.priority.clone());
        Self::build(self.problem, split, placed, self.variants.clone(), self.members.clone())
    }

    fn build(
        problem: &'a Problem<'a>,
        split: Split<'a>,
        (assignment, priority): (Assignment, Vec<usize>),
        variants: Vec<usize>,
        members: Vec<Vec<usize>>,
    ) -> Self {
        let hardware = problem.hardware;
        let (nodes, sites) = (if members.is_empty() { hardware.nodes } else { members.len() }, assignment.len());
        let mut rosters = vec![Vec::new(); nodes];
        for (site, nodes) in assignment.iter().enumerate() {
            nodes.iter().for_each(|&node| rosters[node].push(site));
        }
        let real = |node: usize| members.get(node).map_or((node, 1), |own| (own[0], own.len()));
        let mut conditions: Vec<_> =
            (0..problem.traffics.len()).map(|traffic| ConditionState::new(traffic, nodes, sites)).collect();
        let without =
            |lost, one_in| ConditionState { lost, lost_one_in: Some(one_in), ..ConditionState::new(0, nodes, sites) };
        let (usable, zones) = (hardware.nodes_in_service(), zones_to_lose(hardware));
        let among = |all: &[usize]| Vec::from_iter((0..nodes).filter(|&node| all.binary_search(&real(node).0).is_ok()));
        if hardware.goal.survive_node_loss && usable.len() > 1 {
            conditions.extend(among(&usable).into_iter().map(|node| without(vec![(node, 1)], usize::MAX)));
        }
        for zone in &zones {
            conditions.push(without(among(zone).into_iter().map(|node| (node, real(node).1)).collect(), zones.len()));
        }
        let mut draft = Self {
            problem,
            assignment,
            variants,
            rosters,
            split,
            kinds: (0..nodes).map(|node| problem.kinds.position(real(node).0)).collect(),
            members,
            priority,
            is_held: Vec::new(),
            penalty: Penalty::Linear(1.0),
            conditions,
            journal: Journal::default(),
        };
        draft.is_held = draft.to_hold();
        draft.recompute();
        draft
    }

    pub(super) fn recompute(&mut self) {
        let nodes: Vec<usize> = (0..self.rosters.len()).collect();
        for index in 0..self.conditions.len() {
            self.refresh(index, &nodes);
            self.journal = Journal::default();
            // Summed afresh, so that no rounding is left from a heavier penalty.
            let state = &mut self.conditions[index];
            state.sums = GoalSums::default();
            state.nodes.iter().for_each(|node| state.sums.add(1.0, &node.sums));
            state.sites.iter().for_each(|site| state.sums.add(1.0, &site.sums));
        }
    }

    pub fn set_penalty(&mut self, penalty: Penalty) {
        if replace(&mut self.penalty, penalty) != penalty {
            self.recompute();
        }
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
        self.conditions[0].nodes[node].tenants.iter().map(|tenant| tenant.ram.bytes).collect()
    }

    pub fn set_sizes(&mut self, sizes: Vec<Vec<f64>>) {
        self.split = Split::Given(sizes);
        self.recompute();
    }

    /// Gives sites new nodes and returns the merit. As soon as that is sure to exceed `give_up`, it
    /// returns infinity instead, and the caller must [`undo`](Self::undo).
    /// So it does if the restarts would pass their cap by more than they do.
    pub fn reassign(&mut self, changes: Vec<(usize, Vec<usize>)>, give_up: f64) -> f64 {
        self.rearrange(changes, None, give_up)
    }

    /// The same, and gives the nodes another `priority` if there is one.
    pub fn rearrange(&mut self, changes: Vec<(usize, Vec<usize>)>, priority: Option<Vec<usize>>, give_up: f64) -> f64 {
        self.forget();
        let excess = self.excess_restarts();
        for (site, nodes) in changes {
            let old = self.set_nodes(site, nodes);
            self.journal.assignment.push((site, old));
        }
        if self.excess_restarts() > excess {
            return f64::INFINITY;
        } else if !self.priority.is_empty() {
            let priority = priority.unwrap_or_else(|| self.priority.clone());
            let (priority, is_held) = (replace(&mut self.priority, priority), self.to_hold());
            self.journal.held = Some((priority, replace(&mut self.is_held, is_held)));
        }
        let mut merit = 0.0;
        for index in 0..self.conditions.len() {
            self.refresh(index, &self.touched_nodes(&self.conditions[index]));
            merit += self.condition_merit(index);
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
        (0..self.conditions.len()).for_each(|index| self.refresh(index, &[node]));
        self.merit()
    }

    /// Gives `site` another of its variants, and returns the merit.
    pub fn retune(&mut self, site: usize, variant: usize) -> f64 {
        self.forget();
        self.journal.variant = Some((site, replace(&mut self.variants[site], variant)));
        let nodes = self.assignment[site].clone();
        (0..self.conditions.len()).for_each(|index| self.refresh(index, &nodes));
        self.merit()
    }

    /// Takes back the last [`reassign`](Self::reassign), [`retune`](Self::retune) or [`resize`](Self::resize).
    pub fn undo(&mut self) {
        let mut assignment = take(&mut self.journal.assignment);
        assignment.drain(..).for_each(|(site, nodes)| drop(self.set_nodes(site, nodes)));
        self.journal.assignment = assignment;
        if let Some(held) = self.journal.held.take() {
            (self.priority, self.is_held) = held;
        }
        if let Some((site, variant)) = self.journal.variant.take() {
            self.variants[site] = variant;
        }
        if let (Split::Given(all), Some((node, sizes))) = (&mut self.split, self.journal.sizes.take()) {
            all[node] = sizes;
        }
        self.journal.nodes.drain(..).for_each(|(index, node, state)| self.conditions[index].nodes[node] = state);
        self.journal.sites.drain(..).for_each(|(index, site, state)| self.conditions[index].sites[site] = state);
        self.journal.sums.drain(..).for_each(|(index, sums)| self.conditions[index].sums = sums);
    }

    fn forget(&mut self) {
        let Journal { assignment, variant, sizes, held, nodes, sites, sums } = &mut self.journal;
        assignment.clear();
        (*variant, *sizes, *held) = (None, None, None);
        nodes.clear();
        sites.clear();
        sums.clear();
    }

    fn set_nodes(&mut self, site: usize, nodes: Vec<usize>) -> Vec<usize> {
        let old = replace(&mut self.assignment[site], nodes);
        let new = &self.assignment[site];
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

    /// The nodes whose sites, whose sites' streams, or whose hold the last change has altered.
    fn touched_nodes(&self, state: &ConditionState) -> Vec<usize> {
        let mut nodes = Vec::with_capacity(self.rosters.len());
        for (site, old) in &self.journal.assignment {
            let new = &self.assignment[*site];
            let same_stream = old.len() == new.len() && self.span(state, old) == self.span(state, new);
            for (these, others) in [(old, new), (new, old)] {
                nodes.extend(these.iter().filter(|node| !same_stream || others.binary_search(node).is_err()));
            }
        }
        if let Some((_, was_held)) = &self.journal.held {
            nodes.extend((0..was_held.len()).filter(|&node| was_held[node] != self.is_held[node]));
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Solves `nodes` again in one condition, and then every site on them.
    fn refresh(&mut self, index: usize, nodes: &[usize]) {
        self.journal.sums.push((index, self.conditions[index].sums));
        let mut sites = Vec::with_capacity(nodes.iter().map(|&node| self.rosters[node].len()).sum());
        for &node in nodes {
            let solved = self.solve_node(&self.conditions[index], node);
            let state = &mut self.conditions[index];
            state.sums.add(1.0, &solved.sums);
            state.sums.add(-1.0, &state.nodes[node].sums);
            self.journal.nodes.push((index, node, replace(&mut state.nodes[node], solved)));
            sites.extend(&self.rosters[node]);
        }
        sites.sort_unstable();
        sites.dedup();

        // The nodes are lent out, so that each site's new state can go straight into its place.
        let (solved_nodes, mut tenants) =
            (take(&mut self.conditions[index].nodes), Vec::with_capacity(self.rosters.len()));
        for site in sites {
            self.tenant_outcomes(&self.conditions[index], &solved_nodes, site, &mut tenants);
            let solved = self.solve_site(&self.conditions[index], site, &tenants);
            let state = &mut self.conditions[index];
            state.sums.add(1.0, &solved.sums);
            state.sums.add(-1.0, &state.sites[site].sums);
            self.journal.sites.push((index, site, replace(&mut state.sites[site], solved)));
        }
        self.conditions[index].nodes = solved_nodes;
    }

    fn log_objective(&self) -> f64 {
        let sums = &self.conditions[0].sums;
        self.problem.objective_of(&sums.totals, sums.emphasis).max(1e-15).ln()
    }

    fn condition_merit(&self, index: usize) -> f64 {
        let state = &self.conditions[index];
        let penalty = state.sums.penalty + self.overall_sums(state, &state.sums.totals).penalty;
        if index == 0 { self.log_objective() + penalty } else { penalty }
    }

    /// ln(objective), plus the penalties in every condition.
    pub fn merit(&self) -> f64 {
        (0..self.conditions.len()).map(|index| self.condition_merit(index)).sum()
    }

    pub fn standing(&self) -> Standing {
        let mut all = GoalSums::default();
        for state in &self.conditions {
            all.add(1.0, &state.sums);
            all.add(1.0, &self.overall_sums(state, &state.sums.totals));
        }
        let violation = if all.broken > 0.0 { all.violation.max(f64::MIN_POSITIVE) } else { 0.0 };
        Standing { violation, log_objective: self.log_objective() }
    }

    /// The most by which the goals are missed in any condition.
    pub fn worst_excesses(&self) -> WorstExcesses {
        let none = f64::NEG_INFINITY;
        let mut worst =
            WorstExcesses { nodes: none, sites: vec![none; self.assignment.len()], overall: PerGoal::all(none) };
        for state in &self.conditions {
            worst.nodes = state.nodes.iter().map(|node| node.excess.worst()).fold(worst.nodes, f64::max);
            worst
                .sites
                .iter_mut()
                .zip(&state.sites)
                .for_each(|(worst, site)| *worst = worst.max(site.score.excess.worst()));
            let overall = state.overall_excess(self.problem, &state.sums.totals).service;
            worst.overall = PerGoal::from_fn(|goal| worst.overall[goal].max(overall[goal]));
        }
        worst
    }
}
