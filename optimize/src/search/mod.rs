//! The best layout and partitions on given hardware.

mod anneal;
mod attempt;
mod exhaustive;
mod proposal;
mod shortlist;
mod starts;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use self::attempt::{Attempt, Method};
use self::exhaustive::Choices;
pub(crate) use self::starts::greedy_layout;
use self::starts::tiered_layout;
use crate::context::Context;
use crate::judge::Candidate;
use crate::rules::{Layout, Rules, layout_of};

/// A less simple plan must be better by this share to be chosen.
pub(crate) const TIE: f64 = 1e-4;
/// Annealing never starts from a layout with more pairs of a site and a node than this, unless it must.
const MOST_PLACEMENTS: usize = 4000;
/// Up to this many sites × nodes, many short chains do better than two long ones.
const FEW_PAIRS: usize = 100;

/// When a search has done enough.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// At any plan that meets the goals.
    Feasible,
    /// After a short search for the lowest latency.
    Good,
    /// After a full one.
    Best,
}

pub(crate) struct Search<'a> {
    context: &'a Context<'a>,
    hardware: &'a Cluster,
    rules: Rules,
    aim: Aim,
}

/// A plan, and whether every layout was weighed against it.
#[derive(Clone)]
pub(crate) struct Found {
    pub best: Candidate,
    pub is_exhaustive: bool,
}

impl<'a> Search<'a> {
    /// A search on the nodes of `hardware`, for its goals. Its own layout is ignored.
    pub fn new(context: &'a Context<'a>, hardware: &'a Cluster, aim: Aim) -> Self {
        Self { context, hardware, rules: Rules::new(context.configured, hardware.nodes), aim }
    }

    /// The best plan on the layout of `plan`.
    pub fn keeping_layout(&self, plan: &Candidate) -> Result<Candidate, Error> {
        self.run_in_turn(&[self.method_for(layout_of(&plan.cluster))])
    }

    /// The best plan that the search finds. `known` is a good plan on similar hardware.
    pub fn run(&self, known: Option<&Candidate>) -> Result<Found, Error> {
        let starts = self.starts(known);
        let mut obvious: Vec<_> = starts.iter().map(|layout| self.method_for(layout.clone())).collect();
        if self.rules.allows_everywhere() {
            obvious.retain(|method| !matches!(method, Method::Uniform));
            obvious.insert(0, Method::Uniform);
        }
        let best = self.run_in_turn(&obvious)?;
        if self.hardware.nodes == 1 || self.is_content_with(&best) || self.context.must_stop() {
            return Ok(Found { best, is_exhaustive: self.hardware.nodes == 1 });
        }
        let choices = Choices::new(&self.rules, self.most_layouts());
        let methods =
            choices.as_ref().map_or_else(|| self.chains(&starts), |choices| vec![Method::Exhaustive(choices)]);
        let partitionings = self.context.partitionings();
        let attempts: Vec<_> =
            partitionings.iter().flat_map(|&kind| methods.iter().map(move |method| (kind, method))).collect();
        let budget = self.budget() / (methods.len() as u64 / 4).max(1);
        let found = attempts.into_par_iter().map(|(kind, method)| Attempt::new(self, kind, budget).run(method));
        let best = found.collect::<Result<Vec<_>, _>>()?.into_iter().fold(best, prefer_simple);
        Ok(Found { best, is_exhaustive: choices.is_some() })
    }

    /// Whether [`run`](Self::run) would try every layout.
    pub fn is_small(&self) -> bool {
        self.hardware.nodes == 1 || Choices::new(&self.rules, self.most_layouts()).is_some()
    }

    fn budget(&self) -> u64 {
        self.context.budget(self.hardware.nodes) / if self.aim == Aim::Best { 1 } else { 5 }
    }

    /// The most layouts that are tried one by one.
    fn most_layouts(&self) -> u64 {
        let goal = &self.hardware.goal;
        let conditions = 1 + goal.surges.len() + if goal.survive_node_loss { self.hardware.nodes } else { 0 };
        let work_each = (self.hardware.sites.len() * self.hardware.nodes * (1 + conditions)) as f64;
        (self.context.settings.effort * if self.aim == Aim::Best { 3e7 } else { 3e6 } / work_each) as u64
    }

    fn judge(&self, cluster: Cluster) -> Result<Candidate, Error> {
        let placements: usize = cluster.sites.iter().map(|site| cluster.spread_of(site).min(8)).sum();
        self.context.spend(100 * placements as u64);
        Candidate::new(self.context.configured, cluster)
    }

