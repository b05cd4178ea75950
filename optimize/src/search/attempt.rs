//! One thread's search under one partitioning, from the first estimate to the model's verdict.

use std::cell::Cell;
use std::time::Instant;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::Partitioning;

use super::anneal::Chain;
use super::exhaustive::Choices;
use super::shortlist::Shortlist;
use super::{Aim, Search};
use crate::estimate::{Fleet, Problem, Split, Standing};
use crate::judge::Candidate;
use crate::partition::{self, Precision};
use crate::rules::{Layout, layout_of};

/// The share within each goal at which the tables' error seldom matters.
const MARGIN: f64 = 1e-4;
/// The share of the time left that one chain may take under a time limit.
const TIME_SHARE: f64 = 0.6;

/// Where the layouts come from.
pub(super) enum Method<'a> {
    /// Every site on every node, with all nodes alike.
    Uniform,
    Given(Layout),
    Exhaustive(&'a Choices),
    Annealed {
        start: Layout,
        seed: u64,
        heat: f64,
    },
}

pub(super) struct Attempt<'a> {
    search: &'a Search<'a>,
    partitioning: Partitioning,
    problem: Problem<'a>,
    budget: Cell<u64>,
}

impl<'a> Attempt<'a> {
    pub fn new(search: &'a Search<'a>, partitioning: Partitioning, budget: u64) -> Self {
        Self {
            search,
            partitioning,
            problem: Problem::new(search.hardware, &search.context.workloads),
            budget: Cell::new(budget),
        }
    }

    /// The best plan that `method` finds. Where the estimate passes a plan that the model fails,
    /// it searches again with a wider margin.
    pub fn run(&self, method: &Method<'_>) -> Result<Candidate, Error> {
        self.problem.margin.set(if self.has_sizes() { 0.0 } else { MARGIN });
        let (mut best, mut was_misled) = self.run_once(method)?;
        let mut last = best.clone();
        for retry in 1..=4 {
            if !was_misled || self.search.context.must_stop() {
                break;
            }
            let error = last.broken.iter().map(|reading| reading.ratio().ln()).fold(MARGIN, f64::max);
            self.problem.margin.set(2.0 * self.problem.margin.get() + 1.5 * error.min(0.2));
            self.budget.set(self.budget.get() / 3);
            (last, was_misled) = match method {
                Method::Annealed { seed, .. } => self.run_once(&Method::Annealed {
                    start: layout_of(&last.cluster),
                    seed: seed + retry,
                    heat: 0.03,
                })?,
                Method::Uniform | Method::Given(_) if !self.has_sizes() => break,
                _ => self.run_once(method)?,
            };
            best = best.or_better(last.clone(), 0.0);
        }
        self.search.context.spend(self.problem.work());
        Ok(best)
    }

    /// Whether there are partitions to size. With unbounded RAM each can hold everything.
    fn has_sizes(&self) -> bool {
        self.partitioning == Partitioning::Fixed && self.search.hardware.ram.is_finite()
    }

    fn split(&self) -> Split {
        match self.partitioning {
            Partitioning::Equal => Split::Equal,
            _ if self.has_sizes() => Split::Priced,
            _ => Split::Shared,
        }
    }

