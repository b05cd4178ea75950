//! One thread's search under one partitioning, in three steps:
//!
//! 1. Find a shortlist of assignments on the estimate.
//! 2. Choose the admissions and the partitions' sizes for the best few.
//! 3. Let the model judge them. If it fails what the estimate passed, aim further within the goals and repeat.

use std::cell::OnceCell;
use std::time::Instant;

use cacheplan_solver_core::Error;
use cacheplan_solver_core::cluster::{Cluster, Partitioning};

use super::anneal::{WARM, anneal};
use super::exhaustive::Choices;
use super::packing::pack;
use super::reassign::Reassigner;
use super::shortlist::{Shortlist, UNSIZED_ERROR};
use super::task::{Aim, Search};
use super::tune::tune;
use crate::assignment::{Assignment, assignment_of};
use crate::clock::ModelWork;
use crate::estimate::{Draft, Problem, RamDemands, Split, Standing, TABLE_ERROR};
use crate::judge::{Candidate, model_work, model_work_of};
use crate::partition;
use crate::running::{keeps, restarts};

/// The share of the time left that one chain may take under a time limit.
const TIME_SHARE: f64 = 0.6;
/// Besides its search, an attempt takes as long as this many evaluations, and this many verdicts.
const OVERHEAD: (f64, f64) = (8.0, 1.5);
/// Packing, polishing what it found, and mending missed goals each get one part in this many of the work.
const PACKING_PART: u64 = 16;
const POLISHING_PART: u64 = 200;
const MENDING_PART: u64 = 8;
/// The most assignments whose admissions and partitions are chosen.
const FINALISTS: usize = 8;
/// The least work that choosing those gets.
const LEAST_WORK: u64 = 2_000_000;
/// The most times that an attempt is repeated.
const REPEATS: usize = 4;

/// Where the assignments come from.
pub(super) enum Method<'a> {
    /// Every site on every node, with all nodes of a class alike.
    Uniform,
    Given(Assignment),
    Exhaustive(&'a Choices),
    /// Annealing on a coarser estimate, and then briefly on this one.
    Packed(Assignment),
    Annealed {
        start: Assignment,
        seed: u64,
        heat: f64,
    },
}

pub(super) struct Attempt<'a> {
    search: &'a Search<'a>,
    partitioning: Partitioning,
    problem: Problem<'a>,
    /// The variant of each site to start from.
    variants: Vec<usize>,
    /// The priority of the nodes to start from.
    priority: Vec<usize>,
    demands: OnceCell<RamDemands>,
    budget: u64,
}

impl<'a> Attempt<'a> {
    pub fn new(search: &'a Search<'a>, partitioning: Partitioning, tuned_like: &Cluster, budget: u64) -> Self {
        let (Search { context, hardware, .. }, is_capped) = (search, search.rules.max_restarts.is_some());
        let keeps = if is_capped { keeps(&context.running, hardware, partitioning) } else { Vec::new() };
        let restarted = if is_capped && tuned_like.validate_for_resizing().is_ok() {
            restarts(&context.running, tuned_like)
        } else {
            Vec::new()
        };
        let mut priority: Vec<usize> = (0..keeps.len()).collect();
        priority.sort_by_key(|node| !restarted.contains(node));
        let problem = Problem::new(hardware, &context.workloads, keeps);
        let variants = search.context.workloads.variants_in(tuned_like);
        Self { search, partitioning, problem, variants, priority, demands: OnceCell::new(), budget }
    }

    /// [`run`](Self::run), unless too little time is left for a verdict on what it finds.
    pub fn run_in_time(&self, method: &Method<'_>) -> Result<Option<Candidate>, Error> {
        if self.has_time_for(method) { self.run(method) } else { Ok(None) }
    }

