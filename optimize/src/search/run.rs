//! The order of a search: the obvious assignments, then all of them or chains of annealing.

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Balancing, Cluster, Partitioning};
use cacheplan_solver_core::goal::Objective;
use rayon::prelude::*;

use super::anneal::{HOT, WARM};
use super::attempt::{Attempt, Method};
use super::exhaustive::Choices;
use super::starts::{greedy_assignment, pooled};
use super::task::{Aim, Search};
use crate::assignment::{Assignment, assignment_of};
use crate::bound::latency_bound;
use crate::goals::zones_to_lose;
use crate::judge::{Candidate, TIE};

/// Plans of one kind that are within this share differ by rounding.
const ROUNDING: f64 = 1e-7;
/// Annealing never starts from an assignment with more tenants than this, unless it must.
const MOST_TENANTS: usize = 4000;
/// Up to this many sites × nodes, many short chains do better than two long ones.
const FEW_PAIRS: usize = 100;
/// A short search gets one part in this many of the work of a full one.
const SHORT_SEARCH: u64 = 5;
/// Every assignment is tried if that takes no more work than this, in a full search and in a short one.
const EXHAUSTIVE_WORK: (f64, f64) = (3e7, 3e6);
/// A plan within this share of the bound ends the search.
const NEAR_BOUND: f64 = 2e-3;

/// How many assignments were weighed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Searched {
    All,
    Some,
    /// No more once a plan was near this bound on latency.
    UntilBound(f64),
}

impl Searched {
    pub fn all_if(is_exhaustive: bool) -> Self {
        if is_exhaustive { Self::All } else { Self::Some }
    }
}

#[derive(Clone)]
pub(crate) struct Found {
    pub best: Candidate,
    pub searched: Searched,
}