    fn fleet(&self, layout: Layout) -> Fleet<'_> {
        Fleet::new(&self.problem, self.split(), layout)
    }

    /// The best plan, and whether the estimate wrongly took one for feasible.
    fn run_once(&self, method: &Method<'_>) -> Result<(Candidate, bool), Error> {
        let hardware = self.search.hardware;
        let length = match self.search.aim {
            Aim::Best => (6000 / (hardware.sites.len() * hardware.nodes).pow(2).max(1)).clamp(2, 48),
            _ => (1000 / (hardware.sites.len() * hardware.nodes).pow(2).max(1)).clamp(1, 8),
        };
        let mut shortlist = Shortlist::new(length, if self.has_sizes() { 0.03 } else { 2e-3 });
        let is_done = |shortlist: &Shortlist| {
            self.search.context.must_stop() || (self.search.aim == Aim::Feasible && shortlist.has_feasible())
        };
        match method {
            Method::Uniform => return self.finish(vec![Fleet::uniform(&self.problem, self.split())]),
            Method::Given(layout) => return self.finish(vec![self.fleet(layout.clone())]),
            Method::Exhaustive(choices) => {
                let rules = &self.search.rules;
                choices.try_all(&mut self.fleet(rules.repair(hardware, &rules.start)), &mut shortlist, is_done);
            }
            Method::Annealed { start, seed, heat } => self.anneal(start, *seed, *heat, &mut shortlist, is_done),
        }
        self.finish(shortlist.into_layouts().into_iter().map(|layout| self.fleet(layout)).collect())
    }

    fn anneal(
        &self,
        start: &Layout,
        seed: u64,
        heat: f64,
        shortlist: &mut Shortlist,
        is_done: impl Fn(&Shortlist) -> bool,
    ) {
        let context = self.search.context;
        let (began, time_allowed) = (Instant::now(), context.time_left().map(|left| left.mul_f64(TIME_SHARE)));
        let mut fleet = self.fleet(start.clone());
        let (first, budget) = (self.problem.work(), self.budget.get() as f64);
        Chain { rules: &self.search.rules, seed, heat }.run(&mut fleet, shortlist, |shortlist| {
            let by_work = (self.problem.work() - first) as f64 / budget.max(1.0);
            // Under a time limit the chain cools faster, rather than stopping while hot.
            let by_time = time_allowed.map_or(0.0, |allowed| began.elapsed().as_secs_f64() / allowed.as_secs_f64());
            if by_time >= 1.0 {
                context.note_stop();
            }
            if is_done(shortlist) { 1.0 } else { by_work.max(by_time) }
        });
    }

    /// Sizes the partitions of `fleets`, and lets the model choose.
    fn finish(&self, mut fleets: Vec<Fleet<'_>>) -> Result<(Candidate, bool), Error> {
        if self.has_sizes() {
            self.size_partitions(&mut fleets);
        }
        let mut judged = fleets.iter().map(|fleet| self.search.judge(fleet.to_cluster(self.partitioning)));
        let mut best = judged.next().expect("every method tries a layout")?;
        while !self.search.is_content_with(&best) && !self.search.context.must_stop() {
            let Some(next) = judged.next() else { break };
            best = best.or_better(next?, 0.0);
        }
        let misses_service_goal = best.broken.iter().any(|reading| !reading.measure.is_placement());
        let was_misled = misses_service_goal && fleets.iter().any(|fleet| fleet.standing().is_feasible());
        Ok((best, was_misled))
    }

    /// Sizes as many of `fleets` as the budget allows roughly, and keeps the best few, sized finely.
    fn size_partitions(&self, fleets: &mut Vec<Fleet<'_>>) {
        let until = |work: u64| {
            let end = self.problem.work().saturating_add(work);
            move |standing: Standing| {
                let is_content = self.search.aim == Aim::Feasible && standing.is_feasible();
                is_content || self.problem.work() > end || self.search.context.must_stop()
            }
        };
        let budget = self.budget.get().max(4_000_000) / 2;
        if fleets.len() > 1 {
            let end = self.problem.work().saturating_add(budget);
            let mut sized = 0;
            while sized < fleets.len() && self.problem.work() <= end {
                partition::optimise(&mut fleets[sized], Precision::ROUGH, until(budget / 2));
                sized += 1;
            }
            fleets.truncate(sized);
            // A rough answer may miss a goal by a hair that a fine one would not.
            let key = |fleet: &Fleet<'_>| fleet.standing().log_latency + 20.0 * fleet.standing().violation;
            let safest = (0..sized).reduce(|a, b| if fleets[b].standing() < fleets[a].standing() { b } else { a });
            fleets.swap(0, safest.unwrap_or(0));
            fleets[1..].sort_by(|a, b| key(a).total_cmp(&key(b)));
            let worth_a_try = key(&fleets[0]) + 0.01;
            fleets.retain(|fleet| key(fleet) <= worth_a_try);
            fleets.truncate(if self.search.aim == Aim::Best { 4 } else { 2 });
        }
        let each = budget / fleets.len().min(2) as u64;
        fleets.iter_mut().for_each(|fleet| partition::optimise(fleet, Precision::FINE, until(each)));
    }
}