    /// The best plan that `method` finds; `None` if it searches, and a stop leaves no time to judge the result.
    pub fn run(&self, method: &Method<'_>) -> Result<Option<Candidate>, Error> {
        let Some((mut best, mut error)) = self.choose(self.shortlist(method, self.budget))? else { return Ok(None) };
        for _ in 0..REPEATS {
            let has_time = || !self.search.context.clock.must_stop() && self.has_time_for(method);
            let Some(missed_by) = error.filter(|_| has_time()) else { break };
            self.problem.margin.set(2.0 * self.problem.margin.get() + missed_by.max(TABLE_ERROR));
            let drafts = match method {
                Method::Annealed { .. } | Method::Packed(_) => {
                    let mending = Method::Annealed { start: assignment_of(&best.cluster), seed: 0, heat: WARM };
                    self.shortlist(&mending, self.budget / MENDING_PART)
                }
                Method::Uniform | Method::Given(_) if !self.has_sizes() && !self.problem.workloads.is_tunable() => {
                    break;
                }
                _ => self.shortlist(method, self.budget),
            };
            let Some((next, next_error)) = self.choose(drafts)? else { break };
            (best, error) = (best.or_better(next, 0.0), next_error);
        }
        self.search.context.spend(self.problem.work());
        Ok(Some(best))
    }

    fn model_work(&self, method: &Method<'_>) -> ModelWork {
        let tenants = match method {
            Method::Uniform => None,
            Method::Exhaustive(_) => Some(self.variants.len()),
            Method::Given(start) | Method::Packed(start) | Method::Annealed { start, .. } => {
                Some(start.iter().map(Vec::len).sum())
            }
        };
        model_work(self.search.hardware, tenants)
    }

    fn has_time_for(&self, method: &Method<'_>) -> bool {
        let work = self.model_work(method);
        self.search.context.clock.allows_search(OVERHEAD.0 * work.evaluation + OVERHEAD.1 * work.verdict)
    }

    /// Whether there are partitions to size. With unbounded RAM each can hold everything.
    fn has_sizes(&self) -> bool {
        self.partitioning == Partitioning::Fixed
            && self.search.hardware.hardware_in_use().any(|node| node.ram.is_finite())
    }