impl Search<'_> {
    /// The best plan on the assignment of `plan`.
    pub fn keeping_assignment(&self, plan: &Candidate) -> Result<Candidate, Error> {
        self.run_in_turn(&[self.method_for(assignment_of(&plan.cluster))], &plan.cluster)
    }

    /// The best plan on the obvious assignments. `known` is a good plan on similar hardware.
    pub fn best_start(&self, known: Option<&Candidate>) -> Result<Candidate, Error> {
        let mut obvious: Vec<_> =
            self.starts(known).into_iter().map(|assignment| self.method_for(assignment)).collect();
        if self.rules.allows_everywhere() {
            obvious.retain(|method| !matches!(method, Method::Uniform));
            obvious.insert(0, self.method_for(vec![self.rules.usable.clone(); self.hardware.sites.len()]));
        }
        // Packing starts from the same assignments, and a verdict on each would take longer than it does.
        if self.is_large() && self.aim != Aim::Feasible {
            obvious.truncate(1);
        }
        self.run_in_turn(&obvious, known.map_or(self.hardware, |known| &known.cluster))
    }

    /// The best plan that the search finds from there.
    pub fn run(&self, known: Option<&Candidate>) -> Result<Found, Error> {
        let best = self.best_start(known)?;
        if self.rules.usable.len() == 1 || self.is_content_with(&best) || self.context.clock.must_stop() {
            return Ok(Found { best, searched: Searched::all_if(self.rules.usable.len() == 1) });
        }
        let choices = Choices::new(&self.rules, self.most_assignments());
        if choices.is_none()
            && let Some(bound) = self.bound_met_by(&best)?
        {
            return Ok(Found { best, searched: Searched::UntilBound(bound) });
        }
        let methods = choices
            .as_ref()
            .map_or_else(|| self.chains(&self.starts(known)), |choices| vec![Method::Exhaustive(choices)]);
        let partitionings = self.context.partitionings();
        let attempts: Vec<_> =
            partitionings.iter().flat_map(|&kind| methods.iter().map(move |method| (kind, method))).collect();
        let budget = self.budget() / (methods.len() as u64 / 4).max(1);
        let attempt = |(kind, method)| Attempt::new(self, kind, &best.cluster, budget).run_in_time(method);
        let found = attempts.into_par_iter().map(attempt).collect::<Result<Vec<_>, _>>()?;
        let best = found.into_iter().flatten().fold(best, prefer_simple);
        Ok(Found { best, searched: Searched::all_if(choices.is_some()) })
    }

    /// Any plan that meets the goals, or else the closest that a full search finds.
    pub fn run_until_feasible(&self) -> Result<Found, Error> {
        let first = self.run(None)?;
        if first.best.is_feasible() || self.context.clock.must_stop() {
            return Ok(first);
        }
        Search::new(self.context, self.hardware, Aim::Best).run(Some(&first.best))
    }

    /// The bound on latency, if `plan` is so near it that annealing has nothing to gain. Hashing over
    /// all nodes pools their RAM as the bound does, so that is common.
    fn bound_met_by(&self, plan: &Candidate) -> Result<Option<f64>, Error> {
        let Cluster { balancing, ref goal, .. } = *self.hardware;
        let may_meet =
            balancing == Balancing::Hash && plan.is_feasible() && plan.cluster.partitioning == Partitioning::Fixed;
        if !may_meet || goal.minimize != Objective::Latency || self.pairs() <= FEW_PAIRS {
            return Ok(None);
        }
        Ok(latency_bound(self.context, &plan.cluster)?.filter(|bound| plan.latency <= bound * (1.0 + NEAR_BOUND)))
    }

    fn pairs(&self) -> usize {
        self.hardware.sites.len() * self.hardware.nodes
    }

    /// Whether the search is by packing alone.
    fn is_large(&self) -> bool {
        self.pairs() > MOST_TENANTS && !self.rules.is_capped()
    }

    /// Whether [`run`](Self::run) would try every assignment.
    pub fn is_small(&self) -> bool {
        self.rules.usable.len() == 1 || Choices::new(&self.rules, self.most_assignments()).is_some()
    }

    fn budget(&self) -> u64 {
        self.context.budget(self.hardware.nodes) / if self.aim == Aim::Best { 1 } else { SHORT_SEARCH }
    }

    /// The most assignments that are tried one by one.
    fn most_assignments(&self) -> u64 {
        let goal = &self.hardware.goal;
        let conditions = 1 + goal.surges.len() + if goal.survive_node_loss { self.hardware.nodes } else { 0 };
        let conditions = conditions + zones_to_lose(self.hardware).len();
        // Each assignment is tried with every choice of the nodes to resize.
        let (nodes, resized) = (self.hardware.nodes, self.rules.max_restarts.unwrap_or(0).min(self.hardware.nodes / 2));
        let choices: f64 = (0..resized).map(|taken| (nodes - taken) as f64 / (taken + 1) as f64).product();
        let work_each = (self.hardware.sites.len() * nodes * (1 + conditions)) as f64 * choices.sqrt();
        (self.context.settings.effort * if self.aim == Aim::Best { EXHAUSTIVE_WORK.0 } else { EXHAUSTIVE_WORK.1 }
            / work_each) as u64
    }

    /// Distinct assignments to start from, the most promising first.
    fn starts(&self, known: Option<&Candidate>) -> Vec<Assignment> {
        let repair = |assignment: &Assignment| self.rules.repair(self.hardware, assignment);
        let is_assigned = self.context.configured.sites.iter().any(|site| site.nodes.is_some());
        let mut starts: Vec<Assignment> = known.iter().map(|plan| repair(&assignment_of(&plan.cluster))).collect();
        let greedy = greedy_assignment(self.hardware, &self.rules);
        starts.extend(self.rules.has_dedicated_sites().then(|| pooled(self.hardware, &self.rules, &greedy)));
        starts.push(greedy);
        starts.retain(|assignment| self.rules.max_moves.is_none_or(|cap| self.rules.moves(assignment) <= cap));
        if self.rules.max_restarts.is_some() {
            // Nearly any other assignment restarts every node.
            starts
                .truncate(usize::from(known.is_some_and(|plan| Some(plan.change.restarts) <= self.rules.max_restarts)));
        }
        if is_assigned || self.rules.is_capped() {
            starts.insert(starts.len().min(usize::from(known.is_some())), repair(&self.rules.start));
        }
        starts.dedup();
        starts
    }

    fn method_for(&self, assignment: Assignment) -> Method<'static> {
        if self.rules.max_restarts.is_none() && assignment.iter().all(|nodes| *nodes == self.rules.usable) {
            Method::Uniform
        } else {
            Method::Given(assignment)
        }
    }

    /// Tries `methods` under each partitioning, one after the other. Tuning starts from the admissions of `tuned_like`.
    fn run_in_turn(&self, methods: &[Method<'_>], tuned_like: &Cluster) -> Result<Candidate, Error> {
        let mut best: Option<Candidate> = None;
        for partitioning in self.context.partitionings() {
            for method in methods {
                let will_do = |best: &Candidate| {
                    self.is_content_with(best) || (best.is_feasible() && self.context.clock.must_stop())
                };
                // Partitions do not mend a copy of every site on each of many nodes, and are slow to size.
                let is_futile =
                    matches!(method, Method::Uniform) && self.is_large() && self.hardware.balancing == Balancing::Even;
                if best.as_ref().is_some_and(|best| is_futile || will_do(best)) {
                    break;
                }
                // The uniform assignment is often the plan, and the others are only starts.
                let budget = self.budget() / if matches!(method, Method::Uniform) { 2 } else { 8 };
                let attempt = Attempt::new(self, partitioning, tuned_like, budget);
                let found = if best.is_none() { attempt.run(method)? } else { attempt.run_in_time(method)? };
                best = best.into_iter().chain(found).reduce(prefer_simple);
            }
        }
        Ok(best.expect("there is a partitioning and a method"))
    }

    /// Packing alone on a large fleet. On a middling one it costs a small part of a chain, and often beats it.
    fn chains(&self, starts: &[Assignment]) -> Vec<Method<'static>> {
        let most_tenants = MOST_TENANTS.max(4 * self.hardware.sites.len());
        let mut starts = starts.to_vec();
        let last = starts[starts.len() - 1].clone();
        starts.retain(|start| start.iter().map(Vec::len).sum::<usize>() <= most_tenants);
        starts.extend(starts.is_empty().then_some(last));
        let packs = self.pairs() > FEW_PAIRS && !self.rules.is_capped();
        let (count, heat) = match self.pairs() {
            _ if self.is_large() => (0, HOT),
            ..=FEW_PAIRS => (if self.aim == Aim::Best { 8 } else { 4 }, HOT),
            pairs if pairs <= MOST_TENANTS => (2, HOT),
            // Only a change that is nearly taken is tried in every condition, so a cooler chain is far faster.
            _ => (2 / self.context.partitionings().len(), WARM),
        };
        let chain = |(index, start): (usize, &Assignment)| {
            let seed = self.context.settings.seed.wrapping_mul(1000).wrapping_add(index as u64);
            Method::Annealed { start: start.clone(), seed, heat }
        };
        let packed = packs.then(|| Method::Packed(starts[0].clone()));
        starts.iter().cycle().take(count).enumerate().map(chain).chain(packed).collect()
    }
}

/// The better plan. Partitions, and then an assignment other than the first, must earn their place.
fn prefer_simple(first: Candidate, second: Candidate) -> Candidate {
    let is_fixed = |plan: &Candidate| plan.cluster.partitioning == Partitioning::Fixed;
    match (is_fixed(&first), is_fixed(&second)) {
        (false, true) => first.or_better(second, TIE),
        (true, false) => second.or_better(first, TIE),
        _ => first.or_better(second, ROUNDING),
    }
}
