//! Each site's admission for a given assignment.
//!
//! Sites that share a cache or an overall goal trade it between them, so changing one site at a time is not enough.

use rand::Rng;
use rand::seq::IteratorRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::anneal::{HOT, Walker, anneal};
use crate::estimate::{Draft, Penalty, Standing};

/// The changes that annealing tries for each admission that there is to choose.
const CHANGES: usize = 20;
/// A site changes a key only for this share of its part of the objective.
const WORTHWHILE: f64 = 2e-3;

struct Tuner<'d, 'a> {
    draft: &'d mut Draft<'a>,
    /// The best standing seen, and each site's variant there.
    best: (Standing, Vec<usize>),
    changes: usize,
}

/// The variants of `site` that differ in one key from the one that it has.
fn neighbours<'a>(draft: &Draft<'a>, site: usize) -> impl Iterator<Item = usize> + use<'a> {
    let workloads = draft.problem.workloads;
    let present = workloads.variants[draft.variants[site]].admission;
    workloads.variants_of(site).filter(move |&other| workloads.variants[other].admission.distance(present) == 1)
}

impl Walker for Tuner<'_, '_> {
    fn change(&mut self, rng: &mut Xoshiro256PlusPlus, _give_up: f64) -> Option<f64> {
        self.changes += 1;
        // A stage is sized by its work, and few changes of admission are needed.
        self.draft.problem.count_work(100);
        let site = rng.random_range(0..self.draft.variants.len());
        let merit = self.draft.retune(site, neighbours(self.draft, site).choose(rng)?);
        if self.draft.standing() < self.best.0 {
            self.best = (self.draft.standing(), self.draft.variants.clone());
        }
        Some(merit)
    }

    fn undo(&mut self) {
        self.draft.undo();
    }

    fn weigh_goals(&mut self, factor: f64) -> f64 {
        self.draft.set_penalty(Penalty::Linear(factor));
        self.draft.merit()
    }

    fn meets_goals(&self) -> bool {
        self.draft.standing().is_feasible()
    }
}

/// Gives the sites of `draft` the best variants found before `is_done`.
pub(super) fn tune(draft: &mut Draft<'_>, seed: u64, is_done: impl Fn(Standing) -> bool) {
    descend(draft, &is_done);
    let (problem, best) = (draft.problem, (draft.standing(), draft.variants.clone()));
    let (mut tuner, all) = (Tuner { draft, best, changes: 0 }, CHANGES * problem.workloads.variants.len());
    let progress = |tuner: &Tuner<'_, '_>| if is_done(tuner.best.0) { 1.0 } else { tuner.changes as f64 / all as f64 };
    anneal(&mut tuner, problem, (HOT, seed), progress);
    for (site, variant) in tuner.best.1.into_iter().enumerate() {
        draft.retune(site, variant);
    }
    descend(draft, &is_done);
}

/// Changes one key at a time until none gains, and takes back the changes that gain too little.
fn descend(draft: &mut Draft<'_>, is_done: &impl Fn(Standing) -> bool) {
    let (problem, mut before) = (draft.problem, Vec::new());
    let admission = |variant: usize| problem.workloads.variants[variant].admission;
    while before != draft.variants {
        before.clone_from(&draft.variants);
        for (site, &present) in before.iter().enumerate() {
            if is_done(draft.standing()) {
                return;
            }
            let configured = admission(problem.workloads.variants_of(site).start);
            let fee = WORTHWHILE * problem.traffics[0].sites[site].share;
            let with_fee = |standing: Standing, variant| {
                let keys = f64::from(admission(variant).distance(configured));
                Standing { log_objective: standing.log_objective + fee * keys, ..standing }
            };
            let mut best = (with_fee(draft.standing(), present), present);
            for variant in neighbours(draft, site) {
                draft.retune(site, variant);
                let tried = (with_fee(draft.standing(), variant), variant);
                draft.undo();
                best = if tried.0.is_clearly_below(best.0) { tried } else { best };
            }
            draft.retune(site, best.1);
        }
    }
}