    fn split(&self) -> Split<'_> {
        let demands = || RamDemands::new(&self.problem, self.uniform(Split::Shared).typical_nodes());
        match self.partitioning {
            Partitioning::Equal => Split::Equal,
            _ if self.has_sizes() => Split::Priced(self.demands.get_or_init(demands)),
            _ => Split::Shared,
        }
    }

    fn draft(&self, assignment: &Assignment) -> Draft<'_> {
        self.draft_with(assignment.clone(), &self.priority)
    }

    fn draft_with(&self, assignment: Assignment, priority: &[usize]) -> Draft<'_> {
        Draft::new(&self.problem, self.split(), (assignment, priority), self.variants.clone())
    }

    fn uniform<'s>(&'s self, split: Split<'s>) -> Draft<'s> {
        Draft::uniform(&self.problem, split, self.variants.clone())
    }

    /// The best assignments that `method` finds with this much `work`.
    fn shortlist(&self, method: &Method<'_>, work: u64) -> Vec<Draft<'_>> {
        let Search { context, hardware, rules, aim } = self.search;
        let mut shortlist = Shortlist::new(hardware, *aim, self.has_sizes());
        let is_done = |list: &Shortlist| context.clock.must_stop() || (*aim == Aim::Feasible && list.has_feasible());
        let annealed = |draft, shortlist, heat_and_seed, work| {
            let (mut walker, progress) = (Reassigner::new(draft, rules, shortlist), self.progress(method, work));
            let progress = |walker: &Reassigner<'_, '_>| if is_done(&walker.shortlist) { 1.0 } else { progress() };
            anneal(&mut walker, &self.problem, heat_and_seed, progress);
            walker.shortlist
        };
        match method {
            Method::Uniform => return vec![self.uniform(self.split())],
            Method::Given(assignment) => return vec![self.draft(assignment)],
            Method::Exhaustive(choices) => {
                choices.try_all(&mut self.draft(&rules.repair(hardware, &rules.start)), &mut shortlist, is_done);
            }
            Method::Annealed { start, seed, heat } => {
                shortlist = annealed(self.draft(start), shortlist, (*heat, *seed), work);
            }
            Method::Packed(start) => {
                let (seed, progress) =
                    (context.settings.seed, |part| self.progress(method, work / PACKING_PART / part));
                let packed = pack(self.draft(start), (rules, &context.clock), seed, progress);
                if context.clock.is_overdue() {
                    return Vec::new();
                }
                let part = if packed.standing().is_feasible() { POLISHING_PART } else { MENDING_PART };
                shortlist = annealed(packed, shortlist, (WARM, seed), work / part);
            }
        }
        let in_time = shortlist.into_assignments().into_iter().take_while(|_| !context.clock.is_overdue());
        in_time.map(|(assignment, priority)| self.draft_with(assignment, &priority)).collect()
    }

    /// How far a step is, from 0 to 1, that starts now and may do `work`. Under a time limit a chain
    /// thus cools faster, rather than stopping while hot.
    fn progress(&self, method: &Method<'_>, work: u64) -> impl Fn() -> f64 + use<'_, 'a> {
        let (clock, began, first) = (&self.search.context.clock, Instant::now(), self.problem.work());
        let verdict = clock.time_for(OVERHEAD.1 * self.model_work(method).verdict);
        let time = TIME_SHARE * (clock.search_time() - verdict).max(0.0);
        move || {
            let by_time = if clock.must_stop() || time == 0.0 { 1.0 } else { began.elapsed().as_secs_f64() / time };
            if by_time >= 1.0 {
                clock.note_stop();
            }
            ((self.problem.work() - first) as f64 / work.max(1) as f64).max(by_time)
        }
    }

    /// A test for the end of a step that starts now, and gets one part in `parts` of the work.
    fn until(&self, parts: u64) -> impl Fn(Standing) -> bool + use<'_, 'a> {
        let end = self.problem.work().saturating_add(self.budget.max(LEAST_WORK) / parts);
        move |standing| {
            let is_content = self.search.aim == Aim::Feasible && standing.is_feasible();
            is_content || self.problem.work() > end || self.search.context.clock.must_stop()
        }
    }

    /// `draft` with the best partitions found, for one part in `parts` of the work.
    fn sized<'s>(&'s self, mut draft: Draft<'s>, parts: u64) -> Draft<'s> {
        partition::optimise(&mut draft, self.until(parts));
        // A site's goal may hang on the load that the others' misses put on its node, which prices do
        // not see. So sizes that only just miss are sought again from other starts.
        for split in [Split::Shared, Split::Equal] {
            let just_misses = !draft.standing().is_feasible() && draft.standing().violation < UNSIZED_ERROR;
            if just_misses && self.search.aim != Aim::Feasible && !self.search.context.clock.must_stop() {
                let mut other = draft.with_split(split);
                partition::optimise(&mut other, self.until(parts));
                draft = if other.standing() < draft.standing() { other } else { draft };
            }
        }
        draft
    }

    /// Completes `drafts`, and returns the one that the model finds best. If that misses a goal which
    /// the estimate took to be met, it also returns by what share.
    fn choose(&self, mut drafts: Vec<Draft<'_>>) -> Result<Option<(Candidate, Option<f64>)>, Error> {
        let (context, is_tunable) = (self.search.context, self.problem.workloads.is_tunable());
        if is_tunable || self.has_sizes() {
            drafts.truncate(FINALISTS);
        }
        let parts = drafts.len().min(2) as u64;
        let (mut best, mut seemed_feasible): (Option<Candidate>, _) = (None, false);
        for mut draft in drafts {
            if is_tunable {
                tune(&mut draft, context.settings.seed, self.until(parts));
            }
            if self.has_sizes() {
                draft = self.sized(draft, 2 * parts);
            }
            seemed_feasible |= draft.standing().is_feasible();
            let judged = self.search.judge(draft.to_cluster(self.partitioning))?;
            let better = match best.take() {
                Some(best) => best.or_better(judged, 0.0),
                None => judged,
            };
            let best = best.insert(better);
            let verdict = model_work_of(&best.cluster).verdict;
            if self.search.is_content_with(best) || context.clock.must_stop() || !context.clock.allows_search(verdict) {
                break;
            }
        }
        let Some(best) = best else { return Ok(None) };
        let missed = best.broken.iter().filter(|reading| seemed_feasible && !reading.measure.is_about_assignment());
        let error = missed.map(|reading| reading.ratio().ln()).reduce(f64::max);
        Ok(Some((best, error)))
    }
}