    fn is_content_with(&self, plan: &Candidate) -> bool {
        self.aim == Aim::Feasible && plan.is_feasible()
    }

    /// Distinct layouts to start from, the most promising first.
    fn starts(&self, known: Option<&Candidate>) -> Vec<Layout> {
        let repair = |layout: &Layout| self.rules.repair(self.hardware, layout);
        let is_assigned = self.context.configured.sites.iter().any(|site| site.nodes.is_some());
        let mut starts: Vec<Layout> = known.iter().map(|plan| repair(&layout_of(&plan.cluster))).collect();
        starts.push(greedy_layout(self.hardware, &self.rules));
        starts.retain(|layout| self.rules.max_moves.is_none_or(|cap| self.rules.moves(layout) <= cap));
        if is_assigned || self.rules.max_moves.is_some() {
            starts.insert(starts.len().min(usize::from(known.is_some())), repair(&self.rules.start));
        }
        starts.dedup();
        starts
    }

    fn method_for(&self, layout: Layout) -> Method<'static> {
        if layout.iter().all(|nodes| nodes.len() == self.hardware.nodes) {
            Method::Uniform
        } else {
            Method::Given(layout)
        }
    }

    /// Tries `methods` under each partitioning, one after the other.
    fn run_in_turn(&self, methods: &[Method<'_>]) -> Result<Candidate, Error> {
        let mut best: Option<Candidate> = None;
        for partitioning in self.context.partitionings() {
            for method in methods {
                let will_do =
                    |best: &Candidate| self.is_content_with(best) || (best.is_feasible() && self.context.must_stop());
                if best.as_ref().is_some_and(will_do) {
                    break;
                }
                let budget = self.budget() / if matches!(method, Method::Uniform) { 2 } else { 8 };
                let found = Attempt::new(self, partitioning, budget).run(method)?;
                best = best.into_iter().chain([found]).reduce(prefer_simple);
            }
        }
        Ok(best.expect("there is a partitioning and a method"))
    }

    fn chains(&self, starts: &[Layout]) -> Vec<Method<'static>> {
        let (sites, nodes) = (self.hardware.sites.len(), self.hardware.nodes);
        let is_light = |layout: &&Layout| layout.iter().map(Vec::len).sum::<usize>() <= MOST_PLACEMENTS.max(4 * sites);
        let mut starts: Vec<Layout> = match starts.iter().filter(is_light).cloned().collect::<Vec<_>>() {
            light if light.is_empty() => starts[starts.len() - 1..].to_vec(),
            light => light,
        };
        let is_grouped = self.hardware.balancing == Balancing::Hash && self.rules.max_moves.is_none();
        let count = match sites * nodes {
            ..=FEW_PAIRS if self.aim == Aim::Best => 8,
            ..=FEW_PAIRS => 4,
            pairs if pairs <= MOST_PLACEMENTS => 2,
            _ => 2 / self.context.partitionings().len(),
        };
        if is_grouped && sites * nodes <= MOST_PLACEMENTS {
            let rng = &mut Xoshiro256PlusPlus::seed_from_u64(self.context.settings.seed);
            starts.insert(1, self.rules.repair(self.hardware, &vec![(0..nodes).collect(); sites]));
            starts.extend((starts.len()..count).map(|_| tiered_layout(self.hardware, &self.rules, rng)));
        }
        let chain = |(index, start): (usize, &Layout)| {
            let seed = self.context.settings.seed.wrapping_mul(1000).wrapping_add(10 * index as u64) >> 1;
            let heat = match index {
                // Only a change that is nearly taken is tried with each node lost, so a cold chain is far faster.
                _ if self.hardware.goal.survive_node_loss && sites * nodes > MOST_PLACEMENTS => 0.03,
                2.. if index % 2 == 0 => 5.0,
                _ => 1.0,
            };
            Method::Annealed { start: start.clone(), seed, heat }
        };
        starts.iter().cycle().take(count).enumerate().map(chain).collect()
    }
}

/// The better plan. Partitions, and then a layout other than the first, must earn their place.
fn prefer_simple(first: Candidate, second: Candidate) -> Candidate {
    let is_fixed = |plan: &Candidate| plan.cluster.partitioning == Partitioning::Fixed;
    match (is_fixed(&first), is_fixed(&second)) {
        (false, true) => first.or_better(second, TIE),
        (true, false) => second.or_better(first, TIE),
        _ => first.or_better(second, 1e-7),
    }
}
